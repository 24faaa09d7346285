"""What a model takes from other files, which the page shows but does not edit."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from markov_cea.errors import MarkovCeaError
from markov_cea.fileio.encoding import as_text
from markov_cea.fileio.jsonc import parse_json
from markov_cea.spec.includes import MAX_FILES, model_bytes
from markov_cea.spec.mentions import entries
from markov_cea.spec.source import Source
from markov_cea.web.serialize import Data


def included_data(data: Any, file: Path) -> dict[Path, Any]:
    """Read the files that a model includes, and those that they do. It need not be valid, and nor need they."""
    found, pending = dict[Path, Any](), [(file, data)]
    for holder, written in pending:
        includes = entries(written).get("include")
        for include in includes if isinstance(includes, list) else ():
            name = include if isinstance(include, str) else entries(include).get("file")
            path = holder.parent / str(name).replace("\\", "/")
            if path not in found and len(found) < MAX_FILES:
                with suppress(MarkovCeaError):
                    found[path] = parse_json(as_text(model_bytes(path), path), str(path)).data
                    pending.append((path, found[path]))
    return found


def taken_parts(source: Source, files: Mapping[Path, Any]) -> list[Data]:
    """List each part that comes from another file: its path in this model, its file, and its value there."""
    parts = []
    for path in source.taken:
        if (file := source.of(path).file) in files and file:
            holder, key = entries(files[file], *path[:-1]), path[-1]
            value = entries(files[file], *source.moved[path]) if path in source.moved else holder.get(str(key))
            parts.append({"path": path, "file": file.name, "value": value})
    return parts
