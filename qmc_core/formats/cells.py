"""A table of real numbers as a spreadsheet saves or copies it, in any country's style."""

from __future__ import annotations

import csv
import math
import re
from typing import NamedTuple

import numpy as np

from qmc_core.arrays import Floats
from qmc_core.errors import InputError, quote
from qmc_core.formats.listing import counted
from qmc_core.formats.text import line_error, numbered_lines

_NUMBER = re.compile(r"([+-]?(?:[0-9]++[.,]?[0-9]*+|[.,][0-9]++)(?:[eE][+-]?[0-9]++)?)\s?(%?)")
_NUMERIC_START = re.compile(r"""[\s"']*+(?:[+\-.,]*+[0-9]|[+-]?(?:nan|inf|infinity|n/?a|null)\b|#)""", re.I)
_HEADING = re.compile(r"[^\W\d_]|^[-=_*]{3}|^$")
_COMMENT = re.compile(r'(?:^"?|\s)#(?![A-Z/0]++[!?]?(?:[\s,;"]|$))')  # but #N/A and #DIV/0! are cells
_ONE_COMMA = re.compile(r"([+-]?[0-9]++)(?:,([0-9]++))?(?:[eE][+-]?[0-9]++)?\s?%?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_SPELLINGS = str.maketrans({"−": "-", "[": None, "]": None})
_SPACES = " "
_NONE = "\n"  # as a delimiter: each line is one cell


class Sheet(NamedTuple):
    """``values`` is (rows, columns); row i stands on line ``lines[i]``. ``heading`` is the first column's."""

    lines: list[int]
    values: Floats
    heading: str | None


def real_number(cell: str, field: str, line: int) -> float:
    """A finite number with a decimal point or comma, or a percentage."""
    match = _NUMBER.fullmatch(cell.replace("−", "-"))
    if not match:
        raise line_error(field, line, f"{quote(cell)} is not a number" if cell else "a number is missing")
    if not math.isfinite(value := float(match[1].replace(",", "."))):
        raise line_error(field, line, f"{quote(cell)} is too large")
    return value / 100 if match[2] else value


def check_decimal_mark(cells: list[tuple[int, str]], field: str) -> None:
    """Refuse numbers, given with their lines, whose comma could as well group thousands."""
    commas = [(line, cell) for line, cell in cells if "," in cell]
    if not commas:
        return
    line, cell = commas[0]
    if pointed := next((other for _, other in cells if "." in other), None):
        reason = (
            f"{quote(cell)} has a comma, but {quote(pointed)} has a point; use one decimal mark throughout"
        )
        raise line_error(field, line, reason)
    if all(_GROUPED.fullmatch(cell) for _, cell in commas):
        either = f"{cell.replace(',', '.')} or {cell.replace(',', '')}"
        raise line_error(field, line, f"{cell} is ambiguous; write {either}")


def split_sheet(text: str, field: str, *, most: int, fractions: bool = False) -> Sheet:
    """The numbers, at ``most`` so many, under any titles and headers and less a first column of names.

    With ``fractions`` they are known to lie in [0, 1], which settles what a comma means.
    """
    too_many = InputError(field, f"has more than {most:,} cells, which is the limit")
    if text.count("\n") > most:
        raise too_many
    lines = [
        (number, _COMMENT.split(line, 1)[0] if "#" in line else line)
        for number, line in numbered_lines(text.translate(_SPELLINGS))
    ]
    lines = [(number, line) for number, line in lines if line.strip(",;|\"' \t\xa0")]
    delimiter = _delimiter(lines, field, fractions) if lines else _NONE
    rows, count = [], 0
    for number, line in lines:
        rows.append((number, _cells(line, delimiter, field, number)))
        if (count := count + len(rows[-1][1])) > most:
            raise too_many
    if rows and len(rows[-1][1]) > 1 and not any(_is_numeric(cells[0]) for _, cells in rows):
        rows = [(number, cells[1:] or [""]) for number, cells in rows]
    start = next((i for i, (_, cells) in enumerate(rows) if not _is_heading(cells, len(rows[-1][1]))), None)
    if start is None:
        raise InputError(field, "there are no numbers")
    heading, rows = rows[start - 1][1][0].lower() if start else None, rows[start:]
    values = [[real_number(cell, field, number) for cell in cells] for number, cells in rows]
    for number, cells in rows:
        if len(cells) != len(values[0]):
            cut = ", so the file may be cut short" * (number == rows[-1][0] and len(cells) < len(values[0]))
            first = f"line {rows[0][0]} has {len(values[0])}"
            raise line_error(field, number, f"has {counted(len(cells), 'number')}, but {first}{cut}")
    check_decimal_mark([(number, cell) for number, cells in rows for cell in cells], field)
    return Sheet([number for number, _ in rows], np.array(values), heading)


def _is_numeric(cell: str) -> bool:
    """Whether ``cell`` was meant as a number, even if it is none."""
    return bool(_NUMERIC_START.match(cell))


def _is_heading(cells: list[str], width: int) -> bool:
    """A row that starts with words, a ruled line or nothing, unless the rest looks like a row of data."""
    first, *others = cells
    if _is_numeric(first) or not _HEADING.search(first):
        return False
    return len(cells) != width or not all(map(_is_numeric, others)) or all(map(str.isdigit, others))


def _cells(line: str, delimiter: str, field: str, number: int) -> list[str]:
    if delimiter == _SPACES:
        cells = line.split()
    elif delimiter == _NONE or '"' not in line:
        cells = line.split(delimiter)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise line_error(field, number, "a cell is too long") from None
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _delimiter(lines: list[tuple[int, str]], field: str, fractions: bool) -> str:
    """What separates cells, judged from the lines that hold numbers."""
    numeric = [(number, line.strip()) for number, line in lines if _is_numeric(line)] or lines[-1:]
    sample = re.sub(r'"[^"\n]*+"', "q", "\n".join(line for _, line in numeric[-50:]))
    for delimiter in "\t;|":
        if delimiter in sample:
            return delimiter
    if "," not in sample or re.search(r"[0-9][^\S\n]++[+\-.0-9]", sample):
        return _SPACES if re.search(r"\S[^\S\n]++[^%]", sample) else _NONE
    return _NONE if _commas_are_decimal(numeric, field, fractions) else ","


def _commas_are_decimal(lines: list[tuple[int, str]], field: str, fractions: bool) -> bool:
    """Whether lines like ``0,25`` are one column, not two."""
    if any("." in line for _, line in lines):
        return False
    number, first = lines[0]
    remedy = "use decimal points, or separate the numbers with semicolons"
    matches = [_ONE_COMMA.fullmatch(line.rstrip(",")) for _, line in lines]
    if not all(matches):
        cells = first.replace(" ", "").split(",")
        in_pairs = len(cells) > 2 and len(cells) % 2 == 0 and set(cells[::2]) <= {"0", "1"}
        spaced_unevenly = ", " in first and re.search(r"[0-9],[0-9]", first)
        if spaced_unevenly or (in_pairs and not set(cells) <= {"0", "1"}):
            raise line_error(field, number, f"{quote(first)} is ambiguous; {remedy}")
        return sum(map(bool, matches)) > len(lines) / 2
    wholes, parts = zip(*(match.groups() for match in matches if match), strict=True)
    if fractions:
        return None in parts or not set(parts) <= {"0", "1"}
    counting = [[str(start + i) for i in range(len(lines))] for start in (0, 1)]
    if None not in parts and (wholes != ("0",) if len(lines) == 1 else list(wholes) in counting):
        raise line_error(field, number, f"{quote(first)} could be one number or two; {remedy}")
    return True
