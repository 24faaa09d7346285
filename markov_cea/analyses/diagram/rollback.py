"""Expected values at each node of the decision tree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from markov_cea.analyses.common.context import Context
from markov_cea.analyses.common.frontier import NONE, preferred
from markov_cea.compiler.ir import Step, Strategy, routes
from markov_cea.engines.batch import BatchEvaluator
from markov_cea.errors import RunError


@dataclass(frozen=True)
class Rollback:
    """A position in the compiled tree, from which expected values are rolled back.

    `strategies` are those that lead through `step`. The `best` of them makes the decisions below it, and is None if no
    strategy is preferred. Whole strategies are compared, not each decision's options, because a decision in a subtree
    is one choice wherever a strategy meets it.
    """

    context: Context
    batch: BatchEvaluator
    step: Step
    strategies: Sequence[Strategy]
    best: Strategy | None = None

    @classmethod
    def at_root(cls, context: Context) -> "Rollback":
        batch = BatchEvaluator(context.plan, {})
        if fault := batch.engine().first_fault():
            raise RunError([fault])
        return cls(context, batch, context.plan.root, context.plan.strategies).with_best()

    def child(self, position: int) -> "Rollback":
        step, strategies, best = self.step.branches[position], self.strategies, self.best
        if self.step.kind == "decision":
            strategies = [strategy for strategy in strategies if strategy.choices[self.step.path] == position]
        # A strategy's choices on a branch that nobody takes are arbitrary, so the best is chosen anew there.
        if best not in strategies or self.batch.product(step.share) == 0:
            best = None
        return replace(self, step=step, strategies=strategies, best=best).with_best()

    def cost_and_effect(self, strategy: Strategy) -> tuple[float, float]:
        """Return the strategy's expected cost and effect from this step on."""
        total = self.context.plan.roll_back.total
        cost, effect = (
            float(self.batch.value(total(self.step, strategy.choices, outcome))[0]) if outcome else 0.0
            for outcome in (self.context.cost, self.context.effect)
        )
        return cost, effect

    def has_decision(self) -> bool:
        """Return whether there is a decision at or below this step."""
        return any(route[-1].kind == "decision" for route in routes(self.step, self.strategies[0].choices))

    def with_best(self) -> "Rollback":
        """Return a copy with `best` filled in, where a strategy is preferred."""
        if self.best or not self.has_decision():
            return replace(self, best=self.best or self.strategies[0])
        # Strategies that differ only elsewhere in the tree are one option here.
        options: dict[tuple[int, ...], Strategy] = {}
        for strategy in self.strategies:
            steps = (route[-1] for route in routes(self.step, strategy.choices))
            choices = tuple(strategy.choices[step.path] for step in steps if step.kind == "decision")
            options.setdefault(choices, strategy)
        costs, effects = np.array([self.cost_and_effect(strategy) for strategy in options.values()]).T
        if np.isnan(costs + effects).any():
            return self
        position = int(preferred(costs, -effects if self.context.units.harm else effects, self.context.wtp))
        return self if position == NONE else replace(self, best=list(options.values())[position])
