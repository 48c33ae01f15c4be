"""A study with a figure that has since been corrected opens, says so, and goes on.

Release ff4a9e4 saved `saved_early`, by a random search with a budget of 12. It recommended one
clerk, under whom a third of the patients leave, as it counted only those who reached the doctor.
"""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import edsim
from edsim.errors import InputError
from edsim.loading import parse_scenario


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parent / "saved_early", tmp_path / "study")


def rows(folder, table):
    with closing(sqlite3.connect(folder / "study.db")) as database:
        return set(database.execute(f"SELECT * FROM {table}"))


def test_it_opens_as_it_was_saved_and_says_what_is_wrong(folder):
    study = edsim.open_study(folder)
    assert study.front[["clerks", "seen"]].to_numpy().tolist() == [[1, 1]]
    figure, plan = study.headline[:2]
    assert "has since been corrected: it left out the patients who were lost" in figure
    assert "Plan 1 is overloaded or loses too many patients" in plan
    assert "has since been corrected" in study.write_report().read_text(encoding="utf-8")


def test_it_goes_on_from_the_users_file_with_its_results_measured_again(folder):
    before, stored = rows(folder, "results"), edsim.open_study(folder)
    scenario = parse_scenario(stored.scenario.text)
    assert scenario.problem().outputs == ["seen", "left_unseen"]
    study = edsim.plan(scenario, folder, method="random", budget=12, validation=4, workers=1)
    assert study.front["clerks"].tolist() == [2]
    assert study.samples.set_index("desk_rooms")["seen"][1] < 0.75
    assert rows(folder, "superseded") == before
    assert {row[:3] for row in rows(folder, "results")} >= {row[:3] for row in before}
    assert not edsim.open_study(folder).findings.corrections


def test_it_opens_even_if_its_scenario_would_be_refused(folder):
    with closing(sqlite3.connect(folder / "study.db")) as database, database:
        edit = "UPDATE notes SET json = replace(json, ?, ?) WHERE key = 'scenario'"
        database.execute(edit, ("minutes = 80,", "minutes = 80, unit = 'desk',"))
    study = edsim.open_study(folder)
    assert "Change limits.seen.unit, and plan in a new folder" in study.headline[0]
    with pytest.raises(InputError, match="Nobody is counted under 'desk'"):
        parse_scenario(study.scenario.text)


def test_samples_with_no_findings_say_so_too_until_they_are_measured_again(folder):
    with closing(sqlite3.connect(folder / "study.db")) as database, database:
        database.execute("DELETE FROM notes WHERE key = 'findings'")
    study, notice = edsim.open_study(folder), "has since been corrected: it left out"
    assert notice in study._repr_html_()
    with pytest.warns(UserWarning, match=notice):
        assert study.samples.set_index("desk_rooms")["seen"][1] == 1
    with pytest.raises(InputError, match=notice):
        study.write_report()
    study = edsim.sample(parse_scenario(study.scenario.text), 1, folder, workers=1)
    assert not study.sample_corrections
    assert study.samples.set_index("desk_rooms")["seen"][1] < 0.75
