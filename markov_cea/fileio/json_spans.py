"""Where each value stands in a JSON text, exactly as it was saved, with whatever line ends and comments it has."""

import json
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

from markov_cea.fileio.jsonc import TOKEN, KeyPath

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_MARGIN = re.compile(r"[^\S\n]*")
# One character for one, so that all positions stay the same.
_PLAIN = str.maketrans({"\r": "\n", "\ufeff": " ", "\x1a": " "})


@dataclass(eq=False)
class Span:
    """An entry of an object or a list. Its key is from `start` to `key_end`, and its value from `value` to `end`."""

    key: str | int
    start: int
    key_end: int
    value: int
    end: int = 0
    comma: int | None = None
    entries: list["Span"] = field(default_factory=list)

    @property
    def after(self) -> int:
        """The position after the value and its comma."""
        return self.end if self.comma is None else self.comma + 1

    def find(self, path: KeyPath) -> "Span | None":
        """Find what is at this path below. Of a key that is given twice, the last counts."""
        if not path:
            return self
        key = path[0]
        candidates = self.entries[key : key + 1] if isinstance(key, int) else reversed(self.entries)
        inner = next((each for each in candidates if each.key == key), None)
        return inner and inner.find(path[1:])

    def walk(self) -> Iterator["Span"]:
        yield self
        for entry in self.entries:
            yield from entry.walk()


class Spans:
    """A `text` that is known to parse, and its `root`. In `plain`, all line ends are newlines."""

    def __init__(self, text: str) -> None:
        self.text, self.plain = text, text.translate(_PLAIN)
        outside = Span(0, 0, 0, 0)
        opened, key = [outside], None
        for match in TOKEN.finditer(self.plain):
            start, end = match.span(match.lastgroup or "end")
            token, holder = text[start:end], opened[-1]
            if token == ",":
                holder.entries[-1].comma = start
            elif token in ("}", "]"):
                opened.pop().end = end
            elif token in ("", ":"):
                continue
            elif key is None and holder is not outside and self.is_object(holder):
                key = unicodedata.normalize("NFC", json.loads(token, strict=False)), start, end
            else:
                name, first, key_end = key or (len(holder.entries), start, start)
                holder.entries.append(Span(name, first, key_end, start, end))
                opened += holder.entries[-1:] if token in ("{", "[") else []
                key = None
        self.root = outside.entries[0]

    def is_object(self, span: Span) -> bool:
        return self.text[span.value] == "{"

    def is_list(self, span: Span) -> bool:
        return self.text[span.value] == "["

    def line_start(self, position: int) -> int:
        return self.plain.rfind("\n", 0, position) + 1

    def line_end(self, position: int) -> int:
        return end if (end := self.plain.find("\n", position)) >= 0 else len(self.plain)

    def margin(self, position: int) -> str:
        """Return the indentation of the line that has this position."""
        match = _MARGIN.match(self.text, self.line_start(position), position)
        return match[0] if match else ""

    def starts_line(self, position: int) -> bool:
        return not self.plain[self.line_start(position) : position].strip()

    def ends_line(self, position: int) -> bool:
        return not self.plain[position : self.line_end(position)].strip()

    def comments(self, holder: Span, index: int) -> list[tuple[int, int]]:
        """List the comments between the entry at `index`, or the closing bracket, and what comes before it."""
        start = holder.entries[index - 1].end if index else holder.value + 1
        stop = holder.entries[index].start if index < len(holder.entries) else holder.end - 1
        return self.comments_between(start, stop)

    def has_comments(self, span: Span) -> bool:
        holders = (each for each in span.walk() if self.is_object(each) or self.is_list(each))
        return any(self.comments(each, index) for each in holders for index in range(len(each.entries) + 1))

    def comments_between(self, start: int, stop: int) -> list[tuple[int, int]]:
        return [match.span() for match in _COMMENT.finditer(self.plain, start, stop)]
