"""A fingerprint changes with what a function does, and with nothing else."""

import os
import pickle
import subprocess
import sys

import cloudpickle
import pytest

from edsim.scenario.own_functions import OwnFunctions

SCRIPT = """
from functools import partial
import numpy as np
RATES, NAMES, TABLE = {"a": 1}, {"x", "y", "z"}, np.arange(2000)

class Pace:
    def __init__(self, factor):
        self.factor = factor

    def __call__(self, minutes):
        return self.factor * minutes + 0.5

def helper(n):
    return helper(n - 1) + 2 if n else 0

def make(bonus, pace):
    def rule(patient, department, cap=60, more=0):
        return [RATES[name] + TABLE[3] + helper(1) + pace(bonus) for name in NAMES]
    return rule

function = partial(make(4, Pace(0.8)), more=7)
"""
PRINT = """
from edsim.scenario.own_functions import OwnFunctions
print(OwnFunctions.of({"routing": function}, None, "").fingerprints["routing"])
"""


def own(script):
    names = {"__name__": "__main__"}
    exec(script, names)
    return names, OwnFunctions.of({"routing": names["function"]}, None, "")


def fingerprint(script):
    return own(script)[1].fingerprints["routing"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"a": 1', '"a": 2'),
        ('"z"', '"w"'),
        ("arange(2000)", "arange(2000) + (np.arange(2000) == 1000)"),
        ("+ 0.5", "+ 0.6"),
        ("+ 2 if", "- 2 if"),
        ("cap=60", "cap=61"),
        ("make(4", "make(5"),
        ("0.8", "0.9"),
        ("more=7", "more=8"),
    ],
)
def test_an_edit_changes_it(old, new):
    assert old in SCRIPT
    assert fingerprint(SCRIPT.replace(old, new)) != fingerprint(SCRIPT)


def test_comments_and_another_process_do_not():
    script = f"# A comment\n\n{SCRIPT}{PRINT}"
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.strip() == fingerprint(SCRIPT)


def test_a_later_change_of_a_variable_does_not_reach_the_copy():
    names, copied = own("FACTOR = 2\nfunction = lambda patient, _: FACTOR * patient")
    names["FACTOR"] = 3
    assert copied.functions["routing", ""](10, None) == 20


def test_a_value_set_in_an_imported_module_travels_with_its_function(tmp_path, monkeypatch):
    (tmp_path / "our_rules.py").write_text("FACTOR = 2\ndef rule(p, _):\n    return FACTOR * p\n")
    monkeypatch.syspath_prepend(tmp_path)
    import our_rules

    our_rules.FACTOR = 5
    copied = OwnFunctions.of({"routing": our_rules.rule}, None, "")
    sent = cloudpickle.dumps(copied.functions["routing", ""])
    del sys.modules["our_rules"]
    assert pickle.loads(sent)(10, None) == 50
