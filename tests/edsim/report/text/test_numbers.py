import pytest

from edsim.findings import Estimate
from edsim.report.text.numbers import number, with_margin


@pytest.mark.parametrize(
    ("change", "places", "unit", "shown"),
    [
        (-0.2, 0, "", "0"),
        (0.5, 0, "", "0"),
        (-0.0, 0, "", "0"),
        (-0.004, 2, "", "0.00"),
        (0.004, 2, "", "0.00"),
        (-0.0004, 1, "share", "0.0%"),
        (-1e-12, 8, "", "0"),
        (0.0006, 1, "share", "+0.1%"),
        (-0.6, 0, "", "-1"),
        (3, 0, "", "+3"),
    ],
)
def test_a_change_has_a_sign_unless_it_rounds_to_zero(change, places, unit, shown):
    assert number(change, places, unit, signed=True) == shown


def test_a_level_has_no_negative_zero():
    assert number(-0.2, 0) == "0"


@pytest.mark.parametrize(
    ("mean", "margin", "text"),
    [
        (4.0123e-9, 2.4e-11, "4.012e-09 +-2.4e-11"),
        (-3e-20, 0, "-3.000e-20"),
        (12.5, 1e-8, "12.500000 +-0.000000"),
        (2.5e18, 0, "2.500000e+18"),
    ],
)
def test_figures_of_any_size_keep_their_digits(mean, margin, text):
    assert with_margin(Estimate(mean=mean, low=mean - margin, high=mean + margin)) == text


@pytest.mark.parametrize(
    ("ends", "unit", "text"),
    [
        ((16, 9, 25), "", "16 +-9"),
        ((16, 9, 41), "", "16 +25/-7"),
        ((0, 0, 0.0004), "share", "0.000% +0.040"),
        ((1, 0.9, 1), "share", "100% -10"),
    ],
)
def test_a_lopsided_interval_shows_both_sides(ends, unit, text):
    assert with_margin(Estimate(mean=ends[0], low=ends[1], high=ends[2]), unit) == text
