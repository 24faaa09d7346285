"""A continuous chain's flows, as the right-hand side of its differential equations."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from markov_cea.compiler.ir import CompartmentModel, Factors, Flow, State, StateSize
from markov_cea.engines.ode.algebra import sparse_product
from markov_cea.engines.ode.discontinuities import switches
from markov_cea.engines.ode.tape import ConstantFolder, Fixed, Tape, columns
from markov_cea.expressions.graph import Term
from markov_cea.expressions.internal_ops import SHARE_OF
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import Ints

# The relative tolerance holds down to this size, and for a total down to this part of its largest amount.
SMALL_SIZE = 1e-20
SMALL_TOTAL = 1e-6
# A state that only drains cannot come back, so it is followed down to this part of its start.
SMALL_REMNANT = 1e-4
# For a batch of this many draws, the solver's steps are recorded and run in machine code.
WORTH_RECORDING = 64


@dataclass(frozen=True)
class Flux:
    """A yearly flow that is written in `state`: the product of `factors`, times the size in row `source`.

    Births have no source. It adds to the row `target`, if any; and if that is a size, it leaves its source.
    """

    state: State
    source: int | None
    target: int | None
    factors: Factors


def moves(compartments: CompartmentModel) -> Iterator[Flux]:
    rows = {(state.name, state.stratum): row for row, state in enumerate(compartments.states)}
    for row, state in enumerate(compartments.states):
        for flow in state.flows:
            if flow.timing == "move" and flow.factors:
                yield Flux(state, row, rows[flow.to, flow.route[-1].stratum], flow.factors)
        if state.ageing:
            yield Flux(state, row, rows[state.name, state.stratum + 1], (state.ageing,))
        if state.births:
            yield Flux(state, None, row, (state.births,))


def rewards(compartments: CompartmentModel) -> Iterator[tuple[int, State, Flow]]:
    for row, state in enumerate(compartments.states):
        yield from ((row, state, flow) for flow in state.flows if flow.timing != "move")


def summed_rows(compartments: CompartmentModel, size: StateSize) -> list[int]:
    names, stratum = size.states, size.stratum
    return [
        row for row, each in enumerate(compartments.states) if each.name in names and stratum in (None, each.stratum)
    ]


class Equations:
    """The slopes of `values[row, draw]`: first the sizes, then an accumulator for each of the folded `weights`.

    Where there is one draw, `faults` collects the time and the values at which it met a fault.
    """

    def __init__(
        self,
        folder: ConstantFolder,
        compartments: CompartmentModel,
        streams: Sequence[Flux],
        weights: Sequence[Term] = (),
    ) -> None:
        self.streams, self.count = streams, len(compartments.states)
        self.faults: list[tuple[float, Floats]] = []
        merged: dict[tuple[int | None, int | None, Term], Floats] = {}
        for stream in streams:
            steady, changing = _split(folder, stream.factors)
            if steady.any():
                key = stream.source, stream.target, changing
                merged[key] = merged.get(key, 0) + steady
        terms = [changing for _, _, changing in merged]
        self.time_switches, by_size = switches(folder, [*terms, *weights])
        self.tape = Tape(folder, [*terms, *weights, *by_size])
        self._changing, self._weights, self._switches = map(self.tape.rows, (terms, weights, by_size))
        self.width = max([self.tape.registers.shape[1], *map(len, merged.values())])
        self.is_worth_recording = self.width >= WORTH_RECORDING
        self.tape = self.tape.for_draws(np.arange(self.width))
        self.steady = np.reshape([np.broadcast_to(each, self.width) for each in merged.values()], (-1, self.width))
        self._sources = np.array([source or 0 for source, _, _ in merged], dtype=np.intp)
        self._births = np.flatnonzero([source is None for source, _, _ in merged])
        gains, losses = np.zeros((2, self.count + len(weights), len(merged)))
        for flow, (source, target, _) in enumerate(merged):
            if target is not None and target != source:
                gains[target, flow] = 1
            if source is not None and target != source and (target is None or target < self.count):
                losses[source, flow] = 1
        self._net, self._losses = csr_array(gains - losses), csr_array(losses[: self.count])
        sums = np.zeros((len(self.tape.sizes), self.count))
        for row, size in enumerate(self.tape.sizes):
            sums[row, summed_rows(compartments, size)] = 1
        self._sums, self.is_read = csr_array(sums), np.asarray(sums.any(axis=0))
        self.small = SMALL_SIZE + SMALL_TOTAL * (csr_array(gains) @ np.abs(self.steady))
        self.small[: self.count] = SMALL_SIZE
        self._drains = _draining(self.count, [(a, b, isinstance(term, Fixed)) for a, b, term in merged])
        self.cells = len(merged) + len(self.tape.registers) + len(gains)

    def for_draws(self, draws: Ints) -> "Equations":
        return self.with_values(*(columns(each, draws) for each in (self.steady, self.small, self.tape.fixed)))

    def with_values(self, steady: Floats, small: Floats, fixed: Floats) -> "Equations":
        """Return the same equations, with other values in the arrays that differ between draws."""
        other = copy.copy(self)
        other.steady, other.small, other.tape = steady, small, self.tape.with_fixed(fixed)
        other.width = fixed.shape[-1]
        return other

    def starting(self, values: Floats) -> "Equations":
        """Return the equations for a run that starts from these values."""
        other = self.for_draws(np.arange(values.shape[1]))
        other.small[self._drains] += SMALL_REMNANT * np.nan_to_num(values[self._drains])
        return other

    def slopes(self, time: Floats, values: Floats) -> Floats:
        """Return the derivatives, with NaN throughout a draw in which somebody meets a fault."""
        sound = self.tape.run(time, np.maximum(sparse_product(self._sums, values[: self.count]), 0))
        flux, changing = values[self._sources], self.tape.registers[self._changing]
        flux[self._births] = 1
        flux *= self.steady
        flux = np.multiply(flux, changing, out=flux) if sound else np.where(flux == 0, 0, flux * changing)
        slopes = sparse_product(self._net, flux)
        slopes[self.count :] *= self.tape.registers[self._weights]
        if sound:
            return slopes
        faulty = np.isnan(flux).any(axis=0) | np.isnan(slopes).any(axis=0)
        if faulty.shape == (1,) and faulty.all() and np.isfinite(values).all():
            self.faults[:] = [(float(time[0]), values[:, 0].copy())]
        return np.where(faulty, np.nan, slopes)

    def pieces(self) -> Floats:
        """Return the values of the switches that depend on sizes, as of the last call of `slopes`."""
        pieces = self.tape.registers[self._switches]
        return np.where(np.isnan(pieces), -0.5, pieces)

    def fastest(self) -> Floats:
        """Return the highest rate out of any state, as of the last call of `slopes`."""
        rates = self.steady * self.tape.registers[self._changing]
        highest: Floats = sparse_product(self._losses, np.where(np.isnan(rates), 0, rates)).max(axis=0)
        return highest

    def jacobian(self, time: Floats, values: Floats, slopes: Floats) -> Floats:
        """Return how each slope changes with each size, as `[size, row, draw]`, by finite differences."""
        sizes, each, copies = values[: self.count], np.arange(self.count), [0] * self.count
        nudges = 1e-6 * np.maximum(sizes, 1e-2 * sizes.sum(axis=0) + SMALL_SIZE)
        # All sizes are nudged at once, along a new axis.
        nudged = values[:, None].take(copies, 1)
        nudged[each, each] += nudges
        spread = self.with_values(self.steady[:, None], self.small, self.tape.fixed[:, None].take(copies, 1))
        changes = (spread.slopes(time, nudged) - slopes[:, None]) / nudges
        # A nudge may fill a state whose rates are faulty, and that nobody is really in.
        return np.where(np.isfinite(changes), changes, 0).swapaxes(0, 1)


def _draining(count: int, edges: list[tuple[int | None, int | None, bool]]) -> Ints:
    """Find the rows that only other such rows feed, at constant rates. An edge is (source, target, is constant)."""
    previous: set[int] = set()
    while True:
        fed = {
            target for source, target, constant in edges if source != target and not (constant and source in previous)
        }
        if (draining := set(range(count)) - fed) == previous:
            return np.array(sorted(previous), dtype=np.intp)
        previous = draining


def _split(folder: ConstantFolder, factors: Factors) -> tuple[Floats, Term]:
    """Split a product into a constant times a term. A fault stays in the term, where only an earlier 0 can hide it."""
    steady, changing = np.ones(1), list[Term]()
    for factor in map(folder.fold, factors):
        values = folder.values.get(factor)
        if values is None or np.isnan(values).any() or (changing and not values.all()):
            changing.append(factor)
        else:
            steady = steady * values
    product = changing.pop() if changing else folder.fixed(1)
    for factor in reversed(changing):
        product = folder.apply(SHARE_OF, factor, product)
    return steady, product
