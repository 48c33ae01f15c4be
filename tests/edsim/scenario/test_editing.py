import tomllib

import numpy as np
import pytest

from edsim.errors import InputError
from edsim.loading import load_scenario
from edsim.scenario.editing import edited

TEXT = """\
# Our department
rates = [1, 2, 3]  # counted in May

[units]
"Fast track" = { rooms = 1 }
main.rooms = 2
side.rooms = 1
main.label = "Majors"
"""


def after(changes):
    return tomllib.loads(edited(TEXT, changes, "ours.toml"))


def test_only_the_value_changes():
    assert edited(TEXT, {"rates.2": 9}, "ours.toml") == TEXT.replace("1, 2, 3", "1, 9, 3")


def test_keys_may_be_quoted_new_or_removed():
    changes = {
        'units."Fast track".rooms': {"8-20": np.int64(2), "20-8": 0},
        'units."Fast track".more.deep': 1,
        "units.main.label": None,
        "units.side.open": ["mon"],
        "run.days": np.float64(1.5),
        "rates": np.arange(2),
    }
    assert after(changes) == {
        "rates": [0, 1],
        "units": {
            "Fast track": {"rooms": {"8-20": 2, "20-8": 0}, "more": {"deep": 1}},
            "main": {"rooms": 2},
            "side": {"rooms": 1, "open": ["mon"]},
        },
        "run": {"days": 1.5},
    }


@pytest.mark.parametrize(
    "changes",
    [
        *({key: 1} for key in ("", "a b", "a = 1 #", "rates.0", "rates.-1", "rates.4", "rates.x")),
        {"units.main.rooms.deep": 1},
        {"units.main.label.x.y": 1},
        {"units.gone": None},
        {"rates": object()},
        {"rates": [None]},
    ],
)
def test_a_change_that_means_nothing_is_refused(changes):
    with pytest.raises(InputError, match=r"ours\.toml: .*Cannot change this"):
        after(changes)


def test_a_changed_scenario_is_a_checked_copy():
    centre = load_scenario("treatment-centre")
    larger = centre.changed({"units.exam.rooms": 5, "decisions.exam.rooms.max": 9})
    assert (centre.today["exam_rooms"], larger.today["exam_rooms"]) == (3, 5)
    assert larger.text.startswith("# A textbook")
    with pytest.raises(InputError, match=r"arrivals\.scal: Unknown key"):
        centre.changed({"arrivals.scal": 2})


def test_a_key_can_be_added_to_a_text_with_no_final_line_break():
    text = edited("run.days = 1", {"name": "Clinic"}, "s.toml")
    assert tomllib.loads(text) == {"run": {"days": 1}, "name": "Clinic"}
