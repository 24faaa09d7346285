"""Fits parameters, within their ranges, to the model's targets."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from markov_cea.analyses.calibrate.least_squares import Minimum, best_minima, trading_off
from markov_cea.analyses.common.context import Context, make_context
from markov_cea.analyses.common.parameter_range import Axis, axis
from markov_cea.analyses.common.targets import allowance, contexts_of, measure, path_of, reversed_icers
from markov_cea.compiler.overrides import base_column
from markov_cea.errors import InputError, MarkovCeaError, warn
from markov_cea.expressions.interpreter import Draws
from markov_cea.expressions.ops import Floats
from markov_cea.spec.rewrite_values import rewritable_files, with_values
from markov_cea.spec.targets import Target

DEFAULT_WITHIN = 1e-3  # The tolerance of a target that states none, as a share of its size.
WITHIN_OF_ZERO = 1e-6  # The same for a target of 0, as an amount.
DIGITS = range(6, 18)  # The significant digits that are tried in rounding a fitted value.
ON_BOUND = 1e-6  # A value is on a bound if it is within this share of the range.
NO_SLOPE = 1e-7  # A slope counts as 0 if, over the range, it moves a target by less than this share of its size.
WIDE_RANGE = 100  # A range is searched in logarithms if its high end is this many times its low end, or more.


@dataclass(frozen=True)
class Fitted:
    """A parameter's fitted value. `axis` has its range and its value before the fit.

    `bound` is the end of the range that it lies on, if any. It is not `determined` if other values fit as well.
    """

    axis: Axis
    value: float
    bound: Literal["low", "high"] | None
    determined: bool


@dataclass(frozen=True)
class Fit:
    """A target, with the model's value before the fit (None if it had none) and after."""

    target: Target
    before: float | None
    computed: float
    within: float

    @property
    def met(self) -> bool:
        return abs(self.computed - self.target.value) <= self.within


@dataclass(frozen=True)
class Calibration:
    """The outcome of a fit. `rewritten` has the new content of the model's files, if writing was asked for."""

    title: str
    parameters: tuple[Fitted, ...]
    fits: tuple[Fit, ...]
    warnings: tuple[str, ...]
    rewritten: dict[Path, bytes]


def calibrate(context: Context, parameters: Sequence[str] = (), *, write: bool = False) -> Calibration:
    """Fit the parameters by weighted least squares, and warn of whatever makes the fit doubtful."""
    names, targets = _select(context, parameters)
    problem = _Problem(context, _axes(context, names), targets)
    if write:
        rewritable_files(context.loaded, names)  # Refuse now, rather than after the search.
    minima = best_minima(problem.residuals, problem.point(problem.current))
    if not minima:
        raise problem.diagnose()
    values = problem.rounded_values(minima[0].point)
    before, after = problem.computed(np.stack([problem.current, values])).tolist()
    fits = tuple(
        Fit(target, None if np.isnan(old) else old, new, _tolerance(target, new))
        for target, old, new in zip(targets, before, after, strict=True)
    )
    ambiguities = list(_identifiability_warnings(problem, minima))
    undetermined = {name for group, _ in ambiguities for name in group}
    fitted = tuple(
        Fitted(parameter, value, _bound_at(at), parameter.name not in undetermined)
        for parameter, value, at in zip(problem.axes, values.tolist(), problem.point(values), strict=True)
    )
    warnings = [*_fit_warnings(fitted, fits), *(message for _, message in ambiguities)]
    for target, its_context in zip(targets, problem.contexts, strict=True):
        warnings += reversed_icers(its_context, target, problem.draws(its_context, values[None]))
    if not minima[0].converged:
        warnings.append("the search stopped before it settled, so a better fit may exist; narrow the ranges")
    by_name = {parameter.axis.name: parameter.value for parameter in fitted}
    rewritten = with_values(context.loaded, by_name) if write else {}
    if write and (options := [key for key, value in context.options.items() if value not in (None, {})]):
        warnings.append(f"the values written were fitted under options that the file lacks: {_listed(options)}")
    for message in warnings:
        warn(message)
    return Calibration(context.title, fitted, fits, tuple(warnings), rewritten)


