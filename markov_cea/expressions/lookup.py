"""Look-up tables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from markov_cea.expressions.ops import ROUNDING, Floats


@dataclass(frozen=True, eq=False)
class Lookup:
    """A table of `values[row, column]` by a rising `index`. If `open_ended`, its last row covers all above it."""

    name: str
    index: Floats
    values: Floats
    method: Literal["step", "linear", "exact"]
    outside: Literal["error", "nearest"]
    open_ended: bool = False

    def read(self, x: Floats, column: Floats | None = None) -> Floats:
        """Return the values at `x`, with NaN where the table has none. Columns count from 1."""
        if column is None:
            return self._read(x, self.values[:, 0])
        result = np.full(np.broadcast_shapes(x.shape, column.shape), np.nan)
        for number, values in enumerate(self.values.T, 1):
            if (column == number).any():
                result = np.where(column == number, self._read(x, values), result)
        return result

    def _read(self, x: Floats, column: Floats) -> Floats:
        if self.outside == "nearest":
            x = x.clip(self.index[0], self.index[-1])
        elif self.open_ended:
            x = np.minimum(x, self.index[-1])
        is_covered = (x + ROUNDING >= self.index[0]) & (x <= self.index[-1] + ROUNDING)
        in_row = self._rows_at(x + ROUNDING)
        values = in_row(column)
        if self.method != "step":
            past = x - in_row(self.index)
            slopes = np.append(np.diff(column) / np.diff(self.index), 0) if self.method == "linear" else None
            values = np.where(past <= ROUNDING, values, np.nan if slopes is None else in_row(slopes) * past + values)
        return np.where(is_covered, values, np.nan)

    def _rows_at(self, x: Any) -> Callable[[Floats], Floats]:
        """Return what reads a column in the last row whose index is at most `x`, which may be a recorded array."""
        if not isinstance(x, np.ndarray):
            return partial(x.looked_up, self.index)
        rows = np.searchsorted(self.index, x, side="right") - 1
        return lambda column: column[rows]

    def explain_fault(self, x: float, column: float = 1) -> str:
        if column not in range(1, self.values.shape[1] + 1):
            return f'table "{self.name}" has columns 1 to {self.values.shape[1]}, and not {column:.12g}'
        first, last = self.index[0], self.index[-1]
        if first <= x <= last:
            return f'table "{self.name}" has no row for {x:.12g}, and its lookup is "exact"'
        outside = f'{x:.12g} is outside table "{self.name}", which runs from {first:.12g} to {last:.12g}'
        # An exact table's rows need not be alike, so its end rows are no stand-in.
        return outside if self.method == "exact" else f'{outside} ("outside": "nearest" would use its end rows)'
