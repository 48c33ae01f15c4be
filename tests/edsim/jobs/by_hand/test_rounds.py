import json

import numpy as np
import pandas as pd
import pytest

import edsim

PROBLEM = """
system = "external"
[simulator]
table = "csv"
[run]
replications = 1
budget = 6
[variables]
beds = { min = 1, max = 6, integer = true, today = 2 }
[objectives]
wait = { output = "mean wait" }
[limits]
left = { at_most = 0.5 }
"""
OUTPUTS = ["mean wait", "left"]


def filled(runs):
    wait = (runs["beds"] - 4) ** 2 + runs["seed"] % 7 / 7
    return runs.assign(**{"mean wait": wait, "left": 0.25})


class Desk:
    """A study in its first round, with its table as it was written."""

    def __init__(self, folder, cli):
        self.problem, self.out, self.cli = folder / "problem.toml", folder / "out", cli
        self.problem.write_text(PROBLEM)
        self.first = self.go()
        self.table = self.out / "runs" / "round-1.csv"
        self.runs = pd.read_csv(self.table)

    def go(self, *flags):
        return self.cli("plan", self.problem, "--out", self.out, "--method", "random", *flags)

    def waits(self):
        return edsim.open_study(self.out).samples.set_index("beds")["wait"]


@pytest.fixture
def desk(tmp_path, cli):
    return Desk(tmp_path, cli)


def test_the_same_command_goes_on_until_there_is_a_report(desk):
    assert desk.first.code == 3
    assert f"Round 1 is waiting for 6 runs, from run 1, in {desk.table}" in desk.first.out
    assert list(desk.runs) == ["run", "seed", "beds", *OUTPUTS]
    filled(desk.runs).to_csv(desk.table, index=False)
    waiting = json.loads(desk.go("--json").out)
    assert (waiting["round"], waiting["waiting"]) == (2, 20)
    check = pd.read_csv(waiting["tables"][0])
    assert not set(check["seed"]) & set(desk.runs["seed"])
    filled(check).to_csv(waiting["tables"][0], index=False)
    summary = desk.go("--json").json
    assert (summary["rounds"], summary["front"][0]["beds"]) == (2, 4)
    assert summary["front"][0]["wait_change"] == pytest.approx(-4)
    assert "2 rounds of runs that were made outside" in (desk.out / "report.html").read_text()


def test_rows_come_back_in_any_order_in_parts_and_in_any_spreadsheets_form(desk):
    done = filled(desk.runs).assign(note="by Ana")[::-1]
    done.iloc[2:5, 3:5] = np.nan
    done.iloc[5, 4] = np.nan
    done.to_csv(desk.table, sep=";", decimal=",", na_rep="NA", index=False, encoding="utf-16")
    entered = desk.table.read_bytes()
    assert "waiting for 4 runs" in desk.go().out
    assert desk.table.read_bytes() == entered
    rest = filled(desk.runs).drop(columns=["seed", "beds"])[:4]
    rest.to_excel(desk.table.with_name("from the queue.xlsx"), index=False)
    desk.table.with_name("~$from the queue.xlsx").write_bytes(b"Excel's lock")
    assert "Round 2, the final check, is waiting" in desk.go().out
    expected = filled(desk.runs).set_index("beds")["mean wait"]
    assert desk.waits().to_dict() == pytest.approx(expected.to_dict())


def test_a_lost_table_loses_nothing_that_was_read_and_the_rest_is_listed_again(desk):
    filled(desk.runs)[:4].to_csv(desk.table, index=False)
    assert "round-1-2.csv" in desk.go().out
    for table in desk.table.parent.iterdir():
        table.unlink()
    desk.go()
    assert pd.read_csv(desk.table)["run"].tolist() == [5, 6]


def test_a_correction_is_taken_but_a_spreadsheets_rounding_is_none(desk):
    done = filled(desk.runs)
    done.to_csv(desk.table, index=False)
    desk.go()
    before = desk.waits()
    done.to_csv(desk.table, index=False, float_format="%.6g")
    assert "Corrected" not in desk.go().out
    assert desk.waits().equals(before)
    done.loc[done["beds"] == 4, "mean wait"] = 99
    done.to_csv(desk.table, index=False)
    assert "Corrected 1 result" in desk.go().out
    assert desk.waits()[4] == 99


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.assign(run=t["run"][::-1].to_numpy()), "Was one column sorted alone"),
        (lambda t: t.assign(seed=t["seed"] + 1), "has seed = "),
        (lambda t: t.assign(run=t["run"] + 100), "no run '101'"),
        (lambda t: t.assign(left="about 3"), "line 2, column 'left': 'about 3' is not a number"),
        (lambda t: pd.concat([t, t.assign(left=0.4)]), "Correct or clear one"),
        (lambda t: t.drop(columns="run"), "needs the columns 'run'"),
    ],
)
def test_rows_that_cannot_be_trusted_are_refused_with_their_place(desk, spoil, message):
    spoil(filled(desk.runs)).to_csv(desk.table, index=False)
    ended = desk.go()
    assert ended.code == 2
    assert message in ended.err
    assert edsim.open_study(desk.out).size["replications"] == 0


