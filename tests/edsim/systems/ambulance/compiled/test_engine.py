"""The two engines give the same record. EDSIM_EXAMPLES=5000 makes a longer search of it."""

import os
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from edsim.loading import load_scenario
from edsim.systems.ambulance.compiled import engine as compiled_engine
from edsim.systems.ambulance.compiled.screening import FEWEST_CREWS
from edsim.systems.ambulance.draws import NONE
from edsim.systems.ambulance.model import service as model
from edsim.systems.ambulance.record import differing_calls
from edsim.time_units import MINUTE_MS
from tests.edsim.systems.ambulance.builders import SEED, calls, service

EXAMPLES = int(os.environ.get("EDSIM_EXAMPLES", "150"))


SHIFTS = ["00:00-00:10", "00:05-00:25", "mon 00:20-00:45", "23:50-00:15", "sun 8-8", "tue 1-2"]
STOPS = 6
SPEEDS = [60, 30, {"0-1": 60, "other": 20}]


def small_case(rng):
    """Small whole numbers, so that calls, returns and distances often tie; or any numbers."""
    pick, is_whole = rng.choice, rng.random() < 0.75

    def small():
        return rng.randint(0, 3) if is_whole else rng.uniform(0, 5)

    def base():
        shifts = {
            name: {"hours": pick(SHIFTS), "count": pick([1, 2])}
            for name in pick(["", "", "a", "ab"])
        }
        return {"at": [small(), small()], "ambulances": rng.randint(0, 2), "shifts": shifts}

    def hospital():
        return {"at": [small(), small()]} | pick([{}, {"bays": 1}, {"bays": 2}])

    bases = []
    while not any(each["ambulances"] or each["shifts"] for each in bases):
        bases = [base() for _ in range(rng.randint(1, 4))]
    ranks = rng.choices([1, 2, 3], k=rng.randint(1, 3))
    scenario = service(
        map={"speed": pick(SPEEDS), "distance": pick(["grid", "straight"])},
        service={"free_when": pick(["job_ends", "at_base"]), "divert": pick([True, False])},
        bases={f"b{n}": each for n, each in enumerate(bases)},
        hospitals={"h0": hospital(), "h1": hospital()},
        priorities={
            f"p{n}": {"share": 1 / len(ranks), "priority": rank, "speed": pick(SPEEDS)}
            for n, rank in enumerate(ranks)
        },
    )
    rows = [
        {"minute": minute, "at": [small(), small()], "hospital": pick([NONE, 0, 1])}
        | {"priority": rng.randrange(len(ranks)), "stop": rng.randrange(STOPS)}
        | {key: small() for key in ("handling", "dispatch", "scene", "handover")}
        for minute in sorted(rng.choices(range(pick([1, 10, 71, 71])), k=rng.randint(5, 25)))
    ]
    layout, fleet = scenario.system.layout, scenario.system.decisions.fleet_today
    if pick([True, False]):
        layout = on_a_table(layout, np.random.default_rng(rng.randrange(100)))
    return layout, fleet, calls(*rows)


def on_a_table(layout, rng):
    """Its times differ by direction, and a detour may be quicker than the direct way."""
    table = (MINUTE_MS * rng.integers(0, 5, (STOPS, STOPS))).astype(np.int32)
    roads = layout.roads._replace(paces=layout.roads.paces / MINUTE_MS, table=table)
    stops = {
        key: rng.integers(0, STOPS, len(getattr(layout.territory, key)))
        for key in ("base_stops", "hospital_stops")
    }
    return replace(layout, roads=roads, territory=replace(layout.territory, **stops))


def test_the_engines_agree_call_by_call():
    reached = Counter()
    for number in range(EXAMPLES):
        layout, fleet, draws = small_case(random.Random(number))
        record = model.run(layout, fleet, draws)
        assert differing_calls(record, compiled_engine.run(layout, fleet, draws)) == [], number
        at_hospital = draws.hospital != NONE
        cases = {
            "a diversion": record.diversions > 0,
            "a queue for a crew": record.assigned > draws.ready,
            "a queue for a bay": at_hospital & (record.done > record.at_hospital + draws.handover),
            "a call as a crew comes free": np.isin(draws.ready, record.back),
        }
        reached.update({name: int(happened.any()) for name, happened in cases.items()})
    assert min(reached.values()) >= 5, reached


@pytest.mark.parametrize("number", range(max(EXAMPLES // 6, 24)))
def test_the_engines_agree_where_a_large_fleet_is_screened(number):
    """Some are on a small grid far from the origin, where many distances tie or nearly do."""
    rng, pick = np.random.default_rng(number), random.Random(number).choice
    offset, jitter = pick([0, 5e6]), pick([0, 1e-9, 1])

    def place():
        return (offset + rng.integers(0, 6, 2) + jitter * rng.random(2)).tolist()

    def base():
        shifts = {"a": {"hours": pick(["00:30-03:10", "2-9", "sun 22-1"]), "count": 2}}
        return {"at": place(), "ambulances": pick([1, 2, 3, 4]), "shifts": shifts}

    scenario = service(
        map={"speed": pick([60, 10, 2]), "distance": pick(["grid", "straight"])},
        demand={"points": [place()]},
        service={"free_when": pick(["job_ends", "job_ends", "at_base"]), "divert": number % 3 > 0},
        bases={f"b{n}": base() for n in range(pick([12, 25]))},
        hospitals={"h0": {"at": place(), "bays": 6}, "h1": {"at": place()}},
        priorities={name: {"share": 1 / 3} for name in "abc"},
    )
    rows = [
        {"minute": minute, "at": place(), "stop": rng.integers(STOPS), "priority": rng.integers(3)}
        | {"hospital": pick([NONE, 0, 1])}
        | {key: rng.integers(0, 4) for key in ("handling", "dispatch")}
        | {key: rng.integers(0, 25) for key in ("scene", "handover")}
        for minute in np.sort(rng.integers(0, pick([300, 900]), 500))
    ]
    layout, fleet = scenario.system.layout, scenario.system.decisions.fleet_today
    case = on_a_table(layout, rng) if number % 4 == 0 else layout, fleet, calls(*rows)
    assert fleet.counts.sum() >= FEWEST_CREWS
    assert differing_calls(model.run(*case), compiled_engine.run(*case)) == []


@pytest.mark.parametrize("name", ["ambulance", "ambulance-island", "ambulance-shifts"])
@pytest.mark.parametrize("scale", [1.0, 4.0])
def test_the_engines_agree_on_the_built_in_scenarios_also_when_overloaded(name, scale):
    scenario = load_scenario(name).changed({"arrivals.scale": scale})
    count, differing = scenario.system.replay(scenario.system.decisions.today, SEED)
    assert count > 900 * scale
    assert differing == 0


def test_a_difference_of_one_millisecond_is_found():
    scenario = load_scenario("ambulance")
    parts = (
        scenario.system.layout,
        scenario.system.decisions.fleets(scenario.system.decisions.today[None])[0],
    )
    one, other = (
        engine.run(*parts, scenario.system.runner.draws(SEED))
        for engine in (model, compiled_engine)
    )
    other.back[7] += 1
    assert differing_calls(one, other) == [7]
