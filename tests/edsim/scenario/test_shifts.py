"""Shifts against weeks worked out on paper."""

import numpy as np
import pytest
import torch

from edsim.errors import InputError
from edsim.scenario.schema import MistakeError, Section, validated
from edsim.scenario.shifts import Rota, ShiftCounts, Shifts, times_of
from surrogate.features import from_json, to_json


class Pool(Section):
    shifts: Shifts
    decide: ShiftCounts | None = None


def pool(decide=None, **shifts):
    return validated(Pool, {"shifts": shifts, "decide": decide}, "ours.toml")


SHIFTS = {
    "early": {"hours": "07:30-15:30", "count": 3},
    "late": {"hours": "mon-fri 12-22", "count": 2, "cost_per_hour": 50},
    "night": {"hours": "sat,sun 22:00-07:45", "count": {"sat": 4, "sun": 1}},
}
ROTA = Rota.of(pool(**SHIFTS).shifts, cost_per_hour=10)


def variables(**rules):
    return ROTA.variables("decide", pool(rules, **SHIFTS).decide)


@pytest.mark.parametrize(
    ("hours", "start", "length"),
    [("07:30 - 15:30", 450, 480), ("22-8", 1320, 600), ("0-24", 0, 1440), ("8-8", 480, 1440)],
)
def test_times(hours, start, length):
    assert times_of(hours) == (list(range(7)), start, length)


def test_shifts_add_up_by_the_minute_and_sunday_night_runs_into_monday():
    monday = np.array([0, 449, 450, 464, 465, 720, 929, 930, 1320])
    assert (ROTA.today @ ROTA.on_duty(monday)).tolist() == [1, 1, 4, 4, 3, 5, 5, 2, 0]
    lengths = np.diff(np.r_[ROTA.changes, 168 * 60]) / 60
    assert ROTA.capacity(ROTA.today) @ lengths == ROTA.today @ ROTA.hours == 168 + 100 + 48.75
    assert ROTA.today @ ROTA.costs == 1680 + 5000 + 487.5
    assert (ROTA.today @ ROTA.cover)[6:9].tolist() == [1, 2.25, 3]


def test_variables_are_for_the_week_for_groups_of_days_or_for_each_day():
    def names(**rules):
        return [f"{v.shift} {v.days}".strip() for v in variables(max=5, **rules)]

    assert names(fixed="night") == ["early", "late"]
    assert len(names(per_day=True)) == 14
    grouped = ["early mon-fri", "early sat", "early sun", "late mon-fri", "night sat", "night sun"]
    assert names(same_days="mon-fri") == grouped


def test_the_feature_is_the_decided_cover():
    decided = variables(max=5, fixed="night")
    counts = ROTA.counts(decided, np.array([[2.0, 5.0]]))[0]
    assert counts.tolist() == [2] * 7 + [5] * 5 + [4, 1]
    feature = from_json(to_json(ROTA.feature(decided, [2, 0])))
    cover = counts[:12] @ ROTA.cover[:12]
    assert set(feature(torch.tensor([5.0, 9.0, 2.0])).tolist()) == set(cover[cover > 0])


@pytest.mark.parametrize(
    ("shift", "message"),
    [
        ({"hours": "7.30-15.30"}, "hours: Cannot read .* like '07:30-15:30'"),
        ({"hours": "07:60-15:00"}, "hours: Cannot read"),
        ({"hours": "8-25"}, "hours: Cannot read"),
        ({"count": 1.5}, "count: 1.5 is not a whole number"),
        ({"count": {"mon-fri": 1}}, "count: Name each of this shift's days"),
        ({"count": {"mon-sun": -1}}, "count.mon-sun: -1 is too small"),
    ],
)
def test_a_mistake_in_a_shift(shift, message):
    with pytest.raises(InputError, match=rf"^ours.toml: shifts.early.{message}[^\n]*$"):
        pool(early=SHIFTS["early"] | shift)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"max": 5}, "'night' varies"),
        ({"max": {"early": 5}}, "Add shift 'late'"),
        ({"max": 5, "fixed": "nigth"}, "Did you mean 'night'"),
        ({"min": 6, "max": 5}, "at least `min`"),
    ],
)
def test_a_mistake_in_the_decisions(rules, message):
    with pytest.raises(MistakeError, match=message):
        variables(**rules)


def test_too_many_shifts_are_counted():
    with pytest.raises(InputError, match="has 60 entries, and the limit is 50"):
        pool(**{f"s{n}": SHIFTS["early"] for n in range(60)})
