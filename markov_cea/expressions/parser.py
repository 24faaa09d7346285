"""Parses the text of an expression into postfix tokens. Nothing here, or after it, executes the text."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

MAX_LENGTH = 20_000
MAX_NESTING = 60
KEYWORDS = ("and", "or", "not")
SIZE = "size"

_COMPARISON, _NEGATION = 4, 7
_BINDING = {"or": 1, "and": 2, "+": 5, "-": 5, "*": 6, "/": 6, "%": 6, "^": 8}
_BINDING |= dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON)
_NUMBER_OR_SYMBOL = re.compile(
    r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\*\*|[<>=!]=|<>|&&|\|\||'[^']*'|.", re.S
)
_INSTEAD = {"=": "==", "<>": "!=", "&&": "and", "&": "and", "||": "or", "|": "or", "!": "not", ";": ",", "[": "("}
_INSTEAD |= {"×": "*", "·": "*", "÷": "/", "−": "-", "–": "-", "≤": "<=", "≥": ">=", "≠": "!="}

_ONLY_COMPARED = (
    "only the option of a choice goes in quotes, in plain single ones, as in sex == 'male' or sex != 'male'"
)


class ExpressionSyntaxError(Exception):
    """The text is not a valid expression. The message quotes it."""


@dataclass(frozen=True)
class Call:
    """A function or table applied to the `count` values before it.

    `states` are the quoted names that `size` takes, and `curve` is the name that `survival` and `hazard` take.
    """

    name: str
    count: int
    states: tuple[str, ...] = ()
    curve: str | None = None


@dataclass(frozen=True)
class Operator:
    """An operator applied to the `count` values before it."""

    name: str
    count: int


@dataclass(frozen=True)
class IsChosen:
    """The test `choice == 'option'`."""

    choice: str
    option: str


Token = float | str | Call | Operator | IsChosen


def _continues_name(character: str) -> bool:
    # Python's rule for identifiers admits the vowel signs of Indic scripts, which `\w` leaves out.
    return character != "·" and f"_{character}".isidentifier()


def is_name(text: str) -> bool:
    """Whether an expression can refer to something by this name."""
    return text.isidentifier() and all(map(_continues_name, text)) and text not in KEYWORDS


@lru_cache(maxsize=8192)
def parse(expression: float | str, curve_calls: tuple[str, ...] = ()) -> tuple[Token, ...]:
    """Return the expression's tokens in postfix order; a `str` token is a name. The `curve_calls` take a curve."""
    if not isinstance(expression, str):
        return (float(expression),)
    if len(expression) > MAX_LENGTH:
        raise ExpressionSyntaxError(f"this expression is longer than {MAX_LENGTH:,} characters; split it up")
    return _Parser(expression, curve_calls).parse()


def words(text: str) -> dict[int, str]:
    """Split an expression, valid or not, into its names, numbers and signs, by where each starts."""
    found, start = {}, 0
    while match := _NUMBER_OR_SYMBOL.match(text, start):
        end = match.end()
        if text[start].isidentifier():
            while end < len(text) and _continues_name(text[end]):
                end += 1
        if not text[start].isspace():
            found[start] = "^" if match[0] == "**" else text[start:end]
        start = end
    return found


def _is_quoted(word: str) -> bool:
    return len(word) > 1 and word[0] == "'"


def _is_number(word: str) -> bool:
    return word.lstrip(".")[:1] in tuple("0123456789")


