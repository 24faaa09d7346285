"""NumPy's elementwise functions in machine code, under NumPy's names. A truth is held as 1 or 0."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass

from markov_cea.engines.kernel import exponential
from markov_cea.engines.kernel.code import Code, Value
from markov_cea.engines.kernel.recording import LANES, ROW, Call, RowRoutine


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
    "where": lambda condition, then, otherwise: condition.compared("!=", 0.0).choose(then, otherwise),
    "minimum": _extreme("<"),
    "maximum": _extreme(">"),
    "absolute": _intrinsic("fabs"),
    "power": _intrinsic("pow"),
    "exp": exponential.exp,
    "expm1": exponential.expm1,
    "log": exponential.log,
    "log1p": exponential.log1p,
    **{name: _intrinsic(name) for name in ("ceil", "floor", "log10", "rint", "sqrt")},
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


@dataclass(frozen=True)
class SumOfProducts(RowRoutine):
    """Multiplies pairs of rows. Its table has the first pair of each sum, and then the number of pairs."""

    def body(self, code: Code, call: Call) -> None:
        bounds = call.table(0)
        with code.loop(0, call.count) as row:
            with code.loop(bounds[row.index], bounds[row.index + 1], [code.zeros(LANES)]) as pair:
                left, right = (call.operand(2 * pair.index + side).vector(LANES) for side in (0, 1))
                pair.values = [left.times_plus(right, pair.values[0])]
            (call.result + ROW * row.index).write(pair.values[0])


@dataclass(frozen=True)
class RunningSum(RowRoutine):
    def body(self, code: Code, call: Call) -> None:
        with code.loop(0, call.count, [code.zeros(LANES)]) as row:
            row.values = [row.values[0] + call.operand(row.index).vector(LANES)]
            (call.result + ROW * row.index).write(row.values[0])


@dataclass(frozen=True)
class LookUp(RowRoutine):
    """Reads a step table at each row. After those, its operands are each index of the table with its value."""

    def body(self, code: Code, call: Call) -> None:
        end = call.count + 2 * call.table(0)[0]
        with code.loop(0, call.count) as row:
            x = call.operand(row.index).vector(LANES)
            with code.loop(call.count, end, [call.operand(end - 1).vector(LANES)], step=2) as entry:
                index, value = (call.operand(entry.index + side).vector(LANES) for side in (0, 1))
                entry.values = [index.compared("<=", x).choose(value, entry.values[0])]
            (call.result + ROW * row.index).write(entry.values[0])
