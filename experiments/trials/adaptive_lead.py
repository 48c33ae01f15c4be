"""Does `adaptive` match the other methods with a twentieth of their simulations?

    python -m experiments.adaptive_lead                     everything, in results/adaptive-lead
    python -m experiments.adaptive_lead --only rome --methods nsga2,dflint

Each method's finished runs are kept in a file of its own, so running again resumes. After changing
a method, delete its files.
"""

import argparse
import tomllib
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from edsim import Scenario, load_scenario
from experiments.markdown import table
from optimize.entrants import Entrant, EntrantRun, run_entrant
from optimize.judging.scoring import Difference, Scores, differences, score
from optimize.problem import Problem
from optimize.running.evaluator import Evaluator
from optimize.running.store import Store
from optimize.running.workers import Workers, open_workers
from optimize.solving import LARGEST_BUDGET

LEADER, RIVALS = "adaptive", ("surrogate", "random", "dflint", "nsga2")
ENTRANTS = {name: Entrant(name) for name in (*RIVALS, LEADER)} | {
    # With the small budget, whole evaluations buy the thesis's network too few plans.
    "surrogate-5": Entrant("surrogate", {"replications": 5})
}
SMALL, LARGE = 15_000, 300_000
SEEDS = range(200, 205)
FRESH = 300  # replications of each plan
TARGET = 0.995  # of the best rival's hypervolume with the large budget

# For each day from Monday: its demand against Rome's, and the hours by which its peak is later.
DAY_DEMAND = (1.12, 1.0, 0.9, 0.85, 1.0, 0.8, 0.7)
DAY_DELAY = (-1, 0, 0, 3, 6, 2, 7)
FAST_TRACK = 0.45


def rome_variant() -> Scenario:
    """Rome with unlike days, less demand and a wider fast track."""
    rome = load_scenario("rome")
    spec = tomllib.loads(rome.text)

    def weekly(day: list[float], factors: Sequence[float] = (1,) * 7) -> list[float]:
        days = [f * np.roll(day, delay) for f, delay in zip(factors, DAY_DELAY, strict=True)]
        return list(np.concatenate(days).round(4).tolist())

    return rome.changed(
        {f"classes.{name}.share": weekly(own["share"]) for name, own in spec["classes"].items()}
        | {
            "name": "A variant of Rome",
            "arrivals.per_hour": weekly(spec["arrivals"]["per_hour"], DAY_DEMAND),
            "classes.green.steps.triage.next": {"fast_track": FAST_TRACK, "main": 1 - FAST_TRACK},
        }
    )


SCENARIOS: dict[str, Callable[[], Scenario]] = {
    "rome": lambda: load_scenario("rome"),
    "treatment-centre": lambda: load_scenario("treatment-centre"),
    "rome-variant": rome_variant,
}


def run_all(
    problem: Problem, methods: Sequence[str], budgets: Sequence[int], folder: Path, workers: Workers
) -> list[EntrantRun]:
    """A seed's searches share their results: `random` meets the same plans as `surrogate`."""
    runs = []
    with ExitStack() as stack:
        kept = {method: stack.enter_context(Store(folder / f"{method}.db")) for method in methods}
        for seed in SEEDS:
            with Store() as results:
                for method in methods:
                    own = budgets if method in RIVALS else [SMALL]
                    runs += run_entrant(
                        problem,
                        ENTRANTS[method],
                        seed,
                        own,
                        kept=kept[method],
                        results=results,
                        workers=workers,
                    )
    return runs


def report(runs: Sequence[EntrantRun], scores: Scores) -> str:
    groups: dict[str, list[int]] = {}
    for number, run in enumerate(runs):
        groups.setdefault(f"`{run.label}` at {run.budget:,}", []).append(number)
    medians = {name: float(np.median(scores.values[own])) for name, own in groups.items()}
    leader, pairs = f"`{LEADER}` at {SMALL:,}", {}
    if leader in groups:
        others = [(leader, name) for name in groups if name != leader]
        pairs = {pair.second: pair for pair in differences(scores, groups, others)}
    rows = [
        [
            name,
            f"{medians[name]:.1%}",
            f"{scores.values[groups[name]].min():.1%} to {scores.values[groups[name]].max():.1%}",
            f"{np.median([len(runs[number].plans) for number in groups[name]]):.0f}",
            _gap(pairs[name]) if name in pairs else "",
        ]
        for name in sorted(groups, key=medians.__getitem__, reverse=True)
    ]
    headers = ["Method", "Median hypervolume", "Range", "Plans", f"Mean lead of `{LEADER}`"]
    lines = [table(headers, rows), f"Reference point: {scores.reference.round(1).tolist()}."]
    for budget in sorted({run.budget for run in runs}) if pairs else ():
        rivals = [name for name in pairs if runs[groups[name][0]].budget == budget]
        best = max(rivals, key=medians.__getitem__)
        ratio = medians[leader] / medians[best]
        met = ratio > 1 if budget == SMALL else ratio >= TARGET
        lines.append(f"{leader} has {ratio:.2%} of {best}: target {'met' if met else 'missed'}.")
    return "\n\n".join(lines)


def _gap(pair: Difference) -> str:
    mean, low, high = (100 * (end or 0) for end in pair.gap)
    return f"{mean:+.1f} ({low:+.1f} to {high:+.1f}){' *' if pair.significant else ''}"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Measure the lead of the adaptive method.")
    parser.add_argument("--only", choices=SCENARIOS, help="one scenario")
    parser.add_argument("--methods", default=",".join(ENTRANTS), metavar="A,B")
    parser.add_argument("--out", type=Path, default=Path("results/adaptive-lead"))
    parser.add_argument("--workers", type=int, help="default: one per core")
    given = parser.parse_args(arguments)
    if unknown := set(given.methods.split(",")) - set(ENTRANTS):
        parser.error(f"There is no {min(unknown)} here. Choose from: {', '.join(ENTRANTS)}.")
    for name in [given.only] if given.only else SCENARIOS:
        problem, folder = SCENARIOS[name]().problem(), given.out / name
        folder.mkdir(parents=True, exist_ok=True)
        budgets = [LARGE, SMALL] if name == "rome" else [SMALL]
        with (
            open_workers(problem.simulator, given.workers) as workers,
            Store(folder / "scores.db") as fresh,
        ):
            runs = run_all(problem, given.methods.split(","), budgets, folder, workers)
            judge = Evaluator(problem, LARGEST_BUDGET, store=fresh, workers=workers)
            scores = score(judge, [run.plans for run in runs], FRESH)
        print(f"## {name}\n\n{report(runs, scores)}\n", flush=True)


if __name__ == "__main__":
    main()
