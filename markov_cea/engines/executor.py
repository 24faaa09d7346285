"""Where batches of work run: here, on threads, or on a dask cluster. The results are the same."""

import numbers
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from markov_cea.compiler.plan import Plan
from markov_cea.errors import InputError

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Each thread holds a batch, and Python's share of the work does not run in parallel.
MOST_JOBS_BY_DEFAULT = 4


@dataclass(frozen=True)
class Executor:
    """Runs tasks. `scheduler` is a dask scheduler's address, or a Client; `progress` is told the share done."""

    jobs: int | None = None
    scheduler: Any = None
    progress: Callable[[float], None] | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and not (isinstance(self.jobs, numbers.Integral) and self.jobs >= 1):
            raise InputError(f"`jobs` must be a whole number from 1 up, not {self.jobs!r}")

    def run(
        self, task: Callable[[Plan, Item], Answer], plan: Plan, items: Sequence[Item]
    ) -> Iterator[tuple[int, Answer]]:
        """Yield each item's position and answer, as they come. For a cluster, `task` must be a top-level function."""
        if self.scheduler is not None:
            from markov_cea.engines.cluster import on_cluster

            answers = on_cluster(self.scheduler, task, plan, items)
        else:
            answers = enumerate(self.map(lambda item: task(plan, item), items))
        for done, answer in enumerate(answers, 1):
            yield answer
            if self.progress:
                self.progress(done / len(items))

    def map(self, task: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
        """Yield the answers in order, from threads on this machine."""
        jobs = min(self.jobs or min(_cores(), MOST_JOBS_BY_DEFAULT), len(items))
        return _on_threads(jobs, task, items) if jobs > 1 else map(task, items)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _on_threads(jobs: int, task: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
    from concurrent.futures import ThreadPoolExecutor

    pool, is_interrupted = ThreadPoolExecutor(jobs), False
    try:
        yield from pool.map(task, items)
    except KeyboardInterrupt:
        is_interrupted = True
        raise
    finally:
        # No thread outlives the call, except that Ctrl-C does not wait for each to finish its batch.
        pool.shutdown(wait=not is_interrupted, cancel_futures=True)
