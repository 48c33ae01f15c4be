import shutil

import pandas as pd
import pytest

import edsim
from edsim.scenario.week import DAYS

RULES = "decisions.MIU.opening_hours"
QUICK = ("--validation", 10, "--workers", 1)


@pytest.fixture(scope="module")
def trained(short_rome, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    edsim.sample(short_rome, 40, folder, workers=1)
    edsim.train(folder)
    return folder


@pytest.fixture
def study(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "study")


def test_new_rules_and_costs_are_met_without_a_new_sample(cli, study):
    changes = [
        f"{RULES}.min_hours=4",
        f"{RULES}.same_days=mon-fri",
        f"{RULES}.closed_days=sun",
        "objectives.hours.day_weights={sat = 2}",
    ]
    flags = [f"--change={change}" for change in changes]
    ended = cli("optimize", study, "--constraint", "hours <= 60", *flags, *QUICK, "--json")
    assert ended.json["replications_used"] == edsim.open_study(study).size["replications"] == 200
    assert any("with no new search" in text for text in edsim.open_study(study).headline)
    front = pd.read_csv(study / "front.csv")
    days = pd.DataFrame({d: front[f"miu_close_{d}"] - front[f"miu_open_{d}"] for d in DAYS})
    assert len(front) > 1
    assert ((days == 0) | (days >= 4)).all(axis=None)
    assert (days["sun"] == 0).all()
    assert (front["miu_open_mon"] == front["miu_open_fri"]).all()
    assert (front["hours"] == days.sum(axis=1) + days["sat"]).all()
    assert front["hours"].max() <= 60
    assert "closed or open at least 4 hours" in (study / "report.html").read_text(encoding="utf-8")


def test_out_leaves_the_study_as_it_was(study, tmp_path):
    before = (study / "study.db").read_bytes()
    again = edsim.optimize(study, ["hours == 30"], out=tmp_path / "copy", validation=10, workers=1)
    assert again.front["hours"].tolist() == [30]
    assert (study / "study.db").read_bytes() == before
    with pytest.raises(edsim.InputError, match="To go on in that study"):
        edsim.optimize(study, out=tmp_path / "copy")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--constraint", "hours <= 20"], "at least 21 hours a week; hours <= 20"),
        (["--constraint", "wait <= 700"], "'wait' is no variable or linear cost"),
        (["--constraint", "__import__('os').getpid() >= 0"], "Write it like"),
        (["--change", "arrivals.scale=1.1"], "arrivals.scale: This differs"),
    ],
)
def test_what_the_samples_cannot_answer_is_refused(cli, study, arguments, message):
    ended = cli("optimize", study, *arguments)
    assert ended.code == 2
    assert message in ended.err
    assert not (study / "front.csv").exists()


def test_a_study_without_a_surrogate_says_how_to_get_one(cli, study):
    shutil.rmtree(study / "surrogate")
    assert "edsim train" in cli("optimize", study).err


@pytest.mark.usefixtures("brief_training")
def test_a_bound_on_a_simulated_measure_holds_for_every_recommended_plan(tmp_path):
    limit = {"measure": "wait_p90", "class": "trauma", "at_most": 60}
    scenario = edsim.load_scenario("treatment-centre").changed({"limits.trauma": limit})
    front = edsim.plan(scenario, tmp_path, budget=500, validation=50, workers=1).front
    assert len(front) > 3
    assert front["trauma"].max() <= 60
    assert front["stabilisation_rooms"].min() > scenario.today["stabilisation_rooms"]


@pytest.mark.slow
def test_a_poor_surrogate_loses_neither_the_answer_nor_the_best_sample(tmp_path, monkeypatch):
    def misled(problem, *_):
        return problem.baseline[None]

    monkeypatch.setattr("edsim.jobs.optimize.solve_again", misled)
    edsim.sample("ambulance", 40, tmp_path, replications=2, workers=1)
    edsim.train(tmp_path)
    sampled = edsim.optimize(tmp_path, validation=10, workers=1)
    assert sampled.front["response_change_high"][0] < 0
    planned = edsim.plan(
        "ambulance", tmp_path, method="cobyqa", budget=900, validation=10, workers=1
    ).front
    monkeypatch.setattr("edsim.jobs.optimize.best_plans", misled)
    again = edsim.optimize(sampled, validation=10, workers=1)
    assert again.front["response"][0] == planned["response"][0]


@pytest.mark.usefixtures("brief_training")
def test_a_plan_with_more_hours_than_any_sample_is_flagged_as_extrapolated(short_rome, tmp_path):
    edsim.sample(short_rome, 12, tmp_path, workers=1)
    edsim.train(tmp_path)
    (plan,) = edsim.optimize(tmp_path, ["hours == 91"], validation=2, workers=1).findings.front
    assert plan.extrapolated
