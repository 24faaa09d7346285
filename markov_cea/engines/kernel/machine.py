"""Compiles routines for this processor, in memory. Nothing is read from the disk or written to it."""

import ctypes
import threading
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

import numpy as np
from llvmlite import binding
from numpy.typing import NDArray

from markov_cea.engines.kernel.code import Code

# So that a process which runs model after model does not grow without limit.
MOST_KEPT = 256


class Routine(Hashable, Protocol):
    """What a function is made from. Equal routines share their machine code."""

    @property
    def arity(self) -> int: ...

    def write(self, code: Code) -> None: ...


@dataclass(frozen=True)
class Compiled:
    """A function in machine code, which stays at its `address` for as long as this object is kept."""

    address: int
    owner: Any

    def __call__(self, *args: int | NDArray[Any]) -> None:
        """Run it, while other threads go on. It gets each array's address, so an array must have no gaps."""
        numbers = [address_of(arg) if isinstance(arg, np.ndarray) else arg for arg in args]
        ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * len(args))(self.address)(*numbers)


def address_of(array: NDArray[Any]) -> int:
    return array.ctypes.data


_kept: dict[Routine, Compiled] = {}
_lock = threading.Lock()


@cache
def processor() -> tuple[str, str, str]:
    """Return LLVM's names for this system, its processor, and what that can do."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        return binding.get_process_triple(), binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    except RuntimeError:  # The system does not say, so use only what all such processors have.
        return binding.get_process_triple(), "", ""


def register_lanes() -> int:
    """Say how many draws to keep in one register. Where registers hold only two, a pair of them does as well."""
    return 8 if "+avx512f" in processor()[2].split(",") else 4


def compiled(routines: Sequence[Routine]) -> list[Compiled]:
    """Compile those of the routines that are new, together."""
    with _lock:
        if len(_kept) > MOST_KEPT:
            _kept.clear()
        if new := [routine for routine in dict.fromkeys(routines) if routine not in _kept]:
            triple, name, features = processor()
            machine = binding.Target.from_triple(triple).create_target_machine(name, features, opt=1, jit=True)
            engine = binding.create_mcjit_compiler(binding.parse_assembly(source(new)), machine)
            engine.finalize_object()
            for position, routine in enumerate(new):
                _kept[routine] = Compiled(engine.get_function_address(f"routine{position}"), engine)
        return [_kept[routine] for routine in routines]


def source(routines: Sequence[Routine]) -> str:
    """Write the routines in LLVM's language."""
    definitions, declarations = [], set()
    for position, routine in enumerate(routines):
        code = Code(routine.arity)
        routine.write(code)
        definitions.append(code.definition(f"routine{position}"))
        declarations |= code.declarations
    return "\n".join((*sorted(declarations), *definitions))
