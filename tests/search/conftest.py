import warnings

import numpy as np
import pytest

import qmc_core as qmc
from tests.search import naive


@pytest.fixture(autouse=True)
def quiet_rule_warnings():
    """Tiny rules often repeat a component. Tests that care read ``result.warnings``."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qmc.RuleWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture
def random_weights():
    """(seed, dimension) -> weights of one of six kinds, and the same as a function of the projection."""

    def make(seed, dimension):
        rng = np.random.default_rng(seed)
        orders, gammas = rng.uniform(0.05, 1, (2, dimension)).tolist()
        ones, every = [1] * dimension, naive.subsets(dimension)
        listed = {every[i]: rng.uniform(0.1, 1) for i in [*rng.integers(len(every), size=4), -1]}
        tail = orders[:2] + orders[-1:] * dimension
        kinds = [
            (qmc.ProductWeights(gammas), naive.pod(ones, gammas)),
            (qmc.OrderDependentWeights(orders[:2], default=orders[-1]), naive.pod(tail, ones)),
            (qmc.PODWeights(orders, gammas), naive.pod(orders, gammas)),
            (qmc.ProjectionDependentWeights(listed), lambda u: listed.get(u, 0)),
            (
                qmc.ProjectionDependentWeights(listed, orders={2: 0.3}, default=0.01),
                lambda u: listed.get(u, 0.3 if len(u) == 2 else 0.01),
            ),
        ]
        parts = kinds[0], kinds[2], kinds[3]
        kinds.append((sum(part for part, _ in parts), lambda u: sum(weight(u) for _, weight in parts)))
        return kinds[seed % len(kinds)]

    return make
