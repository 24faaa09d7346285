"""Parsing JSON as people type it: comments and trailing commas are allowed, and each key's line is recorded."""

import json
import math
import re
import unicodedata
from dataclasses import dataclass

from markov_cea.errors import Finding, ModelError, Place

KeyPath = tuple[str | int, ...]

MAX_DEPTH = 200
MAX_VALUES = 1_000_000

TOKEN = re.compile(
    r"""(?:\s+|//[^\n]*|/\*(?s:.*?)\*/)*+
    (?: (?P<mark>[\[\]{}:,])
      | (?P<string>"(?:[^"\\\n]+|\\.)*+")
      | (?P<number>-?(?:0|[1-9][0-9]*+)(?:\.[0-9]++)?(?:[eE][-+]?[0-9]++)?)(?=[\s,;\]}"]|/[/*]|\Z)
      | (?P<constant>true|false|null)\b
      | (?P<other>.)
      | (?P<end>\Z) )""",
    re.VERBOSE,
)
# Unquoted text up to the next comma, bracket or comment; commas in a function's arguments belong to it.
_BARE = re.compile(r'(?:\([^()\n]*\)|(?!//|/\*)[^,:{}\[\]"\n])*')
_COMMA_NUMBER = re.compile(r"(?<![0-9.])-?[0-9]+(?:[.,][0-9]+)*,[0-9]+(?:\.[0-9]+)?")
_CONSTANTS = {"true": True, "false": False, "null": None}
_CURLY_QUOTES = "“”„‟‘’‚«»"


@dataclass(frozen=True)
class Document:
    """Parsed JSON, the line of every key and list item, and the errors that did not stop the parsing."""

    data: object
    lines: dict[KeyPath, int]
    findings: list[Finding]


def parse_json(text: str, file: str) -> Document:
    """Parse `text`. A syntax error raises ModelError, placed in `file`."""
    parser = _Parser(text, file)
    if parser.kind == "end":
        raise ModelError('the file is empty; a model starts with {"format": 1, ...}', Place(file, 1))
    parser.lines[()] = parser.line
    data = parser.value(())
    if parser.kind != "end":
        raise parser.error(
            f"{parser.excerpt()} comes after the end of the model; remove it, or a bracket that closes too early"
        )
    return Document(data, parser.lines, parser.findings)


