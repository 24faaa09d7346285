"""What an entry in the table of operations declares. The table itself is in `ops.py`."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from numpy.typing import NDArray

# A value that misses a bound by no more than this is not a fault.
ROUNDING = 1e-9


class Requirement(NamedTuple):
    """A value must be a number from `low` to `high`, give or take the `slack`. `must` says so in words."""

    must: str
    low: float | None = None
    high: float | None = None
    slack: float = ROUNDING

    def holds(self, value: float) -> bool:
        is_too_low = self.low is not None and value < self.low - self.slack
        is_too_high = self.high is not None and value > self.high + self.slack
        return not (is_too_low or is_too_high)


class Jumps(Enum):
    """Where a result jumps or has a corner. The ODE solver stops at each such time, so as not to step over it."""

    NEVER = auto()
    WITH_RESULT = auto()  # The result is constant between its jumps, as for `floor` and `<`.
    WITH_CONDITION = auto()  # Only where an argument jumps, as for `if`.
    WHERE_ARGUMENTS_CROSS = auto()  # As for `min`.
    AT_ZERO = auto()  # Where the first argument changes sign, as for `abs`.
    AT_MULTIPLES = auto()  # Where the first argument passes a multiple of the second, as for `%`.


class Excel(Enum):
    """How an operation reaches a workbook, where one template will not do."""

    BUILT = auto()  # Its formula depends on its arguments; `exporters/excel/op_formulas.py` builds it.
    CHECK_ONLY = auto()  # It only checks its argument, which stands in its place.
    NEVER = auto()  # Only continuous chains have it, and they are not exported.


@dataclass(frozen=True, eq=False, repr=False)
class Operation:
    """A function or an operator, with all that each back end needs to know of it.

    Attributes
    ----------
    name
        As it is written in an expression.
    compute
        Its value for NumPy arrays, which broadcast. It gives NaN or infinity for arguments that it cannot take.
    arity
        The number of arguments, counting those that have defaults; if it is `variadic`, the least number.
    jumps
        Where its result jumps or has a corner.
    excel
        Its formula in a workbook, with {0}, {1} and so on for the arguments.
    defaults
        The values of the last arguments, where they are left out: each a number, or the name of a clock.
    domain
        What each argument must be, from the first; None for any number. Messages and a workbook's checks read this.
    defined_if
        For a workbook's checks: what to say where the formula itself gives an error.
    explain_fault
        Says why these arguments have no value, where the message made from `domain` would not be clear.
    short_circuits
        Whether some arguments do not always count, so that `compute` decides itself whether their faults pass on.
    gives_probability
        Whether its result always lies from 0 to 1, and so needs no check in a workbook.
    fast_probability
        A quicker `compute` that also proves the result to be a probability. It returns None where it cannot.
    """

    name: str
    compute: Callable[..., NDArray[Any]]
    _: KW_ONLY
    arity: int
    jumps: Jumps
    excel: str | Excel
    variadic: bool = False
    defaults: tuple[float | str, ...] = ()
    domain: tuple[Requirement | None, ...] = ()
    defined_if: str | None = None
    explain_fault: Callable[..., str] | None = None
    short_circuits: bool = False
    gives_probability: bool = False
    fast_probability: Callable[..., NDArray[Any] | None] | None = None

    def __repr__(self) -> str:
        return f"<Operation {self.name}>"

    @property
    def is_often_constant(self) -> bool:
        """Whether its result often stays the same from one cycle to the next, so that equal runs are worth merging."""
        return self.jumps in (Jumps.WITH_RESULT, Jumps.WITH_CONDITION, Jumps.WHERE_ARGUMENTS_CROSS)
