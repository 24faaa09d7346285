"""Peak resident memory of the `psa` command."""

import sys

from by_hand import BY_NAME
from measure import MARKOV_CEA, WORKLOADS, note, output_of, table, verdict

BAR_MB, BAR_DRAWS = 600, 100_000
# A child's peak starts at its parent's, so a small process stands between this one and the command.
WATCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def report(quick: bool) -> None:
    note("### Peak memory of `psa` on `large.json`")
    if sys.platform == "win32":
        note("Skipped: it is not measured on Windows.")
        return
    few, many = (1000, 10_000) if quick else (10_000, BAR_DRAWS)
    peaks = {draws: _peak_bytes(draws) for draws in (few, many)}
    rows = []
    for draws, peak in peaks.items():
        bar = [f"at most {BAR_MB} MB", verdict(BAR_MB - peak / 1e6)] if draws == BAR_DRAWS else ["", ""]
        rows.append([f"{draws:,}", f"{peak / 1e6:,.0f} MB", *bar])
    table(["Draws", "Peak", "Bar", "Result"], rows)
    large = BY_NAME["large"]
    kept = 8 * (len(large.base) + len(large.strategies) * len(large.document["outcomes"]))
    growth = (peaks[many] - peaks[few]) / (many - few)
    note(f"Each further draw adds {growth:,.0f} bytes; its parameters and totals take {kept}.")


def _peak_bytes(draws: int) -> int:
    command = [MARKOV_CEA, "psa", WORKLOADS / "large.json", "--draws", draws, "--seed", 1]
    return int(output_of(sys.executable, "-c", WATCHER, *command))
