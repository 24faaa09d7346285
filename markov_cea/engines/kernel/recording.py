"""A list of instructions, each of which reads rows and writes new ones. A row holds one number for each draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from markov_cea.engines.kernel.code import WORD, Code, Value
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import Ints

# Draws go through the instructions this many at a time, so that their rows stay in the processor's cache.
LANES = 16
ROW = LANES * WORD
# Each thread's rows then take 128 MB at the most.
MAX_ROWS = 1_000_000


class UnrecordableError(Exception):
    """A calculation cannot be recorded, and must be left to NumPy."""


class Call(NamedTuple):
    """The arguments of an instruction's routine.

    `rows` is the address of all the rows, and the first of those is 1 in each lane for which the assumptions hold.
    `operands` is that of a list of offsets from `rows`, and `result` that of the first of the `count` rows to write.
    `outside` is that of a list of the addresses of the inputs and outputs, and `draw` is the first lane's position.
    """

    rows: Value
    operands: Value
    result: Value
    count: Value
    tables: Value
    outside: Value
    draw: Value

    def table(self, position: int) -> Value:
        """Return the address of one of the instruction's own tables."""
        return self.tables + self.tables[position]

    def operand(self, position: Value | int) -> Value:
        return self.rows + self.operands[position]


@dataclass(frozen=True)
class RowRoutine:
    """The routine of an instruction."""

    @property
    def arity(self) -> int:
        return len(Call._fields)

    def write(self, code: Code) -> None:
        self.body(code, Call(*code.args))

    def body(self, code: Code, call: Call) -> None:
        raise NotImplementedError


class Instruction(NamedTuple):
    """A call of a routine. One that has no `results` is there for its effect, and `count` is then its own to define."""

    routine: RowRoutine
    operands: Ints
    results: range
    count: int
    tables: Sequence[Ints]


@dataclass(frozen=True)
class _Read(RowRoutine):
    def body(self, code: Code, call: Call) -> None:
        addresses = call.outside + WORD * call.table(0)[0]
        with code.loop(0, call.count) as row:
            (call.result + ROW * row.index).write((addresses[row.index] + WORD * call.draw).vector(LANES))


@dataclass(frozen=True)
class _Write(RowRoutine):
    def body(self, code: Code, call: Call) -> None:
        addresses = call.outside + WORD * call.table(0)[0]
        with code.loop(0, call.count) as row:
            (addresses[row.index] + WORD * call.draw).write(call.operand(row.index).vector(LANES))


class Recording:
    """Collects instructions. Rows are known by their numbers, in arrays whose last axis has length 1."""

    def __init__(self) -> None:
        self.instructions: list[Instruction] = []
        self.constants: dict[bytes, range] = {}
        self.row_count = 1
        self._outside = 0

    def add(self, routine: RowRoutine, operands: Ints, count: int, tables: Sequence[Ints] = ()) -> Ints:
        """Add an instruction, and return the rows that it writes."""
        results = self._new_rows(count)
        if count:
            self.instructions.append(Instruction(routine, operands.flatten(), results, count, tables))
        return np.arange(results.start, results.stop).reshape(-1, 1)

    def add_effect(self, routine: RowRoutine, operands: Ints, count: int, tables: Sequence[Ints] = ()) -> None:
        self.instructions.append(Instruction(routine, operands.flatten(), range(0), count, tables))

    def constant(self, values: Floats) -> Ints:
        """Return rows for values that are the same in all draws."""
        data = values.astype(np.float64, copy=False).tobytes()
        if data not in self.constants:
            self.constants[data] = self._new_rows(values.size)
        return np.arange(self.constants[data].start, self.constants[data].stop).reshape(values.shape)

    def read(self, shape: tuple[int, ...]) -> Ints:
        """Add the next input, which has this shape apart from its axis of draws."""
        count = int(np.prod(shape))
        return self.add(_Read(), np.empty(0, np.intp), count, [self._next_outside(count)]).reshape(*shape, 1)

    def write(self, rows: Ints) -> None:
        """Add the next output. All inputs must come first."""
        self.add_effect(_Write(), rows, rows.size, [self._next_outside(rows.size)])

    def _next_outside(self, count: int) -> Ints:
        self._outside += count
        return np.array([self._outside - count])

    def _new_rows(self, count: int) -> range:
        self.row_count += count
        if self.row_count > MAX_ROWS:
            raise UnrecordableError(f"it takes more than {MAX_ROWS:,} rows")
        return range(self.row_count - count, self.row_count)
