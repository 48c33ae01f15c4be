"""The rules of real services, against a separate rebuild of JEMSS's model of Edmonton."""

import pytest

from experiments.trials import edmonton


@pytest.mark.slow
def test_every_row_is_within_sampling_error_of_the_rebuild(reference_data):
    for name, _, gaps in edmonton.rows(reference_data, runs=20):
        assert gaps.max() < 1.5, name  # three standard errors
