"""What a second thread gains, beside what the machine gives to two independent programs."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import c_floor
from measure import WORKLOADS, best_times, duration, note, table, times, verdict

import markov_cea as mc

BAR = 1.7
FEW = 100


def report(quick: bool) -> None:
    draws = 4000 if quick else 40_000
    note(f"### Two threads on `large.json`, {draws:,} draws")
    _psa(draws, 2)  # Loads the kernel.
    jobs = [partial(_psa, draws, 1), partial(_psa, draws, 2), partial(_psa, FEW, 1)]
    if c_floor.builds():
        _floors(1)  # Compiles it.
        # By the wall clock: the program's own figure is processor time, which hides waiting for a core.
        jobs += [partial(_floors, 1), partial(_floors, 2)]
    one, two, fixed, *in_c = best_times(jobs, quick)
    rows = [
        [f"markov-cea, {what}", *_cells(one - less, two - less), f"at least {BAR}×", _verdict(one - less, two - less)]
        for what, less in (("with loading the model", 0), (f"the draws after the first {FEW}", fixed))
    ]
    if in_c:
        alone, together = in_c
        rows.append(["Two runs of the C floor, processes", *_cells(2 * alone, together), "", ""])
    else:
        note(c_floor.NO_GCC)
    table(["", "One at a time", "Two at once", "Gain", "Bar", "Result"], rows)


def _psa(draws: int, jobs: int) -> None:
    mc.load(WORKLOADS / "large.json").psa(draws=draws, seed=1, jobs=jobs).to_dict()


def _floors(count: int) -> None:
    with ThreadPoolExecutor(count) as pool:
        list(pool.map(c_floor.run, [c_floor.builds()[-1]] * count, ["large"] * count))


def _verdict(one: float, two: float) -> str:
    return verdict(one / two - BAR)


def _cells(one: float, two: float) -> list[str]:
    return [duration(one), duration(two), times(one / two)]
