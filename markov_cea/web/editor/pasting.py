"""Cells that were copied from a spreadsheet, as the rows of a table or a matrix."""

import csv
import io

from markov_cea.errors import InputError
from markov_cea.fileio.tables.numbers import parse_number
from markov_cea.spec.distribution_text import is_number
from markov_cea.web.serialize import Data


def pasted(text: str) -> Data:
    """Return the "rows", without any headings. If the first row and column name the same things, those are "states"."""
    try:
        lines = list(csv.reader(io.StringIO(text.lstrip("\ufeff"), newline=None), delimiter="\t"))
    except csv.Error as error:
        raise InputError(f"this cannot be pasted: {error}") from None
    rows = [[cell.strip() for cell in line] for line in lines if "".join(line).strip()]
    states, labels = rows[0][1:] if rows else [], [row[0] for row in rows[1:]]
    if labels and sorted(labels) == sorted(states[: len(labels)]) and not any(map(parse_number, states)):
        rows = [rows[1 + labels.index(state)][1:] for state in states[: len(labels)]]
        return {"states": states, "rows": _values(rows)}
    has_headings = len(rows) > 1 and not any(map(parse_number, rows[0])) and "#" not in rows[0]
    return {"rows": _values(rows), "has_headings": has_headings}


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
