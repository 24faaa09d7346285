"""A list of instructions, each of which reads rows and writes new ones. A row holds one number for each draw."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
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
# In an array of up to this many constants, those that are equal share a row.
_FEW = 64
_CACHE_LINE = 64


class UnrecordableError(Exception):
    """A calculation cannot be recorded, and must be left to NumPy."""


@dataclass(frozen=True)
class Call:
    """The arguments of an instruction's routine.

    `rows` is the address of all the rows, and the first of those is 1 in each lane for which the assumptions hold.
    `operands` is that of a list of offsets from `rows`, and `result` that of the first of the `count` rows to write.
    At `outside` are the number of draws, and the addresses of the inputs and the output. The first lane has `draw`.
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

    def outside_rows(self) -> tuple[Value, Value]:
        """Return the first lane's address in the instruction's input or output, and the bytes in each of its rows."""
        return self.outside[self.table(0)[0]] + WORD * self.draw, WORD * self.outside[0]

    def operand(self, position: Value | int) -> Value:
        return self.rows + self.operands[position]


@dataclass(frozen=True)
class RowRoutine:
    """The routine of an instruction."""

    @property
    def arity(self) -> int:
        return len(fields(Call))

    def write(self, code: Code) -> None:
        self.body(code, Call(*code.args))

    def body(self, code: Code, call: Call) -> None:
        raise NotImplementedError


class Instruction(NamedTuple):
    """A call of a routine, with `size` as its count. One that has no `results` is there for its effect."""

    routine: RowRoutine
    operands: Ints
    results: range
    size: int
    tables: Sequence[Ints]


@dataclass(frozen=True)
class _Read(RowRoutine):
    def body(self, code: Code, call: Call) -> None:
        first, length = call.outside_rows()
        # The processor cannot guess what comes next: the next draws, or if the cache cannot hold those, later rows.
        ahead = call.count.compared("<", _FEW).choose(code.number(ROW), 12 * length)
        with code.loop(0, call.count) as row:
            address = first + length * row.index
            (call.result + ROW * row.index).write(address.vector(LANES))
            for line in range(0, ROW + 1, _CACHE_LINE):
                code.prefetch(address + ahead + line)


@dataclass(frozen=True)
class _Write(RowRoutine):
    def body(self, code: Code, call: Call) -> None:
        first, length = call.outside_rows()
        with code.loop(0, call.count) as row:
            (first + length * row.index).write(call.operand(row.index).vector(LANES))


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
        if 1 < values.size <= _FEW:
            return np.array([self.constant(value) for value in values.reshape(-1, 1)]).reshape(values.shape)
        data = values.astype(np.float64, copy=False).tobytes()
        if data not in self.constants:
            self.constants[data] = self._new_rows(values.size)
        return np.arange(self.constants[data].start, self.constants[data].stop).reshape(values.shape)

    def read(self, shape: tuple[int, ...]) -> Ints:
        """Add the next input, which has this shape apart from its axis of draws."""
        count = int(np.prod(shape))
        return self.add(_Read(), np.empty(0, np.intp), count, [self._next_outside()]).reshape(*shape, 1)

    def write(self, rows: Ints) -> None:
        """Add the output, after all the inputs."""
        self.add_effect(_Write(), rows, rows.size, [self._next_outside()])

    def _next_outside(self) -> Ints:
        self._outside += 1
        return np.array([self._outside])

    def _new_rows(self, count: int) -> range:
        self.row_count += count
        if self.row_count > MAX_ROWS:
            raise UnrecordableError(f"it takes more than {MAX_ROWS:,} rows")
        return range(self.row_count - count, self.row_count)
