"""The one object that users hold. Analyses and views are imported when they are first used."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from markov_cea import analysis, views
from markov_cea.analysis.case import Case, Options, make_case
from markov_cea.engines.evaluate import evaluate_all
from markov_cea.engines.workers import Workers
from markov_cea.errors import InputError, unknown, warn
from markov_cea.spec.loading import ModelLike, read_model
from markov_cea.views.files import write_files

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from numpy.typing import ArrayLike

    class _VoiOfModel(Options, views.voi.VoiOptions): ...


def load(model: ModelLike) -> Model:
    """Read and compile a model: a path, the name of a bundled tree, or a dict.

    Raises ModelError with every mistake that shows without running it.
    """
    return Model(make_case(read_model(model), {}))


def rank(
    table: str | os.PathLike[str] | pd.DataFrame, *, wtp: float | None = None, versus: str | None = None
) -> views.ranking.RankingResult:
    """Rank anyone's strategies, from a file or a DataFrame with the columns strategy, cost and effect."""
    return views.ranking.RankingResult(analysis.given.rank_table(table, wtp), None, versus)


def voi(
    saved: str | os.PathLike[str] | pd.DataFrame,
    /,
    *,
    wtp: float,
    seed: int = 0,
    **question: Unpack[views.voi.VoiOptions],
) -> views.voi.VoiResult:
    """The value of information, from the draws that `psa` has saved, or its result's `draws`."""
    return views.voi.voi_result(analysis.saved_draws.read_simulation(saved, wtp), seed=seed, **question)


