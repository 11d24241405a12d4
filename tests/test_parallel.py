"""The same result on any executor, after losing a worker, and after an interruption."""

import os
import signal
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import symhost as sh

NOISE = "lambda = gamma(mean=2, cv=c)"


def sweep(**options):
    found = sh.extinction(
        sh.load("may1978"), NOISE, below=1, runs=12_000, until=200, seed=5, vary={"c": [0.2, 0.3, 0.4]}, **options
    )
    return found.to_dict()


def grid(**options):
    axes = {"k": np.linspace(0.2, 3, 900), "alpha": np.linspace(0.01, 0.99, 600)}
    return sh.stability_map(sh.load("corley2004-regulator"), axes, **options).stable.tobytes()


class Serial:
    """Runs each block at once, and is interrupted after some."""

    def __init__(self, allowed=10**9):
        self.allowed, self.done = allowed, 0

    def submit(self, work, block):
        future = Future()
        if self.done < self.allowed:
            future.set_result(work(block))
            self.done += 1
        else:
            future.set_exception(KeyboardInterrupt())
        return future


@pytest.mark.parametrize("job", [sweep, grid])
def test_any_executor_gives_the_serial_result(job):
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2, get_context("spawn")) as processes:
        assert job(executor=Serial()) == job() == job(executor=threads) == job(executor=processes)


@pytest.mark.parametrize("job", [sweep, grid])
def test_an_interrupted_run_resumes(job, tmp_path):
    expected = job(executor=(whole := Serial()))
    with pytest.raises(KeyboardInterrupt):
        job(executor=Serial(3), checkpoint=tmp_path)
    assert job(executor=(rest := Serial()), checkpoint=tmp_path) == expected and rest.done == whole.done - 3


def test_a_dask_cluster_that_loses_a_worker(run):
    from distributed import Client, LocalCluster

    class Saboteur:
        """Kills a worker as soon as the first block is back."""

        def __init__(self, client):
            self.executor, self.victims = client.get_executor(pure=False), list(client.run(os.getpid).values())[:1]

        def submit(self, *arguments):
            future = self.executor.submit(*arguments)
            future.add_done_callback(lambda _: self.victims and os.kill(self.victims.pop(), signal.SIGKILL))
            return future

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "silence_logs": 50,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        assert sweep(executor=client) == sweep() and grid(executor=client) == grid()
        command = [
            "extinction",
            "may1978",
            "--noise",
            "lambda = gamma(cv=0.3)",
            "--below",
            1,
            "--until",
            99,
            "--seed",
            1,
            "--json",
        ]
        assert run(*command, "--scheduler", cluster.scheduler_address)[:2] == run(*command)[:2]
        assert sweep(executor=(saboteur := Saboteur(client))) == sweep() and not saboteur.victims
