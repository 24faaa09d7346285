"""Describes the scan of a range, in sentences and as JSON records."""

import math
from typing import Any

from markov_cea.analyses.common.decision_rule import INVALID, DecisionRule
from markov_cea.analyses.common.labels import ONE_STRATEGY, winner_text
from markov_cea.analyses.common.parameter_range import Axis
from markov_cea.analyses.common.scan import MAX_REASONS, Scan, Stretch
from markov_cea.display.numbers import number_text

MAX_SENTENCES = 12


def value_text(scan: Scan, value: float) -> str:
    """Write a value to three digits and a thousandth of the range, or more finely if two thresholds are close."""
    edges = [scan.axis.low, *(stretch.high for stretch in scan.stretches)]
    span, noise = scan.axis.high - scan.axis.low, _noise(scan.axis, value)
    step = min([span / 1000, *(abs(edge - value) / 2 for edge in edges if abs(edge - value) > noise)])
    decimals = -math.floor(math.log10(step) + 1e-9)
    if abs(value) > noise:
        decimals = max(decimals, 2 - math.floor(math.log10(abs(value))))
    return number_text(round(value, max(decimals, 0)), digits=12)


def _noise(axis: Axis, value: float) -> float:
    """Return how near to a value another must be to count as the same. A vast range does not make it coarser."""
    return 1e-8 * min(axis.high - axis.low, max(abs(axis.base or 1), abs(value)))


def crossing_records(rule: DecisionRule, scan: Scan) -> list[dict[str, Any]]:
    return [
        {
            "parameter": scan.axis.name,
            "value": crossing.value,
            "below": rule.name(crossing.below),
            "above": rule.name(crossing.above),
        }
        for crossing in scan.crossings
    ]


def invalid_records(scan: Scan) -> list[dict[str, Any]]:
    return [
        {
            "parameter": scan.axis.name,
            "low": stretch.low,
            "high": stretch.high,
            "reason": stretch.fault and str(stretch.fault),
        }
        for stretch in scan.invalid
    ]


def stretch_sentences(rule: DecisionRule, scan: Scan) -> list[str]:
    """Say who wins in each part of the range, and where the model is invalid."""
    if len(rule.strategies) == 1:
        return [ONE_STRATEGY, *invalid_sentences(scan)]
    valid = [stretch for stretch in scan.stretches if stretch.winner != INVALID]
    sentences = [
        f"{winner_text(rule, stretch.winner)} {_condition_text(scan, stretch)}." for stretch in valid[:MAX_SENTENCES]
    ]
    if len(valid) > MAX_SENTENCES:
        sentences.append(f"{len(valid) - MAX_SENTENCES} more stretches follow; the saved table has every threshold.")
    if not scan.crossings and not scan.hides_a_change:
        sentences.append("There is no threshold in this range.")
    return sentences + invalid_sentences(scan)


def invalid_sentences(scan: Scan) -> list[str]:
    """Say where in the range the model is invalid, and why."""
    sentences = []
    if scan.hides_a_change:
        sentences.append(f"The winner changes across an invalid part of the range of {scan.axis.name}.")
    for stretch in scan.invalid[:MAX_REASONS]:
        sentences.append(f"The model is invalid {_condition_text(scan, stretch)}. For example: {stretch.fault}.")
    if (more := len(scan.invalid) - MAX_REASONS) > 0:
        sentences.append(f"It is invalid in {more} more parts of that range.")
    return sentences


def _condition_text(scan: Scan, stretch: Stretch) -> str:
    """Say where the stretch lies, as in "while price is below 20"."""
    axis, low, high = scan.axis, value_text(scan, stretch.low), value_text(scan, stretch.high)
    starts, ends = stretch.low == axis.low, stretch.high == axis.high
    if stretch.high - stretch.low < _noise(axis, stretch.low):
        return f"where {axis.name} is {low}"
    if starts and ends:
        return f"for every {axis.name} from {low} to {high}"
    above = f"{low} or more" if axis.whole else f"above {low}"
    where = f"below {high}" if starts else above if ends else f"{above} and below {high}"
    return f"while {axis.name} is {where}"
