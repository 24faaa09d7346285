"""Finds where along a parameter's range the winner changes.

A grid brackets each change, and all the brackets are then subdivided together until they are narrow. The search asks
only who wins, so it finds a step as exactly as a smooth crossing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from markov_cea.analyses.common.decision_rule import INVALID, DecisionRule
from markov_cea.analyses.common.frontier import NEGLIGIBLE
from markov_cea.analyses.common.parameter_range import Axis
from markov_cea.analyses.common.sweep import Sweep
from markov_cea.engines.evaluate import fault_of, is_sound
from markov_cea.errors import Finding, RunError, warn
from markov_cea.expressions.ops import Floats

GRID = 1001
PRECISION = 1e-10  # The width of a final bracket, as a share of the range.
# A threshold far smaller than its range is narrowed to this share of itself. FINEST ends the search of one at 0.
RELATIVE_PRECISION, FINEST = 1e-7, 1e-20
WIDEST_TIE = 1e-4  # A tie over less than this share of the range is put down to rounding.
MAX_REASONS = 5  # How many invalid stretches get an explanation.
# Simulating individuals is slow, and its Monte Carlo error would hide anything finer.
SIMULATED_GRID, SIMULATED_PRECISION = 21, 1e-3


@dataclass(frozen=True)
class Stretch:
    """A part of a range with one winner: a position, NONE or INVALID. If invalid, `fault` may say why."""

    low: float
    high: float
    winner: int
    fault: Finding | None = None


@dataclass(frozen=True)
class Crossing:
    """A threshold: the value at which the winner changes from `below` to `above`."""

    value: float
    below: int
    above: int


@dataclass(frozen=True)
class Scan:
    """The outcome of a search: the range cut into stretches, and the `totals` at all the `values` that were tried.

    The `sweep` gives the totals at any others.
    """

    axis: Axis
    stretches: list[Stretch]
    values: Floats
    totals: Floats
    sweep: Sweep

    @property
    def crossings(self) -> list[Crossing]:
        """The changes of winner, except those into or out of an invalid stretch."""
        pairs = [pair for pair in pairwise(self.stretches) if INVALID not in (pair[0].winner, pair[1].winner)]
        return [Crossing(below.high, below.winner, above.winner) for below, above in pairs]

    @property
    def hides_a_change(self) -> bool:
        """Whether the winner differs on the two sides of an invalid part."""
        around = zip(self.stretches, self.stretches[1:], self.stretches[2:], strict=False)
        return any(gap.winner == INVALID and below.winner != above.winner for below, gap, above in around)

    @property
    def invalid(self) -> list[Stretch]:
        return [stretch for stretch in self.stretches if stretch.winner == INVALID]

    @property
    def changes_nothing(self) -> bool:
        """Whether every total is the same wherever the model is valid."""
        sound = self.totals[is_sound(self.totals)]
        return len(sound) > 1 and bool((np.ptp(sound, axis=0) <= NEGLIGIBLE * np.abs(sound).max(axis=0)).all())

    def require_valid_part(self) -> "Scan":
        """Return this scan, or raise RunError if the model is invalid over the whole range."""
        if len(self.stretches) == 1 and (fault := self.stretches[0].fault):
            whole = f"the model is invalid for {self.axis.name} from {self.axis.low:.10g} to {self.axis.high:.10g}"
            raise RunError(f"{whole}: {fault.message}", fault.place)
        return self


def scan(rule: DecisionRule, axes: Sequence[Axis], points: int = GRID) -> list[Scan]:
    """Search each axis for changes of winner, starting from a grid of `points` values and the base value."""
    simulated = rule.context.capabilities.has_monte_carlo_error
    points = min(points, SIMULATED_GRID) if simulated else points
    grids = {axis.name: np.union1d(axis.grid(points), [axis.base] if _is_inside(axis) else []) for axis in axes}
    sweep = Sweep(rule.context, grids)
    tried = sweep.refined(sweep.at({axis: grids[axis.name] for axis in axes}), partial(_subdivide, rule))
    return [Scan(axis, _stretches(rule, axis, *tried[axis]), *tried[axis], sweep) for axis in axes]


def _is_inside(axis: Axis) -> bool:
    return axis.base is not None and axis.low < axis.base < axis.high


def _changes(winners: NDArray[np.intp], leading: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return each index after which the winner changes, or the strategies that tie for the lead do."""
    return np.flatnonzero((np.diff(winners) != 0) | np.diff(leading, axis=0).any(axis=1))


