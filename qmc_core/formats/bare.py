"""Files without a header: a lattice's vector, and the Magic Point Shop's ``.col`` matrices."""

from __future__ import annotations

from qmc_core.errors import InputError, quote
from qmc_core.formats.layouts import MAX_DIGITS, matrices, net_of
from qmc_core.formats.listing import Cursor, Listing
from qmc_core.rules.lattice import Lattice
from qmc_core.rules.net import DigitalNet


def vector(listing: Listing, n: int | None) -> Lattice:
    """Components one to a line, perhaps after their index, or all on one line."""
    cursor, rows = Cursor(listing), listing.rows
    width, first = len(rows[0].numbers), rows[0].numbers[0]
    indexed = width == 2 and len(rows) > 1
    components = []
    for j, numbers in enumerate(cursor.rows(len(rows), "component")):
        cursor.check_length(numbers, width, "like the first, this line")
        if indexed and (first > 1 or numbers[0] != first + j):
            raise cursor.error(f"the index should be {min(first, 1) + j}, not {quote(numbers[0])}")
        if max(numbers) >> 64:
            raise cursor.error(f"{quote(max(numbers))} is too large for a component")
        components += numbers[indexed:]
    if n is None:
        raise InputError(
            "n",
            "this looks like a bare generating vector, which does not say how many points it is for; give n "
            "(or, if the file starts with the dimension and n, make '# lattice' its first line)",
        )
    return Lattice(n, components)


def col(listing: Listing, named: bool) -> DigitalNet:
    """One matrix per line, with the first row least significant. ``named`` files end in ``.col``."""
    rows = listing.rows
    columns = matrices(Cursor(listing), len(rows), len(rows[0].numbers), MAX_DIGITS)
    for row in rows:
        if not named and not any(column % 2 for column in row.numbers):
            raise row.error(
                "without a header this is read as a .col file, first row least significant, but then this "
                "matrix starts with a row of zeros; add a dnet header, or name the file .col"
            )
    digits = max(1, max(map(max, columns)).bit_length())
    return net_of([[int(f"{column:0{digits}b}"[::-1], 2) for column in matrix] for matrix in columns], digits)
