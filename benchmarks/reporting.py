"""What the scripts that reproduce published experiments share."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Sequence


def experiment_parser(description: str | None, replications: int | None = None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    if replications:
        parser.add_argument("--replications", type=int, default=replications, help="default: %(default)s")
        parser.add_argument("--seed", type=int, default=1, help="default: %(default)s")
    return parser


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, each row as soon as it is known."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
