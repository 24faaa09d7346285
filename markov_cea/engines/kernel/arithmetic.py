"""NumPy's elementwise functions in machine code, under NumPy's names. A truth is held as 1 or 0."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass

from markov_cea.engines.kernel.code import FLOAT, INTEGER, Code, Value
from markov_cea.engines.kernel.recording import LANES, ROW, Call, RowRoutine

# The logarithm of 2 in two parts. The first has so few bits that its product with an exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
# Adding this leaves a float's nearest whole number in its last bits.
_ROUNDER = 1.5 * 2**52


def _split_exponential(x: Value, lowest: float) -> tuple[Value, Value]:
    """Return k and p such that exp(x) = 2^k × (1 + p). Beyond `lowest` and 710, the result no longer changes."""
    x = x.compared("<", lowest).choose(x.like(lowest), x.compared(">", 710.0).choose(x.like(710.0), x))
    k = x.times_plus(1 / math.log(2), _ROUNDER) - _ROUNDER
    rest = k.times_plus(-_LN2_LOW, k.times_plus(-_LN2_HIGH, x))
    # Taylor's series. The rest is at most half of log 2, so the next term is lost in rounding.
    series = rest.like(1 / math.factorial(13))
    for power in range(12, 1, -1):
        series = series.times_plus(rest, 1 / math.factorial(power))
    return k, series.times_plus(rest * rest, rest)


def _power_of_two(k: Value) -> Value:
    return ((k + (_ROUNDER + 1023)).converted("bitcast", INTEGER) << 52).converted("bitcast", FLOAT)


def _exp(x: Value) -> Value:
    k, p = _split_exponential(x, -746.0)
    # In two factors, since 2^k itself may be too large or small for a float.
    half = k.times_plus(0.5, _ROUNDER) - _ROUNDER
    return (p + 1.0) * _power_of_two(half) * _power_of_two(k - half)


def _expm1(x: Value) -> Value:
    k, p = _split_exponential(x, -60.0)
    half = _power_of_two(k - 1.0)
    return half.times_plus(p, half - 0.5) * 2.0


def _log1p(x: Value) -> Value:
    """Correct the logarithm of 1 + x for what rounding took from that sum."""
    total = x + 1.0
    corrected = total.intrinsic("log") * (x / (total - 1.0))
    return (total.compared("==", 1.0) | x.compared("==", math.inf)).choose(x, corrected)


def _intrinsic(name: str) -> Callable[..., Value]:
    return lambda first, *others: first.intrinsic(name, *others)


def _comparison(sign: str) -> Callable[..., Value]:
    return lambda left, right: left.compared(sign, right)


def _extreme(sign: str) -> Callable[..., Value]:
    return lambda left, right: (left.compared(sign, right) | left.compared("!=", left)).choose(left, right)


NUMBERS: dict[str, Callable[..., Value]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": lambda x: x * -1.0,
    "times_plus": Value.times_plus,
    "where": lambda condition, then, otherwise: condition.compared("!=", 0.0).choose(then, otherwise),
    "minimum": _extreme("<"),
    "maximum": _extreme(">"),
    "absolute": _intrinsic("fabs"),
    "power": _intrinsic("pow"),
    "exp": _exp,
    "expm1": _expm1,
    "log1p": _log1p,
    **{name: _intrinsic(name) for name in ("ceil", "floor", "log", "log10", "rint", "sqrt")},
}
TRUTHS: dict[str, Callable[..., Value]] = {
    "less": _comparison("<"),
    "less_equal": _comparison("<="),
    "greater": _comparison(">"),
    "greater_equal": _comparison(">="),
    "equal": _comparison("=="),
    "not_equal": _comparison("!="),
    "isnan": lambda x: x.compared("!=", x),
    "isfinite": lambda x: x.intrinsic("fabs").compared("<", math.inf),
    "invert": lambda x: x.compared("==", 0.0),
    "bitwise_and": lambda left, right: (left * right).compared("!=", 0.0),
    "bitwise_or": lambda left, right: (left + right).compared("!=", 0.0),
}


@dataclass(frozen=True)
class Elementwise(RowRoutine):
    """Applies a function to each set of `inputs` rows."""

    name: str
    inputs: int

    def body(self, code: Code, call: Call) -> None:
        with code.loop(0, call.count) as row:
            value = self.value(call, row.index)
            number = value if self.name in NUMBERS else value.choose(code.zeros(LANES).like(1.0), 0.0)
            (call.result + ROW * row.index).write(number)

    def value(self, call: Call, row: Value) -> Value:
        args = [call.operand(row * self.inputs + position).vector(LANES) for position in range(self.inputs)]
        return (NUMBERS.get(self.name) or TRUTHS[self.name])(*args)


@dataclass(frozen=True)
class Assume(RowRoutine):
    """Marks the draws for which a test of any of the rows does not give the `answer`."""

    test: Elementwise
    answer: bool

    def body(self, code: Code, call: Call) -> None:
        with code.loop(0, call.count, [call.rows.vector(LANES)]) as row:
            holds, test = row.values[0], self.test.value(call, row.index)
            row.values = [test.choose(holds, 0.0) if self.answer else test.choose(holds.like(0.0), holds)]
        call.rows.write(row.values[0])
