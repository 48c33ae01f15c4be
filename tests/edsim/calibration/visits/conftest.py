import pytest


@pytest.fixture(autouse=True, scope="module")
def _smaller_bench():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("edsim.calibration.visits.fitting.stages.LONGEST_PATH", 16_000)
        yield
