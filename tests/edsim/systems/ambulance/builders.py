"""Small ambulance services, and calls written out by hand."""

import numpy as np
import tomlkit

from edsim.loading import parse_scenario
from edsim.systems.ambulance.draws import NONE, Draws
from edsim.time_units import MINUTE_MS
from optimize.problem.seeds import Purpose, Seed

SEED = Seed(0, Purpose.MEASUREMENT, 0)


def service(**tables):
    """A kilometre takes a minute. One base at the origin, and calls 5 km from it."""
    defaults = {
        "system": "ambulance",
        "run": {"hours": 24},
        "map": {"speed": 60},
        "arrivals": {"per_hour": 1},
        "demand": {"points": [[3, 4]]},
        "bases": {"A": {"at": [0, 0]}},
    }
    return parse_scenario(tomlkit.dumps(defaults | tables), "test.toml")


def calls(*rows):
    """Each row has the minute of the call and its position, and may have the other draws."""
    rows = [{"priority": 0, "hospital": NONE} | row for row in rows]

    def column(key, scale=1):
        return np.array([round(scale * row.get(key, 0)) for row in rows], np.int64)

    return Draws(
        arrival=column("minute", MINUTE_MS),
        ready=column("minute", MINUTE_MS) + column("handling", MINUTE_MS),
        stop=column("stop"),
        priority=column("priority"),
        position=np.array([row["at"] for row in rows], float).reshape(-1, 2),
        dispatch=column("dispatch", MINUTE_MS),
        scene=column("scene", MINUTE_MS),
        hospital=column("hospital"),
        handover=column("handover", MINUTE_MS),
    )


def run_today(scenario, draws, engine):
    fleet = scenario.system.decisions.fleets(scenario.system.decisions.today[None])[0]
    return scenario.system.runner.run(fleet, draws, engine)


def minutes(times):
    return (times / MINUTE_MS).tolist()
