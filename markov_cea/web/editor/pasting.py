"""Cells that were copied from a spreadsheet, as the rows of a table or a matrix."""

import csv
import io
from itertools import pairwise

from markov_cea.errors import InputError
from markov_cea.fileio.tables.delimited import Grid
from markov_cea.fileio.tables.header import ignored_unit
from markov_cea.fileio.tables.numbers import parse_number
from markov_cea.fileio.tables.reader import Sheet
from markov_cea.fileio.tables.units import is_scale, stated_scale
from markov_cea.spec.distribution_text import is_number
from markov_cea.spec.matrix_file import EMPTY, TOTAL, read_matrix
from markov_cea.spec.schema import Matrix
from markov_cea.web.serialize import Data

MOST_TITLE_ROWS = 4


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
    if has_headings:
        _refuse_scaled_columns(rows[0], rows[1:])
    return {"rows": _values(rows), "has_headings": has_headings}


def _labelled_matrix(rows: list[list[str]]) -> Data | None:
    """Read the cells as a matrix's file is read, if a row near the top has the states as its headings."""
    for top, (row, below) in enumerate(pairwise(rows[: MOST_TITLE_ROWS + 2])):
        # R leaves out the corner.
        header = row if len(row) >= len(below) else ["", *row]
        if _repeats_the_labels(header, rows[top + 1 :]) and not _holds_values(header, is_first=top == 0):
            grid = Grid("the pasted cells", [*rows[:top], header, *rows[top + 1 :]], range(1, len(rows) + 1), "\t")
            matrix, _ = read_matrix(Matrix.model_validate({}), Sheet(grid, {}))
            return {"states": matrix.states, "rows": matrix.rows}
    return None


def _repeats_the_labels(header: list[str], rows: list[list[str]]) -> bool:
    """Say whether most of the names down the side are also along the top."""
    headings = {heading.casefold() for heading in header[1:] if heading}
    labels = [row[0].casefold() for row in rows if not TOTAL.fullmatch(row[0])]
    return len(headings) > 1 and 2 * sum(label in headings for label in labels) > len(labels)


def _holds_values(row: list[str], *, is_first: bool) -> bool:
    """Tell a row of a symmetric matrix from a header. Whole numbers are states in a first row with an empty corner."""
    numbers = list(filter(parse_number, row[1:]))
    are_states = is_first and not row[0] and all(map(str.isdecimal, numbers))
    return "#" in row or (bool(numbers) and not are_states)


def _refuse_scaled_columns(headings: list[str], rows: list[list[str]]) -> None:
    """Raise if the numbers would lose their scale with their heading. The first column is only looked up."""
    for column, heading in enumerate(headings[1:], 1):
        is_scaled = stated_scale(heading) or is_scale(heading if "%" in heading else ignored_unit(heading, ()))
        if is_scaled and not all("%" in cell for row in rows for cell in row[column : column + 1]):
            advice = "write them out, or copy them without the headings to take them as they stand"
            raise InputError(f'the heading "{heading}" scales the numbers; {advice}')


def _values(rows: list[list[str]]) -> list[list[float | str | None]]:
    """Read the numbers, all with one decimal mark. Any other cell stays as text, and an empty one is None."""
    numbers = {cell: number for row in rows for cell in row if is_number(cell) and (number := parse_number(cell))}
    marks = {number.proven_mark for number in numbers.values()} - {None}
    if len(marks) > 1:
        raise InputError("these cells mix decimal points and decimal commas")
    values = {}
    for cell, number in numbers.items():
        if number.ambiguous and not marks:
            advice = "copy the numbers without thousands separators, or with four decimals"
            raise InputError(f'"{cell}" could be read in two ways; {advice}')
        values[cell] = number.by_mark[next(iter(marks), None) or "."]
    return [[values.get(cell, None if cell.casefold() in EMPTY else cell) for cell in row] for row in rows]
