"""The keys of a model file. Rules that join several keys are in `rules.py`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from markov_cea.spec.base import Discounting, Expression, Number, Part, Share, WrittenExpression, about
from markov_cea.spec.curves import HAZARD, SURVIVAL, Curve
from markov_cea.spec.cycles import CONTINUOUS, CycleLength, Length
from markov_cea.spec.distributions import AnyJoint, Correlation, Distribution, OwnDistribution, long_form
from markov_cea.spec.targets import Condition, Figure, Target

FORMAT = 1
CLOCKS = ("cycle", "cycle_length", "time", "state_cycle", "state_time")
# A chain's number of cycles. Unlike the clocks, it gives way to a model's own name.
CYCLE_COUNT = "cycle_count"
_WHERE = "Heading to value: only the file's rows that hold these values are kept."
CHOOSE, REPRICE = "choose", "reprice"
BUDGET_YEAR = "year"
# A strategy is named by the branches that it chooses, with this between them.
BETWEEN_CHOICES = " / "
KINDS = ("decision", "chance", "markov", "use", "rates", "to", "stay", "matrix")


def _weights(value: object) -> object:
    if isinstance(value, list) and all(isinstance(name, str) for name in value):
        if len(set(value)) < len(value):
            raise ValueError("an outcome is listed twice")
        return dict.fromkeys(value, 1)
    return value


class Outcome(Part):
    """Something that is added up for each strategy."""

    kind: Literal["cost", "effect", "harm", "count"] = Field(
        description="effect: more is better. harm: less is better. count: a tally that is never ranked."
    )
    discount: Expression | None = about("Yearly discount rate, an expression over top-level parameters and `time`.")
    discounting: Discounting = about("(1 + r)^-t, exp(-r t), or (1 + r)^-floor(t).", "compound")
    sum: (
        Annotated[
            dict[str, Expression],
            BeforeValidator(_weights, json_schema_input_type=list[str] | dict[str, WrittenExpression]),
        ]
        | None
    ) = about("Defines it from other outcomes: a list of them, or outcome to weight.", names="outcomes")
    at: Expression | None = about("Makes it the yearly rate at which it accrues after so many years, undiscounted.")
    label: str | None = about("Its name in tables and plots.")


class Parameter(Part):
    """An input, with what is known about it."""

    value: Expression = Field(description="The base value. For a choice, it is one of the options.")
    options: list[str] | None = about("Makes it a choice among these words.", min_length=1, max_length=1000)
    range: tuple[Expression, Expression] | None = about("Low and high values for sensitivity analysis.")
    distribution: OwnDistribution | None = about("Its uncertainty. A type alone is fitted to the value and the range.")
    label: str | None = about("Its name in tables and plots.")
    unit: str | None = about("What it is measured in.")
    source: str | None = about("Where the value comes from.")
    basis: Literal["published", "assumed", "calibrated"] | None = about("How the value was arrived at.")
    note: str | None = about("Anything else that a reviewer should know.")


def _full_parameter(value: object) -> object:
    return value if isinstance(value, dict) else {"value": value}


_AnyParameter = Annotated[
    Parameter, BeforeValidator(_full_parameter, json_schema_input_type=WrittenExpression | Parameter)
]


def _with_long_forms(parameters: object) -> object:
    for name, parameter in parameters.items() if isinstance(parameters, dict) else ():
        if isinstance(parameter, dict) and "distribution" in parameter:
            # In place, since an unknown key is located by the identity of the object that holds it.
            parameter["distribution"] = long_form(parameter["distribution"], name)
    return parameters


def _as_long_forms(distributions: object) -> object:
    if not isinstance(distributions, dict):
        return distributions
    return {name: long_form(written, name) for name, written in distributions.items()}


class Table(Part):
    """A look-up table, called like a function. Give either `rows`, or `file` with `index` and `value`."""

    rows: list[list[Number]] | None = about("Each row is an index, then a value for each column.", min_length=1)
    file: str | None = about("A CSV, TSV or xlsx file, relative to the model file.")
    sheet: str | None = about("The sheet of a workbook.")
    where: dict[str, Number | str] | None = about(_WHERE)
    index: str | None = about("Heading of the file's index column.")
    value: str | list[str] | None = about("Heading of the file's value column; or a list, read as `table(x, 2)`.")
    lookup: Literal["step", "linear", "exact"] = about("step: the last row at or below x.", "step")
    outside: Literal["error", "nearest"] = about("What happens below the first or above the last index.", "error")
    source: str | None = about("Where the table comes from.")
    note: str | None = about("Anything else that a reviewer should know.")

    @property
    def headings(self) -> list[str]:
        return [self.value] if isinstance(self.value, str) else self.value or []

    @property
    def columns(self) -> int:
        return len(self.rows[0]) - 1 if self.rows else len(self.headings)


class Matrix(Part):
    """A transition matrix. Give either `states` and `rows`, or `file`."""

    states: list[str] | None = about("The states of its rows, and of its columns.", min_length=1, names="states")
    rows: list[list[Share | None]] | None = about("Row i has the moves from state i. Last rows may be left out.")
    file: str | None = about("A CSV, TSV or xlsx file, with the states in its headings and its first column.")
    sheet: str | None = about("The sheet of a workbook.")
    where: dict[str, Number | str] | None = about(_WHERE)
    counts: bool = about("The cells are counts, and an empty one is an impossible move.", False)
    prior: Number = about("With `counts`: what is added to each possible move.", 0.0)
    prior_alone: str | None = about("Why only the prior lets people leave some state. There is then no warning of it.")
    period: Length | None = about("The time that it describes. Default: one cycle.")
    regularise: bool = about("With `period`: set the negative cells of its power to 0, and rescale the rows.", False)
    source: str | None = about("Where the matrix comes from.")
    note: str | None = about("Anything else that a reviewer should know.")


class Function(Part):
    """A formula that expressions can call."""

    of: list[str] = about("The names of its arguments, which only its own value sees.", [])
    value: Expression = Field(description="Its value. Other names are looked up where it is called.")
    source: str | None = about("Where the formula comes from.")
    note: str | None = about("Anything else that a reviewer should know.")


class Prices(Part):
    """What `reprice(amount, year)` moves an amount to."""

    index: str = about("The table of the price index by year.", ..., names="tables")
    year: Expression = Field(description="The year of the model's prices.")


class Junction(Part):
    """What nodes and states share."""

    name: str | None = about("Its name. Branches of a decision need one.")
    note: str | None = about("A remark for readers.")
    set: dict[str, Expression] = about(
        "Names defined for this node and all below it.", {}, title="Set here", names="parameters"
    )
    update: dict[str, Expression] = about("Tracker to its new value, for everyone who passes.", {}, names="trackers")
    chance: "list[Node] | None" = about("Branches, each with a probability `p`.", min_length=1)
    rates: "list[Node] | None" = about("In a chain: competing risks, each with a yearly `rate`.", min_length=1)
    use: str | None = about("The subtree that stands here.", title="Subtree", names="subtrees")
    to: str | None = about("In a chain: the state in which the next cycle starts.", title="Go to", names="states")
    matrix: str | None = about(
        "In a chain: the matrix by whose row for the present state people move.", names="matrices"
    )
    stay: Literal[True] | None = about("In a chain: the next cycle starts in the present state.")


def _shares(value: object) -> object:
    return {value: 1} if isinstance(value, str) else value


class Node(Junction):
    """A point in the tree, or on a path through one cycle of a chain. It has at most one kind."""

    p: Share | None = about(
        'Probability of this branch of a chance node; "#" is what the others leave.', title="Probability"
    )
    rate: Expression | None = about("Yearly rate of this branch of a `rates` node.")
    pay: dict[str, Expression] = about("Outcome to amount, added for everyone who passes.", {}, names="outcomes")
    decision: "list[Node] | None" = about("In the tree: the options, each with a name.", min_length=1)
    delay: Expression | None = about("With `markov`: the years that pass before the chain starts.")
    stratum: int | None = about("With `to`: the stratum moved into, counting from 1.", ge=1, strict=True)
    markov: str | None = about(
        "In the tree: the chain that those who arrive here enter.", title="Chain", names="chains"
    )
    start: (
        Annotated[dict[str, Share], BeforeValidator(_shares, json_schema_input_type=str | dict[str, WrittenExpression])]
        | None
    ) = about(
        'The state in which they start, or state to share, of which one may be "#".', title="Start in", names="states"
    )


class State(Junction):
    """A health state. One with no kind keeps everyone."""

    per_year: dict[str, Expression] = about(
        "Outcome to amount for each year spent here; corrected.", {}, names="outcomes"
    )
    per_cycle: dict[str, Expression] = about("Outcome to amount due in full once a cycle begins.", {}, names="outcomes")
    on_entry: dict[str, Expression] = about(
        "Outcome to amount for each move in from another state.", {}, names="outcomes"
    )
    births: Expression | None = about("In a continuous chain: the inflow a year.")
    tunnel: int | None = about("Stops state_cycle at this number less 1.", ge=1, strict=True)

    @classmethod
    def misplaced(cls, key: str) -> str | None:
        if key == "pay":
            return 'a state has no "pay": use "per_year", "per_cycle" or "on_entry"'
        if key in ("decision", "markov", "start", "delay"):
            return f'"{key}" belongs in the tree, not in a chain'
        return None


class Weight(Part):
    """Another tool's within-cycle correction."""

    weight: Expression = Field(description="The weight of the count at each boundary, an expression of `cycle`.")


