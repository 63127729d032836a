"""Times `r2mdp solve` beside Storm, on models of the Quantitative Verification Benchmark Set.

    pip install -r benches/requirements.txt
    cargo build --release
    python benches/storm.py FOLDER_OF_PRISM_SOURCES [NAME ...]

Storm builds each model and writes it as UMB, and r2mdp is given that file with the same goal. Neither
time includes building or reading. Both use one thread, and each time is the best of --repeats. A run
fails if r2mdp has no bound, or differs from Storm at the initial state by more than Storm's precision.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import stormpy

WIDTH = 0.01


class Instance(NamedTuple):
    source: str
    constants: str
    direction: str
    target: str
    # A probability has no reward structure.
    rewards: str | None = None


INSTANCES = {
    "consensus, P": Instance("consensus.4.prism", "K=4", "max", '"finished" & !"agree"'),
    "consensus, R": Instance("consensus.4.prism", "K=4", "min", '"finished"', "steps"),
    "csma": Instance("csma.4-2.prism", "", "max", '"all_delivered"', "time"),
    "firewire": Instance("firewire.false.prism", "delay=36,deadline=800", "min", '"done"', "time"),
    "pacman": Instance("pacman.nm", "MAXSTEPS=25", "min", '"Crash"'),
    "wlan": Instance("wlan.4.prism", "COL=0", "max", "s1=12 & s2=12", "cost"),
    "zeroconf": Instance("zeroconf.prism", "N=1000,K=4,reset=false", "max", "l=4 & ip=1"),
}


def build(instance: Instance, folder: Path) -> tuple[Any, Any]:
    """Storm's model, whose targets have the label `goal`, and the property."""
    operator = "P" if instance.rewards is None else f'R{{"{instance.rewards}"}}'
    program = stormpy.parse_prism_program(str(folder / instance.source))
    properties = stormpy.parse_properties(f"{operator}{instance.direction}=? [F {instance.target}]", program)
    properties += stormpy.parse_properties(instance.target, program)
    program, (goal, target) = stormpy.instantiate_constants(program, instance.constants, properties)
    model = stormpy.build_model(program, goal)
    model.labeling.add_label("goal")
    for state in stormpy.model_checking(model, target).get_truth_values_vector():
        model.labeling.add_label_to_state("goal", state)
    return model, goal


def environments(has_intervals: bool) -> list[Any]:
    """Storm's sound methods, or plain value iteration for intervals, where it has none."""
    if has_intervals:
        return [stormpy.Environment()]
    methods = stormpy.environments.MinMaxMethod
    found = []
    for method in (methods.TOPOLOGICAL, methods.OPTIMISTIC_VALUE_ITERATION, methods.INTERVAL_ITERATION):
        found.append(stormpy.environments.sound())
        found[-1].solver().min_max().method = method
    return found


def their_solve(model: Any, goal: Any, environment: Any) -> tuple[float, float]:
    nature = stormpy.UncertaintyResolutionMode.ROBUST if model.supports_uncertainty else None
    start = perf_counter()
    result = stormpy.model_checking(model, goal, environment=environment, uncertainty_resolution_mode=nature)
    return perf_counter() - start, result.get_value_vector()[model.initial_states[0]]


def our_solve(binary: Path, file: Path, flags: list[str]) -> tuple[float, float]:
    command = [str(binary), "solve", str(file), "--json", "--threads", "1", *flags]
    answer = json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))
    if answer["stop"] != "converged":
        raise SystemExit(f"{flags}: r2mdp stopped with {answer['stop']}")
    return answer["solve_seconds"], answer["start_value"]


def compare(instance: Instance, model: Any, goal: Any, options: argparse.Namespace) -> tuple[float, float]:
    """Storm's least time, and r2mdp's."""
    flags = ["--reach" if instance.rewards is None else "--until", "goal"]
    flags += ["--minimize"] * (instance.direction == "min") + ["--set", "interval"] * model.supports_uncertainty
    theirs, ours = [], []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "model.umb")
        stormpy.io.export_to_umb(model, file)
        for _ in range(options.repeats):
            theirs += [their_solve(model, goal, it) for it in environments(model.supports_uncertainty)]
            ours.append(our_solve(options.binary, file, flags))
    # Without a sound method, Storm stops well short of its precision of 1e-6.
    share = 1e-3 if model.supports_uncertainty else 2e-6
    if abs(theirs[0][1] - ours[0][1]) > share * abs(ours[0][1]) + 1e-6:
        raise SystemExit(f"{instance.source}: Storm has {theirs[0][1]}, and r2mdp {ours[0][1]}")
    return min(theirs)[0], min(ours)[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(INSTANCES), metavar="NAME", help="; ".join(INSTANCES))
    parser.add_argument("--binary", type=Path, default=Path("target/release/r2mdp"))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.ERR)
    print("| model | states | Storm | r2mdp | speed-up | Storm, intervals | r2mdp | speed-up |\n|---|" + "--:|" * 7)
    speed_ups: list[list[float]] = [[], []]
    for name in options.names:
        instance = INSTANCES[name]
        nominal, goal = build(instance, options.folder)
        widened = stormpy.transformations.add_uncertainty(nominal, WIDTH, minimal_value=1e-6)
        cells = [name, f"{nominal.nr_states:,}"]
        for model, found in zip((nominal, widened), speed_ups, strict=True):
            theirs, ours = compare(instance, model, goal, options)
            found.append(theirs / ours)
            cells += [f"{1e3 * theirs:.0f} ms", f"{1e3 * ours:.0f} ms", f"{found[-1]:.1f}×"]
        print("|", " | ".join(cells), "|", flush=True)
    means = [f"{statistics.geometric_mean(found):.1f}×" for found in speed_ups]
    print(f"| geometric mean | | | | {means[0]} | | | {means[1]} |")


if __name__ == "__main__":
    main()
