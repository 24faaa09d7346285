"""Prints what the library's main calls change in a new process, as JSON. `tests/test_process.py` runs it."""

import decimal
import gc
import json
import locale
import logging
import os
import random
import re
import signal
import sys
import threading
import warnings
from pathlib import Path

# What these libraries do as they are imported is not the package's doing.
import matplotlib as mpl
import matplotlib.pyplot as plt
import networkx  # noqa: F401
import numpy as np
import openpyxl  # noqa: F401
import pandas  # noqa: F401
import scipy.stats  # noqa: F401

# Python cannot read the allocator's settings, or those of BLAS, but it sees who looks up the C functions that set them.
c_setters = []


def note_c_setters(event, arguments):
    if event == "ctypes.dlsym" and re.search("mallopt|set_num_threads", str(arguments[1]), re.IGNORECASE):
        c_setters.append(arguments[1])


def state():
    loggers = {name: logging.getLogger(name) for name in ["", *logging.root.manager.loggerDict]}
    return {
        "allocator or BLAS": list(c_setters),
        "switch interval": sys.getswitchinterval(),
        "environment": dict(os.environ),
        "folder and path": (Path.cwd(), list(sys.path)),
        "gc": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "NumPy": (np.geterr(), np.get_printoptions()),
        "random state": (random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2:]),
        "warnings": (list(warnings.filters), warnings.showwarning),
        # Reading rcParams in the usual way would choose a backend.
        "matplotlib": dict(dict.items(mpl.rcParams)),
        "figures": plt.get_fignums(),
        "signals": {number: signal.getsignal(number) for number in signal.Signals},
        "recursion limit": sys.getrecursionlimit(),
        "hooks and streams": (sys.excepthook, threading.excepthook, sys.stdout, sys.stderr),
        "locale": (locale.setlocale(locale.LC_ALL), decimal.getcontext().prec),
        "logging": {
            name: (logger.level, logger.disabled, list(logger.handlers))
            for name, logger in loggers.items()
            if logger.level or logger.disabled or logger.handlers
        },
        "threads": threading.enumerate(),
    }


def calls():
    """Make each call, and then yield its name."""
    import markov_cea as mc

    model = mc.load("starter")
    yield "load"
    for name in ("run", "check", "tornado", "threshold"):
        getattr(model, name)().to_dict()
        yield name
    model.run().save("run.png")
    model.run().save("run.xlsx")
    yield "save"
    mc.load("holland-2011").psa(draws=5000, jobs=2, sampling="sobol")
    yield "psa, on threads and in machine code"
    model.microsim(people=100_000, jobs=2)
    yield "microsim"
    try:
        model.microsim(people=100_000, jobs=2, set={"risk": 2})
    except mc.RunError:
        yield "a fault on a thread"
    model.psa(draws=1000).voi()
    yield "voi"
    mc.load("fofana-2014").run()
    yield "differential equations"
    model.export("model.xlsx")
    yield "export"
    mc.load("sumatriptan").report("report.html", draws=200)
    yield "report"

    gc.set_threshold(100_000)
    yield "a change, to show that one would be seen"


def changes():
    before, found = state(), {}
    for call in calls():
        after = state()
        if changed := [name for name in before if after[name] != before[name]]:
            found[call] = changed
        before = after
    return found


if __name__ == "__main__":
    sys.addaudithook(note_c_setters)
    print(json.dumps(changes()))
