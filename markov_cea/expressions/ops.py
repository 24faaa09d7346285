"""The table of operations: every function and operator, with its form in each back end.

To add a function, add one `_function` entry; `operation.py` explains its fields. On arrays, NaN stands for a fault,
which matters only where somebody meets it.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from markov_cea.expressions import special
from markov_cea.expressions.operation import ROUNDING as ROUNDING
from markov_cea.expressions.operation import Excel, Jumps, Operation, Requirement

Floats = NDArray[np.float64]

# A "#" that is this close to 0 is 0.
NOTHING_LEFT = 1e-12
MAX_CYCLES = 200_000
MAX_YEARS = 10_000

PROBABILITY = Requirement("must be a probability, from 0 to 1", 0, 1)
NOT_NEGATIVE = Requirement("must be a number, 0 or more", 0)
POSITIVE = Requirement("must be a number above 0", 1e-300, slack=0)

ABOVE_MINUS_ONE = Requirement("must be a discount rate, above -1", -1, slack=-1e-12)

FUNCTIONS: dict[str, Operation] = {}
OPERATORS: dict[str, Operation] = {}


def _function(operation: Operation) -> Operation:
    return FUNCTIONS.setdefault(operation.name, operation)


def _operator(operation: Operation) -> Operation:
    return OPERATORS.setdefault(operation.name, operation)


def within(values: Floats, low: float, high: float) -> Floats:
    """Return the values, with NaN for those that lie outside the bounds by more than rounding."""
    if not ((values < low).any() or (values > high).any()):
        return values
    return np.where((values >= low - ROUNDING) & (values <= high + ROUNDING), values.clip(low, high), np.nan)


def probability(p: Floats) -> Floats:
    return within(p, 0, 1)


def not_negative(values: Floats) -> Floats:
    return within(values, 0, np.inf) if (values < 0).any() else values


def positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def _if(condition: Floats, then: Floats | float, otherwise: Floats | float) -> Floats:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


def _truth(value: Floats) -> Floats:
    return _if(value, 1.0, 0.0)


def _compounded(p: Floats, times: Floats) -> Floats:
    """Return 1 − (1 − p)^times, accurately for small p."""
    return np.where(times == 0, 0 * probability(p), -np.expm1(np.log1p(-probability(p)) * not_negative(times)))


def _rescale_prob(p: Floats, from_years: Floats, to_years: Floats) -> Floats:
    times = not_negative(to_years) / positive(from_years)
    return np.where((probability(p) == 1) & (times == 0), 1.0, _compounded(p, times))


def _apply_or(p: Floats, ratio: Floats) -> Floats:
    p = probability(p)
    return p * not_negative(ratio) / (1 - p + p * ratio)


def _risk(rate: Floats, years: Floats) -> Floats:
    exponent = rate * -years
    return np.negative(np.expm1(exponent, out=exponent), out=exponent)


def _explain_conversion(function: str) -> Callable[..., str]:
    def explain(p: float, *others: float) -> str:
        call = f"{function}({', '.join(f'{value:.10g}' for value in (p, *others))})"
        if not PROBABILITY.holds(p):
            return f"{call} was given a probability outside 0…1"
        if min(others) < 0:
            return f"{call} was given a negative ratio or time"
        if function in ("prob_to_rate", "rescale_prob") and others[0] == 0:
            return f"{call} was given a probability over a time of 0"
        hint = "; apply_hr and rescale_prob can take a probability of 1" if function == "prob_to_rate" else ""
        return f"{call} is not a finite number{hint}"

    return explain


# Functions

_STRICTLY_INSIDE = "needs a probability above 0 and below 1"


def _smooth(
    name: str,
    compute: Callable[[Floats], Floats],
    excel: str,
    defined_if: str | None = None,
    *,
    gives_probability: bool = False,
) -> Operation:
    """Add a function of one argument that never jumps."""
    operation = Operation(name, compute, arity=1, jumps=Jumps.NEVER, excel=excel, defined_if=defined_if)
    return _function(replace(operation, gives_probability=gives_probability))


IF = _function(Operation("if", _if, arity=3, jumps=Jumps.WITH_CONDITION, excel=Excel.BUILT, short_circuits=True))
MIN = _function(
    Operation(
        "min",
        lambda *values: reduce(np.minimum, values),
        arity=2,
        variadic=True,
        jumps=Jumps.WHERE_ARGUMENTS_CROSS,
        excel=Excel.BUILT,
    )
)
MAX = _function(
    Operation(
        "max",
        lambda *values: reduce(np.maximum, values),
        arity=2,
        variadic=True,
        jumps=Jumps.WHERE_ARGUMENTS_CROSS,
        excel=Excel.BUILT,
    )
)
ABS = _function(Operation("abs", np.abs, arity=1, jumps=Jumps.AT_ZERO, excel="ABS({0})"))
EXP = _smooth("exp", np.exp, "EXP({0})")
LOG = _smooth("log", np.log, "LN({0})", "needs a number above 0")
LN = _smooth("ln", np.log, "LN({0})", "needs a number above 0")
LOG10 = _smooth("log10", np.log10, "LOG10({0})", "needs a number above 0")
SQRT = _smooth("sqrt", np.sqrt, "SQRT({0})", "needs a number, 0 or more")
LOGIT = _smooth("logit", lambda p: np.log(p / (1 - p)), "LN({0}/(1-{0}))", _STRICTLY_INSIDE)
EXPIT = _smooth("expit", lambda x: 1 / (1 + np.exp(-x)), "1/(1+EXP(MIN(-{0},700)))", gives_probability=True)
NORMAL_CDF = _smooth("normal_cdf", partial(special.from_scipy, "ndtr"), "NORMSDIST({0})", gives_probability=True)
NORMAL_QUANTILE = _smooth("normal_quantile", partial(special.from_scipy, "ndtri"), "NORMSINV({0})", _STRICTLY_INSIDE)
GAMMA_CDF = _function(
    Operation(
        "gamma_cdf",
        lambda x, shape: special.from_scipy("gammainc", positive(shape), not_negative(x)),
        arity=2,
        domain=(NOT_NEGATIVE, POSITIVE),
        jumps=Jumps.NEVER,
        excel="GAMMADIST(MAX({0},0),{1},1,TRUE)",
        gives_probability=True,
    )
)
ANNUITY = _function(
    Operation("annuity", special.annuity, arity=2, domain=(ABOVE_MINUS_ONE,), jumps=Jumps.NEVER, excel="PV({0},{1},-1)")
)
ROUND = _function(
    Operation("round", special.rounded, arity=2, defaults=(0,), jumps=Jumps.WITH_RESULT, excel="ROUND({0},{1})")
)
FLOOR = _function(Operation("floor", np.floor, arity=1, jumps=Jumps.WITH_RESULT, excel="INT({0})"))
CEIL = _function(Operation("ceil", np.ceil, arity=1, jumps=Jumps.WITH_RESULT, excel="-INT(-{0})"))
RATE_TO_PROB = _function(
    Operation(
        "rate_to_prob",
        lambda rate, years: _risk(not_negative(rate), not_negative(years)),
        arity=2,
        defaults=("cycle_length",),
        domain=(NOT_NEGATIVE, NOT_NEGATIVE),
        jumps=Jumps.NEVER,
        excel=Excel.BUILT,
        explain_fault=lambda rate, years: (
            f"rate_to_prob was given the negative rate or time ({rate:.10g}, {years:.10g})"
        ),
        gives_probability=True,
        fast_probability=lambda rate, years: _risk(rate, years) if (rate >= 0).all() and (years >= 0).all() else None,
    )
)
PROB_TO_RATE = _function(
    Operation(
        "prob_to_rate",
        lambda p, years: -np.log1p(-probability(p)) / positive(years),
        arity=2,
        defaults=(1,),
        domain=(PROBABILITY, POSITIVE),
        defined_if="needs a probability below 1",
        jumps=Jumps.NEVER,
        excel=Excel.BUILT,
        explain_fault=_explain_conversion("prob_to_rate"),
    )
)
RESCALE_PROB = _function(
    Operation(
        "rescale_prob",
        _rescale_prob,
        arity=3,
        defaults=("cycle_length",),
        domain=(PROBABILITY, POSITIVE, NOT_NEGATIVE),
        jumps=Jumps.NEVER,
        excel=Excel.BUILT,
        explain_fault=_explain_conversion("rescale_prob"),
        gives_probability=True,
    )
)
APPLY_HR = _function(
    Operation(
        "apply_hr",
        _compounded,
        arity=2,
        domain=(PROBABILITY, NOT_NEGATIVE),
        jumps=Jumps.NEVER,
        excel=Excel.BUILT,
        explain_fault=_explain_conversion("apply_hr"),
        gives_probability=True,
    )
)
APPLY_OR = _function(
    Operation(
        "apply_or",
        _apply_or,
        arity=2,
        domain=(PROBABILITY, NOT_NEGATIVE),
        jumps=Jumps.NEVER,
        excel="{0}*{1}/(1-{0}+{0}*{1})",
        explain_fault=_explain_conversion("apply_or"),
        gives_probability=True,
    )
)


# Operators


def _arithmetic(
    sign: str, compute: Callable[..., Floats], excel: str | Excel, defined_if: str | None = None
) -> Operation:
    return _operator(Operation(sign, compute, arity=2, jumps=Jumps.NEVER, excel=excel, defined_if=defined_if))


def _test(name: str, compute: Callable[..., NDArray[np.generic]], jumps: Jumps, arity: int = 2) -> Operation:
    """Add an operator that gives 1 or 0."""
    is_logical = name in ("and", "or")
    return _operator(
        Operation(
            name,
            compute,
            arity=arity,
            jumps=jumps,
            excel=Excel.BUILT,
            short_circuits=is_logical,
            gives_probability=True,
        )
    )


ADD = _operator(
    Operation("+", lambda *values: reduce(np.add, values), arity=2, variadic=True, jumps=Jumps.NEVER, excel=Excel.BUILT)
)
SUBTRACT = _arithmetic("-", np.subtract, "{0}-{1}")
MULTIPLY = _arithmetic("*", np.multiply, "{0}*{1}")
DIVIDE = _arithmetic("/", np.divide, "{0}/{1}", "must not divide by 0")
POWER = _arithmetic("^", np.power, Excel.BUILT)
REMAINDER = _operator(
    Operation("%", np.mod, arity=2, jumps=Jumps.AT_MULTIPLES, excel="MOD({0},{1})", defined_if="must not divide by 0")
)
NEGATE = _operator(Operation("negate", np.negative, arity=1, jumps=Jumps.NEVER, excel="-{0}"))
LESS = _test("<", np.less, Jumps.WITH_RESULT)
LESS_OR_EQUAL = _test("<=", np.less_equal, Jumps.WITH_RESULT)
GREATER = _test(">", np.greater, Jumps.WITH_RESULT)
GREATER_OR_EQUAL = _test(">=", np.greater_equal, Jumps.WITH_RESULT)
EQUAL = _test("==", np.equal, Jumps.WHERE_ARGUMENTS_CROSS)
NOT_EQUAL = _test("!=", np.not_equal, Jumps.WHERE_ARGUMENTS_CROSS)
NOT = _test("not", lambda value: value == 0, Jumps.WITH_CONDITION, arity=1)
AND = _test("and", lambda left, right: _if(left, _truth(right), 0), Jumps.WITH_CONDITION)
OR = _test("or", lambda left, right: _if(left, 1, _truth(right)), Jumps.WITH_CONDITION)

COMPARISONS = (LESS, LESS_OR_EQUAL, GREATER, GREATER_OR_EQUAL, EQUAL, NOT_EQUAL)
