import numpy as np
import pandas as pd
import pytest
import tomlkit

import edsim
from optimize.problem.seeds import Purpose, seeds

BEDS = {"beds": {"min": 3, "max": 7, "integer": True, "today": 4}}
GOALS = {"wait": {}, "size": {"formula": "beds"}}


def planned(function, folder, goals=GOALS):
    scenario = edsim.function_scenario(function, BEDS, goals, replications=6, budget=60)
    return scenario, edsim.plan(scenario, folder, method="random", validation=12, workers=1)


def test_today_is_ruled_out_by_an_infinite_wait_and_any_finite_one_keeps_it(tmp_path):
    def ward(decision, seed):
        spare = decision["beds"] - (5 if seed % 6 == 0 else 2)
        return 12 / spare if spare > 0 else float("inf")

    scenario, study = planned(ward, tmp_path)
    assert study.front["beds"].tolist() == [6, 7]
    assert "Plan 1 sets beds to 6" in study.headline[0]
    assert any("infinite wait in 17% of its runs" in text for text in study.headline)
    page = (tmp_path / "report.html").read_text()
    assert "<td>infinite</td>" in page
    assert "Change from today" not in page
    what_if = edsim.simulate(scenario, workers=1)
    assert "infinite wait in 17%" in what_if.plans[0].warnings[0]
    assert what_if.table["wait_infinite_share"][0] == pytest.approx(1 / 6)


def test_a_recommended_plan_shows_its_share_of_failures(tmp_path):
    def ward(decision, seed):
        return None if seed % 6 == 0 and decision["beds"] == 3 else 1 / decision["beds"] + seed % 2

    _, study = planned(ward, tmp_path)
    shares = pd.read_csv(tmp_path / "front.csv")["failed_share"]
    assert shares.tolist() == pytest.approx([1 / 6, 0, 0, 0, 0])
    assert "Plan 1 failed in 17% of its runs" in (tmp_path / "report.html").read_text()
    assert "only the seeds on which both plans ran" in (tmp_path / "report.html").read_text()
    assert not any("Every seed" in text for text in study.headline)


@pytest.mark.parametrize(("penalty", "written"), [(1e9, "1,000,000,000"), (np.inf, "infinity")])
def test_a_rare_penalty_that_only_the_search_met_is_said(tmp_path, penalty, written):
    bad_day = int(seeds(0, Purpose.SEARCH, 3)[-1])

    def ward(decision, seed):
        return penalty if seed == bad_day and decision["beds"] > 3 else 5 + seed % 2

    planned(ward, tmp_path, ["wait"])
    said = f"had an extreme wait, as far as {written}. The 12 fresh runs were too few"
    assert any(said in text for text in edsim.open_study(tmp_path).headline)
    assert said in (tmp_path / "report.html").read_text()


@pytest.mark.usefixtures("brief_training")
def test_a_rare_penalty_among_the_stored_samples_is_said_on_solving_again(tmp_path):
    bad_day = int(seeds(0, Purpose.SEARCH, 3)[-1])

    def ward(decision, seed):
        return 1e9 if seed == bad_day else 5 + seed % 2

    beds = {"beds": {"min": 1, "max": 40, "integer": True, "today": 4}}
    scenario = edsim.function_scenario(ward, beds, ["wait"], replications=6)
    edsim.sample(scenario, 20, tmp_path, workers=1)
    edsim.train(tmp_path)
    study = edsim.optimize(tmp_path, scenario=scenario, validation=12, workers=1)
    assert any("had an extreme wait" in text for text in study.headline)


def test_an_exact_change_in_a_percentage_is_said_as_such(tmp_path):
    _, study = planned(lambda d, seed: seed % 7 - 4 * d["beds"], tmp_path, {"late": {"unit": "%"}})
    said = "by 12 percentage points (the same difference in every run)"
    assert said in study.headline[0]


def test_an_ignored_seed_is_said_wherever_the_figures_are(tmp_path):
    def ward(decision, seed):
        return np.random.default_rng(7).normal(size=8)[decision["beds"]]

    scenario, study = planned(ward, tmp_path, ["wait"])
    said = "Every seed gave the same result"
    assert any(said in text for text in study.headline)
    assert said in (tmp_path / "report.html").read_text()
    assert said in edsim.simulate(scenario, workers=1).notes[0]
    assert said in edsim.advise(scenario, workers=1)._repr_html_()


@pytest.mark.parametrize(
    ("result", "ignored"),
    [
        ("np.random.default_rng(7).normal(size=8)[beds]", True),
        ("None if beds == 3 else 1 / beds", True),
        ("np.random.default_rng(seed).normal(size=8)[beds]", False),
        ("None if seed % 6 == 0 else 1 / beds", False),
    ],
)
def test_a_comparison_says_if_the_seed_is_ignored_as_a_plan_does(cli, tmp_path, result, ignored):
    model = "import numpy as np\ndef ward(decision, seed):\n    beds = decision['beds']\n"
    (tmp_path / "model.py").write_text(f"{model}    return {result}\n")
    tables = {"simulator": {"function": "model.py:ward"}, "variables": BEDS, "objectives": GOALS}
    (file := tmp_path / "ward.toml").write_text(tomlkit.dumps({"system": "external"} | tables))
    flags = [file, "--budget=60", "--validation=30", "--workers=1"]
    compare = ["compare", *flags, "--methods=random", "--repeats=1", "--checkpoints=1"]
    compare.append(f"--out={tmp_path / 'compared'}")
    texts = [
        cli(*compare).out,
        cli(*compare, "--json").err,
        (tmp_path / "compared/report.html").read_text(),
        cli("plan", *flags, "--method=random", f"--out={tmp_path / 'planned'}", "--json").err,
    ]
    assert [text.count("Every seed gave the same result") for text in texts] == [ignored] * 4
