"""How far each parameter's range moves the comparison of two strategies, or the total of a lone one."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

import numpy as np

from markov_cea.analyses.common.context import Context
from markov_cea.analyses.common.decision_rule import DecisionRule, Pair, decision_rule, positions
from markov_cea.analyses.common.frontier import Verdict, average, preferred, resolution
from markov_cea.analyses.common.input_checks import warn_of_sweep
from markov_cea.analyses.common.parameter_range import Axis, ranged_axes
from markov_cea.analyses.common.scan import GRID, Crossing, Scan, scan
from markov_cea.engines.evaluate import is_sound
from markov_cea.errors import InputError, unknown
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import Ints

Measure = Literal["nmb", "icer", "cost", "effect"]

# The parameters share TOTAL_POINTS grid points between them, but each gets at least MIN_POINTS, unless runs are slow.
MIN_POINTS, MIN_SLOW_POINTS, TOTAL_POINTS = 501, 101, 5000
REFINEMENTS, MAX_TURNS = 3, 8
# An ICER tends to infinity if it grows this many times over this last share of the range before the effects are equal.
POLE_GROWTH, POLE_REACH = 10, 1e-3
# Where both increments are within this many times their rounding error, their ratio is too noisy to end a bar.
NEAR_ORIGIN = 1000


@dataclass(frozen=True)
class Point:
    """The measure `at` one value of a parameter. If `value` is NaN, `reason` says why.

    `verdict` places the first strategy against the second. An ICER that is "less for less" is reversed: it is the
    money saved for each unit of effect lost, so that higher is better.
    """

    at: float
    value: float
    reason: str | None = None
    verdict: Verdict | None = None


@dataclass(frozen=True)
class Bar:
    """The effect of one parameter's range on the measure.

    `least` and `most` are the extremes, which may lie at the ends or inside. An ICER that passes through infinity is
    `unbounded`, and has neither. Where an ICER falls through 0 into dominance, `least` is 0. `flips` has each threshold
    with the measure there. For an ICER, `verdicts` has all that are met in the range.
    """

    scan: Scan
    at_low: Point
    at_high: Point
    least: Point | None
    most: Point | None
    unbounded: bool
    flips: list[tuple[Crossing, float]]
    verdicts: set[Verdict | None]

    @property
    def axis(self) -> Axis:
        return self.scan.axis

    @property
    def is_reversed(self) -> bool:
        return "less for less" in self.verdicts

    @property
    def leaves_the_scale(self) -> bool:
        """Whether a bar would mislead, since the first strategy becomes worse than any ICER could show."""
        return self.unbounded or ("dominated" in self.verdicts and len(self.verdicts - {None, "equal"}) > 1)

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """The key that sorts bars: an ICER that changes its meaning comes before any width."""
        width = self.most.value - self.least.value if self.most and self.least else 0
        return self.leaves_the_scale, self.is_reversed, width


@dataclass(frozen=True)
class Tornado:
    """The bars, widest first, for the `measure` of the first of `strategies` against the second, if there is one.

    `rule` decides where the decision flips, and may compare more strategies than the pair.
    """

    rule: DecisionRule
    strategies: tuple[str, ...]
    measure: Measure
    base: Point
    bars: list[Bar]


@dataclass(frozen=True)
class _Comparison:
    """Computes the measure of the first of `strategies` against the second, if there is one, from totals."""

    context: Context
    strategies: tuple[str, ...]
    measure: Measure

    def increments(self, totals: Floats, margin: float = 1) -> tuple[Floats, Floats]:
        """Return the incremental cost and effect in each draw, with `margin` times rounding error counted as 0."""
        if len(self.strategies) == 1:
            return self.context.costs_and_effects(totals[:, 0])
        first, second = self.strategies
        both = self.context.costs_and_effects(totals[:, positions(self.context, (first, second))])
        cost, effect = (
            np.where(np.abs(np.diff(each)) <= margin * resolution(each), 0, -np.diff(each))[:, 0] for each in both
        )
        return cost, effect

    def measures(self, totals: Floats) -> Floats:
        """Return the measure in each draw. An ICER may be negative here, and a harm is counted as it is paid."""
        cost, effect = self.increments(totals)
        match self.measure:
            case "nmb":
                return self.context.required_wtp() * effect - cost
            case "icer":
                return np.divide(cost, effect, out=np.full_like(cost, np.nan), where=effect != 0)
            case "cost":
                return cost
            case "effect":
                return -effect if self.context.units.harm else effect

    def verdicts(self, totals: Floats) -> list[Verdict | None]:
        """Return the verdict on the first strategy in each draw. It is None if invalid, or with no second."""
        costs, effects = (each.tolist() for each in self.increments(totals))
        return [
            None if math.isnan(cost) or len(self.strategies) == 1 else average(cost, effect).verdict
            for cost, effect in zip(costs, effects, strict=True)
        ]

    def point(self, at: float, totals: Floats) -> Point:
        """Return the measure for one draw's totals. A negative ICER is replaced by who dominates."""
        (value,), (verdict,) = self.measures(totals[None]), self.verdicts(totals[None])
        if not is_sound(totals[None])[0]:
            return Point(at, math.nan, "invalid")
        if self.measure != "icer" or (value >= 0 and verdict != "dominated"):
            return Point(at, float(value) + 0.0, None, verdict)
        reason = "equal" if verdict == "equal" else f"{self.strategies[verdict == 'dominated']} dominates"
        return Point(at, math.nan, reason, verdict)


