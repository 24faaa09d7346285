"""The steady state that a continuous chain reaches from its start.

It is found by following the population, so it is the one that this start leads to. As it nears, implicit steps grow
without limit and become Newton's method, which makes the end exact though the way is only approximate.
"""

from dataclasses import dataclass, replace

import numpy as np

from markov_cea.compiler.ir import CompartmentModel
from markov_cea.engines.ode.rhs import SMALL_SIZE, Equations, moves
from markov_cea.engines.ode.solver import IMPLICIT_CELLS, Solver
from markov_cea.engines.ode.steps import TOLERANCE
from markov_cea.engines.ode.tape import ConstantFolder, columns
from markov_cea.expressions.ops import Floats

# An infection with a reproduction number within a hair of 1 takes millions of years to settle.
STAGES = [25.0 * 4**power for power in range(12)]
LEAST_YEARS = 5_000
MAX_STEPS = 3_000
ON_THE_WAY = 1e-5
SETTLED = 1e-10
# How far rounding alone can move a size in a year, in proportion.
DRIFT = 1e-15
# A yearly growth of a disturbance that is too slow to tell from none.
NEUTRAL = 1e-6
EMPTY = 1e-16
FADED = 1e-6
VAST = 1e9


@dataclass(frozen=True)
class SteadyState:
    """`sizes[row, draw]`, NaN where there is none. `problem` says why for the first draw, unless it met a fault."""

    sizes: Floats
    equations: Equations
    problem: str


def steady_state(folder: ConstantFolder, compartments: CompartmentModel, start: Floats) -> SteadyState:
    streams, names = list(moves(compartments)), [state.name for state in compartments.states]
    kept = {
        each.state.name for each in streams if each.source is not None and names[each.target or 0] != each.state.name
    }
    kept |= {name for name, read in zip(names, Equations(folder, compartments, streams).is_read, strict=True) if read}
    living = np.array([name in kept for name in names])
    streams = [each if living[each.target or 0] else replace(each, target=None) for each in streams]
    equations = Equations(folder, compartments, streams)
    draws = np.arange(max(equations.width, start.shape[1]))
    start = columns(start, draws) * living[:, None]
    sizes, neutral, problem = _settle(equations, start, living, ON_THE_WAY)
    # Where more than the head count is left open by the rates, the end depends on the way, which must be exact too.
    conserved = np.abs(sizes.sum(axis=0) - start.sum(axis=0)) < 1e-9
    if len(again := np.flatnonzero(neutral > conserved)):
        sizes[:, again], _, second = _settle(equations.for_draws(again), start[:, again], living, TOLERANCE)
        problem = problem or second
    return SteadyState(np.where(sizes < EMPTY, 0, sizes), equations, problem)


def _settle(
    equations: Equations, start: Floats, living: np.typing.NDArray[np.bool_], tolerance: float
) -> tuple[Floats, Floats, str]:
    """Run until nothing changes. Return the sizes, the number of neutral directions, and the first draw's problem."""
    solver, width = Solver(equations, start, tolerance, MAX_STEPS), start.shape[1]
    settled, neutral = np.full(start.shape, np.nan), np.zeros(width)
    problem = f"the sizes still change after {STAGES[-1]:,.0f} years"
    for years in STAGES:
        before = solver.values.copy()
        solver.stiff |= years > LEAST_YEARS
        solver.advance(np.full(width, years), np.full(width, max(years, LEAST_YEARS)), held=True)
        sizes = solver.values
        total = sizes.sum(axis=0)
        if total[0] > VAST or total[0] < 1 / VAST:
            problem = "the population grows without limit" if total[0] > 1 else 'the population dies out; add "births"'
        sizes[:, (total > VAST) | (total < 1 / VAST)] = np.nan
        still = (np.abs(sizes - before) <= (SETTLED + DRIFT * years) * sizes + EMPTY).all(axis=0) & (
            years > LEAST_YEARS
        )
        if years == STAGES[-1]:
            # At a reproduction number of exactly 1, an infection fades only as 1 over time.
            still |= (np.abs(sizes - before) <= FADED).all(axis=0)
            sizes[(sizes < FADED) & (sizes < before / 2)] = 0
        for draws in np.array_split(np.flatnonzero(still), width * equations.cells * len(start) // IMPLICIT_CELLS + 1):
            if len(draws):
                growth = _growth(equations.for_draws(draws), sizes[:, draws], living)
                stable = growth.real.max(axis=1) <= NEUTRAL
                neutral[draws] = stable * (np.abs(growth) <= NEUTRAL).sum(axis=1)
                settled[:, draws[stable]] = sizes[:, draws[stable]]
                sizes[:, draws[stable]] = np.nan
                if draws[0] == 0 and not stable[0]:
                    problem = (
                        f"it comes to rest where the least disturbance grows, at a rate of {growth[0].real.max():.3g} "
                        'a year; if nobody there is infected, put a few in "start"'
                    )
        # An infection that has all but gone must be able to return.
        sizes[(sizes < SMALL_SIZE) & ((sizes > 0) | (start > 0))] = SMALL_SIZE
        if np.isnan(sizes[0]).all():
            break
    if solver.failure:
        problem = "" if equations.faults else f"the sizes still swing or jump after {solver.failure[0]:,.0f} years"
    return settled, neutral, problem if np.isnan(settled[0, 0]) else ""


def _growth(equations: Equations, sizes: Floats, living: np.typing.NDArray[np.bool_]) -> np.typing.NDArray[np.inexact]:
    """Return the Jacobian's eigenvalues, by draw."""
    time = np.zeros(sizes.shape[1])
    jacobian = equations.jacobian(time, sizes, equations.slopes(time, sizes))
    return np.linalg.eigvals(jacobian[living][:, living].T)
