"""The ANOVA decomposition f = Σ_u f_u, whose variances σ_u² say which coordinates matter together."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from qmc_core.arrays import Floats, Ints
from qmc_core.errors import InputError, integer, real, size
from qmc_core.formats.markup import to_html
from qmc_core.integration.calls import MAX_DIMENSION, Function, check_function
from qmc_core.integration.design import Batch, Design
from qmc_core.integration.display import anova_facts, anova_tables
from qmc_core.integration.estimates import from_moments
from qmc_core.integration.orders import energy_matrix, fit_orders
from qmc_core.integration.steps import Step, finish
from qmc_core.parallel import Workers
from qmc_core.seeds import child_seed, resolve_seed, stream

_RESAMPLES = 40
_LEAST_TO_REGRESS = 12
_STAGE = "Measuring variances"


@dataclass(frozen=True, eq=False, repr=False)
class Anova:
    """Measured ANOVA variances. Arrays hold shares of ``variance``; ``…_error`` are standard errors.

    - ``first_order[j]``, ``total[j]``: σ_j², and Σ σ_u² over the u that hold j.
    - ``by_order[k - 1]``: Σ σ_u² over |u| = k.
    - ``truncated[d - 1]``: Σ σ_u² over the u within the first d coordinates.
    - ``pairs[i, j]``: σ_ij², measured among the coordinates ``paired``, which interact most.
    - ``superposition_dimension``, ``truncation_dimension``: the least order, and the least d, that reach the
      share ``proportion``. Each ``…_range`` is an interval for it, at about 90%.

    A constant function has every share and both dimensions 0.
    """

    dimension: int
    mean: float
    variance: float
    variance_error: float
    first_order: Floats
    first_order_error: Floats
    total: Floats
    total_error: Floats
    by_order: Floats
    by_order_error: Floats
    truncated: Floats
    truncated_error: Floats
    paired: Ints
    _pairs: tuple[Floats, Floats]  # shares and errors of the upper triangle among ``paired``
    proportion: float
    superposition_dimension: int
    superposition_range: tuple[int, int]
    truncation_dimension: int
    truncation_range: tuple[int, int]
    evaluations: int
    seed: int
    seconds: float

    def _filled(self, matrix: Floats, triangle: Floats) -> Floats:
        i, j = self.paired[np.array(np.triu_indices(len(self.paired), 1))]
        matrix[i, j] = matrix[j, i] = triangle
        np.fill_diagonal(matrix, 0)
        return matrix

    @functools.cached_property
    def pairs(self) -> Floats:
        """A symmetric (s, s) array, 0 on the diagonal and where a pair was not measured."""
        return self._filled(np.zeros((self.dimension, self.dimension)), self._pairs[0])

    @functools.cached_property
    def pairs_error(self) -> Floats:
        """Standard errors; for a pair that was not measured, the most that its share can be."""
        interactions = self.total - self.first_order
        return self._filled(np.minimum.outer(interactions, interactions), self._pairs[1])

    @property
    def mean_dimension(self) -> float:
        """Σ |u| σ_u² / σ², the mean order, which is also the sum of the total indices."""
        return 1 + float(self.by_order @ np.arange(self.dimension)) if self.variance else 0.0

    def _repr_html_(self) -> str:
        return to_html(anova_facts(self), *anova_tables(self))

    def __repr__(self) -> str:
        return (
            f"Anova(dimension={self.dimension}, variance={self.variance:.4g}, "
            f"superposition_dimension={self.superposition_dimension}, "
            f"truncation_dimension={self.truncation_dimension}, evaluations={self.evaluations})"
        )


def _effective(cumulative: Floats, proportion: float) -> Ints:
    """For each row of growing shares, how many entries it takes to reach ``proportion``."""
    return (cumulative[..., :-1] < proportion).sum(axis=-1) + 1


def _order_shares(
    design: Design, shares: dict[str, Floats], whole: Floats, resamples: Floats
) -> tuple[Floats, Floats]:
    """The variance by order for each resample, and its errors, from every measurement that bears on it."""
    orders = np.arange(1, design.dimension + 1)
    known = [
        *zip(energy_matrix(design.dimension), shares["energies"].T, strict=True),
        (orders > 0, whole),
        (orders == 1, shares["first"].sum(axis=1)),
        (orders * (orders > 1), (shares["total"] - shares["first"]).sum(axis=1)),
    ]
    if len(design.paired) == design.dimension:
        known.append((orders == 2, shares["pairs"].sum(axis=1)))
    equations, samples = map(np.array, zip(*known, strict=True))
    return fit_orders(equations, samples.T, resamples)


def _controlled(samples: Floats, control: Floats) -> Floats:
    """``samples`` less their regression on ``control``, whose true mean is 0.

    A batch whose pairs (A, B) happen to differ too much overstates every variance, and this takes that out.
    """
    centred = control - control.mean()
    if len(control) < _LEAST_TO_REGRESS or not centred.any():
        return samples
    return samples - np.outer(control, centred @ samples / (centred @ centred))


def _summarize(design: Design, batches: list[Batch], proportion: float, seed: int, seconds: float) -> Anova:
    count, moments = len(batches), [batch.moments for batch in batches]
    pooled = from_moments(moments)
    variance = pooled.monte_carlo_variance
    unit, varies = variance or math.inf, variance > 0
    whole = np.array([m.squares / m.size + pooled.variance for m in moments]) / unit
    control = np.array([batch.whole for batch in batches]) / unit - whole
    shares = {
        name: _controlled(np.array([getattr(batch, name) for batch in batches]) / unit, control)
        for name in Batch._fields[2:]
    }

    def error(name: str) -> Floats:
        """The standard error of a ratio of means, by the delta method."""
        residuals = shares[name] - np.outer(whole, shares[name].mean(axis=0))
        return residuals.std(axis=0, ddof=2) / math.sqrt(count)

    def truncated(weights: Floats) -> Floats:
        tails = weights @ shares["tails"] / np.maximum(weights @ whole, 1e-300)[:, None]
        kept = np.hstack([1 - tails, np.ones((len(weights), 1))]).clip(0, 1)
        return varies * np.minimum.accumulate(kept[:, ::-1], axis=1)[:, ::-1]

    def dimensions(best: Floats, resampled: Floats) -> tuple[int, tuple[int, int]]:
        found = int(_effective(best, proportion))
        low, high = np.quantile(_effective(resampled, proportion), [0.05, 0.95], method="nearest").tolist()
        return varies * found, (varies * min(low, found), varies * max(high, found))

    resamples = stream(seed, 2).dirichlet(np.ones(count), _RESAMPLES)  # the Bayesian bootstrap
    orders, order_errors = (varies * part for part in _order_shares(design, shares, whole, resamples))
    kept = truncated(np.full((1, count), 1 / count))[0]
    total = shares["total"].mean(axis=0).clip(0, 1)
    return Anova(
        design.dimension,
        pooled.mean,
        variance,
        float(variance * whole.std(ddof=1) / math.sqrt(count)),
        shares["first"].mean(axis=0).clip(0, total),
        error("first"),
        total,
        error("total"),
        orders.mean(axis=0),
        order_errors,
        kept,
        np.append(error("tails"), 0.0),
        design.paired,
        (shares["pairs"].mean(axis=0).clip(0, 1), error("pairs")),
        proportion,
        *dimensions(orders.mean(axis=0).cumsum(), orders.cumsum(axis=1)),
        *dimensions(kept, truncated(resamples)),
        design.ranking_cost + count * design.batch_cost,
        seed,
        seconds,
    )


def default_budget(dimension: int, most: int = 2**20) -> int:
    """``most`` evaluations, fewer in high dimension where each costs more, but enough for 128 rows."""
    return max(min(most, 2**27 // dimension), Design.least(dimension, 16).evaluations)


def anova_steps(
    f: Function,
    dimension: Any = None,
    seed: Any = None,
    *,
    budget: Any = None,
    proportion: Any = 0.99,
    workers: Workers,
) -> Iterator[Step[Anova]]:
    """The steps of ``anova``, each with the results of the batches so far."""
    started, seed = time.perf_counter(), resolve_seed(seed)
    dimension = integer("dimension", check_function(f, dimension), 1, MAX_DIMENSION)
    if not 0 < (proportion := real("proportion", proportion)) < 1:
        raise InputError("proportion", f"must lie between 0 and 1, like 0.99, not {proportion:g}")
    design = Design.within(dimension, default_budget(dimension) if budget is None else size("budget", budget))
    yield Step(0.0, _STAGE)
    (design,) = workers.map(functools.partial(design.ranked, f), [child_seed(seed, 0)])
    batches: list[Batch] = []
    seeds = (child_seed(seed, 1, index) for index in range(design.batches))
    for batch in workers.map(functools.partial(design.run, f), seeds):
        batches.append(batch)
        left, seconds = design.batches - len(batches), time.perf_counter() - started
        shown = len(batches) >= 3 and left % (design.batches // 8) == 0
        found = _summarize(design, batches, proportion, seed, seconds) if shown else None
        yield Step(len(batches) / design.batches, _STAGE, found)


def anova(
    f: Function,
    dimension: int | None = None,
    seed: Any = None,
    *,
    budget: int | None = None,
    proportion: float = 0.99,
    threads: int | None = None,
    executor: Any = None,
) -> Anova:
    """Measure the ANOVA variances of ``f``, which maps an array (n, ``dimension``) to an array (n,).

    At most ``budget`` points are evaluated; the default is about a million, or 2^27 / dimension if that is
    fewer. ``proportion`` is the share of the variance that defines the effective dimensions.
    """
    workers = Workers(threads, executor)
    return finish(anova_steps(f, dimension, seed, budget=budget, proportion=proportion, workers=workers))
