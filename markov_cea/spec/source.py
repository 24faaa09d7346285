"""Where each part of a model stands in its file, so that a finding can name the place."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from markov_cea.errors import Finding, Place
from markov_cea.fileio.jsonc import KeyPath

# Findings whose line has not been looked up yet: a path in the model, and a message.
PathFindings = Iterator[tuple[KeyPath, str]]
# The first step in the path of an override, which was given with the run and so stands in no file.
OVERRIDES = "`set`"
# The same for a parameter that is a discount rate, and follows the run's `discount`.
DISCOUNT = "`discount`"


@dataclass(frozen=True)
class Source:
    """The file of a model, and the line of each path in it. A model that was given as a dict has neither.

    `taken` has the source of each included part, and `moved` its path there, where that differs. `cells` has the place
    of each part that came from a spreadsheet.
    """

    file: Path | None = None
    lines: Mapping[KeyPath, int] = field(default_factory=dict)
    taken: Mapping[KeyPath, "Source"] = field(default_factory=dict)
    moved: Mapping[KeyPath, KeyPath] = field(default_factory=dict)
    included: tuple[Path, ...] = ()
    cells: Mapping[KeyPath, Place] = field(default_factory=dict)

    def of(self, path: KeyPath) -> "Source":
        """Return the source in which the path is written."""
        other, path_there = self._taken_from(path)
        return other.of(path_there) if other else self

    def _taken_from(self, path: KeyPath) -> tuple["Source | None", KeyPath]:
        return self.taken.get(path[:2]) or self.taken.get(path[:1]), (*self.moved.get(path[:2], path[:2]), *path[2:])

    @property
    def folder(self) -> Path:
        return self.file.parent if self.file else Path()

    def line(self, path: KeyPath) -> int | None:
        """Return the line of the path, or of the nearest part of it that is written out."""
        return next((self.lines[path[:end]] for end in range(len(path), -1, -1) if path[:end] in self.lines), None)

    def place(self, path: KeyPath) -> Place:
        if path[:1] == (OVERRIDES,):
            return Place(path=" ".join(map(str, path)))
        for key in (path[:5], path[:4], (*path, "value")[:3]):
            if key in self.cells:
                return self.cells[key]
        other, path_there = self._taken_from(path)
        if other:
            return other.place(path_there)
        return Place(str(self.file) if self.file else None, self.line(path), path_text(path) or None)

    def finding(self, path: KeyPath, message: str, level: Literal["error", "warning"] = "error") -> Finding:
        return Finding(message, self.place(path), level)


def path_text(path: KeyPath) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path).removeprefix(".")


def in_file_order(findings: Iterable[Finding]) -> list[Finding]:
    """Sort the findings by line, and drop repeats."""
    return sorted(dict.fromkeys(findings), key=lambda finding: finding.place.line or 0)
