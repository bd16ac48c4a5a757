"""Any rule as one of SciPy's quasi-Monte Carlo engines."""

from __future__ import annotations

import warnings
from typing import Any

from scipy.stats.qmc import QMCEngine

from qmc_core.arrays import Floats
from qmc_core.errors import InputError, RuleWarning, integer, quote, size_text
from qmc_core.rules.base import Rule
from qmc_core.seeds import resolve_seed


class Engine(QMCEngine):
    """One randomization of ``rule``, drawn in sequence order, for ``qmc_quad`` and its like.

    ``randomize`` defaults to the first of ``rule.randomizations``. ``seed`` records the randomization, which
    ``reset`` keeps. The engine has ``rule.n`` points in all.
    """

    def __init__(self, rule: Rule, seed: Any = None, *, randomize: str | None = None) -> None:
        if not isinstance(rule, Rule):
            raise InputError("rule", f"must be a rule, such as result.rule or Sobol(n, s), not {quote(rule)}")
        self.rule = rule
        self.seed = resolve_seed(seed)
        method = rule.randomizations[0] if randomize is None else randomize
        self._sampler = rule.sampler(method, self.seed, order="sequence")
        self.randomize = self._sampler.randomize
        self._init_quad = {"rule": rule, "randomize": self.randomize}  # qmc_quad makes replicates from this
        super().__init__(rule.dimension, rng=self.seed)

    def random(self, n: Any = 1, *, workers: Any = 1) -> Floats:
        """The next ``n`` points, as an (n, dimension) array."""
        count = self._available(n)
        if self.num_generated == 0 and 0 < count < self.rule.n and not self.rule._embedded:
            message = (
                f"{self.rule!r} is well spread only as a whole; draw all of its points "
                f"(n_points={self.rule.n} in qmc_quad), or use an embedded rule"
            )
            warnings.warn(message, RuleWarning, stacklevel=2)
        return super().random(count, workers=workers)

    def _random(self, n: Any = 1, *, workers: Any = 1) -> Floats:
        return self._sampler(self.num_generated, self.num_generated + n)

    def fast_forward(self, n: Any) -> Engine:
        """Skip ``n`` points without making them."""
        self.num_generated += self._available(n)
        return self

    def _available(self, n: Any) -> int:
        count, left = integer("n", n), self.rule.n - self.num_generated
        if count > left:
            raise InputError(
                "n",
                f"{size_text(count)} points were asked for, but {left} of the rule's "
                f"{size_text(self.rule.n)} are left; ask for fewer, call reset(), or use a larger rule",
            )
        return count
