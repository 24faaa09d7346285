"""The answers to the editor's requests: changes to the draft, and what the compiled draft says of each part."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from markov_cea.analyses.common.context import Options, make_context
from markov_cea.errors import InputError, MarkovCeaError
from markov_cea.fileio.encoding import as_text
from markov_cea.fileio.jsonc import Document, KeyPath, parse_json
from markov_cea.spec.expression_rules import BUILT_IN_CALLS
from markov_cea.spec.loading import Loaded, read_model
from markov_cea.spec.schema import CLOCKS, CYCLE_COUNT
from markov_cea.spec.source import Source
from markov_cea.starter import schema
from markov_cea.web.editor.draft import NEW_MODEL, Draft, Edit
from markov_cea.web.editor.findings import pin_findings, run_check
from markov_cea.web.editor.included import included_data, taken_parts
from markov_cea.web.editor.pasting import read_cells
from markov_cea.web.editor.values import Route, Values, distribution_shapes
from markov_cea.web.handlers import Explorer
from markov_cea.web.request import MAX_CYCLES, Question, check_work
from markov_cea.web.serialize import Data, error_data, reply
from markov_cea.web.tabs import pack
from markov_cea.web.watching import Watched

_Cycle = Annotated[int, Field(ge=0, le=MAX_CYCLES)]


class EditorRequest(BaseModel):
    """`revision` is that of the draft which the page has. The `view` gives the options under which values are shown."""

    model_config = ConfigDict(extra="forbid")

    revision: int | None = None
    edits: list[Edit] = []
    text: str = ""
    view: Question = Question()
    root: KeyPath = ("tree",)
    routes: list[Annotated[Route, Field(max_length=400)]] = []
    selected: Annotated[Route, Field(max_length=400)] = ()
    paths: list[Annotated[KeyPath, Field(min_length=1)]] = []
    subgroup: int = 0
    cycle: _Cycle = 0
    state_cycle: _Cycle = 0


class WatchedDraft(Watched):
    """Follows a draft in place of its file. Until that has worked once, `context` is the `blank` model."""

    def __init__(self, draft: Draft, fixed: Options) -> None:
        self.blank = make_context(read_model(NEW_MODEL), {})
        super().__init__(self.blank, fixed)
        self.draft, self.file, self.source = draft, draft.file, Source()
        self.revision, self.content = -1, b""

    def is_outdated(self) -> bool:
        return self.revision != self.draft.revision or super().is_outdated()

    def _read(self, file: Path) -> Loaded:
        with self.draft.lock:
            self.file, self.content, self.revision = self.draft.file, self.draft.content, self.draft.revision
        loaded = read_model(self.file, self.content)
        self.source = loaded.source
        return loaded


class Editor:
    """The server's side of the editor. Any thread may call `change`; `answer` needs the explorer to be free."""

    def __init__(self, explorer: Explorer, watched: WatchedDraft) -> None:
        self.token = secrets.token_urlsafe(24)
        self._explorer, self._watched, self._draft = explorer, watched, watched.draft
        draft = self._draft
        self.changes: dict[str, Callable[[EditorRequest], str | None]] = {
            "draft": lambda _: draft.follow(),
            "edit": self._edit,
            "undo": lambda _: draft.undo(),
            "redo": lambda _: draft.redo(),
            "save": lambda _: draft.save(),
            "take-file": lambda _: draft.take_file(),
        }
        self.topics: dict[str, Callable[[EditorRequest], Data]] = {
            "format": _format,
            "cells": lambda request: read_cells(request.text),
            "text": lambda _: {"text": as_text(draft.content, draft.file)},
            "errors": self._errors,
            "check": self._check,
            "values": self._values,
            "shapes": lambda request: distribution_shapes(explorer.context(request.view)),
        }

    def change(self, topic: str, request: EditorRequest) -> Data:
        """Make a change, and describe the draft. Its data is left out if the page has it."""
        draft, answer = self._draft, Data()
        with draft.lock:
            try:
                answer["notice"] = self.changes[topic](request)
            except MarkovCeaError as error:
                answer = error_data(error)
            if topic != "draft" or request.revision != draft.revision:
                answer["data"] = _parsed(draft.content, draft.file).data
            return answer | {
                "revision": draft.revision,
                "file": draft.file.name,
                "copy": draft.copy and str(draft.copy),
                "is_saved": draft.is_saved,
                "has_conflict": draft.has_conflict,
                "can_undo": bool(draft.done),
                "can_redo": bool(draft.undone),
            }

    def answer(self, topic: str, request: EditorRequest) -> Data:
        """Answer for the draft as it now is. If the answer has a "job", a worker must run that for the rest."""

        def up_to_date() -> Data:
            self._watched.refresh()
            is_known = not self._watched.findings or topic not in ("check", "values", "shapes")
            return self.topics[topic](request) if is_known else {}

        return reply(up_to_date) | {"revision": self._watched.revision}

    def _edit(self, request: EditorRequest) -> str:
        if request.revision != self._draft.revision:
            raise InputError("the model has changed meanwhile, so that edit was not made")
        return self._draft.edit(request.edits)

    def _errors(self, _: EditorRequest) -> Data:
        watched, file = self._watched, self._draft.file
        document = _parsed(watched.content, file)
        return {
            "findings": pin_findings(watched.findings, watched.file, document.lines),
            "included": taken_parts(watched.source, included_data(document.data, file)),
            "version": watched.version,
            "has_results": watched.context is not watched.blank,
        }

    def _check(self, _: EditorRequest) -> Data:
        context = self._watched.context
        check_work(context, 1)
        return {"job": partial(run_check, pack(context))}

    def _values(self, request: EditorRequest) -> Data:
        context = self._explorer.context(request.view)
        check_work(context, 1)
        values = Values(context, request.root, request.subgroup, request.cycle, request.state_cycle)
        return {
            "nodes": list(map(values.of_node, request.routes)),
            "expressions": values.of_expressions(request.selected, request.paths),
            "matrix": values.matrix(request.selected),
        }


def _format(_: EditorRequest) -> Data:
    return {"schema": schema(), "functions": BUILT_IN_CALLS, "clocks": [*CLOCKS, CYCLE_COUNT]}


def _parsed(content: bytes, file: Path) -> Document:
    """Parse a draft. If it is no JSON, it has no data, and the findings say why."""
    with suppress(MarkovCeaError):
        return parse_json(as_text(content, file), str(file))
    return Document(None, {}, [])
