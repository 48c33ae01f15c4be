import pytest

from tests.edsim.calibration.effort import simulating


@pytest.fixture(autouse=True, scope="module")
def _fewer_patients_and_calls():
    with simulating(fitted=16_000, checked=100_000, calls=8_000):
        yield
