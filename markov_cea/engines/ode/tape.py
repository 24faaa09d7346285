"""Terms that change with time or sizes, as a short sequence of array operations."""

import copy
import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markov_cea.compiler.ir import ChainTotal, StateSize, Time
from markov_cea.expressions import ops
from markov_cea.expressions.graph import Apply, Graph, Named, Parameter, Placed, ReadTable, Term
from markov_cea.expressions.internal_ops import IN_STRATUM
from markov_cea.expressions.interpreter import Interpreter
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import Ints

Compute = Callable[..., NDArray[Any]]


@dataclass(eq=False, repr=False, slots=True)
class Fixed(Term):
    """A value by draw that does not change as the chain runs. `data` holds the bytes of its array."""

    data: bytes


class ConstantFolder:
    """Rewrites terms for a batch of draws, so that each part that does not change with time is one `Fixed` term."""

    def __init__(self, interpreter: Interpreter) -> None:
        self.graph = Graph()
        self.apply, self.time = self.graph.apply, self.graph.add(Time())
        self.values: dict[Term, Floats] = {}
        self._interpreter = interpreter
        # None for a term that does not change.
        self._folded: dict[Term, Term | None] = {}

    def fixed(self, values: Floats | float) -> Term:
        array = np.atleast_1d(np.asarray(values, dtype=float))
        array = array[:1] if (array == array[0]).all() else array
        term = self.graph.add(Fixed(array.tobytes()))
        self.values.setdefault(term, array)
        return term

    def fold(self, term: Term) -> Term:
        pending = [term]
        while pending:
            part = pending.pop()
            if part not in self._folded:
                args = () if isinstance(part, ChainTotal) else self._interpreter.arguments(part)
                if waiting := [arg for arg in args if arg not in self._folded]:
                    pending += [part, *waiting]
                elif isinstance(part, Time | StateSize) or any(self._folded[arg] for arg in args):
                    self._folded[part] = self._changing(part, [self._result(arg) for arg in args])
                else:
                    self._folded[part] = None
        return self._result(term)

    def _result(self, term: Term) -> Term:
        return self._folded[term] or self.fixed(self._interpreter.value(term).at())

    def _changing(self, term: Term, args: list[Term]) -> Term:
        """Rebuild a term that changes, on its folded arguments. A choice that all draws make alike is made now."""
        if isinstance(term, Parameter) and term.column in self._interpreter.draws:
            drawn = self._interpreter.draws[term.column]
            return self.apply(ops.IF, self.fixed(np.isnan(drawn) * 1.0), args[0], self.fixed(np.nan_to_num(drawn)))
        if isinstance(term, Named | Placed | Parameter):
            return args[0]
        if term.applies(ops.IF, IN_STRATUM) and len(choice := self.values.get(args[0], np.empty(0))) == 1:
            if term.applies(ops.IF) and not math.isnan(choice[0]):
                return args[1 if choice[0] else 2]
            if term.applies(IN_STRATUM) and choice[0] in range(1, len(args)):
                return args[int(choice[0])]
        return self.graph.with_args(term, args)


def depths(terms: Iterable[Term]) -> dict[Term, int]:
    """List the terms and their parts, each after its arguments, with the depth of operations beneath it."""
    depth: dict[Term, int] = {}
    pending = list(terms)
    while pending:
        term = pending.pop()
        if waiting := [arg for arg in term.args if arg not in depth]:
            pending += [term, *waiting]
        else:
            depth[term] = 1 + max((depth[arg] for arg in term.args), default=-1)
    return depth


class Tape:
    """Computes folded terms in `registers`, which have a row for each term and a column for each draw.

    Like operations at one depth are done together, so strata add rows but no steps. The first row is the time, and
    those of `sizes` follow.
    """

    def __init__(self, folder: ConstantFolder, terms: Iterable[Term]) -> None:
        depth = depths(terms)
        self.sizes = [term for term in depth if isinstance(term, StateSize)]
        fixed = [term for term in depth if isinstance(term, Fixed)]
        groups: dict[Hashable, list[Term]] = {}
        for term in sorted((term for term in depth if term.args), key=depth.__getitem__):
            groups.setdefault((depth[term], _instruction(term), len(term.args)), []).append(term)
        order = [folder.time, *self.sizes, *(term for group in groups.values() for term in group), *fixed]
        self._row = {term: row for row, term in enumerate(order)}
        self._steps = [self._step(group) for group in groups.values()]
        self._changing = len(order) - len(fixed)
        self.registers = np.zeros((len(order), max((len(folder.values[term]) for term in fixed), default=1)))
        for term in fixed:
            self.registers[self._row[term]] = folder.values[term]
        self._has_fault = bool(np.isnan(self.registers).any())

    def rows(self, terms: Iterable[Term]) -> Ints:
        return np.array([self._row[term] for term in terms], dtype=np.intp)

    def for_draws(self, draws: Ints) -> "Tape":
        return self.with_fixed(columns(self.fixed, draws))

    @property
    def fixed(self) -> Floats:
        """The registers that `run` does not fill."""
        return self.registers[self._changing :]

    def with_fixed(self, fixed: Floats) -> "Tape":
        other = copy.copy(self)
        other.registers = np.concatenate((np.zeros((self._changing, *fixed.shape[1:])), fixed))
        return other

    def run(self, time: Floats, sizes: Floats | float = 0.0) -> bool:
        """Fill the registers, and say whether all are sound. NumPy's warnings must be off."""
        registers = self.registers
        registers[0], registers[1 : 1 + len(self.sizes)] = time, sizes
        if not self._has_fault:
            for compute, _, rows, args in self._steps:
                registers[rows] = compute(*[registers[arg] for arg in args])
            if np.isfinite(registers[: self._changing]).all():
                return True
        for compute, short_circuits, rows, args in self._steps:
            arrays = [registers[arg] for arg in args]
            result = compute(*arrays)
            sound = np.isfinite(result)
            for array in () if short_circuits else arrays:
                sound = sound & ~np.isnan(array)
            registers[rows] = np.where(sound, result, np.nan)
        return False

    def _step(self, group: list[Term]) -> tuple[Compute, bool, slice, list[Ints | slice]]:
        first, start = group[0], self._row[group[0]]
        args = [_as_slice(self.rows(each)) for each in zip(*(term.args for term in group), strict=True)]
        compute, short_circuits = _instruction(first)
        return compute, short_circuits, slice(start, start + len(group)), args


def _instruction(term: Term) -> tuple[Compute, bool]:
    """Return the array function that computes a folded term, and whether it short-circuits."""
    match term:
        case Apply(operation):
            return operation.compute, operation.short_circuits
        case ReadTable(table):
            return table.read, False
    raise TypeError(f"the ODE engine cannot compute a term of the kind {type(term).__name__}")


def columns(array: Floats, draws: Ints) -> Floats:
    """Copy these draws' columns. An array with one column serves all draws."""
    return array.take(draws, axis=-1, mode="clip")


def _as_slice(rows: Ints) -> Ints | slice:
    """Return a slice where one will do, since a slice copies nothing."""
    return slice(rows[0], rows[-1] + 1) if (np.diff(rows) == 1).all() else rows
