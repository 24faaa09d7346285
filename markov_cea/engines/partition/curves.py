"""A partition's capped survival curves, and the shares of the cohort that they give."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from markov_cea.engines.discounting import Counted
from markov_cea.engines.partition.hazards import Hazard
from markov_cea.expressions.ops import Floats, not_negative

# NumPy's running sum goes down one column at a time, which is slow where there are this many.
_MANY_DRAWS = 100


@dataclass(frozen=True)
class Curves:
    """Each endpoint's curve over a stretch of `cycles`, by boundary and draw, with the boundary that closes the last.

    A faulty hazard counts as 0 here. `faults` says, by endpoint, in which of the cycles somebody meets one.
    """

    cycles: range
    uncapped: list[Floats]
    capped: list[Floats]
    faults: dict[int, Floats]

    def share(self, state: int) -> Floats:
        """Return the share in the state at this position."""
        upper = self.capped[state] if state < len(self.capped) else 1
        return upper - self.capped[state - 1] if state else self.capped[0]

    def counted(self, state: int, counted: Counted) -> Floats:
        """Return the share on which a state's amount is paid in each cycle. For an event, it is a curve's fall."""
        if counted == "event":
            return self.capped[state][:-1] - self.capped[state][1:]
        return self.share(state)[1:] if counted == "closing" else self.share(state)[:-1]


def stretches(hazards: list[Hazard], lengths: Floats, size: int) -> Iterator[Curves]:
    """Yield the curves for `size` cycles at a time. A cycle whose length is 0 lies past the horizon."""
    logs = [np.zeros(1) for _ in hazards]
    for first in range(0, len(lengths), size):
        cycles, uncapped, faults = range(first, min(first + size, len(lengths))), [], {}
        steps = -lengths[first : cycles.stop]
        for position, hazard in enumerate(hazards):
            rows = hazard.within(cycles)
            curve = _running_sum(logs[position], rows, steps)
            is_sound = (rows >= 0).all() and np.isfinite(curve[-1]).all()
            if not is_sound:
                rows = not_negative(rows)
                curve = _running_sum(logs[position], np.where(np.isfinite(rows), rows, 0), steps)
            logs[position] = curve[-1].copy()
            uncapped.append(np.exp(curve, out=curve))
            if not is_sound:
                faults[position] = ~np.isfinite(rows) * curve[:-1] * (steps != 0)
        yield Curves(cycles, uncapped, list(accumulate(uncapped[::-1], np.minimum))[::-1], faults)


def _running_sum(start: Floats, rates: Floats, steps: Floats) -> Floats:
    draws = max(len(start), rates.shape[1], steps.shape[1])
    sums = np.empty_like(rates if rates.shape[1] > 1 else start, shape=(len(steps) + 1, draws))
    sums[0] = start
    np.multiply(rates, steps, out=sums[1:])
    if draws < _MANY_DRAWS:
        return sums.cumsum(axis=0)
    for before, row in pairwise(sums):
        row += before
    return sums
