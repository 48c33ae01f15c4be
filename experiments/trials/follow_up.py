"""How often `edsim check` raises a false alarm, and whether it finds the cause of a real change.

    python -m experiments.follow_up [--logs 21] [--calibrated FOLDER]

Each later log is simulated from a truth in which one thing differs from the checked scenario. With
--calibrated, the scenarios are fitted to an earlier log, as a user's are. The folder is one that
experiments.what_ifs has filled with those of invented departments.
"""

import argparse
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import edsim
from edsim.loading import parse_scenario
from experiments.trials.what_ifs.departments import department

DEPARTMENT = """
name = "A small department"
run = { days = 98, warmup_days = 7 }
arrivals.per_hour = { "8-22" = 3.6, other = 1.2 }
days = { demand_sd = 0.06, pace_sd = 0.08 }
units.main.rooms = { "8-24" = 2, other = 1 }
objectives.wait = { measure = "wait_mean" }
objectives.hours = { measure = "room_hours" }
decisions.main.rooms = { min = 1, max = 4, shifts = {day = "8-16", late = "16-24", night = "0-8"} }

[classes.level_1]
priority = 1
share = 0.25
steps.visit = { unit = "main", minutes = { distribution = "lognormal", mean = 40, sd = 25 } }

[classes.level_2]
priority = 2
share = 0.75
steps.visit = { unit = "main", minutes = { distribution = "lognormal", mean = 20, sd = 14 } }
"""
VISITS: dict[str, dict[str, Any]] = {
    "demand": {"arrivals.scale": 1.12},
    "case_mix": {"classes.level_1.share": 0.4, "classes.level_2.share": 0.6},
    "unexplained": {
        "classes.level_1.steps.visit.minutes.mean": 44,
        "classes.level_2.steps.visit.minutes.mean": 22,
    },
}
PARTS = tuple(VISITS)
HEADERS = ["Later logs", "Did not hold", "Right cause", "Gap", *PARTS, "Step or trend"]
CORRELATION, SWING = 0.7, 0.15  # of a factor on each day's waits, which the scenario lacks

FIRST_UNSEEN = 104  # the rule for classes was chosen with the departments before this one in view

Source = Callable[[int], pd.DataFrame]
Trials = Iterable[tuple[edsim.Scenario, pd.DataFrame]]  # a scenario, and a later log
Case = tuple[str, Trials, str | None]  # a name, its trials, and the true cause


def simulated_log(truth: edsim.Scenario, weeks: int, seed: int) -> pd.DataFrame:
    days = truth.spec.run.warmup_days + 7 * weeks  # type: ignore[attr-defined]
    run = edsim.simulate(truth.changed({"run.days": days}), replications=1, seed=seed, workers=1)
    return run.log()


def with_slow_spells(source: Source, seed: int) -> pd.DataFrame:
    log, rng = source(seed), np.random.default_rng(seed)
    day = (log["arrival"] - log["arrival"].min().normalize()).dt.days.to_numpy()
    shocks = rng.normal(0, SWING * np.sqrt(1 - CORRELATION**2), day.max() + 31)
    factors = np.exp(lfilter([1], [1, -CORRELATION], shocks)[30:] - SWING**2 / 2)
    extra = ((log["seen"] - log["arrival"]) * (factors[day] - 1)).dt.round("s")
    return log.assign(seen=log["seen"] + extra, departure=log["departure"] + extra)


def call_truths(service: edsim.Scenario) -> dict[str, dict[str, Any]]:
    """More calls; calls that come more from the thinly settled places; and a slower start."""
    points = np.array(service.system.table["demand"]["points"], float)
    points[:, 2] = np.sqrt(points[:, 2])
    speeds = service.system.table["map"]["speed"]
    return {
        "demand": {"arrivals.scale": 1.4},
        "case_mix": {"demand.points": points},
        "unexplained": {"map.speed": 0.85 * speeds},
    }


def known_models(logs: int) -> Iterator[Case]:
    def case(name: str, scenario: edsim.Scenario, source: Source, cause: str | None = None) -> Case:
        seeds = range(200, 200 + (logs // 3 if cause else logs))
        return name, ((scenario, source(seed)) for seed in seeds), cause

    small, service = parse_scenario(DEPARTMENT), edsim.load_scenario("ambulance-island")
    steady = partial(simulated_log, small, 13)
    yield case("Visits, steady", small, steady)
    yield case("Visits, steady, 4 weeks", small, partial(simulated_log, small, 4))
    yield case("Visits, steady, with slow spells", small, partial(with_slow_spells, steady))
    for cause, changes in VISITS.items():
        source = partial(simulated_log, small.changed(changes), 13)
        yield case(f"Visits, {cause}", small, source, cause)
    yield case("Calls, steady", service, partial(simulated_log, service, 13))
    for cause, changes in call_truths(service).items():
        source = partial(simulated_log, service.changed(changes), 13)
        yield case(f"Calls, {cause}", service, source, cause)


def calibrated_models(folder: Path, logs: int) -> Iterator[Case]:
    paths = [p for p in sorted(folder.glob("*.toml")) if _number(p) >= FIRST_UNSEEN]
    for roster in ("given", "inferred"):
        own = [path for path in paths if path.stem.endswith(roster)]
        yield f"Visits, roster {roster}, steady", _later_visits(own, 2, 1.0), None
    yield "Visits, each 10% longer", _later_visits(paths, 1, 1.1), "unexplained"
    yield "Calls, steady", _later_calls(logs // 3), None


def _number(path: Path) -> int:
    return int(path.stem.partition("-")[0])


def _later_visits(paths: list[Path], logs: int, longer: float) -> Trials:
    for path in paths:
        scenario, truth = edsim.load_scenario(path), department(_number(path))
        for log in range(1, logs + 1):
            # A department's number seeds its patients, and otherwise counts only as odd or even.
            number = truth.number + 1000 * log + 100_000 * path.stem.endswith("given")
            yield scenario, replace(truth, number=number, weeks=13, work=longer * truth.work).log()


def _later_calls(fits: int) -> Trials:
    service = edsim.load_scenario("ambulance-island")
    rows = [(*base.at, base.ambulances) for base in service.spec.bases.values()]  # type: ignore[attr-defined]
    bases = pd.DataFrame(rows, columns=["latitude", "longitude", "ambulances"])
    for seed in range(300, 300 + 3 * fits, 3):
        scenario = edsim.calibrate(simulated_log(service, 13, seed), bases=bases).scenario
        yield from ((scenario, simulated_log(service, 13, seed + n)) for n in (1, 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").partition("\n")[0])
    parser.add_argument("--logs", type=int, default=21, help="if steady; else a third as many")
    parser.add_argument("--calibrated", type=Path, help="the --out of experiments.what_ifs")
    parser.add_argument("--only", default="", help="the cases whose names begin so")
    given = parser.parse_args()
    folder, logs = given.calibrated, given.logs
    print(f"| {' | '.join(HEADERS)} |")
    for name, trials, cause in calibrated_models(folder, logs) if folder else known_models(logs):
        if not name.startswith(given.only):
            continue
        found = [edsim.check(*trial, seed=n, workers=1) for n, trial in enumerate(trials)]
        rows = [
            next(c for c in each.checks if c["ok"] is not None and c["group"] == each.everyone)
            for each in found
        ]
        means = [f"{np.mean([row[key] for row in rows]):+.1f}" for key in ("gap", *PARTS)]
        right = sum(each.cause == cause for each in found) if cause else ""
        missed, shifts = sum(not each.held for each in found), sum(bool(e.shifts) for e in found)
        cells = [name, f"{missed} of {len(found)}", right, *means, shifts]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
