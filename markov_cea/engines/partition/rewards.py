"""What a partition pays: each amount, times its weight, times a share of the cohort."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from markov_cea.compiler.ir import Cohort, Flow
from markov_cea.engines.discounting import Counted, Weights
from markov_cea.engines.partition.curves import Curves
from markov_cea.engines.partition.hazards import by_cycle
from markov_cea.expressions.interpreter import Interpreter
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import Values


class Reward(NamedTuple):
    """One way in which an amount of the `state` at this position is counted. `weights` are by cycle and draw.

    The cycles run to one past the horizon, since a model's own weights count the boundary that would open that one.
    """

    state: int
    flow: Flow
    counted: Counted
    weights: Floats
    amounts: Values

    def paid(self, curves: Curves) -> Floats:
        """Return what each of the curves' cycles adds, with NaN where somebody meets a fault."""
        amounts, weights = by_cycle(self.amounts, curves.cycles), self.weights[curves.cycles.start : curves.cycles.stop]
        if not amounts.any() and np.isfinite(weights).all():
            return np.zeros((len(weights), 1))
        shares = curves.counted(self.state, self.counted)
        paid = shares * (weights * amounts)
        return paid if np.isfinite(paid).all() else np.where((shares == 0) | (weights == 0), 0, paid)

    @property
    def is_separable(self) -> bool:
        """Whether it is a sound series over the cycles, times a sound factor for each draw."""
        cycles, _, draws = self.amounts.array.shape
        is_sound = not self.amounts.faulty and bool(np.isfinite(self.weights).all())
        return is_sound and self.weights.shape[1] == 1 and 1 in (cycles, draws)


def rewards_of(chain: Cohort, interpreter: Interpreter, weights: Weights) -> Iterator[Reward]:
    started = interpreter.value(chain.start[0][1]).at()  # It is 0 if a delay ends after the horizon.
    for position, state in enumerate(chain.states):
        for flow in [each for each in state.flows if each.timing != "move"]:
            amounts = interpreter.value(flow.factors[-1], weights.boundaries)
            countings: list[Counted] = ["opening", "closing"] if flow.timing == "per_year" else [flow.timing]
            for counted in countings:
                by_boundary = weights.discounted(counted, flow.to) * started
                yield Reward(position, flow, counted, np.roll(by_boundary, -(counted == "closing"), axis=0), amounts)


class Totals:
    """Adds up the rewards, a stretch of cycles at a time.

    A share is a difference of two curves. So the separable rewards become a few rows of weights for each curve, with a
    row for each outcome and each factor that differs between draws, and are then one product of matrices.
    """

    def __init__(self, rewards: list[Reward], endpoints: int) -> None:
        self._others = [each for each in rewards if not each.is_separable]
        self._totals: dict[str, Floats] = defaultdict(lambda: np.zeros(1))
        # By the position of the curve, and then by outcome and factor. The last position stands for a curve of 1.
        rows: list[dict[tuple[str, Values | None], Floats]] = [{} for _ in range(endpoints + 1)]
        for reward in [each for each in rewards if each.is_separable]:
            factor = reward.amounts if reward.amounts.array.shape[2] > 1 else None
            series = reward.weights * (1 if factor else by_cycle(reward.amounts, range(len(reward.weights))))
            opening, closing = series[:, 0], np.roll(series[:, 0], 1)
            row = {"closing": closing, "event": opening - closing}.get(reward.counted, opening)
            signs = {reward.state: 1} | ({reward.state - 1: -1} if reward.state and reward.counted != "event" else {})
            for curve, sign in signs.items():
                rows[curve][reward.flow.to, factor] = rows[curve].get((reward.flow.to, factor), 0) + sign * row
        self._keys = [list(each) for each in rows]
        self._rows = [np.array(list(each.values()), ndmin=2) for each in rows]
        self._sums = [*(np.zeros((len(each), 1)) for each in rows[:-1]), self._rows[-1].sum(axis=1, keepdims=True)]

    def add(self, curves: Curves) -> None:
        for reward in self._others:
            self._totals[reward.flow.to] = self._totals[reward.flow.to] + reward.paid(curves).sum(axis=0)
        for position, curve in enumerate(curves.capped):
            if self._keys[position]:
                weights = self._rows[position][:, curves.cycles.start : curves.cycles.stop]
                self._sums[position] = self._sums[position] + weights @ curve[:-1]

    def of(self, outcome: str) -> Floats:
        total = self._totals[outcome]
        for keys, sums in zip(self._keys, self._sums, strict=True):
            for (name, factor), row in zip(keys, sums, strict=False):
                total = total + (row * factor.at() if factor else row) if name == outcome else total
        return total
