"""What every engine offers. Code outside `engines/` asks what an engine can do, and never which one it has."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from markov_cea.compiler.ir import Cohort, Flow
from markov_cea.compiler.plan import Plan
from markov_cea.errors import Finding
from markov_cea.expressions.graph import Term
from markov_cea.expressions.interpreter import Interpreter
from markov_cea.expressions.ops import Floats


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What an engine can do.

    Attributes
    ----------
    description
        The kind of model, for messages and reports: "a Markov cohort model".
    has_monte_carlo_error
        Whether totals are means of simulated people. If so, nearby inputs do not give nearby totals, and a chain's
        values may differ from person to person.
    is_fast
        Whether thousands of draws take seconds, and not minutes.
    has_cycles
        Whether time passes in whole cycles.
    has_moves
        Whether it knows who moves from which state to which. A partitioned survival model does not.
    is_closed
        Whether nobody is born, so that the shares in the states always add up to 1.
    cycle_cost
        About how long a cycle takes to compute, or without cycles a year. For a cohort it is 1.
    no_workbook_because
        Why spreadsheet formulas cannot compute it; None if they can. "{chain}" stands for the name of a chain that
        needs this engine.
    """

    description: str
    has_monte_carlo_error: bool
    is_fast: bool
    has_cycles: bool
    has_moves: bool = True
    is_closed: bool
    cycle_cost: float
    no_workbook_because: str | None


@dataclass(frozen=True)
class ChainTrace:
    """Each state's `shares[time, tunnel slot]` of those who enter a chain, at `times` in years from its start.

    `transient` names the states that people could still leave in the last cycle. In a partition, `capped_from` has the
    first time at which an endpoint's curve is cut to the next one's, by the endpoint's position.
    """

    times: Floats
    shares: Mapping[str, Floats]
    transient: frozenset[str] = frozenset()
    capped_from: Mapping[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class CashFlow:
    """The discounted `amounts` that one reward of a state adds, for each person who enters the chain.

    Each amount builds up over `span` years from its time. `times` are in years from the start of the tree.
    """

    state: str
    flow: Flow
    times: Floats
    amounts: Floats
    span: Floats | float


@dataclass(frozen=True)
class Workload:
    """What a chain takes for each draw, from which the size of a batch is chosen.

    `steps` counts multiplications, `arrays` are held while it runs, and `most_draws` is any limit of the engine's own.
    """

    steps: int = 0
    arrays: Sequence[Floats] = ()
    most_draws: int | None = None


class Engine(Protocol):
    """Computes one kind of model, for one batch of draws.

    Arrays by draw have length 1 where all draws agree, and NaN for a draw that meets a fault. In a message, `who` is
    the opening, such as 'strategy "Treat"'.
    """

    capabilities: ClassVar[Capabilities]

    def __init__(self, batch: "Batch") -> None: ...

    def strategy_totals(self) -> Floats:
        """Return `totals[draw, strategy, outcome]`."""

    def first_fault(self) -> Finding | None:
        """Explain the first fault that any strategy meets, in a batch of one draw."""

    def chain_totals(self, chain: Cohort) -> dict[str, Floats]:
        """Return each outcome's total by draw, for one person who enters the chain."""

    def chain_fault(self, chain: Cohort, who: str) -> Finding:
        """Explain why the chain has no totals, in a batch of one draw."""

    def trace(self, chain: Cohort, who: str) -> ChainTrace:
        """Follow the chain to its horizon, in a batch of one draw. Raises RunError at a fault."""

    def cash_flows(self, chain: Cohort) -> Iterator[CashFlow]:
        """Yield the parts that add up to the chain's totals, in a batch of one draw."""

    def has_time(self, chain: Cohort, time: float) -> NDArray[np.bool_]:
        """Say for each draw whether the chain's states can be read this many years after the start of the tree."""

    def state_share(self, chain: Cohort, state: str, time: float) -> Floats:
        """Return the share in a state by draw, with NaN where `has_time` is false."""

    def workload(self, chain: Cohort) -> Workload:
        """Estimate what the chain takes, without running it."""


class Batch(Protocol):
    """What an engine may ask of the batch that it works for. `BatchEvaluator` is one, and describes each member."""

    plan: Plan
    interpreter: Interpreter
    job_draws: int

    def value(self, term: Term) -> Floats: ...

    def is_input(self, term: Term) -> bool: ...

    def engine(self, chain: Cohort | None = None) -> Engine: ...
