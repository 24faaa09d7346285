"""Published figures beside the model's own."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from markov_cea.analyses.reproduce.compute import Comparison
from markov_cea.display.numbers import number_text
from markov_cea.display.result import Result
from markov_cea.display.table import Column, Table
from markov_cea.spec.targets import Measured


class ReproductionResult(Result):
    """A paper's published figures, each beside the value that the model gives.

    `table` has a row for each figure, and these columns:

    - `label`, `source`: what the figure is, and where the paper gives it.
    - `published`, `computed`: the paper's value and the model's.
    - `difference`, `within`: for a number, `computed` minus `published`, and how far apart they may be.
    - `holds`: whether the two agree.
    - `verdict`: "reproduced"; "fitted" if they agree but an input was calibrated to the figure; "known miss" if they
      differ and the model file says why; or else "fails".
    - `reason`: the model file's explanation of a known miss.

    Examples
    --------
    >>> import markov_cea as mc
    >>> row = mc.load("sumatriptan").reproduce().table.iloc[0]
    >>> round(row["published"]), round(row["computed"]), row["verdict"]
    (29366, 29363, 'reproduced')
    """

    def __init__(self, comparisons: Sequence[Comparison], title: str) -> None:
        self._comparisons, self._title = comparisons, title

    @property
    def passed(self) -> bool:
        """Whether every figure holds, apart from known misses.

        Returns
        -------
        bool
            False if any figure's verdict is "fails".

        Examples
        --------
        >>> import markov_cea as mc
        >>> mc.load("sumatriptan").reproduce().passed
        True
        """
        return all(comparison.verdict != "fails" for comparison in self._comparisons)

    def _document(self) -> dict[str, Any]:
        return {"figures": [_record(comparison) for comparison in self._comparisons]}

    def _full_table(self) -> Table:
        comparisons = self._comparisons
        records = [_record(comparison) for comparison in comparisons]
        misses = [comparison.figure.miss for comparison in comparisons if comparison.verdict == "known miss"]
        marks = {reason: number for number, reason in enumerate(dict.fromkeys(misses), 1)}
        verdicts = [
            f"known miss ({marks[comparison.figure.miss]})"
            if comparison.verdict == "known miss"
            else comparison.verdict
            for comparison in comparisons
        ]

        def column(key: str, heading: str | None = None, texts: Sequence[str] | None = None) -> Column:
            return Column(key, heading, [record[key] for record in records], texts)

        columns = [
            column("label", "Figure"),
            column("published", "Published", [figure_text(comparison.published, 12) for comparison in comparisons]),
            column(
                "computed",
                "Computed",
                [figure_text(comparison.computed, _digits(comparison)) for comparison in comparisons],
            ),
            column("difference", "Difference", [_difference_text(comparison) for comparison in comparisons]),
            column("within", "Allowed", [_tolerance_text(comparison) for comparison in comparisons]),
            column("verdict", "Result", verdicts),
            *map(column, ("holds", "source", "reason")),
        ]
        tally = Counter(comparison.verdict for comparison in comparisons)
        counts = ", ".join(f"{verdict}: {count}" for verdict, count in tally.most_common())
        notes = [f"{counts.capitalize()}."] if counts else []
        if tally["fitted"]:
            notes.append("Each fitted figure was used in calibration, so its agreement is no evidence.")
        return Table(self._title, columns, notes + [f"({number}) {reason}" for reason, number in marks.items()])


def _record(comparison: Comparison) -> dict[str, Any]:
    return {
        "label": comparison.figure.label,
        "published": comparison.published,
        "computed": comparison.computed,
        "difference": _difference(comparison),
        "within": comparison.within,
        "holds": comparison.holds,
        "verdict": comparison.verdict,
        "source": comparison.figure.source,
        "reason": comparison.figure.miss if comparison.verdict == "known miss" else None,
    }


def _difference(comparison: Comparison) -> float | None:
    if isinstance(comparison.computed, float) and isinstance(comparison.published, float):
        return comparison.computed - comparison.published
    return None


def _digits(comparison: Comparison) -> int:
    """Return how many digits to show: as many as the paper gives, and at least four."""
    return max(4, len(figure_text(comparison.published, 12).replace(",", "").replace(".", "").lstrip("-0")))


def figure_text(value: float | str | None, digits: int) -> str:
    return number_text(value, digits=digits) if isinstance(value, float) else value or "none"


def _difference_text(comparison: Comparison) -> str:
    gap = _difference(comparison)
    if gap is None:
        return ""
    size = abs(float(comparison.published))
    if abs(gap) < 1e-7 * size or gap == 0:
        return "0"
    share = f" ({gap / size:+.{1 if abs(gap) >= 0.001 * size else 2}%})" if size and abs(gap) >= 5e-5 * size else ""
    return f"{'+' if gap > 0 else ''}{number_text(gap, digits=2)}{share}"


def _tolerance_text(comparison: Comparison) -> str:
    figure = comparison.figure
    if not isinstance(figure, Measured):
        return ""
    if figure.interval:
        return " to ".join(figure_text(end, 10) for end in figure.interval)
    return f"±{figure_text(figure.within, 10) if figure.within else 0}"
