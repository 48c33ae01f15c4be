"""Calibrate on the logs of invented departments, and set the what-ifs beside the truth.

    python -m experiments.what_ifs [--first 100] [--count 32] [--out FILE]

Each is calibrated with and without its roster, and asked about a quarter more doctors and a tenth
more patients. Calibration's defaults were chosen on departments 0 to 23. The results are added to
the file, so a run that was stopped goes on.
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
from edsim.systems.department.system import Department as System
from experiments.markdown import table
from experiments.trials.what_ifs.departments import Department, department
from optimize.arrays import Floats

STAFF, DEMAND = 1.25, 1.1


def more_staff(today: dict[str, float]) -> dict[str, float]:
    """In whole people: the running total is rounded, so that the sum is nearly right."""
    totals = np.floor(STAFF * np.cumsum(list(today.values())) + 0.5)
    return dict(zip(today, np.diff(totals, prepend=0).tolist(), strict=True))


def true_doctors(truth: Department, scenario: edsim.Scenario, plan: dict[str, float]) -> Floats:
    """The true roster, grown in each half hour as the plan grows the scenario's."""
    system = scenario.system
    assert isinstance(system, System)
    rota, halves = system.layout.rotas[0], np.arange(0, 7 * 1440, 30)
    today, planned = (
        system.decisions.on_shift(0, system.decisions.space.plan(p)) @ rota.on_duty(halves)
        for p in (scenario.today, plan)
    )
    return np.asarray(truth.doctors * planned / today)


def trial(truth: Department) -> Iterator[dict[str, Any]]:
    log, today = truth.log(), truth.mean_wait()
    busier = truth.mean_wait(demand=DEMAND)
    for has_roster in (True, False):
        started = time.process_time()
        calibration = edsim.calibrate(log, shifts=truth.flags if has_roster else None, workers=1)
        seconds, scenario = time.process_time() - started, calibration.scenario
        plan = more_staff(scenario.today)
        for question, true, asked, what_if in (
            ("staff", truth.mean_wait(true_doctors(truth, scenario, plan)), plan, None),
            ("demand", busier, scenario.today, {"arrivals.scale": DEMAND}),
        ):
            found = edsim.simulate(scenario, asked, workers=1, what_if=what_if).plans[0]
            yield {
                "department": truth.number,
                "outside": truth.is_outside,
                "traits": truth.traits,
                "visits": len(log),
                "roster": has_roster,
                "question": question,
                "true": true - today,
                **found.changes["wait"].model_dump(),
                "by_fit": {name: fit.changes["wait"].mean for name, fit in found.fits.items()},
                "passes": calibration.verdict.startswith("The fit meets"),
                "seconds": seconds,
            }


def summary(results: pd.DataFrame) -> str:
    size = results["true"].abs()
    results = results.assign(
        covers=results["true"].between(results["fits_low"], results["fits_high"]),
        alone=results["true"].between(results["low"], results["high"]),
        width=(results["fits_high"] - results["fits_low"]) / size,
        error=(results["mean"] - results["true"]).abs() / size,
    )
    rows = []
    for (roster, question), part in results.groupby(["roster", "question"], sort=False):
        outside = part[part["outside"]]
        counts = [(part, "covers"), (outside, "covers"), (part, "alone")]
        rows.append(
            [
                "Given" if roster else "Not given",
                str(question),
                *(f"{some[column].sum()} of {len(some)}" for some, column in counts),
                *(f"{part[column].median():.0%}" for column in ("width", "error")),
            ]
        )
    headers = ["Roster", "More", "Range covers", "Of those outside", "One fit's interval covers"]
    return table([*headers, "Median width", "Median error"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="Set calibrated what-ifs beside the truth.")
    parser.add_argument("--first", type=int, default=100)
    parser.add_argument("--count", type=int, default=32)
    parser.add_argument("--out", type=Path, default=Path("results/what-ifs.jsonl"))
    given = parser.parse_args()
    given.out.parent.mkdir(parents=True, exist_ok=True)
    given.out.touch()
    rows = [json.loads(line) for line in given.out.read_text().splitlines()]
    numbers = range(given.first, given.first + given.count)
    for number in sorted(set(numbers) - {row["department"] for row in rows}):
        rows += (found := list(trial(department(number))))
        with given.out.open("a") as file:
            file.writelines(json.dumps(row) + "\n" for row in found)
    print(summary(pd.DataFrame([row for row in rows if row["department"] in numbers])))


if __name__ == "__main__":
    main()
