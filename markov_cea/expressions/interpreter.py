"""Computes the values of terms with NumPy, for a batch of draws."""

from collections.abc import Callable, Mapping

import numpy as np

from markov_cea.errors import InputError, RunError
from markov_cea.expressions.graph import (
    Apply,
    Cycle,
    FromEngine,
    MatrixPower,
    Named,
    Number,
    Parameter,
    Placed,
    PowerCell,
    ReadTable,
    StateCycle,
    Term,
    Trait,
)
from markov_cea.expressions.internal_ops import CHECK_PROBABILITY
from markov_cea.expressions.matrix_power import PowerValues
from markov_cea.expressions.operation import Operation
from markov_cea.expressions.ops import IF, Floats
from markov_cea.expressions.run_length import CONSTANT, Values, combine, merged

# The most values that one interpreter may hold for each draw.
MAX_HELD = 300_000_000

Draws = Mapping[str, Floats]
_Key = Term | tuple[Term, int, int]


def _key(term: Term, cycles: int, depth: int) -> _Key:
    if term.by_state_cycle:
        return term, cycles if term.by_cycle else 1, depth
    return (term, cycles, 1) if term.by_cycle else term


class Interpreter:
    """Computes each term once. `engine` gives each draw's value of a `FromEngine` term.

    With `traits`, there is one draw, and the last axis runs over people instead. The clocks are read `into_cycle` of
    the way through each cycle, which in a run is always at its start.
    """

    def __init__(
        self, draws: Draws, engine: Callable[[Term], Floats], traits: Draws | None = None, into_cycle: float = 0.0
    ) -> None:
        self._into_cycle = into_cycle
        self._traits = traits or {}
        self.draws = draws
        self._replaced = {name for name, column in draws.items() if not np.isnan(column).any()}
        self._engine = engine
        self._known: dict[_Key, Values] = {}
        self._held = 0

    def value(self, term: Term, cycles: int = 1, depth: int = 1) -> Values:
        """Compute the term for the first `cycles` cycles and the first `depth` state cycles."""
        known, wanted = self._known, _key(term, cycles, depth)
        if wanted in known:
            return known[wanted]
        # A stack rather than recursion, since a sum of a thousand parts is a thousand terms deep.
        pending: list[tuple[_Key, list[_Key] | None]] = [(wanted, None)]
        with np.errstate(all="ignore"):
            while pending:
                key, needed = pending.pop()
                if key in known:
                    continue
                part, cycles, depth = key if isinstance(key, tuple) else (key, 1, 1)
                if needed is None and part.applies(IF) and _key(part.args[0], cycles, depth) not in known:
                    pending += [(key, None), (_key(part.args[0], cycles, depth), None)]
                elif needed is None:
                    needed = [_key(arg, cycles, depth) for arg in self._needed(part, cycles, depth)]
                    pending += [(key, needed), *[(arg, None) for arg in needed if arg not in known]]
                else:
                    args = [known[arg] for arg in needed]
                    known[key] = values = self._compute(part, cycles, depth, args)
                    if key is not part and values not in args:
                        self.hold(values)
        return known[wanted]

    def hold(self, values: Values) -> Values:
        """Count values that stay in memory for as long as this interpreter does."""
        self._held += len(values.cycles) * len(values.counts)
        if self._held > MAX_HELD:
            raise RunError(
                f"the model's expressions take more than {MAX_HELD:,} values over its cycles; "
                'use a longer cycle, or give states a "tunnel"'
            )
        return values

    def arguments(self, term: Term) -> tuple[Term, ...]:
        """List what the term is computed from. A parameter that every draw replaces needs nothing."""
        return () if isinstance(term, Parameter) and term.column in self._replaced else term.args

    def _needed(self, term: Term, cycles: int, depth: int) -> tuple[Term, ...]:
        """List the arguments to compute. Of an `if` that always goes one way, that is just the one branch."""
        if term.applies(IF):
            condition = self._known[_key(term.args[0], cycles, depth)]
            if condition.array.size == 1 and not condition.faulty:
                return (term.args[1 if condition.array.item() else 2],)
        return self.arguments(term)

    def arrays(self) -> list[Floats]:
        """List the arrays that are held in memory."""
        return [values.array for values in self._known.values()]

    def _compute(self, term: Term, cycles: int, depth: int, args: list[Values]) -> Values:
        match term:
            case Apply(operation):
                return _applied(operation, args)
            case Named() | Placed():
                return args[0]
            case Number(value):
                return Values(np.full((1, 1, 1), value))
            case Parameter(column):
                return self._parameter(column, args)
            case ReadTable(table):
                values = combine(table.read, args)
                # A recording's few draws cannot show in which cycles the others reach a new row.
                return merged(values) if isinstance(values.array, np.ndarray) or term.by_state_cycle else values
            case MatrixPower():
                return PowerValues(term, args)
            case PowerCell(row, column) if isinstance(args[0], PowerValues):
                return args[0].cell(row, column)
            case Cycle():
                return Values(np.arange(cycles, dtype=float).reshape(-1, 1, 1) + self._into_cycle, np.arange(cycles))
            case StateCycle():
                return Values(
                    np.arange(depth, dtype=float).reshape(1, -1, 1) + self._into_cycle, CONSTANT, np.arange(depth)
                )
            case Trait(name) if name in self._traits:
                return Values(self._traits[name].reshape(1, 1, -1))
            case Trait(name):
                raise InputError(f'"{name}" differs between people, and this command can only follow a cohort')
            case FromEngine() if args:
                return combine(lambda *_: self._engine(term).reshape(1, 1, -1), args)
            case FromEngine():
                return Values(self._engine(term).reshape(1, 1, -1))
        raise TypeError(f"the interpreter cannot compute a term of the kind {type(term).__name__}")

    def _parameter(self, column: str, args: list[Values]) -> Values:
        """Take the draws, and the model's own value where a draw is NaN."""
        if column not in self.draws:
            return args[0]
        drawn = self.draws[column].reshape(1, 1, -1)
        if not args:
            return Values(drawn)
        return combine(lambda base: np.where(np.isnan(drawn), base, drawn), args, short_circuits=True)


def _applied(operation: Operation, args: list[Values]) -> Values:
    if (operation is CHECK_PROBABILITY and args[0].is_probability) or (operation is IF and len(args) == 1):
        return args[0]
    values = combine(
        operation.compute, args, short_circuits=operation.short_circuits, fast_probability=operation.fast_probability
    )
    return merged(values) if operation.is_often_constant else values
