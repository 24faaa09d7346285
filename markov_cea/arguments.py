"""What happens at the door of every public function: its arguments are checked, and its result learns its inputs."""

import inspect
import numbers
import os
import reprlib
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cache, wraps
from pathlib import Path
from types import NoneType, SimpleNamespace, UnionType
from typing import Any, ParamSpec, TypeVar, Union, Unpack, get_args, get_origin, get_type_hints

from numpy.typing import ArrayLike

from markov_cea.errors import InputError
from markov_cea.fileio.tables.reader import split_sheet

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")

_WORDS: dict[object, str] = {
    int: "a whole number",
    float: "a number",
    str: "text",
    bool: "True or False",
    os.PathLike: "a path",
}


class Public:
    """A model or a result, whose methods are all `public`. It must never overwrite its `_input_files`."""

    _input_files: tuple[Path, ...] = ()

    def __init_subclass__(cls) -> None:
        for name, member in list(vars(cls).items()):
            if inspect.isfunction(member) and not name.startswith("_"):
                setattr(cls, name, public(member))


def public(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """Give the function its arguments as its annotations describe them, or raise InputError.

    NumPy's and pandas' values become plain ones, 5.0 becomes 5 where a whole number is wanted, and names are put in
    Unicode's composed form, as a model's are. What it returns comes from the files of all its arguments.
    """
    signature = inspect.signature(function)

    @wraps(function)
    def call(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Returned:
        bound, files = signature.bind(*args, **kwargs), list[Path]()

        def checked(name: str, value: object, annotation: object) -> object:
            if isinstance(value, str | os.PathLike) and _takes_a_path(annotation, function):
                files.append(_absolute(split_sheet(Path(value))[0]))
                return value
            files.extend(input_files(value))
            return _checked(name, value, _evaluated(annotation, function))

        for name, value in bound.arguments.items():
            parameter = signature.parameters[name]
            if parameter.kind is parameter.VAR_KEYWORD:
                hints = _keyword_hints(_evaluated(parameter.annotation, function))
                value.update({key: checked(key, each, hints.get(key, Any)) for key, each in value.items()})
            elif value is not parameter.default:
                bound.arguments[name] = checked(name, value, parameter.annotation)
        result = function(*bound.args, **bound.kwargs)
        if isinstance(result, Public):
            result._input_files = tuple(dict.fromkeys([*input_files(result), *files]))  # noqa: SLF001
        return result

    return call


def _absolute(path: Path) -> Path:
    try:
        return path.absolute()
    except FileNotFoundError:
        raise InputError("the working folder no longer exists; change to another") from None


def input_files(value: object) -> tuple[Path, ...]:
    """Return the files that a model or a result comes from."""
    return value._input_files if isinstance(value, Public) else ()  # noqa: SLF001


def _takes_a_path(annotation: object, function: Callable[..., object]) -> bool:
    # The annotation's own text is tried first, since evaluating it may import pandas.
    return "PathLike" in str(annotation) or "PathLike" in str(_evaluated(annotation, function))


@cache
def _evaluated(annotation: object, function: Callable[..., object]) -> object:
    if annotation is inspect.Parameter.empty:
        return Any
    return get_type_hints(SimpleNamespace(__annotations__={"it": annotation}), function.__globals__)["it"]


@cache
def _keyword_hints(hint: object) -> dict[str, object]:
    return get_type_hints(get_args(hint)[0]) if get_origin(hint) is Unpack else {}


def _checked(name: str, value: object, hint: object) -> object:
    try:
        return _converted(value, hint)
    except _MismatchError:
        shown = " ".join(reprlib.repr(value).split())
        raise InputError(f"`{name}` must be {_described(hint)}, not {shown}") from None


class _MismatchError(Exception):
    """A value is not of the type that is wanted."""


def _converted(value: Any, hint: Any) -> object:
    kind, members = get_origin(hint) or hint, get_args(hint)
    if hint in (Any, ArrayLike):
        return value
    if kind in (Union, UnionType):
        for member in members:
            with suppress(_MismatchError):
                return _converted(value, member)
        raise _MismatchError
    if kind in (int, float, bool):
        return _number(value.item() if getattr(value, "ndim", None) == 0 else value, kind)
    if kind is str and isinstance(value, str):
        return unicodedata.normalize("NFC", value)
    if kind in (Mapping, Sequence, tuple):
        return _collection(value, kind, members)
    if not isinstance(kind, type) or isinstance(value, kind):
        return value
    raise _MismatchError


def _number(value: Any, kind: type) -> object:
    if not isinstance(value, numbers.Real | Decimal):
        raise _MismatchError
    number = int(value) if isinstance(value, numbers.Integral) else float(value)
    if kind is float:
        return number
    if number % 1 != 0 or (kind is bool and number not in (0, 1)):
        raise _MismatchError
    return kind(number)


def _collection(value: Any, kind: type, members: tuple[object, ...]) -> object:
    if kind is Mapping:
        pairs = list(value.items()) if hasattr(value, "items") else None
        converted = {_converted(key, members[0]): _converted(each, members[1]) for key, each in pairs or ()}
        # A pandas Series may have a name twice.
        if pairs is None or len(converted) < len(pairs):
            raise _MismatchError
        return converted
    is_single = isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable)
    items = [value] if is_single or getattr(value, "ndim", None) == 0 else list(value)
    if kind is Sequence:
        return [_converted(each, members[0]) for each in items]
    if len(items) != len(members) or isinstance(value, set | frozenset):
        raise _MismatchError
    return tuple(map(_converted, items, members))


def _described(hint: Any) -> str:
    kind, members = get_origin(hint) or hint, [each for each in get_args(hint) if each is not NoneType]
    if kind in (Union, UnionType):
        is_path = any(get_origin(each) is os.PathLike for each in members)
        return " or ".join(_described(each) for each in members if not (is_path and each is str))
    if kind is Mapping:
        return (
            "a dict" if members[1] in (object, ArrayLike) else f"a dict that gives each name {_described(members[1])}"
        )
    if kind in (Sequence, tuple):
        return f"a {'pair' if kind is tuple else 'list'} (each {_described(members[0])})"
    return _WORDS.get(kind) or f"a {kind.__name__}"
