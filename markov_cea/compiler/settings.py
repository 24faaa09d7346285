"""Warns of a `set` that does not reach all that its author may expect it to."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import islice

from markov_cea.compiler.ir import Amounts, Attribute, Discount, inputs_of
from markov_cea.compiler.overrides import Request
from markov_cea.compiler.scope import Resolver
from markov_cea.errors import MAX_FINDINGS, nearest
from markov_cea.expressions.graph import Named, Term
from markov_cea.fileio.jsonc import KeyPath
from markov_cea.spec import walk
from markov_cea.spec.schema import Spec
from markov_cea.spec.source import DISCOUNT, OVERRIDES, PathFindings

# A value that is computed once for the whole model: what it is, what to write instead, and its terms.
TopLevelValue = tuple[str, str, list[Term]]


def read_at_top_level(
    sums: Mapping[str, Amounts],
    discounts: Mapping[str, Discount],
    attributes: Mapping[str, Attribute],
    trackers: Mapping[str, Term],
    used: frozenset[KeyPath],
) -> Iterator[TopLevelValue]:
    """Yield the values that no `set` of a node or a subgroup can change."""
    for name, weights in sums.items():
        advice = 'put the weight in the amounts that are paid, and leave it out of the "sum"'
        yield f'a weight of "{name}"', advice, [weight for _, weight in weights]
    for name, discount in discounts.items():
        terms = [discount.rate, *([discount.at] if discount.at else [])]
        yield f'the outcome "{name}"', "to change it for everyone use a scenario, and otherwise use another name", terms
    for name, attribute in attributes.items():
        if ("attributes", name) in used:
            advice = f'set "{name}" itself here, such as "{name} + 10"'
            yield f'the attribute "{name}"', advice, list(attribute.arguments.values())
    for name, start in trackers.items():
        if ("trackers", name) in used:
            yield f'the start of the tracker "{name}"', 'give it its value with an "update" in the tree', [start]


def findings(
    spec: Spec,
    request: Request,
    resolver: Resolver,
    visited: set[KeyPath],
    used: frozenset[KeyPath],
    top_level: Iterable[TopLevelValue],
) -> list[tuple[KeyPath, str]]:
    """List at most one warning for each name that is set. `visited` are the nodes that the tree reaches."""
    settings = [(path, node.set) for path, node in walk.nodes(spec) if path in visited]
    settings += [(("subgroups", name), subgroup.set) for name, subgroup in spec.subgroups.items()]
    paths = [(*path, "set", name) for path, setting in settings for name in setting]
    messages: dict[KeyPath, str] = {}
    for found in (
        _missed_by_top_level(resolver, paths, top_level),
        _missed_by_valuations(resolver, used),
        _unread(spec, request, paths, used),
    ):
        for path, message in islice(found, MAX_FINDINGS):
            messages.setdefault(path, message)
    return list(messages.items())


def _missed_by_top_level(resolver: Resolver, paths: list[KeyPath], values: Iterable[TopLevelValue]) -> PathFindings:
    readers = {name: (what, advice) for what, advice, terms in values for name in _outer_names(resolver, terms)}
    for path in paths:
        if (name := str(path[-1])) in readers and path[0] != "valuations":
            what, advice = readers[name]
            yield path, f'"{name}" is set here, but {what} keeps its top-level value of it; {advice}'


def _missed_by_valuations(resolver: Resolver, used: frozenset[KeyPath]) -> PathFindings:
    """Find where a valuation is paid below a branch that sets a name which the valuation reads."""
    names_read = cache(lambda term: _outer_names(resolver, [term]))
    for valuation, scope in resolver.valuations_read:
        if ("valuations", valuation.name) not in used:
            continue
        for name in names_read(valuation.args[0]):
            if (binding := scope.bindings.get(name)) and _is_set_by_node(binding.path):
                yield (
                    binding.path,
                    f'"{name}" is set here, but the valuation "{valuation.name}" below does not see that; make it a '
                    f'subtree and "use" it here, or, if that is meant, give its tree "set": {{"{name}": "{name}"}}',
                )


def _outer_names(resolver: Resolver, terms: Iterable[Term]) -> list[str]:
    """List the names that these terms take from outside their own nodes.

    A node that sets a name to itself says that it means the outer value, so that name is left out.
    """

    def is_confirmed(term: Term) -> bool:
        outer = term.args[0] if isinstance(term, Named) else None
        return isinstance(term, Named) and isinstance(outer, Named) and outer.name == term.name

    named = [part for part in inputs_of(terms, stop=is_confirmed) if isinstance(part, Named)]
    return [part.name for part in named if not _is_set_by_node(resolver.defined_at.get(part, ()))]


def _is_set_by_node(path: KeyPath) -> bool:
    return len(path) > 2 and path[-2] == "set" and path[0] not in ("subgroups", "scenarios")


def _unread(spec: Spec, request: Request, paths: list[KeyPath], used: frozenset[KeyPath]) -> PathFindings:
    """Find values that are set but change nothing. A misspelt name here would otherwise give a wrong result."""
    yield from unread_overrides(request.overrides, used)
    for path in paths:
        if path not in used and (name := str(path[-1])) not in spec.valuations:
            meant = None if name in spec.parameters else nearest(name, spec.parameters)
            advice = f'; did you mean "{meant}"?' if meant else ""
            yield path, f'"{name}" is set here, but nothing below reads it{advice}'


def unread_overrides(names: Iterable[str], used: frozenset[KeyPath]) -> PathFindings:
    for name in names:
        if (OVERRIDES, name) not in used:
            why = "`discount` replaces it" if (DISCOUNT, name) in used else "no result depends on it"
            yield (OVERRIDES, name), f'"{name}" changes nothing: {why}'
