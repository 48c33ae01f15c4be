"""The ambulance service through the commands, and the mistakes that a scenario can hold."""

import pickle

import numpy as np
import pandas as pd
import pytest

import edsim
from edsim.errors import InputError
from tests.edsim.systems.ambulance.builders import SEED, service

DEGREES = {"map": {"coordinates": "latitude, longitude", "speed": 60}}
DEGREES |= {"demand": {"points": [[52.1, 5.1]]}}


def test_dengs_scenario_in_both_engines(cli):
    command = ["simulate", "ambulance", "--replications", 2, "--workers", 1, "--json"]
    compiled, model = (cli(*command, "--engine", e).json["plans"][0] for e in ("compiled", "simpy"))
    assert compiled == model
    assert 0.5 < compiled["objectives"]["response"]["mean"] < 0.8  # hours
    assert compiled["measures"]["overall"]["calls"]["mean"] == pytest.approx(1000, abs=90)


def test_the_log_agrees_with_the_measures(cli, tmp_path):
    arguments = ["--replications", 1, "--workers", 1, "--log", tmp_path / "log.csv", "--json"]
    measures = cli("simulate", "ambulance-island", *arguments).json["plans"][0]["measures"]
    log = pd.read_csv(tmp_path / "log.csv", parse_dates=["arrival", "reached"])
    response = log["response_minutes"]
    assert log["arrival"].min() >= pd.Timestamp("2018-01-02")  # after the warm-up
    assert ((log["reached"] - log["arrival"]).dt.seconds / 60 - response).abs().max() < 0.02
    target = log["priority"].map({"emergency": 12, "urgent": 30})
    expected = {
        ("overall", "calls"): len(log),
        ("overall", "response_max"): response.max(),
        ("overall", "response_p90"): response.quantile(0.9),
        ("overall", "within_target"): (response <= target).mean(),
        ("priorities", "urgent", "response_mean"): response[log["priority"] == "urgent"].mean(),
        ("bases", "Market", "response_mean"): response[log["base"] == "Market"].mean(),
    }
    for (*groups, name), value in expected.items():
        group = measures[groups[0]] if len(groups) == 1 else measures[groups[0]][groups[1]]
        assert group[name]["mean"] == pytest.approx(value, abs=0.002), (groups, name)


def test_response_by_area_is_the_drive_to_it():
    scenario = service(
        demand={"points": [[0, 1], [20, 1], [0, 5]]}, bases={"A": {"at": [0, 0], "ambulances": 9}}
    )
    measures = edsim.simulate(scenario, replications=2, workers=1).plans[0].measures
    means = {n: e["mean"] for n, e in enumerate(measures["areas"]["response_by_area"]) if e["mean"]}
    assert means == pytest.approx({0: 1, 19: np.hypot(20, 1), 60: 5}, abs=0.001)


def test_an_overloaded_fleet_is_warned_of():
    calm, flooded = (
        edsim.simulate(service(arrivals={"per_hour": rate}), replications=2, workers=1).plans[0]
        for rate in (1, 12)
    )
    assert calm.warnings == []
    assert "overloaded" in flooded.warnings[0]


def test_the_simulator_can_be_sent_to_another_process():
    problem = edsim.load_scenario("ambulance-island").problem()
    sent = pickle.loads(pickle.dumps(problem.simulator))
    assert sent(problem.baseline[None], [SEED]) == problem.simulator(problem.baseline[None], [SEED])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"bases": {}}, "bases: The service has no ambulance"),
        ({"sites": {"A": {"at": [1, 1]}}}, "sites.A: A base has this name too"),
        ({"demand": {}}, "Give either `points`, or both"),
        ({"demand": {"points": [[1, 2, 3], [1, 2]]}}, r"points\[2\]: Give every point a weight"),
        ({"demand": {"points": [[1, 2, 0]]}}, "Every weight is zero"),
        ({"demand": {"points": [[50_000, 0]]}}, "map.speed: Crossing the map would take 833 hours"),
        ({"arrivals": {"per_hour": 0}}, "arrivals.per_hour: A run would have about 0 calls"),
        ({"service": {"transport_share": 0.5}}, "service.transport_share: There is no hospital"),
        ({"priorities": {"a": {"share": 0.5}}}, "priorities: The shares add up to 0.5"),
        (
            DEGREES | {"bases": {"A": {"at": [5.1, 52.1]}}},
            "bases.A.at: .* Write the latitude first",
        ),
        (DEGREES | {"bases": {"A": {"at": [120, 5]}}}, "bases.A.at: .* is off the map"),
        ({"decisions": {"relocate": ["a"]}}, "decisions.relocate: There is no base 'a'"),
        ({"decisions": {"remove": 1}}, "one must stay"),
        ({"decisions": {"add": 1, "remove": 1}}, "is a move"),
        ({"decisions": {"add": 1, "to": "sites"}}, "No base or site can take another"),
        ({"decisions": {"move": -1}}, "decisions.move: -1 is no count"),
        ({"decisions": {"to": "sites"}}, "decisions.to: This does nothing"),
        ({"objectives": {"n": {"measure": "fleet"}}}, "Nothing here is simulated"),
        ({"objectives": {"n": {"measure": "within_target"}}}, "`target_minutes` first"),
        ({"objectives": {"n": {"measure": "response_percentile"}}}, "objectives.n.percentile"),
        ({"objectives": {"n": {"measure": "load", "priority": "all"}}}, "does not take this"),
        ({"limits": {"n": {"measure": "queued", "at_most": 10}}}, "for 90%, write 0.9"),
        ({"limits": {"n": {"measure": "fleet", "at_most": 10}}}, "Bound a cost in `constraints`"),
    ],
)
def test_a_mistake_is_named(tables, message):
    with pytest.raises(InputError, match=f"^test.toml: .*{message}"):
        service(**tables)
