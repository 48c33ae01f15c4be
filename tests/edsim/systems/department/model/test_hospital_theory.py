"""The rules beyond one room at a time, against closed forms and other people's models."""

from dataclasses import replace
from math import exp, log

import numpy as np
import pytest

from edsim.systems.department.draws import draw
from experiments.trials import ambulance_handover, erlang_r
from optimize.problem.seeds import Purpose, seeds
from tests.edsim.systems.department.builders import (
    SEED,
    assert_mean,
    department,
    exponential,
    today,
    visiting,
)

RUNS = seeds(1, Purpose.MEASUREMENT, 20)


def simulated(units, steps, goals, **keys):
    """A row for each goal. There are 0.1 arrivals a minute."""
    scenario = department(
        run={"days": 40, "warmup_days": 1},
        arrivals={"per_hour": 6},
        units={name: {"rooms": rooms} for name, rooms in units.items()},
        classes={"all": {"share": 1, "steps": steps, **keys}},
        objectives={f"goal{n}": goal for n, goal in enumerate(goals)},
    )
    return scenario.problem().simulator(today(scenario)[None], RUNS)[0].T


@pytest.mark.slow
def test_every_row_of_the_restricted_erlang_r_queue():
    table = erlang_r.compare(60)
    assert table["z"].abs().max() < 4
    stays = table[table["figure"] == "stay"]
    assert (stays["error"] < 0.06 * stays["exact"]).all()


def test_the_fourteen_published_figures_of_ambulance_handover():
    table = ambulance_handover.compare(40)
    assert len(table) == 14
    assert table["z"].abs().max() < 3


def test_two_of_three_places_and_a_nurse_make_one_server_with_exponential_stays():
    steps = {"visit": {"unit": {"doctors": 2, "nurses": 1}, "minutes": exponential(5)}}
    goals = [
        {"measure": "stay_within", "minutes": 15},
        {"measure": "stay_percentile", "percentile": 95},
        {"measure": "wait_within", "minutes": 10},
        {"measure": "present_mean"},
        {"measure": "utilisation", "unit": "doctors"},
    ]
    exact = [1 - exp(-1.5), 10 * log(20), 1 - 0.5 * exp(-1), 1, 1 / 3]
    for values, value in zip(
        simulated({"doctors": 3, "nurses": 4}, steps, goals), exact, strict=True
    ):
        assert_mean(values, value, precision=0.02)


def test_alternatives_carry_the_load_of_erlang_s_ordered_hunt():
    steps = {"visit": {"unit": "first or second", "minutes": exponential(10)}}
    goals = [{"measure": "utilisation", "unit": unit} for unit in ("first", "second")]
    first, second = simulated({"first": 1, "second": 1}, steps, goals, patience=0)
    assert_mean(first, 1 - 1 / 2, precision=0.01)  # Erlang B at a load of 1 is 1/2, then 1/5
    assert_mean(second, 1 / 2 - 1 / 5, precision=0.01)


def test_a_loop_gives_jackson_s_stay():
    steps = {"visit": {"unit": "a", "minutes": exponential(2), "next": {"visit": 0.6, "exit": 0.4}}}
    (stay,) = simulated({"a": 1}, steps, [{"measure": "stay_mean"}])
    assert_mean(stay, 1 / (0.4 / 2 - 0.1), precision=0.02)


@pytest.mark.parametrize(
    ("minutes", "mean", "square"),
    [
        ({"distribution": "empirical", "values": [2, 99, 14], "weights": [3, 0, 1]}, 5, 52),
        ({"distribution": "histogram", "edges": [0, 6, 12], "weights": [2, 1]}, 5, 36),
    ],
)
def test_tables_of_durations_give_the_wait_of_pollaczek_and_khinchine(minutes, mean, square):
    steps = {"visit": {"unit": "a", "minutes": minutes}}
    (wait,) = simulated({"a": 1}, steps, [{"measure": "wait_mean"}])
    assert_mean(wait, 0.1 * square / 2 / (1 - 0.1 * mean), precision=0.02)


def test_days_vary_as_written():
    days = {"demand_sd": 0.2, "pace_sd": 0.1}
    draws = draw(
        department(run={"days": 2000}, arrivals={"per_hour": 2}, days=days).system.layout, SEED
    )
    counts = np.bincount(draws.arrival // 86400)
    pace = np.bincount(draws.arrival // 86400, draws.legs["seconds"]) / counts / 1800
    assert_mean(counts, 48, precision=0.01)
    assert_mean((counts - 48) ** 2, 48 + (0.2 * 48) ** 2, precision=0.05)
    assert_mean(pace, 1, precision=0.01)
    assert_mean((pace - 1) ** 2, 0.01, precision=0.05)


def test_streams_add_up_and_a_dated_change_scales_only_its_own():
    ambulance = {"per_hour": 100, "scale": 0.5, "to": {"a": 0.2, "b.visit": 0.8}}
    scenario = department(
        run={"days": 2, "terminating": True},
        arrivals={"per_hour": 30, "scale": 2, "streams": {"ambulance": ambulance}},
        classes={"a": visiting(), "b": visiting(share=0)},
        changes={"flu": {"from": "2018-01-02", "scale": 3, "stream": "ambulance"}},
    )
    draws = draw(scenario.system.layout, SEED)
    counts = np.bincount(2 * (draws.arrival // 86400) + draws.patient_class)
    expected = 24 * np.array([60 + 20, 80, 60 + 60, 240])
    assert (np.abs(counts - expected) < 4 * np.sqrt(expected)).all()
    assert scenario.system.layout.expected_patients == pytest.approx(expected.sum())


def test_a_layout_with_more_repeats_only_adds_legs():
    steps = {
        "visit": {
            "unit": "clinic",
            "minutes": exponential(9),
            "next": {"visit": 0.05, "exit": 0.95},
        }
    }
    layout = department(
        run={"days": 20}, classes={"all": {"share": 1, "steps": steps}}
    ).system.layout
    more = replace(layout, stages=[replace(layout.stages[0], onward={0: 0.4, -1: 0.6})])
    few, many = (
        set(draw(each, SEED).legs[["patient", "seconds"]].tolist()) for each in (layout, more)
    )
    assert few < many
