"""A parameter with the range over which it is varied."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from markov_cea.analyses.common.context import Context
from markov_cea.analyses.common.joint_distribution import joint_distribution
from markov_cea.compiler.plan import Plan
from markov_cea.engines.batch import BatchEvaluator
from markov_cea.engines.diagnose import fault_in
from markov_cea.errors import InputError, ModelError, RunError
from markov_cea.expressions import ops
from markov_cea.expressions.graph import Parameter, parts
from markov_cea.expressions.ops import Floats
from markov_cea.spec.choices import choices

Range = tuple[float, float]
_MOST_NAMED = 8

MAX_POINTS = 5_001


@dataclass(frozen=True)
class Axis:
    """A parameter, with the range over which it is varied.

    `base` is None if the parameter has no single value, as when it changes with time. `whole` is true if it counts a
    chain's cycles, and so takes only whole numbers. `is_given` is true if the range is not the model's own.
    """

    name: str
    label: str
    unit: str | None
    low: float
    high: float
    base: float | None
    whole: bool = False
    is_given: bool = False

    def grid(self, points: int) -> Floats:
        """Return evenly spaced values from `low` to `high`."""
        if not 2 <= points <= MAX_POINTS:
            raise InputError(f"the number of points must be from 2 to {MAX_POINTS:,}, not {points}")
        values = np.linspace(self.low, self.high, points)
        if self.whole:
            return np.unique(values.round())
        # Round, so that a step of 0.1 gives 0.3 and not 0.30000000000000004.
        tidy = values.round(12 - math.floor(math.log10(self.high - self.low)))
        return np.concatenate(([self.low], tidy[1:-1], [self.high]))


def axis(context: Context, name: str, limits: Range | None = None) -> Axis:
    """Build a parameter's axis, between `limits` or else over the range that the model gives it."""
    batch, compiled = BatchEvaluator(context.plan, {}), context.plan.input(name)
    if context.plan.spec.parameters[name].options:
        raise InputError(f'"{name}" is a choice, which has no range; a one-way analysis goes through its options')
    low, high = (float(end) for end in limits) if limits is not None else stated_range(batch, name)
    if not 0 < high - low < math.inf:
        place = None if limits is not None else context.plan.source.place(("parameters", name, "range"))
        raise InputError(f'the range of "{name}" must run from low to high, not from {low:.10g} to {high:.10g}', place)
    base = float(batch.value(compiled.base)[0]) if compiled.base else math.nan
    definition = context.plan.spec.parameters[name]
    cycle_counts = [cohort.cycles for cohort in context.plan.cohorts]
    unrounded = parts(cycle_counts, stop=lambda term: term.applies(ops.FLOOR, ops.CEIL))
    counts_cycles = any(isinstance(term, Parameter) and term.column == name for term in unrounded)
    whole = counts_cycles and low.is_integer() and high.is_integer()
    label, is_given = definition.label or name, limits is not None
    return Axis(name, label, definition.unit, low, high, None if math.isnan(base) else base, whole, is_given)


def stated_range(batch: BatchEvaluator, name: str) -> Range:
    """Compute the ends of the range that the model gives a parameter."""
    plan = batch.plan
    ends = plan.input(name).range
    if ends is None:
        message = f'"{name}" has no range: add "range": [low, high] to it, or give the analysis a range'
        raise ModelError(message, plan.source.place(("parameters", name)))
    if fault := fault_in(batch, ends, f'the range of "{name}"'):
        raise RunError([fault])
    return float(batch.value(ends[0])[0]), float(batch.value(ends[1])[0])


def intervals(plan: Plan) -> dict[str, Range]:
    """Return the 95% interval of each parameter that has a distribution but no range, and that no option changes."""
    # A parameter's draws go in a column of another name if a scenario or `set` applies on top of them.
    drawn = {name for each in plan.uncertainties for name, column in each.columns.items() if column == name}
    names = [name for name, compiled in plan.inputs.items() if name in drawn and not compiled.range]
    margins = joint_distribution(plan).margins if names else {}
    return {name: ends for name in names if len(set(ends := margins[name].interval())) > 1}


def sweep_axis(context: Context, name: str, limits: Range | None) -> Axis:
    """Build a parameter's axis as `axis` does. If it has no range at all, its 95% interval serves."""
    if limits is None and not context.plan.input(name).range:
        limits = intervals(context.plan).get(name)
    return axis(context, name, limits)


def ranged_axes(context: Context, *, for_budget: bool = False) -> list[Axis]:
    """Return the axis of each parameter whose range has two different ends. With none, the 95% intervals serve."""
    batch, budget = BatchEvaluator(context.plan, {}), context.plan.budget
    left_out = context.plan.unchosen | (budget.own_parameters if budget and not for_budget else set())
    names = [
        name
        for name, compiled in context.plan.inputs.items()
        if compiled.range and name not in left_out and len(set(stated_range(batch, name))) > 1
    ]
    limits: dict[str, Range | None] = dict.fromkeys(names) or {**intervals(context.plan)}
    if not limits:
        message = 'no parameter has a "range" or a "distribution"'
        raise InputError(message, context.plan.source.place(("parameters",)))
    return [axis(context, name, ends) for name, ends in limits.items()]


def range_notes(plan: Plan, axes: Sequence[Axis]) -> list[str]:
    """Say where the ranges of `ranged_axes` come from, if they are not the model's own, and what they leave out."""
    notes = []
    if axes[0].is_given:
        notes.append("No parameter has a range, so each is varied over its distribution's 95% interval.")
    varied = {each.name for each in axes} | plan.unchosen | (plan.budget.own_parameters if plan.budget else set())
    if left_out := [name for name in (*plan.sampled, *choices(plan.spec)) if name not in varied]:
        more = f", and {len(left_out) - _MOST_NAMED} more" if len(left_out) > _MOST_NAMED else ""
        notes.append(f"Not varied, for lack of a range: {', '.join(left_out[:_MOST_NAMED])}{more}.")
    return notes
