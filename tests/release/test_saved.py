"""Scenarios, studies and surrogates that release ff4a9e4 saved open whole, and can go on."""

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
from optimize.problem import Purpose
from optimize.running.deferred import INHERITED
from surrogate import Surrogate
from tests.edsim.test_formats import holds
from tests.release.saved import STUDIES, by_hand_scenario, filled_in, patients, predictions

SAVED = Path(__file__).parent / "saved_ff4a9e4"
EXPECTED = json.loads((SAVED / "expected.json").read_text(encoding="utf-8"))


@pytest.fixture(params=sorted(path.name for path in (SAVED / "studies").iterdir()))
def study(request, tmp_path):
    copy = shutil.copytree(SAVED / "studies" / request.param, tmp_path / request.param)
    return edsim.open_study(copy)


def results(folder):
    with closing(sqlite3.connect(folder / "study.db")) as database:
        query = "SELECT variables, replication, outputs FROM results JOIN plans ON id = plan"
        return set(database.execute(f"{query} WHERE purpose = {Purpose.SEARCH:d}"))


@pytest.mark.parametrize("name", EXPECTED["patients"])
def test_a_scenario_meets_the_same_patients(name):
    now, then = patients(SAVED / "scenarios" / f"{name}.toml"), EXPECTED["patients"][name]
    assert {column: now[column] for column in then} == pytest.approx(then)


def test_a_study_has_its_samples_findings_and_model(study):
    then = EXPECTED[study.folder.name]
    assert study.size == then["size"]
    means = study.samples.mean(numeric_only=True)
    assert means[list(then["sample_means"])].to_dict() == pytest.approx(then["sample_means"])
    with closing(sqlite3.connect(study.folder / "study.db")) as database:
        (findings,) = database.execute("SELECT json FROM notes WHERE key = 'findings'").fetchone()
    assert holds(study.findings.model_dump(mode="json"), json.loads(findings))
    assert predictions(study.surrogate, study.front) == pytest.approx(np.array(then["predictions"]))


@pytest.mark.slow
def test_a_study_goes_on_and_loses_no_sample(study):
    before = results(study.folder)
    more = STUDIES | {"budget": 150, "validation": 4, "workers": 1}
    edsim.plan(study.scenario, study.folder, **more)
    assert results(study.folder) > before


def test_a_surrogate_predicts_as_it_did():
    now = predictions(Surrogate.load(SAVED / "surrogate"), pd.read_csv(SAVED / "surrogate.csv"))
    assert now == pytest.approx(np.array(EXPECTED["surrogate"]))


def test_a_round_that_was_sent_out_is_accepted(tmp_path):
    folder = shutil.copytree(SAVED / "by-hand", tmp_path / "by-hand")
    entered = pd.concat(filled_in(pd.read_csv(folder / f"runs/round-{n}.csv")) for n in (1, 2))
    filled_in(pd.read_csv(sent := folder / "runs/round-2.csv")).to_csv(sent, index=False)
    while len(runs := edsim.ask(by_hand_scenario(), folder)):
        assert not runs["run"].isin(entered["run"]).any()
        edsim.tell(folder, filled_in(runs))
    kept = {(*np.frombuffer(plan), *np.frombuffer(loss)) for plan, _, loss in results(folder)}
    assert kept >= set(entered[["stock", "price", "loss"]].itertuples(index=False, name=None))
    assert len(results(folder)) <= 100, "The rounds that were sent out are part of the budget."


def test_a_final_check_that_was_sent_out_ends_the_study(tmp_path):
    """Without its note of inherited rounds, a study is as an earlier release would have left it."""
    for _ in range(4):
        edsim.tell(tmp_path, filled_in(edsim.ask(by_hand_scenario(), tmp_path)))
    check = edsim.ask(by_hand_scenario(), tmp_path)
    with closing(sqlite3.connect(tmp_path / "study.db")) as database, database:
        assert database.execute("DELETE FROM notes WHERE key = ?", (INHERITED,)).rowcount == 1
    assert edsim.ask(by_hand_scenario(), tmp_path)["run"].tolist() == check["run"].tolist()


def test_the_files_name_no_folder_of_the_machine_that_made_them():
    for path in SAVED.rglob("*"):
        if path.suffix in (".db", ".json", ".csv", ".toml"):
            assert not re.search(rb"""["'\s](/[\w.-]{3,}){2,}""", path.read_bytes()), path