Correction = Literal["half", "start", "end", "simpson"]


class Strata(Part):
    """Groups, such as ages, for each of which every state is repeated."""

    name: str = about("The name by which expressions read the stratum's number, counting from 1.", ..., names="strata")
    labels: list[str] = Field(description="A label for each stratum.", min_length=1, max_length=200)
    share: Expression = Field(description="The stratum's share of the start. The shares add up to 1.")
    ageing: Expression | None = about("The yearly rate into the next stratum.")


class Endpoint(Part):
    """One curve of a partitioned survival model."""

    name: str = Field(description='Its name, such as "PFS".')
    hazard: Expression = Field(description="Its yearly hazard in each cycle.")
    state: str = about(
        "The state of those who have passed the endpoint before this one, but not this.", ..., names="states"
    )
    pay: dict[str, Expression] = about("Outcome to amount, paid on each fall of its curve.", {}, names="outcomes")
    note: str | None = about("A remark for readers.")


class Chain(Part):
    """A Markov state graph. Give its horizon as `cycles` or as `years`."""

    cycle: CycleLength = Field(description='Length of a cycle: by name, as in "3 weeks", or in years; or phases.')
    cycles: Expression | None = about("Number of cycles.")
    years: Expression | None = about("Years covered, rounded to the nearest cycle.")
    cut_short: str | None = about("Why the horizon ends while people are still moving; `check` then accepts that.")
    correction: Correction | Weight = about("How `per_year` amounts count those who move during a cycle.", "half")
    events: Literal["start", "middle", "end"] | None = about("When in its cycle a move is discounted.")
    strata: Strata | None = about("In a continuous chain: groups for each of which every state is repeated.")
    steady_state: str | None = about(
        "In a continuous chain: the strategy from whose steady state all start.", names="strategies"
    )
    partition: list[Endpoint] | None = about("Endpoints, earliest first, whose curves fill the states.", min_length=1)
    states: dict[str, State] = Field(description="Name to state.", min_length=1)
    note: str | None = about("A remark for readers.")

    @property
    def is_continuous(self) -> bool:
        return self.cycle == CONTINUOUS


