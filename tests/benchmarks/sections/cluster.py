"""What a cluster costs: its start, and the share of the work that stays on the user's machine."""

import time
from functools import partial

from distributed import LocalCluster
from measure import WORKLOADS, best_times, duration, note, table

import markov_cea as mc

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}


def report(quick: bool) -> None:
    note("### A cluster of two workers on this machine, on `large.json`")
    sizes = (4000,) if quick else (2000, 10_000, 40_000)
    _psa(sizes[0], jobs=1)  # Loads the kernel here.
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
        remote = partial(_psa, scheduler=cluster.scheduler_address)
        start = time.perf_counter()
        remote(4000)
        first = time.perf_counter() - start
        first -= best_times([partial(remote, 4000)], quick)[0]
        rows = [
            [f"{draws:,}", *map(duration, best_times([partial(_psa, draws, jobs=1), partial(remote, draws)], quick))]
            for draws in sizes
        ]
    table(["Draws", "One process", "Cluster"], rows)
    note(f"The first job takes {duration(first)} longer, while the workers load the package and the kernel.")


def _psa(draws: int, **where: object) -> None:
    mc.load(WORKLOADS / "large.json").psa(draws=draws, seed=1, **where).to_dict()
