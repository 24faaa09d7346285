"""The engine that reads the share in each state from survival curves, with no moves between states."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np

from markov_cea.compiler.ir import Cohort, Partition
from markov_cea.engines.cohort.engine import CohortEngine
from markov_cea.engines.cohort.history import fault_in_weights
from markov_cea.engines.diagnose import cause_of, finding_of
from markov_cea.engines.partition.curves import Curves, stretches
from markov_cea.engines.partition.hazards import Hazard, by_cycle
from markov_cea.engines.partition.rewards import Reward, Totals, rewards_of
from markov_cea.engines.protocol import CashFlow, ChainTrace, Workload
from markov_cea.errors import Finding, RunError
from markov_cea.expressions.graph import Term
from markov_cea.expressions.ops import ROUNDING, Floats

# Cycles times draws: about what stays in the processor's cache.
CELLS_IN_A_STRETCH = 150_000
# An endpoint takes as long in each cycle as this many edges of a chain.
STEPS_PER_CYCLE = 2
MAX_CELLS = 20_000_000


class PartitionEngine(CohortEngine):
    """The `Engine` for partitioned survival models. Its cycles and weights are those of any cohort."""

    capabilities: ClassVar = replace(
        CohortEngine.capabilities, description="a partitioned survival model", has_moves=False
    )

    def chain_totals(self, chain: Cohort) -> dict[str, Floats]:
        totals, is_sound = Totals(self._rewards(chain), len(chain.states) - 1), np.ones(1, dtype=bool)
        draws = max(each.draws for each in self._hazards(chain))
        with np.errstate(all="ignore"):
            for curves in self._stretches(chain, max(1, CELLS_IN_A_STRETCH // draws)):
                totals.add(curves)
                for met in curves.faults.values():
                    is_sound = is_sound & ~met.any(axis=0)
            by_outcome = {outcome: totals.of(outcome) for outcome in self.batch.plan.discounts}
            is_sound = is_sound & np.isfinite(sum(by_outcome.values()))
        return {outcome: np.where(is_sound, total, np.nan) for outcome, total in by_outcome.items()}

    def chain_fault(self, chain: Cohort, who: str) -> Finding:
        curves, endpoints = self._curves(chain), _partition(chain).endpoints
        met: list[tuple[int, str, Term]] = [
            (int(np.flatnonzero(cycles)[0]), f'endpoint "{endpoints[position].name}"', endpoints[position].share[0])
            for position, cycles in curves.faults.items()
            if cycles.any()
        ]
        for reward in self._rewards(chain):
            paid, where = reward.paid(curves), f'state "{chain.states[reward.state].name}"'
            cycles = np.flatnonzero(np.isnan(paid) & np.isnan(by_cycle(reward.amounts, curves.cycles)))
            met += [(int(cycle), where, reward.flow.factors[-1]) for cycle in cycles[:1]]
        if not met:
            return fault_in_weights(self.batch, chain, self._weights(chain), who)
        cycle, where, term = min(met, key=lambda each: each[0])
        return finding_of(self.batch, f"{who}, {where}, cycle {cycle}", cause_of(self.batch, term, cycle))

    def trace(self, chain: Cohort, who: str) -> ChainTrace:
        if any(np.isnan(total).any() for total in self.chain_totals(chain).values()):
            raise RunError([self.chain_fault(chain, who)])
        curves, names, times = self._curves(chain), [state.name for state in chain.states], self._times(chain)
        cuts = [np.flatnonzero(own - used > ROUNDING) for own, used in zip(curves.uncapped, curves.capped, strict=True)]
        falling = [position for position, curve in enumerate(curves.capped) if curve[-2, 0] < curve[-3, 0]]
        return ChainTrace(
            times,
            {name: curves.share(position)[:-1] for position, name in enumerate(names)},
            transient=frozenset(names[: max(falling, default=-1) + 1]),
            capped_from={position: float(times[cut[0]]) for position, cut in enumerate(cuts) if len(cut)},
        )

    def cash_flows(self, chain: Cohort) -> Iterator[CashFlow]:
        if not self.batch.value(chain.start[0][1])[0]:  # Its delay ends after the horizon.
            return
        times = self._times(chain)[:-1] + self.batch.value(chain.delay)[0]
        lengths = self._weights(chain).series(chain.cycle_length)[:-1, 0]
        curves = self._curves(chain)
        for reward in self._rewards(chain):
            paid, span = reward.paid(curves)[:, 0], 0.0 if reward.flow.timing == "per_cycle" else lengths
            # A `weight` also counts the boundary at the horizon, where no cycle starts.
            amounts = np.add.reduceat(paid, np.arange(len(times)))
            yield CashFlow(chain.states[reward.state].name, reward.flow, times, amounts, span)

    def state_share(self, chain: Cohort, state: str, time: float) -> Floats:
        shares = self._curves(chain).share([each.name for each in chain.states].index(state))
        wanted = self._boundary_at(chain, time)
        share = np.take_along_axis(shares, np.nan_to_num(wanted).astype(int)[None], axis=0)[0]
        return np.where(np.isnan(wanted), np.nan, share * self.batch.value(chain.start[0][1]))

    def workload(self, chain: Cohort) -> Workload:
        # Once the hazards are computed, their parts count in the batch's memory.
        drawn = sum(hazard.draws > 1 for hazard in self._hazards(chain))
        steps = STEPS_PER_CYCLE * drawn * self._weights(chain).boundaries
        return Workload(steps, [each.weights for each in self._rewards(chain)])

    def _hazards(self, chain: Cohort) -> list[Hazard]:
        boundaries = self._weights(chain).boundaries
        if (cells := boundaries * len(chain.states)) > MAX_CELLS:
            size = f"{cells:,} states times cycles, and the limit is {MAX_CELLS:,}"
            raise RunError(f'the partition "{chain.chain}" has {size}; use a longer cycle')
        return [Hazard(each.share[0], self.batch.interpreter, boundaries) for each in _partition(chain).endpoints]

    def _stretches(self, chain: Cohort, size: int) -> Iterator[Curves]:
        """Yield the curves in stretches. They stand still from the horizon on, and go on for a cycle past it."""
        weights = self._weights(chain)
        lengths = weights.series(chain.cycle_length) * weights.undiscounted("move")
        return stretches(self._hazards(chain), lengths, size)

    def _curves(self, chain: Cohort) -> Curves:
        with np.errstate(all="ignore"):
            return next(self._stretches(chain, self._weights(chain).boundaries))

    def _rewards(self, chain: Cohort) -> list[Reward]:
        return list(rewards_of(chain, self.batch.interpreter, self._weights(chain)))


def _partition(chain: Cohort) -> Partition:
    assert isinstance(chain, Partition)
    return chain
