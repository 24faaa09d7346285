"""The model as it is being edited, its history, and its file."""

import json
import os
import threading
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from markov_cea import starter
from markov_cea.errors import InputError
from markov_cea.fileio.atomic_write import extension, write_files, written_together
from markov_cea.fileio.jsonc import MAX_DEPTH
from markov_cea.spec.includes import MAX_MODEL_BYTES, model_bytes
from markov_cea.spec.layout import layout
from markov_cea.spec.loading import bundled, locate
from markov_cea.spec.renaming import rename
from markov_cea.spec.text_edits import ModelText
from markov_cea.web.editor.included import included_data

NEW_MODEL = {
    "format": 1,
    "outcomes": {"cost": {"kind": "cost"}, "qaly": {"kind": "effect", "label": "QALYs"}},
    "tree": {},
}
# Undo keeps whole versions, and drops the oldest beyond this many bytes.
MAX_HISTORY_BYTES = 200_000_000


class Edit(BaseModel):
    """One change, as the page sends it. Each action is a method of `ModelText`, except for "rename"."""

    model_config = ConfigDict(extra="forbid")

    action: Literal["set", "insert", "remove", "move", "wrap", "rename"]
    path: tuple[str | int, ...] = Field(min_length=1)
    value: Any = None
    to: tuple[str | int, ...] = Field(("",), min_length=1)
    before: str | None = None
    name: str = ""

    @model_validator(mode="after")
    def _can_be_written(self) -> "Edit":
        json.dumps(self.value, allow_nan=False)
        if len(self.path) + _depth(self.value) > MAX_DEPTH or len(self.to) > MAX_DEPTH:
            raise ValueError(f"a model can be nested at most {MAX_DEPTH} deep; move inner parts to subtrees")
        return self


def _depth(value: object) -> int:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else None
    return 0 if inner is None else 1 + max(map(_depth, inner), default=0)


class Draft:
    """The `content` of a model's `file`, saved or not. Hold `lock` to call any method from several threads.

    `revision` counts the changes. A bundled tree is never written: its first save makes the file `copy` instead.
    """

    def __init__(self, file: Path, copy: Path | None = None) -> None:
        self.file, self.copy, self.lock = file, copy, threading.Lock()
        self.content = self._saved = model_bytes(file)
        self.revision = 0
        self.undone: list[bytes] = []
        self.done: list[bytes] = []
        self._on_disk: bytes | None = self.content

    @classmethod
    def of(cls, name: str | os.PathLike[str]) -> "Draft":
        """Open a file or a bundled tree, or else make the file."""
        if str(name) in bundled() and not os.path.isfile(name):  # noqa: PTH113 (Path.is_file may raise)
            copies = (Path(f"{name}{f'-{number}' if number > 1 else ''}.json").absolute() for number in count(1))
            return cls(bundled()[str(name)], next(each for each in copies if not os.path.lexists(each)))
        if not os.path.lexists(name) and Path(name).suffix:
            extension(Path(name), [".json"])
            write_files({Path(name): layout(NEW_MODEL).encode()})
        return cls(locate(name).absolute())

    @property
    def is_saved(self) -> bool:
        return self.content == self._on_disk

    @property
    def has_conflict(self) -> bool:
        """Whether the file and the draft have both changed, as of the last call of `follow`."""
        return self._on_disk not in (None, self._saved)

    def follow(self) -> None:
        """Look at the file, and take its content unless that would lose edits."""
        if not os.path.lexists(self.file):
            self._on_disk = None
            return
        self._on_disk = model_bytes(self.file)
        if self.has_conflict and self.content in (self._saved, self._on_disk):
            self.take_file()

    def take_file(self) -> None:
        """Continue from the file as it now is. Undo brings the draft back."""
        self._on_disk = self._saved = model_bytes(self.file)
        self._change_to(self._saved)

    def edit(self, edits: Iterable[Edit | Mapping[str, Any]]) -> str:
        """Make all of the edits as one step, or none. Return any notices on them."""
        text, notices = ModelText(self.content, self.file), []
        for edit in map(Edit.model_validate, edits):
            match edit.action:
                case "set":
                    text.set(edit.path, edit.value)
                case "insert":
                    text.insert(edit.path, edit.value, edit.before)
                case "remove":
                    text.remove(edit.path)
                case "move":
                    text.move(edit.path, edit.to, edit.before)
                case "wrap":
                    text.wrap(edit.path, edit.name)
                case "rename":
                    notices.append(rename(text, edit.path, edit.name, included_data(text.data, self.file)))
        if len(text.content) > MAX_MODEL_BYTES:
            raise InputError(f"a model file can have at most {MAX_MODEL_BYTES:,} bytes; put long tables in CSV files")
        _ = text.data  # This raises if the text is now past a limit, and so could not be opened again.
        self._change_to(text.content)
        return " ".join(filter(None, notices))

    def undo(self) -> None:
        self._step(self.done, self.undone)

    def redo(self) -> None:
        self._step(self.undone, self.done)

    def save(self) -> None:
        if self.copy:
            with written_together():
                starter.new(self.copy, self.file.stem)
                write_files({self.copy: self.content})
            self.file, self.copy = self.copy, None
            self.revision += 1
        else:
            self.follow()
            if self.has_conflict:
                raise InputError(f'"{self.file.name}" has been changed by another program, so it was not saved')
            if not self.is_saved:
                write_files({self.file: self.content})
        self._on_disk = self._saved = self.content

    def _step(self, source: list[bytes], target: list[bytes]) -> None:
        if source:
            target.append(self.content)
            self.content = source.pop()
            self.revision += 1

    def _change_to(self, content: bytes) -> None:
        self.revision += 1
        if content != self.content:
            self.done.append(self.content)
            self.content, self.undone = content, []
        while sum(map(len, self.done)) > MAX_HISTORY_BYTES:
            self.done.pop(0)
