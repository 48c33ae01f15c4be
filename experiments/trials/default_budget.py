"""What does `adaptive` lose by stopping early, when it seeks a Pareto front from each run's totals?

    python -m experiments.default_budget [--only A,B] [--seeds N]

That is its default, unless there are limits. Each scenario's hourly sums are withheld, since a
search on those has a budget of its own. The point was chosen on other seeds, and without the last
three scenarios. Finished runs are kept in results/default-budget, so running again resumes. After
changing the method, delete that folder.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import edsim
from experiments.markdown import table
from experiments.trials.adaptive_lead import SEEDS, rome_variant
from optimize.entrants import Entrant, run_entrant
from optimize.judging.scoring import score
from optimize.problem import Problem
from optimize.running.evaluator import Evaluator
from optimize.running.store import Store
from optimize.solving import LARGEST_BUDGET, default_budget

METHOD = "adaptive"
FRESH = 100  # replications of each plan
EXAMPLE_LOG = Path(__file__).parents[2] / "data" / "example_visits.csv"
GREENS_WAIT = {"limits": {"greens": {"measure": "wait_mean", "class": "green", "at_most": 200}}}

PROBLEMS: dict[str, Callable[[], Problem]] = {
    "rome": lambda: edsim.load_scenario("rome").problem(),
    "rome-variant": lambda: rome_variant().problem(),
    "rome-featureless": lambda: replace(edsim.load_scenario("rome").problem(), features=()),
    "rome-limited": lambda: edsim.load_scenario("rome").changed(GREENS_WAIT).problem(),
    "example-log": lambda: edsim.calibrate(EXAMPLE_LOG, workers=1).scenario.problem(),
}


def row(name: str, folder: Path, seeds: Sequence[int]) -> list[str]:
    problem, answers = replace(PROBLEMS[name](), periods=None), []
    budgets = [default_budget(replace(problem, limits=()), METHOD), default_budget(problem)]
    with Store(folder / f"{name}.db") as kept:
        for seed in seeds:
            with Store() as results:
                runs = run_entrant(
                    problem, Entrant(METHOD), seed, budgets, kept=kept, results=results
                )
            answers += [run.plans for run in runs]
        scores = 100 * score(Evaluator(problem, LARGEST_BUDGET, store=kept), answers, FRESH).values
    cells = [
        f"{own.mean():.1f} ({own.min():.1f}-{own.max():.1f}) at {budget:,}"
        for own, budget in zip(scores.reshape(len(seeds), -1).T, budgets, strict=True)
    ]
    return [name, *cells]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", metavar="A,B", default=",".join(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=len(SEEDS))
    parser.add_argument("--out", type=Path, default=Path("results/default-budget"))
    given = parser.parse_args(arguments)
    if unknown := set(given.only.split(",")) - set(PROBLEMS):
        parser.error(f"There is no {min(unknown)} here. Choose from: {', '.join(PROBLEMS)}.")
    given.out.mkdir(parents=True, exist_ok=True)
    seeds = range(SEEDS.start, SEEDS.start + given.seeds)
    rows = [row(name, given.out, seeds) for name in given.only.split(",")]
    print(table(["Scenario", "Hypervolume, stopping early", "With 1,000 evaluations"], rows))


if __name__ == "__main__":
    main()
