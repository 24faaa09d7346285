"""Writes one function in LLVM's language, with Python's operators for its arithmetic.

Only numbers go into the code. No name or other text from a model does. The lines are written directly, since llvmlite's
own builder takes longer to write a chain than LLVM takes to compile it.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias

INTEGER, FLOAT, TRUTH = "i64", "double", "i1"
WORD = 8  # The bytes in a whole number or a float.

Operand: TypeAlias = "Value | float"

# For floats, and for whole numbers. As in NumPy, NaN differs from everything, and is neither less nor more.
_COMPARISONS = {
    "<": ("olt", "slt"),
    "<=": ("ole", "sle"),
    ">": ("ogt", "sgt"),
    ">=": ("oge", "sge"),
    "==": ("oeq", "eq"),
    "!=": ("une", "ne"),
}


def _operator(for_floats: str, for_integers: str) -> Callable[[Value, Operand], Value]:
    def apply(self: Value, other: Operand) -> Value:
        return self.computed(f"{for_floats if self.kind == FLOAT else for_integers} {self}, {self.like(other).name}")

    return apply


def _type(kind: str, lanes: int) -> str:
    return f"<{lanes} x {kind}>" if lanes > 1 else kind


@dataclass(eq=False, slots=True)
class Value:
    """A whole number, a float or a truth, or a vector of `lanes` of those. An address is a whole number."""

    code: Code
    name: str
    kind: str = INTEGER
    lanes: int = 1

    __add__ = __radd__ = _operator("fadd", "add")
    __mul__ = __rmul__ = _operator("fmul", "mul")
    __sub__ = _operator("fsub", "sub")
    __truediv__ = _operator("fdiv", "sdiv")
    __or__, __xor__ = _operator("", "or"), _operator("", "xor")
    __lshift__, __rshift__ = _operator("", "shl"), _operator("", "lshr")

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    @property
    def type(self) -> str:
        return _type(self.kind, self.lanes)

    def computed(self, instruction: str, kind: str | None = None) -> Value:
        """Add an instruction whose result has as many lanes as this value."""
        return Value(self.code, self.code.add(instruction), kind or self.kind, self.lanes)

    def like(self, other: Operand) -> Value:
        """Return a number as a value of this one's type."""
        return other if isinstance(other, Value) else self.code.number(other, self.kind, self.lanes)

    def compared(self, sign: str, other: Operand) -> Value:
        test = f"fcmp {_COMPARISONS[sign][0]}" if self.kind == FLOAT else f"icmp {_COMPARISONS[sign][1]}"
        return self.computed(f"{test} {self}, {self.like(other).name}", TRUTH)

    def choose(self, then: Value, otherwise: Operand) -> Value:
        return then.computed(f"select {self}, {then}, {then.like(otherwise)}")

    def converted(self, how: str, kind: str) -> Value:
        """Convert it with one of LLVM's conversions, such as "bitcast"."""
        return self.computed(f"{how} {self} to {_type(kind, self.lanes)}", kind)

    def intrinsic(self, name: str, *others: Operand) -> Value:
        """Apply one of LLVM's own functions to vectors of floats."""
        args, function = [self, *map(self.like, others)], f"{self.type} @llvm.{name}.v{self.lanes}f64"
        self.code.declarations.add(f"declare {function}({', '.join(arg.type for arg in args)})")
        return self.computed(f"call {function}({', '.join(map(str, args))})")

    def times_plus(self, factor: Operand, addend: Operand) -> Value:
        """Multiply and add, in one instruction where the processor has it."""
        return self.intrinsic("fmuladd", factor, addend)

    def __getitem__(self, index: Operand) -> Value:
        """Read a whole number from the array at this address."""
        return (self + WORD * index).read(INTEGER)

    def __setitem__(self, index: Operand, value: Value) -> None:
        (self + WORD * index).write(value)

    def read(self, kind: str, lanes: int = 1) -> Value:
        name = self.code.add(f"load {_type(kind, lanes)}, {self.converted('inttoptr', 'ptr')}, align {WORD}")
        return Value(self.code, name, kind, lanes)

    def vector(self, lanes: int) -> Value:
        """Read a vector of floats from this address."""
        return self.read(FLOAT, lanes)

    def write(self, value: Value) -> None:
        self.code.lines.append(f"store {value}, {self.converted('inttoptr', 'ptr')}, align {WORD}")


@dataclass
class Loop:
    """A loop's `index`, and the `values` that it carries. Replace those in its body, and read them after it."""

    index: Value
    values: list[Value]


class Code:
    """A function that takes whole numbers, and returns nothing. `declarations` are those of the functions it calls."""

    def __init__(self, arity: int) -> None:
        self.args = [Value(self, f"%argument{position}") for position in range(arity)]
        self.declarations: set[str] = set()
        self.lines = ["start:"]
        self._block = "start"

    def definition(self, name: str) -> str:
        # Vectors that do not fit in registers go on the stack, and take twice as long to read if they are not aligned.
        opening = f'define void @{name}({", ".join(map(str, self.args))}) nounwind "stackrealign" {{'
        return "\n".join((opening, *self.lines, "ret void }"))

    def add(self, instruction: str) -> str:
        """Add an instruction, and return the name of its result."""
        name = f"%value{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def number(self, number: float, kind: str = INTEGER, lanes: int = 1) -> Value:
        text = f"0x{struct.pack('>d', number).hex()}" if kind == FLOAT else str(int(number))
        return Value(self, f"splat ({kind} {text})" if lanes > 1 else text, kind, lanes)

    def zeros(self, lanes: int) -> Value:
        return self.number(0, FLOAT, lanes)

    def prefetch(self, address: Value) -> None:
        """Start to load what is at this address into the cache. It need not be a valid one."""
        self.declarations.add("declare void @llvm.prefetch.p0(ptr, i32, i32, i32)")
        self.lines.append(f"call void @llvm.prefetch.p0({address.converted('inttoptr', 'ptr')}, i32 0, i32 2, i32 1)")

    def call(self, address: Value, *args: Value) -> None:
        self.lines.append(f"call void {address.converted('inttoptr', 'ptr').name}({', '.join(map(str, args))})")

    @contextmanager
    def loop(
        self, start: Operand, stop: Operand | Callable[[Value], Value], carried: Sequence[Value] = (), step: int = 1
    ) -> Iterator[Loop]:
        """Count from `start` up to `stop`; or, if that is a function of the index, for as long as it is true."""
        firsts, before = [self.args[0].like(start), *carried], self._block
        head, body, after = (f"{part}{len(self.lines)}" for part in ("head", "body", "after"))
        self._enter(head, f"br label %{head}")
        # These lines are finished once the body is known.
        unfinished = len(self.lines)
        index, *values = [first.computed(f"phi {first.type} [{first.name}, %{before}]") for first in firsts]
        goes_on = stop(index) if callable(stop) else index.compared("<", stop)
        self._enter(body, f"br {goes_on}, label %{body}, label %{after}")
        loop = Loop(index, list(values))
        yield loop
        for line, (_, following) in enumerate(zip(firsts, [index + step, *loop.values], strict=True), unfinished):
            self.lines[line] += f", [{following.name}, %{self._block}]"
        self._enter(after, f"br label %{head}")
        loop.values = values

    def _enter(self, block: str, jump: str) -> None:
        self.lines += [jump, f"{block}:"]
        self._block = block
