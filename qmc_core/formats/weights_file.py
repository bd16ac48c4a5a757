"""Weights from LatNet Builder's weights file, and from a column of a spreadsheet."""

from __future__ import annotations

import re

from qmc_core.errors import InputError, quote
from qmc_core.formats.cells import check_decimal_mark, counts, real_number, split_sheet
from qmc_core.formats.text import PathLike, as_path, decode, line_error, naming, numbered_lines, read_text
from qmc_core.weights.kinds import MAX_DIMENSION, ProjectionDependentWeights, Weights, WeightSum
from qmc_core.weights.syntax import USAGE, parse_weights

_FIELD = "weights"
_MAX_ENTRIES = 2**18
_MAX_TERMS = 1000
_FORMS = "'1,2,3: 0.7', 'order 2: 1.0' or 'default: 1e-3'"
_KEY = re.compile(r"default|order\s*+([0-9]{1,9})|[{(\[]?\s*+([0-9][0-9,;\s]*+)[})\]]?", re.IGNORECASE)
_NEAR_ENTRY = re.compile(r"(?:[^\W\d_]++[\s0-9]*+[:=]|default\b|order\b)[-+.,:=0-9e\s]*+", re.IGNORECASE)
_DATE = re.compile(r"[0-9][-.:][0-9]++[-.:][0-9]")
_TERM = re.compile(rf"(?:{'|'.join(USAGE)}):", re.IGNORECASE)
_PADDING = "\"',; \t\xa0"  # what a spreadsheet puts around a line

Key = tuple[int, ...] | int | None
"""A projection, an order, or None for the default."""


def read_weights(path: PathLike) -> Weights:
    """The weights in a file of lines like ``1,2,3: 0.7``, ``order 2: 1.0`` and ``default: 1e-3``.

    The most specific line wins, and ``#`` starts a comment. The file may instead hold terms of ``-w``.
    """
    return parse_weights_file(read_text(path, _FIELD), name=as_path(path, _FIELD).name)


def parse_weights_file(data: str | bytes, *, name: str = "") -> Weights:
    """``read_weights`` for the contents of a file, whose ``name`` goes into messages."""
    with naming(name):
        lines: list[tuple[int, str]] = []
        for number, line in numbered_lines(decode(data, _FIELD)):
            if number > _MAX_ENTRIES:
                raise InputError(_FIELD, f"has more than {_MAX_ENTRIES:,} lines, which is the limit")
            if (entry := line.split("#")[0].strip().strip(_PADDING)) and (lines or not _is_title(entry)):
                lines.append((number, entry))
        if not lines:
            raise InputError(_FIELD, f"there are no weights; write lines like {_FORMS}")
        return _terms(lines) if _TERM.match(lines[0][1]) else _entries(lines)


def _is_title(line: str) -> bool:
    """Words are a title, unless they could be a misspelt entry: one keyword, then numbers."""
    is_entry = _TERM.match(line) or _KEY.fullmatch(line.split(":")[0].strip())
    misspelt = _NEAR_ENTRY.fullmatch(line) and line[-1].isdigit() and not _DATE.search(line)
    return line[0].isalpha() and not is_entry and not misspelt


def _terms(lines: list[tuple[int, str]]) -> Weights:
    if sum(len(_TERM.findall(line)) for _, line in lines) > _MAX_TERMS:
        raise InputError(_FIELD, f"has more than {_MAX_TERMS} terms, which is the limit")
    terms = []
    for number, line in lines:
        try:
            terms.append(parse_weights(line))
        except InputError as error:
            raise line_error(_FIELD, number, error.reason) from None
    return terms[0] if len(terms) == 1 else WeightSum(*terms)


def _entries(lines: list[tuple[int, str]]) -> Weights:
    found: dict[Key, tuple[int, float]] = {}
    cells = []
    for number, line in lines:
        left, colon, right = (part.strip().strip('"') for part in line.partition(":"))
        if not colon or not (match := _KEY.fullmatch(left)):
            raise line_error(_FIELD, number, f"{quote(line)} is not like {_FORMS}")
        key, value = _key(match, number), _weight(real_number(right, _FIELD, number), number)
        earlier, other = found.setdefault(key, (number, value))
        if other != value:
            raise line_error(_FIELD, number, f"{quote(left)} has another weight on line {earlier}; keep one")
        cells.append((number, right))
    check_decimal_mark(cells, _FIELD)
    return ProjectionDependentWeights(
        {key: value for key, (_, value) in found.items() if isinstance(key, tuple)},
        orders={key: value for key, (_, value) in found.items() if isinstance(key, int)},
        default=found.get(None, (0, 0.0))[1],
    )


def _key(match: re.Match[str], line: int) -> Key:
    words = re.findall("[0-9]+", match[0])
    numbers = sorted({int(word[:12]) for word in words})
    if not all(1 <= number <= MAX_DIMENSION for number in numbers) or any(len(word) > 12 for word in words):
        raise line_error(_FIELD, line, f"in {quote(match[0])}, count from 1, up to {MAX_DIMENSION:,}")
    if len(numbers) < len(words):
        raise line_error(_FIELD, line, f"the projection {quote(match[0])} lists a coordinate twice")
    return tuple(numbers) if match[2] else numbers[0] if numbers else None


def _weight(value: float, line: int) -> float:
    if value < 0:
        raise line_error(_FIELD, line, f"the weight {value:g} is negative; weights are 0 or more")
    return value


def parse_column(text: str | bytes) -> list[float]:
    """The weights in a pasted column or row. A header, and a column of indices or names, are dropped."""
    lines, values, numbered = split_sheet(decode(text, _FIELD), _FIELD, most=_MAX_ENTRIES)
    if len(values) == 1 and not numbered:
        return [_weight(value, lines[0]) for value in values[0].tolist()]
    columns = list(values.T)
    if len(columns) > 1 or numbered:
        columns = columns[1:] if counts(columns[0]) else columns[:-1] if counts(columns[-1]) else columns
    if len(columns) != 1:
        found = f"{len(columns)} columns that do not count the rows" if columns else "indices, but no weights"
        raise line_error(_FIELD, lines[0], f"has {found}; paste the column of weights alone")
    return [_weight(value, line) for line, value in zip(lines, columns[0].tolist(), strict=True)]
