"""The moves and rewards of each state, as products of values, with its tunnel no longer than it needs to be."""

from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from markov_cea.compiler.ir import Cohort, Flow, State
from markov_cea.expressions.graph import Term
from markov_cea.expressions.interpreter import Interpreter
from markov_cea.expressions.run_length import Values, combine, run_at

ONE = Values(np.ones((1, 1, 1)))
# Most tunnels are short, so a state's values are worked out for longer stays only while someone can stay that long.
_DEPTHS = (32, 512)


@dataclass(frozen=True, eq=False, slots=True)
class Product:
    """`steady` times `timed`. They are kept apart because only the second changes with the cycle."""

    steady: Values = ONE
    timed: Values = ONE


@dataclass(frozen=True)
class Tunnel:
    """A state's flows with their values, over `length` slots. `faults` are 1 where that flow meets a fault."""

    length: int
    flows: list[tuple[Flow, Product]]
    faults: list[tuple[Flow, Product]]


class _Span(NamedTuple):
    """The number of `boundaries` in the longest horizon, and the number of cycles that each draw reads."""

    boundaries: int
    horizon: Values


class Tunnels:
    """Works out states for one batch of draws, sharing equal products among them."""

    def __init__(self, interpreter: Interpreter) -> None:
        self._evaluator = interpreter
        self._without_faults = cache(_without_faults)
        self._times = cache(partial(_times, interpreter))

    def of(self, cohort: Cohort, boundaries: int) -> dict[str, Tunnel]:
        horizon = self._evaluator.value(cohort.cycles)
        if isinstance(cohort.correction, Term):  # A model's own weights also count the boundary at the horizon.
            horizon = horizon.replaced(horizon.array + 1)
        span = _Span(boundaries, horizon)
        return {name: each for family in cohort.families for name, each in self._of_family(family, span).items()}

    def _of_family(self, states: list[State], span: _Span) -> dict[str, Tunnel]:
        """Work out states that share their `state_cycle`, and so need tunnels of one length."""
        flows, names = [flow for state in states for flow in state.flows], {state.name for state in states}
        counts = any(factor.by_state_cycle for flow in flows for factor in flow.factors)
        depths = [*(depth for depth in _DEPTHS if depth < span.boundaries), span.boundaries] if counts else [1]
        stays = [flow for flow in flows if flow.timing == "move" and flow.to in names] if counts else []
        for depth in depths:
            longest = _longest_stay([self._product(stay, span, depth)[0] for stay in stays], depth)
            if longest <= depth:
                break
        tunnels = {state.name: self._of_state(state, span, depth) for state in states}
        length = min(longest, max(tunnel.length for tunnel in tunnels.values()))
        return {name: replace(tunnel, length=length) for name, tunnel in tunnels.items()}

    def _of_state(self, state: State, span: _Span, depth: int) -> Tunnel:
        """Work out a state, with a slot for each state cycle until its values stop changing."""
        valued = [(flow, *self._product(flow, span, depth)) for flow in state.flows]
        products = [(flow, product) for flow, product, _ in valued]
        faults = [(flow, fault) for flow, _, found in valued for fault in found]
        changes = [int(part.counts[-1]) for _, p in (*products, *faults) for part in (p.steady, p.timed)]
        return Tunnel(max(changes, default=0) + 1, products, faults)

    def _product(self, flow: Flow, span: _Span, depth: int) -> tuple[Product, list[Product]]:
        product, faults = Product(), []
        for factor in flow.factors:
            values = self._evaluator.value(factor, span.boundaries, depth)
            if values.faulty:
                values, wrong = self._without_faults(values, span.horizon)
                faults += [self._extended(product, factor, wrong)] if wrong else []
            product = self._extended(product, factor, values)
        return product, faults

    def _extended(self, product: Product, factor: Term, values: Values) -> Product:
        if factor.by_cycle:
            return Product(product.steady, self._times(product.timed, values))
        return Product(self._times(product.steady, values), product.timed)


def _without_faults(values: Values, horizon: Values) -> tuple[Values, Values | None]:
    """Return the values with 0 for each fault; and values that are 1 at each fault, if any lies within the horizon."""
    is_fault = np.isnan(values.array)
    matters = is_fault & ~(values.cycles[:, None, None] >= horizon.array[0, 0])
    faults = values.replaced(matters.astype(float)) if matters.any() else None
    return values.replaced(np.where(is_fault, 0, values.array)), faults


def _times(interpreter: Interpreter, left: Values, right: Values) -> Values:
    if left is ONE:
        return right
    with np.errstate(all="ignore"):
        return interpreter.hold(combine(np.multiply, [left, right]))


def _longest_stay(stays: list[Product], depth: int) -> int:
    """Count the cycles that anyone can spend in the state. A count above `depth` means at least that many."""
    if depth == 1:
        return 2
    counts = np.arange(depth)
    can_stay = np.zeros(depth, dtype=bool)
    for stay in stays:
        steady, timed = (
            np.take(part.array.any(axis=(0, 2)), run_at(part.counts, counts)) for part in (stay.steady, stay.timed)
        )
        can_stay = can_stay | (steady & timed)
    return int(np.logical_and.accumulate(can_stay).sum()) + 1
