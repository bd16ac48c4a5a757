"""The variance by order, v_k = Σ_{|u|=k} σ_u², without visiting the subsets u.

Deal the coordinates at random into g groups, and evaluate f on the 2^g ways to take each group from A or B.
An ANOVA term that touches r groups spreads its variance evenly over 2^r Walsh coefficients of those values,
so the squared coefficients that involve l groups sum on average to

    e_l = Σ_k v_k E[C(r, l) 2^-r | k].

Only terms of order l or more add to e_l. The system is solved for v ≥ 0 by weighted least squares. It
determines v when s ≤ g; beyond that it fixes the low orders, and the rough size and reach of the rest.
"""

from __future__ import annotations

import functools

import numpy as np
import scipy.optimize
import scipy.special

from qmc_core.arrays import Floats, Ints

_MAX_GROUPS = 8
_PRECISION = 1e-7  # no share of the variance is taken to be known better than this


def group_count(dimension: int) -> int:
    return min(dimension, _MAX_GROUPS)


def _group_size(dimension: int) -> int:
    return -(-dimension // group_count(dimension))


def random_groups(rows: int, dimension: int, generator: np.random.Generator) -> Ints:
    """For each row, the group of each coordinate: they take random seats in groups of equal size."""
    seats = np.arange(group_count(dimension)).repeat(_group_size(dimension))
    return generator.permuted(np.tile(seats, (rows, 1)), axis=1)[:, :dimension]


def level_energies(corners: Floats) -> Floats:
    """e_1, …, e_g from the (2^g, rows) values of f, where bit i of the first index is group i's side."""
    count = len(corners).bit_length() - 1
    coefficients = corners - corners[0]
    for _ in range(count):
        even, odd = coefficients[::2], coefficients[1::2]
        coefficients = np.concatenate([even + odd, even - odd]) / 2
    levels = np.bitwise_count(np.arange(len(corners)))
    return np.bincount(levels, (coefficients**2).mean(axis=1))[1:].astype(float)


@functools.lru_cache(maxsize=8)
def energy_matrix(dimension: int) -> Floats:
    """The (g, s) matrix that takes v to e."""
    count, size = group_count(dimension), _group_size(dimension)
    r = np.arange(count + 1)
    spread = scipy.special.comb(r, r[1:, None]) / 2.0**r
    touched, columns = (r == 0).astype(float), []
    for seated in range(dimension):
        moving = touched * (count - r) * size / (count * size - seated)  # the next one sits in a new group
        touched = np.maximum(touched - moving, 0) + np.roll(moving, 1)
        columns.append(spread @ touched)
    return np.array(columns).T


@functools.lru_cache(maxsize=8)
def _shapes(dimension: int) -> Floats:
    """(s, shapes): v is a sum of these. Low orders stand alone, and higher ones come in smooth humps."""
    orders = np.arange(1, dimension + 1)[:, None]
    if dimension <= _MAX_GROUPS:
        return np.eye(dimension)
    centres = np.geomspace(_MAX_GROUPS, dimension, 4 + dimension.bit_length() * 3)
    humps = np.exp(-(np.log(orders / centres) ** 2) / 0.08) * (orders >= _MAX_GROUPS)
    return np.hstack([orders == np.arange(1, _MAX_GROUPS + 1), humps / humps.sum(axis=0)])


def fit_orders(equations: Floats, samples: Floats, resamples: Floats) -> tuple[Floats, Floats]:
    """Shares by order, (R, s), for each of the R weighted means ``resamples`` (R, batches) of the batches.

    Each batch has a row of ``samples`` that is unbiased for ``equations @ shares``. Also gives the (s,)
    errors: the spread of the fits, plus the least change that the data could detect, which covers fits
    stuck at 0.
    """
    shapes = _shapes(equations.shape[1])
    errors = np.maximum(samples.std(axis=0, ddof=1) / np.sqrt(len(samples)), _PRECISION)
    matrix = equations @ shapes / errors[:, None]
    scales = np.linalg.norm(matrix, axis=0)
    fits = [
        shapes @ (scipy.optimize.nnls(matrix / scales, target, maxiter=10_000)[0] / scales)
        for target in resamples @ samples / errors
    ]
    shares = np.array([fit / fit.sum() if fit.any() else np.eye(len(fit), 1)[:, 0] for fit in fits])
    detectable = 1 / np.linalg.norm(equations / errors[:, None], axis=0)
    return shares, np.hypot(shares.std(axis=0, ddof=1), detectable)