class Model:
    """A compiled model, made by `load`. It never changes.

    Every analysis takes the options `set` (parameter to number or expression), `scenario`, `wtp`, `cost`, `effect`,
    `horizon`, `discount`, `discounting`, `people` and `parameters_from` (a spreadsheet of parameters).
    """

    def __init__(self, base: Case) -> None:
        self._base = base

    def __repr__(self) -> str:
        return f"<Model {self._base.title!r}: {', '.join(self.strategies)}>"

    @property
    def strategies(self) -> list[str]:
        """The strategies' names, in file order."""
        return self._base.plan.names

    def run(self, *, versus: str | None = None, **options: Unpack[Options]) -> views.ranking.RankingResult:
        """Total each strategy's outcomes at the base values, and rank them; with `versus`, add average ratios."""
        if self._base.changed(**options).plan.needs_individuals:
            return self.microsim(versus=versus, **options)
        case = self._case(options)
        return views.ranking.RankingResult(case.rank(case.totals), case, versus)

    def parameters(self, **options: Unpack[Options]) -> views.parameters.ParametersResult:
        """The inputs with their ranges, distributions and sources: a paper's table, or a sheet to edit."""
        case = self._base.changed(**options)
        return views.parameters.ParametersResult(case, analysis.parameters.parameters(case))

    def microsim(
        self,
        *,
        seed: int = 0,
        versus: str | None = None,
        jobs: int | None = None,
        scheduler: object = None,
        **options: Unpack[Options],
    ) -> views.microsim.MicrosimResult:
        """Simulate `people` one by one, with the same luck under every strategy, and rank the strategies."""
        case = self._case(options, simulates=True)
        with views.progress.progress_bar("People") as progress:
            return views.microsim.MicrosimResult(
                analysis.microsim.microsim(case, seed, Workers(jobs, scheduler, progress)), versus
            )

    def evaluate(self, draws: pd.DataFrame | Mapping[str, ArrayLike], **options: Unpack[Options]) -> pd.DataFrame:
        """Totals for a table with a column per parameter: a row per draw and strategy, a column per outcome."""
        import pandas as pd

        plan = self._case(options).plan
        totals = evaluate_all(plan, analysis.given.checked_draws(plan, draws))
        index = pd.MultiIndex.from_product([range(len(totals)), plan.names], names=["draw", "strategy"])
        return pd.DataFrame(totals.reshape(len(index), totals.shape[2]), index, plan.outcomes)

    def trace(
        self, strategy: str | None = None, *, branch: int | str | None = None, **options: Unpack[Options]
    ) -> views.trace.TraceResult:
        """The share in each state at each cycle, over all of a strategy's Markov nodes or for one `branch`."""
        return views.trace.TraceResult(
            analysis.trace.trace(self._case(options).plan, _sole("strategy", strategy, self.strategies), branch)
        )

    def transition_matrix(
        self,
        strategy: str | None = None,
        cycle: int = 0,
        *,
        state_cycle: int | None = None,
        branch: int | str | None = None,
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """Probabilities from (rows) and to (columns) the states that can be reached.

        Where they differ by branch or by time in the state, they are averaged over those who are in it, so that the
        matrix carries the trace to its next row; `state_cycle` fixes that time instead. An empty state's row is that of
        a newcomer, and NaN if the model gives it no valid values.
        """
        import pandas as pd

        plan, name = self._case(options).plan, _sole("strategy", strategy, self.strategies)
        states, matrix = analysis.trace.transition_matrix(plan, name, cycle, state_cycle, branch)
        return pd.DataFrame(matrix, pd.Index(states, name="from"), pd.Index(states, name="to"))

    def graph(self, chain: str | None = None) -> nx.DiGraph[str]:
        """A chain's states and moves. Each edge's `events` names the branches that lead along it."""
        from markov_cea.plan.graphs import chain_graph

        spec = self._base.plan.spec
        return chain_graph(spec, _sole("chain", chain, list(spec.chains)))

    def one_way(
        self, parameter: str, *, range: analysis.axes.Range | None = None, points: int = 11, **options: Unpack[Options]
    ) -> views.one_way.OneWayResult:
        """Rank the strategies at evenly spaced values of a parameter."""
        case = self._case(options)
        return views.one_way.OneWayResult(
            analysis.one_way.one_way(case, analysis.axes.axis(case, parameter, range), points)
        )

    def tornado(
        self, *, between: analysis.contest.Pair | None = None, on: str = "nmb", **options: Unpack[Options]
    ) -> views.tornado.TornadoResult:
        """The net benefit ("nmb") or "icer" of one strategy against another, over each parameter's range."""
        return views.tornado.TornadoResult(analysis.tornado.tornado(self._case(options), between, on))

    def threshold(
        self,
        parameter: str | None = None,
        *,
        range: analysis.axes.Range | None = None,
        between: analysis.contest.Pair | None = None,
        on: str | None = None,
        **options: Unpack[Options],
    ) -> views.thresholds.ThresholdResult:
        """Where the winner `on` "nmb", "cost", "effect" or "dominance" changes: for a parameter, or for all in turn."""
        choice = analysis.contest.contest(self._case(options), between, on)
        if parameter is not None:
            return views.thresholds.ThresholdResult(
                choice,
                [analysis.one_way.checked_scan(choice, analysis.axes.axis(choice.case, parameter, range))],
                of_all=False,
            )
        if range is not None:
            raise InputError("a range needs a parameter")
        return views.thresholds.ThresholdResult(
            choice, analysis.thresholds.scan(choice, analysis.axes.ranged_axes(choice.case)), of_all=True
        )

    def two_way(
        self,
        x: str,
        y: str,
        *,
        x_range: analysis.axes.Range | None = None,
        y_range: analysis.axes.Range | None = None,
        points: int = 101,
        between: analysis.contest.Pair | None = None,
        on: str | None = None,
        **options: Unpack[Options],
    ) -> views.two_way.TwoWayResult:
        """The preferred strategy over a grid of two parameters; `between` two strategies, the dominant one."""
        case = self._case(options)
        choice = analysis.contest.contest(case, between, on or ("dominance" if between else None))
        return views.two_way.TwoWayResult(
            analysis.two_way.two_way(
                choice, analysis.axes.axis(case, x, x_range), analysis.axes.axis(case, y, y_range), points
            )
        )

    def scenarios(
        self,
        *,
        vary: Mapping[str, Sequence[float]] | None = None,
        versus: str | None = None,
        wtps: Sequence[float] | None = None,
        **options: Unpack[Options],
    ) -> views.scenarios.ScenariosResult | views.scenarios.CombinationsResult:
        """The named scenarios side by side, or every combination of the values in `vary`.

        For combinations: the share in which each strategy costs less than `versus`, and is preferred at `wtps`.
        """
        case = self._case(options)
        if vary:
            return views.scenarios.CombinationsResult(analysis.scenarios.combinations(case, vary, versus, wtps))
        if versus or wtps is not None:
            raise InputError('"versus" and "wtps" are for combinations: list values with "vary"')
        return views.scenarios.ScenariosResult(case, analysis.scenarios.scenarios(case))

    def psa(
        self,
        *,
        draws: int | None = None,
        seed: int = 0,
        sampling: str = "plain",
        inputs: str | os.PathLike[str] | pd.DataFrame | Mapping[str, ArrayLike] | None = None,
        drop_invalid: bool = False,
        wtps: Sequence[float] | None = None,
        jobs: int | None = None,
        scheduler: object = None,
        **options: Unpack[Options],
    ) -> views.psa.PsaResult:
        """Run `draws` (default 10,000) of the parameters' distributions, or the rows of `inputs`.

        `sampling` is "plain", "latin" or "sobol". `scheduler` is the address of a dask scheduler, or a Client.
        `wtps` are where the acceptability and loss curves are given.
        """
        case = self._case(options, samples=inputs is None)
        if isinstance(inputs, str | os.PathLike):
            inputs = analysis.own_draws.read_draws(case, inputs)
        with views.progress.progress_bar("Draws") as progress:
            workers = Workers(jobs, scheduler, progress)
            run = analysis.psa.psa(case, draws, seed, sampling, inputs, drop_invalid, workers)
        return views.psa.PsaResult(run, wtps)

    def voi(
        self,
        *,
        draws: int | None = None,
        seed: int = 0,
        sampling: str = "plain",
        inputs: str | os.PathLike[str] | pd.DataFrame | Mapping[str, ArrayLike] | None = None,
        drop_invalid: bool = False,
        jobs: int | None = None,
        scheduler: object = None,
        **keywords: Unpack[_VoiOfModel],
    ) -> views.voi.VoiResult:
        """The value of information: `psa`, and then its result's `voi`, with the keywords of both."""
        options: dict[str, Any] = dict(keywords)
        question = {key: options.pop(key) for key in views.voi.VoiOptions.__optional_keys__ if key in options}
        self._base.changed(**options).required_wtp()
        return self.psa(
            draws=draws,
            seed=seed,
            sampling=sampling,
            inputs=inputs,
            drop_invalid=drop_invalid,
            jobs=jobs,
            scheduler=scheduler,
            **options,
        ).voi(seed=seed, **question)

    def totals(
        self, *, per: float = 1, versus: str | None = None, **options: Unpack[Options]
    ) -> views.totals.TotalsResult:
        """Every outcome for `per` people, discounted and not; with `versus`, differences and numbers needed."""
        return views.totals.TotalsResult(analysis.totals.totals(self._case(options), per, versus))

    def yearly(
        self, *, population: float = 1, versus: str | None = None, **options: Unpack[Options]
    ) -> views.yearly.YearlyResult:
        """Totals year by year for a `population`, and when each strategy pays back against `versus`."""
        return views.yearly.YearlyResult(analysis.yearly.yearly(self._case(options), population, versus))

    def subgroups(self, **options: Unpack[Options]) -> views.subgroups.SubgroupsResult:
        """The ranking in each subgroup and pooled, and the gain from choosing by subgroup."""
        return views.subgroups.SubgroupsResult(analysis.subgroups.subgroups(self._case(options)))

    def calibrate(
        self, parameters: Sequence[str] = (), *, write: bool = False, **options: Unpack[Options]
    ) -> views.calibration.CalibrationResult:
        """Fit parameters to the model's targets; with `write`, put the values into its file."""
        case = self._case(options)
        if write and (sheet := case.options.get("parameters_from")):
            raise InputError(
                f'values fitted under "{sheet}" do not belong in the model file; '
                "leave out --write, and type them into the sheet"
            )
        calibration = analysis.calibration.calibrate(case, parameters, write=write)
        write_files(calibration.rewritten)
        return views.calibration.CalibrationResult(calibration)

    def report(
        self, file: str | os.PathLike[str], *, draws: int | None = None, seed: int = 0, **options: Unpack[Options]
    ) -> None:
        """Write one self-contained HTML file with every analysis that the model allows."""
        views.report.write_report(self._case(options), Path(file), draws, seed)

    def export(self, file: str | os.PathLike[str], **options: Unpack[Options]) -> None:
        """Write the model as an Excel workbook with live formulas."""
        views.workbook.write_workbook(self._case(options), Path(file))

    def draw(
        self,
        chain: str | None = None,
        *,
        values: bool = False,
        depth: int | None = None,
        state: str | None = None,
        **options: Unpack[Options],
    ) -> views.diagram.DiagramResult:
        """The decision tree, with rolled-back `values` on request; or a `chain`'s states; or one `state`'s cycle."""
        return views.diagram.DiagramResult(
            analysis.diagram.diagram(self._case(options), chain, values=values, depth=depth, state=state)
        )

    def explain(
        self,
        strategy: str | None = None,
        *,
        versus: str | None = None,
        outcome: str | None = None,
        by: str | None = None,
        **options: Unpack[Options],
    ) -> views.explanation.ExplanationResult:
        """Where a strategy's totals, or its difference from `versus`, come from: `by` state, event or branch."""
        return views.explanation.ExplanationResult(
            analysis.explanation.explain(self._case(options), strategy, versus, outcome, by)
        )

    def diff(self, new: Model, **options: Unpack[Options]) -> views.changes.ChangesResult:
        """What changed from this model to `new`, and how much each change accounts for."""
        return views.changes.ChangesResult(analysis.changes.compare(self._case(options), new._case(options)))

    def check(self, **options: Unpack[Options]) -> views.findings.CheckResult:
        """Run the model and its scenarios for faults, and look for what may not be meant."""
        return views.findings.CheckResult(analysis.audit.check(self._base.changed(**options)))

    def reproduce(self, **options: Unpack[Options]) -> views.reproduction.ReproductionResult:
        """Compute the figures that the model's paper published."""
        case = self._case(options)
        return views.reproduction.ReproductionResult(analysis.reproduction.reproduce(case), case.title)

    def _case(self, options: Options, *, simulates: bool = False, samples: bool = False) -> Case:
        case = self._base.changed(**options)
        for caution in dict.fromkeys(analysis.cautions.cautions(case, samples=samples)):
            warn(caution)
        if case.plan.needs_individuals and not simulates:
            warn(f"this model needs individuals: totals are means of {case.plan.people:,} people, luck included")
        return case


def _sole(what: str, name: str | None, known: list[str]) -> str:
    """The name, which may be left out where there is no choice."""
    if name is None and len(known) != 1:
        raise InputError(
            f"name a {what}: " + ", ".join(f'"{each}"' for each in known) if known else f"there is no {what}"
        )
    if name is not None and name not in known:
        raise InputError(unknown(what, name, known))
    return known[0] if name is None else name
