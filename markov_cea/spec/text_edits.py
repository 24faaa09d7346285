"""Edits of a model's file by path. Each changes only the text that it must, and every other byte stays."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from markov_cea.errors import InputError, Place
from markov_cea.fileio.encoding import as_text, encoding_of
from markov_cea.fileio.json_spans import Span, Spans
from markov_cea.fileio.jsonc import KeyPath, parse_json
from markov_cea.spec.layout import WIDTH, key_position
from markov_cea.spec.source import path_text
from markov_cea.spec.text_style import Style

# Each entry that comes or goes takes a pass over the text. With more, a part without comments is written afresh.
MOST_ENTRIES_CHANGED = 30
# The text from a start to an end, and what replaces it.
_Splice = tuple[int, int, str]


class ModelText:
    """The content of a model's file, which need not be a valid model. Raises an error if it is not JSON."""

    def __init__(self, content: bytes, file: Path) -> None:
        self._file = file
        parse_json(as_text(content, file), str(file))
        self._encoding = encoding_of(content)
        self._spans = Spans(content.decode(self._encoding))
        self._style = Style(self._spans, is_unicode=self._encoding.startswith("utf"))
        if self.content != content:
            raise InputError("in this encoding, an edit would change other text; save it as UTF-8", Place(str(file)))

    @property
    def content(self) -> bytes:
        # Half of a Unicode pair becomes an escape, which the parser then refuses.
        return self._spans.text.encode(self._encoding, "backslashreplace")

    @property
    def data(self) -> Any:
        return parse_json(as_text(self.content, self._file), str(self._file)).data

    def source(self, path: KeyPath) -> str:
        """Return the value at the path, as it is written."""
        span = self._at(path)
        return self._spans.text[span.value : span.end]

    def set(self, path: KeyPath, value: object) -> None:
        """Give the path this value, and make any objects on the way. Of an object or a list, what is equal stays."""
        if (span := self._spans.root.find(path)) is None:
            if self._spans.root.find(path[:-1]) or isinstance(path[-1], int):
                return self.insert(path, value)
            return self.set(path[:-1], {path[-1]: value})
        differences = list(self._differences(span, path, value))
        is_sweeping = sum(action != "replace" for action, _, _ in differences) > MOST_ENTRIES_CHANGED
        if is_sweeping and not self._spans.has_comments(span):
            return self.replace({path: value})
        self.replace({at: new for action, at, new in differences if action == "replace"})
        for action, at, new in differences:
            if action == "remove":
                self.remove(at)
            elif action == "insert":
                self.insert(at, new)
        return None

    def replace(self, values: Mapping[KeyPath, object], keys: Mapping[KeyPath, str] | None = None) -> None:
        """Replace these values, of which none may lie within another, and rename these keys."""
        splices = [(span.start, span.key_end, self._style.written(new)) for span, new in self._pairs(keys or {})]
        for span, new in self._pairs(values):
            old = parse_json(self._spans.plain[span.value : span.end], str(self._file)).data
            if old != new or isinstance(old, bool) != isinstance(new, bool):
                splices.append((span.value, span.end, self._written(new, span.key, span.start)))
        self._splice(splices)

    def insert(self, path: KeyPath, value: object, before: str | None = None) -> None:
        """Add an item at its position in a list, or a key to an object: `before` another, or in its usual place."""
        spans, holder, key = self._spans, self._at(path[:-1]), path[-1]
        keys = [entry.key for entry in holder.entries]
        if isinstance(key, int) and spans.is_list(holder) and 0 <= key <= len(keys):
            index = key
        elif isinstance(key, str) and spans.is_object(holder) and key not in keys:
            index = keys.index(before) if before in keys else key_position(path, keys)
        else:
            raise InputError(f"nothing can be added at {path_text(path)}")
        if not keys and not spans.comments(holder, 0):
            whole = [value] if isinstance(key, int) else {key: value}
            return self._splice([(holder.value, holder.end, self._written(whole, holder.key, holder.start))])
        neighbour = holder.entries[min(index, len(keys) - 1)] if keys else holder
        head = self._style.written(key) + self._style.colon if isinstance(key, str) else ""
        margin, gap = self._gap(holder, neighbour, len(head + self._style.written(value, key).partition("\n")[0]))
        text = head + self._style.written(value, key, margin)
        if not keys:
            return self._splice([(holder.value + 1, holder.value + 1, text)])
        if index < len(keys):
            start = self._comments_above(holder, index)
            return self._splice([(start, start, f"{text},{gap}")])
        # A comment at the end of the last entry's line stays there.
        end = self._comments_beside(holder, index - 1) if gap.strip(" ") else neighbour.after
        if neighbour.comma is not None:
            return self._splice([(end, end, f"{gap}{text},")])
        return self._splice([(neighbour.end, end, f",{spans.text[neighbour.end : end]}{gap}{text}")])

    def remove(self, path: KeyPath) -> None:
        """Remove an entry. Comments that lie outside it stay."""
        spans, (holder, index) = self._spans, self._place(path)
        entry, is_last, plain = holder.entries[index], index == len(holder.entries) - 1, spans.plain
        above = spans.comments(holder, index)
        if len(holder.entries) == 1 and not above and not spans.comments(holder, 1):
            return self._splice([(holder.value + 1, holder.end - 1, "")])
        end, splices = entry.after, []
        if entry.comma is not None and plain[entry.end : entry.comma].strip():
            end, splices = entry.end, [(entry.comma, entry.comma + 1, "")]
        elif entry.comma is None and index:
            comma = holder.entries[index - 1].after
            splices = [(comma - 1, comma, "")]
        # Of the spaces on its two sides, one is kept.
        first, last = len(plain[: entry.start].rstrip()), len(plain) - len(plain[end:].lstrip())
        before, after = plain.count("\n", first, entry.start), plain.count("\n", end, last)
        closes = is_last and last == holder.end - 1
        follows_comment = bool(above) and above[-1][1] >= first
        keeps_after = after > 0 if follows_comment else closes or (after >= max(before, 1) and bool(index or before))
        if follows_comment:
            first = above[-1][1]
        return self._splice([*splices, (first, end, "") if keeps_after else (entry.start, last, "")])

    def move(self, path: KeyPath, to: KeyPath, before: str | None = None) -> None:
        """Move a value as it is written, with the comments above and beside it. `to` is its path once it has left."""
        spans, (holder, index) = self._spans, self._place(path)
        entry, margin = holder.entries[index], spans.margin(holder.entries[index].start)
        first, last = self._comments_above(holder, index), self._comments_beside(holder, index)
        # A comment between a key and its value goes ahead of the entry.
        inner = spans.comments_between(entry.key_end, entry.value)
        aside = "".join(spans.text[start:end] + self._style.newline + margin for start, end in inner)
        parts = spans.text[first : entry.start] + aside, self.source(path), spans.text[entry.after : last]
        self._splice([(first, entry.start, ""), (entry.after, last, "")])
        self.remove(path)
        if isinstance(to[-1], str) and not self._spans.root.find(to[:-1]):
            self.set(to[:-1], {})
        self.insert(to, None, before)
        spans, entry = self._spans, self._at(to)
        new_margin = spans.margin(entry.start)
        above, value, beside = (re.sub(f"(?<=[\r\n]){margin}(?![\r\n])", new_margin, f"{each}.")[:-1] for each in parts)
        if beside and not spans.ends_line(entry.after):
            beside += self._style.newline + new_margin
        comma = spans.text[entry.end : entry.after]
        head = spans.text[entry.start : entry.value]
        self._splice([(entry.start, entry.after, above + head + value + comma + beside)])

    def wrap(self, path: KeyPath, key: str) -> None:
        """Put a value into an object under this key, as when a parameter that is just a number gets a label."""
        written = self.source(path)
        self.replace({path: {key: None}})
        span = self._at((*path, key))
        self._splice([(span.value, span.end, written)])

    def _differences(self, span: Span, path: KeyPath, value: Any) -> Iterator[tuple[str, KeyPath, object]]:
        """Yield what to replace, remove and insert, so that the span has this value."""
        if not (span.entries and isinstance(value, dict if self._spans.is_object(span) else list)):
            yield "replace", path, value
            return
        old, new = (
            {each.key: each for each in span.entries},
            dict(value if self._spans.is_object(span) else enumerate(value)),
        )
        yield from (("remove", (*path, key), None) for key in reversed(old) if key not in new)
        for key, each in new.items():
            yield from (
                self._differences(old[key], (*path, key), each) if key in old else [("insert", (*path, key), each)]
            )

    def _gap(self, holder: Span, neighbour: Span, width: int) -> tuple[str, str]:
        """Return the margin of a new entry's line, and the space between it and its neighbour."""
        spans, style = self._spans, self._style
        margin = spans.margin(neighbour.start)
        if spans.starts_line(neighbour.start):
            return margin, style.newline + margin
        if style.is_one_line or neighbour.end - spans.line_start(neighbour.end) + width + 4 <= WIDTH:
            return margin, style.comma[1:]
        margin = spans.margin(holder.value) + style.indent
        return margin, style.newline + margin

    def _comments_above(self, holder: Span, index: int) -> int:
        """Find where an entry starts, counting the lines of comments that are right above it."""
        spans, start = self._spans, holder.entries[index].start
        for first, last in reversed(spans.comments(holder, index)):
            between = spans.text[last:start]
            if between.strip() or between.count(self._style.newline) != 1 or not spans.starts_line(first):
                break
            start = first
        return start

    def _comments_beside(self, holder: Span, index: int) -> int:
        """Find where an entry ends, counting its comma and a comment that takes the rest of the line."""
        spans, end = self._spans, holder.entries[index].after
        for first, last in spans.comments(holder, index + 1):
            if end <= first < spans.line_end(end) and spans.ends_line(last):
                return last
        return end

    def _written(self, value: object, key: str | int, position: int) -> str:
        return self._style.written(value, key, self._spans.margin(position))

    def _pairs(self, by_path: Mapping[KeyPath, Any]) -> list[tuple[Span, Any]]:
        return [(self._at(path), each) for path, each in by_path.items()]

    def _at(self, path: KeyPath) -> Span:
        if (span := self._spans.root.find(path)) is None:
            raise InputError(f"the model has nothing at {path_text(path)}")
        return span

    def _place(self, path: KeyPath) -> tuple[Span, int]:
        if not path:
            raise InputError("the whole model cannot be moved or removed")
        holder = self._at(path[:-1])
        return holder, holder.entries.index(self._at(path))

    def _splice(self, splices: Iterable[_Splice]) -> None:
        text, pieces, done = self._spans.text, [], 0
        for start, end, new in sorted(splices):
            pieces += [text[done:start], new]
            done = end
        if (changed := "".join(pieces) + text[done:]) != text:
            self._spans = Spans(changed)
