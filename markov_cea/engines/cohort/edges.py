"""A cohort as one list of edges.

Each cycle, every edge carries the count in a slot, times a coefficient, to a slot of the next cycle or to an
accumulator. A slot is a state, or one place in its tunnel. An accumulator sums rewards, and is weighted into a total.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from markov_cea.compiler.ir import Cohort, Flow
from markov_cea.engines.cohort.tunnels import ONE, Product, Tunnel, Tunnels
from markov_cea.engines.discounting import Counted, Weights
from markov_cea.errors import RunError
from markov_cea.expressions.graph import Term
from markov_cea.expressions.interpreter import Interpreter
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import Ints, Values, run_at

NEVER = -1
MAX_STATE_CYCLES = 2_000_000_000
MAX_EDGES = 3_000_000
MAX_LISTED = 200_000_000


@dataclass(frozen=True)
class RewardAccumulator:
    """Sums the rewards of an outcome. With no outcome, it sums the share of the cohort that meets a fault.

    In an itemised edge list each flow has its own accumulator, and `item` holds it with its state.
    """

    outcome: str | None
    counted: Counted
    item: tuple[str, Flow] | None = None


@dataclass(frozen=True)
class EdgeList:
    """A cohort's edges, sorted by target. Targets past the slots are accumulators.

    With the `pool` stacked, edge e has at boundary k the coefficient

        pool[steady[e]] * pool[timed[e] + clocks[clock[e], k] - (early[e] == k)]

    `early` is for those who started in the state: at a cycle's close, their `state_cycle` is capped at the cycle.
    """

    slots: dict[str, range]
    start: list[tuple[int, Floats]]
    accumulators: list[RewardAccumulator]
    weights: list[Floats]
    pool: list[Floats]
    clocks: Ints
    source: Ints
    target: Ints
    steady: Ints
    timed: Ints
    clock: Ints
    early: Ints

    @property
    def slot_count(self) -> int:
        return sum(map(len, self.slots.values()))

    @property
    def boundaries(self) -> int:
        return int(self.clocks.shape[1])

    @property
    def width(self) -> int:
        """The number of draws, or 1 if this cohort is the same in all."""
        return max(int(array.shape[-1]) for array in (*self.pool, *self.weights, *(share for _, share in self.start)))

    def changes(self) -> NDArray[np.bool_]:
        """Say at which boundaries any coefficient changes."""
        changes = np.concatenate(([True], (np.diff(self.clocks) != 0).any(axis=0), [False]))
        early = self.early[self.early != NEVER]
        changes[early] = changes[early + 1] = True
        return changes[:-1]


def build_edge_list(
    cohort: Cohort, interpreter: Interpreter, tunnels: Tunnels, weights: Weights, *, itemised: bool
) -> EdgeList:
    """Lay out the cohort's edges. Unless it is `itemised`, states in which nothing happens any more are left empty."""
    laid_out = tunnels.of(cohort, weights.boundaries)
    _check_size(cohort.chain, list(laid_out.values()), weights.boundaries - 1, itemised)
    edges = _Edges(laid_out, weights.boundaries)
    ended = set() if itemised else {name for name, tunnel in laid_out.items() if _is_final(name, tunnel)}
    for name, tunnel in laid_out.items():
        for is_fault, valued in ((False, tunnel.flows), (True, tunnel.faults)):
            for flow, product in valued:
                if flow.timing == "move" and not is_fault:
                    if flow.to not in ended:
                        edges.add_move(
                            name, flow.to, product, stays=cohort.family_of[flow.to] == cohort.family_of[name]
                        )
                    continue
                for counted in _countings(flow, product, cohort, itemised):
                    accumulator = RewardAccumulator(
                        None if is_fault else flow.to, counted, (name, flow) if itemised else None
                    )
                    edges.add_reward(name, accumulator, product)
    accumulator_weights = [
        (weights.undiscounted(accumulator.counted) != 0).astype(float)
        if accumulator.outcome is None
        else weights.discounted(accumulator.counted, accumulator.outcome)
        for accumulator in edges.accumulators
    ]
    start = [(edges.slots[name][0], np.nan_to_num(interpreter.value(share).at())) for name, share in cohort.start]
    return EdgeList(
        edges.slots,
        start,
        list(edges.accumulators),
        accumulator_weights,
        edges.pool,
        np.array(edges.clocks),
        *edges.sorted(),
    )


