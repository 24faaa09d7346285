"""The operations that only the compiler writes: the checks on a model's values, and the arithmetic of branches."""

from collections.abc import Callable

import numpy as np

from markov_cea.expressions.operation import ROUNDING, Excel, Jumps, Operation, Requirement
from markov_cea.expressions.ops import (
    ABOVE_MINUS_ONE,
    ADD,
    MAX_CYCLES,
    MAX_YEARS,
    NOT_NEGATIVE,
    NOTHING_LEFT,
    PROBABILITY,
    Floats,
    not_negative,
    probability,
    within,
)


def check(name: str, compute: Callable[[Floats], Floats], requirement: Requirement, message: str) -> Operation:
    """Make an operation that passes on its argument, or a fault. `message` has a field for the value."""
    return Operation(
        name,
        compute,
        arity=1,
        domain=(requirement,),
        jumps=Jumps.NEVER,
        excel=Excel.CHECK_ONLY,
        explain_fault=message.format,
        gives_probability=requirement is PROBABILITY,
    )


def _from_one_to(count: Floats, most: Floats | int) -> Floats:
    whole = np.rint(count)
    return np.where((np.abs(count - whole) <= ROUNDING) & (whole >= 1) & (whole <= most), whole, np.nan)


def _complement(*others: Floats) -> Floats:
    rest = 1 - ADD.compute(*others)
    return probability(np.where(np.abs(rest) <= NOTHING_LEFT, 0, rest))


def _ample_complement(*others: Floats) -> Floats | None:
    rest = 1 - ADD.compute(*others)
    return rest if (rest > NOTHING_LEFT).all() else None


def _sums_to_one(*shares: Floats) -> Floats:
    adds_up = np.abs(ADD.compute(*shares) - 1) <= ROUNDING
    return np.ones((1, 1, 1)) if adds_up.all() else np.where(adds_up, 1.0, np.nan)


def _in_stratum(number: Floats, *sizes: Floats) -> Floats:
    return np.select([number == stratum for stratum in range(1, len(sizes) + 1)], sizes, np.nan)


def _as_sum(values: tuple[float, ...]) -> str:
    return " + ".join(f"{value:.10g}" for value in values) + (f" = {sum(values):.12g}" if len(values) > 1 else "")


CHECK_PROBABILITY = check("probability", probability, PROBABILITY, "the probability is {:.12g}, outside 0…1")
CHECK_RATE = check("rate", not_negative, NOT_NEGATIVE, "the rate is {:.12g}, which is negative")
CHECK_BIRTHS = check("births", not_negative, NOT_NEGATIVE, "the births are {:.12g} a year, which is negative")
CHECK_ENTRANTS = check("entrants", not_negative, NOT_NEGATIVE, "the entrants are {:.12g}, which is negative")
CHECK_DELAY = check("delay", not_negative, NOT_NEGATIVE, "the delay is {:.12g} years, which is negative")
CHECK_YEARS = check(
    "years",
    lambda years: within(years, 0, MAX_YEARS),
    Requirement(f"must be from 0 to {MAX_YEARS:,} years", 0, MAX_YEARS),
    f"the time is {{:.12g}} years, and must be from 0 to {MAX_YEARS:,}",
)
CHECK_CYCLES = check(
    "cycle count",
    lambda count: _from_one_to(count, MAX_CYCLES),
    Requirement(f"must come to between 1 and {MAX_CYCLES:,} cycles", 1, MAX_CYCLES),
    f"the horizon comes to {{:.12g}} cycles, and must be a whole number from 1 to {MAX_CYCLES:,}",
)
CHECK_DISCOUNT = check(
    "discount rate",
    lambda rate: np.where(rate > -1, rate, np.nan),
    ABOVE_MINUS_ONE,
    "the discount rate is {:.12g}, and must be above -1",
)

# The "#" of a chance node: 1 less its arguments.
COMPLEMENT = Operation(
    "complement",
    _complement,
    arity=1,
    variadic=True,
    jumps=Jumps.NEVER,
    excel=Excel.BUILT,
    explain_fault=lambda *ps: f'the other probabilities are {_as_sum(ps)}, which leaves {1 - sum(ps):.10g} for "#"',
    gives_probability=True,
    fast_probability=_ample_complement,
)
# 1 where its arguments add up to 1, and otherwise a fault.
SUMS_TO_ONE = Operation(
    "sums to one",
    _sums_to_one,
    arity=1,
    variadic=True,
    jumps=Jumps.NEVER,
    excel=Excel.BUILT,
    explain_fault=lambda *ps: f"the probabilities sum to {_as_sum(ps)}, not 1",
    gives_probability=True,
)
# Under competing risks with this total rate, the share that takes a branch within these years, per unit of its rate.
EXIT_PER_RATE = Operation(
    "exit per rate",
    lambda total, years: np.where(total > 0, -np.expm1(-total * years) / total, years),
    arity=2,
    jumps=Jumps.NEVER,
    excel=Excel.BUILT,
)
# A share times a value. Where the share is 0, nobody meets a fault in the value.
SHARE_OF = Operation(
    "share of",
    lambda share, value: np.where(share == 0, 0, share * value),
    arity=2,
    jumps=Jumps.NEVER,
    excel="IF({0}=0,0,{0}*{1})",
    short_circuits=True,
)
# The first argument of `choose`, as a whole number from 1 to the second.
CHOSEN_NUMBER = Operation(
    "chosen number",
    _from_one_to,
    arity=2,
    jumps=Jumps.WITH_RESULT,
    excel="IF(AND(ABS({0}-ROUND({0},0))<=1E-9,{0}>0.5,{0}<{1}+0.5),ROUND({0},0),NA())",
    defined_if="must be the number of one of the values that it chooses among",
    explain_fault=lambda number, count: f"choose has values 1 to {count:g}, and is asked for value {number:.12g}",
)


def _level(value: Floats, *levels: Floats) -> Floats:
    return np.select([np.abs(value - level) <= ROUNDING for level in levels], levels, np.nan)


# Of the levels after the first argument, the one that it is.
AS_LEVEL = Operation(
    "as level",
    _level,
    arity=2,
    variadic=True,
    jumps=Jumps.WITH_RESULT,
    excel=Excel.BUILT,
    defined_if="must be one of the tracker's levels",
    explain_fault=lambda value, *levels: (
        f"the tracker would be {value:.12g}, and its levels are {', '.join(f'{level:.12g}' for level in levels)}"
    ),
)
# Of the sizes after the first argument, the one with that number, counting from 1.
IN_STRATUM = Operation(
    "in stratum",
    _in_stratum,
    arity=2,
    variadic=True,
    jumps=Jumps.NEVER,
    excel=Excel.NEVER,
    explain_fault=lambda number, *sizes: f"the chain has strata 1 to {len(sizes)}, and not {number:.12g}",
)
