"""Exponentials and logarithms of whole vectors, to within a few units in the last place.

LLVM's own would call the C library for one number at a time, which takes ten times as long.
"""

import math
import struct
import sys

from markov_cea.engines.kernel.code import FLOAT, INTEGER, Value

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


def exp(x: Value) -> Value:
    k, p = _split_exponential(x, -746.0)
    # In two factors, since 2^k itself may be too large or small for a float.
    half = k.times_plus(0.5, _ROUNDER) - _ROUNDER
    return (p + 1.0) * _power_of_two(half) * _power_of_two(k - half)


def expm1(x: Value) -> Value:
    k, p = _split_exponential(x, -60.0)
    half = _power_of_two(k - 1.0)
    return half.times_plus(p, half - 0.5) * 2.0


def log(x: Value) -> Value:
    # The tiniest floats have fewer bits, and are scaled up first.
    is_tiny = x.compared("<", sys.float_info.min)
    bits = is_tiny.choose(x * 2.0**54, x).converted("bitcast", INTEGER)
    # Write x as 2^k × m, with m from the root of 1/2 to that of 2. `biased` is k + 1023.
    biased = (bits + (_bits(1.0) - _bits(math.sqrt(0.5)))) >> 52
    m = (bits - ((biased - 1023) << 52)).converted("bitcast", FLOAT)
    k = (biased | _bits(_ROUNDER)).converted("bitcast", FLOAT) - is_tiny.choose(
        x.like(_ROUNDER + 1077), _ROUNDER + 1023
    )
    # The series of the inverse hyperbolic tangent: log m = 2s + 2s³/3 + 2s⁵/5 + …
    s = (m - 1.0) / (m + 1.0)
    square, series = s * s, s.like(2 / 21)
    for power in range(19, 1, -2):
        series = series.times_plus(square, 2 / power)
    result = k.times_plus(_LN2_HIGH, k.times_plus(_LN2_LOW, series.times_plus(square * s, s * 2.0)))
    otherwise = x.compared("==", 0.0).choose(x.like(-math.inf), math.nan)
    return x.compared(">", 0.0).choose(x.compared("<", math.inf).choose(result, x), otherwise)


def log1p(x: Value) -> Value:
    """Correct the logarithm of 1 + x for what rounding took from that sum."""
    total = x + 1.0
    corrected = log(total) * (x / (total - 1.0))
    return (total.compared("==", 1.0) | x.compared("==", math.inf)).choose(x, corrected)


def _bits(number: float) -> int:
    return int.from_bytes(struct.pack(">d", number))
