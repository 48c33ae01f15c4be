"""Reconstruct the `rome` scenario's arrivals and visit lengths from six published total waits.

    python -m experiments.reconstruct_rome            fit, then report on the result
    python -m experiments.reconstruct_rome --write    also save the result in rome.toml
    python -m experiments.reconstruct_rome --no-fit   report on rome.toml as it is

The fit is regularised least squares on fixed seeds. It starts from the priors, not from the file's
fitted values, and never sees a `check` row. docs/results/rome.md explains the model.
"""

import argparse
import re
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import hadamard
from scipy.optimize import least_squares

from edsim.loading import load_scenario
from edsim.scenario import Scenario
from experiments.rome.parameters import PRIORS, PUBLISHED_COUNTS, changes
from optimize.arrays import Floats
from optimize.problem.seeds import Purpose, seeds

ROOT = Path(__file__).parents[2]
SCENARIO = ROOT / "edsim/scenarios/rome.toml"
SCHEDULES = ROOT / "data/rome_schedules.csv"

PUBLISHED_NOISE = 4.67  # minutes: the mean error of the thesis's own surrogate
# The total could be met by one endless queue. Past six hours, a mean wait counts as a miss too.
LONGEST_WAIT, LONGEST_WAIT_SPREAD = 360.0, 30.0
# Replications for each step's residuals, and for its slopes; 0 keeps the last slopes. One
# replication's total varies by over 100 minutes, so the last steps need many.
STEPS = [(300, 40), (500, 150), (1000, 0), (5000, 0)]
# Sixteen trials that move all eight parameters at once, by half a prior spread, and still tell
# their effects apart. Moving one at a time would be three times as noisy.
DESIGN = 0.5 * hadamard(16)[:, 8:]
GUESS, SPREAD, LOW, HIGH = np.array(list(PRIORS.values())).T
FRESH_REPLICATIONS = 500
PER_LINE = 8


def plans_of(scenario: Scenario, rows: pd.DataFrame) -> Floats:
    return rows[list(scenario.problem().space.names)].to_numpy(float)


def cell_waits(scenario: Scenario, rows: pd.DataFrame, purpose: Purpose, count: int) -> Floats:
    """Mean waits by row, replication and cell (a tag in a unit). The cells add up to f1."""
    meter = scenario.system.meter("compiled", brief=True)
    cells = [meter.paths.index(("cells", *cell, "wait_mean")) for cell in PUBLISHED_COUNTS]
    return np.nan_to_num(meter(plans_of(scenario, rows), seeds(0, purpose, count))[..., cells])


def values_at(shifts: Floats) -> dict[str, float]:
    """A shift is a parameter's distance from its prior guess, in prior spreads."""
    return dict(zip(PRIORS, (GUESS + SPREAD * shifts).tolist(), strict=True))


def fit(scenario: Scenario, rows: pd.DataFrame) -> dict[str, float]:
    """Simulate, take the waits' logarithms as linear nearby, move to the best point, repeat."""

    def log_waits(shifts: Floats, count: int) -> Floats:
        trial = scenario.changed(changes(values_at(shifts)))
        return np.asarray(np.log(cell_waits(trial, rows, Purpose.SEARCH, count).mean(axis=1)))

    shifts = np.zeros(len(PRIORS))
    for count, slope_count in STEPS:
        if slope_count:
            trials = np.stack([log_waits(shifts + move, slope_count) for move in DESIGN], axis=-1)
            slopes = trials @ np.linalg.pinv(DESIGN).T
        intercepts = log_waits(shifts, count) - slopes @ shifts
        shifts = best_shifts(intercepts, slopes, rows["published_wait"].to_numpy())
    return values_at(shifts)


def best_shifts(intercepts: Floats, slopes: Floats, published: Floats) -> Floats:
    """Minimise the squared misses, each in units of its noise, plus the squared shifts."""

    def residuals(shifts: Floats) -> Floats:
        waits = np.exp(intercepts + slopes @ shifts)
        misses = (waits.sum(axis=1) - published) / PUBLISHED_NOISE
        excess = max(waits.max() - LONGEST_WAIT, 0) / LONGEST_WAIT_SPREAD
        return np.concatenate([misses, [excess], shifts])

    bounds = (LOW - GUESS) / SPREAD, (HIGH - GUESS) / SPREAD
    return np.asarray(least_squares(residuals, np.zeros(len(PRIORS)), bounds=bounds).x)


