"""Run `adaptive` beside other people's solvers, and print the tables.

    pip install --no-deps simoptlib==1.2.4        # it caps NumPy, but runs on ours
    pip install boltons colorama "mrg32k3a[rust]" PyNomadBBO optuna botorch
    python -m experiments.bench
    python -m experiments.bench --only SimOpt,rome --methods adaptive,nomad --seeds 2

Each finished run is a file in results/bench, so running again fills in what is missing. After
changing a method, delete its files. `--seeds 0` runs nothing, and prints what there is.
"""

import argparse
import json
import time
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from experiments.markdown import table
from experiments.trials.bench.cases import BARE, CASES, Case
from experiments.trials.bench.rivals import RIVALS
from experiments.trials.bench.simopt_problems import SOLVERS, simopt_solver
from optimize.arrays import Floats
from optimize.judging.scoring import hypervolume
from optimize.problem import Problem, Purpose
from optimize.problem.seeds import seeds
from optimize.running.evaluator import Evaluator
from optimize.solving import search

FIRST_SEED = 200  # no default was chosen on these

Record = dict[str, Any]


def run(name: str, method: str, budget: int, seed: int, path: Path) -> None:
    """Search unless that is done, then score unless that is."""
    record: Record = json.loads(path.read_text()) if path.exists() else {}
    if "costs" in record:
        return
    problem = CASES[name].problem_for(method)
    if not record:
        evaluator = Evaluator(problem, budget or problem.budget or 0, seed=seed)
        started = time.process_time()
        if method in SOLVERS:
            plans = simopt_solver(method, name, seed)
        elif method in RIVALS:
            plans = RIVALS[method](evaluator, seed)
        else:
            plans = search(evaluator, "adaptive" if method == BARE else method, {}).plans
        record = {"plans": plans.tolist(), "seconds": time.process_time() - started}
    _write(path, record | scored(problem, np.array(record["plans"]), CASES[name].fresh))


def scored(problem: Problem, plans: Floats, replications: int) -> Record:
    """On the same fresh seeds for all. With one objective, a method's first plan is its answer."""
    plans = plans[:1] if len(problem.objectives) == 1 else plans
    means = problem.simulator(plans, seeds(0, Purpose.MEASUREMENT, replications)).mean(axis=1)
    return {
        "costs": problem.costs(plans, means).tolist(),
        "excess": problem.excess(means).tolist(),
        "sign": problem.signs[0],
    }


def _write(path: Path, record: Record) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    (partial := path.with_suffix(".partial")).write_text(json.dumps(record))
    partial.replace(path)


def _records(folder: Path, method: str, budget: int) -> list[Record]:
    found = (json.loads(path.read_text()) for path in folder.glob(f"{method}-{budget}-*.json"))
    return [record for record in found if "costs" in record]


def one_objective(names: Iterable[str], out: Path) -> str:
    """Means over the seeds, and what `adaptive` gains beside the better of SimOpt's solvers."""
    rows, headers = [], []
    for name in names:
        today = json.loads((out / name / "today.json").read_text())
        start, sign = today["costs"][0][0], today["sign"]
        cells, gains = [name, f"{sign * start:.5g}"], {}
        for method, budget in CASES[name].entrants:
            if not (records := _records(out / name, method, budget)):
                cells.append("")
                continue
            costs = np.array([record["costs"][0][0] for record in records])
            gains[method] = start - costs.mean()
            excess = max(record["excess"][0] for record in records)
            cells.append(
                f"{sign * costs.mean():.5g} ({sign * costs.max():.5g}; {len(costs)}; "
                f"{np.mean([record['seconds'] for record in records]):.1f} s)"
                + f", up to {excess:.0%} beyond its limit"
                * (excess > 0)
            )
        theirs = max((gains[solver] for solver in SOLVERS if solver in gains), default=0)
        rows.append(
            [*cells, f"{gains['adaptive'] / theirs:.1%}" if theirs and "adaptive" in gains else ""]
        )
        headers = [method for method, _ in CASES[name].entrants]
    legend = "Mean (worst; seeds; processor time with simulation)."
    return f"{legend}\n\n{table(['Problem', 'Start', *headers, 'Share of gain'], rows)}"


def fronts(case: Case, folder: Path) -> str:
    assert case.reference is not None
    reference = case.reference(
        np.array(json.loads((folder / "today.json").read_text())["costs"][0])
    )
    rows, whole = [], 0.0
    for method, budget in case.entrants:
        if not (records := _records(folder, method, budget)):
            continue
        within = [np.array(each["costs"])[np.array(each["excess"]) == 0] for each in records]
        volumes = np.array([hypervolume(costs, reference) for costs in within])
        whole = whole or volumes.mean()
        mean, low, high = (f"{each(volumes) / whole:.2%}" for each in (np.mean, np.min, np.max))
        seconds = f"{np.mean([record['seconds'] for record in records]):.1f}"
        rows.append([method, f"{budget:,}", mean, f"{low} to {high}", str(len(records)), seconds])
    return table(
        ["Method", "Budget", "Hypervolume, of the first row's", "Range", "Seeds", "Seconds"], rows
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Run adaptive beside other people's solvers.")
    parser.add_argument("--only", metavar="A,B", help="problems or tables; default: all")
    parser.add_argument("--methods", metavar="A,B", help="default: all")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    given = parser.parse_args(arguments)
    only = set(given.only.split(",") if given.only else CASES)
    if unknown := only - {*CASES, *(case.table for case in CASES.values())}:
        parser.error(f"There is no {min(unknown)} here. Choose from: {', '.join(CASES)}.")
    names = [name for name, case in CASES.items() if only & {name, case.table}]
    for name in names:
        if not (path := given.out / name / "today.json").exists():
            problem = CASES[name].problem()
            _write(path, scored(problem, np.array([problem.baseline]), CASES[name].fresh))
    for seed in range(FIRST_SEED, FIRST_SEED + given.seeds):
        for name in names:
            for method, budget in CASES[name].entrants:
                if not given.methods or method in given.methods.split(","):
                    run(
                        name,
                        method,
                        budget,
                        seed,
                        given.out / name / f"{method}-{budget}-{seed}.json",
                    )
    for title, group in groupby(names, lambda name: CASES[name].table):
        case = CASES.get(title)
        text = fronts(case, given.out / title) if case else one_objective(group, given.out)
        print(f"## {title}\n\n{text}\n", flush=True)


if __name__ == "__main__":
    main()
