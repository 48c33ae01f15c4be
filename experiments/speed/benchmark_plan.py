"""The wall time of `edsim plan`, and how good its front is, beside an older checkout's.

python -m experiments.benchmark_plan PATH_TO_OLD_CHECKOUT [--scenario general-hospital]

Run it on an idle machine. The two take turns, after a small run of each has compiled its engine.
Ratios to the older one are in brackets.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import edsim
from experiments.markdown import table
from optimize.arrays import Floats
from optimize.judging.scoring import hypervolume
from optimize.problem import Purpose
from optimize.problem.seeds import seeds

FIRST_SEED = 200  # no default was chosen on seeds from there
# The fresh replications of each plan, and the hypervolume's reference point from today's costs.
SCENARIOS: dict[str, tuple[int, Callable[[Floats], Floats]]] = {
    "rome": (300, lambda today: np.array([today[0] + 90, 98])),
    "general-hospital": (60, lambda today: np.array([today[0] + 0.1, 1.25 * today[1]])),
}


def plan(checkout: Path, name: str, out: Path, *flags: object) -> tuple[float, float]:
    """Seconds on the wall, and of the processors."""
    command = [sys.executable, "-m", "edsim", "plan", name, "--out", str(out), *map(str, flags)]
    started, before = time.perf_counter(), sum(os.times()[2:4])
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    subprocess.run(command, cwd=checkout, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started, sum(os.times()[2:4]) - before


def volume(name: str, study: Path) -> float:
    fresh, reference = SCENARIOS[name]
    problem, front = edsim.load_scenario(name).problem(), edsim.open_study(study).findings.front
    assert problem.baseline is not None
    plans = np.vstack([problem.baseline, *(problem.space.plan(each.decision) for each in front)])
    means = problem.simulator(plans, seeds(0, Purpose.MEASUREMENT, fresh)).mean(axis=1)
    costs = problem.costs(plans, means)
    return hypervolume(costs[1:], reference(costs[0]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", type=Path, help="the root of the older checkout")
    parser.add_argument("--scenario", choices=SCENARIOS, default="rome")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    checkouts = {"Old": given.old.resolve(), "This": Path(edsim.__file__).parents[1]}
    scenario = given.scenario
    runs: dict[str, list[tuple[float, float, float]]] = {name: [] for name in checkouts}
    with tempfile.TemporaryDirectory() as folder:
        for name, checkout in checkouts.items():
            plan(checkout, scenario, Path(folder, name), "--budget", 60, "--validation", 2)
        for seed in range(given.repeats):
            for name, checkout in checkouts.items():
                study = Path(folder, f"{name}-{seed}")
                seconds = plan(checkout, scenario, study, "--seed", FIRST_SEED + seed)
                runs[name].append((*seconds, volume(scenario, study)))
    means = {name: np.mean(own, axis=0) for name, own in runs.items()}
    rows = [
        [name, *(f"{x:.1f} ({x / old:.3f})" for x, old in zip(own, means["Old"], strict=True))]
        for name, own in means.items()
    ]
    print(table(["Checkout", "Wall seconds", "Processor seconds", "Hypervolume"], rows))


if __name__ == "__main__":
    main()
