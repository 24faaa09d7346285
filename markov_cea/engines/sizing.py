"""Chooses how to run a job: in how many batches, and with how much machine code.

The choice depends on the model and the draws alone, so no bit of a result depends on threads or workers.
"""

import math
from dataclasses import dataclass

import numpy as np

from markov_cea.compiler.dependence import dependence
from markov_cea.compiler.plan import Plan
from markov_cea.engines.batch import BatchEvaluator, capabilities
from markov_cea.engines.protocol import Workload
from markov_cea.expressions.graph import Term, parts
from markov_cea.expressions.interpreter import Draws
from markov_cea.expressions.ops import Floats

# Up to this many draws go in one batch, without an estimate of their size.
SMALL_BATCH = 16
MAX_BATCH = 4096
# These keep a batch to about 100 MB, and to the fraction of a second that Ctrl-C may have to wait.
CELLS_PER_BATCH = 12_000_000
STEPS_PER_BATCH = 1_500_000_000
# NumPy does about this many steps in the time that it takes to load LLVM and compile a chain.
WORTH_MACHINE_CODE = 60_000_000
# Recording an operation takes as long as NumPy takes to do it for this many values. Compiling takes 500 times that.
WORTH_RECORDING = 8_000


@dataclass(frozen=True)
class Sizing:
    """If a job `is_large`, its chains run in machine code. If it `is_worth_recording`, so does all its arithmetic."""

    batches: int
    is_large: bool = False
    is_worth_recording: bool = False


def sizing(plan: Plan, draws: Draws, count: int) -> Sizing:
    if capabilities(plan).has_monte_carlo_error:
        return Sizing(count)  # The array axis is taken by the people.
    if count <= SMALL_BATCH:
        return Sizing(1)
    workloads, cells = _dry_run(plan, draws, count)
    steps = sum(workload.steps for workload in workloads)
    limits = [STEPS_PER_BATCH // (1 + steps), *(each.most_draws for each in workloads if each.most_draws is not None)]
    size = max(1, min(max(SMALL_BATCH, min(limits)), CELLS_PER_BATCH // (1 + sum(cells)), MAX_BATCH))
    # A multiple of four shares out evenly among threads.
    batches = math.ceil(count / size / 4) * 4 if count > size else 1
    is_large = steps * count >= WORTH_MACHINE_CODE
    return Sizing(
        min(batches, count), is_large, is_large and sum(cells) * count >= WORTH_RECORDING * (len(cells) + 500)
    )


class _DryRun(BatchEvaluator):
    """Runs no chain, not even where another reads its total."""

    def chain_total(self, term: Term) -> Floats:
        is_drawn = not dependence(self.plan).of(term).keys().isdisjoint(self.interpreter.draws)
        return np.linspace(1, 0.5, SMALL_BATCH if is_drawn else 1)


def _dry_run(plan: Plan, draws: Draws, count: int) -> tuple[list[Workload], list[int]]:
    """Return the chains' workloads, and the values that one draw has in each array that differs between draws."""
    # The extremes vary all that the whole table does. The other draws show how many of its cycles can differ.
    others = np.random.default_rng(0).integers(count, size=SMALL_BATCH - 2)
    few = {name: np.r_[np.fmin.reduce(each), np.fmax.reduce(each), each[others]] for name, each in draws.items()}
    batch = _DryRun(plan, {name: each for name, each in few.items() if not np.isnan(each[0])})
    of = dependence(plan).of
    workloads = [
        batch.engine(chain).workload(chain) for chain in plan.cohorts if not of(chain).keys().isdisjoint(draws)
    ]
    arrays = [*batch.interpreter.arrays(), *(array for workload in workloads for array in workload.arrays)]
    # By address, since several arrays may be views of one.
    cells = {array.__array_interface__["data"][0]: array.size // SMALL_BATCH for array in arrays if array.shape[-1] > 1}
    in_tree = parts(total for strategy in plan.strategies for total in strategy.totals.values())
    return workloads, [*cells.values(), *(1 for term in in_tree if not of(term).keys().isdisjoint(draws))]
