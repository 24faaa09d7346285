"""Writing a model as readable JSON: what fits on a line stays on it, and each branch starts a new one."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from markov_cea.fileio.jsonc import KeyPath
from markov_cea.spec.schema import KINDS, Spec

WIDTH = 120
_BRANCHES = ("decision", "chance", "rates", "joint_distributions")
_DEFINITIONS = (
    "outcomes",
    "parameters",
    "tables",
    "curves",
    "options",
    "subtrees",
    "chains",
    "states",
    "scenarios",
    "attributes",
    "trackers",
)
_NODE_ORDER = ["name", "p", "rate", "set", "pay", "per_year", "per_cycle", "on_entry", *KINDS]


def layout(model: Mapping[str, Any]) -> str:
    text = ""
    for key, value in model.items():
        gap = "\n\n" if isinstance(value, dict) else "\n"
        text += f"{',' if text else '{'}{gap}  " + _entry_text(key, _with_integers(value), 2)
    return text + "\n}\n"


def value_layout(key: str, value: Any) -> str:
    """Write a key's value as `layout` would, were the key at the margin."""
    return _entry_text(key, value, 0).removeprefix(f"{_one_line(key)}: ")


def key_position(path: KeyPath, keys: Sequence[str | int]) -> int:
    """Say where the last key of the path goes among its object's other `keys`: what is short before what is long."""
    if len(path) > 1 and path[-2] in (*_DEFINITIONS, "set", "start"):
        return len(keys)
    order = [field.alias or name for name, field in Spec.model_fields.items()] if len(path) == 1 else _NODE_ORDER
    if path[-1] not in order:
        order = [*_BRANCHES, "states", "rows"]
    later = order[order.index(str(path[-1])) + 1 :] if path[-1] in order else order
    return next((position for position, key in enumerate(keys) if key in later), len(keys))


def _with_integers(value: Any) -> Any:
    """Return a copy in which whole numbers are ints, so that 2.0 is written as 2."""
    if isinstance(value, dict):
        return {key: _with_integers(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_with_integers(each) for each in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _one_line(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _entry_text(key: str, value: Any, indent: int) -> str:
    head, margin = f"{_one_line(key)}: ", "\n" + " " * (indent + 2)
    if value and key in _BRANCHES and isinstance(value, list):
        return f"{head}[{margin}" + f",{margin}".join(_value_text(each, indent + 2, 0) for each in value) + "]"
    if value and key in _DEFINITIONS and isinstance(value, dict):
        entries = f",{margin}".join(_entry_text(name, each, indent + 2) for name, each in value.items())
        return f"{head}{{{margin}{entries}\n{' ' * indent}}}"
    return head + _value_text(value, indent, len(head))


def _value_text(value: Any, indent: int, used: int) -> str:
    """Write a value, filling each line. `used` counts the characters between the indent and the value's start."""
    if isinstance(value, dict):
        brackets = "{}"
        parts = [_entry_text(key, each, indent + 2 * (key not in _BRANCHES)) for key, each in value.items()]
    elif isinstance(value, list):
        brackets, parts = "[]", [_value_text(each, indent + 2, 0) for each in value]
    else:
        return _one_line(value)
    pieces: list[str] = []
    column = indent + used + 1
    for part in parts:
        if pieces and column + len(part.partition("\n")[0]) + 4 > WIDTH:
            pieces.append(",\n" + " " * (indent + 2))
            column = indent + 2
        elif pieces:
            pieces.append(", ")
            column += 2
        pieces.append(part)
        column = WIDTH if "\n" in part else column + len(part)
    return brackets[0] + "".join(pieces) + brackets[1]
