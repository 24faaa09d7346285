"""The sections that show what the model finds, and how firm that is."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from markov_cea.analysis.subgroups import subgroups
from markov_cea.analysis.tornado import Tornado
from markov_cea.errors import InputError
from markov_cea.views.report.blocks import Block, Grid, Text, picture
from markov_cea.views.report.study import Study
from markov_cea.views.reproduction import ReproductionResult
from markov_cea.views.scenarios import ScenariosResult
from markov_cea.views.subgroups import SubgroupsResult
from markov_cea.views.table import Table
from markov_cea.views.thresholds import ThresholdResult
from markov_cea.views.tornado import TornadoResult
from markov_cea.views.voi import voi_result

_MOST_PLOTTED_STRATEGIES = 40
_MOST_PLOTTED_SCENARIOS = 15
_OUTCOMES_IN_A_TABLE = 5
_TERMS = (
    "A strategy is dominated if another costs no more and does no worse, and extendedly dominated if a mix of two "
    "others would beat it. The rest form the frontier. The incremental cost-effectiveness ratio (ICER) is the price of "
    "a unit of health in moving from one of those to the next."
)


def ranking(study: Study) -> Iterator[Block]:
    table, compares = study.run._summary(), len(study.plan.names) > 1
    if compares:
        yield Text(_TERMS)
    chosen = _rows(table, study.ranking.preferred)
    whole = Grid("Strategies, by rising cost." if compares else "Totals.", table, chosen)
    others = [column for column in table.columns if column.key.startswith("outcome.") and column.heading]
    if whole.is_dense and others:
        yield replace(whole, table=replace(table, columns=[each for each in table.columns if each not in others]))
        for first in range(0, len(others), _OUTCOMES_IN_A_TABLE):
            columns = [table.columns[0], *others[first : first + _OUTCOMES_IN_A_TABLE]]
            yield Grid("Other outcomes.", Table("", columns), chosen)
    else:
        yield whole
    if compares and _is_plotted(study):
        yield picture("The cost-effectiveness plane and its frontier.", study.run.plot())
    elif compares:
        yield Text("There are too many strategies to draw.", "absent")
    if study.spec.subgroups and not study.plan.needs_individuals:
        yield _stacked("The ranking in each subgroup.", SubgroupsResult(subgroups(study.case))._summary())


def sensitivity(study: Study) -> Iterator[Block]:
    found = study.tornado
    result = TornadoResult(found)
    bars = result._summary()
    yield Text("Each input is moved over its range in turn, while the others keep their base values.")
    yield picture(f"{bars.title}. The longer the bar, the more the input matters.", result.plot())
    thresholds = ThresholdResult(found.contest, [bar.scan for bar in found.bars], of_all=True)._summary()
    thresholds = replace(thresholds, notes=[*thresholds.notes, _resolution(found)])
    if thresholds.columns[0].values:
        yield _by_label(study, f"{thresholds.title}: who wins below and above each.", thresholds)
    else:
        yield Text(" ".join(thresholds.notes))
    # The flips, and where the model is invalid, have been told with the thresholds.
    ends = Table("", [column for column in bars.columns if column.key != "remarks"], bars.notes[:1])
    yield _by_label(study, f"{bars.title}, at the ends of each range.", ends)


def _resolution(found: Tornado) -> str:
    """Read from the values that were tried. Neighbouring whole numbers leave nothing between them."""
    gaps = [(bar.axis, float(np.diff(bar.scan.values).max())) for bar in found.bars]
    shares = [gap / (axis.high - axis.low) for axis, gap in gaps if not (axis.whole and gap == 1)]
    if not shares:
        return "Every whole value in each range was tried."
    return (
        f"Each range was scanned in steps of at most 1/{int(1 / max(shares) + 1e-6):,} of its width, and each change "
        "found was then narrowed down. A change that is undone within one step could be missed."
    )


def scenarios(study: Study) -> Iterator[Block]:
    result = ScenariosResult(study.case, study.scenarios)
    if len(study.plan.names) > 1 and _is_plotted(study) and len(study.scenarios) <= _MOST_PLOTTED_SCENARIOS:
        yield picture("The strategies in each scenario.", result.plot())
    table = result._summary()
    columns = [column for column in table.columns if not column.key.startswith("outcome.")]
    said = [f"{each.label or name}: {each.note}" for name, each in study.spec.scenarios.items() if each.note]
    yield _stacked("The ranking in each scenario.", replace(table, columns=columns, notes=[*table.notes, *said]))


def probabilistic(study: Study) -> Iterator[Block]:
    result = study.psa
    table = result._summary()
    yield Text(
        f"The inputs that have a distribution ({len(study.sample.simulation.parameters)}) are drawn together, and the "
        "model is run for each draw. Any others are held fixed, so their uncertainty is not counted."
    )
    yield Grid("Means over the draws.", table, _rows(table, result.preferred))
    if len(study.plan.names) > 1 and _is_plotted(study):
        yield picture(f"The draws, as differences from {study.plan.names[0]}.", result.plot())
        yield picture("How often each strategy is the best, by willingness to pay.", result.plot(show="ceac"))


def information(study: Study) -> Iterator[Block]:
    if len(study.plan.names) == 1:
        raise InputError("there is one strategy, so no decision could change")
    if not study.has("psa"):
        raise InputError("it needs the probabilistic analysis")
    if study.case.wtp is None:
        raise InputError("it needs a willingness to pay (--wtp)")
    result = voi_result(study.sample.simulation, seed=study.seed)
    worth = result._worth
    yield Text(
        "The expected value of perfect information (EVPI) is the most that it could be worth to remove all doubt "
        "about the drawn inputs before deciding. Its partial form (EVPPI) is the same for one input."
    )
    if not study.psa.evpi:
        yield Text("No draw favours another strategy, so at this willingness to pay the EVPI is 0.")
    elif any(each.value for each in worth.evppi.values()):
        table = result._summary()
        table = replace(table, notes=[note.removesuffix(" A saved table has them all.") for note in table.notes])
        yield _by_label(study, "The inputs about which it is worth most to know more.", table)
    else:
        yield Text(" ".join(["No single input has an EVPPI above 0."] * bool(worth.evppi) + [*result._summary().notes]))
    if any(each.value for each in worth.evpi.values()):
        yield picture("The EVPI, by willingness to pay.", result.showing("evpi").plot())


def published(study: Study) -> Iterator[Block]:
    table = ReproductionResult(study.comparisons, "")._summary()
    misses = [row for row, each in enumerate(study.comparisons) if not each.holds]
    yield Text(table.notes[0] + " Figures that the model does not give are shaded." * bool(misses))
    yield Grid("Published figures beside the model's own.", replace(table, notes=table.notes[1:]), misses, "missed")


def checks(study: Study) -> Iterator[Block]:
    table = study.check._summary()
    yield Text(
        "The model and its scenarios were run for faults, and searched for what may not be meant, such as unused "
        f"inputs and states that nobody reaches. {table.notes[0]}"
    )
    if findings := study.check.findings:
        errors = [row for row, each in enumerate(findings) if each.level == "error"]
        yield Grid("Findings.", replace(table, notes=()), errors, "missed")


def _is_plotted(study: Study) -> bool:
    return len(study.plan.names) <= _MOST_PLOTTED_STRATEGIES


def _rows(table: Table, strategy: str | None) -> list[int]:
    return [row for row, name in enumerate(table.columns[0].values) if strategy and name == strategy]


def _stacked(caption: str, table: Table) -> Grid:
    """Several rankings, with the preferred rows marked in place of a column that says so."""
    chosen = [row for each in table.columns if each.key == "preferred" for row, yes in enumerate(each.values) if yes]
    columns = [column for column in table.columns if column.key != "preferred"]
    return Grid(caption + " The preferred strategy is in bold." * bool(chosen), replace(table, columns=columns), chosen)


def _by_label(study: Study, caption: str, table: Table) -> Grid:
    """A table whose first column names parameters, with their labels above the names."""
    first, *rest = table.columns
    names = [str(name) for name in first.values]
    labels = [study.spec.parameters[name].label for name in names]
    first = replace(first, heading="Input", texts=[label or name for label, name in zip(labels, names, strict=True)])
    beneath = {row: name for row, name in enumerate(names) if labels[row]}
    return Grid(caption, replace(table, columns=[first, *rest]), beneath=beneath)
