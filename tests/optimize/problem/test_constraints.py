from math import inf

import pytest

from optimize import ProblemError
from optimize.problem.constraints import parse_constraint

NAMES = {"a": {"a": 1.0}, "b": {"b": 1.0}, "hours": {"a": -1.0, "b": 1.0, "": 2.0}}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a <= 4", [({"a": 1}, -inf, 4)]),
        ("  2*(a - b)/4 + 1 >= -b", [({"a": 0.5, "b": 0.5}, -1, inf)]),
        ("a = b", [({"a": 1, "b": -1}, 0, 0)]),
        ("a \u2264 3", [({"a": 1}, -inf, 3)]),
        ("3 <= hours <= 9", [({"a": 1, "b": -1}, -inf, -1), ({"a": -1, "b": 1}, -inf, 7)]),
    ],
)
def test_linear_forms(text, expected):
    assert [(c.coefficients, c.low, c.high) for c in parse_constraint(text, NAMES)] == expected


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("huors <= 3", "Did you mean 'hours'"),
        ("a * b <= 3", "not linear"),
        ("a / 0 <= 3", "not linear"),
        ("a < 3", "'a <= 4'"),
        ("a + b", "compares nothing"),
        ("a <= 1e999", "not finite"),
        ("a <=", "Write it like"),
        ("(" * 500 + "a" + ")" * 500 + " <= 1", "Write it like"),
        ("a <= " + "9" * 400, "Write it like"),
    ],
)
def test_mistakes_get_a_remedy(text, remedy):
    with pytest.raises(ProblemError, match=remedy):
        parse_constraint(text, NAMES)


def test_python_is_not_run(tmp_path):
    with pytest.raises(ProblemError):
        parse_constraint(f"open({str(tmp_path / 'made')!r}, 'w') <= 1", NAMES)
    assert not list(tmp_path.iterdir())
