"""Computes the model's value of a target or published figure: a total, an ICER or a state's share."""

from collections.abc import Iterator, Sequence
from typing import assert_never, cast

import numpy as np

from markov_cea.analyses.common.context import Context, Options
from markov_cea.analyses.common.frontier import resolution
from markov_cea.analyses.common.quick_change import quickly_changed
from markov_cea.compiler.ir import Cohort, factors, routes
from markov_cea.engines.batch import BatchEvaluator
from markov_cea.engines.evaluate import evaluate, is_sound
from markov_cea.errors import InputError
from markov_cea.expressions.interpreter import Draws
from markov_cea.expressions.ops import Floats
from markov_cea.fileio.jsonc import KeyPath
from markov_cea.spec.targets import IcerFigure, Measured, Published, StateFigure, Target, TotalFigure


def contexts_of(context: Context, figures: Sequence[Published]) -> list[Context]:
    """Return the context in which each figure is computed. Figures with the same options share one."""
    options = {repr(figure.options()): figure.options() for figure in figures}
    contexts = {key: quickly_changed(context, cast(Options, keywords)) for key, keywords in options.items()}
    return [contexts[repr(figure.options())] for figure in figures]


def measure(context: Context, figures: Sequence[Target], draws: Draws) -> Floats:
    """Compute `values[draw, figure]`, not yet multiplied by each figure's `times`.

    A value is NaN where the figure is undefined or the draw is invalid. With no draws, an invalid model raises instead.
    """
    totals = evaluate(context.plan, draws) if draws else context.totals[None]
    values = np.empty((len(totals), len(figures)))
    with np.errstate(all="ignore"):
        for position, figure in enumerate(figures):
            match figure:
                case TotalFigure():
                    values[:, position] = _total(figure, context, totals)
                case IcerFigure():
                    values[:, position] = _icer(figure, context, totals)
                case StateFigure():
                    values[:, position] = _state_share(figure, context, draws)
                case _:
                    assert_never(figure)
    values[~is_sound(totals)] = np.nan
    return values


def reversed_icers(context: Context, figure: Published, draws: Draws) -> Iterator[str]:
    """Warn if the figure is an ICER whose strategy, in this one draw, saves money and loses effect."""
    if isinstance(figure, IcerFigure) and figure.versus is not None:
        totals = evaluate(context.plan, draws)[0] if draws else context.totals
        new, old = context.plan.position(figure.strategy), context.plan.position(figure.versus)
        if all(amounts[new] < amounts[old] for amounts in context.costs_and_effects(totals)):
            yield (
                f'"{figure.label}": "{figure.strategy}" costs less and is less effective than "{figure.versus}", so '
                'the ratio is the money saved for each unit of effect lost; if that is meant, swap "strategy" and '
                '"versus"'
            )


def allowance(figure: Measured, computed: float | None) -> float | None:
    """Return how far from the figure `computed` may be.

    For an interval, this is the distance from the figure to the end on the side of `computed`.
    """
    if figure.interval:
        low, high = figure.interval
        return figure.value - low if computed is not None and computed < figure.value else high - figure.value
    if isinstance(figure.within, str):
        return abs(figure.value) * float(figure.within.rstrip("% ")) / 100
    return figure.within


def path_of(context: Context, figure: Published) -> KeyPath:
    """Return the figure's path in the model file."""
    spec = context.plan.spec
    lists: dict[str, Sequence[Published]] = {"targets": spec.targets, "published": spec.published}
    return next(((key, i) for key, listed in lists.items() for i, each in enumerate(listed) if each is figure), ())


def _total(figure: TotalFigure, context: Context, totals: Floats) -> Floats:
    amounts = context.outcome(totals, figure.outcome)
    baseline = amounts[:, context.plan.position(figure.versus)] if figure.versus else 0
    difference = amounts[:, context.plan.position(figure.strategy)] - baseline
    return np.where(baseline == 0, np.nan, difference / baseline) if figure.relative else np.asarray(difference)


def _icer(figure: IcerFigure, context: Context, totals: Floats) -> Floats:
    """Compute the ICER in each draw. It is NaN off the frontier, or where one of the two strategies dominates."""
    if figure.versus is None:
        ratios = [
            next(row.icer for row in context.rank(draw_totals).rows if row.name == figure.strategy) if sound else None
            for draw_totals, sound in zip(totals, is_sound(totals), strict=True)
        ]
        return np.array(ratios, dtype=float)
    costs, effects = context.costs_and_effects(totals)
    new, old = context.plan.position(figure.strategy), context.plan.position(figure.versus)
    cost, effect = costs[:, new] - costs[:, old], effects[:, new] - effects[:, old]
    return np.where((abs(effect) > resolution(effects)[:, 0]) & (cost / effect >= 0), cost / effect, np.nan)


def _state_share(figure: StateFigure, context: Context, draws: Draws) -> Floats:
    """Compute the share of all the strategy's people who are in the state, over every chain that has it."""
    plan, batch = context.plan, BatchEvaluator(context.plan, draws)
    entering: dict[Cohort, Floats] = {}
    for route in routes(plan.root, plan.strategies[plan.position(figure.strategy)].choices):
        if (cohort := route[-1].cohort) and figure.state in plan.spec.chains[cohort.chain].states:
            share = np.ones(1)
            for term in factors(route):
                share = np.where(share == 0, 0, share * batch.value(term))
            entering[cohort] = entering.get(cohort, 0) + share
    if not entering:
        message = f'strategy "{figure.strategy}" enters no chain with the state "{figure.state}"'
        raise InputError(message, plan.source.place((*path_of(context, figure), "state")))
    total = np.zeros(1)
    for cohort, share in entering.items():
        if share.any():
            engine = batch.engine(cohort)
            if not draws and not engine.has_time(cohort, figure.time).all():
                message = _explain_time(figure.time, cohort, batch)
                raise InputError(message, plan.source.place((*path_of(context, figure), "time")))
            total = total + np.where(share == 0, 0, share * engine.state_share(cohort, figure.state, figure.time))
    return total


def _explain_time(time: float, cohort: Cohort, batch: BatchEvaluator) -> str:
    """Say why the chain's states cannot be read at this time."""
    delay, years = float(batch.value(cohort.delay)[0]), float(batch.value(cohort.years)[0])
    calendar, chain = cohort.calendar, f'chain "{cohort.chain}"'
    if time < delay:
        return f"time {time:g} is before the start of {chain}, at {delay:g} years"
    if time > delay + years:
        return f"time {time:g} is past the horizon of {chain}, at {delay + years:g} years"
    before, after = (delay + calendar.time_at(int(calendar.cycle_at(time - delay)) + step) for step in (0, 1))
    return f"time {time:g} is not a cycle boundary of {chain}; the nearest are {before:.8g} and {after:.8g}"
