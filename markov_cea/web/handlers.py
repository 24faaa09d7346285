"""The answers to the page's requests: the model's choices, the ranked table, plots and saved views."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from markov_cea.analyses.base_case.result import RankingResult
from markov_cea.analyses.common.context import Context, Options
from markov_cea.analyses.common.frontier import Ranking
from markov_cea.analyses.common.labels import per_unit
from markov_cea.analyses.common.option_warnings import option_warnings
from markov_cea.analyses.common.quick_change import quickly_changed
from markov_cea.analyses.common.ranking_table import decision_sentence
from markov_cea.analyses.microsim.compute import Microsim, microsim
from markov_cea.analyses.microsim.result import MicrosimResult
from markov_cea.analyses.parameters.compute import Listed, parameters
from markov_cea.compiler.overrides import rate_parameters
from markov_cea.display.cells import printable
from markov_cea.display.result import screen_table
from markov_cea.engines.batch import BatchEvaluator
from markov_cea.engines.evaluate import load_machine_code
from markov_cea.engines.executor import Executor
from markov_cea.errors import warn
from markov_cea.spec.choices import choices
from markov_cea.web.request import Question, check_work
from markov_cea.web.saving import saved_view
from markov_cea.web.serialize import Data, message_text, recorded_warnings, reply, table_data
from markov_cea.web.tabs import frontier_job, tab_job
from markov_cea.web.watching import Watched


@dataclass(frozen=True)
class _BaseCase:
    """One run of the model. `microsim` has the simulated people's totals, if the ranking is of their means."""

    ranking: Ranking
    microsim: Microsim | None
    warnings: list[str]


class Explorer:
    """The server's side of the page, for one model. Only one thread at a time may call it.

    `start` has the options of the first view, and `name` is the model as a command line would name it.
    """

    def __init__(self, watched: Watched, start: Options, name: str) -> None:
        load_machine_code()
        self.watched, self._start, self._name = watched, start, name
        self._cached_run = lru_cache(maxsize=8)(self._run)
        self.topics: dict[str, Callable[[Question], Data]] = {
            "model": self._model,
            "table": self._table,
            "plot": self._plot,
            "save": lambda question: saved_view(self.context(question), question.versus, self._name),
        }

    def answer(self, topic: str, question: Question) -> Data:
        """Answer a request. If the answer has a "job", a worker must run that to get the real answer."""

        def up_to_date() -> Data:
            self.watched.refresh()
            return self.topics[topic](question)

        return reply(up_to_date)

    def _model(self, _: Question) -> Data:
        watched = self.watched
        context = watched.context
        spec = context.plan.spec

        def outcomes(*kinds: str) -> list[list[str]]:
            return [[name, context.label(name)] for name, each in spec.outcomes.items() if each.kind in kinds]

        return {
            "version": watched.version,
            "findings": [message_text(finding) for finding in watched.findings],
            "title": spec.title or (watched.file.stem if watched.file else "Model"),
            "description": spec.description,
            "start": self._start,
            "usual": {"cost": context.cost, "effect": context.effect, "wtp": context.wtp},
            "scenarios": [[name, each.label or name] for name, each in spec.scenarios.items()],
            "costs": outcomes("cost"),
            "effects": outcomes("effect", "harm"),
            "strategies": context.plan.names,
            "chains": list(spec.chains),
            "has_curves": spec.has_curves,
            "rates": rate_parameters(context.plan.spec),
            "inputs": [
                {
                    "name": each.name,
                    "label": each.written.label or each.name,
                    "unit": each.written.unit,
                    "source": each.written.source,
                    "basis": each.written.basis,
                    "formula": each.formula,
                    "options": each.written.options,
                    "value": _value(each),
                    "range": each.ends if len(set(each.ends)) == 2 and None not in each.ends else None,
                }
                for each in parameters(context)
            ],
        }

    def _table(self, question: Question) -> Data:
        context, run, versus = self._quick_context(question), self._base_case(question), question.versus
        ranking, inputs = run.ranking, parameters(context)
        result = MicrosimResult(run.microsim, versus) if run.microsim else RankingResult(ranking, context, versus)
        changed_inputs = [each for each in inputs if each.name in context.request.overrides]
        # Simulated totals have lines of errors below them, which name no strategy.
        names, statuses = list(screen_table(result).columns[0].values), {row.name: row.status for row in ranking.rows}
        return {
            **table_data(result),
            "decision": decision_sentence(ranking),
            "preferred": names.index(ranking.preferred) if ranking.preferred else None,
            "statuses": [statuses.get(str(name), "") for name in names],
            "wtp_unit": f"{context.units.currency} {per_unit(context.units)}".strip(),
            "rates": _rates_in_force(context),
            "changes": _changes(context),
            "unchosen": sorted(context.plan.unchosen),
            "values": {each.name: _value(each) for each in inputs},
            "warnings": [*run.warnings, *_range_warnings(changed_inputs)],
        }

    def _plot(self, question: Question) -> Data:
        if question.tab == "frontier":
            return {"job": frontier_job(self._base_case(question).ranking)}
        return {"job": tab_job(self.context(question), question)}

    def context(self, question: Question) -> Context:
        return self.watched.context.changed(**self._options(question))

    def _quick_context(self, question: Question) -> Context:
        return quickly_changed(self.watched.context, self._options(question))

    def _options(self, question: Question) -> Options:
        return question.options(self._start, choices(self.watched.context.plan.spec))

    def _base_case(self, question: Question) -> _BaseCase:
        """Run the model, or reuse a recent run: the table and the frontier need the same one."""
        options = question.model_dump_json(include=set(Options.__optional_keys__))
        return self._cached_run(self.watched.version, options)

    def _run(self, _version: int, options: str) -> _BaseCase:
        """Run the model with the options, which are given as JSON. The version is only a part of the cache's key."""
        context = self._quick_context(Question.model_validate_json(options))
        check_work(context, 1)
        with recorded_warnings() as messages:
            for message in option_warnings(context):
                warn(message)
            people = microsim(context, 0, Executor()) if context.capabilities.has_monte_carlo_error else None
            ranking = context.rank(people.means if people else context.totals)
        return _BaseCase(ranking, people, messages)


