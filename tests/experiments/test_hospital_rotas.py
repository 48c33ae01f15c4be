import numpy as np
import pytest

from experiments.trials.erlang_staffing import mean_wait, servers_for
from experiments.trials.hospital_rotas import at_levels


def test_erlang_c_gives_the_textbook_waits():
    assert mean_wait(1, 0.5) == pytest.approx(1)
    assert mean_wait(3, 2) == pytest.approx(4 / 9)
    assert [servers_for(2, wait) for wait in (100, 0.45, 0.44)] == [3, 3, 4]


def test_a_level_beyond_a_front_has_no_price():
    prices = at_levels(np.array([0.7, 0.9]), np.array([[10.0], [20.0]]), np.array([0.6, 0.8, 0.95]))
    assert prices[:, 0] == pytest.approx([10, 15, np.nan], nan_ok=True)
