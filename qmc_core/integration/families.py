"""The rules like a given one, at other sizes: what doubling n and convergence studies run through."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qmc_core.algebra.integers import nearest_prime, prime_power
from qmc_core.errors import MAX_POINTS, InputError, quote
from qmc_core.parallel import Workers
from qmc_core.rules.base import Rule
from qmc_core.rules.classical import CLASSICAL
from qmc_core.rules.lattice import Lattice
from qmc_core.rules.net import DigitalNet
from qmc_core.rules.polynomial import PolynomialLattice
from qmc_core.rules.sampling import Stratified
from qmc_core.rules.sequences import Niederreiter, VanDerCorput
from qmc_core.rules.sobol import Sobol

_LARGEST_SEARCH = 2**26


@dataclass(frozen=True)
class Family:
    """``rule``, and a way to ``build`` one like it of about any size up to ``largest``.

    ``randomize`` is the randomization that the family was chosen for, if any.
    """

    rule: Rule
    build: Callable[[int, Workers], Rule]
    largest: int = MAX_POINTS
    randomize: str | None = None

    def at(self, n: int, workers: Workers) -> Rule:
        return self.rule if n == self.rule.n else self.build(n, workers)


def power_of_two(n: int) -> int:
    """The power of 2 nearest to ``n``."""
    return CLASSICAL["niederreiter"].nearest_size(n, 1)


def fast_size(construction: str, n: int) -> int:
    """The size nearest to ``n`` for which fast CBC can build this construction."""
    if construction != "lattice":
        return power_of_two(n)
    return n if prime_power(n) else nearest_prime(n)


def _searched(rule: Rule, construction: str, **settings: Any) -> Family:
    def build(n: int, workers: Workers) -> Rule:
        from qmc_core.construction.search import search

        n = fast_size(construction, n)
        return search(construction, n=n, dimension=rule.dimension, threads=workers.threads, **settings).rule

    return Family(rule, build, _LARGEST_SEARCH)


def _lattices(rule: Lattice) -> Family:
    searched = _searched(rule, "lattice")

    def build(n: int, workers: Workers) -> Rule:
        return searched.build(n, workers) if rule.n % n else Lattice(n, rule.generators)

    return Family(rule, build, max(rule.n, searched.largest))


def _nets(rule: DigitalNet) -> Family:
    options = {"interlacing": rule.interlacing}
    if isinstance(rule, PolynomialLattice):
        return _searched(rule, "polynomial", **options)
    if isinstance(rule, Sobol):
        return Family(rule, lambda n, _: Sobol(power_of_two(n), rule.dimension, rule.generators, **options))
    if isinstance(rule, Niederreiter):
        return Family(rule, lambda n, _: Niederreiter(power_of_two(n), rule.dimension, **options))

    def leading(n: int, _: Workers) -> Rule:
        columns = [matrix[: power_of_two(n).bit_length() - 1] for matrix in rule.generators]
        return DigitalNet(columns, digits=rule.digits, **options)

    return Family(rule, leading, rule.n)


def _classical(rule: Rule) -> Family:
    if isinstance(rule, VanDerCorput):
        return Family(rule, lambda n, _: VanDerCorput(n, base=rule.base))
    if isinstance(rule, Stratified):
        kind = CLASSICAL["stratified-antithetic" if rule.antithetic else "stratified"]
    else:
        kind = next((kind for kind in CLASSICAL.values() if kind.build is type(rule)), None)  # type: ignore[assignment]
    if kind is None:
        return Family(rule, lambda n, _: rule, rule.n)
    return Family(rule, lambda n, _: kind.build(kind.nearest_size(n, rule.dimension), rule.dimension))


def family_of(source: Any) -> Family:
    """The family of a rule, or of the result of a search or a tuning."""
    if isinstance(family := getattr(source, "_family", source), Family):
        return family
    rule = getattr(source, "rule", source)
    if not isinstance(rule, Rule):
        raise InputError("rule", f"{quote(source)} is not a rule; give one like Sobol(2**12, dimension)")
    if isinstance(rule, Lattice):
        return _lattices(rule)
    return _nets(rule) if isinstance(rule, DigitalNet) else _classical(rule)
