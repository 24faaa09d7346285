"""Probabilistic analysis: the model run over draws of its parameters."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from markov_cea import hints
from markov_cea.analyses.common.context import Context
from markov_cea.analyses.common.hidden_inputs import warn_if_hidden
from markov_cea.analyses.common.joint_distribution import title
from markov_cea.analyses.common.simulation import Origin, Simulation, origin_of
from markov_cea.analyses.common.user_tables import checked_draws
from markov_cea.analyses.psa.rejection import (
    DrawBatch,
    accepted_draws,
    broken_conditions,
    rejection_sample,
    too_few_error,
)
from markov_cea.analyses.psa.sampling import Sample, sample
from markov_cea.compiler.overrides import base_column
from markov_cea.display.plurals import counted
from markov_cea.engines.batch import capabilities
from markov_cea.engines.evaluate import draw_count, evaluate, fault_of
from markov_cea.engines.executor import Executor
from markov_cea.engines.people import SEED_COLUMN
from markov_cea.errors import Finding, InputError, RunError, warn
from markov_cea.expressions.interpreter import Draws
from markov_cea.expressions.ops import Floats
from markov_cea.fileio.tables.reader import without_summary_rows
from markov_cea.spec.choices import choices
from markov_cea.spec.distributions import Dirichlet

Inputs: TypeAlias = "hints.DataFrame | Mapping[str, ArrayLike]"

USUAL_DRAWS = 10_000
FEW_DRAWS = 100
MAX_DRAWS = 10_000_000
# The most parameter values and totals that are held at once. They take 2.4 GB.
MAX_NUMBERS = 300_000_000


@dataclass(frozen=True)
class Psa:
    """The draws of a probabilistic analysis, and an account of those that were left out.

    `numbers` has the position of each kept draw among all that were tried. `dropped` counts the invalid draws, and
    `fault` says what was wrong with the first. `rejected` counts the valid draws that broke a condition, and `broken`
    counts them by condition. `seed` and `sampling` are None for a user's own draws, and for results that `are_read`.
    `jobs` limits the threads that summarise the draws.
    """

    context: Context
    simulation: Simulation
    numbers: NDArray[np.intp]
    dropped: int
    fault: Finding | None
    rejected: int
    broken: list[int]
    seed: int | None
    sampling: str | None
    are_read: bool = False
    jobs: int | None = None


def psa(
    context: Context,
    draws: int | None,
    seed: int,
    sampling: str,
    inputs: Inputs | None,
    drop_invalid: bool,
    executor: Executor,
) -> Psa:
    """Run the model on sampled draws, or on the rows of `inputs`, and keep those that meet its conditions."""
    user_draws = None if inputs is None else _user_draws(context, inputs, draws, sampling)
    if user_draws is not None:
        draws = draw_count(user_draws.values)
    count = _checked_count(context, USUAL_DRAWS if draws is None else draws)
    runner = _Runner(context, seed, sampling, user_draws, executor)
    if context.plan.spec.conditions and user_draws is None:
        batch = rejection_sample(context, runner.run, count, _most_draws(context), drop_invalid)
    else:
        batch = runner.run(0, count)

    kept, tried, dropped = accepted_draws(context, batch), len(batch), int(batch.invalid.sum())
    fault = runner.first_fault if dropped else None
    if fault and not (drop_invalid and dropped < tried):
        raise _invalid_draws_error(fault, dropped, tried)
    if not len(kept):
        raise too_few_error(context, batch, "Widen the conditions, or correct the inputs")
    rejected, broken = tried - dropped - len(kept), broken_conditions(context, batch).sum(axis=1).tolist()

    origin = origin_of(context, batch.values, dropped, rejected, are_given=user_draws is not None)
    simulation = _simulation(context, batch[kept] if len(kept) < tried else batch, origin)
    if len(kept) < FEW_DRAWS:
        warn(f"with only {counted(len(kept), 'draw')}, intervals and probabilities mean little")
    if user_draws is None:
        return Psa(context, simulation, kept, dropped, fault, rejected, broken, int(seed), sampling, jobs=executor.jobs)
    if (distinct := len(simulation.duplicates.first)) < len(kept):
        warn(f"only {distinct:,} of the {len(kept):,} draws are distinct, so psa's Monte Carlo errors are too small")
    return Psa(context, simulation, kept, dropped, fault, rejected, broken, None, None, jobs=executor.jobs)


@dataclass
class _Runner:
    """Runs the model on batches of draws, and remembers what was wrong with the first invalid draw."""

    context: Context
    seed: int
    sampling: str
    user_draws: Sample | None
    executor: Executor
    first_fault: Finding | None = None

    def run(self, start: int, stop: int) -> DrawBatch:
        plan = self.context.plan
        sampled = self.user_draws or sample(self.context, stop - start, self.seed, self.sampling, start, self.executor)
        columns = sampled.draws
        if capabilities(plan).has_monte_carlo_error:
            # Each draw simulates different people, so that their Monte Carlo error averages out.
            seeds = np.random.default_rng(self.seed).integers(2**53, size=stop)[start:]
            columns = {**columns, SEED_COLUMN: seeds.astype(float)}
        batch = DrawBatch(sampled.values, evaluate(plan, columns, self.executor))
        if self.first_fault is None and batch.invalid.any():
            self.first_fault = _fault(self.context, columns, batch.values, int(batch.invalid.argmax()), start)
        return batch


def _simulation(context: Context, batch: DrawBatch, origin: Origin) -> Simulation:
    outcomes = {name: context.outcome(batch.totals, name) for name in context.plan.outcomes}
    costs, effects = context.costs_and_effects(batch.totals)
    return Simulation(context.plan.names, costs, effects, outcomes, batch.values, context.wtp, context.units, origin)


def _invalid_draws_error(fault: Finding, invalid: int, tried: int) -> RunError:
    advice = ""
    if invalid < tried:
        advice = "; correct the distributions or inputs, or leave those draws out with `drop_invalid`"
    tally = f"{invalid:,} of {tried:,} draws {'is' if invalid == 1 else 'are'} invalid"
    return RunError(f"{fault.message}. {tally}{advice}", fault.place)


def _most_draws(context: Context) -> int:
    plan = context.plan
    return min(MAX_DRAWS, MAX_NUMBERS // (len(plan.spec.parameters) + len(plan.names) * len(plan.outcomes)))


def _checked_count(context: Context, count: object) -> int:
    most = _most_draws(context)
    if isinstance(count, bool) or not isinstance(count, numbers.Integral) or not 1 <= int(count) <= most:
        raise InputError(f"the number of draws must be a whole number from 1 to {most:,}, not {count!r}")
    return int(count)


def _user_draws(context: Context, inputs: Inputs, draws: int | None, sampling: str) -> Sample:
    """Check a user's own draws, and that no option for sampling contradicts them."""
    values = dict(_checked_inputs(context, inputs))
    if not draw_count(values):
        raise InputError("the inputs have no rows of draws")
    count = _checked_count(context, draw_count(values))
    columns = {_column_name(context, name): column for name, column in values.items()}
    if draws is not None and draws != count:
        asked = "1 draw is" if draws == 1 else f"{draws} draws are"
        raise InputError(f"the inputs have {count:,} rows, but {asked} asked for; leave out `draws`")
    if sampling != "plain":
        raise InputError("nothing is sampled where inputs are given; leave out `sampling`")
    warn_if_hidden(context.plan, values)
    return Sample(values, columns)


