import copy

import numpy as np
import pytest
from scipy.integrate import qmc_quad
from scipy.stats import qmc as scipy_qmc

import qmc_core as qmc

LATTICE = qmc.Lattice(2**16, [1, 19463, 17213])


@pytest.mark.parametrize(
    ("rule", "randomize", "count"),
    [
        (LATTICE, "shift+baker", 1024),
        (qmc.Lattice(1021, [1, 374, 428]), None, 1021),
        (qmc.Sobol(2**30, 3), None, 1024),
        (qmc.Sobol(2**10, 3, interlacing=2), "nus", 1024),
        (qmc.Halton(10**6, 3), None, 1000),
    ],
)
def test_qmc_quad(rule, randomize, count):
    def integrate():
        engine = qmc.Engine(rule, 1, randomize=randomize)
        return qmc_quad(lambda x: np.exp(x.sum(axis=0)), [0] * 3, [1] * 3, n_points=count, qrng=engine)

    result = integrate()
    assert 0 < result.standard_error < 5e-3  # Monte Carlo has 0.029
    assert abs(result.integral - (np.e - 1) ** 3) < 5 * result.standard_error
    assert result == integrate()


def test_multivariate_normal():
    covariance = [[2, 0.5, 0], [0.5, 1, 0.3], [0, 0.3, 1]]
    z = scipy_qmc.MultivariateNormalQMC([1, 2, 3], covariance, engine=qmc.Engine(LATTICE, 1)).random(4096)
    np.testing.assert_allclose(z.mean(axis=0), [1, 2, 3], atol=3e-3)
    np.testing.assert_allclose(np.cov(z.T), covariance, atol=0.02)


def test_draws_continue_reset_and_skip():
    engine = qmc.Engine(LATTICE)
    expected = LATTICE.points(0, 64, "shift", engine.seed, order="sequence")
    assert isinstance(engine, scipy_qmc.QMCEngine) and engine.d == 3
    assert np.array_equal(np.vstack([engine.random(), engine.random(0), engine.random(63)]), expected)
    assert np.array_equal(engine.reset().fast_forward(10).random(5), expected[10:15])
    assert np.array_equal(copy.deepcopy(engine).random(5), expected[15:20]) and engine.num_generated == 15
    assert np.array_equal(engine.reset().integers(6, n=64), np.floor(6 * expected))
    assert qmc.Engine(qmc.Sobol(2**62, 2)).fast_forward(2**62 - 1).random().shape == (1, 2)


def test_prefixes_of_embedded_rules_are_well_spread():
    for rule in (LATTICE, qmc.PolynomialLattice(2**16, [1, 19463, 17213]), qmc.Sobol(2**16, 3)):
        slices = np.sort(np.floor(qmc.Engine(rule, 1).random(256) * 256), axis=0)
        assert np.all(np.arange(256) == slices.T)


@pytest.mark.parametrize(
    "rule", [qmc.Lattice(1021, [1, 374]), qmc.PolynomialLattice(1033, [1]), qmc.Grid(1024, 2)]
)
def test_part_of_a_rule_that_is_not_embedded_gets_a_warning(rule):
    with pytest.warns(qmc.RuleWarning, match=f"n_points={rule.n}"):
        qmc.Engine(rule).random(512)


def test_bad_input_loses_nothing():
    engine = qmc.Engine(qmc.Sobol(16, 2)).fast_forward(10)
    for call in (engine.random, engine.fast_forward):
        with pytest.raises(qmc.InputError, match="6 of the rule's"):
            call(7)
        with pytest.raises(qmc.InputError, match="at least 0"):
            call(-1)
    assert engine.random(6).shape == (6, 2)
    with pytest.raises(qmc.InputError, match="^rule: "):
        qmc.Engine(3)
    with pytest.raises(qmc.InputError, match="use shift"):
        qmc.Engine(LATTICE, randomize="nus")
