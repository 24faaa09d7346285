"""An array that records what is done to it, so that the same can be done to other draws in machine code.

Code that is written for NumPy arrays, with the draws on the last axis, runs unchanged on a few draws of this kind. So
each operation of the model's graph is defined only once. Where that code asks whether something is true of all draws,
and it is, the recording assumes so and checks it for each further draw. A draw that passes would thus have taken the
same way through the code, faults included; one that does not is left to NumPy.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from markov_cea.engines.kernel.arithmetic import NUMBERS, TRUTHS, Assume, Elementwise, LookUp, RunningSum, SumOfProducts
from markov_cea.engines.kernel.program import Program
from markov_cea.engines.kernel.recording import Recording, UnrecordableError
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import Ints

# A calculation is recorded on this many of its draws.
EXAMPLES = 16
# Machine code goes through all of a table's rows, so NumPy's search is quicker in a longer one.
MOST_TABLE_ROWS = 300

Axes = int | tuple[int, ...] | None


def record(function: Callable[..., Sequence[Any]], inputs: Sequence[Floats]) -> Program | None:
    """Record a function of arrays that all have the same draws. Return None if that cannot be done."""
    recording, chosen = Recording(), np.linspace(0, inputs[0].shape[-1] - 1, EXAMPLES).astype(int)
    examples = [each.take(chosen, axis=-1) for each in inputs]
    try:
        with np.errstate(all="ignore"):
            outputs = function(*(Recorded(recording, each, recording.read(each.shape[:-1])) for each in examples))
        return Program(recording, [rows_of(recording, each) for each in outputs])
    except UnrecordableError:
        return None


class Recorded(NDArrayOperatorsMixin):
    """The `values` of the example draws, and the recording's `rows` that will hold those of other draws."""

    __slots__ = ("recording", "rows", "values")

    def __init__(self, recording: Recording, values: NDArray[Any], rows: Ints) -> None:
        self.recording, self.values, self.rows = recording, values, rows

    shape = property(lambda self: self.values.shape)
    size = property(lambda self: self.values.size)
    ndim = property(lambda self: self.values.ndim)

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator["Recorded"]:
        return (self[position] for position in range(len(self)))

    def __getitem__(self, key: Any) -> "Recorded":
        if np.ndim(values := self.values[key]) == 0 or values.shape[-1] != self.shape[-1] or values.strides[-1] < 0:
            self._refuse()
        return self._moved(values, self.rows[key])

    def __setitem__(self, key: Any, other: Any) -> None:
        part = self[key]
        self.rows[key] = np.broadcast_to(rows_of(self.recording, other), part.rows.shape)
        self.values[key] = values_of(other)

    def reshape(self, *shape: int) -> "Recorded":
        if (values := self.values.reshape(*shape)).shape[-1] != self.shape[-1]:
            self._refuse()
        return Recorded(self.recording, values, self.rows.reshape(*values.shape[:-1], 1))

    def take(self, positions: Any, axis: int) -> "Recorded":
        return self[(slice(None),) * self._inner(axis) + (positions,)]

    def compress(self, is_kept: Any, axis: int) -> "Recorded":
        return self.take(np.flatnonzero(is_kept), axis)

    def swapaxes(self, one: int, other: int) -> "Recorded":
        axes = self._inner(one), self._inner(other)
        return Recorded(self.recording, self.values.swapaxes(*axes), self.rows.swapaxes(*axes))

    def copy(self) -> "Recorded":
        return Recorded(self.recording, self.values.copy(), self.rows.copy())

    def astype(self, kind: type, copy: bool = True) -> "Recorded":
        if np.dtype(kind) != np.float64:
            self._refuse()
        if self.values.dtype == kind and not copy:
            return self
        return Recorded(self.recording, self.values.astype(kind), self.rows.copy())

    def clip(self, low: Any, high: Any = np.inf) -> Any:
        return np.minimum(np.maximum(self, low), high)

    def sum(self, axis: Axes = None) -> Any:
        return self.sums_of_products(1.0, np.array([0, len(self)]))[0] if axis == 0 else self._refuse()

    def cumsum(self, axis: Axes = None) -> "Recorded":
        if axis != 0 or self.ndim != 2:
            self._refuse()
        return Recorded(self.recording, self.values.cumsum(0), self.recording.add(RunningSum(), self.rows, len(self)))

    def max(self, axis: Axes = None) -> Any:
        if axis is not None:
            return self._folded(np.maximum, axis)
        greatest = self.values.max()
        return greatest if (self <= greatest).all() else self._refuse()

    def all(self, axis: Axes = None) -> Any:
        return self._is_always(True, axis)

    def any(self, axis: Axes = None) -> Any:
        return ~self._is_always(False, axis)

    def sums_of_products(self, other: Any, bounds: Ints) -> "Recorded":
        """Multiply by `other`, and sum along the first axis from each of the `bounds` to the next."""
        products = self.values * values_of(other)
        sums = np.zeros((len(bounds) - 1, *products.shape[1:]))
        is_filled = np.diff(bounds) > 0
        sums[is_filled] = np.add.reduceat(products, bounds[:-1][is_filled]) if is_filled.any() else 0
        pairs = np.concatenate(np.broadcast_arrays(self.rows, rows_of(self.recording, other)), axis=-1)
        # The routine takes the sums one after another, for each position on the other axes in turn.
        others = math.prod(products.shape[1:-1])
        operands = pairs.reshape(len(products), others, 2).swapaxes(0, 1)
        ends = bounds[1:] + len(products) * np.arange(others)[:, None]
        rows = self.recording.add(SumOfProducts(), operands, ends.size, [np.append(0, ends)])
        return Recorded(self.recording, sums, rows.reshape(ends.shape).T.reshape(*sums.shape[:-1], 1))

    def looked_up(self, index: Floats, column: Floats) -> "Recorded":
        """Read the column in the last row whose index is at most each value, or if there is none in the very last."""
        if len(index) > MOST_TABLE_ROWS:
            self._refuse()
        table = self.recording.constant(np.stack((index, column), axis=1).reshape(-1, 1))
        rows = self.recording.add(LookUp(), np.append(self.rows, table), self.rows.size, [np.array([len(index)])])
        values = column[index.searchsorted(self.values, side="right") - 1]
        return Recorded(self.recording, values, rows.reshape(self.rows.shape))

    def applied(self, name: str, args: Sequence[Any], values: NDArray[Any]) -> "Recorded":
        """Record an elementwise function of `args`, which gives these values for the examples."""
        if name not in (TRUTHS if values.dtype == bool else NUMBERS):
            raise UnrecordableError(f"there is no machine code for {name}")
        operands = np.empty((*values.shape[:-1], len(args)), dtype=np.intp)
        for position, arg in enumerate(args):
            operands[..., position : position + 1] = rows_of(self.recording, arg)
        rows = self.recording.add(Elementwise(name, len(args)), operands, operands.size // len(args))
        return Recorded(self.recording, values, rows.reshape(*values.shape[:-1], 1))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, out: Any = None, **options: Any) -> "Recorded":
        if ufunc is np.matmul and isinstance(args[0], np.ndarray) and args[0].ndim == self.ndim == 2:
            return self[:, None].sums_of_products(args[0].T[:, :, None], np.array([0, len(self)]))[0]
        if method != "__call__" or options or ufunc.signature or ufunc.nout > 1:
            self._refuse()
        result = self.applied(ufunc.__name__, args, ufunc(*map(values_of, args)))
        if out is None:
            return result
        target: Recorded = out[0]
        target[...] = result
        return target

    def __array_function__(self, function: Any, _: Any, args: Sequence[Any], options: dict[str, Any]) -> Any:
        match function.__name__, *args:
            case "where", _, _, _:
                return self.applied("where", args, function(*map(values_of, args)))
            case "nan_to_num", _ if options.keys() <= {"nan"}:
                largest = np.finfo(float).max
                return np.where(np.isnan(self), options.get("nan", 0.0), self).clip(-largest, largest)
            case "select", conditions, choices, default:
                pairs = reversed(list(zip(conditions, choices, strict=True)))
                return reduce(lambda otherwise, pair: np.where(pair[0], pair[1], otherwise), pairs, default)
            case "einsum", "s...,s...->...", left, right:
                other = right if left is self else left
                return self.sums_of_products(other, np.array([0, len(self)]))[0]
            case "empty_like", _ if options.keys() == {"shape"}:
                return Recorded(self.recording, np.zeros(options["shape"]), np.zeros((*options["shape"][:-1], 1), int))
            case "stack" | "concatenate", arrays if not options:
                wide = [np.broadcast_to(values_of(each), (*each.shape[:-1], self.shape[-1])) for each in arrays]
                return self._moved(function(wide), function([rows_of(self.recording, each) for each in arrays]))
        return self._refuse()

    def _is_always(self, answer: bool, axis: Axes) -> Any:
        """Say where all values have this truth. If that is over the draws, assume the same of further draws."""
        truths = self if self.values.dtype == bool else self != 0
        if isinstance(axis, int) and 0 <= axis < self.ndim - 1:
            return (truths if answer else ~truths)._folded(np.bitwise_and, axis)  # noqa: SLF001
        holds = (truths.values == answer).all(axis, keepdims=True)
        if holds.shape[-1] > 1:
            self._refuse()
        rows = truths.rows[np.broadcast_to(holds, truths.rows.shape)]
        test, operands, results, *_ = self.recording.instructions[-1]
        if isinstance(test, Elementwise) and test.name in TRUTHS and rows.tolist() == list(results):
            # The test that was just made need not be stored first.
            self.recording.add_effect(Assume(test, answer), operands, len(rows))
        elif len(rows):
            self.recording.add_effect(Assume(Elementwise("invert", 1), not answer), rows, len(rows))
        return holds.all(axis)

    def _folded(self, ufunc: np.ufunc, axis: Axes) -> Any:
        inner = self._inner(axis)
        if not self.shape[inner]:
            return ufunc.reduce(self.values[..., :1], inner)
        return reduce(ufunc, (self.take(position, inner) for position in range(self.shape[inner])))

    def _inner(self, axis: Axes) -> int:
        """Return the axis, which must not be that of the draws."""
        return axis if isinstance(axis, int) and 0 <= axis < self.ndim - 1 else self._refuse()

    def _moved(self, values: NDArray[Any], rows: Ints) -> "Recorded":
        """Return the same rows in another arrangement."""
        is_kept = rows.shape == (*values.shape[:-1], 1) and values.shape[-1] == self.shape[-1]
        return Recorded(self.recording, values, rows) if is_kept else self._refuse()

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise UnrecordableError("the calculation needs the draws' own values")

    __array__ = __bool__ = __float__ = __int__ = __index__ = _refuse

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise UnrecordableError(f"a recorded array has no {name}")


def values_of(array: Any) -> Any:
    return array.values if isinstance(array, Recorded) else array


def rows_of(recording: Recording, array: Any) -> Ints:
    """Return the rows of a recorded array, or of a plain one that is the same in all draws."""
    if isinstance(array, Recorded):
        return array.rows
    values = np.atleast_1d(array)
    if values.shape[-1] > 1 and not (values == values[..., :1]).all():
        raise UnrecordableError("an array that differs between draws is not among the inputs")
    return recording.constant(values[..., :1])
