"""Writing new values of parameters into a model's files, with every other byte left as it is."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from markov_cea.errors import InputError, Place
from markov_cea.fileio.encoding import read_bytes
from markov_cea.spec.loading import Loaded, bundled, read_model
from markov_cea.spec.text_edits import ModelText


def rewritable_files(loaded: Loaded, names: Iterable[str]) -> dict[Path, list[str]]:
    """Group the parameters by the file that defines them. Raises InputError if any cannot be written there."""
    if loaded.source.file is None:
        raise InputError("a model given as a dict has no file to write to")
    by_file: dict[Path, list[str]] = {}
    for name in names:
        file = loaded.source.of(("parameters", name)).file or loaded.source.file
        if file in bundled().values():
            raise InputError(f'"{file.stem}" is a bundled tree, which is not written to; copy it first, with "new"')
        # One file may be included by two different paths.
        by_file.setdefault(next((each for each in by_file if each.resolve() == file.resolve()), file), []).append(name)
        if isinstance(loaded.spec.parameters[name].value, str):
            message = f'the value of "{name}" is an expression, which would be lost; type a number in its place'
            raise InputError(message, loaded.source.place(("parameters", name, "value")))
    now = read_model(loaded.source.file)
    if now.spec != loaded.spec or now.source.taken.keys() != loaded.source.taken.keys():
        raise InputError("the file has changed since it was loaded; load it again", Place(str(loaded.source.file)))
    return by_file


def with_values(loaded: Loaded, values: Mapping[str, float]) -> dict[Path, bytes]:
    """Return the content of each file that defines one of these parameters, with their numbers replaced."""
    files = rewritable_files(loaded, values)
    return {file: _replaced(file, {name: values[name] for name in names}) for file, names in files.items()}


def _replaced(file: Path, values: Mapping[str, float]) -> bytes:
    text = ModelText(read_bytes(file), file)
    written = text.data["parameters"]
    paths = {name: ("parameters", name, *(["value"] if isinstance(written[name], dict) else [])) for name in values}
    text.replace({paths[name]: int(new) if repr(new).endswith(".0") else new for name, new in values.items()})
    return text.content
