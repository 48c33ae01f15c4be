"""The check of a release's promises fails when it should, and only then."""

import pandas as pd
import pytest

import edsim
from tests.release import inputs, names
from tests.release.checking import broken, gone, newly_required
from tests.release.outputs import fields

RELEASED = "(a, b=..., *, c=...)"


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda a, b=1, *, c=2: 0, None),
        (lambda a=0, b=1, c=2, d=3, *more, e=4, **others: 0, None),
        (lambda a, b=1: 0, "the argument c is gone"),
        (lambda a, renamed=1, *, c=2: 0, "the argument b is gone"),
        (lambda a, new=0, b=1, *, c=2: 0, "the argument b is no longer number 2"),
        (lambda a, *, b=1, c=2: 0, "the argument b is no longer number 2"),
        (lambda a, /, b=1, *, c=2: 0, "the argument a can no longer be named"),
        (lambda a, b, *, c=2: 0, "the argument b has lost its default"),
        (lambda a, b=1, *, c=2, d: 0, "the new argument d is required"),
        (3, f"it was {RELEASED}, and is value"),
    ],
)
def test_a_changed_function(monkeypatch, function, fault):
    monkeypatch.setattr(edsim, "trial", function, raising=False)
    faults = broken({"edsim.trial": RELEASED}, {"edsim.trial": names.describe("edsim.trial")})
    assert faults == ([f"edsim.trial: {fault}"] if fault else [])


@pytest.mark.parametrize("path", ["edsim.lost", "edsim.lost.name", "edsim.Study.lost"])
def test_a_lost_name(path):
    assert broken({path: names.VALUE}, {path: names.describe(path)}) == [f"{path}: it is gone"]


def test_a_property_that_became_a_method(monkeypatch):
    then = {(path := "edsim.Study.front"): names.describe(path)}
    monkeypatch.setattr(edsim.Study, "front", lambda self: None)
    assert broken(then, {path: names.describe(path)}) == [f"{path}: it was value, and is ()"]


def test_lost_fields_are_named_and_new_ones_pass():
    wait = {"mean": 2, "low": 1, "high": 3}
    then = {"json": {"plans": [{"wait": wait, "seed": 0}]}, "csv": pd.DataFrame(columns=["a", "b"])}
    more = {"json": {"plans": [{"wait": wait | {"sd": 1}, "seed": 0, "new": 1}]}}
    less = {"json": {"plans": [{"wait": {"mean": 2}}]}, "csv": pd.DataFrame(columns=["a", "c"])}
    assert gone(fields(then), fields(then | more)) == []
    assert gone(fields(then), fields(less)) == [
        "json: plans: seed is gone",
        "json: plans: wait+- is gone",
        "csv: b is gone",
    ]


def test_a_lost_flag_and_a_newly_required_one():
    accepted, required = inputs.commands()
    then = {"edsim plan": ["--seed VALUE", "--seed", "--lost"], "edsim lost": ["-h"]}
    assert gone(then, accepted) == [
        "edsim plan: --seed is gone",
        "edsim plan: --lost is gone",
        "edsim lost: -h is gone",
    ]
    assert newly_required({"edsim plan": []}, required) == [
        "edsim plan: argument 1 is now required"
    ]


@pytest.mark.parametrize("name", ["experiments", "experiments.lost", "lost.name", "edsim.errors"])
def test_a_module_with_nothing_to_run(name):
    assert not inputs.runs_as_a_module(name)
