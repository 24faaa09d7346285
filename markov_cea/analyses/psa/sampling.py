"""Draws a model's uncertain parameters, and finds what is wrong or doubtful about their distributions."""

from dataclasses import dataclass

import numpy as np

from markov_cea.analyses.common.context import Context
from markov_cea.analyses.common.hidden_inputs import warn_if_hidden
from markov_cea.analyses.common.joint_distribution import joint_distribution, title
from markov_cea.compiler.plan import Plan
from markov_cea.distributions.random_streams import METHODS
from markov_cea.engines.batch import BatchEvaluator
from markov_cea.engines.executor import Executor
from markov_cea.errors import InputError, ModelError, unknown, warn
from markov_cea.expressions.graph import Named, parts
from markov_cea.expressions.interpreter import Draws
from markov_cea.expressions.ops import Floats
from markov_cea.spec import walk
from markov_cea.spec.distributions import Dirichlet
from markov_cea.spec.source import PathFindings


@dataclass(frozen=True)
class Sample:
    """The same draws, keyed in two ways.

    `values` is by parameter. `draws` is by the engine's column, whose name differs from the parameter's where a
    scenario or `set` applies on top of the drawn value.
    """

    values: dict[str, Floats]
    draws: Draws


def sample(
    context: Context, count: int, seed: int, method: str, skip: int = 0, executor: Executor | None = None
) -> Sample:
    """Return the `count` draws that follow the first `skip`. Only the first batch gives warnings."""
    plan = context.plan
    _check_can_sample(plan, count, seed, method)
    joint = joint_distribution(plan)
    if not skip:
        for path, message in (*overridden(plan), *far_means(plan)):
            warn(plan.source.finding(path, message, "warning"))
        warn_if_hidden(plan, plan.sampled)
    with np.errstate(all="ignore"):
        if method == "latin":
            # A Latin hypercube cannot be continued, so each later batch is a new one with another seed.
            drawn = joint.draw(int(count), int(seed) + (skip << 64), method, executor)
        else:
            from_the_first = joint.draw(skip + int(count), int(seed), method, executor)
            drawn = {name: each[skip:] for name, each in from_the_first.items()}
    for uncertainty in plan.uncertainties:
        # The engine would take a NaN to mean the base value.
        if not all(np.isfinite(drawn[name]).all() for name in uncertainty.columns):
            message = f"{title(uncertainty)}: its arguments are so extreme that some draws are not finite numbers"
            raise ModelError(message, plan.source.place(uncertainty.path))
    columns = {name: column for each in plan.uncertainties for name, column in each.columns.items()}
    values = {name: drawn[name] for name in dict.fromkeys([*plan.spec.parameters, *columns]) if name in columns}
    return Sample(values, {columns[name]: each for name, each in values.items()})


def _check_can_sample(plan: Plan, count: int, seed: int, method: str) -> None:
    if method not in METHODS:
        raise InputError(unknown("sampling", method, METHODS, built_in=True))
    for what, number, least in (("number of draws", count, 1), ("seed", seed, 0)):
        if number < least:
            raise InputError(f"the {what} must be a whole number from {least} up, not {number!r}")
    if not plan.uncertainties:
        fixed = 'every parameter with a "distribution" is replaced by a fixed value'
        cause = fixed if walk.distributions(plan.spec, plan.request.scenario) else 'no parameter has a "distribution"'
        raise InputError(f"there is nothing to sample: {cause}", plan.source.place(("parameters",)))
    if findings := [plan.source.finding(path, message) for path, message in partly_fixed(plan)]:
        raise InputError(findings)


def partly_fixed(plan: Plan) -> PathFindings:
    """Find Dirichlet sets in which only some parameters are fixed, so that the shares would not sum to 1."""
    for uncertainty in plan.uncertainties:
        fixed = [name for name in uncertainty.values if name not in uncertainty.columns]
        if fixed and isinstance(uncertainty.written, Dirichlet):
            advice = "fix all of its parameters, or none"
            yield uncertainty.path, f'{title(uncertainty)} cannot be sampled with "{fixed[0]}" fixed: {advice}'


def overridden(plan: Plan) -> PathFindings:
    """Find sampled parameters whose expression reads a value that varies. A draw replaces the whole expression."""
    sampled = set(plan.sampled)
    changing = walk.set_names(plan.spec)
    for uncertainty in plan.uncertainties:
        for name in uncertainty.columns:
            value = uncertainty.values[name]
            names_read = {term.name for term in parts([value] if value else []) if isinstance(term, Named)}
            for other in sorted((names_read - set(uncertainty.names)) & (sampled | changing)):
                what = f'a "set" of "{other}"' if other in changing else f'the uncertainty of "{other}"'
                yield uncertainty.path, f'draws of "{name}" replace its expression, so {what} does not reach it'


def far_means(plan: Plan) -> PathFindings:
    """Find distributions whose mean is far from the parameter's value.

    Far means over half a standard deviation, or over a tenth of both the standard deviation and the value.
    """
    batch, margins = BatchEvaluator(plan, {}), joint_distribution(plan).margins
    for uncertainty in plan.uncertainties:
        for name in uncertainty.columns:
            (mean, sd), term = margins[name].moments(), uncertainty.values[name]
            value = float(batch.value(term)[0]) if term else mean
            if abs(mean - value) > min(sd / 2, max(sd, abs(value)) / 10):
                yield (
                    uncertainty.path,
                    f'the distribution of "{name}" has a mean of {mean:.6g}, far from its value, {value:.6g}',
                )
