import numpy as np
import pytest

from experiments.papers.sirlantzis import forms, network
from experiments.papers.sirlantzis.__main__ import main
from experiments.papers.sirlantzis.problems import CASES
from experiments.papers.sirlantzis.tables import (
    NOISY,
    PUBLISHED,
    RULES,
    count,
    iterations_in_noise,
    noisy_rules,
)

REPRODUCING = [  # for each of RULES
    [3, 6, 8, 9, 11, 13, 16, 19, 21, 23],
    [2, 3, 5, 6, 9, 13, 16, 18, 19, 20, 23],
    [1, 2, 3, 5, 6, 8, 9, 16, 18, 19, 20, 23],
]


@pytest.mark.parametrize(("column", "name"), list(enumerate(RULES)))
def test_iterations_and_evaluations_are_exactly_the_published(column, name):
    ours = {number: count(RULES[name], CASES[number]) for number in REPRODUCING[column]}
    assert ours == {number: PUBLISHED[number][column] for number in ours}


def test_in_noise_ssc_solves_the_quartic_that_its_supervisor_alone_does_not():
    gain, mean, deviation = NOISY[21]
    together, alone = (
        iterations_in_noise(rule, CASES[21], 100, np.random.default_rng(0), 1000)
        for rule in noisy_rules(gain)
    )
    assert together.mean() == pytest.approx(mean, abs=4 * deviation / 10**0.5)
    assert np.isnan(alone).all()


@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("4.4, linear", [3, 6]),
        ("4.4, quadratic", [3, 6]),
        ("4.4, cubic", [3, 6]),
        ("4.6, SAQPROP1", [6]),
        ("4.6, SAQPROP2", [3, 19]),
        ("4.7, SABBQPROP", [6, 19, 21]),
    ],
)
def test_the_other_forms_take_exactly_the_published_iterations(name, numbers):
    published = [forms.PUBLISHED[number][list(forms.RULES).index(name)] for number in numbers]
    assert [count(forms.RULES[name], CASES[number])[0] for number in numbers] == published


def test_quickprop_lets_the_rule_solve_the_badly_scaled_problem():
    assert count(RULES["3.1, SSC-SABB"], CASES[10], 500) is None
    assert count(forms.RULES["4.6, SAQPROP1"], CASES[10])[0] == pytest.approx(15, abs=1)
    assert count(forms.RULES["4.7, SABBQPROP"], CASES[10])[0] == pytest.approx(18, abs=1)


def test_selective_monitoring_halves_the_evaluations_as_published():
    iterations, evaluations = forms.selectively(21, 100, np.random.default_rng(0), 1000)
    error = 4 * 2 / 10**0.5  # from the published deviation of ten runs
    assert iterations.mean() == pytest.approx(35, abs=error)
    assert evaluations.mean() == pytest.approx(36, abs=error)


def test_the_networks_gradient_is_that_of_its_error():
    rng = np.random.default_rng(0)
    sample, weights = network.Sample.drawn(2, rng), rng.normal(size=(2, 25))
    ahead, behind = (sample.error(weights[:, None] + h * np.eye(25)) for h in (1e-6, -1e-6))
    np.testing.assert_allclose(sample.gradient(weights), (ahead - behind) / 2e-6, atol=1e-6)


def test_the_quick_form_runs(capsys):
    main(["--quick"])
    assert "| 19 | 7/8 = | 7/15 = | 7/13 = |" in capsys.readouterr().out