def test_failed_and_infinite_runs_are_done_and_their_plans_are_not_recommended(desk):
    done = filled(desk.runs).astype({"mean wait": object})
    done.loc[done["beds"] == 4, OUTPUTS] = ["Failed: no licence", np.nan]
    done.loc[done["beds"] == 3, "mean wait"] = "Inf"
    done.to_csv(desk.table, index=False)
    desk.go()
    assert set(pd.read_csv(desk.table.with_name("round-2.csv"))["beds"]) == {2, 5}


def test_a_round_in_which_all_failed_is_not_asked_for_again(desk):
    desk.runs.assign(left="failed").to_csv(desk.table, index=False)
    assert "Every replication failed" in desk.go().err


@pytest.mark.parametrize("command", [["simulate"], ["compare", "--methods", "random", "--out"]])
def test_commands_without_a_study_say_which_ones_work(desk, command):
    ended = desk.cli(command[0], desk.problem, *command[1:], *[desk.out / "c"] * (len(command) > 1))
    assert ended.code == 2
    assert "`edsim plan` and `edsim sample` write tables" in ended.err


def test_a_sample_goes_on_too(desk, tmp_path):
    with pytest.raises(edsim.InputError, match="waiting for 3 runs") as waiting:
        edsim.sample(desk.problem, 3, tmp_path / "other")
    edsim.tell(tmp_path / "other", filled(waiting.value.runs))
    assert edsim.sample(desk.problem, 3, tmp_path / "other").size["replications"] == 3


def test_columns_that_may_hold_other_results_or_remarks_on_them_are_shown_back(desk):
    runs = filled(desk.runs).assign(remark=["", "do not use", *[""] * 4])
    runs.assign(**{"mean wait (corrected)": runs["mean wait"] + 1}).to_csv(desk.table, index=False)
    said = desk.go()
    assert "read from 'mean wait', not from 'mean wait (corrected)'" in said.out + said.err
    assert "such as 'do not use' on line 3" in said.out + said.err


def test_a_cleared_result_is_asked_for_again_but_one_whose_table_has_gone_is_kept(desk):
    done, other = filled(desk.runs), desk.table.with_name("queue.csv.gz")
    done[3:].to_csv(other, index=False)
    done.loc[3:, OUTPUTS] = np.nan
    done.to_csv(desk.table, index=False)
    assert "Took results from 3 of its 6 rows" in desk.go().err
    other.unlink()
    done.loc[1, "left"] = np.nan
    done.to_csv(desk.table, index=False)
    said = desk.go().out
    assert "Round 1 is waiting for 1 run, from run 2" in said
    assert "Withdrew 1 result" in said
    assert "Kept 3 results" in said


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hours": "10-18"}, "has hours = '?[89]-1[67]'?, but this row has 10-18"),
        ({"beds": "many"}, "but this row has many"),
        ({"seed": "mine"}, "but this row has mine"),
        ({"state": "crashed"}, "'state' says 'crashed'. Did the run fail"),
        ({"wait (2)": 7.0}, "Two columns are headed 'wait'"),
        ({"hours": "16-Aug", "by": "Ana"}, None),
    ],
)
def test_a_row_that_is_not_the_run_is_refused_unless_a_spreadsheet_made_it_a_date(
    tmp_path, changes, message
):
    variables = {"hours": {"choices": ["8-16", "9-17"]}, "beds": {"min": 1, "max": 5}}
    clinic = edsim.function_scenario(None, variables, ["wait"], budget=4, replications=1)
    told = edsim.ask(clinic, tmp_path, method="random").assign(wait=5.0, **changes)
    if message:
        with pytest.raises(edsim.InputError, match=message):
            edsim.tell(tmp_path, told)
    else:
        notes = " ".join(edsim.tell(tmp_path, told))
        assert "Took results from 4 of its 4 rows; 'wait' is from 5 to 5" in notes
        assert "not used: 'by'" in notes
        assert "In 'hours', 4 cells are not a value that can be checked" in notes
