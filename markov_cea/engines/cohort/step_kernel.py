"""Runs an edge list in machine code, for large jobs.

A small chain's edges are written out one by one, which keeps its counts in the processor's registers. Chains with the
same edges share that code. Otherwise a loop looks the edges up, and gives the same bits as `step_numpy.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from markov_cea.engines.cohort import step_numpy
from markov_cea.engines.cohort.edges import NEVER, EdgeList
from markov_cea.engines.kernel.code import WORD, Code, Value
from markov_cea.engines.kernel.machine import register_lanes
from markov_cea.engines.kernel.program import Program
from markov_cea.engines.kernel.recorded import Recorded, rows_of, values_of
from markov_cea.engines.kernel.recording import LANES, ROW, Call, Recording, RowRoutine, UnrecordableError
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import Ints

MOST_EDGES_WRITTEN_OUT = 400
# Compiling an edge takes as long as looking it up this many times.
WORTH_WRITING_OUT = 3_000_000


def reward_sums(edge_list: EdgeList, job_draws: int) -> Floats:
    """Return each accumulator's weighted sum over the horizon, by draw. If the edges are recorded, so are the sums."""
    arrays: list[Any] = _arrays(edge_list)
    recorded = next((each for each in arrays if isinstance(each, Recorded)), None)
    if recorded is None:
        try:
            return _run(edge_list, arrays, job_draws)
        except UnrecordableError:
            return step_numpy.reward_sums(edge_list)
    recording = recorded.recording
    rows = _add(recording, edge_list, [rows_of(recording, each) for each in arrays], job_draws)
    return cast(Floats, Recorded(recording, _run(edge_list, list(map(values_of, arrays)), job_draws), rows))


def _arrays(edge_list: EdgeList) -> list[Floats]:
    """List the pool, each accumulator's weights, and each slot's first count."""
    start, nobody = dict(edge_list.start), np.zeros(1)
    return [*edge_list.pool, *edge_list.weights, *(start.get(slot, nobody) for slot in range(edge_list.slot_count))]


def _run(edge_list: EdgeList, arrays: Sequence[Floats], job_draws: int) -> Floats:
    recording = Recording()
    inputs = {id(each): each for each in arrays if each.shape[-1] > 1}
    read = {key: recording.read(each.shape[:-1]) for key, each in inputs.items()}
    rows = [read[id(each)] if id(each) in read else recording.constant(each) for each in arrays]
    program = Program(recording, [_add(recording, edge_list, rows, job_draws)])
    (sums,), _ = program.run(list(inputs.values()))
    return sums


def _add(recording: Recording, edge_list: EdgeList, rows: Sequence[Ints], job_draws: int) -> Ints:
    """Add the instruction that runs the edges, and return the rows of the sums."""
    slots, accumulators, edges = edge_list.slot_count, len(edge_list.accumulators), len(edge_list.source)
    operands = np.concatenate([each.ravel() for each in rows])
    columns = np.stack((edge_list.steady, edge_list.timed, edge_list.clock, edge_list.early), axis=1)
    is_changing = (edge_list.clock != 0) | (edge_list.early != NEVER)
    stretches = np.append(np.flatnonzero(edge_list.changes()), edge_list.boundaries)
    first_weight = len(operands) - slots - accumulators * edge_list.boundaries
    sizes = [first_weight, len(operands) - slots, len(stretches) - 1, edge_list.boundaries]
    sizes += [slots, accumulators, edges, int(is_changing.sum())]
    tables = [np.array(sizes), columns, edge_list.clocks, stretches]
    is_worth_it = edge_list.width > 1 and job_draws * edge_list.boundaries >= WORTH_WRITING_OUT
    if is_worth_it and edges <= MOST_EDGES_WRITTEN_OUT:
        written = np.stack((edge_list.source, edge_list.target, edge_list.clock, edge_list.early), axis=1)
        routine = _WrittenOut(slots, accumulators, tuple(map(tuple, written.tolist())))
        return recording.add(routine, operands, accumulators, tables)
    first_edges = edge_list.target.searchsorted(np.arange(slots + accumulators + 1))
    tables += [ROW * edge_list.source, first_edges, np.flatnonzero(is_changing)]
    return recording.add(_LookedUp(), operands, 3 * accumulators + 2 * slots + edges, tables)[:accumulators]


class _Chain:
    """Reads a chain's values, `lanes` draws at a time. No coefficient changes within a stretch of boundaries."""

    def __init__(self, call: Call, lanes: int) -> None:
        self._call, self._lanes = call, lanes
        self.sizes, self._columns, self._clocks, self._stretches = map(call.table, range(4))
        self._first_weight, self._first_count, self.stretch_count, self._boundaries = (self.sizes[i] for i in range(4))

    def row(self, position: Value) -> Value:
        return self._call.operand(position).vector(self._lanes)

    def first_count(self, slot: Value | int) -> Value:
        return self.row(self._first_count + slot)

    def weights(self, accumulator: Value | int) -> Value:
        """Return the position of the accumulator's first weight among the operands."""
        return self._first_weight + self._boundaries * accumulator

    def column(self, edge: Value | int, position: int) -> Value:
        """Return an edge's `steady`, `timed`, `clock` or `early`, by their position in that list."""
        return self._columns[4 * edge + position]

    def tick(self, clock: Value | int, boundary: Value) -> Value:
        return self._clocks[self._boundaries * clock + boundary]

    def stretch(self, position: Value) -> tuple[Value, Value]:
        return self._stretches[position], self._stretches[position + 1]


