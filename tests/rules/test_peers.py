"""SciPy and QMCPy make the same points. QMCPy is given arrays: given a path, it would try the network."""

import numpy as np
import pytest
import qmcpy
from scipy.stats import qmc as scipy_qmc

import qmc_core as qmc

pytestmark = pytest.mark.filterwarnings("ignore:.*Without randomization")


@pytest.mark.parametrize(("k", "dimension"), [(12, 40), (5, 21201)])
def test_default_sobol_set_is_scipys(k, dimension):
    gray = np.arange(2**k) ^ np.arange(2**k) >> 1
    theirs = scipy_qmc.Sobol(dimension, scramble=False).random_base2(k)
    assert np.array_equal(qmc.Sobol(2**k, dimension).points()[gray], theirs)


def test_sobol_matrices_are_scipys_far_beyond_the_initial_numbers():
    theirs = scipy_qmc.Sobol(21201, scramble=False, bits=62)._sv
    assert np.array_equal(qmc.Sobol(2**62, 21201).columns >> np.uint64(2), theirs)


def test_halton_is_scipys():
    np.testing.assert_allclose(qmc.Halton(500, 30).points(), scipy_qmc.Halton(30, scramble=False).random(500))


@pytest.mark.parametrize(("ours", "theirs"), [("index", "LINEAR"), ("sequence", "RADICAL INVERSE")])
def test_qmcpy_lattice(ours, theirs):
    rule = qmc.Lattice(1024, [1, 433, 229, 317])
    vector = np.array(rule.generators, np.uint64)
    peer = qmcpy.Lattice(4, randomize="FALSE", generating_vector=vector, m_max=10, order=theirs)
    assert np.array_equal(rule.points(order=ours), peer.gen_samples(1024, warn=False))


@pytest.mark.parametrize(
    "rule",
    [
        qmc.Sobol(1024, 12),
        qmc.Sobol(1024, 3, interlacing=3),
        qmc.Niederreiter(1024, 6),
        qmc.PolynomialLattice(1033, [1, 800, 162]),
        qmc.PolynomialLattice(1033, [1, 800, 162, 839], interlacing=2),
    ],
    ids=str,
)
def test_qmcpy_net(rule):
    columns = rule.columns >> np.uint64(54)
    peer = qmcpy.DigitalNetB2(
        rule.dimension, randomize="FALSE", generating_matrices=columns, msb=True, alpha=rule.interlacing
    )
    assert np.array_equal(rule.points(), peer.gen_samples(1024, warn=False))
