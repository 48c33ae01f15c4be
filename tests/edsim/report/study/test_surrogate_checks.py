import pytest

from edsim.findings import Estimate, GradientComponent, HeldOut
from edsim.report.study.surrogate_checks import judge, prediction_checks


def slopes(pairs):
    """From (predicted, simulated), each simulated to within 1."""
    effects = [(guess, Estimate(mean=mean, low=mean - 1, high=mean + 1)) for guess, mean in pairs]
    return [
        GradientComponent(variable="x", step=1, output="y", predicted=p, simulated=s)
        for p, s in effects
    ]


@pytest.mark.parametrize(
    ("pairs", "trust"),
    [
        ([(4, 5), (-3, -3), (2, 2), (-9, 0.5)], "good"),  # the last is within the noise
        ([(15, 5), (-9, -3), (6, 2)], "rough"),
        ([(5, 5), (-3, -3), (2, 2), (-0.1, 2)], "rough"),
        ([(-5, 5), (3, -3), (2, 2)], "poor"),
        ([(2, 2), (2, 2), (2, 2), (-7, 20)], "poor"),  # wrong where it matters
        ([(5, 5), (1, 0.5), (1, -0.5)], "unknown"),
        ([(1, 0.5), (1, -0.5)], "unknown"),
    ],
)
def test_slopes_are_judged_by_the_steps_with_a_clear_effect(pairs, trust):
    assert judge(slopes(pairs))[0] == trust


def test_the_reason_counts_steps_and_sizes_the_error():
    reason = judge(slopes([(3, 6), (1, -2), (1, 0.5)]))[1]
    assert "Of 3 steps, 2 had a clear effect" in reason
    assert "right for 1 of these, and is off by 75%" in reason


def test_recommended_plans_are_set_beside_their_predictions(rome):
    front = [
        rome.open_for(hours, wait=(change, 2)).model_copy(
            update={"predicted": {"wait": predicted}, "extrapolated": hours > 80}
        )
        for hours, change, predicted in [(40, 10, 700.0), (90, -10, 676.0)]
    ]
    held_out = {"wait": HeldOut(simulated=[720], predicted=[715])}
    (fit,) = prediction_checks(rome.problem, rome.findings(front, held_out=held_out))
    assert (fit.held_out, fit.recommended) == ([(720, 715)], [(710, 700)])
    assert fit.extrapolated == [(690, 676)]
    assert (fit.recommended_error, fit.unshifted_error) == (12, 2)