class _Parser:
    def __init__(self, text: str, file: str) -> None:
        self.text, self.file = text, file
        self.lines: dict[KeyPath, int] = {}
        self.findings: list[Finding] = []
        self.opened: list[tuple[str, int]] = []
        self.size = 0
        self.tokens = TOKEN.finditer(text)
        self.kind = self.token = self.previous = ""
        self.start = self.previous_start = 0
        self.line = self.previous_line = 1
        self.advance()

    def advance(self) -> None:
        match = next(self.tokens)
        self.previous, self.previous_start, self.previous_line = self.token, self.start, self.line
        self.kind = kind = match.lastgroup or "end"
        self.token, self.start = match[kind], match.start(kind)
        self.line += self.text.count("\n", self.previous_start, self.start)

    def value(self, path: KeyPath) -> object:
        self.size += 1 + len(path) // 20  # A deep value's path takes the memory of several shallow ones.
        if self.size > MAX_VALUES:
            raise self.error(f"the file is too large: the limit is {MAX_VALUES:,} values; put long tables in CSV files")
        if self.token == "{":
            return self.members(path)
        if self.token == "[":
            return self.items(path)
        value: object
        if self.kind == "string":
            value = self.string()
        elif self.kind == "number":
            value = self.number()
        elif self.kind == "constant":
            value = _CONSTANTS[self.token]
        else:
            raise self.unexpected("a value")
        self.advance()
        return value

    def members(self, path: KeyPath) -> dict[str, object]:
        members: dict[str, object] = {}
        self.open()
        while self.token != "}":
            if self.kind != "string":
                raise self.unexpected("a key")
            key = self.string()
            inner = (*path, key)
            if key in members:
                message = f'"{key}" is given twice, on lines {self.lines[inner]} and {self.line}; keep one'
                self.findings.append(Finding(message, Place(self.file, self.line)))
            self.lines[inner] = self.line
            self.advance()
            if self.token != ":":
                raise self.unexpected("a colon")
            self.advance()
            members[key] = self.value(inner)
            self.separator("}")
        self.close()
        return members

    def items(self, path: KeyPath) -> list[object]:
        items: list[object] = []
        self.open()
        while self.token != "]":
            inner = (*path, len(items))
            self.lines[inner] = self.line
            items.append(self.value(inner))
            self.separator("]")
        self.close()
        return items

    def open(self) -> None:
        if len(self.opened) == MAX_DEPTH:
            raise self.error(f"brackets are nested more than {MAX_DEPTH} deep; move inner parts to subtrees")
        self.opened.append((self.token, self.line))
        self.advance()

    def close(self) -> None:
        self.opened.pop()
        self.advance()

    def separator(self, closer: str) -> None:
        if self.token == ",":
            self.advance()
        elif self.token != closer:
            raise self.unexpected("a comma")

    def string(self) -> str:
        if "\\" not in self.token:
            return self.token[1:-1]
        try:
            text: str = json.loads(self.token, strict=False)
            text.encode()
        except json.JSONDecodeError:
            raise self.error(f"{self.excerpt()} has a stray backslash; type / in a path, and \\\\ elsewhere") from None
        except UnicodeEncodeError:
            raise self.error(f"{self.excerpt()} has half of a \\u pair; type the character itself") from None
        return unicodedata.normalize("NFC", text)

    def number(self) -> float:
        number = float(self.token)
        if not math.isfinite(number):
            raise self.error(f"{_short(self.token)} is too large; type a number below 1e308")
        if not self.token.lstrip("-").isdigit():
            return number
        if abs(number) >= 1e20:
            raise self.error(f"{_short(self.token)} has too many digits for a whole number; type {number!r}")
        return int(self.token)

    def excerpt(self) -> str:
        return _short(self.text[self.start : self.start + 100].partition("\n")[0].strip())

    def error(self, message: str, line: int | None = None) -> ModelError:
        return ModelError(message, Place(self.file, line or self.line))

    def unexpected(self, wanted: str) -> ModelError:
        """Return an error that guesses what the author meant, where `wanted` should come next and does not."""
        if self.kind == "end":
            return self.unclosed_bracket()
        advice = (
            self.quote_advice()
            or self.comma_advice(wanted)
            or self.comment_advice(wanted)
            or self.bracket_advice(wanted)
        )
        if advice:
            return self.error(advice)
        if wanted == "a comma" and self.token != ":":
            return self.missing_comma()
        if wanted == "a colon":
            return self.error(f"expected a colon after {_short(self.previous)}, found {self.excerpt()}")
        if self.kind != "mark" and (bare := self.bare(self.start)):
            if wanted == "a key":
                return self.error(f'the key {bare} needs double quotes; type "{bare}"')
            return self.error(_value_advice(bare))
        return self.error(f"expected {wanted}, found {self.excerpt()}")

    def unclosed_bracket(self) -> ModelError:
        """Return the error for a text that ends while a bracket is open."""
        if outdent := _find_outdent(self.text):
            bracket, line, later = outdent
            return self.error(
                f"a bracket is never closed; by the indentation, the {bracket} on line {line} or one inside it "
                f"should end before line {later}",
                line,
            )
        bracket, line = self.opened[-1]
        return self.error(f"the {bracket} opened on line {line} is never closed; add {_closer(bracket)}", line)

    def missing_comma(self) -> ModelError:
        """Return the error for a value that is followed by neither a comma nor its closing bracket."""
        if self.kind == "other" and self.line == self.previous_line:
            if self.token == ";":
                return self.error("found ; between entries; type a comma")
            if not self.previous.endswith(('"', "}", "]")):
                return self.error(_value_advice(self.bare(self.previous_start)))
            return self.error(f'{self.excerpt()} is outside the quotes; move it in, and type \\" for a quote mark')
        return self.error(f"a comma is missing before {self.excerpt()}", self.previous_line)

    def bare(self, start: int) -> str:
        """Return the unquoted text that begins at `start`."""
        match = _BARE.match(self.text, start, start + 200)
        return match[0].strip() if match else ""

    def quote_advice(self) -> str | None:
        straight = 'type straight double quotes (")'
        if self.token in _CURLY_QUOTES or (self.token == '"' and set(self.excerpt()) & set(_CURLY_QUOTES)):
            return f"{self.excerpt()} has curly quotes; {straight}"
        if self.kind != "string" and re.search(r"[”“]\s*[:,]", self.previous):
            return f"{_short(self.previous)} has curly quotes; {straight}"
        if self.token == "'":
            return f"{self.excerpt()} has single quotes; {straight}"
        if self.token == '"':
            return f'the quotes in {self.excerpt()} are not closed on this line; add ", and type \\n for a line break'
        return None

    def comment_advice(self, wanted: str) -> str | None:
        if self.text.startswith("/*", self.start):
            return "this comment is never closed; end it with */"
        if self.token == "#" and (wanted != "a value" or self.excerpt()[1:].strip()[:1] not in ",}]"):
            return f"{self.excerpt()} is not a comment here; start it with //"
        return None

    def bracket_advice(self, wanted: str) -> str | None:
        """Explain a token that would fit only if the innermost open bracket had been closed."""
        if not self.opened or wanted == "a colon" or self.previous == ":":
            return None
        bracket, line = self.opened[-1]
        misplaced = ("]", "{", "[") if wanted == "a key" else ("}", "]") if bracket == "{" else ("}", ":")
        if self.token not in misplaced:
            return None
        return (
            f"found {self.token} while the {bracket} from line {line} is open; "
            f"close that with {_closer(bracket)}, or check the keys in it"
        )

    def comma_advice(self, wanted: str) -> str | None:
        """Explain `0,5` and `1,000`, where the digits after the comma cannot be an entry of their own."""
        if self.previous != "," or not (wanted == "a key" or re.match("0[0-9]", self.excerpt())):
            return None
        for match in _COMMA_NUMBER.finditer(self.text, max(0, self.start - 40), self.start + 40):
            if match.start() < self.start < match.end():
                written = match[0]
                if re.fullmatch(r"-?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?", written):
                    return f"{written} has a comma; type {written.replace(',', '')}, or use a point for decimals"
                return f"{written} has a decimal comma; type {written.replace('.', '').replace(',', '.')}"
        return None


