import pytest

from edsim.report.text.numbers import number


@pytest.mark.parametrize(("change", "shown"), [(-0.2, "-0"), (0.2, "+0"), (-0.0, "0"), (-3, "-3")])
def test_a_rounded_change_never_points_the_wrong_way(change, shown):
    assert number(change, 0, signed=True) == shown


def test_a_level_has_no_negative_zero():
    assert number(-0.2, 0) == "0"
