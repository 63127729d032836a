"""Times Double DQN beside PyTorch and Stable-Baselines3, on one thread.

    pip install -r benches/requirements.txt
    cargo build --release
    python benches/double_dqn.py [update] [cartpole]

`update` is one whole update at 2×256 and batch 64, the median of --repeats, taken in turns. Ours also
pays for a step of the environment, for acting and for drawing the batch, and PyTorch does not.
`cartpole` is a whole run: our default one, and the RL Baselines3 Zoo's.
"""

import argparse
import copy
import json
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median
from time import perf_counter

import torch
from stable_baselines3 import DQN
from stable_baselines3.common.evaluation import evaluate_policy
from torch import nn

BATCH = 64
UPDATES = 1500
PAPER_WARM_UP = 3000


def train(binary: Path, flags: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        command = [str(binary), "train", "cartpole", "--out", folder, "--json", *flags.split()]
        return dict(json.loads(subprocess.check_output(command)))


def torch_update() -> Callable[[], None]:
    online = nn.Sequential(nn.Linear(4, 256), nn.ReLU(), nn.Linear(256, 256), nn.ReLU(), nn.Linear(256, 2))
    target = copy.deepcopy(online)
    leaders, followers = list(online.parameters()), list(target.parameters())
    adam = torch.optim.Adam(leaders, lr=1e-4, fused=True)
    states, next_states = torch.randn(2, BATCH, 4)
    actions, rewards, goes_on = torch.randint(2, (BATCH, 1)), torch.ones(BATCH, 1), torch.ones(BATCH, 1)

    def update() -> None:
        with torch.no_grad():
            chosen = online(next_states).argmax(1, keepdim=True)
            targets = rewards + 0.99 * goes_on * target(next_states).gather(1, chosen)
        adam.zero_grad()
        nn.functional.mse_loss(online(states).gather(1, actions), targets).backward()
        adam.step()
        with torch.no_grad():
            torch._foreach_lerp_(followers, leaders, 0.005)

    return update


def torch_seconds() -> float:
    update = torch_update()
    for _ in range(50):
        update()
    start = perf_counter()
    for _ in range(UPDATES):
        update()
    return (perf_counter() - start) / UPDATES


def our_seconds(binary: Path) -> float:
    run = train(binary, f"--preset paper --steps {PAPER_WARM_UP + UPDATES}")
    return run["train_seconds"] / run["updates"]


def compare_updates(options: argparse.Namespace) -> None:
    rounds = [(torch_seconds(), our_seconds(options.binary)) for _ in range(options.repeats)]
    theirs, ours = (1e6 * median(times) for times in zip(*rounds))
    ratios = [theirs / ours for theirs, ours in rounds]
    print(f"One update: PyTorch {torch.__version__} {theirs:.0f} µs, r2mdp {ours:.0f} µs, ", end="")
    print(f"{median(ratios):.2f} times as fast ({min(ratios):.2f} to {max(ratios):.2f})\n", flush=True)


def zoo_dqn() -> DQN:
    return DQN(
        "MlpPolicy",
        "CartPole-v1",
        learning_rate=2.3e-3,
        batch_size=BATCH,
        buffer_size=100_000,
        learning_starts=1000,
        target_update_interval=10,
        train_freq=256,
        gradient_steps=128,
        exploration_fraction=0.16,
        exploration_final_eps=0.04,
        policy_kwargs={"net_arch": [256, 256]},
        seed=0,
        device="cpu",
    )


def compare_runs(options: argparse.Namespace) -> None:
    zoo, start = zoo_dqn(), perf_counter()
    zoo.learn(50_000)
    seconds = perf_counter() - start
    earned, _ = evaluate_policy(zoo, zoo.get_env(), n_eval_episodes=100)
    print("| CartPole, 50,000 steps | updates | seconds | mean return |\n|---|--:|--:|--:|")
    print(f"| Stable-Baselines3 | {zoo._n_updates:,} | {seconds:.1f} | {earned:.1f} |")
    ours = train(options.binary, "--steps 50000")
    print(f"| r2mdp | {ours['updates']:,} | {ours['train_seconds']:.1f} | {ours['mean_return']:.1f} |")


def main() -> None:
    parts = {"update": compare_updates, "cartpole": compare_runs}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="update or cartpole [default: both]")
    parser.add_argument("--binary", type=Path, default=Path("target/release/r2mdp"))
    parser.add_argument("--repeats", type=int, default=9)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    torch.set_num_threads(1)
    for part in options.parts or parts:
        parts[part](options)


if __name__ == "__main__":
    main()
