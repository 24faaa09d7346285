"""Solves a batch of draws together. Each has its own time, step and error, as if it were solved alone.

Steps are explicit until a draw proves stiff, and implicit from then on.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from markov_cea.engines.ode.discontinuities import RESOLUTION
from markov_cea.engines.ode.rhs import Equations
from markov_cea.engines.ode.steps import TOLERANCE, Place, Verdict, attempt
from markov_cea.engines.ode.tape import columns
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import Ints

if TYPE_CHECKING:
    from markov_cea.engines.kernel.program import Program

MAX_STEPS = 20_000
IMPLICIT_CELLS = 2_000_000
_REVIEW = 20
# A draw has stalled if so many steps add so little to its time.
_STALL_STEPS, _STALL_GAIN = 300, 1e-5


class Solver:
    """Carries `values[row, draw]` forward. A draw that fails becomes NaN; `failure` has the first draw's last place."""

    def __init__(
        self, equations: Equations, values: Floats, tolerance: float = TOLERANCE, most_steps: int = MAX_STEPS
    ) -> None:
        self.equations, self.values = equations.starting(values), values.copy()
        self._tolerance, self._most_steps = tolerance, most_steps
        self.stiff = np.zeros(values.shape[1], dtype=bool)
        self.failure: tuple[float, Floats] | None = None
        self._time, self._step = np.zeros(values.shape[1]), np.full(values.shape[1], 1e-2)
        self._programs: dict[bool, Program | None] = {}

    def advance(self, until: Floats, end: Floats, *, held: bool = False) -> None:
        """Go on to `until`, on the way to `end`. No switch of time lies in between; if `held`, expressions see 0."""
        # Expressions are read just inside the stretch, so that a jump at either end is not seen.
        margin = 2 * RESOLUTION * (1 + until)
        first, last = self._time + margin, until - margin
        self._time = np.where(first < last, self._time, until)
        limits = np.array([first * (not held), last * (not held), until, end])
        for implicit in (False, True):
            going = np.flatnonzero((self._time < until) & (self.stiff == implicit) & ~np.isnan(self.values[0]))
            most = IMPLICIT_CELLS // (self.equations.cells * self.equations.count) + 1 if implicit else len(until)
            for start in range(0, len(going), most):
                self._march(going[start : start + most], limits, implicit)

    def _march(self, draws: Ints, limits: Floats, implicit: bool) -> None:
        taken, earlier = 0, self._time.copy()
        while len(draws):
            equations, values = self.equations.for_draws(draws), columns(self.values, draws)
            time, (first, last, until, end) = self._time[draws], columns(limits, draws)
            slopes = equations.slopes(np.minimum(np.maximum(time, first), last), values)
            place = Place(time, self._step[draws], values, slopes)
            failed, stiff = np.isnan(slopes[0]), np.zeros(len(draws), dtype=bool)
            # Draws that are done stand still, until they are so many that it pays to go on without them.
            while (going := (place.time < until) & ~failed & ~stiff).sum() > 0.8 * len(draws):
                equations.faults.clear()
                place, verdict = self._attempt(equations, place, np.array([first, last, until * going]), implicit)
                taken += 1
                spent = np.full(len(draws), taken >= self._most_steps)
                if taken % _STALL_STEPS == 0:
                    spent |= place.time - earlier[draws] < _STALL_GAIN * place.time
                    earlier[draws] = place.time
                stuck = going & (place.time < until) & (verdict.is_refused | spent)
                if implicit:
                    failed |= stuck
                    continue
                failed |= stuck & verdict.is_refused & ~verdict.is_finite
                stiff |= stuck & ~failed
                if taken % _REVIEW == 0:
                    # An implicit step costs the more, the more states there are.
                    many = end - place.time > place.step * (200 + 20 * equations.count)
                    stiff |= going & many & (place.step * verdict.fastest > 1)
            if failed[0] and draws[0] == 0 and not self.failure:
                self.failure = float(place.time[0]), place.values[:, 0].copy()
            place.values[:, failed] = np.nan
            self.values[:, draws], self._time[draws], self._step[draws] = place.values, place.time, place.step
            self.stiff[draws] |= stiff
            draws = draws[going]

    def _attempt(self, equations: Equations, place: Place, limits: Floats, implicit: bool) -> tuple[Place, Verdict]:
        """Try a step, in machine code if the batch is large enough."""

        def step(steady: Floats, small: Floats, fixed: Floats, limits: Floats, *place: Floats) -> list[Any]:
            own = equations.with_values(steady, small, fixed)
            reached, verdict = attempt(own, Place(*place), limits, self._tolerance, implicit=implicit)
            return [*reached, *verdict]

        inputs = [equations.steady, equations.small, equations.tape.fixed, limits, *place]
        if implicit not in self._programs and equations.is_worth_recording:
            from markov_cea.engines.kernel.recorded import record

            self._programs[implicit] = record(step, inputs)
        if (program := self._programs.get(implicit)) is None:
            outputs = step(*inputs)
        else:
            outputs, holds = program.run(inputs)
            if len(others := np.flatnonzero(~holds)):
                for output, exact in zip(outputs, step(*(columns(each, others) for each in inputs)), strict=True):
                    output[..., others] = exact
        *reached, is_refused, is_finite, fastest = outputs
        return Place(*reached), Verdict(is_refused != 0, is_finite != 0, fastest)
