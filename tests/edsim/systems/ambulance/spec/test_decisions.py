"""Each question allows exactly the fleets that its words describe."""

from itertools import product

import numpy as np
import pytest
import torch

import edsim
from edsim.errors import InputError
from edsim.report.text.ambulance import changes_of
from surrogate.features import expand
from tests.edsim.systems.ambulance.builders import SEED, service

BASES = {"North End": {"at": [0, 9], "ambulances": 2}, "B": {"at": [5, 0]}, "C": {"at": [9, 9]}}
SITES = {"S": {"at": [1, 1]}}
TODAY = np.array([2, 1, 1, 0])


def asking(bases=BASES, **decisions):
    return service(bases=bases, sites=SITES, decisions=decisions)


def allowed_fleets(scenario):
    """Once for each canonical plan."""
    space = scenario.problem().space
    plans = np.array(list(product(*map(np.arange, space.low, space.high + 1))))
    fleets = scenario.system.decisions.fleets(space.distinct(plans[space.feasible(plans)]))
    return sorted(tuple(fleet.ambulances.tolist()) for fleet in fleets)


@pytest.mark.parametrize(
    "rules",
    [
        {"move": 1},
        {"move": 2},
        {"add": 2},
        {"remove": 2},
        {"move": 1, "add": 1},
        {"move": 1, "remove": 1},
        {"move": "all"},
        {"move": 9, "most_per_base": 2},
        {"move": "all", "add": 1, "remove": 3},
    ],
    ids=str,
)
def test_the_feasible_plans_are_the_fleets_that_the_rules_describe(rules):
    def is_allowed(fleet):
        gained, lost = np.maximum(fleet - TODAY, 0).sum(), np.maximum(TODAY - fleet, 0).sum()
        return (
            -rules.get("remove", 0) <= gained - lost <= rules.get("add", 0)
            and (rules.get("move") == "all" or min(gained, lost) <= rules.get("move", 0))
            and fleet.max() <= rules.get("most_per_base", 9)
        )

    expected = [fleet for fleet in product(range(6), repeat=4) if is_allowed(np.array(fleet))]
    assert allowed_fleets(asking(**rules)) == expected


def test_to_and_a_bases_own_bounds_narrow_the_choice():
    bases = BASES | {"B": {"at": [5, 0], "min": 1}}
    assert allowed_fleets(asking(bases, move=1, to="sites")) == [
        (1, 1, 1, 1),
        (2, 1, 0, 1),
        (2, 1, 1, 0),
    ]
    bases = BASES | {"B": {"at": [5, 0], "max": 1}}
    assert allowed_fleets(asking(bases, add=1, to=["B", "C"])) == [(2, 1, 1, 0), (2, 1, 2, 0)]


def test_a_service_with_only_sites_needs_at_least_one_ambulance():
    scenario = asking({}, add=2)
    assert allowed_fleets(scenario) == [(1,), (2,)]
    assert scenario.today == {}


def test_a_plan_without_an_ambulance_is_refused_or_fails():
    scenario = asking(move="all")
    nothing = dict.fromkeys(scenario.today, 0)
    with pytest.raises(InputError, match="no ambulance"):
        edsim.simulate(scenario, nothing)
    assert np.isnan(scenario.problem().simulator(np.zeros((1, 4)), [SEED])).all()


def test_fleet_can_be_named_in_a_constraint():
    scenario = asking(add=3).changed({"constraints": ["fleet == 6", "at_north_end <= 2"]})
    assert {(sum(fleet), fleet[0]) for fleet in allowed_fleets(scenario)} == {(6, 2)}


def test_dengs_bases_are_interchangeable():
    problem = edsim.load_scenario("ambulance").problem()
    assert problem.space.names == [f"{axis}{n}" for n in range(1, 6) for axis in "xy"]
    rng = np.random.default_rng(0)
    pairs = rng.random((5, 2))
    plans = np.array([rng.permutation(pairs).ravel() for _ in range(6)])
    assert len(problem.space.distinct(plans)) == 1
    assert np.ptp(problem.simulator(plans, [SEED])) == 0
    assert not np.ptp(expand(problem.features, torch.tensor(plans)).numpy(), axis=0).any()


def test_bases_with_different_ambulances_keep_their_places():
    space = asking(relocate="all").problem().space
    assert space.canonical(np.array([[8.0, 8, 5, 5, 2, 2]])).tolist() == [[8, 8, 2, 2, 5, 5]]


def test_relocated_bases_are_named_so_that_they_move_least():
    scenario = asking(relocate=["B", "C"])
    changes = changes_of(scenario.system.decisions, {"x1": 8, "y1": 8, "x2": 9, "y2": 0})
    assert {p.name: p.text for p in changes.places} == {"B": "9.000, 0.000", "C": "8.000, 8.000"}


def test_features_in_degrees_are_kilometres_from_calls():
    scenario = service(
        map={"coordinates": "latitude, longitude", "speed": 60},
        demand={"points": [[60, 10]]},
        bases={"A": {"at": [60.1, 10.1]}},
        decisions={"relocate": "all"},
    )
    plans = torch.tensor([[60.1, 10.0], [60.0, 10.1]], dtype=torch.float64)
    distances = expand(scenario.problem().features, plans)[:, 0]
    assert distances.tolist() == pytest.approx([11.12, 5.56], abs=0.01)


def test_a_new_base_is_absent_today():
    scenario = service(decisions={"new_bases": 1, "within": [[9, 9], [0, 0]]})
    plans = [scenario.today, {"x1": 3, "y1": 4, "new_bases": 1}]
    today, new = edsim.simulate(scenario, plans, replications=2, workers=1).plans
    assert today.measures["bases"]["New base 1"]["calls"]["mean"] == 0
    assert new.objectives["response"].mean < 0.1 < 5 <= today.objectives["response"].mean
    with pytest.raises(InputError, match="Set new_bases=1 too"):
        edsim.simulate(scenario, {"x1": 3, "y1": 4})


def test_features_let_a_linear_model_value_the_first_ambulance_alone():
    problem = asking(move="all").problem()
    plans = np.array(list(product(range(5), repeat=4)), dtype=float)
    features = expand(problem.features, torch.tensor(plans)).numpy()
    table, manned_bases = np.column_stack([features, np.ones(len(plans))]), (plans > 0).sum(axis=1)
    assert table @ np.linalg.lstsq(table, manned_bases)[0] == pytest.approx(manned_bases, abs=1e-6)
