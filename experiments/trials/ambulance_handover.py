"""NHS England's model of ambulances that are held at a full emergency department.

    python -m experiments.ambulance_handover

This is scenario 1A of AmbModelOpen (M. Fonseca and J. Pearson, github.com/nhsengland/AmbModelOpen,
commit ba36a0f), written as a department whose fleet is a unit. Its authors invented the inputs.
The figures are worked out by their definitions, and set beside the ones that they publish.
"""

import argparse
from math import exp, sqrt
from typing import Any, cast

import numpy as np
import pandas as pd
import tomlkit

from edsim.loading import parse_scenario
from edsim.scenario import Scenario
from edsim.systems.department.record import STARTED
from edsim.systems.department.replication.journeys import Replication
from edsim.systems.department.system import Department
from edsim.time_units import DAY_SECONDS, MINUTE_SECONDS
from optimize.problem.seeds import Purpose, seeds

PUBLISHED_RUNS = 10
PUBLISHED = {
    "C1 mean": 11.69,
    "C1 90th percentile": 19.97,
    "C2 mean": 26.99,
    "C2 90th percentile": 64.9,
    "C3 mean": 92.3,
    "C4 mean": 225.7,
    "handovers": 1435.5,
    "mean handover": 29.5,
    "% of 30 minutes or more": 18.67,
    "% of 60 or more": 12.92,
    "hours lost": 465.5,
    "% of ambulance time used": 81.8,
    "% of bay time used": 91.5,
    "mean queue for bays": 19.2,
}

# fmt: off
BUSY_DAY = np.array([
    4.3618, 4.1437, 3.7294, 3.3564, 3.3564, 4.0277, 4.4305, 6.2027, 8.6837, 9.5521, 9.5521, 9.5521,
    9.5521, 9.0745, 8.6208, 8.6208, 8.6208, 7.7587, 7.7587, 7.7587, 7.3708, 6.6337, 6.3020, 5.6718,
])
FLEET = [15, 15, 14, 13, 13, 13, 13, 15, 17, 18, 20, 22,
         24, 24, 24, 24, 23, 23, 21, 19, 19, 19, 18, 17]
FEWER = [15, 14, 13, 13, 13, 12, 12, 14, 16, 17, 19, 21,
         23, 23, 23, 23, 22, 22, 20, 18, 18, 18, 17, 16]
# Shares: of calls, taken to hospital, sent two vehicles, and keeping both. Then the log-means of
# the drive, of the time at the scene if taken, and of clearing. Then the shares of each acuity.
CALLS = {
    "C1": (0.15, 0.70, 1.00, 0.41, 2.0, 3.5, 3.0, (0.10, 0.22, 0.35, 0.30, 0.03)),
    "C2": (0.65, 0.70, 0.43, 0.05, 2.5, 4.0, 3.0, (0.05, 0.19, 0.45, 0.30, 0.01)),
    "C3": (0.19, 0.45, 1.00, 0.06, 2.5, 4.0, 3.0, (0.02, 0.17, 0.50, 0.30, 0.01)),
    "C4": (0.01, 0.40, 1.00, 0.09, 3.0, 4.0, 2.5, (0.03, 0.11, 0.55, 0.30, 0.01)),
}
# fmt: on
WALK_IN_ACUITY = (0.01, 0.06, 0.30, 0.60, 0.03)


def lognormal(log_mean: float) -> dict[str, Any]:
    """With a log-sd of 0.1."""
    mean = exp(log_mean + 0.01 / 2)
    return {"distribution": "lognormal", "mean": mean, "sd": mean * sqrt(exp(0.01) - 1)}


def bays(shares: dict[int, float], **keys: Any) -> tuple[dict[str, float], dict[str, Any]]:
    """The routes to a bay at each priority, and those steps."""
    steps = {f"bay{n}": {"unit": "bays", "minutes": 240, "priority": n, **keys} for n in shares}
    return dict(zip(steps, shares.values(), strict=True)), steps


def call(name: str) -> dict[str, Any]:
    _, taken, two, both, drive, scene, clearing, acuity = CALLS[name]
    category = int(name[1])
    sent = {"minutes": lognormal(drive), "keep": {"fleet": 1}, "next": "reached"}
    sent |= {"promote": {"after": 420, "priority": category - 1}} if category > 2 else {}
    by_priority = {10 * level: share for level, share in enumerate(acuity, 1)}
    routes, handovers = bays(by_priority, free="fleet", free_after=lognormal(clearing))
    steps = {
        "call": {"next": {"one": 1 - two, "two": two - both, "both": both}},
        "one": sent | {"unit": "fleet"},
        "two": sent | {"unit": {"fleet": 2}},
        "both": sent | {"unit": {"fleet": 2}, "keep": "fleet", "next": "both_reached"},
        "reached": {"next": {"scene": taken, "treat": 1 - taken}},
        "both_reached": {"next": {"both_at_scene": taken, "treat": 1 - taken}},
        "treat": {"minutes": lognormal(4.5)},
        "scene": {"minutes": lognormal(scene), "next": "convey"},
        "both_at_scene": {"minutes": lognormal(scene), "next": "part"},
        "part": {"free": {"fleet": 1}, "next": "convey"},
        "convey": {"minutes": lognormal(3), "next": "door"},
        "door": {"minutes": 1, "next": routes},
    }
    return {"priority": category, "steps": steps | handovers}


