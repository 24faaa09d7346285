"""Cells that were copied from a spreadsheet, as the rows of a table or a matrix."""

import csv
import io

from markov_cea.errors import InputError
from markov_cea.fileio.tables.numbers import parse_number
from markov_cea.spec.distribution_text import is_number
from markov_cea.spec.matrix_file import refuse_transposed
from markov_cea.web.serialize import Data

_SUMS, _DASHES = ("total", "sum"), ("-", "–", "—")


def read_cells(text: str) -> Data:
    """Return the "rows", and whether the first "has_headings". For a labelled matrix, return its "states" too."""
    try:
        lines = list(csv.reader(io.StringIO(text.lstrip("\ufeff"), newline=None), delimiter="\t"))
    except csv.Error as error:
        raise InputError(f"this cannot be pasted: {error}") from None
    rows = [[cell.strip() for cell in line] for line in lines if "".join(line).strip()]
    if matrix := _labelled_matrix(rows):
        return matrix
    has_headings = len(rows) > 1 and not any(map(parse_number, rows[0])) and "#" not in rows[0]
    return {"rows": _values(rows), "has_headings": has_headings}


def _labelled_matrix(rows: list[list[str]]) -> Data | None:
    """Read a matrix with its states along the top and down the side. Those that have no row come last."""
    if len(rows) < 2:
        return None
    corner, *headings = rows[0] if len(rows[0]) >= len(rows[1]) else ["", *rows[0]]
    refuse_transposed(corner)
    by_label = {
        row[0]: dict(zip(headings, row[1:], strict=False)) for row in rows[1:] if row[0].casefold() not in _SUMS
    }
    headings = [each for each in headings if each.casefold() not in _SUMS]
    # Numbers name states only under an empty corner.
    if not by_label or not by_label.keys() <= {*headings} or (corner and any(map(parse_number, headings))):
        return None
    labels = [row[0] for row in rows[1:] if row[0] in by_label]
    if len(set(headings)) < len(headings) or len(by_label) < len(labels):
        raise InputError("a state is listed twice in these cells")
    states = sorted(headings, key=lambda state: state not in by_label)
    cells = [[by_label[source].get(target, "") for target in states] for source in states[: len(by_label)]]
    return {"states": states, "rows": _values([["" if cell in _DASHES else cell for cell in row] for row in cells])}


def _values(rows: list[list[str]]) -> list[list[float | str | None]]:
    """Read the numbers, all with one decimal mark. Any other cell stays as text, and an empty one is None."""
    numbers = {cell: number for row in rows for cell in row if is_number(cell) and (number := parse_number(cell))}
    marks = {number.proven_mark for number in numbers.values()} - {None}
    if len(marks) > 1:
        raise InputError("these cells mix decimal points and decimal commas")
    values = {}
    for cell, number in numbers.items():
        if number.ambiguous and not marks and "," in cell:
            raise InputError(f'"{cell}" could be read in two ways; copy the numbers without thousands separators')
        value = number.by_mark[next(iter(marks)) or "."] if marks else number.by_mark["."]
        values[cell] = int(value) if value.is_integer() and abs(value) < 1e15 else value
    return [[values.get(cell, cell or None) for cell in row] for row in rows]
