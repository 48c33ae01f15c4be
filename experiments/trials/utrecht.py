"""Build the province of Utrecht from its stations and population, and ask the three questions.

    python -m experiments.utrecht [FOLDER] [--check]

FOLDER holds utrecht_ambulances/, with the stations, hospitals and postcode weights of JEMSS
(github.com/uoa-ems-research/JEMSS.jl), after C. Jagtenberg's thesis of 2017. The rates and
durations are those of JEMSS's model. The places are real, and all calls are simulated.
"""

from math import gamma
from pathlib import Path

import numpy as np

import edsim
from edsim.scenario import Scenario
from edsim.systems.ambulance.system import AmbulanceService
from experiments.trials.ambulance_questions import arguments, ask

JEMSS = {
    "name": "Utrecht",
    "assumptions": [
        "Stations, hospitals and postcode weights are real. No real call was used.",
        "Rates, durations and targets are those of JEMSS's model of Utrecht.",
        "The speed and the detour are ours, as JEMSS drives on a road network.",
        "Today's plan is ours: one ambulance at each station, and the 19th where most people live.",
    ],
    "run.days": 15,
    "map.speed": 70,
    "arrivals.per_hour": 6.3,
    "service": {
        "dispatch_minutes": 3,
        "scene_minutes": {"distribution": "exponential", "mean": 12},
        "transport_share": 0.8,
        "handover_minutes": {
            "distribution": "weibull",
            "shape": 1.5,
            "mean": round(18 * gamma(1 + 1 / 1.5), 2),  # from a scale of 18
        },
    },
    "priorities": {
        "high": {"share": 0.67, "target_minutes": 15},
        "low": {"share": 0.33, "target_minutes": 30},
    },
}


def build(data: Path) -> Scenario:
    folder = data / "utrecht_ambulances"
    scenario = edsim.calibrate(
        folder / "utrecht_postcode_population.csv",
        bases=folder / "utrecht_stations.csv",
        hospitals=folder / "utrecht_hospitals.csv",
    ).scenario
    assert isinstance(scenario.system, AmbulanceService)
    return scenario.changed(JEMSS | {f'bases."{_most_populous(scenario.system)}".ambulances': 2})


def _most_populous(service: AmbulanceService) -> str:
    """The station that is the nearest one for the most people."""
    layout, bases = service.layout, service.spec.bases
    positions, shares = layout.places.masses
    stations = layout.projection.to_plane([base.at for base in bases.values()])
    nearest = np.linalg.norm(positions[:, None] - stations, axis=2).argmin(axis=1)
    return list(bases)[np.bincount(nearest, shares).argmax()]


def main() -> None:
    options = arguments("Plan ambulances for the province of Utrecht.", "utrecht")
    ask(build(options.data), options)


if __name__ == "__main__":
    main()
