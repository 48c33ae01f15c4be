"""Ask a real place the three planning questions, and check the answers by brute force."""

import argparse
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

import edsim
from edsim.scenario import Scenario
from optimize.arrays import Floats
from optimize.problem import Problem
from optimize.problem.seeds import Purpose, seeds

QUESTIONS: dict[str, dict[str, Any]] = {
    "new-base": {
        "description": "Where should one more base go?",
        "decisions": {"new_bases": 1},
    },
    "move": {
        "description": "Which ambulance should move?",
        "decisions": {"move": 1},
    },
    "fleet": {
        "description": "What does each extra ambulance buy?",
        "decisions": {"add": 5},
        "objectives.fleet": {"measure": "fleet"},
    },
}
GRID = 25  # places along each side, for a new base
SCREENING_RUNS, FINALISTS, FINAL_RUNS = 10, 20, 200


def arguments(description: str, name: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", nargs="?", type=Path, default=os.getenv("EDSIM_REFERENCE_DATA"))
    parser.add_argument("--out", type=Path, default=Path("results") / name)
    parser.add_argument("--budget", type=int, default=10_000)
    parser.add_argument("--questions", nargs="*", choices=QUESTIONS, default=list(QUESTIONS))
    parser.add_argument("--check", action="store_true", help="Also search by brute force.")
    parsed = parser.parse_args()
    if parsed.data is None:
        parser.error("Give the folder of reference data, or set EDSIM_REFERENCE_DATA.")
    return parsed


def ask(place: Scenario, options: argparse.Namespace) -> None:
    for name in options.questions:
        scenario, started = place.changed(QUESTIONS[name]), time.process_time()
        study = edsim.plan(scenario, options.out / name, budget=options.budget, workers=1)
        print(f"\n{scenario.spec.description} ({time.process_time() - started:.0f} s)")
        print(*study.headline, sep="\n")
        if options.check:
            problem = scenario.problem()
            found = np.array([list(plan.decision.values()) for plan in study.findings.front])
            for label, plans in (
                ("edsim plan", found),
                ("brute force", brute_force(problem, name)),
            ):
                print(f"  {label}: {np.round(_means(problem, plans, FINAL_RUNS, seed=2), 3)}")


def brute_force(problem: Problem, question: str) -> Floats:
    """The best of a grid of places or of all moves; for the fleet, the best addition in turn."""
    space, today = problem.space, problem.baseline
    assert today is not None
    steps = np.eye(len(space))
    if question == "new-base":
        axes = np.linspace(space.low[:2], space.high[:2], GRID).T
        return _best(problem, np.array([[a, b, 1.0] for a in axes[0] for b in axes[1]]))
    if question == "move":
        return _best(problem, (steps[:, None] + steps).reshape(-1, len(space)))
    plans = [today[None]]
    while space.feasible(plans[-1] + steps).any():
        plans.append(_best(problem, plans[-1] + steps))
    return np.vstack(plans)


def _best(problem: Problem, plans: Floats) -> Floats:
    plans = problem.space.distinct(plans[problem.space.feasible(plans)])
    finalists = plans[_means(problem, plans, SCREENING_RUNS, seed=0).argsort()[:FINALISTS]]
    return np.asarray(finalists[[_means(problem, finalists, FINAL_RUNS // 4, seed=1).argmin()]])


def _means(problem: Problem, plans: Floats, runs: int, seed: int) -> Floats:
    values = problem.simulator(plans.astype(float), seeds(seed, Purpose.MEASUREMENT, runs))
    return np.asarray(values[..., 0].mean(axis=1))
