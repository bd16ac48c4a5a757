import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qmc_core as qmc
from tests.rules import naive

SIZES = (
    st.integers(2, 3000)
    | st.integers(2, 2**62)
    | st.sampled_from([2**62, 2**62 - 57, 3**39, 2**31, 2**53 + 1])
)


@given(SIZES, st.data())
def test_points_match_exact_fractions(n, data):
    vector = data.draw(st.lists(st.integers(0, n - 1) | st.just(n - 1), min_size=1, max_size=5))
    start = data.draw(st.integers(0, n - 1) | st.just(max(0, n - 150)))
    stop = min(n, start + 150)
    x = qmc.Lattice(n, vector).points(start, stop)
    np.testing.assert_allclose(x, naive.lattice(n, vector, range(start, stop)), rtol=4e-16 * (n > 2**53))
    assert x.max() < 1


@pytest.mark.parametrize(
    ("p", "k"), [(2, 1), (2, 12), (3, 7), (7, 4), (101, 2), (2, 62), (3, 39), (2**31 - 1, 2)]
)
def test_sequence_order_reverses_the_digits_of_the_index(p, k):
    n = p**k
    vector = [1, pow(5, 33, n), n - 1]
    for start in {0, n // 3, max(0, n // p - 100), max(0, n - 300)}:
        indices = range(start, min(n, start + 300))
        expected = naive.lattice(n, vector, [int(naive.radical_inverse(i, p) * n) for i in indices])
        x = qmc.Lattice(n, vector).points(start, indices.stop, order="sequence")
        np.testing.assert_allclose(x, expected, rtol=4e-16)


@pytest.mark.parametrize("sizes", [(2, 4, 64, 4096), (3, 27, 2187), (2, 4, 12, 36, 180, 1260)])
def test_prefixes_are_the_smaller_lattices(sizes):
    vector = [1, 433, 229]
    x = qmc.Lattice(sizes[-1], vector).points(order="sequence")
    for n in sizes:
        assert sorted(x[:n].tolist()) == sorted(qmc.Lattice(n, vector).points().tolist())


def test_a_shift_adds_one_vector():
    rule = qmc.Lattice(1021, [1, 374, 428])
    x = rule.points(randomize="shift", seed=4)
    np.testing.assert_allclose(x, (rule.points() + x[0]) % 1, rtol=0, atol=5e-16)
    assert len(set(x[0])) == 3


def test_the_vector_is_copied_and_reduced():
    vector = np.array([1, 19, 4])
    rule = qmc.Lattice("2^4", vector)
    vector[0] = 7
    assert rule.generators == [1, 3, 4] and type(rule.generators[0]) is int


@pytest.mark.parametrize("n", [1, 0, 2**62 + 1, 2.5, None])
def test_bad_size(n):
    with pytest.raises(qmc.InputError, match="^n: "):
        qmc.Lattice(n, [1])


@pytest.mark.parametrize("vector", [[], [1, -3], [1, 2.5], [[1, 2]], "13", 5, [1, None], [True], [2**64]])
def test_bad_vector(vector):
    with pytest.raises(qmc.InputError, match="^vector: "):
        qmc.Lattice(16, vector)
