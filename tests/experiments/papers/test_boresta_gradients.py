import numpy as np
import pytest

from experiments.papers.boresta_gradients.__main__ import TITLES, main
from experiments.papers.boresta_gradients.descents import algorithm_8, run
from experiments.papers.boresta_gradients.exact import STARTS, VARIANCES, variance_share
from experiments.papers.boresta_gradients.leads import exact_lead
from experiments.papers.boresta_gradients.problems import CASES
from optimize.gradients.estimators import central


@pytest.mark.parametrize("span", VARIANCES)
def test_tables_4_2_and_4_3_reproduce_to_six_digits(span):
    ours = [1e6 * variance_share(terms, span) for terms in range(1, 11)]
    np.testing.assert_allclose(ours, VARIANCES[span], atol=1, rtol=0)


@pytest.mark.parametrize("number", CASES)
def test_table_4_9_reproduces_and_each_gradient_is_its_functions(number):
    case, rng = CASES[number], np.random.default_rng(0)
    assert 0 <= case.function(case.start) - STARTS[number] < (1 if STARTS[number] > 1 else 0.01)
    points = rng.standard_normal((3, len(case.start)))
    estimates = central(len(case.start))(case.function, points, 1e-5, rng)
    np.testing.assert_allclose(case.gradient(points), estimates, rtol=1e-5)


@pytest.mark.parametrize(("number", "published"), [(201, 51), (271, 189)])
def test_the_iterations_of_table_4_11_on_quadratics(number, published):
    """Central differences have no bias there, so a long step leaves almost no error."""
    case = CASES[number]
    _, iterations = run(algorithm_8(case), case, "CFD", np.ones(9), np.full(9, 1e-3), 1000)
    assert np.median(iterations) == pytest.approx(published, abs=1)


@pytest.mark.parametrize("terms", [2, 4, 6])
def test_the_lead_over_repeated_differences_follows_from_table_4_3(terms):
    """That table's unit is the variance at the shortest step, which is 2 / terms."""
    mixed = VARIANCES[2][terms - 1] / 1e6 * (terms / 2) ** 2
    assert exact_lead(2 * terms) == pytest.approx(np.log10(1 / terms / mixed) / 2, abs=1e-4)


def test_the_quick_form_prints_every_table(capsys):
    main(["--quick"])
    printed = capsys.readouterr().out
    assert all(f"Table {number}:" in printed for number in TITLES)
    assert "nan" not in printed