class Analysis(Part):
    """The question that is asked by default."""

    cost: str | None = about("The cost outcome. Default: the first.", names="outcomes")
    effect: str | None = about("The health outcome. Default: the first effect, else the first harm.", names="outcomes")
    wtp: Number | None = about("Willingness to pay for one unit of effect.", title="Willingness to pay")
    per: Expression | None = about("How many people the totals are for, if the model scales its amounts.")
    people: int = about(
        "How many people are simulated, where the model needs individuals.", 10_000, ge=2, le=10**9, strict=True
    )


class Budget(Part):
    """A budget impact analysis. In its expressions, `year` counts from 1."""

    years: int = Field(description="How many years it covers.", ge=1, strict=True)
    entrants: Expression = Field(description="How many people begin the tree at the start of the year.")
    without: dict[str, Share] = about(
        "Strategy to its share of the entrants, as things are.", ..., min_length=1, names="strategies"
    )
    with_: dict[str, Share] = about("The same, after the change.", ..., min_length=1, alias="with", names="strategies")
    source: str | None = about("Where the numbers come from.")
    note: str | None = about("Anything else that a reviewer should know.")

    @property
    def mixes(self) -> dict[str, dict[str, float | str]]:
        """The two sets of shares, by their keys in the file."""
        return {"without": self.without, "with": self.with_}


class Variant(Part):
    """What scenarios and subgroups share."""

    set: dict[str, Expression] = about("Parameter to its value here.", {}, names="parameters")
    label: str | None = about("Its name in tables and plots.")
    note: str | None = about("A remark for readers.")


class Scenario(Variant):
    """Top-level parameters replaced together."""

    distributions: Annotated[dict[str, OwnDistribution], BeforeValidator(_as_long_forms)] = about(
        "Parameter to the distribution of its value in this scenario.", {}, names="parameters"
    )


class Subgroup(Variant):
    """Part of the population. Its `set` covers the whole tree."""

    share: Share = Field(description='Its share of the population; "#" is what the others leave.')


