"""The result of a probabilistic analysis."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from markov_cea import hints
from markov_cea.analyses.common.context import Context
from markov_cea.analyses.common.labels import benefit_basis, sentence_case
from markov_cea.analyses.common.population import per_text
from markov_cea.analyses.common.ranking_table import (
    decision_sentence,
    number_column,
    outcome_columns,
    ranking_columns,
    ranking_data,
)
from markov_cea.analyses.psa.compute import Psa
from markov_cea.analyses.psa.result_curves import (
    CeacResult,
    ConvergenceResult,
    LossResult,
    PairwiseCeacResult,
    share_text,
)
from markov_cea.analyses.psa.summary import (
    Curves,
    Estimate,
    convergence,
    curves,
    estimates,
    mean_ranking,
    pairwise_shares,
    wtp_grid,
)
from markov_cea.analyses.psa.write_sample import draws_csv, draws_frame
from markov_cea.analyses.voi.options import VoiOptions
from markov_cea.analyses.voi.result import VoiResult, voi_result
from markov_cea.display.formats import table_bytes
from markov_cea.display.numbers import number_text
from markov_cea.display.plurals import counted
from markov_cea.display.result import Result
from markov_cea.display.table import Column, Table
from markov_cea.engines.executor import Executor
from markov_cea.errors import InputError, unknown

PLOTS = ("scatter", "ceac", "loss", "convergence")
_PART_HEADINGS = {"low": "2.5%", "high": "97.5%", "se": "Monte Carlo error"}


class PsaResult(Result):
    """A probabilistic sensitivity analysis: the strategies ranked on their means over the draws, with the uncertainty.

    Saving it as .csv writes every row of `draws`; the other formats get the summary. For `to_dict`, see "psa" on the
    manual's JSON page. `table` has a row for each strategy, with the columns of `Model.run` and these:

    - `nmb_behind`: how far the strategy's mean net benefit is below the preferred strategy's.
    - `probability`: the share of draws in which it has the highest net benefit.
    - `expected_loss`: how far its net benefit falls short of the best in each draw, on average.
    - `COLUMN.low`, `COLUMN.high`: the central 95% of the draws of an amount, as in `cost.low`.
    - `COLUMN.se`: the Monte Carlo standard error of that amount's mean.

    The first three are empty if there is no willingness to pay.

    Examples
    --------
    >>> import markov_cea as mc
    >>> result = mc.load("starter").psa(draws=1000)
    >>> result.table[["strategy", "cost", "cost.se", "probability"]].round({"cost": 0, "cost.se": 0})
      strategy     cost  cost.se  probability
    0     Wait  15806.0    165.0        0.083
    1    Treat  40461.0     48.0        0.917
    """

    def __init__(self, psa: Psa, wtps: Sequence[float] | None = None) -> None:
        self._psa, self._context, self._ranking = psa, psa.context, mean_ranking(psa)
        self._wtps = None if wtps is None else wtp_grid(self._ranking, wtps).tolist()
        self._pairwise: Result | None = None

    @property
    def preferred(self) -> str | None:
        """The strategy with the highest expected net benefit.

        Returns
        -------
        str or None
            Without a willingness to pay, the strategy whose means dominate all others, or None if there is none.

        Examples
        --------
        >>> import markov_cea as mc
        >>> mc.load("starter").psa(draws=1000).preferred
        'Treat'
        """
        return self._ranking.preferred

    @property
    def evpi(self) -> float | None:
        """The expected value of perfect information for one person.

        Returns
        -------
        float or None
            None if there is no willingness to pay. A model with only costs or only effects needs none: the value is
            then in the unit of that outcome.

        Examples
        --------
        >>> import markov_cea as mc
        >>> round(mc.load("starter").psa(draws=1000).evpi)
        927
        """
        return None if self._at_wtp is None else float(self._at_wtp.evpi[0])

    @property
    def draws(self) -> hints.DataFrame:
        """The results and the parameters of every draw.

        Returns
        -------
        pandas.DataFrame
            A row for each draw and strategy. The columns are `draw`, `strategy`, `cost`, `effect` (as ranked, so a harm
            is negated), `outcome.NAME` and `parameter.NAME`. `draw` skips the numbers of draws that were left out.

        Examples
        --------
        >>> import markov_cea as mc
        >>> draws = mc.load("starter").psa(draws=1000).draws
        >>> draws.groupby("strategy")["cost"].mean().round().to_dict()
        {'Treat': 40461.0, 'Wait': 15806.0}
        """
        return draws_frame(self._psa)

    def ceac(
        self, wtps: Sequence[float] | None = None, *, versus: str | None = None
    ) -> CeacResult | PairwiseCeacResult:
        """Compute the cost-effectiveness acceptability curves and their frontier, or pairwise curves.

        Parameters
        ----------
        wtps : sequence of float, optional
            The willingness-to-pay values. Default: the `wtps` of `Model.psa`.
        versus : str, optional
            A comparator. With it the curves are pairwise: how often each other strategy beats this one.

        Returns
        -------
        CeacResult or PairwiseCeacResult

        Examples
        --------
        >>> import markov_cea as mc
        >>> result = mc.load("starter").psa(draws=1000)
        >>> result.ceac([0, 20_000, 50_000]).table["probability.Treat"].tolist()
        [0.0, 0.515, 0.917]
        """
        if versus is None:
            return CeacResult(self._context, self._curves_at(wtps))
        position, overall = comparator(self._context, "ceac", versus), self._curves_at(wtps)
        shares = pairwise_shares(self._psa.simulation, overall.wtps, position)
        return PairwiseCeacResult(self._context, overall, position, shares)

    def loss(self, wtps: Sequence[float] | None = None) -> LossResult:
        """Compute each strategy's expected loss curve.

        Parameters
        ----------
        wtps : sequence of float, optional
            The willingness-to-pay values. Default: the `wtps` of `Model.psa`.

        Returns
        -------
        LossResult

        Examples
        --------
        >>> import markov_cea as mc
        >>> result = mc.load("starter").psa(draws=1000)
        >>> result.loss([50_000]).table["loss.Wait"].round().tolist()
        [41112.0]
        """
        return LossResult(self._context, self._curves_at(wtps))

    def convergence(self, versus: str | None = None) -> ConvergenceResult:
        """Compute running means of incremental net benefit, to judge whether the draws are enough.

        Without a willingness to pay, the means are of incremental cost.

        Parameters
        ----------
        versus : str, optional
            The comparator. Default: the preferred strategy, or else the model's first.

        Returns
        -------
        ConvergenceResult

        Examples
        --------
        >>> import markov_cea as mc
        >>> result = mc.load("starter").psa(draws=1000)
        >>> round(result.convergence("Wait").table["se.Treat"].iloc[-1])
        926
        """
        position = self._position(self.preferred if versus is None else versus)
        return ConvergenceResult(
            self._context, convergence(self._psa.simulation, position), self._curves.ever_preferred
        )

    def voi(self, *, wtp: float | None = None, seed: int = 0, **question: Unpack[VoiOptions]) -> VoiResult:
        """Estimate the value of information from these draws, without running the model again.

        Parameters
        ----------
        wtp : float, optional
            The willingness to pay. Default: that of this analysis.
        seed : int, default 0
            Fixes the simulated data of a `study`.
        parameters : sequence of str or of sequences of str, optional
            What to give the EVPPI of: each entry is a sampled parameter, or a group of up to six. Default: each alone.
        population : float, optional
            How many people the decision affects each year. With it, values are also given for the population.
        years : float, optional
            For how many years `population` is counted. Default: 1.
        population_discount : float, optional
            The yearly rate, such as 0.03, at which the population is discounted from its second year. Default: 0.
        study : str, optional
            The parameter that a study would measure. With it, the EVSI is given.
        sd : float, optional
            The standard deviation of one observation in a normal study. Default: the study is binomial.
        sizes : sequence of int, optional
            The study's sample sizes. Default: nine from 10 to 5,000.
        wtps : sequence of float, optional
            The values at which to give the EVPI, besides `wtp`. Default: nine from 0 to twice `wtp`.
        show : {"evpi", "evppi", "evsi"}, optional
            What the table and plot show. Default: the EVSI if there is a study, or else the EVPPI if there is any.

        Returns
        -------
        VoiResult
            Its documentation has the references for the methods.

        Examples
        --------
        >>> import markov_cea as mc
        >>> result = mc.load("starter").psa(draws=1000)
        >>> result.voi(parameters=["hr_treated"]).table["value"].round().tolist()
        [580.0]
        """
        return voi_result(self._psa.simulation, wtp=wtp, seed=seed, **question)

    def plot(self, ax: hints.Axes | None = None, *, show: str = "scatter", versus: str | None = None) -> hints.Axes:
        """Plot the draws on the cost-effectiveness plane, or the curves that summarise them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. Default: those of a new figure.
        show : {"scatter", "ceac", "loss", "convergence"}, default "scatter"
            The draws on the plane, or the plot of the method with that name.
        versus : str, optional
            The comparator, for "scatter" (default: the first strategy) and "convergence" (default: the preferred one).
            With "ceac", it makes the curves pairwise.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import markov_cea as mc
        >>> mc.load("starter").psa(draws=1000).plot(versus="Wait").get_xlabel()
        'QALYs gained against Wait'
        """
        check_plot(show, versus)
        match show:
            case "scatter":
                from markov_cea.analyses.psa.plot_scatter import plot_scatter

                return plot_scatter(self._psa.simulation, self._position(versus), self._curves.ever_preferred, ax)
            case "ceac" | "loss":
                # A straight line between a few WTPs would hide where the curves cross.
                wtps = self._wtps and [*self._wtps, *np.linspace(self._wtps[0], self._wtps[-1], 201).tolist()]
                return (self.ceac(wtps, versus=versus) if show == "ceac" else self.loss(wtps)).plot(ax)
            case "convergence":
                return self.convergence(versus).plot(ax)
        raise ValueError(f"no plot for {show!r}")

    def _position(self, name: str | None) -> int:
        return 0 if name is None else self._context.plan.position(name)

    def _curves_at(self, wtps: Sequence[float] | None) -> Curves:
        wtps = self._wtps if wtps is None else wtps
        return self._curves if wtps is None else curves(self._psa.simulation, wtp_grid(self._ranking, wtps))

    @cached_property
    def _curves(self) -> Curves:
        return curves(self._psa.simulation, wtp_grid(self._ranking))

    @cached_property
    def _at_wtp(self) -> Curves | None:
        """The curves at one point: the willingness to pay that decides."""
        wtp = self._context.deciding_wtp
        return None if wtp is None else curves(self._psa.simulation, np.array([wtp]))

    @cached_property
    def _estimates(self) -> list[dict[str, Estimate]]:
        return estimates(self._psa.simulation, self._ranking, Executor(self._psa.jobs))

    def _decision_columns(self) -> list[Column]:
        at, rows, currency = self._at_wtp, self._ranking.rows, self._context.units.currency
        shares, losses = (
            [None if at is None else float(getattr(at, key)[0, row.index]) for row in rows]
            for key in ("probability", "loss")
        )
        behind = [by_key["nmb_behind"].mean if "nmb_behind" in by_key else None for by_key in self._estimates]
        texts = ["" if share is None else share_text(share) for share in shares]
        return [
            number_column("nmb_behind", "Behind preferred", behind, currency),
            Column("probability", None if at is None else "Best in", shares, texts),
            Column("expected_loss", None, losses),
        ]

    def _document(self) -> dict[str, Any]:
        psa, data, decision = self._psa, ranking_data(self._ranking), self._decision_columns()
        for row, (strategy, by_key) in enumerate(zip(data["strategies"], self._estimates, strict=True)):
            strategy |= {column.key: column.values[row] for column in decision}
            strategy["interval"] = {key: [each.low, each.high] for key, each in by_key.items()}
            strategy["se"] = {key: each.se for key, each in by_key.items()}
        run = {"draws": len(psa.numbers), "dropped": psa.dropped, "seed": psa.seed, "sampling": psa.sampling}
        conditions = zip(self._context.plan.spec.conditions, psa.broken, strict=True)
        broken = [{"label": each.label, "rejected": count} for each, count in conditions]
        data |= {"rejected": psa.rejected, "conditions": broken}
        data |= self._pairwise.to_dict() if self._pairwise else {}
        return data | {"wtp": self._context.wtp, "evpi": self.evpi} | run | self.ceac().to_dict()

    def _full_table(self) -> Table:
        means = ranking_columns(self._ranking) + self._decision_columns()
        columns = []
        for column in means + outcome_columns(self._ranking.rows, self._context):
            columns.append(column)
            cells = [by_key.get(column.key) for by_key in self._estimates]
            for part, words in _PART_HEADINGS.items() if any(cells) else ():
                values = [getattr(each, part) if each else None for each in cells]
                shown = [getattr(self._as_shown(column.key, each), part) if each else math.nan for each in cells]
                heading = column.heading and f"{column.heading}: {words}"
                columns.append(Column(f"{column.key}.{part}", heading, values, list(map(number_text, shown))))
        return Table(self._context.title, columns, self._notes())

    def _screen_table(self) -> Table:
        """Give each strategy three lines, which keeps the table about as wide as a plain ranking."""
        columns = []
        for column in ranking_columns(self._ranking) + self._decision_columns():
            texts = []
            for row, by_key in enumerate(self._estimates):
                mean = column.texts[row] if column.texts else str(column.values[row] or "")
                if column.key == "strategy":
                    texts += [mean, "· 95% interval", "· Monte Carlo error"]
                else:
                    texts += [mean, *self._interval_and_error_texts(column.key, by_key.get(column.key))]
            values = [each for value in column.values for each in (value, None, None)]
            columns.append(replace(column, values=values, texts=texts))
        return Table(self._context.title, columns, self._notes())

    def _as_shown(self, key: str, estimate: Estimate) -> Estimate:
        """Undo the negation of a harm, which is ranked as its negative but shown as it is."""
        is_negated = key == "effect" and self._context.units.harm
        return replace(estimate, low=-estimate.high, high=-estimate.low) if is_negated else estimate

    def _interval_and_error_texts(self, key: str, estimate: Estimate | None) -> tuple[str, str]:
        if estimate is None:
            return "", ""
        estimate = self._as_shown(key, estimate)
        size, width = max(abs(estimate.low), abs(estimate.high)), estimate.high - estimate.low
        digits = 3 + (min(9, max(0, int(math.log10(size / width)))) if width else 1)
        low, high = (number_text(end, digits=digits) for end in (estimate.low, estimate.high))
        if "e" not in low + high and size < 10 * min(abs(estimate.low), abs(estimate.high)):
            decimals = max(len(text.partition(".")[2]) for text in (low, high))
            low, high = (f"{end:,.{decimals}f}" for end in (estimate.low, estimate.high))
        return f"{low} to {high}", number_text(estimate.se, digits=2)

    def _notes(self) -> list[str]:
        psa, evpi, count = self._psa, self.evpi, len(self._psa.numbers)
        origin = f"{psa.sampling} sampling, seed {psa.seed}"
        if psa.are_read:
            origin = "as they were saved"
        elif psa.sampling is None:
            origin = f"given for {', '.join(psa.simulation.parameters)}; nothing else is sampled"
        notes = [decision_sentence(self._ranking)]
        if evpi is not None and len(self._ranking.rows) > 1:
            basis, units = benefit_basis(self._context.wtp, self._context.deciding_wtp, self._context.units)
            amount = number_text(evpi, prefix=units.currency)
            worth = f"{amount} {per_text(self._context.plan)}"
            notes.append(f"{sentence_case(basis)}, perfect information is worth {worth} (EVPI).")
        notes.append(f"Ranked on the means of {counted(count, 'draw')} ({origin}). Differences are paired by draw.")
        if psa.sampling not in (None, "plain"):
            notes.append("The Monte Carlo errors are those of plain sampling; the true ones are usually smaller.")
        tried = count + psa.dropped + psa.rejected
        if conditions := self._context.plan.spec.conditions:
            tally = "; ".join(f"{each.label}: {broken:,}" for each, broken in zip(conditions, psa.broken, strict=True))
            notes.append(f"Rejected by the conditions: {psa.rejected:,} of {tried:,} draws ({tally}).")
        if psa.dropped:
            notes.append(f"Dropped as invalid: {psa.dropped:,} of {tried:,} draws. The first: {psa.fault}.")
        return notes

    def _file_content(self, path: Path, **plot_options: Any) -> Iterable[bytes]:
        if path.suffix.lower() == ".csv":
            return draws_csv(self._psa)
        if path.suffix.lower() in (".md", ".tex"):
            return [table_bytes(self._screen_table(), path)]
        return super()._file_content(path, **plot_options)


def check_plot(show: str, versus: str | None) -> None:
    if show not in PLOTS:
        raise InputError(unknown("plot", show, PLOTS))
    if versus is not None and show == "loss":
        raise InputError(f'the plot "{show}" compares all the strategies; leave out `versus`')


def comparator(context: Context, show: str, versus: str) -> int:
    """Return the position of the strategy `versus`, if the plot `show` can compare others with it."""
    position = context.plan.position(versus)
    if show == "ceac" and len(context.plan.names) == 1:
        raise InputError("there is one strategy, so there are no pairwise curves; leave out `versus`")
    return position


def with_pairwise_curves(result: PsaResult, curves: Result) -> PsaResult:
    """Return a copy of the result whose JSON document has these curves too."""
    extended = copy.copy(result)
    extended._pairwise = curves  # noqa: SLF001
    return extended
