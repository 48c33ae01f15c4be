"""The rules of real services, against a separate rebuild of JEMSS's model of Edmonton."""

from itertools import product

import numpy as np
import pytest

from experiments.trials import edmonton
from experiments.trials.edmonton_covering import mexclp


@pytest.mark.slow
def test_every_row_is_within_sampling_error_of_the_rebuild(reference_data):
    for name, _, gaps in edmonton.rows(reference_data, runs=20):
        assert gaps.max() < 1.5, name  # three standard errors


def test_the_integer_program_finds_the_best_expected_cover():
    rng = np.random.default_rng(0)
    covers, demand = rng.random((30, 5)) < 0.35, rng.random(30)

    def expected(plan):
        return demand @ (1 - 0.4 ** (covers @ np.array(plan)))

    best = max(expected(plan) for plan in product(range(3), repeat=5) if sum(plan) == 4)
    assert expected(mexclp(covers, demand, 0.4, fleet=4, most=2)) == pytest.approx(best)
