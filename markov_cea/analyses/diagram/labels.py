"""The text of a tree diagram, which is the same in every format."""

from dataclasses import dataclass

from markov_cea.analyses.diagram.compute import Node, Tree
from markov_cea.display.cells import one_line
from markov_cea.display.numbers import number_text


@dataclass(frozen=True)
class NodeText:
    """The text of one node and its branch.

    `name` and `master` go above the branch, `chance` (its probability or rate) and `details` below it, and `value` and
    `end` (where it leads) beside the node.
    """

    name: str
    chance: str
    details: tuple[str, ...]
    master: str
    value: str
    end: str


def node_texts(tree: Tree) -> dict[int, NodeText]:
    """Return the text of each node, by its id."""
    nodes = [node for node, _, _ in tree.root.walk()]
    cloned = {node.subtree for node in nodes if node.clone}
    return {
        node.id: NodeText(
            name=one_line(node.name),
            chance=one_line(_chance(node, tree.values)),
            details=tuple(map(one_line, _details(node, tree.values))),
            master=one_line(f"Master: {node.subtree}") if node.subtree in cloned and not node.clone else "",
            value=one_line(_value(node, tree.units.currency)),
            end=one_line(_end(node)),
        )
        for node in nodes
    }


def notes(tree: Tree) -> list[str]:
    """Return the sentences that go below the diagram."""
    nodes = [node for node, _, _ in tree.root.walk()]
    units, sentences = tree.units, []
    options = [branch for node in nodes if node.kind == "decision" for branch in node.branches]
    if tree.values:
        sentences.append(f"Values are {units.cost} / {units.effect}, expected from the start of each branch on.")
        if options and tree.wtp is not None:
            sentences.append(f"Choices are at a willingness to pay of {number_text(tree.wtp, prefix=units.currency)}.")
        elif any(option.preferred is None for option in options):
            sentences.append("Where no option dominates, a choice needs a willingness to pay.")
        if any(node.clone for node in nodes):
            sentences.append("A clone has its master's structure, and its own values.")
    elif any(node.p == "#" for node in nodes):
        sentences.append("# is 1 minus the probabilities of the other branches.")
    if tree.subgroups and options:
        sentences.append("One strategy is chosen for all subgroups.")
    if any(node.cut for node in nodes):
        sentences.append("[+] marks branches beyond the depth shown.")
    return [one_line(note) for note in sentences]


def _as_written(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def _value(node: Node, currency: str) -> str:
    if node.cost is None or node.effect is None:
        return ""
    return totals_text(node.cost, node.effect, currency)


def totals_text(cost: float, effect: float, currency: str) -> str:
    # Lifetime effects, such as QALYs, often differ only in their later digits.
    return f"{number_text(cost, prefix=currency)} / {number_text(effect, digits=6 if abs(effect) >= 1 else 4)}"


def probability_text(probability: float) -> str:
    """Give enough digits that a near certainty does not read as 1."""
    texts = (number_text(probability, digits=digits) for digits in range(4, 12))
    return next((text for text in texts if text != "1"), "1")


def _chance(node: Node, values: bool) -> str:
    if values and node.probability is not None:
        return probability_text(node.probability)
    if node.rate is not None:
        return f"rate {_as_written(node.rate)}"
    return "" if node.p is None else _as_written(node.p)


def _details(node: Node, values: bool) -> list[str]:
    """Return what a branch sets and pays. Where values are shown, keep only what identifies an unnamed branch."""
    sets = [] if values and node.name else [f"{name} = {_as_written(value)}" for name, value in node.sets]
    return sets + ([] if values else [f"{outcome}: {_as_written(amount)}" for outcome, amount in node.pays])


def _end(node: Node) -> str:
    """Return the text after a node that has no branches."""
    if node.clone:
        return f"Clone: {node.subtree}"
    if node.cut:
        return "[+]"
    if node.kind == "markov":
        shares = [state if len(node.start) == 1 else f"{state} ({_as_written(p)})" for state, p in node.start]
        unit = "year" if node.delay == 1 else "years"
        delay = f", after {_as_written(node.delay)} {unit}" if node.delay else ""
        return f"{node.target}: {', '.join(shares)}{delay}"
    return node.target or ""
