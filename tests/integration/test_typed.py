import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import qmc_core as qmc

X = np.random.default_rng(0).random((7, 4))
J = range(1, 5)


@pytest.mark.parametrize(
    ("text", "obvious"),
    [
        ("x1 * x_2 + x[4]^2 - pi", lambda x: x[1] * x[2] + x[4] ** 2 - math.pi),
        ("2.5", lambda x: 2.5),
        ("sum(x[j]^2 / j)", lambda x: sum(x[j] ** 2 / j for j in J)),
        ("prod(1 + (xj − 0.5) / j²)", lambda x: math.prod(1 + (x[j] - 0.5) / j**2 for j in J)),
        ("mean(x) + max(x_j) - min(x)", lambda x: sum(x[1:]) / 4 + max(x[1:]) - min(x[1:])),
        ("sum(x[s + 1 - j] * j) + sum(1)", lambda x: sum(x[5 - j] * j for j in J) + 4),
        ("sum(x[j] * x[j+1], j, 1, s-1)", lambda x: sum(x[j] * x[j + 1] for j in J[:-1])),
        ("sum(x1 * j) * prod(x[k], k, 3, 2)", lambda x: 10 * x[1]),
        (
            "mean(exp(sum(qnorm(x[k]), k, 1, j)))",
            lambda x: sum(math.exp(sum(norm.ppf(x[k]) for k in J[:j])) for j in J) / 4,
        ),
        (
            "sum(sum(x[j] * x[k] / (k - j), k, j + 1, s))",
            lambda x: sum(x[j] * x[k] / (k - j) for j in J for k in J[j:]),
        ),
        ("sum(sum(x[j - k], k, 1, j - 1))", lambda x: sum(x[j - k] for j in J for k in range(1, j))),
        ("max(x1 - 0.5, 0) + (0.2 < x2 <= 0.7)", lambda x: max(x[1] - 0.5, 0) + (0.2 < x[2] <= 0.7)),
        ("pnorm(qnorm(x3))", lambda x: x[3]),
    ],
)
def test_formulas_mean_what_they_say(text, obvious):
    assert qmc.integrand(text, 4)(X) == pytest.approx([obvious([None, *row]) for row in X])


def test_the_dimension_follows_from_the_coordinates_named():
    assert [qmc.integrand(text).dimension for text in ("x1 + x7", "x[3]", "x^2", "x", "pi")] == [
        7,
        3,
        1,
        1,
        1,
    ]


def test_nested_sums_take_their_points_a_few_at_a_time():
    x = np.random.default_rng(1).random((50, 100))
    f = qmc.integrand("sum(sum(x[j] * x[k], k, 1, s))", 100)
    assert f(x) == pytest.approx(x.sum(axis=1) ** 2)


@pytest.mark.parametrize(
    ("text", "dimension", "words"),
    [
        ("", 2, "is empty"),
        ("x1 +", 2, "does not parse"),
        ("x3", 2, "coordinate 3"),
        ("x0", 2, "from 1 to 2"),
        ("sum(x[j+1])", 3, "coordinate 4"),
        ("x[j]", 3, "inside sum"),
        ("x + 1", 3, "use x1"),
        ("x[1.5]", 3, "whole number"),
        ("x[floor(x1) + 1]", 3, "may not depend on x"),
        ("sum(sum(x[j]))", 3, "already in use"),
        ("sum(x[j] for j in range(3))", 3, "write a sum as"),
        ("sum(x1, x2)", 3, "your own index"),
        ("sum(x)", None, "dimension: is needed"),
        ("sum(k, k, 1, 10^8)", 1, "at most 65,536 terms"),
        ("sum(k, k, 1, 9^9^9^9)", 1, "whole number"),
        ("sum(sum(sum(x[i], i, 1, s), k, 1, s))", 100, "at most 65,536 terms"),
        ("sum(zeta(k + x1), k, 2, 60000)", 1, "operations for each point"),
        ("__import__(1)", 1, "not a function"),
        ("x1.real", 1, "not arithmetic"),
        ("open('f')", 1, "may not contain"),
    ],
)
def test_bad_formulas(text, dimension, words):
    with pytest.raises(qmc.InputError, match=words):
        qmc.integrand(text, dimension)


ATOMS = st.sampled_from(["x", "x1", "x9", "xj", "xk", "j", "k", "s", "0", "2", "1e308", "0.5", "sum", "()"])
SHAPES = [
    "{}+{}",
    "{}^{}",
    "{}<{}<{}",
    "x[{}]",
    "sum({})",
    "max({},{})",
    "mean({},k,{},{})",
    "prod({},{},{},{})",
]
FORMULAS = st.recursive(
    ATOMS,
    lambda parts: st.builds(str.format, st.sampled_from([*SHAPES, "qnorm({})"]), parts, parts, parts, parts),
    max_leaves=20,
)


@settings(max_examples=150)
@given(FORMULAS | st.text("xjs12+-*^()[], ", max_size=12))
def test_any_text_gives_a_function_or_a_message(text):
    f = None
    with contextlib.suppress(qmc.InputError):
        f = qmc.integrand(text, 4)
    assert f is None or f(X).shape == (len(X),)
