"""The engine for chains in continuous time, which it solves as differential equations."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from markov_cea.compiler.ir import Cohort, CompartmentModel
from markov_cea.engines.exact import ExactEngine
from markov_cea.engines.ode.diagnose import explain_failure
from markov_cea.engines.ode.solution import Solutions
from markov_cea.engines.protocol import Batch, Capabilities, CashFlow, ChainTrace, Workload
from markov_cea.errors import Finding, RunError
from markov_cea.expressions.ops import ROUNDING, Floats

# A chain's flows, times the draws in a batch. Each batch records its steps anew, so smaller ones are slower.
FLOWS_PER_BATCH = 400_000
LEAST_TRACE_ROWS = 100


class OdeEngine(ExactEngine):
    """The `Engine` for transmission models."""

    capabilities: ClassVar = Capabilities(
        description="a transmission model",
        has_monte_carlo_error=False,
        is_fast=False,
        has_cycles=False,
        is_closed=False,
        cycle_cost=50,
        no_workbook_because='the chain "{chain}" is continuous, and needs a solver of differential equations',
    )

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._solutions = Solutions(batch.plan, batch.interpreter)

    def chain_totals(self, chain: Cohort) -> dict[str, Floats]:
        return self._solutions.totals(_continuous(chain))

    def chain_fault(self, chain: Cohort, who: str) -> Finding:
        return explain_failure(self.batch, self._solutions, _continuous(chain), who)

    def trace(self, chain: Cohort, who: str) -> ChainTrace:
        times = _even_times(float(self.batch.value(chain.years)[0]))
        sizes = self._solutions.sizes(_continuous(chain), times[:, None])
        if any(np.isnan(size).any() for size in sizes.values()):
            raise RunError([self.chain_fault(chain, who)])
        return ChainTrace(times, sizes)

    def cash_flows(self, chain: Cohort) -> Iterator[CashFlow]:
        return self._solutions.cash_flows(_continuous(chain))

    def has_time(self, chain: Cohort, time: float) -> NDArray[np.bool_]:
        delay, years = self.batch.value(chain.delay), self.batch.value(chain.years)
        return (time >= delay) & (time <= delay + years + ROUNDING)

    def state_share(self, chain: Cohort, state: str, time: float) -> Floats:
        has_time, since_start = self.has_time(chain, time), time - self.batch.value(chain.delay)
        sizes = self._solutions.sizes(_continuous(chain), np.where(has_time, since_start, 0)[None])
        return np.where(has_time, sizes[state][0], np.nan)

    def workload(self, chain: Cohort) -> Workload:
        return Workload(most_draws=FLOWS_PER_BATCH // sum(len(state.flows) for state in chain.states))


def _continuous(chain: Cohort) -> CompartmentModel:
    if not isinstance(chain, CompartmentModel):
        raise TypeError(f'the chain "{chain.chain}" is not continuous; ask the batch for that chain\'s own engine')
    return chain


def _even_times(years: float) -> Floats:
    """Step by years, quarters, months, or tenths of those: by the longest that draws a smooth curve."""
    steps_a_year = next((n for n in (1, 4, 12, 120, 1200) if n * years >= LEAST_TRACE_ROWS), 12_000)
    return np.append(np.arange(math.ceil(years * steps_a_year - 1e-6)) / steps_a_year, years)
