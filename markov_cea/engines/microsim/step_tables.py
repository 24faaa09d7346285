"""Takes people through a chain in machine code. Each path through a cycle is worked out beforehand, as a table.

That is done once for each kind of person, so the chain may update no tracker. The paths are those of `step_numpy.py`.
"""

from typing import Any

import numpy as np

from markov_cea.compiler.ir import Amounts, Cohort, State, factors, routes
from markov_cea.compiler.plan import Plan
from markov_cea.engines.cohort.tunnels import Tunnels
from markov_cea.engines.discounting import Counted, Weights
from markov_cea.engines.microsim.individuals import People, kinds, traits_in
from markov_cea.engines.microsim.random import Keys, thresholds
from markov_cea.engines.microsim.step_kernel import follow_paths
from markov_cea.expressions.graph import Term
from markov_cea.expressions.interpreter import Interpreter
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import Ints, run_at

# The tables of one kind may take this many cells; those of several are made together while they fit in a tenth.
MAX_CELLS = 10_000_000
# With NumPy, taking a person through a cycle takes as long as filling about this many cells.
CELLS_PER_STEP = 3


def through_chain(people: People, cohort: Cohort, who: Ints, starts: Ints) -> Ints:
    """Add to people's totals. Return the positions of those left undone: tables would not pay, or they meet a fault."""
    batch, keys = people.person_batch.batch, people.person_batch.keys
    terms = [factor for state in cohort.states for flow in state.flows for factor in flow.factors]
    terms += [each for each in (cohort.cycles, cohort.delay, cohort.correction) if isinstance(each, Term)]
    names = sorted(traits_in(*terms))
    first, kind = kinds((people.traits[name][who] for name in names), len(who))
    order = np.argsort(kind, kind="stable")
    bounds = kind[order].searchsorted(np.arange(len(first) + 1))
    totals = np.full((len(batch.plan.discounts), len(who)), np.nan)
    low, size = 0, 1
    while low < len(first):
        traits = {name: people.traits[name][who[first[low : low + size]]] for name in names}
        tables = _Tables(batch.plan, cohort, people.person_batch.interpreter_for(traits))
        cells = tables.width * tables.weights.boundaries
        if cells > MAX_CELLS or (names and tables.width * len(first) > CELLS_PER_STEP * len(who)):
            break
        span = bounds[low : low + size + 1]
        chosen = order[span[0] : span[-1]]
        totals[:, span[0] : span[-1]] = tables.run(keys[who[chosen]], starts[chosen], span - span[0])
        low, size = low + size, max(1, MAX_CELLS // 10 // cells)
    is_sound = np.isfinite(totals).all(axis=0)
    sound = slice(None) if is_sound.all() else is_sound
    for outcome, column in zip(batch.plan.discounts, totals, strict=True):
        np.add.at(people.totals[outcome], who[order[sound]], column[sound])
    return np.asarray(order[~is_sound])


class _Tables:
    """A chain's paths, for the interpreter's kinds of people. A slot is a state at one count of its tunnel."""

    def __init__(self, plan: Plan, cohort: Cohort, interpreter: Interpreter) -> None:
        self.weights = Weights(plan, cohort, interpreter)
        self._evaluator, self._outcomes = interpreter, list(plan.discounts)
        self._cycles = np.arange(self.weights.boundaries)
        self._states = {state.name: state for state in cohort.states}
        tunnels = Tunnels(interpreter)
        self._lengths = {name: tunnel.length for name, tunnel in tunnels.of(cohort, len(self._cycles)).items()}
        self._paths = {
            state.name: [route for route in routes(state.root, {}) if route[-1].kind == "to"] for state in cohort.states
        }
        # A slot is known by the place of its first path.
        sizes = [length * len(self._paths[name]) for name, length in self._lengths.items()]
        self._places = dict(zip(self._states, np.cumsum([0, *sizes]).tolist(), strict=False))
        self._count = sum(sizes)
        self.width = self._count * (1 + len(self._outcomes))

    def run(self, keys: Keys, starts: Ints, bounds: Ints) -> Floats:
        """Return totals by outcome and person, or NaN after a fault. Each kind of person begins at one of `bounds`."""
        cuts = np.empty((len(bounds) - 1, len(self._cycles), self._count))
        rewards = np.empty((len(self._outcomes), *cuts.shape))
        following = np.empty(self._count, dtype=np.intp)
        for state in self._states.values():
            self._fill(state, cuts, rewards, following)
        places = np.array([self._place(state, 0) for state in self._states.values()])[starts]
        return follow_paths(keys, bounds, places, cuts, rewards, following)

    def _place(self, state: State, counts: Any) -> Any:
        """Return the position of a slot's first path, or -1 for a state in which nothing more happens."""
        return -1 if state.is_final else self._places[state.name] + counts * len(self._paths[state.name])

    def _fill(self, state: State, cuts: Floats, rewards: Floats, following: Ints) -> None:
        paths, counts = self._paths[state.name], np.arange(self._lengths[state.name])
        start, shares = self._places[state.name], []
        for route in paths:
            share = np.ones(1)
            for factor in factors(route):
                share = np.where(share == 0, 0, share * self._dense(factor, counts))
            shares.append(share)
        # Nobody moves at their last boundary or after it, so a fault in a move does not count there.
        is_faulty = np.isnan(sum(shares)) & (self.weights.undiscounted("move").T[:, :, None] > 0)
        opening = [np.where(is_faulty, np.nan, 0)] * len(self._outcomes)
        opening = self._plus(opening, state.per_year, "opening", counts)
        opening = self._plus(opening, state.per_cycle, "per_cycle", counts)
        ends = thresholds([np.where(np.isnan(share), 0, share) for share in shares])
        for position, (route, end) in enumerate(zip(paths, ends, strict=True)):
            span = slice(start + position, start + len(counts) * len(paths), len(paths))
            target = self._states[str(route[-1].target)]
            after = np.minimum(counts + 1, counts[-1]) * (target is state)
            cuts[:, :, span], following[span] = end, self._place(target, after)
            paid = tuple(amount for step in route for amount in (*step.pay, *step.on_entry))
            closing = np.minimum(after, self._cycles[:, None])
            worth = self._plus(self._plus(opening, paid, "event", counts), target.per_year, "closing", closing)
            for outcome, values in enumerate(worth):
                rewards[outcome, :, :, span] = values

    def _dense(self, term: Term, counts: Ints) -> Floats:
        """Return values by kind, cycle and slot, at the state cycles `counts`. A constant axis may have length 1."""
        values = self._evaluator.value(term, len(self._cycles), max(self._lengths.values()))
        if values.array.shape[:2] == (1, 1):
            return values.array.T
        rows = run_at(values.cycles, self._cycles)[:, None]
        return np.asarray(values.array.transpose(2, 0, 1)[:, rows, run_at(values.counts, counts)])

    def _plus(self, worth: list[Floats], amounts: Amounts, counted: Counted, counts: Ints) -> list[Floats]:
        """Add these amounts, discounted, to each outcome's rewards."""
        worth = list(worth)
        for outcome, term in amounts:
            weight = self.weights.discounted(counted, outcome)
            if counted == "closing":  # It is weighted at the next boundary; at the first, the weight is 0.
                weight = np.concatenate((weight[1:], weight[:1]))
            weight, position = weight.T[:, :, None], self._outcomes.index(outcome)
            worth[position] = worth[position] + np.where(weight == 0, 0, weight * self._dense(term, counts))
        return worth
