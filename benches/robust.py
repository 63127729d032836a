"""Times the exact sets: whole solves beside QuantEcon's nominal solve.

    pip install -r benches/requirements.txt
    cargo build --release
    python benches/robust.py [--all-sets] [SHAPE ...]

It prints a Markdown table of our time over the peer's, so less is better. Each time is the best of
--repeats, taken in turns. A run fails if a bound exceeds the tolerance.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from shapes import SHAPES
from versus import TOLERANCE, make_peer, our_solve, timed

L1 = {"(s,a) ℓ1": "l1", "s ℓ1": "l1 --rect s"}
OTHERS = {
    "ℓ1, all": "l1 --support all",
    "ℓ2": "l2",
    "s ℓ2": "l2 --rect s",
    "ℓ2, all": "l2 --support all",
    "ℓ∞": "linf",
    "ℓ3": "lp:3",
    "KL": "kl",
    "s KL": "kl --rect s",
    "χ²": "chi2",
    "s χ²": "chi2 --rect s",
    "contamination": "contamination",
    "CVaR": "cvar",
}


def measure(name: str, sets: dict[str, str], options: argparse.Namespace) -> list[str]:
    model = SHAPES[name](np.random.default_rng(options.seed), options.size)
    peer = make_peer(model, options.discount)
    peer.solve("mpi", max_iter=1)  # compiles its kernels
    best = dict.fromkeys(["peer", *sets], np.inf)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, f"{name}.csv")
        model.save(file)
        for _ in range(options.repeats):
            best["peer"] = min(best["peer"], timed(lambda: peer.solve("mpi", epsilon=TOLERANCE, max_iter=10**6)))
            for column, flags in sets.items():
                flags = f"--discount {options.discount} --transition-radius {options.radius} --set {flags}"
                best[column] = min(best[column], our_solve(options.binary, file, flags)[0])
    ratios = [f"{best[column] / best['peer']:.2f}" for column in sets]
    return [name, f"{model.transitions.nnz:,}", f"{1e3 * best['peer']:.1f} ms", *ratios]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("shapes", nargs="*", default=list(SHAPES), metavar="SHAPE", help=", ".join(SHAPES))
    parser.add_argument("--all-sets", action="store_true")
    parser.add_argument("--binary", type=Path, default=Path("target/release/r2mdp"))
    parser.add_argument("--size", type=float, default=0.25)
    parser.add_argument("--discount", type=float, default=0.99)
    parser.add_argument("--radius", type=float, default=0.2)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    sets = L1 | OTHERS if options.all_sets else L1
    columns = ["model", "transitions", "QuantEcon", *sets]
    print("|", " | ".join(columns), "|\n|---|" + "--:|" * (len(columns) - 1))
    for name in options.shapes:
        print("|", " | ".join(measure(name, sets, options)), "|", flush=True)


if __name__ == "__main__":
    main()
