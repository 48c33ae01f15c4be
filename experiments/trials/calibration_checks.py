"""Calibrate on logs whose truth is known, and on public ones.

    python -m experiments.calibration_checks [CASE ...] [--out FOLDER]

The public logs are read from the folder in EDSIM_REFERENCE_DATA, and skipped if it is unset.
"""

import argparse
import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import edsim
from edsim.calibration.outcome import ALL_WEEKS, HELD_OUT
from edsim.calibration.visits.checking import EVERYONE, LEFT, WAIT
from edsim.calibration.visits.mechanism import ALONE, DAILY, RUSH
from edsim.loading import parse_scenario
from edsim.systems.department.system import Department
from experiments.trials.messy_log import as_recorded, true_visits

# Unlike Rome: one large queue, an evening peak, weekend staffing, gamma visits, and patience.
CITY_ROOMS = {"mon-fri 10-22": 7, "sat,sun 10-22": 6, "22-10": 4}
CITY = """
run = { days = 371, warmup_days = 7 }
arrivals.per_hour = { "0-4" = 6, "4-8" = 3.5, "8-12" = 8, "12-17" = 11, "17-22" = 13, "22-24" = 9 }
units.main.rooms = { "mon-fri 10-22" = 7, "sat,sun 10-22" = 6, "22-10" = 4 }

[classes.acute]
share = 0.15
priority = 1
steps.triage = { minutes = 2, next = "visit" }
steps.visit.unit = "main"
steps.visit.minutes = { distribution = "gamma", mean = 55, sd = 35 }
steps.visit.next = "ward"
steps.ward = { minutes = { distribution = "gamma", mean = 200, sd = 120 } }

[classes.routine]
share = 0.5
priority = 2
patience = { distribution = "weibull", mean = 300, shape = 2 }
steps.triage = { minutes = { distribution = "uniform", min = 4, max = 12 }, next = "visit" }
steps.visit.unit = "main"
steps.visit.minutes = { distribution = "gamma", mean = 35, sd = 22 }
steps.visit.next = "tests"
steps.tests = { minutes = { distribution = "exponential", mean = 90 } }

[classes.walk_in]
share = 0.35
priority = 3
patience = { distribution = "weibull", mean = 180, shape = 2 }
steps.triage = { minutes = { distribution = "uniform", min = 4, max = 12 }, next = "visit" }
steps.visit = { unit = "main", minutes = { distribution = "gamma", mean = 18, sd = 12 } }
"""
PUBLIC = {
    "rambam": "rambam_ed/rambam_internal_ed_25weeks.csv",
    "uk": "uk_hourly_arrivals/h2_hourly.csv",
    "sepsis": "sepsis_event_log/sepsis.csv",
    "french": "french_ed_waits/base_tot.csv",
}


def simulated_log(scenario: edsim.Scenario | str, replications: int) -> pd.DataFrame:
    return edsim.simulate(scenario, replications=replications, seed=1, workers=1).log()


def city_log() -> pd.DataFrame:
    return simulated_log(parse_scenario(CITY), 1)


def messy_log(weeks: int, a_day: float) -> pd.DataFrame:
    return as_recorded(true_visits(weeks, 0, a_day), 0)


CASES: dict[str, tuple[Callable[[], pd.DataFrame | Path], dict[str, Any]]] = {
    "rome": (partial(simulated_log, "rome", 24), {}),
    "rome-pooled": (partial(simulated_log, "rome", 24), {"columns": {"unit": ""}}),
    "city": (city_log, {}),
    "city-roster": (city_log, {"rooms": CITY_ROOMS}),
    "messy": (partial(messy_log, 104, 41), {}),
    "messy-large": (partial(messy_log, 52, 205), {}),
}
if folder := os.environ.get("EDSIM_REFERENCE_DATA"):
    CASES |= {name: (partial(Path, folder, path), {}) for name, path in PUBLIC.items()}
    CASES["french"][1]["columns"] = {"wait": "D.total"}


