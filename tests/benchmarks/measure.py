"""Timing, commands and Markdown. The peers' environment imports this too, so it needs only the standard library."""

import math
import subprocess
import sysconfig
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

HERE = Path(__file__).resolve().parent
WORKLOADS = HERE / "workloads"
MARKOV_CEA = Path(sysconfig.get_path("scripts")) / "markov-cea"


class BenchmarkError(Exception):
    """Contestants disagree, or a command failed."""


def all_times(jobs: Sequence[Callable[[], object]], rounds: int) -> list[list[float]]:
    """Each job's wall-clock seconds in each round. They take turns, so that a busy spell falls on all of them."""
    seconds: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds):
        for own, job in zip(seconds, jobs, strict=True):
            start = time.perf_counter()
            job()
            own.append(time.perf_counter() - start)
    return seconds


def best_times(jobs: Sequence[Callable[[], object]], quick: bool) -> list[float]:
    return [min(each) for each in all_times(jobs, 1 if quick else 5)]


def slope(job: Callable[[int], object], sizes: Sequence[int], quick: bool) -> float:
    """Seconds for each further unit of size, or NaN if noise hides it. An untimed run loads and compiles first."""
    few, many = sizes
    job(many)
    short, long = best_times([partial(job, few), partial(job, many)], quick)
    return (long - short) / (many - few) if long > short else math.nan


def output_of(*command: object) -> str:
    """Runs a command in this folder."""
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=HERE, capture_output=True, text=True, check=False)
    if done.returncode:
        raise BenchmarkError(f"{' '.join(words)} ended with status {done.returncode}:\n{done.stderr}")
    return done.stdout


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return "lost in noise"
    units = (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6))
    unit, size = next((pair for pair in units if seconds >= pair[1]), ("ns", 1e-9))
    return f"{_three_digits(seconds / size)} {unit}"


def times(ratio: float) -> str:
    return "–" if math.isnan(ratio) else f"{_three_digits(ratio)}×"


def _three_digits(number: float) -> str:
    return f"{number:,.{0 if number >= 100 else 1 if number >= 10 else 2}f}"


def verdict(margin: float) -> str:
    """`margin` is how far a figure lies on the right side of its bar."""
    return "not measured" if math.isnan(margin) else "met" if margin >= 0 else "**missed**"


def note(text: str) -> None:
    print(text, end="\n\n", flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    rule = ["---", *["--:"] * (len(header) - 1)]
    note("\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows)))


def bar_table(heading: str, ratios: dict[str, tuple[float, float]]) -> None:
    """Show each ratio beside the most that it may be."""
    rows = [[name, times(ratio), f"at most {bar}×", verdict(bar - ratio)] for name, (ratio, bar) in ratios.items()]
    table([heading, "Ratio", "Bar", "Result"], rows)
