"""Calibrate on the logs of invented departments, and set the what-ifs beside the truth.

    python -m experiments.what_ifs [--first 100] [--count 32] [--out FOLDER]

Each is calibrated with and without its roster. It is asked about a quarter more doctors, a tenth
more patients, and moves between shifts: the one that looks best, and three others at random.
Calibration's defaults were chosen on departments 0 to 23. The folder keeps each scenario and its
results, so a run that was stopped goes on.
"""

import argparse
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import edsim
from edsim.calibration.visits.fitting.alternatives import THINNEST
from experiments.markdown import table
from experiments.trials.what_ifs.departments import Department, department
from experiments.trials.what_ifs.moves import Plan, moves, true_doctors

STAFF, DEMAND = 1.25, 1.1
OTHER_MOVES, SCREENING = 3, 10  # the latter is replications


def more_staff(today: Plan) -> Plan:
    """In whole people: the running total is rounded, so that the sum is nearly right."""
    totals = np.floor(STAFF * np.cumsum(list(today.values())) + 0.5)
    return dict(zip(today, np.diff(totals, prepend=0).tolist(), strict=True))


def chosen_moves(scenario: edsim.Scenario, number: int) -> list[Plan]:
    """The one that a search would take comes first. Like a search, this ignores the other fits."""
    if not (allowed := moves(scenario)):
        return []
    written = scenario.changed({"fits": None})
    screened = edsim.simulate(written, allowed, replications=SCREENING, seed=1, workers=1).plans
    changes = np.array([plan.changes["wait"].mean for plan in screened])
    best = allowed.pop(int(changes.argmin()))
    others = np.random.default_rng(number).permutation(len(allowed))[:OTHER_MOVES]
    return [best, *(allowed[other] for other in others)]


def calibrated(truth: Department, has_roster: bool, path: Path) -> edsim.Scenario:
    if not path.exists():
        log, started = truth.log(), time.process_time()
        calibration = edsim.calibrate(log, shifts=truth.flags if has_roster else None, workers=1)
        print(f"{path.stem}: {time.process_time() - started:.0f} s. {calibration.verdict}")
        calibration.save(path)
    return edsim.load_scenario(path)


def trial(truth: Department, scenario: edsim.Scenario) -> Iterator[dict[str, Any]]:
    plans = [more_staff(scenario.today), *chosen_moves(scenario, truth.number)]
    questions = ["more staff", "best move", *["other move"] * OTHER_MOVES][: len(plans)]
    waits = [truth.mean_wait(true_doctors(truth, scenario, plan)) for plan in plans]
    found = edsim.simulate(scenario, plans, workers=1).plans
    busier = edsim.simulate(scenario, workers=1, what_if={"arrivals.scale": DEMAND}).plans[0]
    today = truth.mean_wait()
    for question, wait, plan in [
        ("more demand", truth.mean_wait(demand=DEMAND), busier),
        *zip(questions, waits, found, strict=True),
    ]:
        by_fit = {name: fit.changes["wait"].model_dump() for name, fit in plan.fits.items()}
        one_shape = pd.DataFrame(by_fit).drop(columns=list(THINNEST), errors="ignore").T
        yield {
            "question": question,
            "plan": plan.decision,
            "today": today,
            "true": wait - today,
            **plan.changes["wait"].model_dump(),
            "shape_low": one_shape["low"].min(),
            "shape_high": one_shape["high"].max(),
            "by_fit": by_fit,
        }


def results(number: int, folder: Path) -> Iterator[dict[str, Any]]:
    for roster in ("given", "inferred"):
        if not (path := folder / f"{number}-{roster}.json").exists():
            truth = department(number)
            scenario = calibrated(truth, roster == "given", path.with_suffix(".toml"))
            path.write_text(json.dumps(list(trial(truth, scenario))))
        for row in json.loads(path.read_text()):
            yield {"department": number, "roster": roster, **row}


def summary(rows: pd.DataFrame) -> str:
    """Widths and errors are medians, in minutes. A range decides if it leaves out zero."""
    lines = []
    for (roster, question), part in rows.groupby(["roster", "question"]):
        true, line = part["true"], [str(roster), str(question), str(len(part))]
        line += [f"{true.abs().median():.1f}", f"{(part['mean'] - true).abs().median():.1f}"]
        for kind in ("shape", "fits"):
            low, high = part[f"{kind}_low"], part[f"{kind}_high"]
            decides = low * high > 0
            line += [str(true.between(low, high).sum()), f"{(high - low).median():.1f}"]
            line += [f"{decides.sum()} ({(decides & (low * true < 0)).sum()})"]
        lines.append(line)
    ranges = ["covers", "width", "decides (wrongly)"]
    headers = ["Roster", "Question", "Cases", "True size", "Error"]
    return table(
        [*headers, *(f"{k}: {r}" for k in ("One shape", "All fits") for r in ranges)], lines
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Set calibrated what-ifs beside the truth.")
    parser.add_argument("--first", type=int, default=100)
    parser.add_argument("--count", type=int, default=32)
    parser.add_argument("--out", type=Path, default=Path("results/what-ifs"))
    given = parser.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)
    numbers = range(given.first, given.first + given.count)
    print(summary(pd.DataFrame([row for n in numbers for row in results(n, given.out)])))


if __name__ == "__main__":
    main()
