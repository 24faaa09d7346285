"""A finished recording, which can be run on any draws, in any thread, and on another machine."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markov_cea.engines.kernel.code import WORD, Code
from markov_cea.engines.kernel.machine import Compiled, address_of, compiled
from markov_cea.engines.kernel.recording import LANES, ROW, Instruction, Recording
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import Ints

# A call is listed as its routine, its result, its count, and the places of its operands and tables.
_CALL = 5


class Program:
    """Computes the rows `outputs` from the recording's inputs."""

    def __init__(self, recording: Recording, outputs: Sequence[Ints]) -> None:
        self._shapes = [each.shape[:-1] for each in outputs]
        recording.write(np.concatenate([*(each.ravel() for each in outputs), [0]]))
        self._constants = np.frombuffer(b"".join(recording.constants))
        instructions, places, self._row_count = _laid_out(recording)
        self._routines = list(dict.fromkeys(each.routine for each in instructions))
        numbers = {routine: number for number, routine in enumerate(self._routines)}
        operands = ROW * places[np.concatenate([each.operands for each in instructions])]
        calls, tables = [], [operands]
        first_operand, first_table = 0, len(operands)
        for routine, own_operands, results, count, own_tables in instructions:
            calls.append((numbers[routine], ROW * places[results.start], count, first_operand, first_table))
            first_operand += len(own_operands)
            if own_tables:
                *starts, size = accumulate((each.size for each in own_tables), initial=len(own_tables))
                tables += [WORD * np.array(starts), *(each.ravel() for each in own_tables)]
                first_table += size
        self._calls, self._tables = np.array(calls, dtype=np.int64), np.concatenate(tables, dtype=np.int64)

    def run(self, inputs: Sequence[Floats]) -> tuple[list[Floats], NDArray[np.bool_]]:
        """Return the outputs, and for which draws the assumptions hold. All inputs have the same draws, last."""
        width = inputs[0].shape[-1] if inputs else 1
        if width < LANES:
            inputs = [each.take(np.arange(LANES), axis=-1, mode="clip") for each in inputs]
        bounds = list(accumulate(map(math.prod, self._shapes), initial=0))
        out = np.empty((bounds[-1] + 1, max(width, LANES)))
        arrays = [np.ascontiguousarray(each, dtype=np.float64) for each in (*inputs, out)]
        outside = np.array([out.shape[1], *map(address_of, arrays)], dtype=np.int64)
        memory = np.empty((self._row_count + 1) * LANES)
        rows = memory[-address_of(memory) % ROW // WORD :][: self._row_count * LANES].reshape(-1, LANES)
        rows[1 : 1 + len(self._constants)] = self._constants[:, None]
        (run, *_), addresses = self._compiled
        run(addresses, self._calls, self._tables, rows, outside, len(self._calls))
        outputs = [
            out[first : first + math.prod(shape), :width].reshape(*shape, width)
            for first, shape in zip(bounds, self._shapes, strict=False)
        ]
        return outputs, out[-1, :width] != 0

    @cached_property
    def _compiled(self) -> tuple[list[Compiled], Ints]:
        functions = compiled([_Run(), *self._routines])
        return functions, np.array([each.address for each in functions[1:]], dtype=np.int64)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the machine code, which another process must compile for itself."""
        return {name: value for name, value in vars(self).items() if name != "_compiled"}


def _laid_out(recording: Recording) -> tuple[list[Instruction], Ints, int]:
    """Leave out what no output needs, and place the rows so that those which are spent are used again.

    Return the instructions, each row's place, and the number of places. The constants come first, after row 0.
    """
    instructions, writer = recording.instructions, np.full(recording.row_count, -1)
    for position, each in enumerate(instructions):
        writer[each.results.start : each.results.stop] = position
    needed, last_to_read = {-1}, {}
    for position, each in reversed(list(enumerate(instructions))):
        if position in needed or not each.results:
            last_to_read[position] = set(writer[each.operands].tolist()) - needed
            needed |= last_to_read[position]
    places, is_fixed = np.zeros(recording.row_count, dtype=np.intp), writer < 0
    used = int(is_fixed.sum())
    places[is_fixed] = np.arange(used)
    free: dict[int, list[int]] = defaultdict(list)
    for position, spent in reversed(last_to_read.items()):
        if rows := instructions[position].results:
            first, used = (free[len(rows)].pop(), used) if free[len(rows)] else (used, used + len(rows))
            places[rows.start : rows.stop] = np.arange(first, first + len(rows))
        for rows in (instructions[each].results for each in sorted(spent)):
            free[len(rows)].append(int(places[rows.start]))
    return [instructions[position] for position in reversed(last_to_read)], places, used


@dataclass(frozen=True)
class _Run:
    """Makes the calls for each block of draws."""

    arity = 6

    def write(self, code: Code) -> None:
        routines, calls, tables, rows, outside, call_count = code.args
        width = outside[0]
        with code.loop(0, width, step=LANES) as block:
            # The last block overlaps the one before it, rather than run past the end.
            draw = block.index.compared("<", width - LANES).choose(block.index, width - LANES)
            rows.write(code.zeros(LANES).like(1.0))
            with code.loop(0, call_count) as each:
                call = calls + WORD * _CALL * each.index
                operands, own_tables = tables + WORD * call[3], tables + WORD * call[4]
                code.call(routines[call[0]], rows, operands, rows + call[1], call[2], own_tables, outside, draw)
