"""Each further draw of a probabilistic analysis, beside C, NumPy and the peers."""

import copy
import math

import batched
import c_floor
import numpy as np
import peers
from by_hand import BY_NAME, Floats, Values, Workload
from measure import WORKLOADS, BenchmarkError, bar_table, duration, note, slope, table, times
from numpy.typing import ArrayLike

import markov_cea as mc

BARS = {"small": 4, "large": 2}
TOLERANCE = 1e-9
OURS, NUMPY = "markov-cea", "NumPy batched by hand"
# The larger of the two numbers of draws. The smaller is a fifth of it, and a quick run takes a fifth of both.
DRAWS = {
    "small": {OURS: 250_000, NUMPY: 100_000, "heormodel": 1000, "pyheor": 50},
    "large": {OURS: 25_000, NUMPY: 2500, "heormodel": 100, "pyheor": 10},
}


def report(quick: bool) -> None:
    note("### Each further draw, on one core")
    builds = c_floor.builds()
    if not builds:
        note(c_floor.NO_GCC)
    seconds = {name: _rule(BY_NAME[name], quick) for name in BARS}
    floors = {name: min((seconds[name][build] for build in builds), default=math.nan) for name in BARS}

    def row(who: str) -> list[str]:
        pairs = [(duration(seconds[name][who]), times(seconds[name][who] / floors[name])) for name in BARS]
        return [f"{who} {peers.VERSIONS.get(who, '')}".strip(), *(cell for pair in pairs for cell in pair)]

    table(["", "`small.json`", "Ratio to C", "`large.json`", "Ratio to C"], map(row, seconds["small"]))
    if c_floor.NARROWED in builds:
        note("This processor lacks AVX-512, for which `floor.c` is written. Ratios are to the faster build.")
    bar_table(
        "markov-cea over C", {f"`{name}.json`": (seconds[name][OURS] / floors[name], BARS[name]) for name in BARS}
    )
    note(
        f"All give the same costs and QALYs at the base values, to {TOLERANCE:g} relative. The C program prints only "
        'the first strategy; pyheor is compared under `"correction": "start"`.'
    )


def _rule(workload: Workload, quick: bool) -> dict[str, float]:
    """Seconds for each further draw, by contestant."""
    name = workload.name
    path = WORKLOADS / f"{name}.json"
    most = {who: max(draws // 5, 3) if quick else draws for who, draws in DRAWS[name].items()}
    sizes = {who: (max(draws // 5, 2), draws) for who, draws in most.items()}
    base = {parameter: np.array([value]) for parameter, value in workload.base.items()}
    model = mc.load(path)
    expected = _totals(model, base)[0]
    seconds = {}

    for build in c_floor.builds():
        runs = [c_floor.run(build, name) for _ in range(1 if quick else 3)]
        _must_agree(build, name, runs[0][0], expected[0])
        seconds[build] = min(each for _, each in runs)

    seconds[OURS] = slope(lambda n: mc.load(path).psa(draws=n, seed=1, jobs=1).to_dict(), sizes[OURS], quick)

    _must_agree(NUMPY, name, batched.totals(workload, base)[0], expected)
    # A base case is too small for the kernel, which is what was timed.
    draws = batched.sample(workload, most[NUMPY])
    _must_agree(f"{NUMPY}, on sampled values,", name, batched.totals(workload, draws), _totals(model, draws))
    seconds[NUMPY] = slope(
        lambda n: batched.totals(workload, batched.sample(workload, n)).mean(axis=0), sizes[NUMPY], quick
    )

    for peer, totals in {"heormodel": expected, "pyheor": _totals(_counted_at_start(workload), base)[0]}.items():
        answer = peers.ask(f"cohort_{peer}", name=name, sizes=sizes[peer], quick=quick)
        _must_agree(peer, name, answer["totals"], totals)
        seconds[peer] = answer["seconds"]
    return seconds


def _counted_at_start(workload: Workload) -> mc.Model:
    document = copy.deepcopy(workload.document)
    document["chains"]["course"]["correction"] = "start"
    document["tables"]["mortality"]["file"] = str(WORKLOADS / "mortality.csv")
    return mc.load(document)


def _totals(model: mc.Model, draws: Values) -> Floats:
    return model.evaluate(draws)[["cost", "qaly"]].to_numpy().reshape(-1, len(model.strategies), 2)


def _must_agree(who: str, workload: str, theirs: ArrayLike, ours: Floats) -> None:
    if np.shape(theirs) != ours.shape or not np.allclose(theirs, ours, rtol=TOLERANCE, atol=0):
        with np.printoptions(precision=12):
            raise BenchmarkError(f"On {workload}, {who} gives\n{np.asarray(theirs)}\nbut markov-cea gives\n{ours}")
