"""A term's values over cycles, state cycles and draws, stored only where they change."""

from collections.abc import Callable, Sequence
from itertools import compress
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markov_cea.errors import RunError
from markov_cea.expressions.ops import Floats

Ints = NDArray[np.intp]

MAX_CELLS = 100_000_000
CONSTANT: Ints = np.zeros(1, dtype=np.intp)


class Values:
    """Run-length encoded values: `array[i, j, draw]` holds from cycle `cycles[i]` and state cycle `counts[j]` on.

    The last axis has length 1 where all draws agree. `faulty` says whether there may be a NaN.
    `is_probability` is set where all values are known to lie in 0…1.
    """

    __slots__ = ("array", "counts", "cycles", "faulty", "is_probability")

    def __init__(self, array: Floats, cycles: Ints = CONSTANT, counts: Ints = CONSTANT, faulty: bool = False) -> None:
        self.array, self.cycles, self.counts, self.faulty = array, cycles, counts, faulty
        self.is_probability = False

    def at(self, cycle: int = 0, count: int = 0) -> Floats:
        """Return each draw's value at one cycle and state cycle."""
        values: Floats = self.array[int(run_at(self.cycles, cycle)), int(run_at(self.counts, count))]
        return values

    def replaced(self, array: Floats) -> "Values":
        """Return other values, without faults, on the same runs."""
        return Values(array, self.cycles, self.counts)


def run_at(starts: Ints, positions: Ints | int) -> Ints:
    """Find the run in which each position lies, given where the runs start."""
    return np.asarray(starts.searchsorted(positions, side="right") - 1)


def combine(
    compute: Callable[..., NDArray[Any]],
    args: Sequence[Values],
    *,
    short_circuits: bool = False,
    fast_probability: Callable[..., Floats | None] | None = None,
) -> Values:
    """Apply an array function to values, on the fewest runs that serve them all. NumPy's warnings must be off."""
    cycles, counts, faulty = CONSTANT, CONSTANT, False
    for arg in args:
        cycles, counts, faulty = _union(cycles, arg.cycles), _union(counts, arg.counts), faulty or arg.faulty
    if len(cycles) * len(counts) > MAX_CELLS:
        raise RunError(
            f"a value changes with both cycle and state_cycle at more than {MAX_CELLS:,} points; "
            'use a longer cycle, or give the state a "tunnel"'
        )
    arrays = [arg.array for arg in args]
    if cycles is not CONSTANT or counts is not CONSTANT:
        arrays = [_expand(_expand(arg.array, arg.cycles, cycles, 0), arg.counts, counts, 1) for arg in args]
    if fast_probability and not faulty and (probabilities := fast_probability(*arrays)) is not None:
        values = Values(probabilities, cycles, counts)
        values.is_probability = True
        return values
    result = compute(*arrays).astype(np.float64, copy=False)
    if result is args[0].array and (len(args) == 1 or not faulty):
        return args[0]
    if faulty or not np.isfinite(result).all():
        sound = np.isfinite(result)
        for array in () if short_circuits else compress(arrays, map(attrgetter("faulty"), args)):
            sound = sound & ~np.isnan(array)
        faulty, result = not sound.all(), np.where(sound, result, np.nan)
    return Values(result, cycles if len(result) > 1 else CONSTANT, counts if result.shape[1] > 1 else CONSTANT, faulty)


def merged(values: Values) -> Values:
    """Store equal neighbours once."""
    array, cycles = _merge_along(values.array, values.cycles, 0, values.faulty)
    array, counts = _merge_along(array, values.counts, 1, values.faulty)
    return Values(array, cycles, counts, values.faulty)


def _union(starts: Ints, other: Ints) -> Ints:
    if other is starts or len(other) == 1:
        return starts
    if len(starts) == 1:
        return other
    is_start = np.zeros(max(starts[-1], other[-1]) + 1, dtype=bool)
    is_start[starts] = is_start[other] = True
    return np.flatnonzero(is_start)


def _expand(array: Floats, starts: Ints, new_starts: Ints, axis: int) -> Floats:
    return array if len(starts) in (1, len(new_starts)) else array.take(run_at(starts, new_starts), axis)


def _merge_along(array: Floats, starts: Ints, axis: int, faulty: bool) -> tuple[Floats, Ints]:
    if len(starts) == 1:
        return array, starts
    later, earlier = (array[:, 1:], array[:, :-1]) if axis else (array[1:], array[:-1])
    is_same = (later == earlier) | (np.isnan(later) & np.isnan(earlier)) if faulty else later == earlier
    keep = np.concatenate(([True], ~is_same.all(axis=(1 - axis, 2))))
    return (array, starts) if keep.all() else (array.compress(keep, axis), starts[keep])