def scenario() -> Scenario:
    """Its limits are only there to be measured: they are the six times of response."""
    usual, reached = 0.95 * BUSY_DAY, ["reached", "both_reached"]
    levels = list(enumerate(WALK_IN_ACUITY, 1))
    routes, steps = bays(
        {10 * n + low: s * p for n, s in levels for low, p in ((0, 0.8), (5, 0.2))}
    )
    mean, ninth = {"measure": "between_mean"}, {"measure": "between_percentile", "percentile": 90}
    table = {
        "run": {"days": 15, "warmup_days": 2, "terminating": True},
        "arrivals": {
            "streams": {
                "calls": {"per_hour": usual.tolist(), "to": {c: CALLS[c][0] for c in CALLS}},
                "walk_ins": {"per_hour": usual.tolist(), "scale": 1.736, "to": "walk_in"},
            }
        },
        "units": {"fleet": {"rooms": FLEET, "doctor": True}, "bays": {"rooms": 73}},
        "changes": {
            "busy start": {"until": 2, "scale": 1 / 0.95},
            "busy ninth day": {"from": 8, "until": 9, "scale": 1 / 0.95},
            "first weekend": {"from": 6, "until": 8, "unit": "fleet", "rooms": FEWER},
            "second weekend": {"from": 13, "unit": "fleet", "rooms": FEWER},
            "bays shut": {"from": "2018-01-08T01:00", "unit": "bays", "add": -8},
        },
        "classes": {name: call(name) for name in CALLS}
        | {"walk_in": {"steps": {"enter": {"next": routes}, **steps}}},
        "limits": {
            name: {"class": name[:2], "to": reached, "at_least": 0}
            | (mean if "mean" in name else ninth)
            for name in list(PUBLISHED)[:6]
        },
    }
    return parse_scenario(tomlkit.dumps(table), "AmbModelOpen 1A")


def at_hospital(run: Replication) -> list[float]:
    """The other eight figures, which count from the second day on."""
    steps, names = run.steps, np.array(run.layout.step_names)[run.steps["stage"]]
    doors = np.flatnonzero((names[:-1] == "door") & (np.diff(steps["patient"]) == 0))
    doors = doors[(steps["fate"][doors + 1] == STARTED) & (steps["start"][doors + 1] > DAY_SECONDS)]
    minutes = (steps["start"][doors + 1] - steps["joined"][doors]) / MINUTE_SECONDS
    rostered, busy, overtime = run.occupancy.seconds
    queueing = steps[np.char.startswith(names, "bay")]
    queued = np.maximum(queueing["start"], DAY_SECONDS) - np.maximum(
        queueing["joined"], DAY_SECONDS
    )
    return [
        len(minutes),
        minutes.mean(),
        *(100 * (minutes >= least).mean() for least in (30, 60)),
        np.maximum(minutes - 30, 0).sum() / 60,
        *(100 * (busy + overtime) / rostered),
        queued.sum() / (14 * DAY_SECONDS),
    ]


def compare(replications: int) -> pd.DataFrame:
    """`z` is the gap in standard errors of the difference, if their runs spread as ours do."""
    model, runs = scenario(), seeds(1, Purpose.MEASUREMENT, replications)
    plan = np.empty(0)
    responses = model.problem().simulator(plan[None], runs)[0, :, 1:]
    runner = cast(Department, model.changed({"run.warmup_days": 1}).system).runner
    others = [at_hospital(runner.replication(plan, seed, "compiled")) for seed in runs]
    ours = pd.DataFrame(np.hstack([responses, others]), columns=list(PUBLISHED))
    table = pd.DataFrame({"published": PUBLISHED, "ours": ours.mean(), "sd": ours.std()})
    error = table["sd"] * sqrt(1 / replications + 1 / PUBLISHED_RUNS)
    return table.assign(z=(table["ours"] - table["published"]) / error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300)
    print(compare(parser.parse_args().replications).round(2).to_string())


if __name__ == "__main__":
    main()
