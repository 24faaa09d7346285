"""What a page may ask, and how much work that may be."""

from collections.abc import Collection
from typing import Annotated, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from markov_cea.analyses.common.context import Context, Options
from markov_cea.engines.batch import BatchEvaluator, capabilities
from markov_cea.errors import Finding, InputError

MAX_DRAWS = 10_000
MAX_YEARS = 1_000
# The most cycles of one chain.
MAX_CYCLES = 50_000
# The most cycles of all chains together, times the number of runs.
MAX_WORK = 500_000_000

Body = TypeVar("Body", bound=BaseModel)
Number = Annotated[float, Field(allow_inf_nan=False)]


class Question(BaseModel):
    """The state of a page: the shared options, and then the choices within its tabs."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    set: dict[str, Number | str] = {}
    scenario: str | None = None
    wtp: Number | None = None
    cost: str | None = None
    effect: str | None = None
    horizon: Annotated[Number, Field(le=MAX_YEARS)] | None = None
    discount: Number | None = None
    discounting: str | None = None
    versus: str | None = None

    tab: Literal["frontier", "diagram", "trace", "curves", "tornado", "two-way", "psa"] = "frontier"
    chain: str | None = None
    strategy: str | None = None
    branch: int | None = None
    measure: Literal["survival", "hazard_ratio"] = "survival"
    on: Literal["nmb", "icer", "cost", "effect"] = "nmb"
    x: str | None = None
    y: str | None = None
    draws: Annotated[int, Field(ge=2, le=MAX_DRAWS)] = 1_000
    show: Literal["scatter", "ceac", "loss"] = "ceac"

    def options(self, start: Options, choices: Collection[str]) -> Options:
        """Return the shared options. An expression is refused, unless the explorer was started with that very one."""
        for name, value in self.set.items():
            if isinstance(value, str) and name not in choices and value != (start.get("set") or {}).get(name):
                raise InputError(f'"{name}" must be set to a number, not "{value}"')
        return Options(
            set={name: value if isinstance(value, str) else _int_if_whole(value) for name, value in self.set.items()},
            scenario=self.scenario,
            wtp=self.wtp and _int_if_whole(self.wtp),
            cost=self.cost,
            effect=self.effect,
            horizon=self.horizon and _int_if_whole(self.horizon),
            discount=self.discount,
            discounting=self.discounting,
        )


def read_request(kind: type[Body], body: bytes) -> Body:
    try:
        return kind.model_validate_json(body)
    except ValidationError as error:
        # A value that fits neither side of a union is reported for each; the first says enough.
        messages = {each["loc"][:2]: each["msg"] for each in reversed(error.errors())}
        raise InputError(
            Finding(f"{'.'.join(map(str, path)) or 'request'}: {text[:1].lower()}{text[1:]}")
            for path, text in messages.items()
        ) from None


def check_work(context: Context, runs: int) -> None:
    """Refuse what would keep the explorer or a worker busy for long."""
    plan, advice = context.plan, "use the command line for it"
    if context.capabilities.has_monte_carlo_error and runs > 1:
        raise InputError(f"with individuals, this analysis is too slow for the explorer; {advice}")
    batch, work = BatchEvaluator(plan, {}), 0.0
    for cohort in plan.cohorts:
        if cohort.cycles.by_person:
            continue
        cycles = float(batch.value(cohort.cycles)[0]) * capabilities(plan, cohort).cycle_cost
        if cycles > MAX_CYCLES:
            raise InputError(f'the chain "{cohort.chain}" would run too long for the explorer; {advice}')
        work += cycles if cycles > 0 else 0
    if work * runs > MAX_WORK:
        raise InputError(f"{runs:,} runs of this model are too much work for the explorer; {advice}")


def _int_if_whole(value: float) -> float:
    """Turn a whole number into an int, so that a title says 50 and not 50.0."""
    return int(value) if float(value).is_integer() and abs(value) < 1e15 else value