def _find_outdent(text: str) -> tuple[str, int, int] | None:
    """Use the indentation to guess which inner bracket was left open.

    Returns the bracket, its line, and the first line that is indented too little to be inside it. Counting brackets
    would always point to the outermost, because an unclosed one takes the closer of the one around it.
    """
    # Each open bracket, its line, that line's indentation, and the least indentation of its entries.
    opened: list[tuple[str, int, int, int]] = []
    line, indent, before = 1, 0, 0
    for match in TOKEN.finditer(text):
        start = match.start(match.lastgroup or "end")
        token = text[start : match.end()]
        if token and (breaks := text.count("\n", before, start)):
            margin = text[text.rfind("\n", 0, start) + 1 : start].expandtabs(4)
            line, indent = line + breaks, len(margin) - len(margin.lstrip())
            if len(opened) > 1:
                bracket, opened_on, bracket_indent, entry_indent = opened[-1]
                if text[before] == bracket:  # The first entry shows how the others are indented.
                    opened[-1] = bracket, opened_on, min(bracket_indent, indent), min(entry_indent, indent)
                elif indent < (bracket_indent if token in "]}," else entry_indent):
                    return bracket, opened_on, line
        if token in ("{", "["):
            opened.append((token, line, indent, indent + 1))
        elif token in ("}", "]"):
            opened.pop()
        before = start
    return None


def _value_advice(bare: str) -> str:
    if constant := {"true": "true", "false": "false", "none": "null", "null": "null"}.get(bare.lower()):
        return f"{bare} is not JSON; type {constant}"
    if bare.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        return f"{bare} is not allowed; type a finite number"
    if re.fullmatch(r"[-+−]?[0-9]*\.?[0-9]+\s*%", bare):
        return f"{bare} is not a number; type {float(bare[:-1].replace('−', '-')) / 100:.12g}"
    try:
        return f"{bare} is not a JSON number; type {float(re.sub('[ $€£]', '', bare).replace('−', '-')):.15g}"
    except ValueError:
        return f'text and expressions need double quotes; type "{bare}"'


def _closer(bracket: str) -> str:
    return "}" if bracket == "{" else "]"


def _short(text: str) -> str:
    return text if len(text) <= 40 else text[:40] + "..."
