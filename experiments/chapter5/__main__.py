"""Run the comparison of the thesis's chapter 5 again, and write it up beside the published one.

    python -m experiments.chapter5            the full protocol, in results/chapter5
    python -m experiments.chapter5 --quick    the same steps on a hundredth of the evaluations

A finished approach is kept in the folder, so running again resumes.
"""

import argparse
from dataclasses import asdict
from hashlib import blake2b
from pathlib import Path

import numpy as np

from edsim import load_scenario
from experiments.chapter5.claims import claims
from experiments.chapter5.figure import draw
from experiments.chapter5.fronts import TODAY, front_of, published_fronts
from experiments.chapter5.protocol import (
    ANN,
    DFLINT,
    QUICK,
    THESIS,
    Approach,
    Protocol,
    run_ann,
    run_dflint,
)
from experiments.chapter5.write_up import FIGURE, TABLES, claims_table, write_up
from optimize.judging.scoring import score, scoring_margin
from optimize.running.evaluator import Evaluator
from optimize.running.store import Store
from optimize.running.workers import Workers, open_workers
from optimize.solving import LARGEST_BUDGET


def run_approaches(
    protocol: Protocol, seed: int, workers: Workers, kept: Store
) -> dict[str, Approach]:
    scenario, approaches = load_scenario("rome"), {}
    for name, run in ((DFLINT, run_dflint), (ANN, run_ann)):
        key = f"{name}/{seed}/{protocol}/{blake2b(scenario.text.encode()).hexdigest()}"
        if kept.note(key) is None:
            print(f"Running the {name} approach...", flush=True)
            kept.set_notes(**{key: asdict(run(scenario.problem(), protocol, seed, workers))})
        approaches[name] = Approach(**kept.note(key))
    return approaches


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Run the thesis's chapter 5 again.")
    parser.add_argument("--quick", action="store_true", help="a check of the steps, in seconds")
    parser.add_argument("--out", type=Path, help="default: results/chapter5, or chapter5-quick")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="default: one per core")
    given = parser.parse_args(arguments)
    protocol, problem = QUICK if given.quick else THESIS, load_scenario("rome").problem()
    folder = given.out or Path("results", "chapter5-quick" if given.quick else "chapter5")
    folder.mkdir(parents=True, exist_ok=True)

    with (
        open_workers(problem.simulator, given.workers) as workers,
        Store(folder / "approaches.db") as kept,
        Store() as fresh,
    ):
        approaches = run_approaches(protocol, given.seed, workers, kept)
        judge = Evaluator(problem, LARGEST_BUDGET, seed=given.seed, store=fresh, workers=workers)
        plans = {TODAY: problem.baseline} | {name: own.plans for name, own in approaches.items()}
        here = {
            name: front_of(judge, np.array(own), protocol.resimulations)
            for name, own in plans.items()
        }
        answers = [here[name][problem.space.names].to_numpy(float) for name in (DFLINT, ANN)]
        noise = scoring_margin(score(judge, answers, protocol.resimulations), 0, 1)

    published = published_fronts()
    found = claims(published, here, approaches, noise)
    draw(published, here, folder / FIGURE)
    for name in TABLES:
        here[name].to_csv(folder / f"{name.lower()}_front.csv", index=False)
    text = write_up(protocol, approaches, published, here, found)
    (folder / "results.md").write_text(text, encoding="utf-8")
    print(f"{claims_table(found)}\n\nAll tables and the figure: {folder / 'results.md'}")


if __name__ == "__main__":
    main()