def _value(parameter: Listed) -> float | str | None:
    return parameter.written.value if parameter.written.options else parameter.base


def _range_warnings(inputs: list[Listed]) -> Iterator[str]:
    """Warn of each input that is outside its range, as after typing 70 for 70%."""
    for parameter in inputs:
        low, high = parameter.ends or (None, None)
        if low is None or high is None or parameter.base is None:
            continue
        slack = 1e-9 * abs(high - low)
        if not low - slack <= parameter.base <= high + slack:
            label = printable(parameter.written.label or parameter.name)
            yield f"{label}: {parameter.base:.10g} is outside its range of {low:.10g} to {high:.10g}"


def _rates_in_force(context: Context) -> str:
    """Describe the discount rates of the ranked outcomes, as in "Cost 3%, QALYs 1.5%"."""
    plan, batch = context.plan, BatchEvaluator(context.plan, {})

    def rates(name: str) -> set[str]:
        if parts := plan.spec.outcomes[name].sum:
            return set().union(*map(rates, parts))
        rate = plan.discounts[name].rate
        return {"varying" if rate.by_cycle else f"{100 * batch.value(rate)[0]:.4g}%"}

    ranked = [name for name in (context.cost, context.effect) if name]
    return ", ".join(f"{context.label(name)} {' and '.join(sorted(rates(name)))}" for name in ranked)


def _changes(context: Context) -> str:
    """Describe how the view differs from the base case. Inputs go by their labels, unless two share one."""
    spec, overrides = context.plan.spec, context.options.get("set") or {}
    labelled = {spec.parameters[name].label or name: value for name, value in overrides.items()}
    if len(labelled) == len(overrides):
        context = replace(context, options={**context.options, "set": labelled})
    return context.title.removeprefix(spec.title or "").removeprefix(": ")


def starting_view(options: Options) -> Options:
    """Return the options that the page can change, with any number that was typed as text converted."""

    def number(value: float | str) -> float | str:
        try:
            return float(value) if math.isfinite(float(value)) else value
        except ValueError:
            return value

    start = options.copy()
    start.pop("people", None)
    start.pop("parameters_from", None)
    start["set"] = {name: number(value) for name, value in (options.get("set") or {}).items()}
    return start
