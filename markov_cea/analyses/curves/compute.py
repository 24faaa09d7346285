"""The survival curves that each strategy uses: a partition's endpoints, and the moves that read a curve."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from markov_cea.analyses.common.context import Context
from markov_cea.compiler.ir import Cohort, Partition, State, StateSize, Step, Time, factors, routes
from markov_cea.engines.batch import BatchEvaluator, capabilities
from markov_cea.errors import InputError
from markov_cea.expressions.graph import Term, parts
from markov_cea.expressions.interpreter import Interpreter
from markov_cea.expressions.ops import Floats
from markov_cea.expressions.run_length import run_at

# A continuous chain's hazards are added up over this many steps, each cut into as many pieces again.
STEPS, PIECES = 200, 50
# Where fewer survive than this, a ratio of hazards is mostly rounding.
FEWEST = 1e-9


@dataclass(frozen=True)
class Line:
    """One curve under one strategy, at `times` in years from the start of its chain."""

    curve: str
    strategy: str
    times: Floats
    survival: Floats

    def hazards(self, times: Floats) -> Floats:
        """Return the mean yearly hazard between each of these times and the next, or NaN where few are left."""
        log_survival = np.log(np.where(self.survival > FEWEST, self.survival, np.nan))
        return np.asarray(-np.diff(np.interp(times, self.times, log_survival, right=np.nan)) / np.diff(times))


@dataclass(frozen=True)
class Curves:
    """The lines, curve by curve. `left_out` names the curves that differ between people, or with a state's size."""

    context: Context
    versus: str
    lines: list[Line]
    left_out: list[str]

    def ratios(self, line: Line) -> Floats | None:
        """Return the line's hazard over that of the comparator's same curve, if it has one, from each time on."""
        others = [each for each in self.lines if (each.curve, each.strategy) == (line.curve, self.versus)]
        if not others or others[0] is line:
            return None
        own, other = line.hazards(line.times), others[0].hazards(line.times)
        return own / np.where(other > FEWEST, other, np.nan)


def curves(context: Context, versus: str | None) -> Curves:
    plan, batch = context.plan, BatchEvaluator(context.plan, {})
    _ = context.totals  # Raises at any fault.
    lines, left_out = list[Line](), list[str]()
    for strategy in plan.strategies:
        found: dict[str, list[tuple[float, Floats, Floats]]] = defaultdict(list)
        for route in routes(plan.root, strategy.choices):
            if not (chain := route[-1].cohort):
                continue
            is_personal = any(term.by_person for term in (*factors(route), chain.cycles))
            share = 1 if is_personal else batch.product(factors(route))
            for name, curve in _curves_of(batch, chain, is_personal=is_personal) if share > 0 else ():
                title = name if len({each.chain for each in plan.cohorts}) == 1 else f"{chain.chain}: {name}"
                if curve is None:
                    left_out.append(title)
                else:
                    found[title].append((share, *curve))
        lines += [Line(name, strategy.name, *_pooled(each)) for name, each in found.items()]
    lines = [line for line in lines if line.curve not in left_out]
    if not lines:
        why = (
            "its curves differ between people, or with a state's size" if left_out else "no chain's moves read a curve"
        )
        raise InputError(f"the model has no survival curve to show: {why}")
    order = list(dict.fromkeys(line.curve for line in lines))
    lines.sort(key=lambda line: order.index(line.curve))
    return Curves(context, plan.names[plan.position(versus) if versus else 0], lines, list(dict.fromkeys(left_out)))


def _pooled(weighted: list[tuple[float, Floats, Floats]]) -> tuple[Floats, Floats]:
    """Average the curves of several branches by their shares, for as long as all of them run."""
    times = min((times for _, times, _ in weighted), key=lambda times: times[-1])
    each = [np.interp(times, own_times, survival) for _, own_times, survival in weighted]
    return times, np.average(each, axis=0, weights=[share for share, _, _ in weighted])


def _curves_of(
    batch: BatchEvaluator, chain: Cohort, *, is_personal: bool
) -> Iterator[tuple[str, tuple[Floats, Floats] | None]]:
    """Yield each curve's name, with its times and survival if one curve holds for everybody."""
    if isinstance(chain, Partition):
        trace = batch.engine(chain).trace(chain, f'the chain "{chain.chain}"')
        capped = np.cumsum([trace.shares[state.name][:, 0] for state in chain.states], axis=0)
        yield from (
            (str(each.name), (trace.times, curve)) for each, curve in zip(chain.endpoints, capped, strict=False)
        )
        return
    strata = batch.plan.spec.chains[chain.chain].strata
    for state in chain.states:
        for title, kind, term in _moves_on_curves(batch, state):
            name = f"{title} ({strata.labels[state.stratum - 1]})" if strata else title
            if is_personal or term.by_person or any(isinstance(part, StateSize) for part in parts([term])):
                yield name, None
            elif capabilities(batch.plan, chain).has_cycles:
                yield name, _by_cycle(batch, chain, term, is_rate=kind == "rates")
            else:
                yield name, _continuous(batch, chain, term)


def _moves_on_curves(batch: BatchEvaluator, state: State) -> Iterator[tuple[str, str, Term]]:
    """Yield the title, kind of node, and rate or probability of each way out of a state that reads a curve."""
    titles: dict[str, int] = defaultdict(int)
    for route in routes(state.root, {}):
        for parent, step in pairwise(route[-2:]):
            term = step.share[0 if parent.kind == "rates" else -1] if step.share else None
            if term and _reads_a_curve(batch, term) and (targets := _targets(step, state)):
                title = f"{state.name} → {step.name or ' or '.join(targets)}"
                titles[title] += 1
                yield title + (f" ({titles[title]})" if titles[title] > 1 else ""), parent.kind, term


def _targets(step: Step, state: State) -> list[str]:
    """List the states to which a branch leads, or none if some who take it stay."""
    targets = [str(route[-1].target) for route in routes(step, {}) if route[-1].kind == "to"]
    return [] if state.name in targets else list(dict.fromkeys(targets))


def _reads_a_curve(batch: BatchEvaluator, term: Term) -> bool:
    return any(batch.plan.defined_at.get(part, ())[:1] == ("curves",) for part in parts([term]))


def _by_cycle(batch: BatchEvaluator, chain: Cohort, term: Term, *, is_rate: bool) -> tuple[Floats, Floats]:
    """Follow someone who is in the state from the start, and has no other way out of it."""
    cycles = np.arange(int(batch.value(chain.cycles)[0]) + 1)
    values, clock = batch.interpreter.value(term, len(cycles), len(cycles)), cycles[:-1]
    own = values.array[run_at(values.cycles, clock), run_at(values.counts, clock), 0]
    times = np.array([chain.calendar.time_at(cycle) for cycle in cycles.tolist()])
    return times, np.cumprod(np.r_[1, np.exp(-own * np.diff(times)) if is_rate else 1 - own], dtype=np.float64)


def _continuous(batch: BatchEvaluator, chain: Cohort, rate: Term) -> tuple[Floats, Floats]:
    # The steps start short, since a hazard may be steep at first.
    edges = batch.value(chain.years)[0] * np.linspace(0, 1, STEPS * PIECES + 1) ** 3
    middles = (edges[1:] + edges[:-1]) / 2
    interpreter = Interpreter(
        batch.interpreter.draws, lambda term: middles if isinstance(term, Time) else batch.chain_total(term)
    )
    return edges[::PIECES], np.exp(-np.cumsum(np.r_[0, interpreter.value(rate).at() * np.diff(edges)]))[::PIECES]
