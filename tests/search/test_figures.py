"""Every figure of merit against its definition."""

import math

import numpy as np
import pytest

import qmc_core as qmc
from tests.search import naive

NORMS = [2, 2, 1, 3.5, math.inf]


def close(exact, rel=1e-9):
    return pytest.approx(float(exact), rel=rel, abs=1e-60)


def random_matrices(rng, k, count, invertible=False):
    found = []
    while len(found) < count:
        matrix = rng.integers(2**k, size=k).tolist()
        if not invertible or len(set(naive.digits(matrix))) == 2**k:
            found.append(matrix)
    return found


def net_of(matrices, interlacing=1):
    return qmc.DigitalNet(matrices, digits=len(matrices[0]), interlacing=interlacing)


@pytest.mark.parametrize("seed", range(42))
def test_lattice_merit(seed, random_weights):
    rng = np.random.default_rng(seed)
    n = [2, 3, 16, 27, 31, 36, 45][seed % 7]
    figure = str(rng.choice(["P2", "P4", "P1.5", "P3", "P5.25", "R1", "R0.5", "R2.5"]))
    dimension, q = int(rng.integers(2, 5)), NORMS[seed % 5]
    vector = rng.choice(naive.units(n) if seed % 4 else range(n), dimension).tolist()
    weights, weight = random_weights(seed, dimension)
    exact = naive.kernel_merit(naive.lattice_columns(figure, n, vector), weight, q)
    assert qmc.evaluate(qmc.Lattice(n, vector), figure, weights, norm=q) == close(exact, 1e-7)


@pytest.mark.parametrize("figure", ["P1.0001", "P2.9999999", "P3", "P7", "P40", "P33.3"])
def test_any_real_alpha(figure):
    exact = naive.kernel_merit(naive.lattice_columns(figure, 13, [1, 5, 3]), lambda u: 1)
    assert qmc.evaluate(qmc.Lattice(13, [1, 5, 3]), figure, 1) == close(exact, 1e-7)


@pytest.mark.parametrize("seed", range(30))
def test_net_merit(seed, random_weights):
    rng = np.random.default_rng(seed)
    k, dimension, q = int(rng.integers(1, 7)) if seed % 10 else 9, int(rng.integers(2, 4)), NORMS[seed % 5]
    figure = str(rng.choice(["P2", "P4", "P2.5", "R"]))
    matrices = random_matrices(rng, k, dimension)
    weights, weight = random_weights(seed, dimension)
    exact = naive.kernel_merit(naive.net_columns(figure, matrices), weight, q)
    assert qmc.evaluate(net_of(matrices), figure, weights, norm=q) == close(exact)


@pytest.mark.parametrize("modulus", [3, 2, 19, 31, 32, 21, 45, 67])
def test_polynomial_merit_with_any_modulus(modulus, random_weights):
    vector = np.random.default_rng(modulus).integers(1, 2 ** (modulus.bit_length() - 1), 3).tolist()
    weights, weight = random_weights(modulus, 3)
    columns = naive.net_columns("P2", [naive.polynomial_matrix(modulus, a) for a in vector])
    assert qmc.evaluate(qmc.PolynomialLattice(modulus, vector), "P2", weights) == close(
        naive.kernel_merit(columns, weight)
    )


@pytest.mark.parametrize(
    ("figure", "d"), [("IA2", 2), ("IA3", 2), ("IA2", 3), ("IB", 2), ("IB", 4), ("IC1", 2), ("IC3", 3)]
)
@pytest.mark.parametrize("seed", range(6))
def test_interlaced_merit(figure, d, seed, random_weights):
    matrices = random_matrices(np.random.default_rng(seed), 4, 3 * d)
    weights, weight = random_weights(seed, 3)
    exact = naive.kernel_merit(naive.net_columns(figure, matrices, d), weight)
    assert qmc.evaluate(net_of(matrices, d), figure, weights) == close(exact)


@pytest.mark.parametrize("alpha", [1, 2, 3])
def test_spod_weights(alpha):
    matrices = random_matrices(np.random.default_rng(alpha), 5, 6, invertible=True)
    gammas = [[(0.3 / j**2) ** nu * 2 for nu in range(1, alpha + 1)] for j in (1, 2, 3)]
    weight = naive.spod([math.factorial(order) for order in range(1, 10)], gammas)
    exact = naive.kernel_merit(naive.net_columns("IA2", matrices, 2), weight)
    for coordinates in gammas, "2*(0.3/j^2)^nu":
        weights = qmc.SPODWeights("factorial(l)", coordinates, alpha)
        assert qmc.evaluate(net_of(matrices, 2), "IA2", weights) == close(exact)
        assert weights.of((1, 3)) == close(weight((1, 3)))


@pytest.mark.parametrize("seed", range(24))
def test_t_values_agree_with_counting_points_in_boxes(seed, random_weights):
    rng = np.random.default_rng(seed)
    k, dimension, q = int(rng.integers(1, 8)), int(rng.integers(2, 5)), NORMS[seed % 5]
    matrices = random_matrices(rng, k, dimension, invertible=seed % 3 > 0)
    assert qmc.evaluate(net_of(matrices), "t-value") == naive.t_value(matrices)
    figure = "projdep:" + ["t-value", "t-value:starDisc", "t-value:L2Disc", "resolution-gap"][seed % 4]
    weights, weight = random_weights(seed, dimension)
    exact = naive.weighted(
        lambda u: naive.box_distance(figure, [matrices[j - 1] for j in u]), weight, dimension, q
    )
    assert qmc.evaluate(net_of(matrices), figure, weights, norm=q) == close(exact)


