"""How the time of `edsim.sample` grows with an ambulance service's calls and crews.

    python -m experiments.benchmark_fleet [CREWS ...]

Each invented service has 0.4 calls an hour for each crew. It grows in one of four ways: more crews
at the same ten bases, more bases on the same map, a larger map with as many bases to the square
kilometre, or more bases with a table of drives. The first three can divert a crew.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomlkit
from scipy.spatial.distance import cdist

import edsim
from optimize.problem.seeds import Purpose, seeds

WAYS = ("crews", "bases", "map", "table")
PLANS, REPLICATIONS, ZONES, REPEATS = 20, 3, 400, 3


def write_service(folder: Path, way: str, crews: int) -> Path:
    rng = np.random.default_rng(0)
    bases = 10 if way == "crews" else crews // 3
    side = 30 * np.sqrt(crews / 30) if way == "map" else 30.0
    posts = {f"b{n}": at for n, at in enumerate((side * rng.random((bases, 2))).tolist())}
    hospitals = {f"h{n}": at for n, at in enumerate((side * rng.random((bases // 5, 2))).tolist())}
    span = {"min": 0, "max": side}
    tables: dict[str, Any] = {
        "system": "ambulance",
        "run": {"days": 14, "replications": REPLICATIONS},
        "map": {"speed": 50},
        "arrivals": {"per_hour": 0.4 * crews},
        "demand": {"x": span, "y": span},
        "service": {
            "free_when": "job_ends",
            "divert": way != "table",
            "scene_minutes": {"distribution": "lognormal", "mean": 25, "sd": 12},
            "transport_share": 0.6,
            "handover_minutes": {"distribution": "gamma", "mean": 30, "sd": 15},
        },
        "priorities": {"high": {"share": 0.4}, "low": {"share": 0.6}},
        "bases": {name: {"at": at, "ambulances": crews // bases} for name, at in posts.items()},
        "hospitals": {name: {"at": at} for name, at in hospitals.items()},
        "decisions": {"add": 4, "to": list(posts)[:10], "most_per_base": 1000},
    }
    if way == "table":
        zones = {f"z{n}": at for n, at in enumerate((side * rng.random((ZONES, 2))).tolist())}
        places = posts | hospitals | zones
        minutes = cdist([*places.values()], [*places.values()]) * 60 / 50
        names = pd.MultiIndex.from_product([places, places], names=["origin", "destination"])
        pd.DataFrame({"minutes": minutes.ravel().round(2)}, names).to_csv(folder / "times.csv")
        listed = pd.DataFrame(zones, ["x", "y"]).T.assign(calls=1)
        listed.to_csv(folder / "zones.csv", index_label="zone")
        tables |= {"map": {}, "demand": {"zones": "zones.csv"}, "travel": {"table": "times.csv"}}
    (folder / "service.toml").write_text(tomlkit.dumps(tables), encoding="utf-8")
    return folder / "service.toml"


def seconds(way: str, crews: int) -> tuple[float, float]:
    """Processor time of `edsim.sample`, and the least of a few timings of its replications."""
    with tempfile.TemporaryDirectory() as name:
        scenario = edsim.load_scenario(write_service(Path(name), way, crews))
        problem, started = scenario.problem(), time.process_time()
        study = edsim.sample(scenario, PLANS, Path(name, "study"), workers=1)
        whole, alone = time.process_time() - started, []
        plans = study.samples[problem.space.names].to_numpy(float)
        for repeat in range(REPEATS):
            started = time.process_time()
            problem.simulator(plans, seeds(repeat, Purpose.MEASUREMENT, REPLICATIONS))
            alone.append(time.process_time() - started)
    return whole, min(alone)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the sampling of ever larger services.")
    parser.add_argument("crews", nargs="*", type=int, default=[30, 300])
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=WAYS)
    options = parser.parse_args()
    seconds("bases", 15)  # so that compiling is not timed
    for way in options.ways:
        times = np.array([seconds(way, crews) for crews in options.crews])
        for crews, own, ratio in zip(options.crews, times, times / times[0], strict=True):
            print(
                f"{way}, {crews} crews: sampling {own[0]:.2f} s ({ratio[0]:.1f} times), "
                f"replications alone {own[1]:.3f} s ({ratio[1]:.1f} times)",
                flush=True,
            )


if __name__ == "__main__":
    main()
