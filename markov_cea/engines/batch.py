"""Evaluates a plan's terms for one batch of draws, and chooses the engine for each chain."""

import weakref
from functools import lru_cache

import numpy as np

from markov_cea.compiler.dependence import dependence
from markov_cea.compiler.ir import ChainTotal, Cohort, CompartmentModel, Partition
from markov_cea.compiler.plan import Plan
from markov_cea.engines.cohort.engine import CohortEngine
from markov_cea.engines.protocol import Capabilities, Engine
from markov_cea.expressions.graph import Term
from markov_cea.expressions.interpreter import Draws, Interpreter
from markov_cea.expressions.ops import Floats


def capabilities(plan: Plan, chain: Cohort | None = None) -> Capabilities:
    """Say what can be asked of the whole plan, or of one of its chains."""
    return _engine_class(plan, chain).capabilities


def _engine_class(plan: Plan, chain: Cohort | None) -> type[Engine]:
    """Choose the engine for one chain, or for None that for the whole plan. No other place makes this choice."""
    if chain is None and (plan.request.as_individuals or plan.needs_individuals):
        from markov_cea.engines.microsim.engine import MicrosimEngine

        return MicrosimEngine
    chains = [chain] if chain else plan.cohorts
    if any(isinstance(cohort, CompartmentModel) for cohort in chains):
        from markov_cea.engines.ode.engine import OdeEngine

        return OdeEngine
    if any(isinstance(cohort, Partition) for cohort in chains):
        from markov_cea.engines.partition.engine import PartitionEngine

        return PartitionEngine
    return CohortEngine


@lru_cache(maxsize=32)
def _base_totals(plan: Plan) -> dict[Cohort, dict[str, Floats]]:
    """Return the store of the chains' totals at the base values, which batches fill and share."""
    return {}


class BatchEvaluator:
    """Gives the value of any of the plan's terms, for these draws.

    Each chain runs at most once, and one that no column of the draws reaches runs once for the plan.
    With no draws, it gives the base case. `job_draws` is the size of the whole job if that is worth machine code.
    """

    def __init__(self, plan: Plan, draws: Draws, *, job_draws: int = 0) -> None:
        self.plan, self.job_draws = plan, job_draws
        # Without a circle of references, a batch's memory is freed as soon as the batch is dropped.
        self._proxy = proxy = weakref.proxy(self)
        self._drawn, columns = draws.keys(), dict(draws)
        for name, number in plan.numbers.items():
            drawn = columns.get(name, np.full(1, np.nan))
            columns[name] = np.where(np.isnan(drawn), number, drawn)
        self.interpreter = Interpreter(columns, lambda term: proxy.chain_total(term))
        self._engines: dict[type[Engine], Engine] = {}
        self._totals: dict[Cohort, dict[str, Floats]] = {}

    def value(self, term: Term) -> Floats:
        """Return the term's value by draw, or a single value where all draws agree."""
        return self.interpreter.value(term).at()

    def product(self, factors: tuple[Term, ...], cycle: int = 0, state_cycle: int = 0) -> float:
        """Multiply factors, in a batch of one draw. After a factor of 0, a fault does not count."""
        product, depth = 1.0, max(cycle, state_cycle) + 1
        for factor in factors:
            if product != 0:
                product *= float(self.interpreter.value(factor, cycle + 1, depth).at(cycle, state_cycle)[0])
        return product

    def is_input(self, term: Term) -> bool:
        """Say whether the term's value comes from elsewhere than its arguments."""
        return isinstance(term, ChainTotal) or not self.interpreter.arguments(term)

    def engine(self, chain: Cohort | None = None) -> Engine:
        """Return the engine for one chain, or by default for the whole plan. It works only while this batch is kept."""
        kind = _engine_class(self.plan, chain)
        if kind not in self._engines:
            self._engines[kind] = kind(self._proxy)
        return self._engines[kind]

    def chain_total(self, term: Term) -> Floats:
        """Give the interpreter a chain's total, running the chain if it has not run yet."""
        if not isinstance(term, ChainTotal):
            raise TypeError(f"a term of the kind {type(term).__name__} has a value only while its chain runs")
        if term.cohort not in self._totals:
            is_reached = self._drawn and not self._drawn.isdisjoint(dependence(self.plan).of(term.cohort))
            known = {} if is_reached else _base_totals(self.plan)
            if term.cohort not in known:
                known[term.cohort] = self.engine(term.cohort).chain_totals(term.cohort)
            self._totals[term.cohort] = known[term.cohort]
        return self._totals[term.cohort][term.outcome]
