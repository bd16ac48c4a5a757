"""How kernels are compiled: without the GIL, cached on disk, and only when first called.

Kernels are serial. Numba's ``parallel=True`` aborts when two threads enter it, so parallel work goes
through ``qmc_core.parallel`` instead.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys
from numba.extending import overload

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def _source_files(function: FunctionType, seen: set[FunctionType]) -> set[str]:
    """The files of ``function`` and of every function of this package that it reaches."""
    seen.add(function)
    files = {function.__code__.co_filename}
    named = [function.__globals__.get(name) for name in function.__code__.co_names]
    for callee in [*named, *getattr(function, "cases", {}).values()]:
        callee = getattr(callee, "__wrapped__", callee)
        if isinstance(callee, FunctionType) and callee.__module__.startswith("qmc_") and callee not in seen:
            files |= _source_files(callee, seen)
    return files


class _Cache(caching.FunctionCache):
    """Numba's cache, which alone would miss a change to a callee in another file."""

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        stats = [os.stat(name) for name in sorted(_source_files(self._py_func, set()))]
        return (*super()._index_key(sig, codegen), tuple((s.st_mtime, s.st_size) for s in stats))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import its whole compiler, half of a short run. Machine code needs only the runtime."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


def _compile(function: F, fastmath: bool | set[str] = False, counted: bool = True) -> F:
    dispatcher = numba.njit(fastmath=fastmath, _nrt=counted, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # no folder is writable: compile in every process
        dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile ``function`` with strict floating-point semantics."""
    return _compile(function)


def lean_kernel(function: F) -> F:
    """Like ``kernel``, for a function that makes no array: its slices then cost no atomic reference counts."""
    return _compile(function, counted=False)


def reordering_kernel(function: F) -> F:
    """Compile ``function`` with leave to reorder sums, so that they vectorize. Not for compensated sums."""
    return _compile(function, {"reassoc", "contract"})


def by_type(cases: dict[Any, Callable[..., Any]]) -> Callable[..., Any]:
    """A function for use in kernels that picks one of ``cases`` by the type of its first argument.

    A key is a named tuple class, or ``float`` or ``complex`` for a scalar or an array of them. The choice is
    made when compiling, so only the case in use is compiled. As in ``lean_kernel``, cases make no array.
    """

    def generic(*args: Any) -> Any:
        raise TypeError("this function exists only inside kernels")

    def pick(*args: Any) -> Callable[..., Any]:
        first = getattr(args[0], "dtype", args[0])
        key = getattr(args[0], "instance_class", complex if first == numba.complex128 else float)
        return cases[key]

    generic.cases = cases  # type: ignore[attr-defined]
    overload(generic, strict=False, jit_options={"fastmath": False, "_nrt": False, **_OPTIONS})(pick)
    return generic


class _Listener(event.Listener):
    """Numba's events nest, one for each callee; only the outermost are passed on."""

    def __init__(self, changed: Callable[[bool], None]) -> None:
        self._changed = changed
        self._depth = 0

    def on_start(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._changed(True)

    def on_end(self, _: Any) -> None:
        self._depth = max(self._depth - 1, 0)
        if self._depth == 0:
            self._changed(False)


@contextlib.contextmanager
def watch_compilation(notify: Callable[[bool], None]) -> Iterator[None]:
    """Call ``notify(True)`` when any thread starts to compile and ``notify(False)`` when it is done."""
    with event.install_listener("numba:compile", _Listener(notify)):
        yield