def wrapped(text: str) -> str:
    """Lay each one-line list of numbers out in lines of eight."""

    def lay_out(match: re.Match[str]) -> str:
        decimals = max(len(digits) for digits in re.findall(r"\.(\d+)", match[1]))
        items = [f"{float(item):6.{decimals}f}," for item in match[1].split(",")]
        lines = [" ".join(items[at : at + PER_LINE]) for at in range(0, len(items), PER_LINE)]
        return "= [\n" + "".join(f"    {line}\n" for line in lines) + "]"

    return re.sub(r"= \[(\d+\.[\d., ]+)\]", lay_out, text)


def report_waits(scenario: Scenario, rows: pd.DataFrame) -> None:
    waits = cell_waits(scenario, rows, Purpose.VALIDATION, FRESH_REPLICATIONS).sum(axis=2)
    table = rows[["use", "published_hours", "published_wait"]].assign(simulated=waits.mean(axis=1))
    table["error"] = table["simulated"] - table["published_wait"]
    table["standard_error"] = waits.std(axis=1, ddof=1) / np.sqrt(FRESH_REPLICATIONS)
    print(f"\nTotal wait in minutes, on {FRESH_REPLICATIONS} fresh replications")
    print(table.round(2).to_string())
    print(f"Today's plan: {(table['error'] / table['published_wait'])['as-is']:+.2%}")
    for use, errors in table.groupby("use")["error"]:
        print(f"Mean absolute error on the {use} rows: {errors.abs().mean():.1f} minutes")


def report_plausibility(scenario: Scenario, rows: pd.DataFrame) -> None:
    """What the fit was not asked to match: counts, single waits, and the units' loads."""
    meter = scenario.system.meter("compiled", brief=True)
    runs = meter(plans_of(scenario, rows), seeds(0, Purpose.VALIDATION, FRESH_REPLICATIONS))
    means = {
        name: dict(zip(meter.paths, pd.DataFrame(run).mean(), strict=True))
        for name, run in zip(rows.index, runs, strict=True)
    }
    today = means["as-is"]
    print(f"\n{'Today':14} published  simulated  mean wait")
    for (tag, unit), count in PUBLISHED_COUNTS.items():
        patients, wait = (today["cells", tag, unit, key] for key in ("patients", "wait_mean"))
        print(f"{tag:7}{unit:7} {count:9} {patients:10.1f} {wait:10.1f}")
    print(f"{'all':14} {sum(PUBLISHED_COUNTS.values()):9}", end=" ")
    print(f"{today['overall', 'patients']:10.1f} {today['overall', 'wait_mean']:10.1f}")
    print("\nUnit    utilisation today  highest load under any plan")
    for unit in dict.fromkeys(unit for _, unit in PUBLISHED_COUNTS):
        highest = max(plan["units", unit, "load"] for plan in means.values())
        print(f"{unit:7} {today['units', unit, 'utilisation']:17.0%} {highest:28.0%}")
    for name, plan in means.items():
        for warning in scenario.system.warnings(plan):
            print(f"{name}: {warning}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--write", action="store_true", help="save the fit in rome.toml")
    mode.add_argument("--no-fit", action="store_true", help="report on rome.toml as it is")
    arguments = parser.parse_args()

    scenario, rows = load_scenario(SCENARIO), pd.read_csv(SCHEDULES, index_col="name")
    if not arguments.no_fit:
        values = fit(scenario, rows[rows["use"] == "fit"])
        print(pd.DataFrame(PRIORS.values(), list(PRIORS)).assign(fitted=pd.Series(values)).round(2))
        scenario = scenario.changed(changes(values))
    if arguments.write:
        SCENARIO.write_text(wrapped(scenario.text), encoding="utf-8")
    report_waits(scenario, rows)
    report_plausibility(scenario, rows)


if __name__ == "__main__":
    main()
