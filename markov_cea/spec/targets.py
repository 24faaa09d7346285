"""Figures that a paper published, and how the model computes each."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from markov_cea.spec.base import Discounting, Expression, Number, Part, about, shown


def _tolerance(value: object) -> float | str:
    if isinstance(value, str) and re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)? ?%", value):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool) and value >= 0:
        return float(value)
    raise ValueError(f'expected a number from 0 up, or a percentage such as "5%", found {shown(value)}')


Tolerance = Annotated[float | str, PlainValidator(_tolerance, json_schema_input_type=float | str)]


class Published(Part):
    """What every kind of figure has."""

    label: str = Field(description="What the figure is, as the table of `reproduce` shows it.")
    source: str | None = about("Where the paper gives it.")
    fitted: bool = about("The model was calibrated to this figure, so agreement proves little.", False)
    miss: str | None = about("The model is known not to give this figure, likely for this reason.")
    scenario: str | None = about("The scenario under which it is computed.", names="scenarios")
    set: dict[str, Expression] = about("Top-level parameters replaced for this figure.", {}, names="parameters")
    wtp: Number | None = about("Willingness to pay, if not the model's.")
    cost: str | None = about("The cost outcome, if not the model's.", names="outcomes")
    effect: str | None = about("The health outcome, if not the model's.", names="outcomes")
    horizon: Number | None = about("The years covered, if not the model's.")
    discount: Number | None = about("The discount rate, if not the model's.")
    discounting: Discounting | None = about("The way of discounting, if not the model's.")

    def options(self) -> dict[str, Any]:
        """The options under which the figure is computed."""
        keys = ("scenario", "set", "wtp", "cost", "effect", "horizon", "discount", "discounting")
        return {key: getattr(self, key) for key in keys}

    def strategies(self) -> Iterator[tuple[str, str]]:
        """The strategies that the figure names, each with its key."""
        keys = (
            "strategy",
            "versus",
            "among",
            "between",
            "value" if isinstance(self, PreferredFigure | DominantFigure) else "",
        )
        for key in keys:
            named = getattr(self, key, None) or []
            yield from ((key, name) for name in ([named] if isinstance(named, str) else named))


class Measured(Published):
    """A figure that is a number."""

    value: Number = Field(description="The published number.")
    within: Tolerance | None = about('How far off the model may be: an amount, or a percentage such as "5%".')
    interval: tuple[Number, Number] | None = about("The published interval that the model must fall in.")
    times: Number = about("What the model's number is multiplied by, such as 1000 for cases per 1000.", 1.0)
    parameters: list[str] = about("For a target: the parameters that are fitted to it.", [], names="parameters")


class TotalFigure(Measured):
    """A strategy's total, or its difference from another's."""

    kind: Literal["total"]
    outcome: str = about("The outcome.", ..., names="outcomes")
    strategy: str = about("The strategy.", ..., names="strategies")
    versus: str | None = about("A strategy whose total is subtracted.", names="strategies")
    relative: bool = about("With `versus`: the difference as a share of that strategy's total.", False)


class IcerFigure(Measured):
    """An incremental cost-effectiveness ratio."""

    kind: Literal["icer"]
    strategy: str = about("The strategy.", ..., names="strategies")
    versus: str | None = about("The comparator. Default: the strategy before it on the frontier.", names="strategies")


class StateFigure(Measured):
    """The share of a strategy's people who are in a state at a time."""

    kind: Literal["state"]
    strategy: str = about("The strategy.", ..., names="strategies")
    state: str = about("The state.", ..., names="states")
    time: Number = Field(description="Years from the start.")


class ThresholdFigure(Measured):
    """The value of a parameter at which the winner changes; of several, the nearest to the base value."""

    kind: Literal["threshold"]
    parameter: str = about("The parameter.", ..., names="parameters")
    range: tuple[Number, Number] | None = about("Where to search. Default: the parameter's range.")
    between: tuple[str, str] | None = about("The two strategies compared. Default: all.", names="strategies")
    on: Literal["nmb", "cost", "effect", "dominance"] | None = about("What decides the winner.")


class ShareFigure(Measured):
    """The share of all combinations of listed values in which a strategy is preferred, or costs less than another."""

    kind: Literal["share"]
    vary: dict[str, list[Number]] = about("Parameter to its values.", ..., min_length=1, names="parameters")
    strategy: str = about("The strategy.", ..., names="strategies")
    versus: str | None = about(
        "With this, the share in which the strategy costs less than this one.", names="strategies"
    )


class StatusFigure(Published):
    """Where a strategy lies relative to the frontier."""

    kind: Literal["status"]
    strategy: str = about("The strategy.", ..., names="strategies")
    value: Literal["frontier", "dominated", "extended", "off frontier"] = Field(description="The published status.")


class PreferredFigure(Published):
    """The strategy with the highest net benefit."""

    kind: Literal["preferred"]
    value: str | list[str] = about(
        "The published choice, or a list of which any agrees with the paper.", ..., names="strategies"
    )


class DominantFigure(Published):
    """The strategy that dominates all others."""

    kind: Literal["dominant"]
    value: str = about("The strategy that the paper finds dominant.", ..., names="strategies")
    among: list[str] = about("The strategies compared. Default: all.", [], names="strategies")


class Condition(Part):
    """A range in which a strategy's total must lie."""

    label: str = Field(description="What the total is.")
    outcome: str = about("The outcome.", ..., names="outcomes")
    strategy: str = about("The strategy.", ..., names="strategies")
    between: tuple[Number, Number] = Field(description="The lowest and highest totals that are accepted.")
    source: str | None = about("Where the range comes from.")


Figure = Annotated[
    TotalFigure
    | IcerFigure
    | StateFigure
    | ThresholdFigure
    | ShareFigure
    | StatusFigure
    | PreferredFigure
    | DominantFigure,
    Field(discriminator="kind"),
]
Target = Annotated[TotalFigure | IcerFigure | StateFigure, Field(discriminator="kind")]
