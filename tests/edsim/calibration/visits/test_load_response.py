import numpy as np
import pytest

from edsim.calibration.visits.mechanism import responds_to_load
from tests.edsim.calibration.visits.logs import clinic_log, plain_log, read


def test_a_queue_responds():
    assert responds_to_load(read(clinic_log(8))[0].visits)


def test_waits_that_follow_the_clock_and_have_bad_days_seldom_pass_for_a_queue():
    visits, rng = read(clinic_log(8))[0].visits, np.random.default_rng(0)
    day, hour = (visits.hour // 24).astype(int), visits.hour % 24
    usual = np.where((hour >= 8) & (hour < 20), 40, 10)  # longer when more arrive, as by day

    def passes():
        bad_days = rng.lognormal(0, 0.4, day.max() + 1)[day]
        return responds_to_load(visits._replace(wait=rng.exponential(usual * bad_days)))

    assert sum(passes() for _ in range(200)) <= 7  # 2 are expected, with an sd of 1.4


@pytest.mark.parametrize("wait", [7.0, np.nan])
def test_waits_that_never_vary_do_not_respond(wait):
    visits = read(plain_log())[0].visits
    assert not responds_to_load(visits._replace(wait=np.full(len(visits.hour), wait)))
