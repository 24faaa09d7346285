"""Reading a model file, and merging in the parts of other files that its "include" names."""

import os
from dataclasses import replace
from itertools import product
from pathlib import Path

from markov_cea.errors import Finding, InputError, ModelError, Place
from markov_cea.fileio.encoding import as_text, read_bytes
from markov_cea.fileio.jsonc import KeyPath, parse_json
from markov_cea.fileio.protection import FORMAT_KEY
from markov_cea.spec.schema import Include, Parameter, Spec
from markov_cea.spec.source import PathFindings, Source
from markov_cea.spec.validation import validate

MAX_FILES = 30
MAX_MODEL_BYTES = 20_000_000
_LISTS = ("joint_distributions", "correlations")

ParsedModel = tuple[Spec, Source, list[Finding]]


def model_bytes(path: Path) -> bytes:
    if os.path.isfile(path) and path.stat().st_size > MAX_MODEL_BYTES:  # noqa: PTH113 (Path.is_file may raise)
        message = f"a model file can have at most {MAX_MODEL_BYTES:,} bytes; put long tables in CSV files"
        raise InputError(message, Place(str(path)))
    return read_bytes(path)


def read_file(path: Path, content: bytes | None = None, *, included: bool = False) -> ParsedModel:
    text = as_text(model_bytes(path) if content is None else content, path)
    # Messages quote the text, and a stranger's model may name any JSON file on the reader's computer.
    if included and not FORMAT_KEY.search(text):
        raise InputError('this is not a model: it has no "format": 1', Place(str(path)))
    document = parse_json(text, str(path))
    source = Source(path, document.lines)
    if included and isinstance(document.data, dict):
        document.data.setdefault("tree", {})  # A file of shared inputs needs none.
    spec, findings = validate(document.data, source, document.findings)
    return spec, source, findings


def with_includes(model: ParsedModel, ancestors: tuple[str, ...] = (), opened: list[Path] | None = None) -> ParsedModel:
    """Merge in all that the model includes. Its own definitions win, and then those of the later file.

    `ancestors` are the files that include this one, and `opened` collects every included file.
    """
    spec, source, findings = model
    opened = [] if opened is None else opened
    ancestors = (*ancestors, os.path.realpath(source.file)) if source.file else ancestors
    taken: dict[KeyPath, Source] = {}
    merged: list[tuple[Spec, Source]] = []
    passed_over: list[tuple[int, str, Spec]] = []
    for position, include in reversed(list(enumerate(spec.include))):
        try:
            other, origin, other_findings = _read_included(include, source, ancestors, opened)
        except InputError as error:
            raise ModelError([*findings, source.finding(("include", position), str(error))]) from None
        findings += other_findings
        merged += [(other, origin)] if include.merge else []
        for section in [each for each in include.take if not (include.merge and each in _LISTS)]:
            current, incoming = getattr(spec, section), getattr(other, section)
            if isinstance(current, dict):
                taken |= {(section, name): origin for name in incoming if name not in current}
                current = _with_options(current, incoming) if section == "parameters" else current
                spec = spec.model_copy(update={section: incoming | current})
            elif not current and incoming:
                taken[section,] = origin
                spec = spec.model_copy(update={section: incoming})
            elif section in _LISTS:
                passed_over.append((position, section, other))
    spec, origins, moved = _with_lists_of(spec, merged[::-1])
    findings += [source.finding(*lost, "warning") for each in passed_over for lost in _lost(spec, *each)]
    return spec, replace(source, taken=taken | origins, moved=moved, included=tuple(opened)), findings


def _with_options(own: dict[str, Parameter], included: dict[str, Parameter]) -> dict[str, Parameter]:
    """Let a model give an included choice another value, without listing its options again."""
    return own | {
        name: each.model_copy(update={key: getattr(own[name], key) for key in own[name].model_fields_set})
        for name, each in included.items()
        if each.options and name in own and not own[name].options
    }


def _with_lists_of(
    spec: Spec, others: list[tuple[Spec, Source]]
) -> tuple[Spec, dict[KeyPath, Source], dict[KeyPath, KeyPath]]:
    """Add the others' joint distributions and correlations. Also return each new entry's file, and its path there."""
    origins: dict[KeyPath, Source] = {}
    moved: dict[KeyPath, KeyPath] = {}
    for (other, origin), key in product(others, _LISTS):
        for position, entry in enumerate(getattr(other, key)):
            # One file may be reached through two others.
            if entry not in (current := getattr(spec, key)):
                origins[key, len(current)], moved[key, len(current)] = origin, (key, position)
                spec = spec.model_copy(update={key: [*current, entry]})
    return spec, origins, moved


def _lost(spec: Spec, position: int, section: str, other: Spec) -> PathFindings:
    """Warn of an included file's list that was replaced, unless each entry has a replacement with its parameters."""
    kept = [set(entry.parameters) for entry in getattr(spec, section)]
    for entry in getattr(other, section):
        if not any(set(entry.parameters) <= names for names in kept):
            names = ", ".join(f'"{name}"' for name in entry.parameters)
            yield (
                ("include", position),
                f'this file\'s "{section}" are replaced as a whole, so the one of {names} is lost; to keep it, write '
                f'{{"file": "{spec.include[position].file}", "merge": true}}',
            )


def _read_included(include: Include, source: Source, ancestors: tuple[str, ...], opened: list[Path]) -> ParsedModel:
    path = source.folder / include.file.replace("\\", "/")
    if path.suffix.lower() != ".json":
        raise InputError(f'only a .json model can be included, not "{include.file}"')
    if len(opened) >= MAX_FILES:
        raise InputError(f"a model can include at most {MAX_FILES} files")
    model = read_file(path, included=True)
    if os.path.realpath(path) in ancestors:
        raise InputError(f'circular include: "{include.file}" includes this file')
    opened.append(path)
    return with_includes(model, ancestors, opened)