class _Parser:
    """A precedence-climbing parser."""

    def __init__(self, text: str, curve_calls: tuple[str, ...]) -> None:
        self.text, self.curve_calls = text, curve_calls
        self.words = [*words(text).values(), ""]
        self.position = 0
        self.output: list[Token] = []

    def parse(self) -> tuple[Token, ...]:
        self.expression(0, 0)
        if self.words[self.position]:
            raise self.unexpected("an operator")
        return tuple(self.output)

    def accept(self, word: str) -> bool:
        found = self.words[self.position] == word
        self.position += found
        return found

    def expression(self, floor: int, nesting: int) -> None:
        """Read on while operators bind more tightly than `floor`."""
        if nesting > MAX_NESTING:
            raise self.error(f"it is nested more than {MAX_NESTING} deep; give its parts names")
        compared = floor < _COMPARISON and self.choice()
        if not compared:
            self.operand(floor, nesting + 1)
        while (binding := _BINDING.get(symbol := self.words[self.position], 0)) > floor:
            if compared and binding > _COMPARISON:
                raise self.error(_ONLY_COMPARED)
            if compared and binding == _COMPARISON:
                raise self.error('comparisons cannot be chained; join them with "and", as in "a < b and b < c"')
            compared = binding == _COMPARISON
            self.position += 1
            self.expression(_NEGATION if symbol == "^" else binding, nesting + (symbol == "^"))
            self.output.append(Operator(symbol, 2))

    def choice(self) -> bool:
        """Read a comparison of a choice with an option, if one comes next."""
        left, sign, right = [*self.words[self.position : self.position + 3], "", ""][:3]
        name, option = (right, left) if _is_quoted(left) else (left, right)
        if not (sign in ("==", "!=") and is_name(name) and _is_quoted(option)):
            return False
        self.position += 3
        self.output += [IsChosen(name, option[1:-1]), *([Operator("not", 1)] if sign == "!=" else [])]
        return True

    def operand(self, floor: int, nesting: int) -> None:
        word = self.words[self.position]
        if floor < _COMPARISON and self.accept("not"):
            self.expression(_COMPARISON - 1, nesting)
            self.output.append(Operator("not", 1))
        elif self.accept("-") or self.accept("+"):
            self.expression(_NEGATION, nesting)
            if word == "-":
                self.output.append(Operator("negate", 1))
        elif self.accept("("):
            self.expression(0, nesting)
            self.close()
        elif _is_number(word):
            if not math.isfinite(float(word)):
                raise self.error(f"{word} is too large a number")
            self.position += 1
            self.output.append(float(word))
        elif is_name(word):
            self.position += 1
            self.output.append(self.call(word, nesting) if self.accept("(") else word)
        else:
            raise self.unexpected("a number, a name or a bracket")

    def call(self, name: str, nesting: int) -> Call:
        if name in self.curve_calls:
            return self.curve_call(name, nesting)
        states: list[str] = []
        while name == SIZE and _is_quoted(word := self.words[self.position]):
            states.append(word[1:-1])
            self.position += 1
            if not self.accept(","):
                self.close()
                return Call(name, 0, tuple(states))
        return Call(name, self.arguments(nesting), tuple(states))

    def curve_call(self, name: str, nesting: int) -> Call:
        curve, following = [*self.words[self.position : self.position + 2], ""][:2]
        if not is_name(curve) or following not in (",", ")"):
            raise self.error(f'"{name}" takes the name of a curve first, without quotes, as in {name}(os, time)')
        self.position += 2
        return Call(name, self.arguments(nesting) if following == "," else 0, curve=curve)

    def arguments(self, nesting: int) -> int:
        if self.accept(")"):
            return 0
        count = 0
        while count == 0 or self.accept(","):
            before, _, after = self.words[self.position - 2 : self.position + 1]
            if count and before.isdigit() and re.match(r"0[0-9]{2}", after):
                raise self.error(f"write {before}{after} without a thousands separator")
            self.expression(0, nesting)
            count += 1
        self.close()
        return count

    def close(self) -> None:
        if not self.accept(")"):
            raise self.unexpected('")"')

    def unexpected(self, wanted: str) -> ExpressionSyntaxError:
        earlier, previous, word, following = ["", "", *self.words, ""][self.position : self.position + 4]
        if word == "=" and not previous:
            return self.error('leave out the "="')
        if word == "=" and previous.endswith("years") and earlier == ",":
            return self.error(f'leave out "{previous} =": arguments have no names')
        if word in _INSTEAD:
            return self.error(f'write "{_INSTEAD[word]}" in place of "{word}"')
        if previous == "%" and _is_number(earlier):
            return self.error(f"write {float(earlier) / 100:.12g} for {earlier}%")
        if word == "," and _is_number(previous) and _is_number(following):
            thousands = f", or {previous}{following} if the comma marks thousands" if len(following) == 3 else ""
            return self.error(f"write {previous}.{following} with a decimal point{thousands}")
        if word == "#":
            return self.error('"#" stands alone, and only as a probability or a starting share')
        if word and word[0] in "\"'“”‘’$£€":
            return self.error(self._about_mark(previous, word))
        return self.error(f"expected {wanted}, found " + (f'"{word}"' if word else "the end"))

    def _about_mark(self, previous: str, word: str) -> str:
        """Say what is wrong with a word that starts with a quotation mark or a currency's sign."""
        is_quote = word[0] not in "$£€"
        if is_quote and SIZE in self.words:
            return f"states go first in {SIZE}, each in plain single quotes, as in {SIZE}('A', 'B')"
        if _is_quoted(word) or (is_quote and word[0] != "'" and previous in ("==", "!=")):
            return _ONLY_COMPARED
        return f"leave out the {word[0]}"

    def error(self, reason: str) -> ExpressionSyntaxError:
        shown = self.text if len(self.text) <= 200 else self.text[:200] + "…"
        return ExpressionSyntaxError(f'cannot read the expression "{shown}": {reason}')
