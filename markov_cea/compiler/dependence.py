"""Which parameters each chain depends on, and what shape the totals can have as one parameter moves.

The rules are cautious. Unless a shape is in doubt, it is certain that there is no step, corner or narrow spike, and
that a stretch in which the model is invalid reaches to an end of the parameter's range.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from enum import IntEnum, auto
from functools import cached_property, lru_cache

from markov_cea.compiler.ir import ChainTotal, Cohort, CompartmentModel, Factors, Partition, factors, routes
from markov_cea.compiler.plan import Plan
from markov_cea.expressions import ops
from markov_cea.expressions.graph import Apply, Named, Parameter, Placed, Term
from markov_cea.expressions.internal_ops import COMPLEMENT, SHARE_OF, SUMS_TO_ONE
from markov_cea.expressions.operation import Excel, Operation


class Shape(IntEnum):
    """How a value can change with a parameter, from the plainest to the least known."""

    LINEAR = auto()
    MONOTONIC = auto()  # It only rises or only falls, and bends one way, so it can be steep only at an end.
    SMOOTH = auto()
    IN_DOUBT = auto()


# By the name of a column of draws. What a value does not depend on is left out.
Shapes = Mapping[str, Shape]


@lru_cache(maxsize=32)
def dependence(plan: Plan) -> "Dependence":
    return Dependence(plan)


class Dependence:
    """Works out each term and chain of a plan once, when it is first asked for."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._known: dict[Term | Cohort, Shapes] = {}

    @cached_property
    def of_totals(self) -> Shapes:
        return _greatest(self.of(term) for strategy in self._plan.strategies for term in strategy.totals.values())

    def of(self, wanted: Term | Cohort) -> Shapes:
        pending = [wanted]
        while pending:
            if (part := pending.pop()) in self._known:
                continue
            if waiting := [each for each in self._parts(part) if each not in self._known]:
                pending += [part, *waiting]
            else:
                self._known[part] = self._of_chain(part) if isinstance(part, Cohort) else self._of_term(part)
        return self._known[wanted]

    def _parts(self, part: Term | Cohort) -> list[Term | Cohort]:
        if isinstance(part, Term):
            return [*part.args, part.cohort] if isinstance(part, ChainTotal) else list(part.args)
        amounts = [factor for state in part.states for flow in state.flows for factor in flow.factors]
        rates = [discount.rate for discount in self._plan.discounts.values()]
        return [*amounts, *_shares(part), *rates, *self._structure(part)]

    def _structure(self, chain: Cohort) -> list[Term | Cohort]:
        """List what sets the chain's length and timing, and what only a continuous chain has."""
        terms = [chain.cycle_length, chain.time, chain.delay, chain.cycles, chain.years, chain.correction]
        terms += [discount.at for discount in self._plan.discounts.values() if discount.at]
        terms += [each for state in chain.states for each in (state.births, state.ageing) if each]
        baseline = self._plan.baselines.get(chain) if isinstance(chain, CompartmentModel) else None
        return [each for each in (*terms, baseline) if isinstance(each, Term | Cohort) and each is not chain]

    def _of_chain(self, chain: Cohort) -> Shapes:
        known, flows = self._known, [flow for state in chain.states for flow in state.flows]
        if isinstance(chain, CompartmentModel):  # Its solver's error would show between the points of a curve.
            return _at_least(Shape.IN_DOUBT, map(known.__getitem__, self._parts(chain)))
        # A partition's curves are capped at each other, which makes corners.
        of_shares = Shape.IN_DOUBT if isinstance(chain, Partition) else Shape.SMOOTH
        return _greatest(
            [
                *(self._of_product(flow.factors) for flow in flows),
                _at_least(of_shares, map(known.__getitem__, _shares(chain))),
                _at_least(Shape.SMOOTH, (known[discount.rate] for discount in self._plan.discounts.values())),
                _at_least(Shape.IN_DOUBT, map(known.__getitem__, self._structure(chain))),
            ]
        )

    def _of_product(self, terms: Factors) -> Shapes:
        return _of_operation(ops.MULTIPLY, [self._known[term] for term in terms])

    def _of_term(self, term: Term) -> Shapes:
        args = [self._known[part] for part in self._parts(term)]
        match term:
            case Apply(operation):
                return _of_operation(operation, args)
            case Named() | Placed():
                return args[0]
            case Parameter(column):
                return _greatest([*args, {column: Shape.LINEAR}])
            case ChainTotal():
                return _greatest(args)
        return _at_least(Shape.IN_DOUBT, args)


def _shares(chain: Cohort) -> list[Term]:
    """List what decides where the cohort is."""
    moving = [factor for state in chain.states for route in routes(state.root, {}) for factor in factors(route)]
    return [*moving, *(share for _, share in chain.start)]


def _greatest(parts: Iterable[Shapes]) -> Shapes:
    return _at_least(Shape.LINEAR, parts)


def _at_least(least: Shape, parts: Iterable[Shapes]) -> Shapes:
    shapes: dict[str, Shape] = {}
    for part in parts:
        for column, shape in part.items():
            shapes[column] = max(shapes.get(column, least), shape)
    return shapes


def _of_operation(operation: Operation, args: list[Shapes]) -> Shapes:
    by_column: dict[str, dict[int, Shape]] = defaultdict(dict)
    for position, arg in enumerate(args):
        for column, shape in arg.items():
            by_column[column][position] = shape
    return {column: _shape(operation, varying) for column, varying in by_column.items()}


def _shape(operation: Operation, varying: Mapping[int, Shape]) -> Shape:
    """Find the shape of a result, from those of the arguments that vary, by their position."""
    greatest = max(varying.values())
    as_product = greatest if len(varying) == 1 else max(greatest, Shape.SMOOTH)
    as_sum = greatest if greatest is Shape.LINEAR else as_product
    if operation in (ops.ADD, ops.SUBTRACT, ops.NEGATE, SUMS_TO_ONE):
        return as_sum
    if operation in (ops.MULTIPLY, SHARE_OF) or (operation is ops.DIVIDE and 1 not in varying):
        return as_product
    if operation is ops.IF and 0 not in varying:
        return greatest
    if operation is COMPLEMENT or operation.excel is Excel.CHECK_ONLY:
        # A value that turns could leave its bounds between two points that are tried.
        return as_sum if as_sum <= Shape.MONOTONIC else Shape.IN_DOUBT
    if as_product is Shape.LINEAR and operation is ops.POWER:
        return Shape.SMOOTH if 0 in varying else Shape.MONOTONIC
    return Shape.MONOTONIC if as_product is Shape.LINEAR and operation.is_monotonic else Shape.IN_DOUBT
