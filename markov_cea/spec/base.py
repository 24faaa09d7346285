"""What all parts of a model file share: expressions, and the handling of unknown keys."""

import json
import math
import numbers
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationInfo, model_validator

from markov_cea.errors import mistyped, unknown


def shown(value: object) -> str:
    """Quote a value from the file, cut short enough for a message."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 60 else text[:60] + "…"


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"expected a plain number, found {shown(value)}")
    return float(value)


def _expression(value: object) -> float | str:
    if isinstance(value, str):
        return value
    try:
        return _number(value)
    except ValueError:
        raise ValueError(f"expected a number or an expression in quotes, found {shown(value)}") from None


# The JSON Schema's own keywords, by which the editor knows expressions, and the keys that name other parts.
EXPRESSION_KEYWORD, NAMES_KEYWORD = "x-expression", "x-names"
Number = Annotated[float, PlainValidator(_number, json_schema_input_type=float)]
# A key of the type `Expression` is found by `walk.expressions`, and so has its syntax and names checked.
WrittenExpression = Annotated[
    float | str, Field(json_schema_extra=lambda schema: schema.update({EXPRESSION_KEYWORD: True}))
]
IS_EXPRESSION = PlainValidator(_expression, json_schema_input_type=WrittenExpression)
Expression = Annotated[float | str, IS_EXPRESSION]
# A share is an expression, or "#" for what the other shares leave.
REST = "#"
# As a key, or with a colon at the start of an expression, this marks what an import has left to the author.
TODO = "TODO"
Share = Annotated[Expression, REST]
Discounting = Literal["compound", "continuous", "whole_years"]


def about(description: str, default: object = None, *, names: str | None = None, **constraints: Any) -> Any:
    """Declare a key, with the description that editors show. With `...` as its default, it is required.

    `names` says what its text, its list or its own keys name: "states", "strategies", or a top-level key's entries.
    """
    extra: dict[str, Any] | None = {NAMES_KEYWORD: names} if names else None
    return Field(default, description=description, json_schema_extra=extra, **constraints)


class Part(BaseModel):
    """An object in a model file."""

    # Built once, as part of the whole file's validator, rather than once for each class as it is imported.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @classmethod
    def misplaced(cls, key: str) -> str | None:
        """Return advice on a key that belongs elsewhere, if there is any."""
        return None

    @model_validator(mode="before")
    @classmethod
    def _set_aside_unknown_keys(cls, data: object, info: ValidationInfo) -> object:
        """Report unknown keys and go on as if they were mended, so that one slip hides no other."""
        if not isinstance(data, dict) or info.context is None:
            return data
        known = [field.alias or name for name, field in cls.model_fields.items()]
        mended = {key: value for key, value in data.items() if key in known}
        for key in data:
            if key in known:
                continue
            is_left = key == TODO and isinstance(data[key], str)
            advice = (
                f"this is still to be filled in; then remove the key. {data[key]}" if is_left else cls.misplaced(key)
            )
            info.context(data, key, advice or unknown("key", key, known, built_in=True))
            if not advice and (meant := mistyped(key, known)):
                mended.setdefault(meant, data[key])
        return mended
