"""Plan an invented region of 200 bases, 5,000 zones and 300 ambulances, for time and memory.

    python -m experiments.benchmark_region [--table] [--move 1] [--budget N] [--out FOLDER]

With --table, drives come from a table of a million pairs, and those between zones are estimated.
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomlkit
from scipy.spatial.distance import cdist

import edsim

BASES, ZONES, HOSPITALS, AMBULANCES, TOWNS = 200, 5000, 20, 300, 25
SIDE = 150.0  # km


def write_region(folder: Path, move: int | str, *, table: bool) -> Path:
    """Zones are even over the land, and calls, bases and hospitals gather in towns."""
    rng = np.random.default_rng(0)
    zones, towns = (SIDE * rng.random((count, 2)) for count in (ZONES, TOWNS))
    calls = 0.05 + np.exp(-cdist(zones, towns, "sqeuclidean") / 50) @ rng.lognormal(0, 1, TOWNS)
    chances = np.sqrt(calls) / np.sqrt(calls).sum()
    posts = zones[rng.choice(ZONES, BASES + HOSPITALS, replace=False, p=chances)] + 0.3
    names = [f"Base {n}" for n in range(BASES)] + [f"Hospital {n}" for n in range(HOSPITALS)]
    places: list[dict[str, Any]] = [{"at": at} for at in posts.round(2).tolist()]
    for base in range(BASES):
        places[base]["ambulances"] = 1 + (base < AMBULANCES - BASES)
    listed = pd.DataFrame({"x": zones[:, 0], "y": zones[:, 1], "calls": calls})
    listed.rename(index="z{}".format).round(3).to_csv(folder / "zones.csv", index_label="zone")
    tables: dict[str, Any] = {
        "system": "ambulance",
        "name": "An invented region",
        "run": {"days": 2, "warmup_days": 0.25, "replications": 10},
        "map": {"speed": 60, "detour": 1.3},
        "arrivals": {"per_hour": 120},
        "demand": {"zones": "zones.csv"},
        "service": {
            "free_when": "job_ends",
            "divert": True,
            "scene_minutes": {"distribution": "lognormal", "mean": 18, "sd": 9},
            "transport_share": 0.6,
            "handover_minutes": {"distribution": "gamma", "mean": 25, "sd": 12},
        },
        "priorities": {"high": {"share": 0.4}, "low": {"share": 0.6}},
        "bases": dict(zip(names[:BASES], places, strict=False)),
        "hospitals": dict(zip(names[BASES:], places[BASES:], strict=True)),
        "decisions": {"move": move},
    }
    if table:
        seconds = 78 * cdist(posts, np.vstack([posts, zones]))
        seconds *= rng.uniform(0.85, 1.15, seconds.shape)
        ends = [*names, *(f"z{n}" for n in range(ZONES))]
        pairs = pd.MultiIndex.from_product([names, ends], names=["origin", "destination"])
        pd.DataFrame({"seconds": seconds.ravel().round(1)}, pairs).to_csv(folder / "times.csv")
        tables |= {"map": {}, "travel": {"table": "times.csv", "missing": "estimate"}}
    (folder / "region.toml").write_text(tomlkit.dumps(tables), encoding="utf-8")
    return folder / "region.toml"


def main() -> None:
    parser = argparse.ArgumentParser(description="Plan a large region.")
    parser.add_argument("--table", action="store_true")
    parser.add_argument("--move", default=1, type=lambda text: text if text == "all" else int(text))
    parser.add_argument("--budget", type=int)
    parser.add_argument("--out", type=Path)
    options = parser.parse_args()
    stages: dict[str, float] = {}

    def progress(stage: str, done: int, total: int) -> None:
        if stage not in stages:
            stages[stage] = time.process_time() - started
            print(f"{stage} from {stages[stage]:.1f} s", flush=True)

    with tempfile.TemporaryDirectory() as folder:
        file = write_region(Path(folder), options.move, table=options.table)
        started, out = time.process_time(), options.out or Path(folder, "study")
        study = edsim.plan(file, out, budget=options.budget, workers=1, progress=progress)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"Done at {time.process_time() - started:.0f} s of processor time; {peak:.2f} GB")
        print(*study.headline, sep="\n")


if __name__ == "__main__":
    main()
