"""Estimates from independent replications of a chain: Monte Carlo, classical RQMC and Array-RQMC."""

from __future__ import annotations

import functools
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import psutil

from qmc_core.chains.algorithm import Simulator
from qmc_core.chains.chain import Chain, StateFunction
from qmc_core.chains.methods import Method, Plan, chain_count, make_method
from qmc_core.chains.sorts import SORTS
from qmc_core.errors import InputError, bytes_text, size_text
from qmc_core.integration.calls import LARGEST_VALUE
from qmc_core.integration.estimates import Estimate, check_replications, from_moments
from qmc_core.integration.replications import Moments
from qmc_core.integration.steps import Step, finish
from qmc_core.parallel import Workers
from qmc_core.seeds import child_seed, resolve_seed

_SLICE = 0.2  # seconds of work between two reports of progress
_THREAD_GRAIN = 2**13  # with fewer values in the array, threads only wait for each other


class _Lane:
    """Replications that run one after another, and can pause between any two steps."""

    def __init__(self, plan: Plan, seeds: Sequence[int]) -> None:
        self.results: list[Moments] = []
        self.done = 0.0  # replications, with the part of the one under way
        self._pauses = self._run(plan, seeds)

    def _run(self, plan: Plan, seeds: Sequence[int]) -> Iterator[None]:
        simulator = Simulator(plan)
        for seed in seeds:
            for move in simulator.moves(seed):
                self.done = len(self.results) + move.j / plan.chain.steps
                yield
            if np.abs(move.totals).max() > LARGEST_VALUE:
                raise InputError("cost", f"its sum over the steps exceeds {LARGEST_VALUE:g}; scale it down")
            self.results.append(Moments.of(move.totals))
            del move

    def advance(self, seconds: float = _SLICE) -> None:
        deadline = time.perf_counter() + seconds
        for _ in self._pauses:
            if time.perf_counter() > deadline:
                return


def _replication(plan: Plan, seed: int) -> Moments:
    lane = _Lane(plan, [seed])
    lane.advance(np.inf)
    return lane.results[0]


def _replicate(plan: Plan, seeds: list[int], workers: Workers) -> Iterator[tuple[float, list[Moments]]]:
    """The fraction done, and the replications that are finished. In the end they are in the seeds' order."""
    if workers.executor is not None:
        results = []
        for moments in workers.map(functools.partial(_replication, plan), seeds):
            results.append(moments)
            yield len(results) / len(seeds), results
        return
    count = min(workers.count, len(seeds)) if plan.rule.n * plan.chain.uniforms >= _THREAD_GRAIN else 1
    lanes = [_Lane(plan, seeds[first::count]) for first in range(count)]
    while sum(len(lane.results) for lane in lanes) < len(seeds):
        list(Workers(count).map(_Lane.advance, lanes))
        yield sum(lane.done for lane in lanes) / len(seeds), []
    yield 1.0, [lanes[index % count].results[index // count] for index in range(len(seeds))]


def fitting_workers(method: Method, n: int, workers: Workers, field: str = "n") -> Workers:
    """``workers``, with fewer threads if memory is short for a replication on each."""
    if workers.executor is not None:
        return workers
    needed, free = method.bytes(n), psutil.virtual_memory().available
    if needed > free:
        fits = 1 << max(1, (n * free // needed).bit_length() - 1)
        raise InputError(
            field,
            f"{size_text(n)} chains need about {bytes_text(needed)}, and {bytes_text(free)} is free; "
            f"use at most {size_text(fits)}",
        )
    return Workers(min(workers.count, free // needed))


def plan_steps(plan: Plan, replications: int, seed: int, workers: Workers) -> Iterator[Step[Estimate]]:
    """The steps of one estimate, from arguments already checked.

    Every chain has the law of a lone one, so the spread of their costs gives the variance of Monte Carlo.
    """
    started, stage = time.perf_counter(), f"n = {size_text(plan.rule.n)}"
    seeds = [child_seed(seed, index) for index in range(replications)]
    for fraction, moments in _replicate(plan, seeds, workers):  # noqa: B007
        yield Step(fraction, stage)
    details = {"seed": seed, "rule": plan.rule, "randomize": plan.randomize}
    yield Step(1.0, stage, from_moments(moments, seconds=time.perf_counter() - started, **details))


def method_steps(
    method: Method, n: Any, replications: Any, seed: Any, workers: Workers
) -> Iterator[Step[Estimate]]:
    """The steps of ``simulate`` and ``array_rqmc``."""
    replications, seed = check_replications(replications), resolve_seed(seed)
    workers = fitting_workers(method, chain_count(n), workers)
    return plan_steps(method.plan(n), replications, seed, workers)


def simulate(
    chain: Chain,
    n: int | str,
    points: Any = "monte-carlo",
    replications: int = 32,
    seed: Any = None,
    *,
    randomize: str | None = None,
    threads: int | None = None,
    executor: Any = None,
) -> Estimate:
    """Estimate a chain's mean cost from n paths, each driven by one point of steps × uniforms coordinates.

    That is Monte Carlo by default, and classical RQMC with other ``points``, which are as in ``array_rqmc``.
    """
    method = make_method(chain, points, randomize=randomize)
    return finish(method_steps(method, n, replications, seed, Workers(threads, executor)))


def array_rqmc(
    chain: Chain,
    n: int | str,
    points: Any = "sobol",
    sort: str | StateFunction = "batch",
    replications: int = 32,
    seed: Any = None,
    *,
    exponents: Sequence[float] | str | None = None,
    mapping: StateFunction | None = None,
    randomize: str | None = None,
    threads: int | None = None,
    executor: Any = None,
) -> Estimate:
    """Estimate a chain's mean cost by Array-RQMC: n chains, sorted and matched to n points at every step.

    - ``points``: ``sobol``, ``sobol+baker``, ``sobol+nus``, ``korobov``, ``korobov+baker``, ``stratified``,
      ``stratified-antithetic``, ``latin-hypercube`` or ``monte-carlo``; or a rule with n points, or the
      result of a search. ``randomize`` replaces the randomization that goes with them.
    - ``sort``: ``batch``, ``split``, ``hilbert``, ``hilbert-batch``, ``one-dimensional``, ``importance`` or
      ``oslaif``; or an importance function ``(j, states) -> (n,)``.
    - ``exponents``: for the batch sorts, α_k summing to 1, for about n^α_k packets by coordinate k.
    - ``mapping(j, states) -> (n, c)``: what to sort in place of the states. For ``hilbert`` it replaces the
      logistic map, and must lie in [0, 1].

    The chain's functions are called from several threads at once, unless ``threads=1``.
    """
    if sort is None:
        raise InputError("sort", f"is needed: one of {', '.join(SORTS)}; for no sort, use simulate")
    method = make_method(chain, points, sort, exponents=exponents, mapping=mapping, randomize=randomize)
    return finish(method_steps(method, n, replications, seed, Workers(threads, executor)))
