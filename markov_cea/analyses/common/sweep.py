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
from markov_cea.engines.evaluate import evaluate_in_turn
from markov_cea.expressions.ops import Floats

# How many points to try, one number after another.
POINTS = {Shape.LINEAR: (3,), Shape.MONOTONIC: (33, 129), Shape.SMOOTH: (33, 129), Shape.IN_DOUBT: ()}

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

    def gives(self, values: Floats, totals: Floats) -> bool:
        return bool((np.abs(self.at(values) - totals) <= NEGLIGIBLE * np.abs(totals).max(axis=0)).all())


class Sweep:
    """Gives totals within each parameter's rising grid. `on_grids` are those at the grid's own values."""

    def __init__(self, context: Context, grids: Mapping[str, Floats]) -> None:
        self._plan, self._polynomials = context.plan, dict[str, _Polynomial]()
        self.on_grids: dict[str, Floats] = {}
        tries = {name: _tries(context, name, len(grid)) for name, grid in grids.items()}
        while waiting := [name for name in grids if name not in self.on_grids]:
            points = {name: _chebyshev(grids[name], tries[name].pop(0)) for name in waiting if tries[name]}
            # A curve is steepest at its ends, and that is where the model may be invalid, so it is checked there too.
            asked = {name: grids[name] for name in waiting}
            asked |= {name: np.append(each, grids[name][[1, -2]]) for name, each in points.items()}
            for name, totals in zip(asked, evaluate_in_turn(self._plan, asked), strict=True):
                if name not in points:
                    self.on_grids[name] = totals
                elif np.isnan(totals).any():
                    tries[name].clear()
                elif _Polynomial(points[name][::2], totals[:-2:2]).gives(asked[name], totals):
                    self._polynomials[name] = _Polynomial(points[name], totals[:-2])
                    self.on_grids[name] = self._polynomials[name].at(grids[name])

    def refined(
        self, tried: Tried, further: Callable[[Axis, Floats, Floats], Floats], rounds: float = math.inf
    ) -> Tried:
        """Add the values that `further` asks for, given those so far and their totals, until it asks for no more."""
        tried, going = dict(tried), list(tried)
        while rounds > 0 and (asked := {axis: new for axis in going if len(new := further(axis, *tried[axis]))}):
            to_run = {axis.name: new for axis, new in asked.items() if axis.name not in self._polynomials}
            computed = dict(zip(to_run, evaluate_in_turn(self._plan, to_run), strict=True))
            for axis, new in asked.items():
                totals = computed[axis.name] if axis.name in computed else self._polynomials[axis.name].at(new)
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


def _chebyshev(grid: Floats, count: int) -> Floats:
    shares = (1 - np.cos(np.linspace(0, np.pi, count)[1:-1])) / 2
    return np.concatenate((grid[:1], grid[0] + shares * (grid[-1] - grid[0]), grid[-1:]))