def summary(calibration: edsim.Calibration, weeks: str) -> str:
    """The worst class that has a target, and the share who leave."""
    checks = [c for c in calibration.checks if c["weeks"] == weeks and c["ok"] is not None]
    waits = [c for c in checks if c["measure"] == WAIT]
    if not waits:
        return "no targets"
    worst = max(waits, key=lambda c: abs(c["simulated"] - c["observed"]) / max(c["observed"], 20))
    text = f"{worst['group']} {worst['observed']:.1f} / {worst['simulated']:.1f} minutes"
    for check in [c for c in checks if (c["measure"], c["group"]) == (LEFT, EVERYONE)]:
        text += f", left {check['observed']:.1%} / {check['simulated']:.1%}"
    for check in [c for c in checks if c["measure"] in (ALONE, RUSH, DAILY)]:
        text += f", {check['measure']} {check['observed']:.3g} / {check['simulated']:.3g}"
    return f"{sum(c['ok'] for c in checks)} of {len(checks)} met; {text}"


def show_parameters(scenario: edsim.Scenario) -> None:
    department = scenario.system
    assert isinstance(department, Department)
    layout, decisions = department.layout, department.decisions
    roster = decisions.rosters(decisions.today[None])
    for name, rooms, lists in zip(layout.units, roster[0], layout.lists, strict=True):
        print(f"  rooms of {name} on Monday, every other hour: {rooms[:24:2]}; {lists} list(s)")
    for name, patient_class in department.spec.classes.items():
        steps = {key: s.minutes.mean for key, s in patient_class.steps.items() if s.minutes}
        steps = {key: mean for key, mean in steps.items() if key not in ("at_once", "cubicle")}
        patience = patient_class.patience
        print(
            f"  {name}: priority {patient_class.priority}, minutes {steps}, at once "
            f"{patient_class.steps['before_queue'].next.get('at_once', 0)}, patience "
            f"{patience and (patience.mean, patience.shape)}"
        )


def mean_wait(log: pd.DataFrame) -> float:
    return float((log["seen"] - log["arrival"]).dt.total_seconds().mean() / 60)


def with_a_room_more(scenario: edsim.Scenario, replications: int) -> float:
    """The mean wait of those seen, with one more room at all hours in the first unit."""
    department = scenario.system
    assert isinstance(department, Department)
    more = scenario.changed({"changes.more": {"unit": department.layout.units[0], "add": 1}})
    return mean_wait(simulated_log(more, replications))


def true_wait_with_a_room_more(case: str) -> float | None:
    if case.startswith("city"):
        return with_a_room_more(parse_scenario(CITY), 3)
    if case.startswith("messy"):
        visits = true_visits(*((104, 0, 41) if case == "messy" else (52, 0, 205)), extra=1)
        return float((visits["seen"] - visits["arrival"]).mean())
    return with_a_room_more(edsim.load_scenario("rome"), 30) if case == "rome" else None


def main() -> None:
    parser = argparse.ArgumentParser(description="Calibrate on logs whose truth is known.")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--out", type=Path, help="a folder for the scenarios and reports")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if unknown := set(given.cases) - set(CASES):
        parser.error(f"There is no case {unknown.pop()}. The cases are {', '.join(CASES)}.")
    for case in given.cases or CASES:
        make, options = CASES[case]
        log, started = make(), time.process_time()
        calibration = edsim.calibrate(log, seed=given.seed, workers=1, **options)
        print(f"{case}: {calibration.rows_used:,} rows, {time.process_time() - started:.0f} s")
        for weeks in (HELD_OUT, ALL_WEEKS):
            print(f"  {weeks} (observed / simulated): {summary(calibration, weeks)}")
        show_parameters(calibration.scenario)
        if (truth := true_wait_with_a_room_more(case)) is not None:
            today = mean_wait(simulated_log(calibration.scenario, 30))
            predicted = with_a_room_more(calibration.scenario, 30)
            print(f"  a room more: from {today:.1f} to {predicted:.1f} minutes; truly {truth:.1f}")
        if given.out:
            calibration.save(given.out / f"{case}.toml")


if __name__ == "__main__":
    main()
