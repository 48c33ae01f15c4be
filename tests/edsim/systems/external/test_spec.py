import numpy as np
import pandas as pd
import pytest

import edsim
from edsim.cli.app import main

PROBLEM = """
system = "external"
constraints = ["night hours + 100 * rate <= 3"]
features = ["rate * night hours"]
[simulator]
function = "model.py:simulate"
[run]
replications = 1
budget = 60
[variables]
rate = { min = 1e-6, max = 1, log = true, today = 0.01 }
"night hours" = { min = 0, max = 4, step = 0.5, today = 1 }
rota = { choices = ["early", "=late", "split"], today = "split" }
[objectives]
loss = {}
hours = { formula = "7 * night hours" }
"""
MODEL = """
from math import log10
def simulate(decision, seed):
    rota = {"early": 9, "=late": 0, "split": 5}[decision["rota"]]
    return (log10(decision["rate"]) + 4) ** 2 - decision["night hours"] + rota + seed % 2
"""


def written(folder, old="", new=""):
    (folder / "model.py").write_text(MODEL)
    (folder / "problem.toml").write_text(PROBLEM.replace(old, new))
    return folder / "problem.toml"


def test_all_kinds_of_variable_go_through_a_study_its_tables_and_its_model(tmp_path):
    problem, out = written(tmp_path), tmp_path / "out"
    edsim.plan(problem, out, validation=2, workers=1)
    study = edsim.open_study(out)
    assert set(study.front["night hours"]) <= set(np.arange(0, 3.5, 0.5))
    assert "=late" in set(study.front["rota"])
    assert study.samples["rate"].median() < 1e-2
    page = (out / "report.html").read_text()
    assert "<td>=late</td>" in page
    assert "0 to 4 in steps of 0.5" in page
    again = edsim.simulate(problem, out / "front.csv", workers=1)
    assert [each.decision for each in again.plans] == [p.decision for p in study.findings.front]
    edsim.train(out)
    cheap = edsim.optimize(out, ["hours <= 8"], scenario=problem, validation=2, workers=1)
    assert cheap.front["night hours"].max() <= 1


def test_a_sample_is_even_over_the_decades(tmp_path):
    problem = written(tmp_path, "100 * rate", "0 * rate")
    rates = edsim.sample(problem, 30, tmp_path / "out", workers=1).samples["rate"]
    counts = pd.cut(np.log10(rates), range(-6, 1), include_lowest=True).value_counts()
    assert counts.min() >= 3


@pytest.mark.parametrize(
    ("setting", "code", "said"),
    [
        ("rota=EARLY", 0, "early"),
        ("rota=lat", 2, "Give one of early, =late, split, or add that choice"),
        ("night hours=0.7", 2, "0 to 4 in steps of 0.5"),
    ],
)
def test_a_value_is_set_on_the_command_line(tmp_path, capsys, setting, code, said):
    with pytest.raises(SystemExit) as ending:
        main(["simulate", str(written(tmp_path)), "--set", setting, "--workers", "1"])
    assert ending.value.code == code
    assert said in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('system = "external"', "", 'add system = "external"'),
        ("min = 1e-6", "min = 0", r"variables\.rate\.min: .*above 0"),
        ('today = "split"', 'today = "splt"', r"variables\.rota\.today: .*Did you mean 'split'"),
        ("choices =", "max = 3, choices =", r"variables\.rota\.max: .*Remove"),
        ("today = 1 ", 'today = "1" ', r"night hours\.today: Write a number"),
        ("7 * night hours", "7 * rota", r"objectives\.hours\.formula: 'rota' is a choice"),
        ("rate * night hours", "rate / night hours", "features: .*not finite"),
    ],
)
def test_a_mistake_is_named_with_its_key(tmp_path, old, new, message):
    with pytest.raises(edsim.InputError, match=message):
        edsim.load_scenario(written(tmp_path, old, new))


def test_choices_from_python_keep_their_types():
    choices = {"size": {"choices": np.array([1, 2, 8])}, "on": {"choices": (False, True)}}
    scenario = edsim.function_scenario(lambda d, _: d["size"] * (d["on"] is True), choices, "f")
    (plan,) = edsim.simulate(scenario, {"size": 8.0, "on": "TRUE"}, replications=1, workers=1).plans
    assert (repr(plan.decision), plan.objectives["f"].mean) == ("{'size': 8, 'on': True}", 8)


def test_an_argument_that_no_file_could_hold_is_not_blamed_on_the_function():
    with pytest.raises(edsim.InputError, match="arguments must be as in a problem file"):
        edsim.function_scenario(lambda d, _: 1, {"size": {"choices": [None, 1]}}, "f")
