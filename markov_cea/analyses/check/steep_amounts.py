"""Finds yearly amounts that change enough within a cycle to bias a result, as a survival curve does."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from markov_cea.analyses.common.context import Context
from markov_cea.analyses.trace.compute import branches
from markov_cea.compiler.ir import Cohort
from markov_cea.engines.batch import BatchEvaluator, capabilities
from markov_cea.expressions import ops
from markov_cea.expressions.graph import Term, parts
from markov_cea.expressions.interpreter import Interpreter
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import run_at
from markov_cea.fileio.jsonc import KeyPath
from markov_cea.spec.source import PathFindings

# Smaller relative errors than these earn no warning.
NOTABLE_IN_A_TOTAL, NOTABLE_IN_A_DIFFERENCE = 0.02, 0.1
# Parts of a cycle. The first is just past its start, so that a test such as "cycle == 0" holds at none of them.
_MOMENTS = (1e-6, 0.125, 0.375, 0.625, 0.875)


@dataclass(frozen=True)
class _Amount:
    """The undiscounted `total` of an amount that is followed through each cycle. A run gives `bias` more."""

    path: KeyPath
    clock: str
    total: float
    size: float
    bias: float


def findings(context: Context) -> PathFindings:
    """Yield at most one warning for each amount."""
    if context.capabilities.has_monte_carlo_error:
        return
    plan, batch = context.plan, BatchEvaluator(context.plan, {})
    amounts_in = cache(lambda cohort: list(_amounts(batch, cohort)))
    reached = [branches(batch, name) for name in plan.names]
    messages: dict[KeyPath, str] = {}
    for column, outcome in enumerate(plan.outcomes):
        paid = [
            [(branch.share, each) for branch in own for each in amounts_in(branch.cohort) if each.path[-1] == outcome]
            for own in reached
        ]
        for name, own, total in zip(plan.names[1:], paid[1:], context.totals[1:, column], strict=True):
            weighted = [*own, *((-share, each) for share, each in paid[0])]
            gap = sum(share * each.total for share, each in weighted)
            bias = sum(share * each.bias for share, each in weighted)
            # What is paid in other ways may make the difference larger, and so the bias matter less.
            size = max(abs(gap), abs(total - context.totals[0, column] - bias))
            what = f'the difference in "{outcome}" between "{name}" and "{plan.names[0]}"'
            messages |= _warning(weighted, size, NOTABLE_IN_A_DIFFERENCE, what, is_reversed=gap < 0)
        for cohort in dict.fromkeys(branch.cohort for own in reached for branch in own):
            amounts = [(1.0, each) for each in amounts_in(cohort) if each.path[-1] == outcome]
            messages |= _warning(amounts, sum(each.size for _, each in amounts), NOTABLE_IN_A_TOTAL, f'"{outcome}"')
    yield from messages.items()


def _warning(
    amounts: list[tuple[float, _Amount]], size: float, notable: float, what: str, *, is_reversed: bool = False
) -> dict[KeyPath, str]:
    """Name the largest part of the weighted amounts' bias, if that bias is a `notable` part of `size`."""
    by_place: dict[tuple[KeyPath, str], float] = defaultdict(float)
    for weight, amount in amounts:
        by_place[amount.path, amount.clock] += weight * amount.bias
    bias, rounding = sum(by_place.values()), 1e-5 * sum(abs(weight) * amount.size for weight, amount in amounts)
    if abs(bias) <= max(notable * size, rounding):
        return {}
    path, clock = max(by_place, key=lambda place: by_place[place] * bias)
    error = f"about {abs(bias) / size:.0%}" if abs(bias) < 9 * size else "far"
    return {
        path: "this amount changes within a cycle but is read at the cycle's start, and the correction applies only to "
        f"the numbers in each state, so {what} is {error} too {'high' if (bias > 0) != is_reversed else 'low'}; "
        f'write "{clock} + cycle_length / 2" for its clock, or use shorter cycles, or let people move between states'
    }


def _amounts(batch: BatchEvaluator, cohort: Cohort) -> Iterator[_Amount]:
    if not capabilities(batch.plan, cohort).has_cycles or cohort.correction not in ("half", "simpson"):
        return
    if not any(term.by_cycle or term.by_state_cycle for state in cohort.states for _, term in state.per_year):
        return
    trace = batch.engine(cohort).trace(cohort, f'the chain "{cohort.chain}"')
    lengths = np.diff(trace.times)[:, None]
    interpreters = [Interpreter(batch.interpreter.draws, batch.chain_total, into_cycle=moment) for moment in _MOMENTS]
    for state in cohort.states:
        years = trace.shares[state.name][:-1] * lengths
        for outcome, term in state.per_year:
            start, *later = (_by_cycle_and_slot(each, term, *years.shape) for each in interpreters)
            mean = np.mean(later, axis=0)
            is_corrected = any(_moves_its_clock(batch, part) for part in parts([term]))
            yield _Amount(
                ("chains", cohort.chain, "states", state.family, "per_year", outcome),
                "state_time" if term.by_state_cycle else "time",
                total=float(np.nansum(years * mean)),
                size=float(np.nansum(years * np.abs(mean))),
                bias=0.0 if is_corrected else float(np.nansum(years * (start - mean))),
            )


def _by_cycle_and_slot(interpreter: Interpreter, term: Term, cycles: int, slots: int) -> Floats:
    values = interpreter.value(term, cycles, slots)
    return values.array[run_at(values.cycles, np.arange(cycles))][:, run_at(values.counts, np.arange(slots)), 0]


def _moves_its_clock(batch: BatchEvaluator, term: Term) -> bool:
    """Say whether the term adds half a cycle, or a whole one, to a clock. Its author has then made the correction."""
    constants = [arg for arg in term.args if not (arg.by_cycle or arg.by_state_cycle)]
    if not term.applies(ops.ADD) or len(constants) == len(term.args):
        return False
    values = batch.interpreter.value(term, 2, 2)
    step = values.at(1, 1)[0] - values.at(0, 0)[0]
    return any(np.isclose(batch.value(each)[0], [step / 2, step]).any() for each in constants)
