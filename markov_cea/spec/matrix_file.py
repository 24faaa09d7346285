"""Reads a transition matrix from a table, as it is pasted from a paper or a pivot table."""

import math
import re
from dataclasses import replace

from markov_cea.errors import Finding, InputError, Place, unknown, warn
from markov_cea.fileio.jsonc import KeyPath
from markov_cea.fileio.tables.reader import Sheet
from markov_cea.spec.distribution_text import is_number
from markov_cea.spec.matrices import MAX_STATES, Cell
from markov_cea.spec.schema import Matrix

TOTAL = re.compile(r"(?:grand |row |column )?(?:totals?|sum)", re.IGNORECASE)
_NOTES = re.compile(r"(?:remark|note|comment|source|reference)s?", re.IGNORECASE)
# A state might have one of these names, so such a column is a total only if its numbers say so.
_PERHAPS_A_TOTAL = ("all", "n", "check")
EMPTY = ("", "-", "–", "—", "−", ".", "na", "n/a")


def read_matrix(matrix: Matrix, sheet: Sheet) -> tuple[Matrix, dict[KeyPath, Place]]:
    """Fill in `states` and `rows` from the table. Also return the place of each cell, by its path in the matrix."""
    if re.fullmatch(r"to\W*[\\/]\W*from\W*", sheet.headings[0], re.IGNORECASE):
        raise InputError("each row must hold the moves from a state, not to it; transpose the table", sheet.file)
    labels, heading_of = _states(sheet)
    # Those without a row come last, as they do in a model file.
    states = [*labels, *(state for state in heading_of if state not in labels)]
    columns = [_column(sheet, heading_of[state]) for state in states]
    rows = [[column[row] for column in columns] for row in range(len(labels))]
    places: dict[KeyPath, Place] = {("states",): sheet.file}
    for row, label in enumerate(labels):
        places["rows", row] = replace(sheet.place(heading_of[label], row), path=label)
        places |= {("rows", row, at): sheet.place(heading_of[state], row) for at, state in enumerate(states)}
    return matrix.model_copy(update={"states": states, "rows": rows}), places


def _states(sheet: Sheet) -> tuple[list[str], dict[str, str]]:
    """Return the states that have a row, and each state's heading."""
    labels, headings = sheet.row_and_column_labels()
    if len(headings) > MAX_STATES + 1:
        raise InputError(f"a matrix can have at most {MAX_STATES:,} states", sheet.file)
    headings = [each for each in headings if each in labels or not _NOTES.fullmatch(each)]
    labels, headings = _without_totals(sheet, labels, headings)
    by_case = {label.casefold(): label for label in labels}
    heading_of = {each if each in labels else by_case.get(each.casefold(), each): each for each in headings}
    for row, label in enumerate(labels):
        if label not in heading_of or label in labels[:row]:
            layout = "the headings and the first column must name the same states"
            problem = (
                f'"{label}" has two rows' if label in heading_of else f"{layout}: {unknown('state', label, headings)}"
            )
            raise InputError(problem, replace(sheet.place(headings[0], row), path=None) if headings else sheet.file)
    return labels, heading_of


def _column(sheet: Sheet, heading: str) -> list[Cell]:
    return [None if str(cell).casefold() in EMPTY else cell for cell in sheet.entries(heading, is_number)]


def _without_totals(sheet: Sheet, labels: list[str], headings: list[str]) -> tuple[list[str], list[str]]:
    totals = {name for name in (labels[-1], *headings[-1:]) if TOTAL.fullmatch(name)}
    if headings and headings[-1].casefold() in _PERHAPS_A_TOTAL:
        columns = [[cell if isinstance(cell, float) else 0 for cell in _column(sheet, each)] for each in headings]
        if all(math.isclose(sum(others), last) for *others, last in zip(*columns, strict=True)):
            totals.add(headings[-1])
    for total in sorted(totals):
        warn(Finding(f'"{total}" is not a state, and is skipped', sheet.file, "warning"))
    return [each for each in labels if each not in totals], [each for each in headings if each not in totals]
