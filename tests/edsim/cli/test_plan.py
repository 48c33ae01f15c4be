import json
import shutil

import pandas as pd
import pytest

import edsim
from edsim.systems.department.compiled import engine as compiled_engine

QUICK = ("--method", "surrogate", "--budget", 400, "--option", "weights=11", "--workers", 1)


@pytest.fixture(scope="module")
def planned(short_rome, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    edsim.plan(
        short_rome, folder, method="surrogate", budget=400, options={"weights": 11}, workers=2
    )
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_folder_keeps_its_contract(planned):
    front = pd.read_csv(planned / "front.csv")
    figures = [
        "wait",
        "wait_low",
        "wait_high",
        "wait_change",
        "wait_change_low",
        "wait_change_high",
    ]
    assert list(front) == [*edsim.load_scenario("rome").today, *figures, "hours"]
    assert front["hours"].is_monotonic_increasing
    assert front["wait"].is_monotonic_decreasing
    assert front["hours"].min() >= 21
    summary = json.loads((planned / "summary.json").read_text())
    assert (summary["method"], summary["seed"], summary["budget"]) == ("surrogate", 0, 400)
    assert summary["replications_used"] == 400
    assert summary["validation_replications"] >= 10 * len(front)
    assert summary["engine_agreement"]["records"] > 2000
    assert summary["surrogate"]["errors"]["wait"]["test_rows"] > 0
    assert "<html" in (planned / "report.html").read_text(encoding="utf-8")
    assert edsim.open_study(planned).surrogate.target_names == ("wait",)


def test_one_worker_gives_the_same_front(cli, short_rome, planned, tmp_path):
    ended = cli("plan", short_rome, "--out", tmp_path, *QUICK)
    assert str(tmp_path / "report.html") in ended.out
    assert (tmp_path / "front.csv").read_text() == (planned / "front.csv").read_text()


def test_a_front_can_be_simulated_again(cli, short_rome, planned):
    plans = cli("simulate", short_rome, "--plans", planned / "front.csv", "--json").json["plans"]
    hours = [plan["objectives"]["hours"]["mean"] for plan in plans]
    assert hours == pd.read_csv(planned / "front.csv")["hours"].tolist()


def test_the_report_is_written_again_from_the_database_alone(cli, planned, tmp_path):
    shutil.copy(planned / "study.db", tmp_path)
    assert cli("report", tmp_path).code == 0
    for name in ("front.csv", "summary.json", "report.html"):
        assert (tmp_path / name).read_bytes() == (planned / name).read_bytes()


def test_another_study_is_never_overwritten_or_mixed_in(cli, short_rome, planned):
    before = contents(planned)
    for arguments, cause in [
        (("plan", "rome", *QUICK), "at run.days"),
        (("sample", "treatment-centre", "-n", 5), "another scenario"),
        (("plan", short_rome, *QUICK, "--seed", 1), "--seed 0, not 1"),
    ]:
        ended = cli(*arguments, "--out", planned)
        assert ended.code == 2
        assert cause in ended.err
    assert contents(planned) == before


def test_someone_elses_report_is_not_replaced(cli, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    assert cli("plan", "rome", "--out", tmp_path).code == 2
    assert contents(tmp_path) == {tmp_path / "report.html": b"mine"}


@pytest.mark.slow
def test_the_treatment_centres_next_room_is_a_treatment_cubicle(tmp_path):
    study = edsim.plan(
        "treatment-centre", tmp_path, method="surrogate", budget=10_000, validation=50
    )
    (plan,) = study.front.query("rooms == 10").itertuples()
    assert plan.treatment_rooms == 2  # the best of the published single additions
    assert plan.stay_change_high < -20


@pytest.mark.slow
def test_samples_add_up_and_train_a_surrogate(cli, tmp_path):
    sample = ("sample", "treatment-centre", "-n", 100, "--replications", 5, "--out", tmp_path)
    assert cli(*sample, "--json").json["replications"] == 500
    assert 180 < cli(*sample, "--json").json["plans"] <= 200
    errors = cli("train", tmp_path, "--tune", 2, "--json").json["errors"]["stay"]
    assert errors["test_mae"] < errors["linear_test_mae"] / 2
    assert "no recommendations yet" in cli("report", tmp_path).err


def test_a_study_stops_if_the_engines_disagree(cli, short_rome, tmp_path, monkeypatch):
    honest = compiled_engine.run

    def one_second_late(*given, **named):
        record = honest(*given, **named)
        record.patients["departure"][0] += 1
        return record

    monkeypatch.setattr(compiled_engine, "run", one_second_late)
    ended = cli("plan", short_rome, "--out", tmp_path, *QUICK)
    assert ended.code == 1
    assert "differ on 3 of" in ended.err
    assert not (tmp_path / "front.csv").exists()


@pytest.mark.parametrize("command", ["train", "report"])
def test_a_folder_without_a_study_is_named_and_left_empty(cli, tmp_path, command):
    ended = cli(command, tmp_path)
    assert ended.code == 2
    assert f"{tmp_path}: There is no study here" in ended.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("flags", [("cobyqa",), ("nsga2", "--option", "population=many")])
def test_a_method_that_refuses_leaves_no_study_in_the_way(cli, short_rome, tmp_path, flags):
    ended = cli("plan", short_rome, "--out", tmp_path / "study", "--method", *flags)
    assert ended.code == 2
    assert not (tmp_path / "study").exists()


def test_a_comparison_is_told_from_a_study(cli, tmp_path):
    (tmp_path / "comparison.db").touch()
    assert "It holds a comparison, not a study" in cli("report", tmp_path).err
