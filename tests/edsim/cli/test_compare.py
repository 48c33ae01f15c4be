import json
import re
import shutil

import pandas as pd
import pytest

import edsim
from optimize.entrants import _search

QUESTION = {"--methods": "nsga2,random:recheck=false", "--budget": 60, "--repeats": 2}
QUESTION |= {"--checkpoints": 2, "--workers": 1}


def command(scenario, folder, **changes):
    flags = QUESTION | {f"--{name}": value for name, value in changes.items()}
    return [
        "compare",
        scenario,
        "--out",
        folder,
        *(part for pair in flags.items() for part in pair),
    ]


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture(scope="module")
def finished(short_rome, tmp_path_factory):
    methods = ["nsga2", ("random", {"recheck": False})]
    folder = tmp_path_factory.mktemp("comparison")
    return edsim.compare(
        short_rome, folder, methods=methods, budget=60, repeats=2, checkpoints=2, workers=1
    )


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished.folder, tmp_path / "copy")


@pytest.fixture
def searches(monkeypatch):
    started = []

    def counted(evaluator, entrant):
        started.append((entrant.label, evaluator.seed))
        return _search(evaluator, entrant)

    monkeypatch.setattr("optimize.entrants._search", counted)
    return started


def test_the_files_agree_with_each_other(finished):
    summary = json.loads((finished.folder / "summary.json").read_text())
    table, runs, plans = (
        pd.read_csv(finished.folder / f"{name}.csv") for name in ("comparison", "runs", "plans")
    )
    assert len(runs) == 2 * 2 * 2
    assert (runs["replications_used"] <= runs["budget"]).all()
    means = runs[runs["budget"] == 60].groupby("method")["score"].mean()
    assert table["score"].tolist() == pytest.approx(sorted(means, reverse=True))
    assert all(plans[name].max() < worst for name, worst in summary["reference_point"].items())

    # The first run's hypervolume, added up strip by strip from plans.csv.
    own = plans.merge(runs.iloc[:1, :3]).sort_values("hours")
    wait, hours = summary["reference_point"].values()
    widths = own["hours"].shift(-1, fill_value=hours) - own["hours"]
    assert (widths * (wait - own["wait"].cummin())).sum() == pytest.approx(runs["hypervolume"][0])


def test_the_scores_are_those_that_simulate_gives(finished, cli, short_rome, tmp_path):
    plans = finished.plans.head(3)
    plans.to_csv(tmp_path / "plans.csv", index=False)
    count = finished.summary["validation_replications_per_plan"]
    arguments = "--plans", tmp_path / "plans.csv", "--replications", count, "--json"
    measured = cli("simulate", short_rome, *arguments).json["plans"]
    waits = [plan["objectives"]["wait"]["mean"] for plan in measured]
    assert waits == pytest.approx(plans["wait"].tolist())


def test_the_same_command_runs_nothing_again(finished, cli, short_rome, folder, searches):
    found = cli(*command(short_rome, folder), "--json").json
    assert searches == []
    assert found["methods"] == finished.summary["methods"]


def test_more_methods_run_only_what_is_new(cli, short_rome, folder, searches):
    ended = cli(*command(short_rome, folder, methods=f"{QUESTION['--methods']}, dflint"))
    assert set(searches) == {("dflint", 0), ("dflint", 1)}
    assert "has the best mean score" in ended.out
    assert len(pd.read_csv(folder / "differences.csv")) == 3


def test_more_workers_give_the_same_scores(finished, cli, short_rome, tmp_path):
    found = cli(*command(short_rome, tmp_path, workers=2), "--json").json
    assert found["differences"] == finished.summary["differences"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"seed": 1}, "--seed 0, not 1"),
        ({"budget": 80}, "--budget 60, not 80"),
        ({"checkpoints": 1}, "--checkpoints 2, not 1"),
        ({"validation": 11}, "--validation 10, not 11"),
        ({"repeats": 1}, "with 2 repeats"),
        ({"methods": "nsga2"}, "includes random:recheck=false"),
        ({"scenario": "treatment-centre", "budget": 100}, "another scenario"),
    ],
)
def test_another_comparison_leaves_the_folder_as_it_was(cli, short_rome, folder, changes, words):
    before = contents(folder)
    ended = cli(*command(**{"scenario": short_rome, "folder": folder} | changes))
    assert ended.code == 2
    assert words in ended.err
    assert contents(folder) == before


def test_studies_comparisons_and_other_files_do_not_mix(cli, short_rome, folder, tmp_path):
    assert cli("sample", short_rome, "-n", 2, "--out", folder).code == 2
    assert cli("sample", short_rome, "-n", 2, "--out", tmp_path / "study").code == 0
    assert "holds a study" in cli(*command(short_rome, tmp_path / "study")).err
    (tmp_path / "plans.csv").write_text("ours")
    assert "plans.csv belongs to no comparison" in cli(*command(short_rome, tmp_path)).err
    assert (tmp_path / "plans.csv").read_text() == "ours"


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ("random,nsga", "Did you mean 'nsga2'?"),
        ("random,nsga2:populaton=9", "Did you mean 'population'?"),
        ("random,nsga2:population=1", "The option population is 1"),
        ("random,nsga2:population", "NAME=VALUE"),
        ("random,random", "named twice"),
        (",", "There are none"),
    ],
)
def test_every_method_is_checked_before_any_runs(cli, short_rome, tmp_path, methods, words):
    ended = cli(*command(short_rome, tmp_path / "new", methods=methods))
    assert ended.code == 2
    assert words in ended.err
    assert not (tmp_path / "new").exists()


def test_one_objective_is_its_own_score_and_text_stays_text(tmp_path):
    scenario = edsim.load_scenario("treatment-centre").changed(
        {"objectives.rooms": None, "constraints": [], "name": "<script>alert(1)</script>"}
    )
    found = edsim.compare(
        scenario, tmp_path, methods=["random", "dflint"], budget=50, repeats=1, workers=1
    )
    assert found.runs["score"].tolist() == found.plans["stay"].tolist()
    assert found.table["score"].is_monotonic_increasing
    assert "One repeat cannot tell" in found.headline[1]
    assert "<script" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_report_draws_a_band_for_each_method_and_needs_no_network(finished):
    page = (finished.folder / "report.html").read_text(encoding="utf-8")
    assert page.count('class="band"') == 2
    assert not re.search(r"https?:|\bnan\b|\bNone\b", page)
