"""How a model's file is formatted, so that new text can follow suit."""

import json
import re

from markov_cea.fileio.json_spans import Spans
from markov_cea.spec.layout import value_layout

_PIECE = re.compile(r'"(?:[^"\\]|\\.)*"|[:,] |\n *')
_ESCAPED = re.compile(r"\\u(?!00[0-7])[0-9a-fA-F]{4}")


class Style:
    """The line ends, indentation and spacing of a text. With `is_unicode` false, what is not ASCII is escaped."""

    def __init__(self, spans: Spans, *, is_unicode: bool) -> None:
        text, root = spans.text, spans.root
        self.newline = match[0] if (match := re.search(r"\r*\n|\r", text)) else "\n"
        self.is_one_line = "\n" not in spans.plain[root.value : root.end] and bool(root.entries)
        first = root.entries[0] if root.entries else None
        self.indent = spans.margin(first.start) if first and spans.starts_line(first.start) else "  "
        colon = text[first.key_end : first.value] if first else ""
        self.colon = colon if re.fullmatch(" ?: ?", colon) else ": "
        self.comma = ", " if self.colon.endswith(" ") else ","
        objects = [each for each in root.walk() if each.entries and spans.is_object(each)]
        self._is_expanded = sum(spans.starts_line(each.entries[0].start) for each in objects) > 0.8 * len(objects)
        self._escapes = not is_unicode or (text.isascii() and bool(_ESCAPED.search(text)))

    def written(self, value: object, key: str | int = "", margin: str = "") -> str:
        """Write the value of a key, which stands on a line with this margin."""

        def restyled(match: re.Match[str]) -> str:
            if match[0][0] == '"':
                return json.dumps(json.loads(match[0]), ensure_ascii=self._escapes)
            if match[0][0] == "\n":
                return self.newline + margin + self.indent * (len(match[0]) // 2)
            return self.colon if match[0] == ": " else self.comma

        if self.is_one_line or self._is_expanded:
            return _PIECE.sub(restyled, json.dumps(value, indent=2 if self._is_expanded else None))
        return _PIECE.sub(restyled, value_layout(str(key), value))
