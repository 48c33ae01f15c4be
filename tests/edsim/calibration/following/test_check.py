import json
from datetime import date

import pandas as pd
import pytest

import edsim
from edsim.calibration.following.replay import matched
from edsim.cli.app import main
from edsim.loading import parse_scenario
from experiments.trials.follow_up import DEPARTMENT, PARTS, VISITS, call_truths, simulated_log

OURS = parse_scenario(DEPARTMENT)
ISLAND = edsim.load_scenario("ambulance-island")
RELEASED = "tests/release/saved_ff4a9e4/scenarios/calibrated.toml"


@pytest.fixture(autouse=True)
def _fewer_records(monkeypatch):
    monkeypatch.setattr("edsim.calibration.following.judging.RECORDS", 40_000)


@pytest.fixture(scope="module")
def steady():
    return simulated_log(OURS, 13, seed=1)


def overall(found):
    return next(c for c in found.checks if c["ok"] is not None and c["group"] == found.everyone)


def test_a_steady_log_holds_and_the_parts_of_every_gap_add_up(steady):
    found = edsim.check(OURS, steady, workers=1)
    assert (found.held, found.cause, found.overlap_days) == (True, None, None)
    assert found.verdict.startswith("The prediction held")
    wait = overall(found)
    assert wait["observed"] == pytest.approx(
        (steady["seen"] - steady["arrival"]).mean().seconds / 60, abs=0.1
    )
    assert wait["low"] < wait["observed"] < wait["high"]
    for check in found.checks:
        assert sum(check[part] for part in PARTS) == pytest.approx(
            check["observed"] - check["simulated"]
        )
    assert found.checks == edsim.check(OURS, steady, workers=2).checks


@pytest.mark.parametrize("cause", PARTS)
@pytest.mark.parametrize("scenario", [OURS, ISLAND], ids=["visits", "calls"])
def test_the_one_thing_that_changed_takes_the_gap(scenario, cause):
    truth = scenario.changed((VISITS if scenario is OURS else call_truths(ISLAND))[cause])
    found = edsim.check(scenario, simulated_log(truth, 39, seed=2), workers=1)
    assert (found.held, found.cause) == (False, cause)
    main_figure = overall(found)
    assert main_figure[cause] / main_figure["gap"] == pytest.approx(1, abs=0.4)
    assert main_figure["is_unexplained_clear"] == (cause == "unexplained")


def test_priorities_that_are_reached_apart_have_no_case_mix_in_a_steady_log():
    slow = {"share": 0.5, "dispatch_minutes": 10}
    service = ISLAND.changed({"priorities": {"red": {"share": 0.5}, "green": slow}})
    found = edsim.check(service, simulated_log(service, 13, seed=6), workers=1)
    groups = [c for c in found.checks if c["key"] == "response_mean" and c["group"] != "all calls"]
    assert len(groups) == 2
    for check in groups:
        assert abs(check["demand"]) + abs(check["case_mix"]) < 1  # of the 8 minutes between them


def test_a_calibrated_scenario_holds_on_the_log_that_it_was_fitted_to():
    assert edsim.check(RELEASED, "data/example_visits.csv", workers=1).held


def test_an_adopted_plan_is_unexplained_until_it_is_in_the_scenario():
    adopted = OURS.changed({"units.main.rooms": {"8-24": 3, "other": 1}})
    log = simulated_log(adopted, 13, seed=3)
    assert edsim.check(OURS, log, workers=1).cause == "unexplained"
    assert edsim.check(adopted, log, workers=1).held


def test_a_log_that_another_fit_predicts_holds():
    slower = {f"classes.level_{n}.steps.visit.minutes": 1.12 for n in (1, 2)}
    doubted = OURS.changed({"fits.slower.times": slower})
    log = simulated_log(parse_scenario(doubted.fits[0].text), 13, seed=4)
    assert not edsim.check(OURS, log, workers=1).held
    found = edsim.check(doubted, log, workers=1)
    assert found.held
    assert overall(found)["fits_high"] > 1.3 * overall(found)["simulated"]


