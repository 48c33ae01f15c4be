"""What does learning by the hour gain at today's cost, and how quickly does it follow more demand?

    python -m experiments.hourly_network [gains] [demand] [--seeds N]

Each answer is the search's own, before validation, and is set beside today's rota on the same fresh
replications.
"""

import argparse
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import edsim
from edsim.jobs.steps.screening import search_problem
from edsim.jobs.training.examples import TEST_SHARE
from experiments.markdown import table
from optimize.arrays import Floats
from optimize.methods.adaptive.loop import solve_again
from optimize.methods.adaptive.period_learning import retrain_by_period
from optimize.problem import Problem, Purpose
from optimize.problem.sampling import latin_hypercube
from optimize.problem.seeds import seeds
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.solving import search

HOSPITAL, CENTRE = "general-hospital", str(Path(__file__).with_name("urgent_care.toml"))
BUDGET, FRESH, FRESH_SEED = 600, 200, 1000
FIRST_SEED = 200  # no default was chosen on seeds from there
MORE_DEMAND, NEW_RUNS = 1.08, (20, 200)
TOTALS = "From each run's totals"
OPTIONS: dict[str, Mapping[str, Any]] = {
    "By the hour (the default)": {},
    "`surrogate=linear`": {"surrogate": "linear"},
    "`descent=false`": {"descent": False},
    TOTALS: {},
}


@cache
def at_todays_cost(name: str, demand: float = 1) -> Problem:
    """The scenario's first objective, with its second as a rule."""
    scenario = edsim.load_scenario(name)
    today = scenario.problem().baseline
    assert today is not None
    rule = f"cost <= {scenario.problem().formulas(today[None])[0, 0]}"
    changed = scenario.changed({"constraints": [rule], "arrivals.scale": demand})
    problem = search_problem(changed, "compiled")
    return replace(problem, objectives=problem.objectives[:1])


@cache
def searched_by(method: str, name: str, seed: int, demand: float = 1) -> SearchResult:
    problem = at_todays_cost(name, demand)
    problem = replace(problem, periods=None) if method == TOTALS else problem
    return search(Evaluator(problem, BUDGET, seed=seed), "adaptive", OPTIONS[method])


def gains(problem: Problem, plans: list[Floats]) -> str:
    """The plans' mean gain on today's, with their range: in points for a share, else in minutes."""
    assert problem.baseline is not None
    fresh = seeds(FRESH_SEED, Purpose.MEASUREMENT, FRESH)
    today, *means = problem.simulator(np.array([problem.baseline, *plans]), fresh).mean(axis=1)
    objective = problem.objectives[0]
    gained = (today - means)[:, 0] * problem.signs[0] * (100 if objective.unit == "share" else 1)
    broken = np.count_nonzero(problem.violation(np.array(means)))
    text = f"{gained.mean():+.2f} ({gained.min():+.2f} to {gained.max():+.2f})"
    return text + f", {broken} beyond the limit" * bool(broken)


def transferred(runs: int, seed: int) -> Floats:
    """What `edsim sample`, `edsim train --from` and `edsim optimize` do, on two seeds a plan."""
    problem, rng = at_todays_cost(HOSPITAL, MORE_DEMAND), np.random.default_rng(seed)
    evaluator = Evaluator(problem, runs, seed=seed)
    evaluator.keep_periods()
    evaluator.evaluate(plans := latin_hypercube(problem, runs // 2, rng), 2)
    old = searched_by(next(iter(OPTIONS)), HOSPITAL, seed).surrogate
    model = retrain_by_period(problem, evaluator.history_by_period(), old, TEST_SHARE, seed)
    return np.asarray(solve_again(problem, model, plans, rng)[0])


def main() -> None:
    parser = argparse.ArgumentParser(description="The hourly network, at today's cost.")
    parser.add_argument("parts", nargs="*", default=["gains", "demand"])
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    roots, default = range(FIRST_SEED, FIRST_SEED + given.seeds), next(iter(OPTIONS))
    if "gains" in given.parts:
        for name, unit in ((HOSPITAL, "Points"), (CENTRE, "Minutes")):
            rows = []
            for method in OPTIONS:
                plans = [searched_by(method, name, seed).plans[0] for seed in roots]
                rows.append([method, gains(at_todays_cost(name), plans)])
            print(table([Path(name).stem, f"{unit} gained"], rows), end="\n\n", flush=True)
    if "demand" in given.parts:
        answers = {
            "The old plan, with none": [searched_by(default, HOSPITAL, s).plans[0] for s in roots]
        }
        for runs in NEW_RUNS:
            answers[f"The old model, retrained on {runs}"] = [transferred(runs, s) for s in roots]
        answers[f"A new search of {BUDGET}"] = [
            searched_by(default, HOSPITAL, seed, MORE_DEMAND).plans[0] for seed in roots
        ]
        busier = at_todays_cost(HOSPITAL, MORE_DEMAND)
        rows = [[how, gains(busier, plans)] for how, plans in answers.items()]
        print(table(["New replications", "Points gained"], rows))


if __name__ == "__main__":
    main()
