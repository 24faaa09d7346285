"""The engine that simulates people one by one, with common random numbers across strategies."""

from typing import ClassVar

import numpy as np

from markov_cea.compiler.ir import Cohort, Partition, Strategy, routes
from markov_cea.engines.cohort.engine import CohortEngine
from markov_cea.engines.microsim import step_numpy
from markov_cea.engines.microsim.individuals import Frame, Moment, People, PersonBatch
from markov_cea.engines.microsim.random import keys_of
from markov_cea.engines.people import SEED_COLUMN, Job, PersonResults, jobs
from markov_cea.engines.protocol import Batch, Capabilities
from markov_cea.errors import Finding, InputError, RunError
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import Ints

# From this many person-cycles in a whole simulation, loading machine code pays.
WORTH_MACHINE_CODE = 2_000_000


class MicrosimEngine(CohortEngine):
    """The `Engine` for a model that needs individuals.

    It replaces only what concerns the whole plan. A chain by itself is still followed as a cohort, which raises
    InputError if the chain reads an attribute or a tracker.
    """

    capabilities: ClassVar = Capabilities(
        description="a model of individuals",
        has_monte_carlo_error=True,
        is_fast=False,
        has_cycles=True,
        is_closed=True,
        cycle_cost=1,
        no_workbook_because=(
            "it simulates individuals, with attributes or trackers, and a workbook can only follow a cohort"
        ),
    )

    def strategy_totals(self) -> Floats:
        try:
            return self._means()[None]
        except RunError:
            return np.full((1, len(self.batch.plan.strategies), len(self.batch.plan.outcomes)), np.nan)

    def first_fault(self) -> Finding | None:
        try:
            self._means()
        except RunError as error:
            return error.findings[0]
        return None

    def _means(self) -> Floats:
        draw, people = self.batch.interpreter.draws, self.batch.plan.people
        seed = int(draw[SEED_COLUMN][0]) if SEED_COLUMN in draw else 0
        return np.asarray(
            sum(simulate(self.batch, job).totals.sum(axis=0) for job in jobs(draw, seed, people)) / people
        )


def simulate(batch: Batch, job: Job) -> PersonResults:
    """Take the job's people through every strategy. Raises RunError if somebody meets a fault."""
    plan, keys = batch.plan, keys_of(job.seed, job.people)
    for chain in [each.chain for each in plan.cohorts if isinstance(each, Partition)]:
        message = "a partition has curves but no moves, so no individual can be followed through it"
        raise InputError(message, plan.source.place(("chains", chain, "partition")))
    person_batch = PersonBatch(batch, job.people.start, keys)
    totals = np.empty((len(plan.strategies), len(plan.outcomes), len(keys)))
    trackers = {name: np.empty((len(keys), len(plan.strategies))) for name in plan.trackers}
    for position, strategy in enumerate(plan.strategies):
        paid = {outcome: np.zeros(len(keys)) for outcome in plan.discounts}
        people = People(person_batch, strategy.name, dict(person_batch.attributes), paid)
        with np.errstate(all="ignore"):
            totals[position] = _run_strategy(people, strategy, job.everyone)
        for name, values in trackers.items():
            values[:, position] = people.traits[name]
    if not np.isfinite(totals).all():
        raise RunError("a total is too large to be a finite number", plan.source.place(("tree",)))
    return PersonResults(totals.transpose(2, 0, 1), person_batch.attributes, trackers)


def _run_strategy(people: People, strategy: Strategy, everyone: int) -> list[Floats]:
    plan, count = people.person_batch.batch.plan, len(people.person_batch.keys)
    frame = Frame(people, np.arange(count), Moment())
    people.traits.update({name: frame.sound_value(start) + np.zeros(count) for name, start in plan.trackers.items()})
    arrivals: dict[Cohort, list[tuple[Ints, Ints]]] = {}
    for cohort, *entering in step_numpy.through_tree(frame, plan.root, strategy.choices):
        arrivals.setdefault(cohort, []).append((entering[0], entering[1]))
    for cohort, groups in arrivals.items():
        who, starts = (np.concatenate(each) for each in zip(*groups, strict=True))
        entrants = Frame(people, who, Moment())
        cycles = entrants.sound_value(cohort.cycles)
        entrants.sound_value(cohort.delay)  # Raises if anybody's delay is faulty.
        if everyone * cycles.mean() * len(plan.strategies) >= WORTH_MACHINE_CODE and not _updates_a_tracker(cohort):
            from markov_cea.engines.microsim import step_tables

            remaining = step_tables.through_chain(people, cohort, who, starts)
            who, starts = who[remaining], starts[remaining]
        if len(who):
            step_numpy.through_chain(people, cohort, who, starts)
    for name, parts in plan.sums.items():
        people.totals[name] = sum(
            (frame.sound_value(weight) * people.totals[part] for part, weight in parts), np.zeros(count)
        )
    return [people.totals[outcome] for outcome in plan.outcomes]


def _updates_a_tracker(cohort: Cohort) -> bool:
    return any(route[-1].update for state in cohort.states for route in routes(state.root, {}))
