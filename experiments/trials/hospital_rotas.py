"""What does each level of the four-hour standard cost in `general-hospital`, by each method?

    python -m experiments.hospital_rotas                    everything, in results/hospital-rotas
    python -m experiments.hospital_rotas --methods erlang-c,nsga2 --seeds 1

Each method's finished runs are kept in a file of its own, so running again resumes. After changing
a method, delete its file; after changing the scenario, the folder.
"""

import argparse
from pathlib import Path

import numpy as np

from edsim import load_scenario
from edsim.systems.department.system import Department
from experiments.markdown import table
from experiments.trials.erlang_staffing import rotas
from optimize.arrays import Floats
from optimize.entrants import Entrant, run_entrant
from optimize.methods import DEFAULT_METHOD
from optimize.problem import Problem, Purpose
from optimize.problem.dominance import non_dominated
from optimize.running.evaluator import Evaluator
from optimize.running.store import Store
from optimize.solving import LARGEST_BUDGET

ERLANG = "erlang-c"
METHODS = (ERLANG, "nsga2", "dflint", DEFAULT_METHOD)
BUDGET, FIRST_SEED = 10_000, 200  # no default was chosen on seeds from there
HOURLY_BUDGET = 2000  # for the default method
FRESH, FRESH_SEED = 60, 1000  # replications of each plan, on seeds that no search has met
STEPS = (-0.04, -0.02, 0.0, 0.02, 0.04)  # from today's share


def erlang_plans(department: Department, problem: Problem, seed: int, kept: Store) -> Floats:
    """Its best settings for each level, found with as many simulations as the others have."""
    if (found := kept.note("rotas")) is None:
        found = {setting: plan.tolist() for setting, plan in rotas(department)}
        kept.set_notes(rotas=found)
    if (best := kept.note(key := f"best/{seed}")) is None:
        plans = problem.space.distinct(np.array(list(found.values())))
        with Store() as store:
            evaluator = Evaluator(problem, BUDGET, seed=seed, store=store)
            means = evaluator.evaluate(plans, BUDGET // len(plans), Purpose.SEARCH).mean(axis=1)
        best = plans[non_dominated(problem, plans, means)].tolist()
        kept.set_notes(**{key: best})
    return np.array(best)


def plans_of(method: str, department: Department, problem: Problem, seed: int, out: Path) -> Floats:
    with Store(out / f"{method}.db") as kept, Store() as results:
        if method == ERLANG:
            return erlang_plans(department, problem, seed, kept)
        budgets = [HOURLY_BUDGET if method == DEFAULT_METHOD else BUDGET]
        run = run_entrant(problem, Entrant(method), seed, budgets, kept=kept, results=results)[0]
        print(f"{method}, seed {seed}: {len(run.plans)} plans in {run.seconds:.0f} s", flush=True)
        return run.plans


def spent(department: Department, plans: Floats) -> Floats:
    """(plan, weekly cost or staff hours)"""
    on_shift, weeks = department.decisions.on_shift, department.layout.rotas.items()
    each = [on_shift(unit, plans) @ np.c_[rota.costs, rota.hours] for unit, rota in weeks]
    return np.asarray(np.sum(each, axis=0))


def at_levels(shares: Floats, amounts: Floats, levels: Floats) -> Floats:
    """(level, amount) along a front whose shares rise. NaN for a level that is beyond it.

    Between two plans it is interpolated, so that a method is not marked down for giving few.
    """
    return np.array([np.interp(levels, shares, own, right=np.nan) for own in amounts.T]).T


def _range(values: Floats) -> str:
    return f" ({values.min():.1f} to {values.max():.1f})" if len(values) > 1 else ""


def main() -> None:
    parser = argparse.ArgumentParser(description="Rotas for general-hospital, by each method.")
    parser.add_argument("--out", type=Path, default=Path("results/hospital-rotas"))
    parser.add_argument("--methods", default=",".join(METHODS))
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)
    scenario = load_scenario("general-hospital")
    department, problem = scenario.system, scenario.problem()
    assert isinstance(department, Department)
    today, rows = department.decisions.today[None], []
    with Store(given.out / "fresh.db") as store:
        judge = Evaluator(problem, LARGEST_BUDGET, seed=FRESH_SEED, store=store)
        levels = judge.evaluate(today, FRESH, Purpose.VALIDATION)[0, :, 0].mean() + np.array(STEPS)
        for method in given.methods.split(","):
            found = []
            for seed in range(FIRST_SEED, FIRST_SEED + given.seeds):
                plans = plans_of(method, department, problem, seed, given.out)
                means = judge.evaluate(plans, FRESH, Purpose.VALIDATION).mean(axis=1)
                store.commit()
                front = non_dominated(problem, plans, means)
                found.append(at_levels(means[front, 0], spent(department, plans[front]), levels))
            by_level = np.array(found).transpose(1, 2, 0)
            cells = [
                f"{cost.mean():.1f}{_range(cost)}; {hours.mean():,.0f} h"
                for cost, hours in by_level / [[1000], [1]]
            ]
            rows.append([method, *cells])
    print("Thousands a week (the seeds' range), and staff hours. Today:", *spent(department, today))
    print(table(["Within four hours", *(f"{level:.1%}" for level in levels)], rows))


if __name__ == "__main__":
    main()