def test_weeks_that_the_log_lacks_are_not_quiet_weeks(steady):
    gapped = steady[~steady["arrival"].between("2018-02-01", "2018-02-20")]
    found = edsim.check(OURS, gapped, workers=1)
    assert found.held
    assert not found.checks[0]["is_gap_clear"]


@pytest.mark.parametrize(("name", "runs"), [("rome", 1), ("winter", 2), ("treatment-centre", 12)])
def test_built_in_scenarios_predict_their_own_logs(name, runs):
    log = edsim.simulate(name, replications=runs, seed=5, workers=1).log()
    assert edsim.check(name, log, workers=1).held


def test_a_scenario_of_a_release_is_checked_and_its_dates_are_unknown():
    found = edsim.check(RELEASED, "data/example_visits_later.csv", workers=1)
    assert (found.held, found.overlap_days) == (False, None)
    assert overall(found)["demand"] > 0.6 * overall(found)["gap"] > 0  # a fifth more came
    assert any("does not record the dates" in note for note in found.notes)


def test_the_first_logs_flags_are_remembered_and_an_overlap_is_told(steady):
    minutes = (steady["seen"] - steady["arrival"]).dt.total_seconds() / 60
    log = pd.DataFrame({"arrival": steady["arrival"], "class": steady["class"], "D.7": minutes})
    kept = {"first": date(2017, 10, 1), "last": date(2018, 1, 17), "days": 109}
    kept |= {"columns": {"wait": "D.7", "unit": "gone"}, "labels": {"unseen": ["never occurs"]}}
    scenario = OURS.changed({"calibration": kept})
    found = edsim.check(scenario, log, workers=1)
    assert (found.columns["wait"], found.held, found.overlap_days) == ("D.7", True, 10)
    assert "on 10 of its 91 days" in found.warnings[0]
    assert any("'gone'" in note for note in found.notes)
    assert "--column wait=D.7" in found.notes[-1]
    assert "columns={'wait': 'D.7'}" in found._contents().notes[-1]
    other = log.assign(doubled=3 * minutes)
    assert not edsim.check(scenario, other, columns={"wait": "doubled"}, workers=1).held


def test_a_log_of_arrivals_alone_gives_no_verdict(steady):
    found = edsim.check(OURS, steady[["arrival", "class"]], workers=1)
    assert found.held is None
    assert "could not be checked" in found.verdict


def test_a_log_of_the_other_kind_is_refused(steady):
    with pytest.raises(edsim.InputError, match="has no places"):
        edsim.check(ISLAND, steady)
    with pytest.raises(edsim.InputError, match="looks like a log of calls"):
        edsim.check(OURS, simulated_log(ISLAND, 1, seed=0))


@pytest.mark.parametrize(
    ("own", "places"),
    [
        (["green", "red"], [2, 0]),
        (["level_2", "other"], [1, -1]),
        (["a", "b", "c"], [0, 1, 2]),
        (["all"], [-1]),
    ],
)
def test_groups_go_by_name_or_number_or_order(own, places):
    assert matched(own, ["Red", "P2", "green"], []).tolist() == [*places, -1]


def test_the_command_prints_json_and_writes_a_page(steady, tmp_path, capsys):
    (tmp_path / "ours.toml").write_text(DEPARTMENT.replace("A small", "<b>A small"))
    steady.to_csv(tmp_path / "later.csv", index=False)
    given = ["check", str(tmp_path / "ours.toml"), str(tmp_path / "later.csv"), "--workers", "1"]
    with pytest.raises(SystemExit) as end:
        main([*given, "--json", "--out", str(tmp_path / "check.html")])
    assert end.value.code == 0
    printed = json.loads(capsys.readouterr().out)
    assert [row["period"] for row in printed["periods"]] == [f"2018-0{n}" for n in range(1, 5)]
    assert {"measure", "group", "observed", "simulated", "ok"} <= printed["checks"][0].keys()
    page = (tmp_path / "check.html").read_text("utf-8")
    assert printed["verdict"] in page
    assert "<b>A small" not in page
    with pytest.raises(SystemExit):
        main(given)
    assert "The log's own figures, by month" in capsys.readouterr().out
