"""What a user waits for on the published models, start-up included."""

import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import MARKOV_CEA, all_times, bar_table, duration, note, output_of, table

IMPORTS = "import numpy, pandas, pydantic"
RUN = "run tasillo-2017"
# The most that each may take, over RUN.
BARS = {"tornado tasillo-2017": 3, "threshold tasillo-2017": 3, "psa tasillo-2017": 2.5, "report tasillo-2017": 10}
OTHERS = ("run holland-2011", "two-way holland-2011 adherence_1hp efficacy_1hp --points 101", "psa holland-2011")
SLOW = "psa fofana-2014"


def report(quick: bool) -> None:
    note("### Whole commands")
    jobs = {IMPORTS: partial(output_of, sys.executable, "-c", IMPORTS)}
    with tempfile.TemporaryDirectory() as folder:
        for command in (*OTHERS, RUN, *BARS, *([] if quick else [SLOW])):
            out = ["--out", Path(folder) / "report.html"] if command.startswith("report") else []
            jobs[command] = partial(output_of, MARKOV_CEA, *command.split(), *out)
        # The median, since a short command's best time gains more from a quiet moment than a long one's.
        seconds = dict(
            zip(jobs, map(statistics.median, all_times(list(jobs.values()), 1 if quick else 7)), strict=True)
        )
    table(["Command", "Time"], [[f"`{label}`", duration(each)] for label, each in seconds.items()])
    bar_table(
        f"Over `{RUN}`", {f"`{command}`": (seconds[command] / seconds[RUN], bar) for command, bar in BARS.items()}
    )
