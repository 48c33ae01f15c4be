"""Edmonton under each set of rules, beside the figures of a separate rebuild of JEMSS's model.

    python -m experiments.edmonton FOLDER

FOLDER holds edmonton_ambulances/, with the stations, hospitals, deployment and population of JEMSS
(github.com/uoa-ems-research/JEMSS.jl, commit fb92cef). Its authors call the model city-like. The
places are real, and all calls are simulated.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomlkit
from scipy.spatial.distance import cdist

import edsim
from edsim.loading import parse_scenario
from edsim.scenario import Scenario
from edsim.systems.ambulance.system import AmbulanceService
from experiments.markdown import table

FAST = 32.7  # km/h in a straight line: the roads' mean time from the nearest staffed station
REGULAR = FAST * 31 / 45
HANDLING = 40 / 60
RUNS = 200
HOME_FIRST = {"service.divert": False, "service.free_when": "at_base"}

# Changes to JEMSS's rules, and the rebuild's means with the half-widths of their 95% intervals.
REBUILD: dict[str, tuple[dict[str, Any], list[float], list[float]]] = {
    "JEMSS's rules": ({}, [9.05, 7.64, 13.28, 63.8, 64.5, 43.3], [0.11, 0.06, 0.25, 0.6, 0.6, 0.5]),
    "No diversion": (
        {"service.divert": False},
        [8.83, 8.00, 11.27, 63.2, 62.3, 43.1],
        [0.10, 0.09, 0.13, 0.7, 0.7, 0.5],
    ),
    "Home first": (
        HOME_FIRST,
        [11.44, 10.24, 15.02, 52.2, 51.4, 56.5],
        [0.30, 0.23, 0.52, 1.0, 1.0, 0.8],
    ),
    "All fast, no diversion": (
        {"service.divert": False, "map.speed": FAST},
        [7.69, 7.69, 7.69, 69.4, 64.5, 39.9],
        [0.06, 0.05, 0.08, 0.5, 0.5, 0.4],
    ),
    "All fast, home first, busy during call handling": (
        HOME_FIRST
        | {"map.speed": FAST, "service.handling_minutes": 0, "service.dispatch_minutes": HANDLING},
        [8.75, 8.74, 8.78, 63.1, 58.1, 48.6],
        [0.13, 0.13, 0.16, 0.8, 0.8, 0.6],
    ),
}
COLUMNS = ["Mean", "High", "Low", "All in target, %", "High in target, %", "Busy, %"]


def tables(data: Path) -> dict[str, Any]:
    """The scenario, as the tables of its file."""
    folder = data / "edmonton_ambulances"
    stations, hospitals, ambulances = (
        pd.read_csv(folder / f"{name}_1.csv", skiprows=1)
        for name in ("stations", "hospitals", "ambulances")
    )
    counts = np.bincount(ambulances["stationIndex"] - 1, minlength=len(stations)).tolist()
    places = stations.iloc[:, 6], stations["y"], stations["x"], counts
    return {
        "system": "ambulance",
        "name": "Edmonton",
        "assumptions": ["The places are real, and the rest is from JEMSS's city-like model."],
        "run": {"days": 51, "warmup_days": 1, "replications": 10},
        "map": {"coordinates": "latitude, longitude", "speed": REGULAR},
        "arrivals": {"per_hour": 8},
        "service": {
            "free_when": "job_ends",
            "divert": True,
            "handling_minutes": HANDLING,
            "scene_minutes": {"distribution": "exponential", "mean": 12},
            "transport_share": 0.75,
            "handover_minutes": {"distribution": "weibull", "shape": 2.5, "mean": 30.433},
        },
        "priorities": {
            "high": {"share": 0.75, "target_minutes": 8, "speed": FAST},
            "low": {"share": 0.25, "target_minutes": 12},
        },
        "hospitals": {
            row["Facility name"]: {"at": [row["y"], row["x"]]} for _, row in hospitals.iterrows()
        },
        "bases": {
            name: {"at": [y, x], "ambulances": count, "max": 5}
            for name, y, x, count in zip(*places, strict=True)
        },
        "demand": {"points": pd.read_csv(folder / "demand.csv").to_numpy().tolist()},
    }


def build(data: Path, **others: Any) -> Scenario:
    return parse_scenario(tomlkit.dumps(tables(data) | others), "Edmonton")


def on_a_table(data: Path, folder: Path) -> Scenario:
    """The same straight lines as a table, so that only the placing of moving crews differs."""
    own, lines = tables(data), build(data).system
    assert isinstance(lines, AmbulanceService)
    zones = pd.DataFrame(own["demand"]["points"], columns=["latitude", "longitude", "weight"])
    zones.to_csv(folder / "zones.csv", index_label="zone")
    posts = [place["at"] for key in ("bases", "hospitals") for place in own[key].values()]
    places = lines.layout.projection.to_plane(posts + zones.to_numpy()[:, :2].tolist())
    names = [*own["bases"], *own["hospitals"], *zones.index]
    minutes = 60 / REGULAR * cdist(places, places[: len(posts)])
    times = pd.DataFrame(minutes, names, names[: len(posts)])
    times.round(4).to_csv(folder / "times.csv", index_label="minutes")
    own["map"]["speed"], own["priorities"]["high"]["speed"] = 1, FAST / REGULAR
    own |= {
        "demand": {"zones": "zones.csv"},
        "travel": {"table": "times.csv", "missing": "estimate"},
    }
    return parse_scenario(tomlkit.dumps(own), "Edmonton", folder)


def figures(scenario: Scenario, runs: int) -> tuple[np.ndarray, np.ndarray]:
    """As in `COLUMNS`: the means, and the half-widths of their intervals."""
    found = edsim.simulate(scenario, replications=runs, workers=1).plans[0].measures
    overall, (high, low) = found["overall"], found["priorities"].values()
    each = [group["response_mean"] for group in (overall, high, low)]
    each += [overall["within_target"], high["within_target"], overall["utilisation"]]
    means, ends = (np.repeat([1, 100], 3) * [e[key] for e in each] for key in ("mean", "high"))
    return means, ends - means


def rows(data: Path, runs: int) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each row's figures, and how far they are from the rebuild's, in half-widths of the gap."""
    scenario = build(data)
    for name, (changes, theirs, margins) in REBUILD.items():
        means, own = figures(scenario.changed(changes), runs)
        yield name, means, np.abs(means - theirs) / np.hypot(own, margins)


def data_folder(description: str) -> Path:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, metavar="FOLDER")
    return Path(parser.parse_args().data)


def main() -> None:
    data = data_folder("Set Edmonton beside a separate rebuild.")
    found = list(rows(data, RUNS))
    lines = []
    for name, means, _ in found:
        pairs = zip(means, REBUILD[name][1], [2, 2, 2, 1, 1, 1], strict=True)
        lines.append([name, *(f"{a:.{digits}f} ({b:.{digits}f})" for a, b, digits in pairs)])
    print(table(["Rules", *COLUMNS], lines))
    gaps = np.array([gap for _, _, gap in found])
    print(f"{(gaps <= 1).sum()} of {gaps.size} agree at 95%; the widest gap is {gaps.max():.2f}.")
    with tempfile.TemporaryDirectory() as folder:
        means, _ = figures(on_a_table(data, Path(folder)), RUNS)
    print("JEMSS's rules on a table:", dict(zip(COLUMNS, means.round(2).tolist(), strict=True)))


if __name__ == "__main__":
    main()
