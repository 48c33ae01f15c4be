"""The tutorial's commands run as they are printed, and what it says of their results is true.

If a change of the model or the method fails a test here, rewrite that sentence of the tutorial, and
run `python -m experiments.upkeep.tutorial_pictures`.
"""

import re

import pytest

import edsim
from experiments.upkeep.tutorial_pictures import SCENARIO, STUDY, TUTORIAL, chosen_plan, follow

PAGE = TUTORIAL.read_text("utf-8")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tutorial")


@pytest.fixture(scope="module", autouse=True)
def printed(folder):
    return follow(folder)


def test_the_reader_finds_the_files_and_words_that_the_page_names(folder, printed):
    files = set(re.findall(r"`(\S+\.(?:csv|toml|html|docx))`", PAGE))
    assert SCENARIO in files
    assert [name for name in files if not (folder / name).is_file()] == []
    assert re.match(r"edsim \d", printed["--version"])
    assert "wait vs today, all fits" in printed["simulate"]
    report = (folder / STUDY / "report.html").read_text("utf-8")
    assert "has 1 more doctor from 10:00 to 14:00" in report
    assert "What this assumes" in report


def test_the_morning_doctor_is_the_plan_and_beats_the_readers_guess(folder):
    plan = chosen_plan(folder)
    shifts = ("morning", "afternoon", "evening", "night")
    assert [plan[f"main_rooms_{shift}"] for shift in shifts] == [3, 2, 2, 1]
    guess = edsim.simulate(folder / SCENARIO, {"main_rooms_afternoon": 3}).table.loc[0]
    assert plan["room_hours"] == guess["room_hours"] == 287
    assert -14 < plan["wait_change"] < guess["wait_change"] < -7  # "about ten minutes"
    assert -17 < plan["wait_change_fits_low"] < -11  # "roughly 6 to 14"
    assert -8 < plan["wait_change_fits_high"] < -4


def test_the_report_says_if_the_cubicles_are_a_guess(folder):
    has_cubicles = "cubicles" in edsim.load_scenario(folder / SCENARIO).spec.units
    report = (folder / STUDY / "report.html").read_text("utf-8")
    assert ("The wait for cubicles is inferred" in report) == has_cubicles


def test_demand_explains_the_later_log_and_the_plan_falls_short(folder, printed):
    assert "The prediction did not hold" in printed["check"]
    assert "The largest part of the gap is demand" in " ".join(printed["check"].split())
    old, new = (edsim.load_scenario(folder / name) for name in (SCENARIO, "spring.toml"))
    assert new.today == old.today
    assert edsim.open_study(folder / "results/spring").revision.restoring is not None
