"""Small departments, and stories about them that can be worked out on paper."""

import numpy as np
import tomlkit

from edsim.loading import parse_scenario
from edsim.scenario import Scenario
from edsim.systems.department.compiled import engine as compiled_engine
from edsim.systems.department.compiled.itineraries import link
from edsim.systems.department.compiled.tables import tables_of
from edsim.systems.department.draws import draw_for
from edsim.systems.department.measures.goals import measure_of
from edsim.systems.department.model import journey as model
from edsim.systems.department.replication.journeys import Replication
from edsim.systems.department.spec.keys import Goal
from edsim.systems.department.spec.stage import NONE
from edsim.systems.department.system import Department
from edsim.systems.measures.tally import value_in
from optimize.problem.seeds import Purpose, seeds

SEED = seeds(1, Purpose.MEASUREMENT, 1)[0]


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def visiting(unit="clinic", minutes=30, share=1, **keys):
    """A class whose whole pathway is one visit."""
    return {"share": share, "steps": {"visit": {"unit": unit, "minutes": minutes}}, **keys}


def department(**tables):
    """One room for a day, with the given tables in place of the usual ones."""
    usual = {
        "run": {"days": 1},
        "arrivals": {"per_hour": 1},
        "units": {"clinic": {"rooms": 1}},
        "classes": {"all": visiting()},
    }
    return parse_scenario(tomlkit.dumps(usual | tables), "ours.toml")


def from_table(table):
    """Skips the TOML text, where hundreds of scenarios are made."""
    return Scenario("", table, "ours.toml", Department)


def today(scenario):
    return scenario.problem().baseline


def measure(scenario, replications=1, engine="compiled"):
    """Today's measures by path, with a value for each replication."""
    meter = scenario.system.meter(engine)
    values = meter(today(scenario)[None], seeds(1, Purpose.MEASUREMENT, replications))[0]
    return dict(zip(meter.paths, values.T, strict=True))


def run_on(engine, scenario, draws):
    layout, roster = (
        scenario.system.layout,
        scenario.system.decisions.rosters(today(scenario)[None])[0],
    )
    if engine == "simpy":
        return model.run(layout, roster, draws, SEED)[1]
    return compiled_engine.run(roster, link(tables_of(layout), draws))


def replication(engine, scenario, draws):
    roster = scenario.system.decisions.rosters(today(scenario)[None])[0]
    return Replication(scenario.system.layout, roster, draws, run_on(engine, scenario, draws))


def read(run, **keys):
    """What a goal with these keys measures in one replication."""
    return value_in(run, measure_of(Goal.model_validate(keys), run.layout))


def seconds_at(clock_time):
    """From "12:30". Hours past 23 are on the following days."""
    hours, minutes = map(int, clock_time.split(":"))
    return 3600 * hours + 60 * minutes


def clock_times(seconds):
    assert all(s == NONE or s % 60 == 0 for s in seconds)
    return [None if s == NONE else f"{s // 3600:02d}:{s // 60 % 60:02d}" for s in seconds]


def scripted(scenario, *patients):
    """Draws for patients such as "11:45" or "11:45 urgent", where nothing else is random."""
    layout, words = (
        scenario.system.layout,
        [[*p.split(), scenario.system.layout.classes[0]] for p in patients],
    )
    arrival = np.array([seconds_at(word[0]) for word in words])
    classes = np.array([layout.classes.index(word[1]) for word in words])
    return draw_for(layout, arrival, layout.streams[0].entries[classes], SEED)


def assert_mean(values, expected, *, precision):
    """Within four standard errors, which must be small enough to tell a wrong model."""
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    assert error < precision * abs(expected)
    assert abs(np.mean(values) - expected) < 4 * error
