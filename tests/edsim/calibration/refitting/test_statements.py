import tomllib

import pytest

from edsim.calibration.refitting.earlier import QUESTION, Merge
from edsim.calibration.refitting.statements import comments_in, rewritten, sections_of, text_of
from edsim.loading import builtin_scenarios

BASE = """\
# On 100 visits.
assumptions = [
    "Old.",
    "Always # true.",
]

[classes.a]  # 60 visits
share = 0.6  # measured
steps.visit = { minutes = { distribution = "lognormal", mean = 10, sd = 5 }, next = "x" }  # fitted

[classes.b]
share = 0.4  # measured
patience = 90  # fitted
"""
FRESH = """\
# On 2,000 visits.
assumptions = [
    "New.",
    "Always # true.",
]

[classes.a]  # 900 visits
steps.visit = { minutes = { distribution = "lognormal", mean = 20, sd = 9 }, next = "y" }  # fitted

[classes.a.share]  # measured, and smoothed
mon-sun = 0.45

[classes.b]
share = 0.55  # measured
"""


def refitted(ours):
    merge = Merge(QUESTION)
    table = merge(*map(tomllib.loads, (BASE, ours, FRESH)))
    text = rewritten(ours, FRESH, table, comments_in(BASE) | comments_in(FRESH))
    assert tomllib.loads(text) == table
    return text, table, merge.edits


@pytest.mark.parametrize("name", builtin_scenarios())
def test_a_text_is_split_into_statements_without_loss(name):
    text = builtin_scenarios()[name]
    assert text_of(sections_of(text)) == text


def test_an_unedited_text_becomes_the_fresh_one():
    assert refitted(BASE) == (FRESH, tomllib.loads(FRESH), [])


def test_edits_and_comments_stand_and_the_rest_is_new():
    ours = BASE.replace("mean = 10", "mean = 12").replace('"Always # true."', '"Ours."')
    ours = ours.replace("patience = 90", "# Ask the matron.\npatience = 90")
    ours += "\n[variants.flu]  # January\narrivals.scale = 1.2\n"
    text, table, edits = refitted(ours)
    visit = table["classes"]["a"]["steps"]["visit"]
    assert (visit["minutes"]["mean"], visit["minutes"]["sd"], visit["next"]) == (12, 5, "y")
    assert edits == [("classes", "a", "steps", "visit", "minutes")]
    assert table["assumptions"] == ["New.", "Ours."]
    assert "# Ask the matron." in text
    assert "[variants.flu]  # January\narrivals.scale = 1.2\n" in text


def test_shares_are_kept_together_as_they_must_add_up():
    _, table, _ = refitted(BASE.replace("share = 0.4 ", "share = 0.401 "))
    assert [each["share"] for each in table["classes"].values()] == [0.6, 0.401]
