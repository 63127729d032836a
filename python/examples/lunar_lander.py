"""Trains ordinary and robust agents on LunarLander in calm air, and compares them in wind.

pip install "gymnasium[box2d]"
python python/examples/lunar_lander.py
"""

from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import gymnasium
import numpy as np
from numpy.typing import NDArray

import r2mdp

WINDS = [0.0, 5.0, 10.0, 15.0, 20.0]
RADII = {"ordinary": 0.0, "robust": 0.1}
SEEDS = range(5)


def lander(wind: float = 0.0) -> gymnasium.Env:
    """The turbulence grows with the wind, in the ratio of Gymnasium's defaults."""
    return gymnasium.make("LunarLander-v3", enable_wind=wind > 0, wind_power=wind, turbulence_power=wind / 10)


def returns_in_wind(radius: float, seed: int, steps: int, episodes: int) -> NDArray[np.float64]:
    agent = r2mdp.train(
        lander,
        steps=steps,
        seed=seed,
        uncertainty=r2mdp.Contamination(radius),
        perturb="actions",
        rescale=False,  # The space's bounds are far wider than the values that occur.
        hidden=[128, 128],
        learning_rate=(1e-3, 1e-4, steps // 2),
        exploration=(1.0, 0.05, steps // 5),
        target_every=250,
        validate_every=10_000,
        progress=False,
    )
    return r2mdp.stress(agent, lander, {"wind": WINDS}, episodes=episodes, progress=False).mean_return


def main(seeds: Iterable[int] = SEEDS, steps: int = 200_000, episodes: int = 50) -> None:
    print("| wind |", " | ".join(f"{wind:g}" for wind in WINDS), "|\n|---|" + "--:|" * len(WINDS))
    with ProcessPoolExecutor() as pool:
        runs = {
            name: pool.map(partial(returns_in_wind, radius, steps=steps, episodes=episodes), seeds)
            for name, radius in RADII.items()
        }
        for name, results in runs.items():
            returns = np.array(list(results))
            means, errors = returns.mean(axis=0), returns.std(axis=0, ddof=1) / np.sqrt(len(returns))
            print(f"| {name} |", " | ".join(f"{mean:.0f} ± {error:.0f}" for mean, error in zip(means, errors)), "|")


if __name__ == "__main__":
    main()
