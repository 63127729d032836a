"""Times one step of q-learning beside pymdptoolbox's.

    pip install -r benches/requirements.txt
    cargo build --release
    python benches/q_learning.py

It prints a Markdown table of nanoseconds for each step, on dense random models with four actions.
Each time is the best of --repeats, taken in turns.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from mdptoolbox.mdp import QLearning

from versus import timed

ACTIONS = 4
DISCOUNT = 0.9
PEER_STEPS = 20_000
OUR_STEPS = 10_000_000
OURS = {"vanilla": "", "R²": "--set l2 --constraint free --transition-radius 1e-4 --reward-radius 0.01"}


def our_seconds(binary: Path, file: Path, flags: str) -> float:
    words = f"--discount {DISCOUNT} --steps {OUR_STEPS} --json {flags}".split()
    output = subprocess.run([binary, "learn", file, *words], check=True, capture_output=True).stdout
    return float(json.loads(output)["learn_seconds"])


def measure(states: int, options: argparse.Namespace) -> list[float]:
    random = np.random.default_rng(0)
    # The peer refuses rows that miss 1 by a few roundings, and these fractions have none.
    transitions = random.multinomial(2**16, np.full(states, 1 / states), (ACTIONS, states)) / 2**16
    rewards = random.random((states, ACTIONS))
    action, state, successor = np.nonzero(transitions)
    rows = np.c_[state, action, successor, transitions[action, state, successor], rewards[state, action]]
    header = "idstatefrom,idaction,idstateto,probability,reward"
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "model.csv")
        np.savetxt(file, rows, fmt="%.17g", delimiter=",", header=header, comments="")
        rounds = [
            [timed(QLearning(transitions, rewards, DISCOUNT, n_iter=PEER_STEPS).run) / PEER_STEPS]
            + [our_seconds(options.binary, file, flags) / OUR_STEPS for flags in OURS.values()]
            for _ in range(options.repeats)
        ]
    return list(1e9 * np.min(rounds, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--binary", type=Path, default=Path("target/release/r2mdp"))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print("| states | pymdptoolbox |", " | ".join(OURS), "|\n|--:|--:|--:|--:|")
    for states in (10, 100, 500):
        print(f"| {states} |", " | ".join(f"{time:,.0f}" for time in measure(states, options)), "|", flush=True)


if __name__ == "__main__":
    main()
