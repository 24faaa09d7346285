"""Every place where a model's data names something. It follows the JSON Schema, so the model need not be valid."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from markov_cea.expressions.parser import words
from markov_cea.fileio.jsonc import KeyPath
from markov_cea.spec.base import EXPRESSION_KEYWORD, NAMES_KEYWORD
from markov_cea.spec.choices import choice_at
from markov_cea.spec.curves import HAZARD, SURVIVAL
from markov_cea.spec.schema import BUDGET_YEAR, Spec

_Schema = dict[str, Any]


class Mention(NamedTuple):
    """A `name` of some `kind`, such as "states": at `start` in the text at `path`, or with no start the key there."""

    kind: str
    name: str
    path: KeyPath
    start: int | None = None


def mentions(data: Any) -> Iterator[Mention]:
    """Yield every mention. In an expression, a value's kind is "parameters" and a call's is "tables"."""
    choices = {name: each for name, each in entries(data, "parameters").items() if entries(each).get("options")}
    hidden = entries(data, "tables").keys() | entries(data, "functions").keys()
    for mention in _within(data, _schema(), (), None, [name for name in (SURVIVAL, HAZARD) if name not in hidden]):
        path, is_value = mention.path, mention.kind == "parameters" and mention.start is not None
        arguments = entries(data, *path[:2]).get("of") if path[0] == "functions" else None
        own = arguments if isinstance(arguments, list) else [BUDGET_YEAR] if path[0] == "budget" else []
        is_option = choice_at((*path, "value") if len(path) == 2 else path, choices)
        if not (is_value and (mention.name in own or is_option)):
            yield mention


def entries(data: Any, *path: str | int) -> dict[str, Any]:
    """Return the object at the path, or an empty one if there is none."""
    for step in path:
        is_item = isinstance(data, list) and isinstance(step, int)
        data = data[step] if is_item else entries(data).get(str(step))
    return data if isinstance(data, dict) else {}


@cache
def _schema() -> _Schema:
    return Spec.model_json_schema()


def _forms(schema: _Schema) -> Iterator[_Schema]:
    """Yield each form that a value may take."""
    if "$ref" in schema:
        yield _schema()["$defs"][schema["$ref"].rpartition("/")[2]]
    elif EXPRESSION_KEYWORD not in schema and (others := schema.get("anyOf") or schema.get("oneOf")):
        yield from (form for other in others for form in _forms(other))
    else:
        yield schema


def _within(value: Any, schema: _Schema, path: KeyPath, kind: str | None, curve_calls: list[str]) -> Iterator[Mention]:
    forms = list(_forms(schema))
    if isinstance(value, str) and kind:
        yield Mention(kind, value, path, 0)
    elif isinstance(value, str) and any(EXPRESSION_KEYWORD in form for form in forms):
        yield from _in_expression(value, path, curve_calls)
    elif isinstance(value, list) and (form := next((each for each in forms if each.get("type") == "array"), None)):
        for position, item in enumerate(value):
            yield from _within(item, form.get("items") or form["prefixItems"][0], (*path, position), kind, curve_calls)
    elif isinstance(value, dict) and (form := next((each for each in forms if _fits(value, each)), None)):
        for key, item in value.items():
            yield from [Mention(kind, key, (*path, key))] if kind else []
            if inner := form.get("properties", {}).get(key) or form.get("additionalProperties"):
                yield from _within(item, inner, (*path, key), inner.get(NAMES_KEYWORD), curve_calls)


def _fits(value: dict[str, Any], form: _Schema) -> bool:
    tags = {
        key: each["const"] for key, each in form.get("properties", {}).items() if isinstance(each.get("const"), str)
    }
    return form.get("type") == "object" and all(value.get(key) == tag for key, tag in tags.items())


def _in_expression(text: str, path: KeyPath, curve_calls: list[str]) -> Iterator[Mention]:
    found = words(text)
    around = ["", "", *found.values(), ""]
    for position, (start, word) in enumerate(found.items()):
        call, before, _, after = around[position : position + 4]
        if word.startswith("'") and not {before, after} & {"==", "!="}:
            yield Mention("states", word[1:-1], path, start + 1)
        elif word[0].isidentifier():
            is_curve = call in curve_calls and before == "("
            yield Mention("tables" if after == "(" else "curves" if is_curve else "parameters", word, path, start)