@pytest.mark.parametrize(("k", "dimension"), [(1, 5), (5, 5), (6, 6)])
def test_t_value_of_many_coordinates(k, dimension):
    net = qmc.Sobol(2**k, dimension)
    assert qmc.evaluate(net, "t-value") == naive.t_value((net.columns >> np.uint64(64 - k)).tolist())


@pytest.mark.parametrize("order", range(1, 13))
def test_spectral_test_to_order_12(order):
    rng = np.random.default_rng(order)
    whole = qmc.ProjectionDependentWeights({tuple(range(1, order + 1)): 1})
    for n in [2, 64, 360, 1021] + [4099] * (3 < order < 10):
        for _ in range(3):
            vector = rng.integers(n, size=order).tolist()
            assert qmc.evaluate(qmc.Lattice(n, vector), "spectral", whole) == close(
                naive.spectral_distance(n, vector)
            )


def test_spectral_test_of_a_large_lattice_does_not_depend_on_how_it_is_written():
    n, rng = 2**30 - 35, np.random.default_rng(0)
    for order in 2, 3, 7, 12:
        vector, whole = rng.integers(n, size=order), {tuple(range(1, order + 1)): 1}
        merits = [
            qmc.evaluate(qmc.Lattice(n, rng.permutation(vector) * c % n), "spectral", whole)
            for c in (1, 77, 123456789)
        ]
        assert merits[0] >= 1
        assert merits == [close(merits[0], 1e-12)] * 3


@pytest.mark.parametrize("combiner", ["sum", "max", "level:2", "level:max"])
@pytest.mark.parametrize("q", [2, math.inf])
def test_embedded_merit_combines_the_levels(combiner, q, random_weights):
    weights, weight = random_weights(2, 3)
    matrices = random_matrices(np.random.default_rng(1), 4, 3)
    blocks = [[[column >> (4 - m) for column in matrix[:m]] for matrix in matrices] for m in range(5)]
    cases = [
        (
            qmc.Lattice(81, [1, 31, 17]),
            "R1",
            [naive.lattice_columns("R1", 3**m, [1, 31, 17]) for m in range(5)],
        ),
        (net_of(matrices), "R", [naive.net_columns("R", level) for level in blocks]),
        (
            qmc.PolynomialLattice(0b1101011, [1, 19, 41]),  # (z² + z + 1)³
            "P2",
            [
                naive.net_columns("P2", [naive.polynomial_matrix(p, a) for a in (1, 19, 41)])
                for p in (1, 7, 21, 107)
            ],
        ),
    ]
    for rule, figure, levels in cases:
        merits = [naive.kernel_merit(columns, weight, q) for columns in levels]
        exact = {"sum": sum(merits), "max": max(merits), "level:2": merits[2], "level:max": merits[-1]}[
            combiner
        ]
        assert qmc.evaluate(rule, figure, weights, norm=q, embedded=True, combiner=combiner) == close(exact)


@pytest.mark.parametrize(
    ("figure", "merit", "normalized"), [("IA2", 0.00410884, 0.231676), ("IB", 0.00168913, 0.276108)]
)
def test_interlaced_normalizations_are_latnet_builders(figure, merit, normalized):
    rule = qmc.PolynomialLattice(283, [1, 41, 215, 244], interlacing=2)
    bound = qmc.evaluate(rule, figure, 0.3) / qmc.evaluate(rule, figure, 0.3, normalization=True)
    assert bound == pytest.approx(merit / normalized, rel=1e-5)


@pytest.mark.parametrize(
    ("gamma", "alpha", "n"), [(1e-4, 2, 2**20), (0.01, 4, 2**16), (0.3, 8, 1021), (2, 2, 64)]
)
def test_normalization_is_the_least_bound_over_lambda(gamma, alpha, n):
    from scipy.optimize import minimize_scalar
    from scipy.special import zeta

    def bound(lam):
        return (((1 + gamma**lam * 2 * zeta(alpha * lam)) ** 3 - 1) / (n / 2 if n % 2 == 0 else n - 1)) ** (
            1 / lam
        )

    least = minimize_scalar(lambda lam: math.log(bound(lam)), bounds=(1 / alpha, 1), options={"xatol": 1e-10})
    rule, figure = qmc.Lattice(n, [1, 19, 27]), f"P{alpha}"
    ratio = qmc.evaluate(rule, figure, gamma) / qmc.evaluate(rule, figure, gamma, normalization=True)
    assert ratio == pytest.approx(min(bound(least.x), bound(1)), rel=1e-6)


def test_an_interlaced_rule_under_a_plain_figure_is_scored_on_its_points():
    rule = qmc.Sobol(32, 2, interlacing=2)
    matrices = [(rule.points()[[1, 2, 4, 8, 16], j] * 32).astype(int).tolist() for j in range(2)]
    assert qmc.evaluate(rule, "P2", 1) == close(
        naive.kernel_merit(naive.net_columns("P2", matrices), lambda u: 1)
    )
