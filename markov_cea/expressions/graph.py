"""The kinds of term, and the graph that holds a whole model's terms, in which equal parts are the same object."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeVar, cast

from markov_cea.expressions.lookup import Lookup
from markov_cea.expressions.operation import Operation


@dataclass(eq=False, repr=False, slots=True)
class Term:
    """A node of the graph, computed from its `args`. Make one through a `Graph`, and never change it.

    `by_cycle`, `by_state_cycle` and `by_person` say what its value may vary with.
    """

    args: tuple["Term", ...] = field(default=(), kw_only=True)
    by_cycle: bool = field(init=False)
    by_state_cycle: bool = field(init=False)
    by_person: bool = field(init=False)

    def __post_init__(self) -> None:
        kind = type(self)
        by_cycle, by_state_cycle, by_person = kind is Cycle, kind is StateCycle, kind is Trait
        for arg in self.args:
            by_cycle |= arg.by_cycle
            by_state_cycle |= arg.by_state_cycle
            by_person |= arg.by_person
        self.by_cycle = by_cycle and not isinstance(self, FromEngine)
        self.by_state_cycle, self.by_person = by_state_cycle, by_person

    def applies(self, *operations: Operation) -> bool:
        """Say whether this term is one of these operations."""
        return isinstance(self, Apply) and self.operation in operations


@dataclass(eq=False, repr=False, slots=True)
class Number(Term):
    """A constant."""

    value: float


@dataclass(eq=False, repr=False, slots=True)
class Apply(Term):
    """An operation on its arguments."""

    operation: Operation


@dataclass(eq=False, repr=False, slots=True)
class ReadTable(Term):
    """A look-up table, read at its first argument, and in the column that a second one gives."""

    table: Lookup


@dataclass(eq=False, repr=False, slots=True)
class Named(Term):
    """Its argument, under the name that the model gives it."""

    name: str


@dataclass(eq=False, repr=False, slots=True)
class Placed(Term):
    """Its argument, as written at this path in the model file."""

    path: tuple[str | int, ...]


@dataclass(eq=False, repr=False, slots=True)
class Parameter(Term):
    """Its argument, unless the draws have this column."""

    column: str


@dataclass(eq=False, repr=False, slots=True)
class Trait(Term):
    """A person's attribute or tracker."""

    name: str


@dataclass(eq=False, repr=False, slots=True)
class MatrixPower(Term):
    """A transition matrix raised to the `exponent`. Its arguments are the cells at `positions`; the rest are 0.

    Its own value is the most by which it had to change a cell to `regularise` it. `PowerCell` reads the cells.
    """

    name: str
    states: tuple[str, ...]
    positions: tuple[tuple[int, int], ...]
    exponent: float
    regularise: bool


@dataclass(eq=False, repr=False, slots=True)
class PowerCell(Term):
    """One cell of its argument, which is a `MatrixPower`."""

    row: int
    column: int


class Cycle(Term):
    """The number of cycles since the chain started."""

    __slots__ = ()


class StateCycle(Term):
    """The number of cycles spent in the present state."""

    __slots__ = ()


class FromEngine(Term):
    """A value that an engine supplies. It is faulty if any argument is faulty in the first cycle."""

    __slots__ = ()


AnyTerm = TypeVar("AnyTerm", bound=Term)


class Graph:
    """Makes terms, and hands back the existing one where it can."""

    def __init__(self) -> None:
        self._terms: dict[Hashable, Term] = {}

    def add(self, term: AnyTerm) -> AnyTerm:
        """Return the graph's term that equals this one, adding it if there is none."""
        fields = [getattr(term, name) for name in term.__match_args__]  # type: ignore[var-annotated]
        return cast(AnyTerm, self._terms.setdefault((type(term), term.args, *fields), term))

    def apply(self, operation: Operation, *args: Term) -> Term:
        return self._terms.get((Apply, args, operation)) or self.add(Apply(operation, args=args))

    def number(self, value: float) -> Term:
        return self._terms.get((Number, (), value)) or self.add(Number(float(value)))

    def with_args(self, term: AnyTerm, args: Iterable[Term]) -> AnyTerm:
        """Return a term like this one, with other arguments."""
        return self.add(replace(term, args=tuple(args)))


def parts(
    terms: Iterable[Term],
    stop: Callable[[Term], bool] = lambda _: False,
    arguments: Callable[[Term], Iterable[Term]] = lambda term: term.args,
) -> Iterator[Term]:
    """Yield the terms and all that they are made from, each once, the nearest first. Do not look below a `stop`."""
    queue = list(dict.fromkeys(terms))
    seen = set(queue)
    for term in queue:
        yield term
        fresh = [] if stop(term) else [arg for arg in dict.fromkeys(arguments(term)) if arg not in seen]
        seen.update(fresh)
        queue.extend(fresh)