def _subdivide(rule: DecisionRule, axis: Axis, values: Floats, totals: Floats) -> Floats:
    """Return new values to try, inside each bracket that is still too wide."""
    changes, simulated = _changes(*rule.optimal(totals)), rule.context.capabilities.has_monte_carlo_error
    low, high = values[changes], values[changes + 1]
    span = axis.high - axis.low
    if simulated:
        tolerance = np.full_like(high, SIMULATED_PRECISION * span)
    else:
        tolerance = np.clip(RELATIVE_PRECISION * np.abs(high), FINEST * min(span, 1), PRECISION * span)
    wide = (high - low > tolerance) & (high - low > 4 * np.abs(np.spacing(high)))
    # Where rounding makes the lead flicker, many sections would give ever more brackets. Halving bounds the work.
    sections = 64 if wide.sum() <= 32 and not simulated else 2
    cuts = np.linspace(low[wide], high[wide], sections + 1)[1:-1].ravel()
    return np.setdiff1d(cuts.round() if axis.whole else cuts, values)


def _stretches(rule: DecisionRule, axis: Axis, values: Floats, totals: Floats) -> list[Stretch]:
    """Cut the range into stretches, by the winner at each value that was tried."""
    winners, leading = rule.optimal(totals)
    changes = _changes(winners, leading)
    firsts = [0, *(changes + 1)]
    inner = values[changes + 1] if axis.whole else (values[changes] + values[changes + 1]) / 2
    edges = [axis.low, *inner.tolist(), axis.high]
    runs = [Stretch(low, high, int(winners[first])) for (low, high), first in zip(pairwise(edges), firsts, strict=True)]
    span, ties = axis.high - axis.low, leading[firsts].sum(axis=1)

    def is_sliver(i: int) -> bool:
        """Return whether this run is only a tie within rounding error, between one winner and the next."""
        beside_valid = any(0 <= j < len(runs) and runs[j].winner != INVALID for j in (i - 1, i + 1))
        is_narrow = not axis.whole and runs[i].high - runs[i].low < WIDEST_TIE * span
        return bool(beside_valid and is_narrow and ties[i] > ties[ties > 0].min())

    merged: list[Stretch] = []
    for run in [run for i, run in enumerate(runs) if not is_sliver(i)] or runs:
        if merged and merged[-1].winner == run.winner:
            merged[-1] = replace(merged[-1], high=run.high)
        elif merged:
            edge = (merged[-1].high + run.low) / 2
            merged[-1:] = replace(merged[-1], high=edge), replace(run, low=edge)
        else:
            merged.append(replace(run, low=axis.low))
    merged[-1] = replace(merged[-1], high=axis.high)
    for i in [i for i, stretch in enumerate(merged) if stretch.winner == INVALID][:MAX_REASONS]:
        inside = np.flatnonzero((winners == INVALID) & (values >= merged[i].low) & (values <= merged[i].high))
        middle = inside[np.abs(values[inside] - (merged[i].low + merged[i].high) / 2).argmin()]
        merged[i] = replace(merged[i], fault=fault_of(rule.context.plan, {axis.name: values}, int(middle)))
    return merged


def checked_scan(rule: DecisionRule, axis: Axis) -> Scan:
    """Scan a parameter that the user named. Raise if it is invalid throughout, and warn if it has no effect."""
    scanned = scan(rule, [axis])[0].require_valid_part()
    if scanned.changes_nothing:
        warn(f'"{axis.name}" changes nothing: every total is the same over its range')
    return scanned
