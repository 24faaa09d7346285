"""The way into the engines: a table of parameter values in, an array of totals out.

In a column of draws, NaN leaves the parameter as the model defines it, so that one table can vary each in turn.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from markov_cea.compiler.dependence import dependence
from markov_cea.compiler.plan import Plan
from markov_cea.engines.batch import BatchEvaluator
from markov_cea.engines.executor import Executor
from markov_cea.engines.people import Job, PersonResults
from markov_cea.engines.sizing import sizing
from markov_cea.errors import Finding, RunError
from markov_cea.expressions.interpreter import Draws
from markov_cea.expressions.ops import Floats

if TYPE_CHECKING:
    from markov_cea.engines.kernel.program import Program

# Parameters that are varied in turn share a table of up to this many draws. In a longer one, each would pay too much
# for what only the others change.
DRAWS_IN_TURN = 500


def evaluate(plan: Plan, draws: Draws, executor: Executor | None = None) -> Floats:
    """Return `totals[draw, strategy, outcome]`, with NaN throughout a draw that meets a fault."""
    return _run(plan, _batches(plan, draws), executor or Executor())


def evaluate_all(plan: Plan, draws: Draws) -> Floats:
    """Do as `evaluate` does, but raise RunError if any draw meets a fault."""
    totals = evaluate(plan, draws)
    for draw in np.flatnonzero(~is_sound(totals)).tolist():
        fault = fault_of(plan, draws, draw)
        raise RunError(f"draw {draw}, {fault.message}" if draws else fault.message, fault.place)
    return totals


def evaluate_in_turn(plan: Plan, values: Mapping[str, Floats]) -> list[Floats]:
    """Return the totals at each parameter's values, while the other parameters stay as the model has them."""
    groups, batches = _groups(plan, values), []
    for group in groups:
        bounds = np.cumsum([0, *(len(values[name]) for name in group)])
        draws = {name: np.full(bounds[-1], np.nan) for name in group}
        for name, (start, stop) in zip(group, pairwise(bounds), strict=True):
            draws[name][start:stop] = values[name]
        batches += _batches(plan, draws)
    names, totals = [name for group in groups for name in group], _run(plan, batches, Executor())
    by_name = dict(zip(names, np.split(totals, np.cumsum([len(values[name]) for name in names])), strict=False))
    return [by_name.get(name, totals[:0]) for name in values]


def _groups(plan: Plan, values: Mapping[str, Floats]) -> list[list[str]]:
    """Choose which parameters share a table: only those that reach the same chains, so that no other chain need run."""
    reached = [dependence(plan).of(chain) for chain in plan.cohorts]
    by_chains: dict[tuple[bool, ...], list[list[str]]] = {}
    for name in [name for name, column in values.items() if len(column)]:
        groups = by_chains.setdefault(tuple(name in each for each in reached), [[]])
        if groups[-1] and sum(len(values[each]) for each in (*groups[-1], name)) > DRAWS_IN_TURN:
            groups.append([])
        groups[-1].append(name)
    return [group for groups in by_chains.values() for group in groups]


def load_machine_code() -> None:
    """Have small jobs use machine code too, from now on. That pays where there are many; the bits are the same."""
    from markov_cea.engines.cohort import step_kernel  # noqa: F401


def simulate_people(plan: Plan, job: Job) -> PersonResults:
    """Take the job's people through every strategy, even if a cohort would do. Raises RunError at a fault."""
    from markov_cea.engines.microsim.engine import simulate

    return simulate(BatchEvaluator(plan, job.draw), job)


def fault_of(plan: Plan, draws: Draws, draw: int) -> Finding:
    """Explain why this draw is faulty."""
    batch = BatchEvaluator(plan, _take(draws, [draw]))
    try:
        finding = batch.engine().first_fault()
    except RunError as error:
        finding = error.findings[0]
    return finding or plan.source.finding(("tree",), "a total is not a finite number")


def draw_count(draws: Draws) -> int:
    """Count the rows. A table without columns is one draw: the base case."""
    return len(next(iter(draws.values()))) if draws else 1


def is_sound(totals: Floats) -> NDArray[np.bool_]:
    """Say which draws met no fault."""
    return np.asarray(~np.isnan(totals).any(axis=(1, 2)))


@dataclass(frozen=True)
class _Batch:
    """Some of a job's draws, with the job's size if it is large, and its program if it was recorded."""

    draws: Draws
    job_draws: int
    program: "Program | None"


def _batches(plan: Plan, draws: Draws) -> list[_Batch]:
    count = draw_count(draws)
    size = sizing(plan, draws, count)
    program = _recorded(plan, draws, count) if size.is_worth_recording else None
    return [
        _Batch({name: column[start:stop] for name, column in draws.items()}, count if size.is_large else 0, program)
        for start, stop in pairwise(np.linspace(0, count, size.batches + 1).astype(int))
    ]


def _run(plan: Plan, batches: Sequence[_Batch], executor: Executor) -> Floats:
    bounds = np.cumsum([0, *(draw_count(batch.draws) for batch in batches)])
    # Each total's draws lie together in memory, since summaries go through them one total at a time.
    totals = np.empty((len(plan.outcomes), len(plan.strategies), bounds[-1])).T
    for position, batch_totals in executor.run(_evaluate_batch, plan, batches):
        totals[bounds[position] : bounds[position + 1]] = batch_totals
    return totals


def _recorded(plan: Plan, draws: Draws, count: int) -> "Program | None":
    """Record the way from the draws to `totals[strategy and outcome, draw]`, if all of it can be."""
    from markov_cea.engines.kernel.recorded import record

    def totals(*columns: Floats) -> list[Floats]:
        batch = BatchEvaluator(plan, dict(zip(draws, columns, strict=True)), job_draws=count)
        return [np.stack([batch.value(term) for strategy in plan.strategies for term in strategy.totals.values()])]

    return record(totals, list(draws.values()))


def _evaluate_batch(plan: Plan, batch: _Batch) -> Floats:
    if batch.program is None:
        return _interpreted(plan, _take(batch.draws, slice(None)), batch.job_draws)
    (rows,), holds = batch.program.run(list(batch.draws.values()))
    rows[:, np.isnan(rows).any(axis=0)] = np.nan
    totals = rows.T.reshape(len(holds), len(plan.strategies), len(plan.outcomes))
    if len(others := np.flatnonzero(~holds)):
        totals[others] = _interpreted(plan, _take(batch.draws, others), batch.job_draws * len(others) // len(holds))
    return totals


def _interpreted(plan: Plan, draws: Draws, job_draws: int) -> Floats:
    batch = BatchEvaluator(plan, draws, job_draws=job_draws)
    totals = batch.engine().strategy_totals()
    totals[~is_sound(totals)] = np.nan
    return totals


def _take(draws: Draws, rows: slice | Sequence[int] | NDArray[np.intp]) -> Draws:
    """Take these rows. Drop the columns that replace nothing, and keep one value of those that do not vary."""
    columns = {name: column[rows] for name, column in draws.items()}
    return {
        name: column[:1] if (column == column[0]).all() else column
        for name, column in columns.items()
        if not np.isnan(column).all()
    }