def tornado(context: Context, between: Pair | None, on: str) -> Tornado:
    measure = _measure(context, on)
    comparison = _Comparison(context, between or _closest_rivals(context), measure)
    if measure == "icer" and comparison.increments(context.totals[None])[1] < 0:
        # The ratio is the same either way, but it is the price of the more effective strategy.
        comparison = _Comparison(context, comparison.strategies[::-1], measure)
    base = comparison.point(math.nan, context.totals)
    rule = decision_rule(context, between, None)
    axes = ranged_axes(context)
    warn_of_sweep(context.plan, axes)
    points = min(GRID, max(MIN_POINTS if context.capabilities.is_fast else MIN_SLOW_POINTS, TOTAL_POINTS // len(axes)))
    if context.capabilities.has_monte_carlo_error:
        points = 3  # Each point is a whole simulation, and a finer grid would show only its noise.
    scans = scan(rule, axes, points)
    tried = {each.axis: (each.values, each.totals) for each in scans}
    tried = scans[0].sweep.refined(tried, partial(_near_extremes, comparison), REFINEMENTS)
    bars = [_bar(comparison, scanned, *tried[scanned.axis]) for scanned in scans]
    return Tornado(rule, comparison.strategies, measure, base, sorted(bars, key=lambda bar: bar.rank, reverse=True))


def _measure(context: Context, on: str) -> Measure:
    """Return the measure that is asked for, or the one that takes the place of net benefit where that needs no WTP."""
    measures: dict[str, Measure] = {name: name for name in get_args(Measure)}
    if on not in measures:
        raise InputError(unknown("measure", on, measures))
    is_alone, sole = len(context.plan.names) == 1, context.sole_outcome
    if on == "icer" and is_alone:
        raise InputError("an ICER compares two strategies, and the model has one")
    if sole and on in ("cost", "effect") and on != sole:
        raise InputError(f'the model has only {sole}s, so `on` cannot be "{on}"')
    if on == "nmb" and sole and (is_alone or context.wtp is None):
        return sole
    return "cost" if on == "nmb" and is_alone and context.wtp is None else measures[on]


def _closest_rivals(context: Context) -> tuple[str, ...]:
    """Return the preferred strategy and the next best. Of two that only a WTP could rank, the second comes first."""
    names, wtp = context.plan.names, context.deciding_wtp
    if len(names) == 1 or (len(names) == 2 and wtp is None):
        return tuple(names[::-1])
    costs, effects = context.costs_and_effects(context.totals)
    best = int(preferred(costs, effects, context.required_wtp() if wtp is None else wtp))
    second = int(preferred(np.delete(costs, best), np.delete(effects, best), wtp))
    return names[best], names[second + (second >= best)]


def _near_extremes(comparison: _Comparison, axis: Axis, values: Floats, totals: Floats) -> Floats:
    """Return more values to try around an inner extreme, and where the effects cross."""
    if axis.whole or comparison.context.capabilities.has_monte_carlo_error:
        return values[:0]
    measures = comparison.measures(totals)
    peaks = [np.nanargmin(measures), np.nanargmax(measures)] if np.isfinite(measures).any() else []
    spans = [(i - 1, i + 1) for i in peaks if 0 < i < len(values) - 1]
    spans += [(i, i + 1) for i in _effect_turns(comparison, totals)[:MAX_TURNS]]
    return np.concatenate([values[:0], *(np.linspace(values[low], values[high], 34)[1:-1] for low, high in spans)])


def _effect_turns(comparison: _Comparison, totals: Floats) -> Ints:
    """For an ICER, return each index after which the incremental effect changes its sign, or becomes or leaves 0."""
    signs = np.sign(comparison.increments(totals)[1])
    return np.flatnonzero((np.abs(np.diff(signs)) > 0) & (comparison.measure == "icer"))


def _is_unbounded(comparison: _Comparison, axis: Axis, values: Floats, totals: Floats) -> bool:
    """Return whether the ICER tends to infinity. It does not where the effects jump past each other."""
    turns, ratios = _effect_turns(comparison, totals), comparison.measures(totals)
    if axis.whole:
        return False
    if comparison.context.capabilities.has_monte_carlo_error:
        return len(turns) > 0  # Too few values were tried to tell.
    reach = POLE_REACH * (axis.high - axis.low)
    before = np.searchsorted(values, values[turns] - reach, "right") - 1
    after = np.searchsorted(values, values[turns + 1] + reach)
    near, far = ratios[np.r_[turns, turns + 1]], ratios.take(np.r_[before, after], mode="clip")
    return bool((near > POLE_GROWTH * np.abs(far)).any())


def _bar(comparison: _Comparison, scanned: Scan, values: Floats, totals: Floats) -> Bar:
    measures, verdicts, unbounded = comparison.measures(totals), [], False
    if comparison.measure == "icer":
        verdicts, unbounded = comparison.verdicts(totals), _is_unbounded(comparison, scanned.axis, values, totals)
        measures[[verdict == "dominated" for verdict in verdicts]] = np.nan
        measures = measures.clip(0) if (measures >= 0).any() else measures * np.nan
    flips = [(crossing, float(measures[np.abs(values - crossing.value).argmin()])) for crossing in scanned.crossings]
    if comparison.measure == "icer":
        measures[~np.any(comparison.increments(totals, NEAR_ORIGIN), axis=0)] = np.nan
    extremes: list[Point | None] = [None, None]
    if np.isfinite(measures).any() and not unbounded:
        slack = 1e-12 * np.nanmax(np.abs(measures))
        for side, extreme in enumerate((np.nanmin(measures), np.nanmax(measures))):
            # If several values reach the extreme, prefer an end of the range.
            at = next(i for i in (0, -1, *range(len(measures))) if abs(measures[i] - extreme) <= slack)
            extremes[side] = Point(float(values[at]), float(measures[at]), None, verdicts[at] if verdicts else None)
    ends = [comparison.point(float(values[i]), totals[i]) for i in (0, -1)]
    return Bar(scanned, ends[0], ends[1], extremes[0], extremes[1], unbounded, flips, set(verdicts))