class Valuation(Part):
    """A name for the total of a side tree, computed from the top-level parameters."""

    outcome: str = about("The outcome that is totalled.", ..., names="outcomes")
    of: Node = Field(description="A node without decisions.")
    less: Node | None = about("A node whose total is subtracted.")
    label: str | None = about("What it is.")
    note: str | None = about("A remark for readers.")


class Attribute(Part):
    """A number drawn once for each person. Give a `distribution`, or a `table` of shares."""

    distribution: Distribution | None = about("How it varies between people.")
    table: str | None = about(
        "A table whose index has the values; its rows are in proportion to their shares.", names="tables"
    )
    column: Expression | None = about("Which of the table's columns, counting from 1.")
    label: str | None = about("What it is.")
    source: str | None = about("Where it comes from.")
    note: str | None = about("A remark for readers.")


class Tracker(Part):
    """A number that each person carries, and that `update` changes."""

    start: Expression = about("Its value at the root of the tree.", 0.0)
    levels: list[Number] | None = about("All its values. With these, the model can run as a cohort.", min_length=1)
    label: str | None = about("What it is.")
    note: str | None = about("A remark for readers.")


class Include(Part):
    """Another model file, from which this one takes what it does not define itself."""

    file: str = Field(description="Relative to this file.")
    take: list[
        Literal[
            "parameters",
            "tables",
            "functions",
            "curves",
            "matrices",
            "prices",
            "joint_distributions",
            "correlations",
            "outcomes",
            "valuations",
            "subtrees",
            "chains",
            "scenarios",
        ]
    ] = about(
        "The top-level keys that are taken.",
        ["parameters", "tables", "functions", "curves", "matrices", "prices", "joint_distributions", "correlations"],
    )
    merge: bool = about("Adds its joint distributions and correlations to this model's.", False)


def _full_include(value: object) -> object:
    return {"file": value} if isinstance(value, str) else value


class Spec(Part):
    """A markov-cea model."""

    json_schema: str | None = about("The JSON Schema that a text editor should use.", alias="$schema")
    format: Literal[1] = Field(description="The version of the file format.")
    title: str | None = about("The model's title.")
    description: str | None = about("What the model is about.")
    currency: str = about("The sign or code shown with costs.", "")
    include: list[Annotated[Include, BeforeValidator(_full_include, json_schema_input_type=str | Include)]] = about(
        "Model files whose parameters and tables this one shares.", []
    )
    outcomes: dict[str, Outcome] = about("Name to outcome.", {})
    parameters: Annotated[dict[str, _AnyParameter], BeforeValidator(_with_long_forms)] = about(
        "Name to a number, an expression, or a value with its range and source.", {}
    )
    joint_distributions: list[AnyJoint] = about("Dirichlet sets, multivariate normals and saved draws.", [])
    correlations: list[Correlation] = about("Rank correlations between parameters.", [])
    tables: dict[str, Table] = about("Name to look-up table.", {})
    functions: dict[str, Function] = about("Name to function.", {})
    curves: dict[str, Curve] = about("Name to survival curve.", {})
    matrices: dict[str, Matrix] = about("Name to transition matrix.", {})
    prices: Prices | None = about("The price index and year for `reprice`.")
    valuations: dict[str, Valuation] = about("Name to the total of a side tree.", {})
    subgroups: dict[str, Subgroup] = about("Name to subgroup. Results are pooled over them.", {})
    attributes: dict[str, Attribute] = about("Name to a number drawn once for each person.", {})
    trackers: dict[str, Tracker] = about("Name to a number that each person carries.", {})
    subtrees: dict[str, Node] = about("Name to node, for `use`.", {})
    chains: dict[str, Chain] = about("Name to Markov state graph.", {})
    tree: Node = Field(description="The root node.")
    analysis: Analysis = about("The outcomes that are ranked, and the willingness to pay.", Analysis())
    budget: Budget | None = about("Who is treated with what, year by year, for `budget`.")
    scenarios: dict[str, Scenario] = about("Name to scenario.", {})
    conditions: list[Condition] = about("What a draw must meet to be kept by `psa`.", [])
    targets: list[Target] = about("Figures to which `calibrate` fits parameters.", [])
    published: list[Figure] = about("Figures from the paper, which `reproduce` computes.", [])

    @property
    def has_curves(self) -> bool:
        return bool(self.curves) or any(chain.partition for chain in self.chains.values())

    @property
    def curve_calls(self) -> tuple[str, ...]:
        """The built-in functions that take a curve, except any that a table or function of the model hides."""
        return tuple(name for name in (SURVIVAL, HAZARD) if name not in self.tables and name not in self.functions)
