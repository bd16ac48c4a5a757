import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qmc_core as qmc
from qmc_core.rules.classical import CLASSICAL
from tests.rules import naive

PRIMES = [2, 3, 5, 7, 11, 13]


@given(st.integers(0, 10**6) | st.integers(0, 2**62 - 30))
def test_radical_inverses(start):
    n, indices = start + 30, range(start, start + 30)
    expected = naive.floats(
        [Fraction(i, n), *(naive.radical_inverse(i, b) for b in [*PRIMES, 10])] for i in indices
    )
    np.testing.assert_allclose(qmc.Hammersley(n, 7).points(start), expected[:, :7], rtol=2e-15)
    np.testing.assert_allclose(qmc.Halton(n, 6).points(start), expected[:, 1:7], rtol=2e-15)
    np.testing.assert_allclose(qmc.VanDerCorput(n, base=10).points(start), expected[:, 7:], rtol=2e-15)


@pytest.mark.parametrize(("dimension", "prime"), [(1, 2), (10, 29), (1000, 7919), (10**6, 15485863)])
def test_halton_bases(dimension, prime):
    assert qmc.Halton(2, dimension).project([dimension - 1]).points()[1, 0] == 1 / prime


@pytest.mark.parametrize(("dimension", "base"), [(1, 2), (2, 2), (3, 3), (4, 5), (8, 11)])
def test_faure(dimension, base):
    rule = qmc.Faure(3000, dimension)
    assert rule.base == base
    assert np.array_equal(
        rule.points(2950), naive.floats(naive.faure(i, base, dimension) for i in range(2950, 3000))
    )


def test_faure_points_have_t_zero():
    assert naive.t_value(qmc.Faure(625, 4).points() + 1e-12, 5) == 0


def test_niederreiter():
    assert qmc.Niederreiter(2**40, 30) == qmc.DigitalNet(naive.niederreiter_matrices(30, 40), digits=40)
    for dimension, bound in enumerate([0, 0, 1, 3, 5], 1):
        assert naive.t_value(qmc.Niederreiter(256, dimension).points()) <= bound
    assert len(np.unique(qmc.Niederreiter(2**20, 21201).columns, axis=0)) == 21201


@pytest.mark.parametrize("randomize", ["lms", "nus", "digital-shift"])
def test_scrambled_halton_points_keep_their_strata(randomize):
    x = qmc.Halton(4 * 9 * 71, 20).project([0, 1, 19]).points(randomize=randomize, seed=1)
    assert len(naive.cells(x, [4, 9, 71])) == len(x)


@pytest.mark.parametrize("n", [1, 2, 3, 100, 1021, 200_000])
def test_a_latin_hypercube_has_one_point_in_each_slice(n):
    slices = np.sort(np.floor(qmc.LatinHypercube(n, 3).points(seed=n) * n), axis=0)
    assert np.array_equal(slices, np.tile(np.arange(n), (3, 1)).T)


@pytest.mark.parametrize("kind", [qmc.MonteCarlo, qmc.LatinHypercube])
def test_coordinates_and_neighbours_are_independent(kind):
    x = kind(40_000, 3).points(seed=1)
    for a, b in itertools.combinations([*x.T, np.roll(x[:, 0], 1)], 2):
        assert stats.chisquare(np.histogram2d(a, b, 20, [[0, 1]] * 2)[0].ravel()).pvalue > 1e-3


def test_a_random_set_records_its_draw():
    first, second = qmc.MonteCarlo(10, 2), qmc.MonteCarlo(10, 2)
    assert first != second and not np.array_equal(first.points(), second.points())
    assert np.array_equal(first.points(), second.points(seed=first.seed))


@pytest.mark.parametrize("sides", [[7], [12, 12], [5, 5, 5], [16, 8, 8], [4, 3], [2, 2, 1, 1], [1, 1]])
def test_grids_and_strata(sides):
    n, s = int(np.prod(sides)), len(sides)
    corners = np.array(list(itertools.product(*map(range, sides))))
    centres = (corners + 0.5) / sides
    assert np.array_equal(qmc.Grid(n, s).points(), centres)
    assert np.array_equal(np.floor(qmc.Stratified(n, s, seed=1).points() * sides), corners)
    pairs = qmc.Stratified(2 * n, s, antithetic=True, seed=1).points().reshape(n, 2, s)
    assert np.array_equal(np.floor(pairs[:, 0] * sides), corners)
    np.testing.assert_allclose(pairs.mean(axis=1), centres, rtol=1e-15)


def test_offsets_within_strata_are_uniform():
    assert stats.kstest(qmc.Stratified(10**4, 2, seed=1).points().ravel() * 100 % 1, "uniform").pvalue > 1e-3


@given(st.sampled_from(list(CLASSICAL)), st.integers(1, 5000) | st.integers(1, 2**62), st.integers(1, 70))
def test_the_table_offers_a_size_that_builds(name, n, dimension):
    entry = CLASSICAL[name]
    dimension = min(dimension, entry.max_dimension)
    size = entry.nearest_size(n, dimension)
    rule = entry.build(size, dimension)
    assert (rule.n, rule.dimension) == (size, dimension) and n / 2 <= size <= 2 * n
    assert entry.nearest_size(size, dimension) == size


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: qmc.Grid(101, 2), r"n: 101 points do not fill a grid in dimension 2; use 100, m\^2"),
        (lambda: qmc.Stratified(49, 2, antithetic=True), r"two to a cell; use 50, 2 × m\^2"),
        (lambda: qmc.VanDerCorput(8, 2), "dimension: .*Halton"),
        (lambda: qmc.VanDerCorput(8, base=1), "base"),
        (lambda: qmc.Niederreiter(100, 2), r"use 2\^6 or 2\^7"),
        (lambda: qmc.Halton(0, 2), "n: must be at least 1"),
        (lambda: qmc.MonteCarlo(5, 0), "dimension"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(qmc.InputError, match=message):
        make()
