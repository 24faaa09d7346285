"""How much the count at each cycle boundary weighs in a total: correction, discounting and horizon in one number."""

from typing import Literal

import numpy as np

from markov_cea.compiler.ir import Cohort, CompartmentModel, Discount
from markov_cea.compiler.plan import Plan
from markov_cea.errors import InputError
from markov_cea.expressions.graph import Term
from markov_cea.expressions.interpreter import Interpreter
from markov_cea.expressions.ops import MAX_CYCLES, ROUNDING, Floats
from markov_cea.expressions.run_length import run_at

# A `per_year` amount is counted at the boundary that opens its cycle and at the one that closes it.
Counted = Literal["opening", "closing", "both", "per_cycle", "event", "move"]

_OPENING_SHARE = {"start": 1.0, "end": 0.0, "half": 0.5}


class Weights:
    """A chain's weights, as arrays by boundary (from 0 to the longest horizon among the draws) and by draw."""

    def __init__(self, plan: Plan, cohort: Cohort, interpreter: Interpreter) -> None:
        if isinstance(cohort, CompartmentModel):
            message = "this chain is continuous: it has no cycles and no individuals to follow"
            raise InputError(message, plan.source.place(("chains", cohort.chain, "cycle")))
        self._plan, self._cohort, self._evaluator = plan, cohort, interpreter
        # A faulty horizon or delay already makes its draw faulty, so any sound value can stand in.
        horizon = np.nan_to_num(interpreter.value(cohort.cycles).at(), nan=1.0)
        longest = horizon.max()
        self._horizon = np.full(1, longest) if (horizon == longest).all() else horizon
        self.boundaries = int(longest) + 1
        self._boundary = np.arange(self.boundaries).reshape(-1, 1)
        self._known: dict[tuple[Counted, Discount | None], Floats] = {}

    def undiscounted(self, counted: Counted) -> Floats:
        if (counted, None) not in self._known:
            self._known[counted, None] = self._undiscounted(counted)
        return self._known[counted, None]

    def discounted(self, counted: Counted, outcome: str) -> Floats:
        discount = self._plan.discounts[outcome]
        # Without the place where it is written, the rate is the same term for outcomes that are discounted alike.
        key = counted, Discount(discount.rate.args[0], discount.method)
        if key not in self._known:
            self._known[key] = self._discounted(*key)
        return self._known[key]

    def _discounted(self, counted: Counted, discount: Discount) -> Floats:
        years = self.series(self._cohort.time)
        if counted == "event":
            years = years + self._cohort.events * self.series(self._cohort.cycle_length)
        years = years + np.nan_to_num(self._evaluator.value(self._cohort.delay).at())
        undiscounted = self.undiscounted(counted)
        with np.errstate(all="ignore"):
            return np.where(undiscounted == 0, 0, undiscounted * self._factor(discount, years))

    def _factor(self, discount: Discount, years: Floats) -> Floats:
        """Return the present value of 1 after these years."""
        whole = np.floor(years + ROUNDING)
        if discount.method == "whole_years":
            years = whole
        rates = self._evaluator.value(discount.rate, int(min(whole.max(), MAX_CYCLES)) + 1)
        force = rates.array[:, 0] if discount.method == "continuous" else np.log1p(rates.array[:, 0])
        exponent = force[0] * years
        for year, change in zip(rates.cycles[1:], force[1:] - force[:-1], strict=True):
            exponent = exponent + np.where(years > year, change * (years - year), 0)
        factor: Floats = np.exp(-exponent)
        return factor

    def series(self, term: Term) -> Floats:
        """Return a term's value at each boundary."""
        values = self._evaluator.value(term, self.boundaries)
        return values.array.take(run_at(values.cycles, self._boundary[:, 0]), 0)[:, 0]

    def _undiscounted(self, counted: Counted) -> Floats:
        running = (self._boundary < self._horizon).astype(float)
        correction, length = self._cohort.correction, self.series(self._cohort.cycle_length)
        if counted == "both":
            return self.undiscounted("opening") + self.undiscounted("closing")
        if counted not in ("opening", "closing"):
            return running
        if isinstance(correction, Term):
            within = (self._boundary <= self._horizon) & (counted == "opening")
            return np.where(within, self.series(correction) * length, 0)
        share = self._simpson() if correction == "simpson" else _OPENING_SHARE[correction]
        weights: Floats = running * (share if counted == "opening" else 1 - share) * length
        # A cycle closes at the next boundary. No cycle opens at the last, so its 0 serves for the first.
        return weights if counted == "opening" else weights[self._boundary[:, 0] - 1]

    def _simpson(self) -> Floats:
        cycle, count = self._boundary, self._horizon
        # An odd number of cycles ends with Simpson's three-eighths rule.
        last_three = (count % 2 == 1) & (cycle >= count - 3)
        share = np.where(last_three, 0.5 + (cycle - count + 2) / 8, (1 + cycle % 2) / 3)
        return np.where(count == 1, 0.5, share)
