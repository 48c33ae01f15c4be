from functools import cache

import numpy as np
import pytest

import edsim
from edsim.errors import InputError
from edsim.jobs.steps.replaying import replay
from edsim.loading import builtin_scenarios, parse_scenario
from optimize.problem.seeds import Purpose, seeds

SEEDS = seeds(0, Purpose.MEASUREMENT, 2)
MINUTES = "classes.urgent.steps.test.minutes"


def with_variant(name, lines):
    text = builtin_scenarios()[name].split("[variants.")[0]
    return parse_scenario(f"{text}\n[variants.bad]\n{lines}\n", "ours.toml")


@cache
def winter():
    return edsim.load_scenario("winter")


def results(scenario, **changes):
    plan = np.array([list((scenario.today | changes).values())], dtype=float)
    return scenario.problem().simulator(plan, SEEDS)[0]


def test_each_variant_gives_what_the_changed_scenario_gives_on_the_same_seeds():
    plain = winter().changed({"variants": None})
    expected = [
        results(plain),
        results(plain.changed({"arrivals.scale": 1.25})),
        results(plain.changed({f"{MINUTES}.mean": 50})),
        results(plain, doctor_rooms_day=4, doctor_rooms_night=1),
    ]
    assert winter().problem().outputs == ["stay_normal", "stay_flu", "stay_slow", "stay_repair"]
    np.testing.assert_array_equal(results(winter()), np.hstack(expected))


@pytest.mark.parametrize(
    "lines",
    [
        f"{MINUTES}.mean = 50",
        f'"{MINUTES}.mean" = 50',
        f"[variants.bad.{MINUTES}]\nmean = 50",
        "classes = { urgent = { steps = { test = { minutes.mean = 50 } } } }",
    ],
)
def test_every_spelling_of_a_key_changes_that_key_alone(lines):
    assert with_variant("winter", lines).variants[1].changes == {f"{MINUTES}.mean": 50}


def test_a_value_in_braces_replaces_the_whole_value():
    variant = with_variant("winter", "arrivals.per_hour = { other = 4 }").variants[1]
    assert set(variant.system.spec.arrivals.per_hour) == {4}


@pytest.mark.parametrize(
    ("name", "lines", "words"),
    [
        ("winter", "units.doctor.rooms = 3", r"decides \(doctor_rooms_day\).*fewer = "),
        ("winter", "decisions.doctor.rooms.max = 4", "decisions.doctor.rooms.max: .*question"),
        ("winter", "arrivals.scal = 2", "arrivals.scal: Unknown key.*scale"),
        ("winter", "arrivals.scale = 1", "changes nothing"),
        ("winter", "fewer = { doctor_room_day = 1 }", "no variable.*doctor_rooms_day"),
        ("winter", "fewer = { doctor_rooms_day = -1 }", "too small"),
        ("ambulance", "fewer = { x1 = 1 }", "no count"),
        ("ambulance", "bases.A.at = [0.1, 0.1]", r"decides \(x1\)"),
        ("ambulance", "bases.A.ambulances = 0", "interchangeable"),
        ("ambulance", "bases.F = { at = [0.1, 0.1] }", "same variables"),
    ],
)
def test_a_variant_that_would_not_do_what_it_says_is_refused(name, lines, words):
    with pytest.raises(InputError, match=rf"^ours\.toml: variants\.bad.*{words}"):
        with_variant(name, lines)


def test_rooms_that_a_plan_would_undo_are_refused_even_in_hours_that_are_closed_today():
    changes = {"units.tests.open": "mon-sat 0-24", "decisions.tests.rooms": {"min": 1, "max": 5}}
    changes |= {"units.tests.rooms": 3, "constraints": []}
    changes["variants"] = {"bad": {"units.tests.rooms": {"sun 0-24": 1, "other": 3}}}
    with pytest.raises(InputError, match=r"decides \(tests_rooms\)"):
        winter().changed(changes)


def test_an_ambulance_off_the_road_stays_off_it_whatever_moves():
    scenario = with_variant("ambulance-island", "bases.Harbour.ambulances = 3")
    fewer = scenario.changed({"variants": None, "bases.Harbour.ambulances": 3})
    move = {"from_harbour": 1, "to_airfield": 1}
    np.testing.assert_array_equal(results(scenario, **move)[:, 1:], results(fewer, **move))


def test_the_replay_covers_every_variant():
    short = winter().changed({"run.days": 2})
    plan = short.problem().baseline
    records, differing = replay(short, plan, SEEDS[0])
    assert records > 4 * short.system.replay(plan, SEEDS[0])[0]  # the flu brings more
    assert differing == 0


def test_simulate_shows_each_variant_and_names_it_in_a_warning(cli):
    arguments = ["simulate", "winter", "--replications", 3, "--workers", 1]
    shown = cli(*arguments, "--set", "doctor_rooms_day=3", "--set", "doctor_rooms_night=2")
    assert all(label in shown.out for label in ("worst stay", "Flu surge", "Slower tests"))
    assert "A consulting room shut: Unit 'doctor' is overloaded" in shown.err
    (plan,) = cli(*arguments, "--json").json["plans"]
    means = {name: part["mean"] for name, part in plan["parts"].items()}
    assert plan["objectives"]["stay"]["mean"] == pytest.approx(max(means.values()))
    flu = plan["variant_measures"]["flu"]["overall"]["stay_mean"]
    assert flu["mean"] == pytest.approx(means["stay_flu"])
