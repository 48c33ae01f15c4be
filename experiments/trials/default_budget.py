"""What does `adaptive` lose by stopping a front's search early?

    python -m experiments.default_budget [--only NAME]

That is its default, unless there are limits. The point was chosen on other seeds, and without the
last three scenarios. Finished runs are kept in results/default-budget, so running again resumes.
After changing the method, delete that folder.
"""

import argparse
from collections.abc import Callable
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
    "rome-featureless": lambda: replace(
        edsim.load_scenario("rome").problem(), features=(), periods=None
    ),
    "rome-limited": lambda: edsim.load_scenario("rome").changed(GREENS_WAIT).problem(),
    "example-log": lambda: edsim.calibrate(EXAMPLE_LOG, workers=1).scenario.problem(),
}


def row(name: str, folder: Path) -> list[str]:
    problem, answers = PROBLEMS[name](), []
    budgets = [default_budget(replace(problem, limits=()), METHOD), default_budget(problem)]
    with Store(folder / f"{name}.db") as kept:
        for seed in SEEDS:
            with Store() as results:
                runs = run_entrant(
                    problem, Entrant(METHOD), seed, budgets, kept=kept, results=results
                )
            answers += [run.plans for run in runs]
        scores = 100 * score(Evaluator(problem, LARGEST_BUDGET, store=kept), answers, FRESH).values
    cells = [
        f"{own.mean():.1f} ({own.min():.1f}-{own.max():.1f}) at {budget:,}"
        for own, budget in zip(scores.reshape(len(SEEDS), -1).T, budgets, strict=True)
    ]
    return [name, *cells]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PROBLEMS, help="one scenario")
    parser.add_argument("--out", type=Path, default=Path("results/default-budget"))
    given = parser.parse_args(arguments)
    given.out.mkdir(parents=True, exist_ok=True)
    rows = [row(name, given.out) for name in ([given.only] if given.only else PROBLEMS)]
    print(table(["Scenario", "Hypervolume, stopping early", "With 1,000 evaluations"], rows))


if __name__ == "__main__":
    main()
