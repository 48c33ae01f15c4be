import pytest


@pytest.fixture(autouse=True, scope="module")
def _smaller_bench():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("edsim.calibration.visits.fitting.stages.LARGEST_BENCH", 16_000)
        yield
