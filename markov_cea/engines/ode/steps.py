"""One step of the solver, for each draw with its own length. It can be recorded, and so run in machine code.

An explicit step is Dormand and Prince's of order 8, with scipy's coefficients. An implicit one is made of linearly
implicit Euler steps, extrapolated.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import DOP853

from markov_cea.engines.ode.algebra import dot, inverse
from markov_cea.engines.ode.discontinuities import RESOLUTION
from markov_cea.engines.ode.rhs import Equations
from markov_cea.expressions.ops import Floats

# For the error of a lower order than the one that is kept, in each step.
TOLERANCE = 1e-9
_ORDER = 6

_Clock = Callable[[Floats], Floats]


class Place(NamedTuple):
    """Where each draw is: its time, the length of its next step, and its `values[row, draw]` with their slopes."""

    time: Floats
    step: Floats
    values: Floats
    slopes: Floats


class Verdict(NamedTuple):
    """Whether the shortest possible step was refused, whether its error is finite, and the highest exit rate."""

    is_refused: NDArray[np.bool_]
    is_finite: NDArray[np.bool_]
    fastest: Floats


def attempt(
    equations: Equations, place: Place, limits: Floats, tolerance: float, *, implicit: bool
) -> tuple[Place, Verdict]:
    """Try a step, and keep it where it is exact enough.

    `limits` are the first and last times at which expressions may be read, and the time at which to stop.
    """
    (time, step, values, slopes), (first, last, until) = place, limits
    going = time < until
    tried = np.where(going, np.minimum(step, until - time), 0)
    new, error, ahead = (_implicit if implicit else _explicit)(
        equations, lambda time: np.minimum(np.maximum(time, first), last), time, values, slopes, tried
    )
    size = np.maximum(np.abs(values), np.abs(new))
    # Nothing can be more exact than the clock, which matters where a rate rises from 0.
    allowed = tolerance * (size + equations.small) + RESOLUTION * time * np.abs(ahead)
    ratio = (error / allowed).max(axis=0)
    is_finite = np.isfinite(ratio + ahead.sum(axis=0))
    ratio, least = np.where(is_finite, ratio, np.inf), RESOLUTION * (1e-3 + time)
    # Where a jump fills an empty row, no step is short enough to be exact in proportion.
    forced = (tried <= least) & is_finite & (error <= TOLERANCE * (1 + size)).all(axis=0)
    good = going & ((ratio <= 1) | forced)
    proposed = np.maximum(tried * (0.85 * ratio ** (-1 / _ORDER)).clip(0.2, 6), least)
    reached = Place(
        np.where(good, np.where(tried >= until - time, until, time + tried), time),
        np.where(going & ~(good & (tried < step)), proposed, step),
        np.where(good, new, values),
        np.where(good, ahead, slopes),
    )
    return reached, Verdict(~good & (tried <= least), is_finite, equations.fastest())


def _explicit(
    equations: Equations, clock: _Clock, time: Floats, values: Floats, slopes: Floats, step: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the new values, their errors and their slopes."""
    stages, times = slopes[None].take([0] * DOP853.n_stages, 0), clock(time + DOP853.C[:, None] * step)

    def mixed(weights: Floats, count: int) -> Floats:
        used = weights[:count].nonzero()[0]
        return dot(weights[used, None, None], stages[used]) * step

    for stage in range(1, len(stages)):
        stages[stage] = equations.slopes(times[stage], values + mixed(DOP853.A[stage], stage))
    new, error = _positive(equations, values + mixed(DOP853.B, len(stages)), mixed(DOP853.E5, len(stages)))
    return new, error, equations.slopes(times[-1], new)


def _implicit(
    equations: Equations, clock: _Clock, time: Floats, values: Floats, slopes: Floats, step: Floats
) -> tuple[Floats, Floats, Floats]:
    count = equations.count
    jacobian = equations.jacobian(clock(time), values, slopes)
    equations.slopes(clock(time), values)
    before = equations.pieces()
    scale = (np.abs(values) + equations.small + np.abs(slopes) * np.minimum(step, 1 / (1 + equations.fastest())))[
        :count
    ]
    table: list[Floats] = []
    for parts in range(1, _ORDER + 1):
        short, change = step / parts, np.zeros((len(values), 1))
        solved = inverse(np.eye(count)[:, :, None] - short * jacobian[:, :count], scale)
        for part in range(1, parts + 1):
            push = short * equations.slopes(clock(time + part * short), values + change)
            push[:count] = dot(solved, push[:count, None])
            push[count:] += short * dot(jacobian[:, count:], push[:count, None])
            change = change + push
        row = [change]
        for back, earlier in enumerate(table, 1):
            row.append(row[-1] + (row[-1] - earlier) / (parts / (parts - back) - 1))
        table = row
    new, error = _positive(equations, values + table[-1], table[-1] - table[-2])
    ahead = equations.slopes(clock(time + step), new)
    # These steps never read the sizes at their end, and so could miss a switch just before it.
    switched = (equations.pieces() != before).any(axis=0)
    return new, np.where(switched, np.maximum(error, step * np.abs(ahead - slopes)), error), ahead


def _positive(equations: Equations, values: Floats, error: Floats) -> tuple[Floats, Floats]:
    """No flow can take a size below 0, so any shortfall is error. Mirroring it keeps a faint infection alive."""
    sizes, error = values[: equations.count], np.abs(error)
    error[: equations.count] -= 2 * np.minimum(sizes, 0)
    np.abs(sizes, out=sizes)
    return values, error
