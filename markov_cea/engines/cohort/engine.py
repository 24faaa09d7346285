"""The cohort engine: it lays each chain out as a list of edges, and steps through the cycles."""

import sys
from collections.abc import Hashable, Iterator
from itertools import islice
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from markov_cea.compiler.ir import Cohort, Flow
from markov_cea.engines.cohort import step_numpy
from markov_cea.engines.cohort.edges import EdgeList, build_edge_list
from markov_cea.engines.cohort.history import History, earliest_fault, run_history
from markov_cea.engines.cohort.tunnels import Tunnels
from markov_cea.engines.discounting import Weights
from markov_cea.engines.exact import ExactEngine
from markov_cea.engines.protocol import Batch, Capabilities, CashFlow, ChainTrace, Workload
from markov_cea.errors import Finding, RunError
from markov_cea.expressions.ops import Floats

# A time within this part of a cycle counts as on its boundary, so that a month can be typed as 0.0833 years.
ON_BOUNDARY = 1e-3


class CohortEngine(ExactEngine):
    """The `Engine` for decision trees and for chains in discrete time."""

    capabilities: ClassVar = Capabilities(
        description="a Markov cohort model",
        has_monte_carlo_error=False,
        is_fast=True,
        has_cycles=True,
        is_closed=True,
        cycle_cost=1,
        no_workbook_because=None,
    )

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._tunnels = Tunnels(batch.interpreter)
        self._known_weights: dict[Hashable, Weights] = {}

    def chain_totals(self, chain: Cohort) -> dict[str, Floats]:
        edges, outcomes = self.edge_list(chain, itemised=False), self.batch.plan.discounts
        reward_sums = self._step(edges)
        faults, *totals = (
            reward_sums[[accumulator.outcome == outcome for accumulator in edges.accumulators]].sum(axis=0)
            for outcome in (None, *outcomes)
        )
        return {name: np.where(faults == 0, total, np.nan) for name, total in zip(outcomes, totals, strict=True)}

    def chain_fault(self, chain: Cohort, who: str) -> Finding:
        return earliest_fault(self.batch, chain, self._history(chain), self._weights(chain), who)

    def trace(self, chain: Cohort, who: str) -> ChainTrace:
        history = self._history(chain)
        if history.has_fault:
            raise RunError([self.chain_fault(chain, who)])
        shares = {state: history.counts[:, slots] for state, slots in history.edges.slots.items()}
        return ChainTrace(self._times(chain), shares, history.transient_states(chain.family_of))

    def cash_flows(self, chain: Cohort) -> Iterator[CashFlow]:
        history = self._history(chain)
        if not history.counts[0].any():  # Its delay ends after the horizon.
            return
        times = self._times(chain)[:-1] + self.batch.value(chain.delay)[0]
        by_flow: dict[tuple[str, Flow], Floats] = {}
        for accumulator, sums in zip(history.edges.accumulators, history.reward_sums.T, strict=True):
            if accumulator.outcome is None or accumulator.item is None:
                continue
            amounts = by_flow.setdefault(accumulator.item, np.zeros(len(times)))
            if accumulator.counted == "closing":
                amounts += sums[1:]
            else:
                amounts += sums[:-1]
                # A `weight` also counts the boundary at the horizon, where no cycle starts.
                amounts[-1] += sums[-1]
        lengths = self._weights(chain).series(chain.cycle_length)[:-1, 0]
        for (state, flow), amounts in by_flow.items():
            yield CashFlow(state, flow, times, amounts, 0.0 if flow.timing == "per_cycle" else lengths)

    def has_time(self, chain: Cohort, time: float) -> NDArray[np.bool_]:
        return ~np.isnan(self._boundary_at(chain, time))

    def state_share(self, chain: Cohort, state: str, time: float) -> Floats:
        edges, wanted = self.edge_list(chain, itemised=True), self._boundary_at(chain, time)
        slots = [slot for name, own in edges.slots.items() if chain.family_of[name] == state for slot in own]
        share = np.full(1, np.nan)
        needed = int(np.nan_to_num(wanted).max()) + 1
        for boundary, (counts, _) in enumerate(islice(step_numpy.boundaries(edges), needed)):
            if (wanted == boundary).any():
                share = np.where(wanted == boundary, counts[slots].sum(axis=0), share)
        return share

    def workload(self, chain: Cohort) -> Workload:
        edges = self.edge_list(chain, itemised=False)
        # A chain that is the same in all draws runs only once for a batch.
        return Workload(edges.boundaries * len(edges.source) if edges.width > 1 else 0, [*edges.pool, *edges.weights])

    def edge_list(self, chain: Cohort, *, itemised: bool) -> EdgeList:
        return build_edge_list(chain, self.batch.interpreter, self._tunnels, self._weights(chain), itemised=itemised)

    def _step(self, edges: EdgeList) -> Floats:
        """Use machine code if the job is large, or if it is loaded anyway: for a small job, the bits are the same."""
        if self.batch.job_draws or f"{__package__}.step_kernel" in sys.modules:
            from markov_cea.engines.cohort import step_kernel

            return step_kernel.reward_sums(edges, self.batch.job_draws)
        return step_numpy.reward_sums(edges)

    def _weights(self, chain: Cohort) -> Weights:
        """Return the chain's weights, which it shares with other chains that have the same timing."""
        timing = (chain.time, chain.cycles, chain.delay.args[0], chain.correction, chain.events)
        if timing not in self._known_weights:
            self._known_weights[timing] = Weights(self.batch.plan, chain, self.batch.interpreter)
        return self._known_weights[timing]

    def _history(self, chain: Cohort) -> History:
        return run_history(self.edge_list(chain, itemised=True))

    def _times(self, chain: Cohort) -> Floats:
        return self._weights(chain).series(chain.time)[:, 0]

    def _boundary_at(self, chain: Cohort, time: float) -> Floats:
        """Return each draw's cycle boundary at this time, or NaN where there is none."""
        exact = chain.calendar.cycle_at(time - self.batch.value(chain.delay))
        nearest = exact.round()
        is_boundary = (abs(exact - nearest) <= ON_BOUNDARY) & (nearest >= 0)
        return np.where(is_boundary & (nearest <= self.batch.value(chain.cycles)), nearest, np.nan)
