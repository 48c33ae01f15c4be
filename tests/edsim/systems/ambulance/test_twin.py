"""The two engines give the same record. EDSIM_EXAMPLES=5000 makes a longer search of it."""

import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edsim.loading import load_scenario
from edsim.systems.ambulance import model, twin
from edsim.systems.ambulance.draws import NONE
from edsim.systems.ambulance.record import differing_calls
from tests.edsim.systems.ambulance.builders import SEED, calls, run_today, service

EXAMPLES = int(os.environ.get("EDSIM_EXAMPLES", "150"))


@st.composite
def cases(draw):
    """Small whole numbers, so that calls, returns and distances often tie; or any numbers."""
    small = st.integers(0, 3) if draw(st.integers(0, 3)) else st.floats(0, 5, allow_subnormal=False)
    pair = st.lists(small, min_size=2, max_size=2)
    counts = draw(st.lists(st.integers(0, 2), min_size=1, max_size=4).filter(any))
    ranks = draw(st.lists(st.integers(1, 3), min_size=1, max_size=3))
    scenario = service(
        map={"speed": 60, "distance": draw(st.sampled_from(["grid", "straight"]))},
        bases={f"b{n}": {"at": draw(pair), "ambulances": count} for n, count in enumerate(counts)},
        hospitals={"h0": {"at": draw(pair)}, "h1": {"at": draw(pair)}},
        priorities={f"p{n}": {"share": 1 / len(ranks), "priority": r} for n, r in enumerate(ranks)},
    )
    call = st.fixed_dictionaries(
        {"at": pair, "minute": st.integers(0, 40), "hospital": st.sampled_from([NONE, 0, 1])}
        | {"priority": st.integers(0, len(ranks) - 1)}
        | dict.fromkeys(["dispatch", "scene", "handover"], small)
    )
    rows = draw(st.lists(call, min_size=5, max_size=25))
    return scenario, calls(*sorted(rows, key=lambda row: row["minute"]))


@settings(max_examples=EXAMPLES)
@given(cases())
def test_the_engines_agree_call_by_call(case):
    one, other = (run_today(*case, engine).record for engine in ("simpy", "compiled"))
    assert differing_calls(one, other) == []


@pytest.mark.parametrize("name", ["ambulance", "ambulance-island"])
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
        engine.run(*parts, scenario.system.runner.draws(SEED)) for engine in (model, twin)
    )
    other.back[7] += 1
    assert differing_calls(one, other) == [7]
