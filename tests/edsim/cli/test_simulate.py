import subprocess
import sys

import pandas as pd
import pytest

import edsim


def test_help_loads_nothing_heavy():
    code = (
        "import sys, edsim.cli.app; print({'torch', 'numba', 'pandas', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_new_lists_scenarios_and_prints_one_that_loads(cli, tmp_path):
    assert {"rome", "treatment-centre"} <= set(cli("new").out.split())
    (tmp_path / "ours.toml").write_text(cli("new", "rome").out, encoding="utf-8")
    assert edsim.load_scenario(tmp_path / "ours.toml").spec == edsim.load_scenario("rome").spec


def test_json_keeps_its_contract_on_either_engine(cli, short_rome):
    result = cli("simulate", short_rome, "--json", "--seed", 3).json
    assert (result["seed"], result["engine"], result["replications"]) == (3, "compiled", 5)
    (plan,) = result["plans"]
    assert plan["decision"]["miu_close_mon"] == 20
    assert plan["objectives"]["hours"] == {"mean": 72, "low": 72, "high": 72}
    wait = plan["objectives"]["wait"]
    assert wait["low"] < wait["mean"] < wait["high"]
    assert len(plan["measures"]["units"]["MU"]["queue_by_hour"]) == 168
    slow = cli("simulate", short_rome, "--json", "--seed", 3, "--engine", "simpy", "--workers", 1)
    assert slow.json["plans"] == result["plans"]


def test_a_what_if_is_paired_with_today(cli, short_rome):
    today = cli("simulate", short_rome, "--json").json["plans"][0]
    (plan,) = cli("simulate", short_rome, "--json", "--set", "miu_close_mon=8").json["plans"]
    difference = plan["objectives"]["wait"]["mean"] - today["objectives"]["wait"]["mean"]
    assert plan["changes"]["wait"]["mean"] == pytest.approx(difference)
    assert plan["changes"]["hours"]["mean"] == -12


def test_a_closed_unit_is_empty_and_the_broken_rule_is_named(cli, short_rome):
    closed = [f"--set={name}=8" for name in edsim.load_scenario(short_rome).today]
    ended = cli("simulate", short_rome, "--json", *closed)
    assert ended.json["plans"][0]["measures"]["cells"]["white"]["MIU"]["wait_mean"]["mean"] is None
    assert "at least 21 hours" in ended.err


def test_plans_come_from_a_spreadsheet_with_labels_kept_as_text(cli, short_rome, tmp_path):
    table = "Name;MIU close Mon\r\n[red]early[/red];12\r\nlate;20\r\n"
    (tmp_path / "plans.csv").write_bytes(table.encode("utf-16"))
    ended = cli("simulate", short_rome, "--plans", tmp_path / "plans.csv")
    rows = [line.split()[:2] for line in ended.out.splitlines()]
    assert ["[red]early[/red]", "64"] in rows
    assert ["late", "72"] in rows
    assert "today's values are used" in ended.err


def test_the_log_gives_back_the_measures(cli, short_rome, tmp_path):
    (plan,) = cli("simulate", short_rome, "--json", "--log", tmp_path / "log.csv").json["plans"]
    log = pd.read_csv(tmp_path / "log.csv", parse_dates=["arrival", "seen", "departure"])
    assert {"replication", "patient", "class", "outcome"} < set(log)
    assert log["arrival"].min() >= pd.Timestamp("2018-01-02")
    log["wait"] = (log["seen"] - log["arrival"]).dt.total_seconds() / 60
    cells = log.groupby(["replication", "class", "unit"])["wait"].mean()
    assert cells.sum() / 5 == pytest.approx(plan["objectives"]["wait"]["mean"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rone"], "Did you mean 'rome'"),
        (["rome", "--set", "miu_opn_mon=9"], "Did you mean 'miu_open_mon'"),
        (["rome", "--set", "miu_open_mon=25"], "from 7 to 20"),
        (["rome", "--set", "miu_open_mon=8.5"], "whole number"),
        (["rome", "--set", "miu_open_mon=nan"], "whole number"),
        (["rome", "--set", "miu_open_mon=nine"], "whole number"),
        (["rome", "--set", "miu_close_mon=7"], "is before miu_open_mon"),
        (["rome", "--set", "miu_open_mon"], "NAME=VALUE"),
        (["rome", "--plans", "absent.csv"], "absent.csv"),
        (["rome", "--replications", 10**9], "out of range"),
    ],
)
def test_bad_input_exits_with_2_and_a_remedy(cli, arguments, message):
    ended = cli("simulate", *arguments)
    assert (ended.code, ended.out) == (2, "")
    assert message in ended.err


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("miu_open_mon,miu_clsoe_mon\n8,12\n", "Did you mean 'miu_close_mon'"),
        ("name,miu_open_mon\na,8\nb,3\n", "line 3: miu_open_mon is 3"),
        ("a,b\n1,2\n", "No column is named after a variable"),
    ],
)
def test_a_wrong_table_is_not_misread(cli, tmp_path, table, message):
    (tmp_path / "plans.csv").write_text(table)
    ended = cli("simulate", "rome", "--plans", tmp_path / "plans.csv")
    assert ended.code == 2
    assert message in ended.err


def test_two_values_for_one_variable_are_refused(cli, short_rome):
    ended = cli("simulate", short_rome, "--set", "miu_close_mon=14", "--set", "miu_close_mon=15")
    assert ended.code == 2
    assert "miu_close_mon is given twice" in ended.err


def test_a_key_of_the_scenario_is_told_from_a_variable(cli, short_rome):
    ended = cli("simulate", short_rome, "--set", "arrivals.scale=1.1")
    assert ended.code == 2
    assert "Try it with --what-if, or change it in the scenario's file" in ended.err


def test_a_log_replaces_only_a_table(cli, short_rome, tmp_path):
    for name in ("study.db", "visits.csv"):
        (tmp_path / name).write_text("kept")
    refused = cli("simulate", short_rome, "--replications", 1, "--log", tmp_path / "study.db")
    assert (refused.code, (tmp_path / "study.db").read_text()) == (2, "kept")
    ended = cli("simulate", short_rome, "--replications", 1, "--log", tmp_path / "visits.csv")
    assert "1 replication, seed 0" in ended.out
    assert (tmp_path / "visits.csv").read_text().startswith("replication,")
