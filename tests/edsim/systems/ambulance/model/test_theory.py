"""The simulation against queueing formulas and geometry, within four standard errors."""

from math import asinh, factorial, sqrt

import numpy as np
import pytest

import edsim
from edsim.systems.ambulance.draws import NONE, draw
from optimize.problem.seeds import Purpose, seeds
from tests.edsim.systems.ambulance.builders import SEED, service

LONG = {"days": 400, "warmup_days": 5}
AT_THE_BASE = {"points": [[0, 0]]}


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def assert_near(scenario, *checks):
    """Each check is an expected value and a goal. One set of runs measures them all."""
    goals = {f"goal{n}": goal for n, (_, goal) in enumerate(checks)}
    problem = scenario.changed({"objectives": goals}).problem()
    runs = problem.simulator(problem.baseline[None], seeds(0, Purpose.MEASUREMENT, 20))[0]
    for (expected, goal), values in zip(checks, runs.T, strict=True):
        error = values.std(ddof=1) / sqrt(len(values))
        assert error < 0.02 * expected, goal
        assert values.mean() == pytest.approx(expected, abs=4 * error), goal


def erlang_c(servers, load):
    full = load**servers / factorial(servers) / (1 - load / servers)
    return full / (full + sum(load**n / factorial(n) for n in range(servers)))


def three_ambulances(**tables):
    return service(
        run=LONG,
        arrivals={"per_hour": 12},
        demand=AT_THE_BASE,
        service={"scene_minutes": exponential(10)},
        bases={"A": {"at": [0, 0], "ambulances": 3}},
        **tables,
    )


def test_without_driving_it_is_erlang_c():
    p95 = 10 * np.log(erlang_c(3, 2) / 0.05)
    assert_near(
        three_ambulances(),
        (erlang_c(3, 2), {"measure": "queued"}),
        (erlang_c(3, 2) * 10, {"measure": "response_mean"}),
        (2 / 3, {"measure": "utilisation"}),
        (p95, {"measure": "response_percentile", "percentile": 95}),
    )


def test_a_hospitals_bays_are_erlang_c_too():
    """With crews enough, patients reach the door as a Poisson stream."""
    scenario = service(
        run=LONG,
        arrivals={"per_hour": 6},
        demand=AT_THE_BASE,
        service={"transport_share": 1, "handover_minutes": 999},
        hospitals={"H": {"at": [0, 0], "bays": 3, "handover_minutes": exponential(20)}},
        bases={"A": {"at": [0, 0], "ambulances": 60}},
    )
    assert_near(scenario, (20 + erlang_c(3, 2) * 20, {"measure": "handover_mean"}))
    quicker = scenario.changed({"hospitals.H.bays": None, "service.handover_saved_minutes": 10})
    assert_near(
        quicker,
        (np.exp(-(30 + 10) / 20), {"measure": "handover_over_30"}),
        (6 * 168 * np.exp(-2) / 3, {"measure": "handover_hours_lost"}),
    )


def test_priorities_follow_cobhams_formula():
    priorities = {"high": {"share": 0.25, "target_minutes": 0}, "low": {"share": 0.75}}
    scenario, residual = three_ambulances(priorities=priorities), erlang_c(3, 2) * 10 / 3
    high = residual / (1 - 1 / 6)
    assert_near(
        scenario,
        (high, {"measure": "queue_wait", "priority": "high"}),
        (high / (1 - 2 / 3), {"measure": "queue_wait", "priority": "low"}),
        (1 - erlang_c(3, 2), {"measure": "within_target"}),
    )


def test_one_ambulance_follows_pollaczek_and_khinchine():
    """The drive is 2 or 8 minutes each way, in the ratio 3 to 1."""
    scenario = service(
        run=LONG,
        arrivals={"per_hour": 2},
        demand={"points": [[2, 0, 3], [0, 8, 1]]},
        service={"scene_minutes": exponential(10)},
    )
    rate, mean, square = 2 / 60, 7 + 10, 0.75 * 14**2 + 0.25 * 26**2 + 10**2
    assert_near(
        scenario, (rate * square / 2 / (1 - rate * mean) + 3.5, {"measure": "response_mean"})
    )


@pytest.mark.parametrize(
    "demand",
    [{"points": [[0, 0]], "cell": 6}, {axis: {"min": -3, "max": 3} for axis in "xy"}],
)
def test_the_mean_distance_from_the_middle_of_a_square(demand):
    scenario = service(run=LONG, demand=demand, bases={"A": {"at": [0, 0], "ambulances": 9}})
    assert_near(scenario, (sqrt(2) + asinh(1), {"measure": "response_mean"}))


def test_degrees_agree_with_the_haversine_formula():
    base, call = np.radians([[52.0, 5.0], [52.2, 5.4]])
    half = np.sin((call - base) / 2) ** 2
    km = 2 * 6371 * np.arcsin(sqrt(half[0] + np.cos(base[0]) * np.cos(call[0]) * half[1]))
    scenario = service(
        map={"coordinates": "latitude, longitude", "speed": 60},
        demand={"points": [[52.2, 5.4]]},
        bases={"A": {"at": [52.0, 5.0], "ambulances": 20}},
    )
    result = edsim.simulate(scenario, replications=1, workers=1)
    assert result.plans[0].objectives["response"].mean == pytest.approx(km, rel=0.002)


def test_dengs_calls_are_triangular():
    from scipy.stats import kstest, triang

    position = draw(edsim.load_scenario("ambulance").system.layout, SEED).position
    assert min(kstest(axis, triang(0.8).cdf).pvalue for axis in position.T) > 0.01
    assert abs(np.corrcoef(position.T)[0, 1]) < 4 / sqrt(len(position))


def test_patients_go_to_the_nearest_hospital_as_often_as_their_priority_says():
    scenario = service(
        run=LONG,
        demand={"points": [[0, 0], [10, 0]]},
        hospitals={"East": {"at": [9, 0]}, "West": {"at": [2, 0]}},
        service={"transport_share": 0.6},
        priorities={"a": {"share": 0.5}, "b": {"share": 0.5, "transport_share": 0}},
    )
    draws = draw(scenario.system.layout, SEED)
    taken, first = draws.hospital != NONE, draws.priority == 0
    assert not taken[~first].any()
    assert taken[first].mean() == pytest.approx(0.6, abs=4 * sqrt(0.24 / first.sum()))
    assert (draws.hospital[taken] == (draws.position[taken, 0] == 0)).all()
