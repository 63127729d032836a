"""Trains and stresses a grid of seeds × radii × tasks on a Dask cluster.

    python python/examples/dask_grid.py tcp://scheduler:8786

Every worker needs r2mdp. A run depends only on its own settings, so if a worker dies, Dask repeats its runs and
the results stay the same. Workers with different kinds of processor may round differently.
"""

import argparse
from itertools import product
from statistics import fmean
from typing import NamedTuple

from distributed import Client

import r2mdp

STRESSES = {
    "cartpole": {"length": [0.1, 0.5, 1.0, 2.0]},
    "acrobot": {"link_mass_2": [0.5, 1.0, 1.5]},
    "mountaincar": {"force": [0.0005, 0.001, 0.002]},
}


class Run(NamedTuple):
    task: str
    radius: float
    seed: int
    steps: int = 50_000


GRID = [Run(*settings) for settings in product(STRESSES, [0.0, 0.1, 0.2], range(5))]


def train_and_stress(run: Run) -> tuple[r2mdp.Agent, float]:
    nature = r2mdp.Contamination(run.radius)
    agent = r2mdp.train(run.task, run.steps, run.seed, uncertainty=nature, perturb="actions", progress=False)
    return agent, r2mdp.stress(agent, run.task, STRESSES[run.task], progress=False).mean_return.mean()


def run_grid(scheduler: str, grid: list[Run]) -> dict[Run, tuple[r2mdp.Agent, float]]:
    with Client(scheduler) as client:
        return dict(zip(grid, client.gather(client.map(train_and_stress, grid))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scheduler", help="the address that `dask scheduler` prints")
    results = run_grid(parser.parse_args().scheduler, GRID)
    for task, radius in dict.fromkeys(run[:2] for run in GRID):
        earned = fmean(results[run][1] for run in GRID if run[:2] == (task, radius))
        print(f"{task:<12} radius {radius:<4} mean return under stress {earned:7.1f}")


if __name__ == "__main__":
    main()