def _bound_at(coordinate: float) -> Literal["low", "high"] | None:
    return "low" if coordinate <= ON_BOUND else "high" if coordinate >= 1 - ON_BOUND else None


def _select(context: Context, requested: Sequence[str]) -> tuple[list[str], list[Target]]:
    """Return the parameters to fit, and the targets to fit them to."""
    targets, place = context.plan.spec.targets, context.plan.source.place(("targets",))
    if not targets:
        raise InputError('the model has no "targets" to calibrate to', place)
    if not requested:
        if names := list(dict.fromkeys(name for target in targets for name in target.parameters)):
            return names, targets
        raise InputError('name the parameters to fit, or list them in a target\'s "parameters"', place)
    names = list(dict.fromkeys(unicodedata.normalize("NFC", name) for name in requested))
    for name in names:
        context.plan.input(name)
    if chosen := [target for target in targets if not target.parameters or set(names) & set(target.parameters)]:
        return names, chosen
    raise InputError(f'no target is for {_listed(names)}; list what is fitted to a target in its "parameters"', place)


def _axes(context: Context, names: Sequence[str]) -> list[Axis]:
    """Return the parameters' axes. They ignore any scenario, because what is fitted is the value in the file."""
    plain = (
        make_context(context.loaded, {**context.options, "scenario": None})
        if context.options.get("scenario")
        else context
    )
    axes = []
    for name in names:
        place = context.plan.source.place(("parameters", name))
        if name in (context.options.get("set") or {}):
            raise InputError(f'"{name}" cannot be both set and fitted; to hold it fixed, name only the others')
        if context.plan.input(name).range is None:
            raise InputError(f'"{name}" has no range to be fitted in: add "range": [low, high]', place)
        axes.append(axis(plain, name))
        if axes[-1].base is None:
            raise InputError(f'"{name}" has no one value to fit; fit a parameter that it is computed from', place)
    return axes


class _Problem:
    """The targets as a function of the parameters. In a `point`, each range is scaled to run from 0 to 1."""

    def __init__(self, context: Context, axes: list[Axis], targets: list[Target]) -> None:
        self.axes, self.targets, self.contexts = axes, targets, contexts_of(context, targets)
        self.current = np.array([each.base for each in axes], dtype=float)
        self.wanted = np.array([target.value for target in targets])
        self.scales = np.array([_scale(target) for target in targets])
        self._ends = np.array([(each.low, each.high) for each in axes]).T
        self._is_wide = (self._ends[0] > 0) & (self._ends[1] >= WIDE_RANGE * self._ends[0])

    def point(self, values: Floats) -> Floats:
        low, high = self._to_search_scale(self._ends)
        return np.asarray((self._to_search_scale(values.clip(*self._ends)) - low) / (high - low))

    def values(self, points: Floats) -> Floats:
        low, high = self._to_search_scale(self._ends)
        values = low + points * (high - low)
        return np.asarray(np.exp(values, out=values, where=self._is_wide).clip(*self._ends))

    def computed(self, values: Floats) -> Floats:
        """Return `computed[row, target]` for `values[row, parameter]`, in one evaluation for each context."""
        computed = np.empty((len(values), len(self.targets)))
        for context in {id(each): each for each in self.contexts}.values():
            positions = [position for position, each in enumerate(self.contexts) if each is context]
            targets = [self.targets[position] for position in positions]
            computed[:, positions] = measure(context, targets, self.draws(context, values))
        return np.asarray(computed * [target.times for target in self.targets])

    def draws(self, context: Context, values: Floats) -> Draws:
        return {_column(context, each.name): column for each, column in zip(self.axes, values.T.copy(), strict=True)}

    def residuals(self, points: Floats) -> Floats:
        return np.asarray((self.computed(self.values(points)) - self.wanted) / self.scales)

    def rounded_values(self, point: Floats) -> Floats:
        """Return the point's values, rounded and moved onto any bound they touch, as far as the fit allows."""
        exact = self.values(point)
        snapped = np.select([point <= ON_BOUND, point >= 1 - ON_BOUND], list(self._ends), exact)
        rounded = [[float(f"{value:.{n}g}") for value in values] for values in (snapped, exact) for n in DIGITS]
        candidates = np.array(rounded).clip(*self._ends)
        computed = self.computed(candidates)
        within = np.array([_tolerance(*pair) for pair in zip(self.targets, computed[-1], strict=True)])
        met = abs(computed - self.wanted) <= within
        faithful = (abs(computed - computed[-1]) <= within / 100) & (met == met[-1])
        return np.asarray(candidates[faithful.all(axis=1).argmax()])

    def diagnose(self) -> MarkovCeaError:
        """Return an error that says why no values work. If the current values make the model invalid, raise."""
        problem = "no values were found in the ranges at which every target can be computed"
        for context, target in zip(self.contexts, self.targets, strict=True):
            if np.isnan(measure(context, [target], {})).any():
                advice = f'"{target.label}" has no ICER where a strategy is dominated or off the frontier'
                return InputError(f"{problem}: {advice}", context.plan.source.place(path_of(context, target)))
        return InputError(problem, self.contexts[0].plan.source.place(("targets",)))

    def _to_search_scale(self, values: Floats) -> Floats:
        """Take the logarithm of each parameter whose range is wide."""
        return np.asarray(np.log(values, out=values.copy(), where=self._is_wide))


