"""The command line: a thin layer over the Python API."""

import errno
import gc
import io
import os
import sys
from contextlib import suppress
from typing import NoReturn

# Each module registers its commands as it is imported, and `--help` lists them in that order.
# isort: off
from markov_cea.cli import ranking, trace, parameters, checking, new_model, sensitivity, draw, explain  # noqa: F401
from markov_cea.cli import diff, psa, microsim, voi, totals, survival, calibrate  # noqa: F401
from markov_cea.cli import serve, importing, export, report  # noqa: F401

# isort: on
from markov_cea.cli.app import app
from markov_cea.cli.messages import BAD_INPUT
from markov_cea.display.cells import printable

__all__ = ["app", "main"]

_INTERRUPTED = 130


def main() -> None:
    # Start-up makes many objects and no garbage; collecting as often as usual would take a tenth of a short run.
    gc.set_threshold(100_000)
    # A thread that comes back from machine code would otherwise wait 5 ms for its next turn.
    sys.setswitchinterval(0.0005)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console or pipe in a legacy code page cannot show every name.
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="markov-cea")
    except MemoryError:
        print("error: there is not enough memory; use fewer draws or people, or a longer cycle", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        _fail(error)
    except SystemExit as ending:
        if ending.code != _INTERRUPTED:
            raise
        # Temporary files are gone by now. An orderly exit would wait for each thread to finish its batch.
        _flush()
        os._exit(_INTERRUPTED)
    finally:
        _flush()


def _flush() -> None:
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError as error:
        _fail(error)


def _fail(error: OSError) -> NoReturn:
    """Exit after an error of the system's, such as a full disk. A closed pipe (EINVAL on Windows) needs no message."""
    with suppress(OSError):
        sys.stdout.flush()
    # Python would otherwise try once more to write what is left, and fail aloud.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if error.errno in (errno.EPIPE, errno.EINVAL):
        sys.exit(1)
    where = f'cannot use "{error.filename}"' if error.filename else "cannot write the output"
    with suppress(OSError):
        print(printable(f"error: {where}: {(error.strerror or str(error)).lower()}"), file=sys.stderr)
    sys.exit(BAD_INPUT)
