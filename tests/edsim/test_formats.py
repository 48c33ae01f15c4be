"""Files of format 1, which every later release must open whole."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import edsim

SAVED = Path(__file__).parent / "format_1"
EXPECTED = json.loads((SAVED / "expected.json").read_text(encoding="utf-8"))


def holds(now, then):
    """Later releases may add keys, but lose or change none."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], then[key]) for key in then)
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.fixture
def study(tmp_path):
    return edsim.open_study(shutil.copytree(SAVED / "study", tmp_path / "study"))


@pytest.mark.parametrize("name", EXPECTED["scenarios"])
def test_a_scenario_means_what_it_did(name):
    spec = edsim.load_scenario(SAVED / "scenarios" / f"{name}.toml").spec
    assert holds(
        json.loads(json.dumps(spec.model_dump(), default=str)), EXPECTED["scenarios"][name]
    )


def test_the_study_has_its_scenario_samples_and_findings(study):
    assert study.scenario.spec == edsim.load_scenario(SAVED / "scenario.toml").spec
    assert study.size == EXPECTED["size"]
    assert study.samples.mean().to_dict() == pytest.approx(EXPECTED["sample_means"])
    with closing(sqlite3.connect(study.folder / "study.db")) as database:
        (findings,) = database.execute("SELECT json FROM notes WHERE key = 'findings'").fetchone()
    assert holds(study.findings.model_dump(mode="json"), json.loads(findings))


def test_its_files_are_written_again(cli, study):
    for name in ("front.csv", "summary.json"):
        (study.folder / name).unlink()
    assert cli("report", study.folder).code == 0
    then = pd.read_csv(SAVED / "study/front.csv")
    pd.testing.assert_frame_equal(pd.read_csv(study.folder / "front.csv")[then.columns], then)
    summaries = [folder / "summary.json" for folder in (study.folder, SAVED / "study")]
    assert holds(*(json.loads(path.read_text(encoding="utf-8")) for path in summaries))
    assert "<html" in (study.folder / "report.html").read_text(encoding="utf-8")


def test_its_model_predicts_as_it_did(study):
    plans = study.front[list(study.surrogate.input_names)].to_numpy(dtype=float)
    assert study.surrogate.predict_members(plans) == pytest.approx(
        np.array(EXPECTED["predictions"])
    )


def test_the_files_name_no_folder_of_the_machine_that_made_them():
    for path in SAVED.rglob("*"):
        if path.suffix in (".db", ".json", ".csv", ".toml"):
            assert not re.search(rb"""["'\s](/[\w.-]{3,}){2,}""", path.read_bytes()), path