def _column(context: Context, name: str) -> str:
    """Return the column of draws for a fitted parameter. A scenario or target that sets it still applies on top."""
    scenario = context.options.get("scenario")
    replaced = {*(context.options.get("set") or {}), *(context.plan.spec.scenarios[scenario].set if scenario else ())}
    return base_column(name) if name in replaced else name


def _scale(target: Target) -> float:
    """Return what the target's residual is divided by: its tolerance, or else its size."""
    stated = (target.interval[1] - target.interval[0]) / 2 if target.interval else allowance(target, None)
    return stated or abs(target.value) or 1.0


def _tolerance(target: Target, computed: float) -> float:
    return allowance(target, computed) or DEFAULT_WITHIN * abs(target.value) or WITHIN_OF_ZERO


def _fit_warnings(fitted: Sequence[Fitted], fits: Sequence[Fit]) -> Iterator[str]:
    """Warn of each parameter that is on a bound, and of each target that is not met."""
    for parameter in fitted:
        if parameter.bound:
            yield f'"{parameter.axis.name}" ends on the {parameter.bound} bound of its range, {parameter.value:.6g}'
    for fit in fits:
        if not fit.met:
            yield f'the target "{fit.target.label}" is not met: {fit.computed:.6g} against {fit.target.value:.6g}'


def _identifiability_warnings(problem: _Problem, minima: Sequence[Minimum]) -> Iterator[tuple[list[str], str]]:
    """Yield each group of parameters that the targets do not determine, with a warning that says why."""
    best, names = minima[0], [each.name for each in problem.axes]
    noise = NO_SLOPE * abs(problem.wanted) / problem.scales
    jacobian = np.where(abs(best.jacobian) > noise[:, None], best.jacobian, 0)
    inert = [name for name, slopes in zip(names, jacobian.T, strict=True) if not slopes.any()]
    trading = [names[column] for column in trading_off(jacobian)]
    if inert:
        yield inert, f"the targets do not determine {_listed(inert)}: near the fit, a change moves no target"
    if trading:
        advice = "they trade off, and other values fit as well; add a target, or fit fewer"
        yield trading, f"the targets do not determine {_listed(trading)}: {advice}"
    for other in minima[1:]:
        moved = zip(names, problem.values(other.point), abs(other.point - best.point), strict=True)
        rivals = {name: value for name, value, distance in moved if distance > 1e-4}
        if rivals.keys() - {*inert, *trading}:
            rival = ", ".join(f"{name} = {value:.6g}" for name, value in rivals.items())
            yield list(rivals), f"the targets do not determine {_listed(list(rivals))}: {rival} fits as well"


def _listed(names: Sequence[str]) -> str:
    *first, last = (f'"{name}"' for name in names)
    return f"{', '.join(first)} and {last}" if first else last
