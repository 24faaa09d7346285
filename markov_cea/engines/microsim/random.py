"""Random numbers that are a function of the seed, the person and the occasion.

These are common random numbers: a person has the same ones under every strategy, in any batch and on any worker. Each
person has a SplitMix64 stream (Steele, Lea and Flood's generator), which can be read at any position.
"""

import hashlib
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markov_cea.expressions.ops import Floats

Keys = NDArray[np.uint64]

STRIDE = np.uint64(0x9E3779B97F4A7C15)


def mix_bits(bits: Any) -> Any:
    """Apply SplitMix64's output function, to an array, or to a number in machine code."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def _hashed(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def keys_of(seed: int, people: range) -> Keys:
    numbers = np.arange(people.start, people.stop, dtype=np.uint64)
    return np.asarray(mix_bits(numbers * STRIDE + np.uint64(_hashed(f"seed {seed}"))))


def uniforms(keys: Keys, occasion: int | str) -> Floats:
    """Return a number from 0 up to 1 for each person. The `occasion` is a cycle, or the name of a chance event."""
    position = _hashed(occasion) if isinstance(occasion, str) else occasion
    bits = mix_bits(keys + np.uint64(position * int(STRIDE) % 2**64)) >> np.uint64(11)
    return np.asarray(bits.view(np.int64) * 2.0**-53)


def thresholds(shares: Sequence[Floats]) -> list[Floats]:
    """Return the cumulative shares. The last branch that has a share also takes what rounding leaves."""
    sums = list(accumulate(shares))
    return [*(np.where(each < sums[-1], each, np.inf) for each in sums[:-1]), np.full(sums[-1].shape, np.inf)]
