"""Times the Python package: its conversion, its plug-ins, its batches and its training in Gymnasium.

    pip install . -r benches/requirements.txt
    python benches/python_package.py [arrays] [plug-ins] [batches] [cartpole]

Each time but CartPole's is the best of --repeats, taken in turns so that noise hits every part alike.
"""

import argparse
from collections.abc import Callable
from time import perf_counter

import numpy as np
import torch
from scipy.special import softmax, xlogy

import r2mdp
from double_dqn import zoo_dqn
from shapes import Floats, garnet
from versus import make_peer, timed


def report(works: dict[str, Callable[[], object]], repeats: int) -> None:
    best = np.min([[timed(work) for work in works.values()] for _ in range(repeats)], axis=0)
    for name, seconds in zip(works, best):
        print(f"{name:<40} {1e3 * seconds:10.2f} ms {seconds / best[0]:8.2f}×")
    print(flush=True)


def arrays(repeats: int) -> None:
    given = garnet(np.random.default_rng(0), 1.0)
    model, peer = r2mdp.Model.from_arrays(given.transitions, given.rewards), make_peer(given, 0.99)
    if np.abs(r2mdp.solve(model, 0.99).values - peer.solve("mpi", epsilon=1e-8).v).max() > 1.01e-6:
        raise SystemExit("the values differ from QuantEcon's")
    works: dict[str, Callable[[], object]] = {
        "solve alone": lambda: r2mdp.solve(model, 0.99),
        "from SciPy to the values": lambda: r2mdp.solve(
            r2mdp.Model.from_arrays(given.transitions, given.rewards), 0.99
        ),
        "from SciPy to values and policy": lambda: (
            r2mdp.solve(r2mdp.Model.from_arrays(given.transitions, given.rewards), 0.99).policy
        ),
        "QuantEcon's solve alone": lambda: peer.solve("mpi", epsilon=1e-6),
    }
    report(works, repeats)


class Entropy:
    def penalty(self, policy: Floats) -> float:
        return 0.1 * xlogy(policy, policy).sum()

    def greedy(self, q: Floats) -> Floats:
        return softmax(q / 0.1)


def contamination(nominal: Floats, values: Floats) -> Floats:
    worst = 0.9 * nominal
    worst[values.argmin()] += 0.1
    return worst


def plug_ins(repeats: int) -> None:
    model = r2mdp.Model.read("garnet:1000,8,10,0")
    penalties: dict[str, Callable[[], object]] = {
        "built-in Shannon": lambda: r2mdp.solve(model, 0.99, regularizer=r2mdp.Shannon(0.1)),
        "Python penalty with greedy": lambda: r2mdp.solve(model, 0.99, regularizer=Entropy()),
        "Python penalty alone": lambda: r2mdp.solve(model, 0.99, regularizer=Entropy().penalty),
    }
    sets: dict[str, Callable[[], object]] = {
        "built-in contamination": lambda: r2mdp.solve(model, 0.99, uncertainty=r2mdp.Contamination(0.1)),
        "Python set": lambda: r2mdp.solve(model, 0.99, uncertainty=contamination),
    }
    report(penalties, repeats)
    report(sets, repeats)


def batches(repeats: int) -> None:
    q = torch.randn(256, 4)
    works: dict[str, Callable[[], object]] = {
        "greedy, 256 × 4": lambda: r2mdp.greedy(q, uncertainty=r2mdp.Contamination(0.1)),
        "worst_case, 256 × 4": lambda: r2mdp.worst_case(q, r2mdp.Ball("l1", 0.2)),
    }
    report(works, 20 * repeats)


def cartpole(_: int) -> None:
    zoo, start = zoo_dqn(), perf_counter()
    zoo.learn(50_000)
    print(f"Stable-Baselines3: {zoo._n_updates:,} updates in {perf_counter() - start:.1f} s")
    start = perf_counter()
    agent = r2mdp.train("CartPole-v1", 50_000)
    print(f"r2mdp: {agent.history['updates'][-1]:,.0f} updates in {perf_counter() - start:.1f} s, ", end="")
    print(f"validation included; it earns {r2mdp.play(agent, 'CartPole-v1').mean():.1f}")


def main() -> None:
    parts = {"arrays": arrays, "plug-ins": plug_ins, "batches": batches, "cartpole": cartpole}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)} [default: all]")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    torch.set_num_threads(1)
    for part in options.parts or parts:
        parts[part](options.repeats)


if __name__ == "__main__":
    main()