def _stepped_back(row: Value, early: Value | int, boundary: Value) -> Value:
    return boundary.compared("==", early).choose(row - 1, row)


@dataclass(frozen=True)
class _WrittenOut(RowRoutine):
    """The step of chains whose `edges` have these sources, targets, clocks and early boundaries."""

    slots: int
    accumulators: int
    edges: tuple[tuple[int, ...], ...]

    def body(self, code: Code, call: Call) -> None:
        # The smallest chains have registers to spare, and each count would wait for the one before.
        lanes = register_lanes() * (2 if self.slots + self.accumulators <= 8 else 1)
        zeros = code.zeros(lanes)
        with code.loop(0, ROW, step=lanes * WORD) as part:
            chain = _Chain(replace(call, rows=call.rows + part.index), lanes)
            weights = [chain.weights(each) for each in range(self.accumulators)]
            steady = [chain.row(chain.column(edge, 0)) for edge in range(len(self.edges))]
            fixed = {
                edge: steady[edge] * chain.row(chain.column(edge, 1))
                for edge, (_, _, clock, early) in enumerate(self.edges)
                if clock == 0 and early == NEVER
            }
            start = [*map(chain.first_count, range(self.slots)), *[zeros] * self.accumulators]
            with code.loop(0, chain.stretch_count, start) as stretch:
                first, stop = chain.stretch(stretch.index)
                ticks = {clock: chain.tick(clock, first) for clock in sorted({edge[2] for edge in self.edges})}
                coefficients = []
                for edge, (_, _, clock, early) in enumerate(self.edges):
                    if edge in fixed:
                        coefficients.append(fixed[edge])
                        continue
                    row = chain.column(edge, 1) + ticks[clock]
                    coefficients.append(
                        steady[edge] * chain.row(row if early == NEVER else _stepped_back(row, early, first))
                    )
                with code.loop(first, stop, stretch.values) as cycle:
                    reached = self._moved(cycle.values, coefficients, zeros)
                    for target, first_weight in enumerate(weights, self.slots):
                        weight = chain.row(first_weight + cycle.index)
                        reached[target] = reached[target].times_plus(weight, cycle.values[target])
                    cycle.values = reached
                stretch.values = cycle.values
            for accumulator, total in enumerate(stretch.values[self.slots :]):
                (call.result + ROW * accumulator + part.index).write(total)

    def _moved(self, counts: Sequence[Value], coefficients: Sequence[Value], zeros: Value) -> list[Value]:
        """Return what reaches each target."""
        reached, edges = [zeros] * (self.slots + self.accumulators), zip(self.edges, coefficients, strict=True)
        # The rewards come first, so that a count's register is free once its last move is made.
        for (source, target, _, _), coefficient in sorted(edges, key=lambda pair: pair[0][1] < self.slots):
            count, before = counts[source], reached[target]
            reached[target] = count * coefficient if before is zeros else count.times_plus(coefficient, before)
        return reached


@dataclass(frozen=True)
class _LookedUp(RowRoutine):
    """The step of any chain. After the sums, its rows are this cycle's targets, the next's, and the coefficients."""

    def body(self, code: Code, call: Call) -> None:
        chain, zeros = _Chain(call, LANES), code.zeros(LANES)
        slots, accumulators, edges, changing = (chain.sizes[i] for i in range(4, 8))
        sources, first_edges, changing_edges = map(call.table, range(4, 7))
        sums, targets = call.result, slots + accumulators
        counts = sums + ROW * accumulators
        coefficients = counts + 2 * ROW * targets

        def set_coefficient(edge: Value, boundary: Value) -> None:
            row = chain.column(edge, 1) + chain.tick(chain.column(edge, 2), boundary)
            timed = chain.row(_stepped_back(row, chain.column(edge, 3), boundary))
            (coefficients + ROW * edge).write(chain.row(chain.column(edge, 0)) * timed)

        with code.loop(0, accumulators) as each:
            (sums + ROW * each.index).write(zeros)
        with code.loop(0, slots) as each:
            (counts + ROW * each.index).write(chain.first_count(each.index))
        with code.loop(0, edges) as each:
            set_coefficient(each.index, code.number(0))
        with code.loop(0, chain.stretch_count, [counts, counts + ROW * targets]) as stretch:
            first, stop = chain.stretch(stretch.index)
            with code.loop(0, changing) as each:
                set_coefficient(changing_edges[each.index], first)
            with code.loop(first, stop, stretch.values) as cycle:
                now, following = cycle.values
                with code.loop(0, targets) as target:
                    with code.loop(first_edges[target.index], first_edges[target.index + 1], [zeros]) as edge:
                        count = (now + sources[edge.index]).vector(LANES)
                        coefficient = (coefficients + ROW * edge.index).vector(LANES)
                        edge.values = [edge.values[0] + count * coefficient]
                    (following + ROW * target.index).write(edge.values[0])
                with code.loop(0, accumulators) as each:
                    reward, total = (following + ROW * (slots + each.index)).vector(LANES), sums + ROW * each.index
                    weight = chain.row(chain.weights(each.index) + cycle.index)
                    total.write(total.vector(LANES) + reward * weight)
                cycle.values = [following, now]
            stretch.values = cycle.values
