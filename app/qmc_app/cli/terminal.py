"""What subcommands share: the options that say where work runs, and messages on standard error."""

from __future__ import annotations

import argparse
import contextlib
import sys
from collections.abc import Iterator

from qmc_core.jit import watch_compilation
from qmc_core.parallel import Workers, connect


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--threads", metavar="N", help="local threads (default: every core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


@contextlib.contextmanager
def workers(arguments: argparse.Namespace) -> Iterator[Workers]:
    """The workers that ``--threads`` and ``--scheduler`` ask for."""
    with connect(arguments.scheduler) if arguments.scheduler else contextlib.nullcontext() as client:
        yield Workers(arguments.threads, client)


def note(message: str) -> None:
    print(f"qmc: {message}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def announce_compilation() -> Iterator[None]:
    """Say so, once, if a kernel has to be compiled."""
    pending = ["compiling for this machine; later runs start at once"]

    def notify(_: bool) -> None:
        if pending:
            note(pending.pop())

    with watch_compilation(notify):
        yield
