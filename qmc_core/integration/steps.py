"""Long computations are generators of steps. The page shows each one; a plain function keeps the last."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Step(Generic[T]):
    """``fraction`` of the work is done. ``value`` is the result so far, if any; the last has it whole."""

    fraction: float
    stage: str
    value: T | None = None


def finish(steps: Iterable[Step[T]]) -> T:
    """Run ``steps`` to the end and give their result."""
    (last,) = deque(steps, maxlen=1)
    assert last.value is not None
    return last.value


def within(steps: Iterable[Step[T]], start: float, stop: float, stage: str = "") -> Generator[Step, None, T]:
    """Run ``steps`` as the part from ``start`` to ``stop`` of a longer computation, for their result."""
    for step in steps:
        yield Step(start + (stop - start) * step.fraction, stage or step.stage)
    return finish([step])
