"""The sums behind a problem's outputs, by hour of arrival."""

import pickle

import numpy as np
import pytest

import edsim
from optimize.problem.seeds import Purpose, seeds
from tests.edsim.systems.department.builders import department

SEEDS = seeds(3, Purpose.SEARCH, 2)


def by_hour(scenario, hours=168):
    """The outputs (seeds, outputs) and sums (seeds, hour, sum) of today's plan."""
    sums, problem = scenario.system.hourly_sums("compiled", hours), scenario.problem()
    values = pickle.loads(pickle.dumps(sums.simulator))(problem.baseline[None], SEEDS)[0]
    outputs, hourly = np.split(values, [len(problem.outputs)], axis=1)
    return sums, outputs, hourly.reshape(len(SEEDS), hours, len(sums.names))


@pytest.mark.parametrize("name", ["rome", "general-hospital", "ambulance-shifts"])
def test_the_hours_add_up_to_the_outputs(name):
    scenario = edsim.load_scenario(name)
    sums, outputs, hourly = by_hour(scenario)
    problem, totals = scenario.problem(), hourly.sum(axis=1).T
    assert np.array_equal(outputs, problem.simulator(problem.baseline[None], SEEDS)[0])
    assert len(set(sums.names)) == len(sums.names)
    assert totals.any(axis=1).all()
    for output, terms in zip(outputs.T, sums.ratios, strict=True):
        assert sum(w * totals[above] / totals[below] for w, above, below in terms) == pytest.approx(
            output
        )


def test_hours_are_those_of_arrival_from_monday_and_only_sums_have_them():
    scenario = department(
        run={"days": 14, "warmup_days": 1, "start": "2018-01-03T05:00:00"},
        arrivals={"per_hour": {"0-9": 0, "9-10": 8, "10-24": 0}},
        objectives={"long": {"measure": "stay_p90"}, "treated": {"measure": "treated"}},
        limits={"busy": {"measure": "utilisation", "at_most": 0.9}},
    )
    sums, outputs, hourly = by_hour(scenario)
    assert (sums.names, sums.ratios) == (["treated"], [None, [(1.0, 0, None)], None])
    assert np.flatnonzero(hourly[0]).tolist() == list(range(9, 168, 24))
    assert hourly[0].sum() == outputs[0, 1]
    apart = by_hour(scenario, hours=24 * 21)[2]
    assert np.flatnonzero(apart[0]).tolist() == list(range(3 * 24 + 9, 16 * 24, 24))
