"""Model families for the benchmarks. Each takes a random generator and a size factor."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.sparse import coo_matrix, csr_matrix

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass
class Model:
    transitions: csr_matrix  # one row for each pair
    rewards: Floats  # states x actions

    def save(self, path: Path) -> None:
        pair = np.repeat(np.arange(self.rewards.size), np.diff(self.transitions.indptr))
        state, action = np.unravel_index(pair, self.rewards.shape)
        names = ["idstatefrom", "idaction", "idstateto", "probability", "reward"]
        columns = [state, action, self.transitions.indices, self.transitions.data, self.rewards[state, action]]
        pl.DataFrame(dict(zip(names, columns))).write_csv(path)


def model(successors: Ints, odds: Floats, rewards: Floats) -> Model:
    """`successors` and `odds` broadcast to states x actions x slots."""
    successors, odds, _ = np.broadcast_arrays(successors, odds, rewards[..., None])
    pairs = np.arange(rewards.size).repeat(odds.shape[-1])
    chances = (odds / odds.sum(axis=-1, keepdims=True)).ravel()
    matrix = coo_matrix((chances, (pairs, successors.ravel())), shape=(rewards.size, len(rewards))).tocsr()
    matrix.eliminate_zeros()
    return Model(matrix, np.array(rewards))


def ids(states: int) -> Ints:
    return np.arange(states)[:, None, None]


def scattered(rng: Generator, states: float, actions: int, slots: int) -> Model:
    size = (int(states), actions, slots)
    return model(rng.integers(0, size[0], size), rng.standard_exponential(size), rng.uniform(size=size[:2]))


def garnet(rng: Generator, size: float) -> Model:
    """8 actions, 10 random successors."""
    return scattered(rng, 100_000 * size, 8, 10)


def grid(rng: Generator, size: float) -> Model:
    """A square with slipping moves, a random cost in each cell, and one free absorbing cell."""
    side = round(300 * np.sqrt(size))
    cells = np.pad(np.arange(side**2).reshape(side, side), 1, mode="edge")
    around = np.stack([cells[:-2, 1:-1], cells[1:-1, 2:], cells[2:, 1:-1], cells[1:-1, :-2]], axis=-1)
    successors, costs = around.reshape(-1, 1, 4), rng.uniform(0.5, 1.5, (side**2, 1))
    goal = rng.integers(side**2)
    successors[goal], costs[goal] = goal, 0
    return model(successors, np.where(np.eye(4), 0.85, 0.05), -costs * np.ones(4))


def dense(rng: Generator, size: float) -> Model:
    """10 actions, every successor."""
    states = round(1000 * np.sqrt(size))
    odds = rng.standard_exponential((states, 10, states)) ** 4
    return model(np.arange(states), odds, rng.uniform(size=(states, 10)))


def chain(rng: Generator, size: float) -> Model:
    """A line, with an action that drifts each way and random rewards."""
    states = int(200_000 * size)
    odds = np.array([[0.7, 0.2, 0.1], [0.1, 0.2, 0.7]])
    return model((ids(states) + [-1, 0, 1]).clip(0, states - 1), odds, rng.uniform(size=(states, 2)))


def river(rng: Generator, size: float) -> Model:
    """RiverSwim: the prize is at the far end, and each improvement reaches one more state."""
    states = int(50_000 * size)
    rewards = np.zeros((states, 2))
    rewards[:, 0], rewards[-1, 1] = 0.005, 1
    odds = np.array([[1, 0, 0], [0.05, 0.35, 0.6]])
    return model((ids(states) + [-1, 0, 1]).clip(0, states - 1), odds, rewards)


def band(rng: Generator, size: float) -> Model:
    """6 actions, 12 random successors within 50 states."""
    shape = (int(50_000 * size), 6, 12)
    successors = (ids(shape[0]) + rng.integers(-50, 51, shape)).clip(0, shape[0] - 1)
    return model(successors, rng.standard_exponential(shape), rng.uniform(size=shape[:2]))


def inventory(rng: Generator, size: float) -> Model:
    """A full band: 10 order sizes, and a demand of 0 to 19."""
    states = int(20_000 * size)
    order, demand = 2 * np.arange(10)[:, None], np.arange(20)
    stock = ids(states)
    rewards = np.minimum(stock[..., 0], 10) / 10 - stock[..., 0] / states - 0.02 * order.T
    odds = np.exp(-((demand - 9) ** 2) / 30)
    return model((stock + order - demand).clip(0, states - 1), odds, rewards + 0.05 * rng.uniform(size=rewards.shape))


def ring(rng: Generator, size: float) -> Model:
    """A cycle that every action moves along, at its own speed."""
    states = int(100_000 * size)
    successors = (ids(states) + np.arange(3)[:, None] + [1, 2]) % states
    return model(successors, np.array([0.8, 0.2]), rng.uniform(size=(states, 3)))


def replacement(rng: Generator, size: float) -> Model:
    """A machine that wears, or is replaced at a price."""
    states = int(100_000 * size)
    successors = ((ids(states) + [0, 1, 2]) * np.array([[1], [0]])).clip(0, states - 1)
    wear = np.arange(states) / states + 0.1 * rng.uniform(size=states)
    return model(successors, np.array([0.3, 0.5, 0.2]), -np.stack([wear, np.full(states, 20.0)], axis=1))


def graph(rng: Generator, size: float) -> Model:
    """4 actions, one random successor."""
    return scattered(rng, 200_000 * size, 4, 1)


def shuffled(rng: Generator, size: float) -> Model:
    """The grid, with its states in random order."""
    ordered = grid(rng, size)
    order = rng.permutation(len(ordered.rewards))
    pairs = (4 * order[:, None] + np.arange(4)).ravel()
    return Model(ordered.transitions[pairs][:, order].sorted_indices(), ordered.rewards[order])


def wide(rng: Generator, size: float) -> Model:
    """100 actions, 10 random successors."""
    return scattered(rng, 5_000 * size, 100, 10)


SHAPES: dict[str, Callable[[Generator, float], Model]] = {
    shape.__name__: shape
    for shape in (garnet, grid, dense, chain, river, band, inventory, ring, replacement, graph, shuffled, wide)
}
