"""What the hourly network is shown of a plan, and what it learns to give."""

import numpy as np
import pytest
import torch

import edsim
from optimize.problem.sampling import latin_hypercube
from optimize.problem.seeds import Purpose, seeds
from surrogate import Settings
from surrogate.networks.periods import PeriodNetwork, form_outputs

HOURLY = ["rome", "rome-rooms", "general-hospital", "ambulance-shifts"]


def series(problem, plans):
    network = PeriodNetwork(Settings(), problem.periods.cycle, None, None, None)
    return network.series(torch.from_numpy(plans)).numpy().transpose(0, 2, 1)


def some_plans(problem):
    return np.vstack([problem.baseline, latin_hypercube(problem, 4, np.random.default_rng(0))])


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("rome", ["MIU"]),
        ("rome-rooms", ["MIU"]),
        ("general-hospital", ["consultants", "registrars", "nurses"]),
    ],
)
def test_a_departments_series_are_the_places_that_the_engine_has(name, units):
    scenario = edsim.load_scenario(name)
    problem, layout = scenario.problem(), scenario.system.layout
    plans = some_plans(problem)
    rosters = scenario.system.decisions.rosters(plans)[:, [layout.units.index(u) for u in units]]
    by_minute = rosters.repeat(np.diff(layout.timeline.minutes, append=7 * 24 * 60), axis=2)
    shown = series(problem, plans)
    assert shown[:, :-1] == pytest.approx(by_minute.reshape(*rosters.shape[:2], -1, 60).mean(3))
    assert shown[0, -1] == pytest.approx(layout.per_hour)


def test_a_services_series_are_the_crews_at_each_base():
    scenario = edsim.load_scenario("ambulance-shifts")
    plans, hour = some_plans(scenario.problem()), 3_600_000
    crews = [
        [fleet.on_duty(n * hour, (n + 1) * hour) for n in range(168)]
        for fleet in scenario.system.decisions.fleets(plans)
    ]
    assert series(scenario.problem(), plans)[:, :-1] == pytest.approx(np.swapaxes(crews, 1, 2))


@pytest.mark.parametrize("name", HOURLY)
def test_the_hours_sums_make_up_the_outputs(name):
    problem = edsim.load_scenario(name).problem()
    cycle, some = problem.periods.cycle, seeds(0, Purpose.SEARCH, 2)
    values = problem.periods.simulator(problem.baseline[None], some)[0]
    outputs, sums = np.split(values, [len(problem.outputs)], axis=1)
    totals = torch.from_numpy(sums.reshape(2, 168, -1).sum(axis=1))
    assert (outputs == problem.simulator(problem.baseline[None], some)[0]).all()
    assert form_outputs(cycle.ratios, totals).numpy() == pytest.approx(outputs)


def test_the_exposure_is_the_arrivals_of_the_measured_period():
    scenario = edsim.load_scenario("ambulance-shifts").changed({"run.days": 1.5})
    exposure = scenario.problem().periods.cycle.exposure
    assert np.count_nonzero(exposure) == 12
    assert exposure.sum() == pytest.approx(8 * 1.3 + 4 * 3.4)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("winter", {}),  # variants
        ("ambulance", {}),  # bases that move
        ("treatment-centre", {}),  # the same rooms in every hour
        ("rome", {"objectives.wait.measure": "wait_p90"}),
    ],
)
def test_other_questions_are_learnt_from_totals(name, changes):
    assert edsim.load_scenario(name).changed(changes).problem().periods is None
