"""The totals as one parameter moves at a time, from a few runs wherever the model is known to be smooth.

There the totals are computed at Chebyshev's points, and a polynomial through every other one must give the rest. If it
does not, more points are tried. The polynomial that is used goes through them all, and so is far closer still.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from markov_cea.analyses.common.context import Context
from markov_cea.analyses.common.frontier import NEGLIGIBLE
from markov_cea.analyses.common.parameter_range import Axis
from markov_cea.compiler.dependence import Shape, dependence
from markov_cea.compiler.plan import Plan
from markov_cea.engines.batch import BatchEvaluator
from markov_cea.engines.evaluate import evaluate_in_turn, is_sound
from markov_cea.expressions.ops import Floats

# How many points to try, one number after another.
POINTS = {Shape.LINEAR: (3,), Shape.SMOOTH: (33, 129), Shape.IN_DOUBT: ()}
# As a share of the same total's greatest size over the range.
SMALL_TOTAL = 0.01
# A term's relative rounding error may be this large, as in 1 - exp(-x).
TERM_NOISE = 1e-9
# Up to this horizon, a term is cheap to inspect for each pair of a cycle and a state cycle.
MOST_CYCLES_INSPECTED = 150

# For each axis, its rising values and their totals.
Tried = dict[Axis, tuple[Floats, Floats]]


class _Polynomial(NamedTuple):
    """Goes through the `totals` at Chebyshev's `points`."""

    points: Floats
    totals: Floats

    def at(self, values: Floats) -> Floats:
        """Use the barycentric formula, on the changes from the first totals, so that what is constant stays so."""
        points, totals = self
        signs = (-1.0) ** np.arange(len(points))
        signs[[0, -1]] /= 2
        gaps = (values[:, None] - points) / (points[-1] - points[0])
        weights = signs / np.where(gaps == 0, 1e-200, gaps)
        result = totals[0] + np.einsum("vp,pso->vso", weights / weights.sum(axis=1, keepdims=True), totals - totals[0])
        value, point = np.nonzero(gaps == 0)
        result[value] = totals[point]
        return np.asarray(result)

    def where_precise(self, values: Floats) -> Floats:
        """Do as `at` does, but give NaN for a total so small that the larger ones' rounding errors would show in it."""
        totals = self.at(values)
        return np.where(np.abs(totals) < SMALL_TOTAL * np.abs(self.totals).max(axis=0), np.nan, totals)

    def gives(self, values: Floats, totals: Floats, tolerance: float) -> bool:
        return bool((np.abs(self.at(values) - totals) <= tolerance * np.abs(totals).max(axis=0)).all())


class Sweep:
    """Gives totals at any values within each parameter's rising grid."""

    def __init__(self, context: Context, grids: Mapping[str, Floats]) -> None:
        self._plan, self._polynomials = context.plan, dict[str, _Polynomial]()
        tries = {name: _tries(context, name, len(grid)) for name, grid in grids.items()}
        while points := {name: _chebyshev(grids[name], counts.pop(0)) for name, counts in tries.items() if counts}:
            # A curve is steepest at its ends, and that is where the model may be invalid, so it is checked there too.
            asked = {name: np.append(each, grids[name][[1, -2]]) for name, each in points.items()}
            for name, totals in zip(asked, evaluate_in_turn(self._plan, asked), strict=True):
                if np.isnan(totals).any():
                    tries[name].clear()
                    continue
                is_close = _Polynomial(points[name][::2], totals[:-2:2]).gives(asked[name], totals, NEGLIGIBLE)
                if is_close and not _may_hide_a_spike(self._plan, name, points[name]):
                    self._polynomials[name] = _Polynomial(points[name], totals[:-2])
                    tries[name].clear()

    def at(self, asked: Mapping[Axis, Floats]) -> Tried:
        """Find the totals at these values. The model is run wherever no polynomial can be trusted."""
        shape, found, to_run = (len(self._plan.strategies), len(self._plan.outcomes)), {}, {}
        for axis, values in asked.items():
            polynomial = self._polynomials.get(axis.name)
            totals = polynomial.where_precise(values) if polynomial else np.full((len(values), *shape), np.nan)
            found[axis], to_run[axis.name] = (values, totals), values[~is_sound(totals)]
        for (_, totals), computed in zip(found.values(), evaluate_in_turn(self._plan, to_run), strict=True):
            totals[~is_sound(totals)] = computed
        return found

    def refined(
        self, tried: Tried, further: Callable[[Axis, Floats, Floats], Floats], rounds: float = math.inf
    ) -> Tried:
        """Add the values that `further` asks for, given those so far and their totals, until it asks for no more."""
        tried, going = dict(tried), list(tried)
        while rounds > 0 and (asked := {axis: new for axis in going if len(new := further(axis, *tried[axis]))}):
            for axis, (new, totals) in self.at(asked).items():
                values, order = np.unique(np.concatenate((tried[axis][0], new)), return_index=True)
                tried[axis] = values, np.concatenate((tried[axis][1], totals))[order]
            going, rounds = list(asked), rounds - 1
        return tried


def _tries(context: Context, name: str, grid_points: int) -> list[int]:
    if context.capabilities.has_monte_carlo_error:
        return []
    return [
        count for count in POINTS[dependence(context.plan).of_totals.get(name, Shape.LINEAR)] if count < grid_points
    ]


def _may_hide_a_spike(plan: Plan, name: str, points: Floats) -> bool:
    """Say whether a curved term, or an argument of one, turns or leaps.

    If none does, then nothing can happen between two points, and the model can be invalid only up to an end.
    """
    if not (curved := dependence(plan).curved(name)):
        return False
    batch = BatchEvaluator(plan, {name: points})
    cycles = 1 + int(np.nan_to_num([0, *(batch.value(chain.cycles)[0] for chain in plan.cohorts)]).max())
    if cycles > MOST_CYCLES_INSPECTED and any(term.by_cycle and term.by_state_cycle for term in curved):
        return True
    parts = {batch.interpreter.value(part, cycles, cycles) for term in curved for part in (term, *term.args)}
    rows = [each.array.reshape(-1, len(points)) for each in parts if each.array.shape[-1] > 1]
    values = np.concatenate([np.zeros((1, len(points))), *rows]).T[:, :, None]
    steps, noise = np.diff(values, axis=0), TERM_NOISE * np.abs(values).max(axis=0)
    is_monotonic = (steps >= -noise).all(axis=0) | (steps <= noise).all(axis=0)
    return not (is_monotonic.all() and _Polynomial(points[::2], values[::2]).gives(points, values, TERM_NOISE))


def _chebyshev(grid: Floats, count: int) -> Floats:
    shares = (1 - np.cos(np.linspace(0, np.pi, count)[1:-1])) / 2
    return np.concatenate((grid[:1], grid[0] + shares * (grid[-1] - grid[0]), grid[-1:]))
