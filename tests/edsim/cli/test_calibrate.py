import re
from pathlib import Path

import pandas as pd
import pytest

import edsim
from edsim.scenario.original import original_text
from tests.edsim.calibration.calls.test_calls import BASES, some_calls
from tests.edsim.calibration.effort import simulating

EXAMPLE = Path(__file__).parents[3] / "data" / "example_visits.csv"


@pytest.fixture
def arrivals(tmp_path):
    """With nothing to fit, calibration is quick."""
    path = tmp_path / "arrivals.csv"
    pd.read_csv(EXAMPLE)[["Arrival Date"]].to_csv(path, index=False)
    return path


@pytest.mark.slow
def test_from_a_log_to_a_plan_with_nothing_about_a_patient(cli, tmp_path):
    log = pd.read_csv(EXAMPLE)[:800].astype({"Triage  Priority ": str})
    log["Secret remarks"] = [f"Confidential {number}" for number in range(len(log))]
    log.loc[:40, "Triage  Priority "] = "<b>=SUM(A1)"
    log.loc[50, "Triage  Priority "] = "Confidential label"
    log.to_csv(table := tmp_path / "log.csv", index=False)
    ended = cli("calibrate", table, "--out", out := tmp_path / "new" / "ours.toml", "--workers", 2)
    assert ended.code == 0, ended.err
    assert re.search(r"seen +Dr\. Seen Date", ended.out)
    assert re.search(r"left out +marked for deletion +\d+", ended.out)
    assert f"Next: edsim plan {out}" in ended.out
    assert "effective roster" in ended.err
    report = out.with_suffix(".calibration.html").read_text(encoding="utf-8")
    assert "Minutes to doctor: level_4" in report
    assert "Secret remarks" in report  # an unused column is named, and none of its cells is shown
    shown = ended.out + ended.err + report + original_text(edsim.load_scenario(out).spec)
    assert not re.search(r"Confidential|SIM\d|WALKED|<b>=", shown)
    assert edsim.calibrate(table, workers=1).scenario.text == out.read_text(encoding="utf-8")

    small = ("--method", "random", "--budget", 90, "--validation", 4)
    planned = cli("plan", out, "--out", tmp_path / "study", *small)
    assert planned.code == 0, planned.err
    assert "overloaded" not in planned.err


def test_a_log_of_calls_is_printed_and_written_in_the_same_way(cli, tmp_path):
    some_calls().to_csv(calls := tmp_path / "calls.csv", index=False)
    BASES.to_csv(bases := tmp_path / "bases.csv", index=False)
    ended = cli("calibrate", calls, "--bases", bases, "--out", out := tmp_path / "ours.toml")
    assert "Used 280 rows" in ended.out, ended.err
    assert edsim.load_scenario(out).spec.system == "ambulance"
    assert "How the log was read" in out.with_suffix(".calibration.html").read_text("utf-8")


@simulating()
def test_an_edited_scenario_is_kept(cli, arrivals, tmp_path):
    out = tmp_path / "ours.toml"
    out.write_text("# my own work")
    first = cli("calibrate", arrivals, "--out", out, "--rooms", "8-20=3,20-8=2", "--json")
    assert Path(first.json["earlier"]).read_text() == "# my own work"
    assert "is kept as" in first.err
    assert list(edsim.load_scenario(out).today.values()) == [3, 2]
    again = cli(
        "calibrate", arrivals, "--out", out, "--rooms", "8-20=3", "--rooms", "20-8=2", "--json"
    )
    assert again.json == first.json | {"earlier": None}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "{table}"], "would replace an input"),
        (["--out", "{table}/ours.toml"], "Cannot write"),
        (["--out", "{folder}"], "Give a name such as ours.toml"),
        (["--column", "arrival"], "Write it as ROLE=HEADER"),
        (["--column", "arrival=Arival Date"], "Did you mean 'Arrival Date'"),
        (["--rooms", "8-20=two"], "with a whole number"),
        (["--bases", "{table}"], "go with a log of calls"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, arrivals, tmp_path, flags, message):
    before = arrivals.read_bytes()
    flags = [flag.format(table=arrivals, folder=tmp_path) for flag in flags]
    ended = cli("calibrate", arrivals, "--out", tmp_path / "ours.toml", *flags)
    assert (ended.code, list(tmp_path.iterdir())) == (2, [arrivals])
    assert message in ended.err
    assert arrivals.read_bytes() == before
