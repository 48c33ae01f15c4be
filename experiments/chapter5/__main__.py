"""Run the comparison of the thesis's chapter 5 again, and write it up beside the published one.

    python -m experiments.chapter5              the full protocol, in results/chapter5
    python -m experiments.chapter5 --seeds 5    five times over, with verdicts over them all
    python -m experiments.chapter5 --quick      the same steps on a hundredth of the evaluations
    python -m experiments.chapter5 --trials 0   with our default network, and no search of settings

Each seed's finished steps are kept in the folder, so running again resumes, or adds seeds.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import pandas as pd

from edsim import load_scenario
from experiments.chapter5.claims import claims, over_seeds
from experiments.chapter5.figure import draw
from experiments.chapter5.fronts import published_fronts
from experiments.chapter5.protocol import (
    ANN,
    DFLINT,
    QUICK,
    THEIRS_ON_HYPERCUBE,
    THEIRS_ON_RANDOM,
    THESIS,
    VARIANTS,
    Protocol,
)
from experiments.chapter5.runs import Run, run
from experiments.chapter5.write_up import FIGURE, claims_tables, write_up
from optimize.running.store import Store
from optimize.running.workers import open_workers

FRONT_FILES = {
    DFLINT: "dflint_front.csv",
    THEIRS_ON_RANDOM: "thesis_random_front.csv",
    THEIRS_ON_HYPERCUBE: "thesis_hypercube_front.csv",
    ANN: "ann_front.csv",
}


def write(folder: Path, protocol: Protocol, runs: dict[int, Run]) -> str:
    """Write all the files, and return the tables of verdicts."""
    published = published_fronts()
    found = {
        variant: over_seeds(
            [
                claims(published, own.fronts, own.approaches, variant, own.noise[variant])
                for own in runs.values()
            ]
        )
        for variant in VARIANTS
    }
    draw(published, [own.fronts for own in runs.values()], folder / FIGURE)
    for name, file in FRONT_FILES.items():
        fronts = pd.concat(own.fronts[name].assign(seed=seed) for seed, own in runs.items())
        fronts.to_csv(folder / file, index=False)
    (folder / "results.md").write_text(write_up(protocol, runs, published, found), encoding="utf-8")
    return claims_tables(found)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Run the thesis's chapter 5 again.")
    parser.add_argument("--quick", action="store_true", help="a check of the steps, in seconds")
    parser.add_argument("--out", type=Path, help="default: results/chapter5, or chapter5-quick")
    parser.add_argument("--seed", type=int, default=0, help="the first; default: 0")
    parser.add_argument("--seeds", type=int, default=1, help="how many; default: 1")
    parser.add_argument("--trials", type=int, help="of our network's settings; default: 250")
    parser.add_argument("--workers", type=int, help="default: one per core")
    given = parser.parse_args(arguments)
    if given.seeds < 1:
        parser.error("Give at least one seed with --seeds.")
    protocol, scenario = QUICK if given.quick else THESIS, load_scenario("rome")
    if given.trials is not None:
        if given.trials < 0:
            parser.error("Give 0 or more with --trials.")
        protocol = replace(protocol, settings=given.trials)
    folder = given.out or Path("results", "chapter5-quick" if given.quick else "chapter5")
    folder.mkdir(parents=True, exist_ok=True)

    runs = {}
    with (
        open_workers(scenario.problem().simulator, given.workers) as workers,
        Store(folder / "approaches.db") as kept,
    ):
        for seed in range(given.seed, given.seed + given.seeds):
            runs[seed] = run(scenario, protocol, seed, workers, kept)
            verdicts = write(folder, protocol, runs)  # now, so that a long run can be read early
    print(f"{verdicts}\n\nAll tables and the figure: {folder / 'results.md'}")


if __name__ == "__main__":
    main()
