import pytest

from edsim.findings import Estimate
from edsim.report.text.numbers import number, with_margin


@pytest.mark.parametrize(("change", "shown"), [(-0.2, "-0"), (0.2, "+0"), (-0.0, "0"), (-3, "-3")])
def test_a_rounded_change_never_points_the_wrong_way(change, shown):
    assert number(change, 0, signed=True) == shown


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
