"""The content of a diagram, before any layout: the decision tree, a chain's states, or one state's branches."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal

from markov_cea.analyses.common.context import Context
from markov_cea.analyses.common.frontier import Units
from markov_cea.analyses.diagram.rollback import Rollback
from markov_cea.errors import InputError, unknown
from markov_cea.spec import schema, walk
from markov_cea.spec.matrices import cells, targets

Written = tuple[tuple[str, float | str], ...]


@dataclass(frozen=True)
class Node:
    """A node of a diagram, with the branch that leads to it.

    `p`, `rate`, `sets`, `pays`, `start` and `delay` are as written in the file. `target` is the chain or state that the
    node leads to. A `subtree` is drawn in full once, as its master; each later use is a `clone`, without branches. A
    node that was `cut` at the depth limit has none either. `cost` and `effect` are expected totals from this node on,
    its own `pays` included; a harm is not negated.
    """

    id: int
    kind: Literal["decision", "chance", "markov", "terminal"]
    name: str = ""
    p: float | str | None = None
    rate: float | str | None = None
    sets: Written = ()
    pays: Written = ()
    target: str | None = None
    start: Written = ()
    delay: float | str | None = None
    subtree: str | None = None
    clone: bool = False
    cut: bool = False
    probability: float | None = None
    cost: float | None = None
    effect: float | None = None
    preferred: bool | None = None
    branches: tuple["Node", ...] = ()

    def walk(self, parent: "Node | None" = None, depth: int = 0) -> Iterator[tuple["Node", "Node | None", int]]:
        """Yield each node with its parent and depth, depth first."""
        yield self, parent, depth
        for branch in self.branches:
            yield from branch.walk(self, depth + 1)


@dataclass(frozen=True)
class Tree:
    """A diagram of the decision tree or of one state's branches. `values` is true if it was rolled back."""

    title: str
    root: Node
    values: bool
    units: Units
    wtp: float | None
    subgroups: bool = False


@dataclass(frozen=True)
class Move:
    """A transition between two states, with the names of the events that cause it."""

    source: str
    target: str
    events: tuple[str, ...]


@dataclass(frozen=True)
class StateGraph:
    title: str
    states: tuple[str, ...]
    moves: tuple[Move, ...]

    @property
    def absorbing(self) -> set[str]:
        return set(self.states) - {move.source for move in self.moves if move.source != move.target}


def diagram(
    context: Context,
    chain: str | None = None,
    *,
    values: bool = False,
    depth: int | None = None,
    state: str | None = None,
) -> Tree | StateGraph:
    """Describe the decision tree, or else a `chain`'s states, or the branches within one `state`."""
    if depth is not None and not (isinstance(depth, int) and depth >= 1):
        raise InputError(f"`depth` must be a whole number from 1 up, not {depth!r}")
    if chain is None and state is None:
        return _decision_tree(context, depth, values=values)
    if values:
        raise InputError(
            "`values` is only for the decision tree; in a chain, values change with the strategy and the cycle"
        )
    chains = context.plan.spec.chains
    if chain is not None and chain not in chains:
        raise InputError(unknown("chain", chain, chains))
    if state is not None:
        return _state_tree(context, chain, str(state), depth)
    if depth is not None:
        raise InputError("`depth` is for the tree or for one state, not for a chain's graph")
    return _state_graph(context, str(chain))


def _decision_tree(context: Context, depth: int | None, *, values: bool) -> Tree:
    spec, builder = context.plan.spec, _Builder(context, depth)
    rollback = Rollback.at_root(context) if values else None
    root = builder.subgroup_root(spec, rollback) if spec.subgroups else builder.node(spec.tree, rollback)
    return Tree(context.title, root, values, context.units, context.wtp, bool(spec.subgroups))


def _state_tree(context: Context, chain_name: str | None, state: str, depth: int | None) -> Tree:
    """Describe the branches within a state. The chain need not be named if no other has a state of that name."""
    chains = [chain for name, chain in context.plan.spec.chains.items() if chain_name in (None, name)]
    matches = [chain for chain in chains if state in chain.states]
    if not matches:
        raise InputError(unknown("state", state, [name for chain in chains for name in chain.states]))
    if len(matches) > 1:
        raise InputError(f'several chains have a state "{state}"; give `chain` too')
    chain = matches[0]
    if chain.partition:
        raise InputError(f'"{state}" is a state of a partition, which has no branches; draw the chain instead')
    root = _Builder(context, depth, continuous=chain.is_continuous).node(chain.states[state], None, state)
    title = f"Events in {state}" if chain.is_continuous else f"One cycle in {state}"
    return Tree(title, replace(root, name=state), False, context.units, None)


def _state_graph(context: Context, chain: str) -> StateGraph:
    from markov_cea.compiler.state_graph import chain_graph

    graph = chain_graph(context.plan.spec, chain)
    moves = tuple(Move(source, target, tuple(data["events"])) for source, target, data in graph.edges(data=True))
    return StateGraph(": ".join(filter(None, (context.title, f'chain "{chain}"'))), tuple(graph), moves)


