"""Weights as text, in the syntax of LatNet Builder's ``-w``. A formula may stand wherever a default does."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from qmc_core.errors import InputError, choice, quote
from qmc_core.weights.kinds import (
    OrderDependentWeights,
    PODWeights,
    ProductWeights,
    ProjectionDependentWeights,
    SPODWeights,
    Weights,
    WeightSum,
)
from qmc_core.weights.values import FIELD, Values

USAGE = {
    "product": "product:DEFAULT[:w1,w2,…]",
    "order-dependent": "order-dependent:DEFAULT[:w1,w2,…]",
    "POD": "POD:DEFAULT:ORDERS:DEFAULT:COORDINATES",
    "SPOD": "SPOD:ALPHA:DEFAULT:ORDERS:DEFAULT:COORDINATES",
    "projection-dependent": "projection-dependent:1,2:0.7:2,3,4:0.3",
    "file": "file:PATH",
}
_TERM_START = re.compile(r"(?<!\s)\s+(?=[A-Za-z-]+:)")


def _values(parts: list[str], *variables: str) -> Values:
    """From DEFAULT and, if it is there, the list."""
    listed = parts[1].split(",") if parts[1:] and parts[1].strip() else []
    return Values.of(listed, parts[0], *variables)


def _projections(parts: list[str]) -> Weights:
    names = [name.strip() for name in parts[::2]]
    if len(set(names)) < len(names):
        raise InputError(FIELD, "a projection is listed twice; give each one weight")
    entries: dict[str, Any] = dict(zip(names, parts[1::2], strict=True))
    default = entries.pop("default", 0)
    orders: dict[Any, Any] = {name[5:]: entries.pop(name) for name in names if name.startswith("order")}
    return ProjectionDependentWeights(entries, orders=orders, default=default)


def parse_term(text: str, read_file: Callable[[str], Weights] | None = None) -> Weights:
    """One term. ``read_file`` reads the path of ``file:PATH``; without it, such a term is refused."""
    name, *parts = text.strip().split(":")
    kind = choice(FIELD, name, USAGE)
    match kind, len(parts):
        case "product", 1 | 2:
            return ProductWeights(_values(parts, "j"))
        case "order-dependent", 1 | 2:
            return OrderDependentWeights(_values(parts, "l"))
        case "POD", 3 | 4:
            return PODWeights(_values(parts[:2], "l"), _values(parts[2:], "j"))
        case "SPOD", 4 | 5:
            alpha: Any = parts[0]
            return SPODWeights(_values(parts[1:3], "l"), _values(parts[3:], "j", "nu"), alpha)
        case "projection-dependent", count if count and count % 2 == 0:
            return _projections(parts)
        case "file", count if count:
            if read_file is None:
                raise InputError(FIELD, "file: cannot be used here; upload the file or paste its contents")
            return read_file(":".join(parts).strip('"'))
    raise InputError(FIELD, f"{quote(text)} does not have the form {USAGE[kind]}")


def parse_weights(text: str, read_file: Callable[[str], Weights] | None = None) -> Weights:
    """The sum of the terms of ``text``, which spaces separate."""
    terms = [parse_term(term, read_file) for term in _TERM_START.split(text.strip())]
    return terms[0] if len(terms) == 1 else WeightSum(*terms)


def as_weights(weights: Any) -> Weights:
    """Weights from what a user may pass: weights, their text, or the values of product weights."""
    if isinstance(weights, Weights):
        return weights
    if isinstance(weights, str) and ":" in weights:
        return parse_weights(weights)
    return ProjectionDependentWeights(weights) if isinstance(weights, dict) else ProductWeights(weights)