def _check_size(chain: str, tunnels: list[Tunnel], cycles: int, itemised: bool) -> None:
    slots = sum(tunnel.length for tunnel in tunnels)
    edges = sum(tunnel.length * len(tunnel.flows) for tunnel in tunnels)
    listed = (slots + sum(len(tunnel.flows) for tunnel in tunnels)) * cycles if itemised else 0
    for count, limit, what in (
        (slots * cycles, MAX_STATE_CYCLES, "states times cycles"),
        (edges, MAX_EDGES, "moves and amounts"),
        (listed, MAX_LISTED, "numbers to list cycle by cycle"),
    ):
        if count > limit:
            raise RunError(
                f'with its tunnels written out, the chain "{chain}" has {count:,} {what}, and the limit is {limit:,}; '
                'use a longer cycle, or give states a shorter "tunnel"'
            )


def _is_final(name: str, tunnel: Tunnel) -> bool:
    return not tunnel.faults and all(flow.timing == "move" and flow.to == name for flow, _ in tunnel.flows)


def _countings(flow: Flow, product: Product, cohort: Cohort, itemised: bool) -> tuple[Counted, ...]:
    if flow.timing != "per_year":
        return (flow.timing,)
    if isinstance(cohort.correction, Term):
        return ("opening",)
    is_constant = all(part.array.shape[:2] == (1, 1) for part in (product.steady, product.timed))
    return ("both",) if is_constant and not itemised else ("opening", "closing")


class _Edges:
    """Collects edges, and the values and clocks that they refer to."""

    def __init__(self, tunnels: dict[str, Tunnel], boundaries: int) -> None:
        self.slots: dict[str, range] = {}
        self.accumulators: dict[RewardAccumulator, int] = {}
        self.pool: list[Floats] = []
        self.clocks: list[Ints] = []
        self._slot_count = self._row_count = 0
        for name, tunnel in tunnels.items():
            self.slots[name] = range(self._slot_count, self._slot_count + tunnel.length)
            self._slot_count += tunnel.length
        self._boundary = np.arange(boundaries)
        self._stored: dict[Values, tuple[list[int], list[bool]]] = {}
        self._clock_of: dict[Hashable, int] = {}
        self._edges: list[tuple[int, ...]] = []
        self._clock(ONE, closing=False)
        self._rows(ONE)

    def add_move(self, state: str, to: str, product: Product, *, stays: bool) -> None:
        """Add a move. One that `stays` in a state, at the same levels or others, goes on to the next slot."""
        own, other = self.slots[state], self.slots[to]
        self._add(own, [*other[1:], other[-1]] if stays else [other[0]] * len(own), product, closing=False)

    def add_reward(self, state: str, accumulator: RewardAccumulator, product: Product) -> None:
        target = self._slot_count + self.accumulators.setdefault(accumulator, len(self.accumulators))
        if accumulator.counted == "closing" and product.timed is ONE:
            product = Product(ONE, product.steady)
        self._add(
            self.slots[state], [target] * len(self.slots[state]), product, closing=accumulator.counted == "closing"
        )

    def sorted(self) -> Ints:
        """Return the six columns of an EdgeList."""
        edges = np.array(self._edges, dtype=np.intp).reshape(-1, 6)
        return np.ascontiguousarray(edges[edges[:, 1].argsort(kind="stable")].T)

    def _add(self, sources: range, targets: list[int], product: Product, *, closing: bool) -> None:
        (steady, steady_any), (timed, timed_any) = self._rows(product.steady), self._rows(product.timed)
        clock = self._clock(product.timed, closing=closing)
        for count, (source, target) in enumerate(zip(sources, targets, strict=True)):
            i, j = min(count, len(steady) - 1), min(count, len(timed) - 1)
            steps_back = closing and 0 < count == j and timed[j] != timed[j - 1]
            if steady_any[i] and (timed_any[j] or steps_back):
                self._edges.append((source, target, steady[i], timed[j], clock, count if steps_back else NEVER))

    def _rows(self, values: Values) -> tuple[list[int], list[bool]]:
        """Store the values. For each state cycle, return its first row in the pool and whether it is ever not 0."""
        if values not in self._stored:
            if len(values.counts) == 1:
                # Most values are not 0 from the first, and need no search.
                self._stored[values] = [self._row_count], [bool(values.array[0].any() or values.array.any())]
            else:
                runs = run_at(values.counts, np.arange(values.counts[-1] + 1))
                self._stored[values] = (
                    (self._row_count + runs).tolist(),
                    np.take(values.array.any(axis=(0, 2)), runs).tolist(),
                )
            self.pool.append(values.array.reshape(-1, values.array.shape[2]))
            self._row_count += len(self.pool[-1])
        return self._stored[values]

    def _clock(self, values: Values, *, closing: bool) -> int:
        key = (values.cycles.tobytes(), len(values.counts), closing) if len(values.cycles) > 1 else None
        if key not in self._clock_of:
            self._clock_of[key] = len(self.clocks)
            self.clocks.append(run_at(values.cycles, (self._boundary - closing).clip(0)) * len(values.counts))
        return self._clock_of[key]
