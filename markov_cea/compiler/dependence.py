"""Which parameters each chain depends on, and what shape the totals can have as one parameter moves.

The rules are cautious. Unless a shape is in doubt, there is no step or corner. A narrow spike, or a narrow stretch in
which the model is invalid, can then begin only at one of the terms that are listed as `curved`.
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
from markov_cea.expressions.operation import Excel, Jumps, Operation


class Shape(IntEnum):
    """How a value can change with a parameter, from the plainest to the least known."""

    LINEAR = auto()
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
        self._curved: dict[str, list[Term]] = defaultdict(list)

    @cached_property
    def of_totals(self) -> Shapes:
        return _greatest(self.of(term) for strategy in self._plan.strategies for term in strategy.totals.values())

    def curved(self, column: str) -> list[Term]:
        """List the terms that depend on the column through more than sums and products, or check such a value."""
        return self._curved.get(column, []) if column in self.of_totals else []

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
        by_column = _by_column([self._known[term] for term in terms])
        return {column: _shape(ops.MULTIPLY, varying)[0] for column, varying in by_column.items()}

    def _of_term(self, term: Term) -> Shapes:
        args = [self._known[part] for part in self._parts(term)]
        match term:
            case Apply(operation):
                shapes = {}
                for column, varying in _by_column(args).items():
                    shapes[column], is_curved = _shape(operation, varying)
                    if is_curved:
                        self._curved[column].append(term)
                return shapes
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


def _by_column(args: list[Shapes]) -> dict[str, dict[int, Shape]]:
    """For each column, give the shapes of the arguments that vary with it, by their position."""
    by_column: dict[str, dict[int, Shape]] = defaultdict(dict)
    for position, arg in enumerate(args):
        for column, shape in arg.items():
            by_column[column][position] = shape
    return by_column


def _shape(operation: Operation, varying: Mapping[int, Shape]) -> tuple[Shape, bool]:
    """Find the shape of a result, and whether the operation makes it a curved term."""
    greatest = max(varying.values())
    if operation in (ops.ADD, ops.SUBTRACT, ops.NEGATE, SUMS_TO_ONE) or (operation is ops.IF and 0 not in varying):
        return greatest, False
    if operation in (ops.MULTIPLY, SHARE_OF) or (operation is ops.DIVIDE and 1 not in varying):
        return max(greatest, Shape.SMOOTH if len(varying) > 1 else Shape.LINEAR), False
    if greatest is Shape.IN_DOUBT or operation.jumps is not Jumps.NEVER:
        return Shape.IN_DOUBT, False
    if greatest is Shape.LINEAR and (operation is COMPLEMENT or operation.excel is Excel.CHECK_ONLY):
        return Shape.LINEAR, False
    return Shape.SMOOTH, True
