"""The guide's code runs as it is printed, and gives the closed forms and the figures it shows."""

import re
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import edsim

PAGE = (Path(__file__).parents[2] / "docs/guides/extending.md").read_text("utf-8")
ARRIVALS, SERVICE = 4.5 / 60, 1 / 20  # a minute


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    """What the guide's code has defined, with all that it printed under "printed"."""
    folder, printed = tmp_path_factory.mktemp("guide"), []
    (folder / "clinic.toml").write_text(re.findall(r"```toml\n(.*?)```", PAGE, re.S)[0], "utf-8")
    names = {"__name__": "__main__", "print": lambda *values: printed.append(values[-1])}
    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        for job in ("simulate", "plan"):
            patch.setattr(edsim, job, partial(getattr(edsim, job), workers=1))
        exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.S)), names)
    return names | {"printed": printed}


def test_accumulating_priority_meets_kleinrocks_formula(names):
    load = ARRIVALS / SERVICE / 2
    in_turn = load**2 / (1 - load**2) / SERVICE  # M/M/2
    routine = in_turn / (1 - load / 2 * (1 - 1 / 3))
    expected = {"urgent": 2 * in_turn - routine, "routine": routine}
    strict = in_turn * (1 - load) / (1 - load / 2)
    assert f"| {strict:.1f} | {2 * in_turn - strict:.1f} |" in PAGE
    assert f"| {expected['urgent']:.1f} | {routine:.1f} |" in PAGE
    for name, wait in expected.items():
        found = names["waits"][name]["wait_mean"]
        margin = (found["high"] - found["low"]) / 2
        assert abs(found["mean"] - wait) < 2 * margin < 0.2 * wait
        assert f"| {found['mean']:.1f} (" in PAGE


def test_hurried_doctors_shorten_the_wait_as_a_markov_chain_does(names):
    """A state is the number waiting, and how many of the two doctors are at each pace."""
    states = [(0, 0, 0), (0, 1, 0), (0, 0, 1)]
    states += [(queue, 2 - fast, fast) for queue in range(80) for fast in range(3)]
    rates = np.zeros((len(states), len(states)))
    for row, (queue, slow, fast) in enumerate(states):
        moves = [((queue + 1, slow, fast) if slow + fast == 2 else (0, slow + 1, fast), ARRIVALS)]
        for left, rate in (((slow - 1, fast), slow), ((slow, fast - 1), fast / 0.75)):
            begins = (0, 0) if not queue else (0, 1) if queue - 1 >= 3 else (1, 0)
            moves.append(((max(queue - 1, 0), *np.add(left, begins)), rate * SERVICE))
        for state, rate in moves:
            if state in states:
                rates[row, states.index(state)] += rate
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T, np.ones(len(states))])
    shares = np.linalg.lstsq(balance, np.eye(len(states) + 1)[-1])[0]
    wait = shares @ [state[0] for state in states] / ARRIVALS
    found = names["printed"][2]
    assert abs(found.mean - wait) < found.high - found.low < 0.2 * wait
    assert f"to about {wait:.0f}." in PAGE


def test_the_plan_trades_waits_for_hours(names):
    front = names["study"].front.sort_values("hours")
    assert len(front) > 1
    assert front["wait"].is_monotonic_decreasing
