"""What each tab shows. `tab_job` runs in the explorer, and the job that it returns runs in a worker."""

import pickle
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from markov_cea.analyses.base_case.result import RankingResult
from markov_cea.analyses.common.context import Context, make_context
from markov_cea.analyses.common.decision_rule import INVALID, decision_rule
from markov_cea.analyses.common.frontier import Ranking
from markov_cea.analyses.common.parameter_range import ranged_axes
from markov_cea.compiler.overrides import rate_parameters
from markov_cea.display.result import Result
from markov_cea.engines.evaluate import evaluate_in_turn
from markov_cea.errors import InputError
from markov_cea.model import Model
from markov_cea.web.request import Question, check_work
from markov_cea.web.serialize import Data, Job, recorded_warnings, table_data

MAP_POINTS = 41
# A tornado scans each range for thresholds.
RUNS_PER_BAR = 100
RUNS_TO_RANK_AN_INPUT = 5


def frontier_job(ranking: Ranking) -> Job:
    """Return a job that plots the table's ranking, so that the model is not run twice."""
    return partial(_frontier, ranking)


def tab_job(context: Context, question: Question) -> Job:
    """Return a job that computes and plots a tab. Raises InputError if that would be too much work."""
    runs = question.draws if question.tab == "psa" else 1
    if question.tab == "tornado":
        runs = RUNS_PER_BAR * len(ranged_axes(context))
    elif question.tab == "two-way":
        if (count := len(ranged_axes(context))) < 2:
            raise InputError('a two-way map needs two parameters that have a "range"')
        runs = MAP_POINTS**2 + RUNS_TO_RANK_AN_INPUT * count
    check_work(context, runs)
    return partial(_tab, pack(context), question)


def _frontier(ranking: Ranking) -> Data:
    return {"svg": _svg(RankingResult(ranking))}


def _tab(packed: bytes, question: Question) -> Data:
    if question.tab == "two-way" and not (question.x and question.y):
        others = (name for name in _inputs_by_influence(unpack(packed)) if name not in (question.x, question.y))
        question = question.model_copy(update={"x": question.x or next(others), "y": question.y or next(others)})
    # The pictures of a PSA share one run.
    result, messages = _run_analysis(packed, question.model_dump_json(exclude={"show", "measure"}))
    show = {"psa": question.show, "curves": question.measure}.get(question.tab)
    svg = _svg(result, show=show) if show else _svg(result)
    return {**table_data(result), "svg": svg, "warnings": messages, "x": question.x, "y": question.y}


def pack(context: Context) -> bytes:
    """Pack what a worker needs to compile the model for itself."""
    return pickle.dumps((context.loaded, context.options))


@lru_cache(maxsize=8)
def unpack(packed: bytes) -> Context:
    return make_context(*pickle.loads(packed))


@lru_cache(maxsize=8)
def _run_analysis(packed: bytes, question_json: str) -> tuple[Result, list[str]]:
    model, question = Model(unpack(packed)), Question.model_validate_json(question_json)
    result: Result
    with recorded_warnings() as messages:
        if question.tab == "diagram":
            result = model.draw(question.chain)
        elif question.tab == "trace":
            result = model.trace(question.strategy or model.strategies[0], branch=question.branch)
        elif question.tab == "curves":
            result = model.curves(versus=question.versus)
        elif question.tab == "tornado":
            result = model.tornado(on=question.on)
        elif question.tab == "two-way":
            assert question.x and question.y
            result = model.two_way(question.x, question.y, points=MAP_POINTS)
        elif question.tab == "psa":
            result = model.psa(draws=question.draws, jobs=1)
        else:
            raise ValueError(f"no analysis for the tab {question.tab!r}")
    return result, messages


def _inputs_by_influence(context: Context) -> list[str]:
    """Order the inputs that have a range, the most influential first, to pick the two-way map's axes.

    They go by the share of their range in which the decision changes, and then by the smallest lead that the base
    case's winner has there. A discount rate is a choice and not an unknown, so it comes last.
    """
    axes, rule, rates = ranged_axes(context), decision_rule(context, None, None), rate_parameters(context.plan.spec)
    names, grids = [each.name for each in axes], [each.grid(RUNS_TO_RANK_AN_INPUT) for each in axes]
    totals = np.concatenate(evaluate_in_turn(context.plan, dict(zip(names, grids, strict=True))))
    winners, base_winner = rule.optimal(totals)[0], rule.optimal(context.totals[None])[0]
    cost_scale, effect_scale = (float(np.ptp(each)) or 1.0 for each in context.costs_and_effects(context.totals))
    margins = rule.margins(totals, (cost_scale, effect_scale))
    leads = np.where(winners == INVALID, np.inf, np.where(winners == base_winner, margins, -margins))
    leads_of = dict(zip(names, np.split(leads, np.cumsum([len(each) for each in grids])[:-1]), strict=True))
    return sorted(names, key=lambda name: (name in rates, -(leads_of[name] < 0).mean(), leads_of[name].min()))


def _svg(result: Result, **keywords: Any) -> str:
    from markov_cea.display.plot_style import plot_bytes

    return plot_bytes(result.plot(**keywords), Path("plot.svg")).decode()
