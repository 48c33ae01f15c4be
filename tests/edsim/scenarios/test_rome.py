"""The `rome` scenario against chapter 5 of Boresta (2022)."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from edsim.loading import load_scenario
from edsim.scenario.week import DAYS
from experiments.rome.parameters import PRIORS, PUBLISHED_COUNTS, changes
from experiments.rome.reconstruct_rome import best_shifts, wrapped
from optimize.problem.seeds import Purpose, seeds

ROWS = pd.read_csv(Path(__file__).parents[3] / "data/rome_schedules.csv", index_col="name")
VARIABLES = [f"miu_{end}_{day}" for end in ("open", "close") for day in DAYS]
PLANS = ROWS[VARIABLES].to_numpy(float)
FRESH = seeds(0, Purpose.VALIDATION, 500)


@pytest.fixture(scope="module")
def rome():
    return load_scenario("rome")


@pytest.fixture(scope="module")
def errors(rome):
    return rome.problem().simulator(PLANS, FRESH)[..., 0].mean(axis=1) - ROWS["published_wait"]


def measured(scenario, plans, count):
    """For each plan, a table of replications by measures."""
    meter = scenario.system.meter("compiled", brief=True)
    return [dict(zip(meter.paths, run.T, strict=True)) for run in meter(plans, FRESH[:count])]


def assert_published_counts(scenario):
    (today,) = measured(scenario, PLANS[:1], 200)
    for cell, count in PUBLISHED_COUNTS.items():
        standard_error = np.sqrt(count / 200)  # the counts are Poisson
        assert today["cells", *cell, "patients"].mean() == pytest.approx(
            count, abs=4 * standard_error
        ), cell


def test_the_planning_question_is_the_published_one(rome):
    problem, run = rome.problem(), rome.spec.run
    hours = rome.spec.decisions["MIU"].opening_hours
    assert list(problem.space.names) == VARIABLES
    assert [objective.name for objective in problem.objectives] == ["wait", "hours"]
    assert (hours.earliest, hours.latest, hours.min_weekly_hours) == (7, 20, 21)
    assert (run.days, run.warmup_days, run.replications) == (38, 7, 30)


def test_rooms_by_day_and_night_are_the_published_ones(rome):
    rooms = {name: (unit.rooms[12], unit.rooms[0]) for name, unit in rome.spec.units.items()}
    fixed = {"MU_red": (1, 1), "SU_red": (2, 2), "RA": (2, 2), "MIU": (2, 2)}
    assert rooms == {"MU": (3, 2), "SU": (2, 1), **fixed}


def test_todays_plan_is_table_5_2(rome):
    today = [rome.today[name] for name in VARIABLES]
    assert today[:6] == [8] * 6
    assert today[7:13] == [20] * 6
    assert today[6] == today[13]  # closed on Sunday


def test_every_published_plan_has_its_published_hours(rome):
    hours = rome.problem().objectives[1].formula
    assert [hours(plan) for plan in PLANS] == ROWS["published_hours"].tolist()


def test_our_table_holds_the_transcribed_figures(reference_data):
    source = pd.read_csv(reference_data / "rome_published/schedules.csv", index_col="name")
    pd.testing.assert_frame_equal(ROWS, source, check_like=True)


def test_todays_patients_are_those_of_table_5_1(rome):
    assert 31 * 24 * np.mean(rome.spec.arrivals.per_hour) == pytest.approx(3444, abs=0.5)
    assert_published_counts(rome)


@pytest.mark.parametrize("bound", ["low", "high"])
def test_no_fit_can_change_the_counts(rome, bound):
    values = {name: getattr(prior, bound) for name, prior in PRIORS.items()}
    assert_published_counts(rome.changed(changes(values)))


def test_todays_total_wait_is_within_two_percent(errors):
    assert abs(errors["as-is"]) <= 0.02 * 724.04


def test_the_plans_left_out_of_the_fit_are_within_eight_minutes(errors):
    unseen = errors[ROWS["use"] == "check"]
    assert len(unseen) == 12
    assert unseen.abs().mean() <= 8


def test_no_plan_overloads_a_unit_or_keeps_red_patients_waiting(rome):
    for runs in measured(rome, PLANS, 30):
        means = {path: pd.Series(values).mean() for path, values in runs.items()}
        assert rome.system.warnings(means) == []
        assert means["classes", "red", "wait_mean"] < 5


def test_the_fit_moves_only_the_parameter_that_matters():
    slopes = np.zeros((6, 9, len(PRIORS)))
    slopes[..., 4] = 0.5
    shifts = best_shifts(np.full((6, 9), np.log(50)), slopes, np.full(6, 450 * np.exp(0.5)))
    assert shifts == pytest.approx(np.eye(len(PRIORS))[4], abs=0.01)


def test_writing_the_file_changes_only_its_layout(rome):
    one_line = rome.changed({"arrivals.per_hour": list(rome.spec.arrivals.per_hour[:24])})
    assert one_line.text != rome.text
    assert wrapped(one_line.text) == rome.text
