"""Lets each block of draws use the memory of the one before.

Left to itself, glibc hands a block's memory back to the system, and the next block takes it again page by page. That
costs a tenth of the time on one thread, and more on several, which wait for each other's pages.
"""

import ctypes
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# The settings of mallopt(3).
_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3
_MB = 2**20


@contextmanager
def reused_memory() -> Iterator[None]:
    """Keeps freed memory until the end. It changes no result, and does nothing with another C library."""
    if sys.platform != "linux" or platform.libc_ver()[0] != "glibc":
        yield
        return
    libc = ctypes.CDLL(None)
    # Any setting stops glibc from raising these two as it sees fit, so they get the values at which it would stop.
    libc.mallopt(_MMAP_THRESHOLD, 32 * _MB)
    libc.mallopt(_TRIM_THRESHOLD, 64 * _MB)
    libc.mallopt(_TOP_PAD, 128 * _MB)
    try:
        yield
    finally:
        libc.mallopt(_TOP_PAD, _MB // 8)
        libc.malloc_trim(ctypes.c_size_t(0))
