import numpy as np
import pytest

from experiments.papers.wild.__main__ import main
from experiments.papers.wild.noise import PUBLISHED, quadratic

TRIALS = 2000


@pytest.mark.parametrize(("noise", "differences"), PUBLISHED)
def test_ecnoise_is_within_a_factor_of_four_as_often_as_published(noise, differences):
    published = PUBLISHED[noise, differences]
    ours = quadratic(noise, differences, TRIALS, np.random.default_rng(0))
    assert ours >= published - 4 * (published * (1 - published) / TRIALS) ** 0.5


def test_the_quick_form_runs(capsys):
    main(["--quick"])
    printed = capsys.readouterr().out
    assert "Kahan" in printed
    for row in ("central | 1e-06", "cobyqa", "Decay | absolute", "`known`", "4 | MIPE"):
        assert f"| {row} |" in printed
