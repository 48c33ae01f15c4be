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
from scipy.stats import sem

from experiments.markdown import table
from experiments.trials.bench.cases import ABLATIONS, BARE, CASES, KINDS
from experiments.trials.bench.everyday import FRONTS
from experiments.trials.bench.rivals import RIVALS
from experiments.trials.bench.simopt_problems import SOLVERS, simopt_solver
from optimize.arrays import Floats
from optimize.judging.scoring import hypervolume
from optimize.problem import Problem, Purpose
from optimize.problem.seeds import seeds
from optimize.running.evaluator import Evaluator
from optimize.solving import search

FIRST_SEED = 200  # no default was chosen on these
PILOT_SEED = 0

Record = dict[str, Any]


def run(name: str, method: str, budget: int, seed: int, out: Path, setting: str = "") -> Record:
    """Search and score, unless that is done. A rival has its best `setting` if none is given."""
    path = out / name / (f"pilot-{setting}" if setting else "") / f"{method}-{budget}-{seed}.json"
    if path.exists():
        return dict(json.loads(path.read_text()))
    if method in RIVALS:
        setting = setting or best_setting(name, method, budget, out)
    problem = CASES[name].problem_for(method)
    evaluator = Evaluator(problem, budget or problem.budget or 0, seed=seed)
    started = time.process_time()
    if method in SOLVERS:
        plans = simopt_solver(method, name, seed)
    elif method in RIVALS:
        plans = RIVALS[method][setting](evaluator, seed)
    elif method in ABLATIONS:
        plans = search(evaluator, "adaptive", ABLATIONS[method]).plans
    else:
        plans = search(evaluator, "adaptive" if method == BARE else method, {}).plans
    record = {"plans": plans.tolist(), "seconds": time.process_time() - started, "setting": setting}
    _write(path, record := record | scored(problem, plans, CASES[name].fresh))
    return record


def best_setting(name: str, rival: str, budget: int, out: Path) -> str:
    """By a pilot run of each on this problem, which is not charged to the rival."""

    def pilot(setting: str) -> float:
        record = run(name, rival, budget, PILOT_SEED, out, setting)
        return _volume(name, record, out) if CASES[name].reference else -record["costs"][0][0]

    first, *others = RIVALS[rival]
    return max(RIVALS[rival], key=pilot) if others else first


def scored(problem: Problem, plans: Floats, replications: int) -> Record:
    """On the same fresh seeds for all. With one objective, a method's first plan is its answer."""
    plans = plans[:1] if len(problem.objectives) == 1 else plans
    means = problem.simulator(plans, seeds(0, Purpose.MEASUREMENT, replications)).mean(axis=1)
    return {
        "costs": problem.costs(plans, means).tolist(),
        "excess": problem.violation(means).tolist(),
        "sign": problem.signs[0],
    }


def _write(path: Path, record: Record) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    (partial := path.with_suffix(".partial")).write_text(json.dumps(record))
    partial.replace(path)


def _records(folder: Path, method: str, budget: int) -> list[Record]:
    return [json.loads(path.read_text()) for path in folder.glob(f"{method}-{budget}-*.json")]


def _today(name: str, out: Path) -> Record:
    return dict(json.loads((out / name / "today.json").read_text()))


def _volume(name: str, record: Record, out: Path) -> float:
    """The hypervolume of the plans that are within the limits."""
    reference = CASES[name].reference
    assert reference is not None
    within = np.array(record["costs"])[np.array(record["excess"]) == 0]
    return hypervolume(within, reference(np.array(_today(name, out)["costs"][0])))


def one_objective(names: Iterable[str], out: Path) -> str:
    """Means over the seeds, and what `adaptive` gains beside the better of SimOpt's solvers."""
    rows, headers = [], []
    for name in names:
        today = _today(name, out)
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


def fronts(name: str, out: Path) -> str:
    rows, whole = [], 0.0
    for method, budget in CASES[name].entrants:
        if not (records := _records(out / name, method, budget)):
            continue
        volumes = np.array([_volume(name, record, out) for record in records])
        whole = whole or volumes.mean()
        mean, low, high = (f"{each(volumes) / whole:.2%}" for each in (np.mean, np.min, np.max))
        seconds = f"{np.mean([record['seconds'] for record in records]):.1f}"
        rows.append(
            [
                method,
                f"{budget or CASES[name].problem().budget:,}",
                mean,
                f"{low} to {high}",
                str(len(records)),
                seconds,
            ]
        )
    return table(
        ["Method", "Budget", "Hypervolume, of the first row's", "Range", "Seeds", "Seconds"], rows
    )


def ablations(names: list[str], out: Path) -> str:
    """What each ablation changes on the same seed, as a share of the mean gain of `adaptive`."""

    def gains(name: str, method: str) -> dict[str, float]:
        found = {}
        for path in (out / name).glob(f"{method}-0-*.json"):
            record, start = json.loads(path.read_text()), _today(name, out)["costs"][0][0]
            gain = _volume(name, record, out) if name in FRONTS else start - record["costs"][0][0]
            found[path.stem.rpartition("-")[2]] = gain
        return found

    rows = []
    for kind, own in KINDS.items():
        cells = [kind]
        for method in ABLATIONS:
            changes = []
            for name in set(own) & set(names):
                whole, without = gains(name, "adaptive"), gains(name, method)
                for seed in whole.keys() & without.keys():
                    changes.append((without[seed] - whole[seed]) / np.mean([*whole.values()]))
            cells.append(
                f"{np.mean(changes):+.1%} ({sem(changes):.1%}; {len(changes)})"
                if len(changes) > 1
                else ""
            )
        rows.append(cells)
    legend = "Mean change in the gain or the hypervolume (standard error; runs)."
    return f"{legend}\n\n{table(['Problems', *ABLATIONS], rows)}"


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
                    run(name, method, budget, seed, given.out)
    for title, group in groupby(names, lambda name: CASES[name].table):
        text = fronts(title, given.out) if title in CASES else one_objective(group, given.out)
        print(f"## {title}\n\n{text}\n", flush=True)
    print(f"## Ablations\n\n{ablations(names, given.out)}")


if __name__ == "__main__":
    main()
