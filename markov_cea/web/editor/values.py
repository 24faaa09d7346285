"""The numbers that the page shows on nodes, beside expressions and in a chain's matrix."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from markov_cea.analyses.common.context import Context
from markov_cea.analyses.common.joint_distribution import joint_distribution
from markov_cea.analyses.diagram.labels import probability_text, totals_text
from markov_cea.analyses.diagram.rollback import Rollback
from markov_cea.compiler.ir import Cohort, Factors, Partition, StateSize, Step, Time
from markov_cea.display.numbers import number_text
from markov_cea.engines.batch import BatchEvaluator
from markov_cea.expressions.graph import Placed, Term, parts
from markov_cea.expressions.internal_ops import CHECK_CYCLES
from markov_cea.fileio.jsonc import KeyPath
from markov_cea.web.serialize import Data

# The way from a root to a node: the position of each branch, and the name of each state.
Route = tuple[int | str, ...]
MOST_STATES_IN_MATRIX = 60
BARS = 28


@dataclass(frozen=True)
class _Place:
    """A step, with the probability of the path to it. Within a `cohort`, that path starts at the state."""

    step: Step
    reach: float | None = 1.0
    rollback: Rollback | None = None
    cohort: Cohort | None = None


class Values:
    """Values below the part at the path `root`, in one subgroup, and in one cycle of each chain."""

    def __init__(self, context: Context, root: KeyPath, subgroup: int, cycle: int, state_cycle: int) -> None:
        self._context, self._plan, self._clocks = context, context.plan, (cycle, min(state_cycle, cycle))
        rollback = None if context.capabilities.has_monte_carlo_error else Rollback.at_root(context)
        self._batch = rollback.batch if rollback else BatchEvaluator(self._plan, {})
        self._is_continuous = any(chain.is_continuous for chain in self._plan.spec.chains.values())
        top = _Place(self._plan.root, 1.0, rollback)
        if self._plan.spec.subgroups and (own := self._child(top, subgroup) or self._child(top, 0)):
            top = _Place(own.step, 1.0, own.rollback)
        self._root = top if root == ("tree",) else self._first_use(root)
        self._at = cache(self._find)

    def of_node(self, route: Route) -> Data | None:
        place, parent = self._at(route), self._at(route[:-1])
        if place is None:
            # A cohort has only the states that can be reached from its start.
            return {"is_unreached": True} if parent and parent.step.cohort else None
        p, rollback = self._product(place.step.share), place.rollback
        found: Data = {"p": _probability(p) if place.step.share else "", "reach": _probability(place.reach)}
        if rollback and rollback.best:
            found["totals"] = totals_text(*rollback.cost_and_effect(rollback.best), self._context.units.currency)
        if route and parent and parent.step.kind == "decision" and parent.rollback and parent.rollback.best:
            found["is_preferred"] = parent.rollback.best.choices[parent.step.path] == route[-1]
        return found

    def of_expressions(self, route: Route, paths: Sequence[KeyPath]) -> list[str]:
        """Give each expression's value at the node, or else wherever it is used."""
        place, plan = self._at(route), self._plan
        inputs = [term for each in plan.inputs.values() for term in (each.base, *(each.range or ())) if term]
        inputs += [term for each in plan.uncertainties for term in each.arguments.values()]
        inputs += [each.rate for each in plan.discounts.values()]
        near = [_own_terms(place.step), _terms_below(place.step, place.cohort)] if place else []
        circles = [self._by_path(each) for each in (*near, inputs, _terms_below(plan.root, None))]
        texts = []
        for path in paths:
            is_parameter = path[0] == "parameters" and path[2:] in ((), ("value",))
            searched, key = (circles[-2:], path[:2]) if is_parameter else (circles, path)
            texts.append(self._text(next((each[key] for each in searched if key in each), [])))
        return texts

    def matrix(self, route: Route) -> Data | None:
        """Give the transition matrix of the chain in which the route ends, or that it is about to enter."""
        place = self._last_reached(route)
        cohort = (place.step.cohort or place.cohort) if place else None
        if cohort is None or isinstance(cohort, Partition):
            return None
        order = list(self._plan.spec.chains[cohort.chain].states)
        states = sorted(cohort.states, key=lambda state: order.index(state.family))
        states, rows = [state for state in states if state.stratum == 1], []
        if len(states) > MOST_STATES_IN_MATRIX:
            return None
        for state in states:
            moves: dict[str, list[float | None]] = defaultdict(list)
            for flow in state.flows:
                if flow.timing == "move":
                    moves[flow.to].append(self._product(flow.factors))
            cells = [moves[target.name] for target in states]
            rows.append(
                ["varies" if None in each else _probability(sum(filter(None, each))) if each else "" for each in cells]
            )
        return {"states": [state.name for state in states], "rows": rows}

    def _last_reached(self, route: Route) -> _Place | None:
        """Follow the route for as far as the compiled model has it."""
        return (self._at(route) or self._last_reached(route[:-1])) if route else self._root

    def _find(self, route: Route) -> _Place | None:
        return self._root if not route else (parent := self._at(route[:-1])) and self._child(parent, route[-1])

    def _child(self, place: _Place, key: int | str) -> _Place | None:
        if isinstance(key, str):
            states = place.step.cohort.states if place.step.cohort else ()
            return next((_Place(each.root, cohort=place.step.cohort) for each in states if each.family == key), None)
        if not 0 <= key < len(place.step.branches):
            return None
        step = place.step.branches[key]
        p = self._product(step.share)
        reach = None if p is None or place.reach is None else place.reach * p
        return _Place(step, reach, place.rollback and place.rollback.child(key), place.cohort)

    def _first_use(self, root: KeyPath) -> _Place | None:
        """Find where a chain or a subtree is first used."""
        for step, cohort in _steps_below(self._plan.root, None, set()):
            if step.path == root or (step.cohort and ("chains", step.cohort.chain) == root):
                return _Place(step, 1.0, None, cohort)
        return None

    def _by_path(self, terms: Iterable[Term]) -> dict[KeyPath, list[Term]]:
        found: dict[KeyPath, list[Term]] = defaultdict(list)
        for term in parts(terms):
            # A horizon in years also gives its place to the count of cycles.
            if isinstance(term, Placed) and not (term.path[-1] == "years" and term.args[0].applies(CHECK_CYCLES)):
                found[term.path].append(term)
            elif term in self._plan.defined_at:
                found[self._plan.defined_at[term]].append(term)
        return found

    def _text(self, terms: list[Term]) -> str:
        values = [self._product((term,)) for term in terms[:100]]
        numbers = sorted({each for each in values if each is not None and not math.isnan(each)})
        if None in values or not numbers:
            return "varies" if None in values else ""
        text = " to ".join(dict.fromkeys(number_text(each, digits=6) for each in (numbers[0], numbers[-1])))
        is_timed = any(term.by_cycle or term.by_state_cycle for term in terms)
        return f"= {text}" + (f" in cycle {self._clocks[0]}" if is_timed else "")

    def _product(self, factors: Factors) -> float | None:
        """Multiply the factors. Return None if that differs between people, or follows a continuous chain's course."""
        is_moving = self._is_continuous and any(isinstance(part, Time | StateSize) for part in parts(factors))
        if is_moving or any(factor.by_person for factor in factors):
            return None
        return self._batch.product(factors, *self._clocks)


