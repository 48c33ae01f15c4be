"""Calibration on fewer simulated patients and calls, which is quicker and a little noisier."""

from contextlib import contextmanager
from unittest.mock import patch


@contextmanager
def simulating(fitted=4_000, checked=20_000, calls=2_000):
    """The defaults are enough for a test that does not turn on how close a fit is."""
    with (
        patch("edsim.calibration.visits.fitting.stages.LONGEST_PATH", fitted),
        patch("edsim.calibration.visits.simulated.PATIENTS", checked),
        patch("edsim.calibration.calls.responses.SIMULATED_CALLS", calls),
    ):
        yield
