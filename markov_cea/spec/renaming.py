"""Renames a part of a model together with all that names it, so that the model means what it did."""

import unicodedata
from collections.abc import Collection, Mapping
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from markov_cea.errors import InputError
from markov_cea.fileio.jsonc import KeyPath
from markov_cea.spec.expression_rules import BUILT_IN_CALLS, bad_name
from markov_cea.spec.mentions import Mention, entries, mentions
from markov_cea.spec.schema import BETWEEN_CHOICES, BUDGET_YEAR, CLOCKS, CYCLE_COUNT
from markov_cea.spec.text_edits import ModelText

# The top-level keys whose names stand in expressions, in groups that share names; and the built-in names of each.
_NAMESPACES: dict[tuple[str, ...], Collection[str]] = {
    ("parameters", "valuations", "attributes", "trackers"): (*CLOCKS, CYCLE_COUNT),
    ("tables", "functions"): BUILT_IN_CALLS,
    ("curves",): (),
}


def rename(text: ModelText, path: KeyPath, new: str, included: Mapping[Path, Any]) -> str | None:
    """Rename the key at the path, or the strategy whose "name" it is. Return a notice, if more than that changed.

    `included` has the data of each included file, which cannot be changed to match.
    """
    data, new = text.data, unicodedata.normalize("NFC", new)
    text.source(path)  # This raises if nothing is there.
    if path[-3::2] == ("decision", "name") and isinstance(path[-2], int):
        _rename_strategy(text, data, path, new)
        return None
    return None if new == path[-1] else _rename_key(text, data, path, new, included)


def _rename_key(text: ModelText, data: Any, path: KeyPath, new: str, included: Mapping[Path, Any]) -> str | None:
    old = str(path[-1])
    is_state = len(path) == 4 and path[::2] == ("chains", "states")
    section = "states" if is_state else str(path[0]) if len(path) == 2 else ""
    kinds = next((each for each in _NAMESPACES if section in each), (section,))
    # Strata hide a parameter of their name, so the two are renamed together.
    wanted = (*kinds, "strata") if "parameters" in kinds else kinds
    found = [each for each in mentions(data) if each.kind in wanted]
    uses, definitions = [each for each in found if each.name == old], [path]
    if is_state:
        uses, definitions = _of_state(data, path, uses)
    elif kinds in _NAMESPACES:
        # An attribute hides a parameter of its name, and must go on hiding it.
        definitions = [(kind, old) for kind in kinds if old in entries(data, kind)]
    _check_is_free(data, definitions, new, kinds, found)
    _check_not_included(included, kinds, old, new)
    values = _rewritten(data, uses, new)
    text.replace(values, dict.fromkeys([*definitions, *(use.path for use in uses if use.start is None)], new))
    if is_state and len(definitions) > 1:
        return f'"{old}" was renamed in {len(definitions)} chains, since a part that they may share names it.'
    return None


def _rewritten(data: Any, uses: list[Mention], new: str) -> dict[KeyPath, object]:
    """Return each text that has one of the uses, with the new name in their place."""
    values: dict[KeyPath, object] = {}
    for use in reversed(uses):
        if use.start is not None:
            written = str(values.get(use.path) or reduce(getitem, use.path, data))
            values[use.path] = written[: use.start] + new + written[use.start + len(use.name) :]
    return values


def _of_state(data: Any, path: KeyPath, uses: list[Mention]) -> tuple[list[Mention], list[KeyPath]]:
    """Keep the uses that mean this chain's state. If a shared part names it, it is renamed in every chain."""

    def chain_of(use: Mention) -> object:
        node = use.path[: use.path.index("start")] if "start" in use.path[-2:] else None
        return use.path[1] if use.path[0] == "chains" else entries(data, *node).get("markov") if node else None

    if None not in map(chain_of, uses):
        return [use for use in uses if chain_of(use) == path[1]], [path]
    chains = [name for name in entries(data, "chains") if path[3] in entries(data, "chains", name, "states")]
    return uses, [("chains", name, *path[2:]) for name in chains]


def _check_is_free(data: Any, paths: list[KeyPath], new: str, kinds: tuple[str, ...], found: list[Mention]) -> None:
    """Refuse a name that is invalid, or that would then mean two things."""
    if not new.strip():
        raise InputError("a name cannot be empty")
    taken = {name for path in paths for name in entries(data, *path[:-1])}
    if kinds in _NAMESPACES:
        for _, message in bad_name((), new, _NAMESPACES[kinds]):
            raise InputError(message)
        taken = taken.union(
            *(entries(data, kind) for kind in kinds), (each.name for each in found if each.start is None)
        )
    if "parameters" in kinds:
        taken |= {each.name for each in found if each.kind == "strata"}
        taken |= {BUDGET_YEAR} if "budget" in data else set()
        arguments = [entries(function).get("of") for function in entries(data, "functions").values()]
        taken |= {str(name) for each in arguments if isinstance(each, list) for name in each}
    if new in taken:
        raise InputError(f'the name "{new}" is taken')


def _check_not_included(included: Mapping[Path, Any], kinds: tuple[str, ...], old: str, new: str) -> None:
    for file, other in included.items():
        names = {each.name for each in mentions(other) if each.kind in kinds}.union(
            *(entries(other, each) for each in kinds)
        )
        if (name := old if old in names else new) in names:
            raise InputError(f'the included file "{file.name}" has "{name}" too, and cannot be changed from here')


def _rename_strategy(text: ModelText, data: Any, path: KeyPath, new: str) -> None:
    """Rename a decision's branch, and the strategies that take it, unless another branch has the same name."""
    old, values, keys = entries(data, *path[:-1])["name"], {path: new}, dict[KeyPath, str]()
    if new != old and any(entries(each).get("name") == new for each in entries(data, *path[:-3])["decision"]):
        raise InputError(f'the name "{new}" is taken')
    for use in mentions(data) if _count_named(data, old) == 1 and new else ():
        parts = use.name.split(BETWEEN_CHOICES) if use.name != old else [old]
        if use.kind == "strategies" and old in parts:
            renamed = BETWEEN_CHOICES.join(new if part == old else part for part in parts)
            (keys if use.start is None else values)[use.path] = renamed
    text.replace(values, keys)


def _count_named(data: Any, name: object) -> int:
    """Count the branches of decisions that have this name."""
    if isinstance(data, list):
        return sum(_count_named(each, name) for each in data)
    options = entries(data).get("decision")
    own = sum(entries(each).get("name") == name for each in options) if isinstance(options, list) else 0
    return own + sum(_count_named(each, name) for each in entries(data).values())
