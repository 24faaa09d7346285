"""Cells that were copied from a spreadsheet, as the rows of a table or a matrix."""

import csv
import io

from markov_cea.errors import InputError
from markov_cea.fileio.tables.delimited import Grid
from markov_cea.fileio.tables.numbers import parse_number
from markov_cea.fileio.tables.reader import Sheet
from markov_cea.spec.distribution_text import is_number
from markov_cea.spec.matrix_file import TOTAL, read_matrix
from markov_cea.spec.schema import Matrix
from markov_cea.web.serialize import Data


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
    """Read the cells as a matrix's file is read, if the names down the side are also along the top."""
    if len(rows) < 2:
        return None
    corner, *headings = rows[0] if len(rows[0]) >= len(rows[1]) else ["", *rows[0]]
    labels = {row[0].casefold() for row in rows[1:] if not TOTAL.fullmatch(row[0])}
    if not labels or not labels <= {heading.casefold() for heading in headings}:
        return None
    # A symmetric matrix of bare values looks the same. So "#" names no state, nor do numbers beside a filled corner.
    if len(headings) < 2 or "#" in rows[0] or (corner and any(map(parse_number, headings))):
        return None
    grid = Grid("the pasted cells", [[corner, *headings], *rows[1:]], range(1, len(rows) + 1), "\t")
    matrix, _ = read_matrix(Matrix.model_validate({}), Sheet(grid, {}))
    return {"states": matrix.states, "rows": matrix.rows}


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
        values[cell] = number.by_mark[next(iter(marks), None) or "."]
    return [[values.get(cell, cell or None) for cell in row] for row in rows]
