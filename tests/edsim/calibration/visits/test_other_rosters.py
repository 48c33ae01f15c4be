"""The fits that spread the doctors otherwise over the day."""

from dataclasses import replace

import numpy as np
import pytest

from edsim.calibration.visits.fitting.alternatives import THINNEST, tilt
from edsim.calibration.visits.fitting.sample_path import SamplePath
from edsim.calibration.visits.other_fits import fits_text
from edsim.calibration.visits.roster import given_rosters
from edsim.calibration.visits.simulated import simulated_visits
from edsim.calibration.visits.streams import find_streams
from edsim.loading import parse_scenario
from optimize.problem.seeds import Purpose, Seed
from tests.edsim.calibration.effort import simulating
from tests.edsim.calibration.visits.logs import clinic_log, read
from tests.edsim.calibration.visits.test_sample_path import draft_of, mean_of


def test_a_second_night_doctor_is_partly_missing_and_the_hours_go_to_the_afternoon():
    added = tilt(np.tile([2.0] * 8 + [4.0] * 16, 7), 0.2, THINNEST["thin_nights"])
    night, afternoon = [0, 0, -1, -1, -1, 0, 0, 0], [1, 1, 1, 0] * 2
    assert added.tolist() == (night + [0] * 4 + afternoon + [0] * 4) * 7


@pytest.mark.parametrize("hour", THINNEST.values())
def test_a_lone_doctor_stays_and_a_large_roster_keeps_its_hours(hour):
    assert tilt(np.tile([1.0, 1.5], 84), 0.5, hour).min() == 0
    added = tilt(np.full(168, 10.0), 0.2, hour)
    assert (added[hour], added[(hour + 12) % 24]) == pytest.approx((-2, 2), abs=1)
    assert abs(added.mean()) < 0.2


@pytest.mark.parametrize("rooms", [None, {"8-20": 3, "20-8": 2}])
@simulating(checked=400_000)
def test_the_written_fit_is_the_one_that_was_fitted(rooms):
    log = read(clinic_log(8))[0]
    draft = draft_of(*find_streams(log, given_rosters(rooms, log.units)))
    added = np.tile([1.0] * 4 + [0] * 5 + [-1] * 6 + [0] * 9, (1, 7))
    other = replace(draft.model, added=added)
    (fit,) = parse_scenario(draft.text + fits_text(draft, [("thin_days", other)])).fits
    path = SamplePath(draft, 100_000, Seed(0, Purpose.SEARCH, 0))
    (written, error), (fitted, other_error), (usual, _) = (
        mean_of(visits, "wait", 1)
        for visits in (simulated_visits(fit.text, 0)[0], path.run(other), path.run(draft.model))
    )
    margin = 3.5 * np.hypot(error, other_error)
    assert written == pytest.approx(fitted, abs=margin)
    assert abs(usual - written) > margin