def _probability(value: float | None) -> str:
    return "" if value is None or math.isnan(value) else probability_text(value)


def _steps_below(step: Step, cohort: Cohort | None, seen: set[Cohort]) -> Iterator[tuple[Step, Cohort | None]]:
    yield step, cohort
    for branch in step.branches:
        yield from _steps_below(branch, cohort, seen)
    if step.cohort and step.cohort not in seen:
        seen.add(step.cohort)
        for state in step.cohort.states:
            yield from _steps_below(state.root, step.cohort, seen)


def _own_terms(step: Step) -> list[Term]:
    return [*step.share, *(term for _, term in (*step.pay, *step.update))]


def _terms_below(step: Step, cohort: Cohort | None) -> list[Term]:
    """List the terms at and below a step, and all those of the chain that it is in."""
    cohorts = {cohort} if cohort else set()
    terms = [term for each, _ in _steps_below(step, cohort, cohorts) for term in _own_terms(each)]
    for each in cohorts:
        terms += [each.cycles, each.delay, *(share for _, share in each.start)]
        terms += [factor for state in each.states for flow in state.flows for factor in flow.factors]
    return terms


def distribution_shapes(context: Context) -> Data:
    """Give each parameter's density over its central 99%, as bars of which the highest is 1, and its 95% interval."""
    shapes = {}
    for name, margin in joint_distribution(context.plan).margins.items():
        quantiles = margin.quantile(shares := np.linspace(0.005, 0.995, 400))
        if np.isfinite(quantiles).all():
            heights = np.diff(np.interp(np.linspace(quantiles[0], quantiles[-1], BARS + 1), quantiles, shares))
            interval = " to ".join(number_text(end, digits=3) for end in margin.interval())
            shapes[name] = {"bars": (heights / (heights.max() or 1)).round(3).tolist(), "interval": interval}
    return {"shapes": shapes}