def _checked_inputs(context: Context, inputs: Inputs) -> Draws:
    if not hasattr(inputs, "items"):
        raise InputError("the inputs must be a file, a DataFrame or a dict of columns")
    if hasattr(inputs, "columns"):
        inputs = without_summary_rows(cast("hints.DataFrame", inputs))
    named_columns = [(str(name), column) for name, column in inputs.items() if name != "draw"]
    if len(dict(named_columns)) < len(named_columns):
        raise InputError("the inputs have two columns of one name")
    columns = checked_draws(context.plan, dict(named_columns))
    for name in columns.keys() & choices(context.plan.spec):
        raise InputError(f'"{name}" is a choice, and cannot be drawn; give one option with `set`')
    if not columns:
        raise InputError("the inputs have no column for a parameter")
    for name in columns:
        if name in context.request.overrides:
            raise InputError(f'"{name}" is both in `set` and a column of `inputs`; leave one out')
    for uncertainty in context.plan.uncertainties:
        missing = [name for name in uncertainty.values if name not in columns]
        if isinstance(uncertainty.written, Dirichlet) and 0 < len(missing) < len(uncertainty.values):
            consequence = f'"{missing[0]}" keeps its value while the others vary'
            warn(f"the inputs have only part of {title(uncertainty)}: {consequence}")
    return columns


def _column_name(context: Context, name: str) -> str:
    """Return the engine's column for a user's draws. As with sampled ones, a scenario applies on top of them."""
    scenario = context.request.scenario
    changes = context.plan.spec.scenarios[scenario] if scenario else None
    if not changes or name not in changes.set or name in changes.distributions:
        return name
    warn(f'the scenario "{scenario}" sets "{name}", on top of that column of the inputs')
    return base_column(name)


def _fault(context: Context, columns: Draws, values: Mapping[str, Floats], draw: int, start: int) -> Finding:
    """Say why a draw is invalid, with its number and its parameters. `draw` counts from the batch's `start`."""
    fault = fault_of(context.plan, columns, draw)
    # A parameter has no column of its own name if a scenario or `set` changes its value after it is drawn.
    labels = {name: name if name in columns else f"{name} as drawn" for name in values}
    shown = ", ".join(f"{labels[name]} = {column[draw]:.10g}" for name, column in values.items())
    return Finding(f"{fault.message}, in draw {start + draw} ({shown})", fault.place)
