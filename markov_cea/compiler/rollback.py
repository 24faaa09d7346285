"""The strategies of a tree, and the roll-back that gives each its totals."""

from collections.abc import Mapping

from markov_cea.compiler.ir import Amounts, ChainTotal, Choices, Discount, Step
from markov_cea.compiler.limits import Budget, TooLargeError
from markov_cea.expressions import ops
from markov_cea.expressions.graph import Graph, Term
from markov_cea.expressions.internal_ops import SHARE_OF
from markov_cea.spec.schema import BETWEEN_CHOICES

MAX_STRATEGIES = 5_000

# The choices made so far, and the names of the chosen branches.
_Partial = tuple[Choices, tuple[str, ...]]


class RollBack:
    """Makes terms for the expected totals of someone who has reached a step."""

    def __init__(self, graph: Graph, discounts: Mapping[str, Discount], sums: Mapping[str, Amounts]) -> None:
        self._graph = graph
        self._discounts = discounts
        self._sums = sums
        # By id, since a step is slow to hash; each is held here so that its id stays its own.
        self._has_decision: dict[int, tuple[bool, Step]] = {}
        self._shared_totals: dict[tuple[int, str], Term] = {}

    def strategies(self, root: Step, budget: Budget) -> list[tuple[str, Choices]]:
        """List each strategy's name and choices. The work of rolling them back is charged to the budget now."""
        strategies = self._extend(root, [({}, ())], budget)
        outcome_count = len(self._discounts) + sum(map(len, self._sums.values()))
        budget.spend(outcome_count * self._size(root, {}, whole=True), root.path)
        for choices, _ in strategies:
            budget.spend(outcome_count * self._size(root, choices), root.path)
        return [(BETWEEN_CHOICES.join(names), choices) for choices, names in strategies]

    def total(self, step: Step, choices: Choices, outcome: str) -> Term:
        if (id(step), outcome) in self._shared_totals:
            return self._shared_totals[id(step), outcome]
        apply = self._graph.apply
        if outcome in self._sums:
            parts = [
                apply(ops.MULTIPLY, weight, self.total(step, choices, part)) for part, weight in self._sums[outcome]
            ]
            return apply(ops.ADD, self._graph.number(0), *parts)
        addends = [amount for name, amount in step.pay if name == outcome]
        if cohort := step.cohort:
            needs = (cohort.delay, cohort.cycles, self._discounts[outcome].rate, *(share for _, share in cohort.start))
            addends.append(self._graph.add(ChainTotal(cohort, outcome, args=needs)))
        for branch in step.open_branches(choices):
            value = self.total(branch, choices, outcome)
            for factor in reversed(branch.share):
                value = apply(SHARE_OF, factor, value)
            addends.append(value)
        total = apply(ops.ADD, *addends) if len(addends) > 1 else addends[0] if addends else self._graph.number(0)
        if not self.has_decision(step):
            self._shared_totals[id(step), outcome] = total
        return total

    def has_decision(self, step: Step) -> bool:
        if id(step) not in self._has_decision:
            self._has_decision[id(step)] = step.kind == "decision" or any(map(self.has_decision, step.branches)), step
        return self._has_decision[id(step)][0]

    def _size(self, step: Step, choices: Choices, *, whole: bool = False) -> int:
        """Count the steps of the `whole` tree, or else those that are rolled back anew for these choices."""
        below = step.branches if whole else step.open_branches(choices) if self.has_decision(step) else ()
        return 1 + sum(self._size(branch, choices, whole=whole) for branch in below)

    def _extend(self, step: Step, partials: list[_Partial], budget: Budget) -> list[_Partial]:
        budget.spend(len(partials) if step.kind == "decision" else 1, step.path)
        if not self.has_decision(step):
            return partials
        if step.kind != "decision":
            for branch in step.branches:
                partials = self._extend(branch, partials, budget)
            return partials
        extended: list[_Partial] = []
        for choices, names in partials:
            for position in [choices[step.path]] if step.path in choices else range(len(step.branches)):
                branch = step.branches[position]
                named = names if step.path in choices else (*names, branch.name or "")
                budget.spend(len(choices) // 10, step.path)
                extended += self._extend(branch, [({**choices, step.path: position}, named)], budget)
                if len(extended) > MAX_STRATEGIES:
                    raise TooLargeError(step.path, f"the decisions combine to over {MAX_STRATEGIES:,} strategies")
        return extended
