import logging.handlers
import os
import signal
import socket
import subprocess
import sys
import threading

import numpy as np
import pytest
from distributed import Client, LocalCluster

import markov_cea as mc
from markov_cea.engines import cluster, evaluate, sizing
from markov_cea.engines.executor import Executor
from markov_cea.model import context_of

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}


@pytest.fixture
def job(monkeypatch):
    """A plan, draws of which some are invalid, and their totals from one thread."""
    monkeypatch.setattr(sizing, "MAX_BATCH", 50)
    plan = context_of(mc.load("starter")).plan
    random = np.random.default_rng(1)
    draws = {"risk": random.uniform(0, 1.1, 2000), "start_age": random.uniform(50, 70, 2000)}
    return plan, draws, evaluate.evaluate(plan, draws, Executor(jobs=1))


def test_threads_and_block_sizes_change_nothing(job, monkeypatch):
    plan, draws, expected = job
    assert 100 < np.isnan(expected[:, 0, 0]).sum() < 300
    np.testing.assert_array_equal(evaluate.evaluate(plan, draws, Executor(jobs=3)), expected)
    monkeypatch.setattr(sizing, "MAX_BATCH", 333)
    np.testing.assert_array_equal(evaluate.evaluate(plan, draws, Executor(jobs=2)), expected)


def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(job):
    plan, draws, expected = job
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as local,
        Client(local, set_as_default=False) as client,
    ):
        np.testing.assert_array_equal(
            evaluate.evaluate(plan, draws, Executor(scheduler=local.scheduler_address)), expected
        )
        doomed = [next(iter(client.run(os.getpid).values()))]

        def kill_midway(done):
            if done >= 0.2 and doomed:
                os.kill(doomed.pop(), signal.SIGKILL if hasattr(signal, "SIGKILL") else signal.SIGTERM)

        totals = evaluate.evaluate(plan, draws, Executor(scheduler=client, progress=kill_midway))
    assert not doomed
    np.testing.assert_array_equal(totals, expected)


def test_a_scheduler_that_does_not_answer(job, monkeypatch):
    monkeypatch.setattr("markov_cea.engines.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(mc.InputError, match="cannot reach"):
            evaluate.evaluate(*job[:2], Executor(scheduler=f"tcp://127.0.0.1:{unheard.getsockname()[1]}"))


def claim_another_version():
    mc.__version__ = "0.0.1"


def lose_the_package():
    sys.modules.update({name: None for name in sys.modules if name.startswith("markov_cea")})


@pytest.mark.slow
@pytest.mark.parametrize("midway", [False, True])
@pytest.mark.parametrize(
    ("change", "found"), [(claim_another_version, "has version 0.0.1"), (lose_the_package, "another version or none")]
)
def test_a_worker_without_this_version_is_refused(job, change, found, midway):
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as local,
        Client(local, set_as_default=False) as client,
    ):
        changes = [change]

        def change_once(_):
            if changes:
                client.run(changes.pop())

        if not midway:
            change_once(0)
        with pytest.raises(mc.InputError, match=f"every worker needs markov-cea {mc.__version__} .*{found}"):
            evaluate.evaluate(*job[:2], Executor(scheduler=client, progress=change_once))


@pytest.fixture
def empty(monkeypatch):
    """A cluster with no workers yet. They will run in this process, which is quick to start."""
    monkeypatch.setattr(cluster, "QUIET_SECONDS", 0.05)
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, protocol="tcp", **LOOPBACK) as local:
        yield local


def test_the_wait_for_a_first_worker_is_announced_and_has_no_limit(job, empty, monkeypatch):
    plan, draws, expected = job
    monkeypatch.setattr(cluster, "RESTART_SECONDS", 0)
    messages = []

    def join_later(message):
        messages.append(message)
        threading.Timer(0.3, empty.scale, [1]).start()

    monkeypatch.setattr(cluster, "warn", join_later)
    np.testing.assert_array_equal(evaluate.evaluate(plan, draws, Executor(scheduler=empty.scheduler_address)), expected)
    assert messages == [f'the scheduler at "{empty.scheduler_address}" has no workers; waiting for one to join']


def test_a_cluster_whose_workers_all_die_gives_a_plain_error(job, empty, monkeypatch):
    monkeypatch.setattr(cluster, "RESTART_SECONDS", 0.2)
    monkeypatch.setattr(sizing, "MAX_BATCH", 10)
    empty.scale(1)
    empty.wait_for_workers(1)
    doomed = list(empty.workers.values())

    def stop_once(_):
        if doomed:
            empty.sync(doomed.pop().close)

    with pytest.warns(mc.ModelWarning, match="no workers"), pytest.raises(mc.InputError, match="workers have stopped"):
        evaluate.evaluate(*job[:2], Executor(scheduler=empty.scheduler_address, progress=stop_once))


@pytest.mark.slow
def test_a_scheduler_that_is_killed_gives_a_plain_error_and_no_traceback(job, monkeypatch, tmp_path):
    logged = logging.handlers.BufferingHandler(1000)
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [logged])
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1", "--port", "0"]
    command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as scheduler:
        try:
            address = next(line.split()[-1] for line in scheduler.stderr if "Scheduler at:" in line)
            monkeypatch.setattr(cluster, "warn", lambda _: scheduler.kill())
            with pytest.raises(mc.InputError, match="the scheduler has stopped"):
                evaluate.evaluate(*job[:2], Executor(scheduler=address))
        finally:
            scheduler.kill()
    assert [record for record in logged.buffer if record.exc_info] == []
