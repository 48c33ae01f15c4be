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


@pytest.mark.parametrize(
    "name",
    [
        "ward.beds",
        "night nurses",
        "x-ray",
        "lambda",
        "2nd",
        "\u00b5",
        "beds (ICU)",
        "a>65",
        "Tom's",
    ],
)
@pytest.mark.parametrize("form", ["2*{} + x <= 9", "x+2 * `{}`<=9", '2 * "{}" <= 9 - x'])
def test_any_name_of_a_variable_may_stand_in_a_constraint(name, form):
    known = {each: {each: 1.0} for each in (name, "x", "night", "beds")}
    (constraint,) = parse_constraint(form.format(name), known)
    assert (constraint.coefficients, constraint.high) == ({name: 2, "x": 1}, 9)


def test_a_name_that_reads_as_arithmetic_is_a_name_only_in_backticks():
    known = {each: {each: 1.0} for each in ("a", "b", "a-b")}
    assert parse_constraint("a-b <= 1", known)[0].coefficients == {"a": 1, "b": -1}
    assert parse_constraint("`a-b` <= 1", known)[0].coefficients == {"a-b": 1}


def test_a_mistyped_odd_name_is_named():
    with pytest.raises(ProblemError, match=r"Did you mean 'ward\.beds'"):
        parse_constraint("ward.bed <= 1", {"ward.beds": {"ward.beds": 1.0}})
