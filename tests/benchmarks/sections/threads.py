"""What a second thread gains, beside what the machine gives to two independent programs."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import c_floor
from measure import WORKLOADS, best_times, duration, note, table, times, verdict

import markov_cea as mc

BAR = 0.9


def report(quick: bool) -> None:
    draws = 10_000 if quick else 100_000
    note(f"### Two threads on `large.json`, {draws:,} draws")
    _psa(draws, 2)  # Loads the kernel.
    jobs = [partial(_psa, count, threads) for count in (draws, draws // 5) for threads in (1, 2)]
    if c_floor.builds():
        _floors(1)  # Compiles it.
        # By the wall clock: the program's own figure is processor time, which hides waiting for a core.
        jobs += [partial(_floors, 1), partial(_floors, 2)]
    one, two, few_on_one, few_on_two, *in_c = best_times(jobs, quick)
    floor_gain = 2 * in_c[0] / in_c[1] if in_c else math.nan
    ours = {
        "with loading and compiling": (one, two),
        "the last four fifths of the draws": (one - few_on_one, two - few_on_two),
    }
    rows = []
    for what, (alone, together) in ours.items():
        share = alone / together / floor_gain
        rows.append([f"markov-cea, {what}", *_cells(alone, together), times(share), verdict(share - BAR)])
    if in_c:
        rows.append(["Two runs of the C floor, processes", *_cells(2 * in_c[0], in_c[1]), "", ""])
    else:
        note(c_floor.NO_GCC)
    table(["", "One at a time", "Two at once", "Gain", "Over C's gain", f"Bar: at least {BAR}"], rows)


def _psa(draws: int, jobs: int) -> None:
    mc.load(WORKLOADS / "large.json").psa(draws=draws, seed=1, jobs=jobs).to_dict()


def _floors(count: int) -> None:
    with ThreadPoolExecutor(count) as pool:
        list(pool.map(c_floor.run, [c_floor.builds()[-1]] * count, ["large"] * count))


def _cells(one: float, two: float) -> list[str]:
    return [duration(one), duration(two), times(one / two)]
