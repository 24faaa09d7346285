"""A compiled model."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from markov_cea.compiler.individuals import levels_of, needs_individuals
from markov_cea.compiler.ir import (
    Amounts,
    Attribute,
    BudgetTerms,
    Cohort,
    CompartmentModel,
    Discount,
    Input,
    Step,
    Strategy,
    Uncertainty,
)
from markov_cea.compiler.overrides import Request
from markov_cea.compiler.rollback import RollBack
from markov_cea.errors import Finding, InputError, unknown
from markov_cea.expressions.graph import Term
from markov_cea.fileio.jsonc import KeyPath
from markov_cea.spec.loading import Loaded
from markov_cea.spec.schema import Spec
from markov_cea.spec.source import Source


@dataclass(frozen=True, eq=False)
class Plan:
    """A model, compiled under one scenario and one set of replaced parameters."""

    loaded: Loaded
    request: Request
    root: Step
    roll_back: RollBack
    strategies: tuple[Strategy, ...]
    cohorts: tuple[Cohort, ...]
    # Each outcome is either paid, and has its discounting; or it is a weighted sum of paid ones.
    discounts: Mapping[str, Discount]
    sums: Mapping[str, Amounts]
    attributes: Mapping[str, Attribute]
    # Each tracker's value at the start.
    trackers: Mapping[str, Term]
    inputs: Mapping[str, Input]
    uncertainties: tuple[Uncertainty, ...]
    rank_correlations: tuple[Term, ...]
    # Where each named term was defined, and the paths of the definitions that the results depend on.
    defined_at: Mapping[Term, KeyPath]
    used: frozenset[KeyPath]
    warnings: tuple[Finding, ...] = ()
    # For a continuous chain that starts from a steady state, the one that is run until it reaches that state.
    baselines: Mapping[CompartmentModel, CompartmentModel] = field(default_factory=dict)
    # How many people the totals are for, if the model says.
    per: Term | None = None
    budget: BudgetTerms | None = None
    # The parameters that are read only by options of a curve that nobody takes.
    unchosen: frozenset[str] = frozenset()
    # Overrides that are not in the graph, but are applied to each batch as if they were drawn.
    numbers: Mapping[str, float] = field(default_factory=dict)

    @property
    def spec(self) -> Spec:
        return self.loaded.spec

    @property
    def source(self) -> Source:
        return self.loaded.source

    @property
    def names(self) -> list[str]:
        return [strategy.name for strategy in self.strategies]

    @property
    def outcomes(self) -> list[str]:
        """The outcomes' names, in the order of the last axis of totals."""
        return list(self.spec.outcomes)

    @property
    def needs_individuals(self) -> bool:
        return needs_individuals(self.spec, self.used)

    @property
    def has_levels(self) -> bool:
        """Whether its states are written out for the levels of its trackers."""
        return bool(levels_of(self.spec, self.used)) and not self.request.as_individuals

    @property
    def sampled(self) -> list[str]:
        """The parameters, and the cells of matrices, that a probabilistic analysis draws."""
        return [name for uncertainty in self.uncertainties for name in uncertainty.columns]

    @property
    def people(self) -> int:
        return self.request.people or self.spec.analysis.people

    def input(self, name: str) -> Input:
        if name not in self.inputs:
            raise InputError(unknown("parameter", name, self.inputs))
        return self.inputs[name]

    def position(self, strategy: str) -> int:
        if strategy not in self.names:
            raise InputError(unknown("strategy", strategy, self.names))
        return self.names.index(strategy)
