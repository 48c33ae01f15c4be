import numpy as np
import pytest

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


def test_the_quick_form_runs(capsys):
    main(["--quick"])
    assert "| 19 | 7/8 = | 7/15 = | 7/13 = |" in capsys.readouterr().out
