"""The examples, at a small size, and the manual's code."""

import doctest
import os
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import dask_grid
import lunar_lander
import r2mdp

ROOT = Path(__file__).parents[2]


def test_the_grid_survives_a_killed_worker_and_equals_a_serial_run():
    grid = [dask_grid.Run(*it, steps=1020) for it in product(["cartpole", "mountaincar"], [0.0, 0.2], range(2))]
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=True, **settings) as cluster, Client(cluster) as client, ThreadPoolExecutor() as pool:
        pids, running = client.run(os.getpid), pool.submit(dask_grid.run_grid, cluster.scheduler_address, grid)
        for _ in range(10_000):
            workers = list(cluster.scheduler.workers.values())
            if busy := [worker for worker in workers if worker.has_what and worker.processing]:
                break
            time.sleep(0.01)
        assert busy and not running.done()
        os.kill(pids[busy[0].address], signal.SIGKILL)
        results = running.result(300)
        assert busy[0].address not in cluster.scheduler.workers
    assert results == {run: dask_grid.train_and_stress(run) for run in grid}
    assert (
        len({agent.q_values([0, 0]).tobytes() for run, (agent, _) in results.items() if run.task == "mountaincar"}) == 4
    )


def test_the_landers_table_has_a_mean_for_each_agent_and_wind(capsys):
    lunar_lander.main(seeds=range(2), steps=1020, episodes=1)
    assert len(re.findall(r"-?\d+ ± \d+", capsys.readouterr().out)) == 10


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_code_runs(page, monkeypatch):
    train, names = r2mdp.train, {}
    monkeypatch.setattr(r2mdp, "train", lambda task, **it: train(task, **it | {"steps": 1100, "hidden": [8]}))
    monkeypatch.chdir(ROOT)
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        exec(block, names)  # noqa: S102
    assert names["solution"].error_bound <= 1e-6


def test_the_packages_docstring():
    assert doctest.testmod(r2mdp) == (0, 4)