class _Builder:
    """Builds a diagram's nodes from the file's. For values, a `Rollback` follows the compiled tree alongside."""

    def __init__(self, context: Context, depth: int | None, *, continuous: bool = False) -> None:
        self._spec = context.plan.spec
        self._depth = depth
        self._continuous = continuous
        self._ids = count()
        self._masters: set[str] = set()

    def subgroup_root(self, spec: schema.Spec, rollback: Rollback | None) -> Node:
        """Build a chance node with a branch for each subgroup, each leading to the whole tree."""
        root, branches = _with_values(Node(next(self._ids), "chance", "Subgroups"), rollback), []
        for i, (name, subgroup) in enumerate(spec.subgroups.items()):
            written = spec.tree.model_copy(update={"name": subgroup.label or name, "p": subgroup.share})
            branch = self.node(written, rollback and rollback.child(i), level=1, subtree="the whole tree")
            branches.append(replace(branch, sets=_as_pairs(subgroup.set) + branch.sets))
        return replace(root, branches=tuple(branches))

    def node(
        self,
        written: schema.Junction,
        rollback: Rollback | None,
        state: str | None = None,
        level: int = 0,
        subtree: str | None = None,
    ) -> Node:
        """Build a node and all below it. Within a chain, `state` is where a branch with no "to" leads."""
        node = Node(next(self._ids), "terminal", p=getattr(written, "p", None), rate=getattr(written, "rate", None))
        node = _with_values(replace(node, subtree=subtree), rollback)
        if rollback and node.p is not None:
            node = replace(node, probability=_none_if_nan(rollback.batch.product(rollback.step.share)))
        node = _with_written_fields(node, written)
        # A node that uses a subtree is drawn as one node with that subtree's root.
        while written.use is not None:
            name, written, rollback = written.use, self._spec.subtrees[written.use], rollback and rollback.child(0)
            node = replace(_with_written_fields(node, written), subtree=name)
        if isinstance(written, schema.Node) and written.markov is not None:
            node = replace(node, start=_as_pairs(walk.start_of(self._spec, written)), delay=written.delay)
            return replace(node, kind="markov", target=written.markov, subtree=None)
        if written.matrix is not None and state is not None:
            # Each state has its own row, so this is no clone of the same subtree elsewhere.
            node, written = (
                replace(node, subtree=None),
                _as_chance(self._spec.matrices[written.matrix], written.matrix, state),
            )
        if not list(walk.branches((), written)):
            return replace(node, target=state if written.to is None else written.to, subtree=None)
        return self._with_branches(node, written, rollback, state, level)

    def _with_branches(
        self, node: Node, written: schema.Junction, rollback: Rollback | None, state: str | None, level: int
    ) -> Node:
        """Add a decision or chance node's branches, unless it is a clone or lies at the depth limit."""
        node = replace(node, kind="decision" if walk.kind_of(written) == "decision" else "chance")
        if rollback and rollback.has_decision():
            node = replace(node, subtree=None)  # A clone could not show its own choices.
        if node.subtree in self._masters:
            return replace(node, clone=True)
        if level == self._depth:
            return replace(node, cut=True, subtree=None)
        if node.subtree is not None:
            self._masters.add(node.subtree)
        branches = [
            self.node(branch, rollback and rollback.child(i), state, level + 1)
            for i, (_, branch) in enumerate(walk.branches((), written))
        ]
        if written.rates and not self._continuous:
            branches.append(Node(next(self._ids), "terminal", "No event", target=state))
        if node.kind == "decision" and rollback and rollback.best:
            chosen = rollback.best.choices[rollback.step.path]
            branches = [replace(branch, preferred=i == chosen) for i, branch in enumerate(branches)]
        return replace(node, branches=tuple(branches))


def _as_chance(matrix: schema.Matrix, name: str, state: str) -> schema.Node:
    """Write a matrix's row as a chance node. The cells of a power are not written anywhere, so they get its name."""
    shown = cells(matrix, state)
    if matrix.period is not None and shown:
        shown = dict.fromkeys(targets(matrix, state), f"{name}, for a cycle")
    elif matrix.counts:
        shown = {target: f"{count:.10g} / {sum(map(float, shown.values())):.10g}" for target, count in shown.items()}
    branches = [schema.Node.model_validate({"p": p, "to": target}) for target, p in shown.items()]
    return schema.Node.model_validate({"chance": branches} if branches else {"to": state})


def _with_values(node: Node, rollback: Rollback | None) -> Node:
    if not (rollback and rollback.best):
        return node
    cost, effect = map(_none_if_nan, rollback.cost_and_effect(rollback.best))
    return replace(node, cost=cost, effect=effect)


def _with_written_fields(node: Node, written: schema.Junction) -> Node:
    """Add the name, "set" and "pay" of a node in the file."""
    sets, pays = node.sets + _as_pairs(written.set), node.pays + _as_pairs(getattr(written, "pay", None))
    return replace(node, name=node.name or written.name or "", sets=sets, pays=pays)


def _as_pairs(mapping: Mapping[str, float | str] | None) -> Written:
    return tuple((mapping or {}).items())


def _none_if_nan(value: float) -> float | None:
    """Return None for NaN, which an invalid value gives on a branch that nobody takes."""
    return None if math.isnan(value) else value
