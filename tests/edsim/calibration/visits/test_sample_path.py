"""The sample path, the written scenario and its other fits are the same departments."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from edsim.calibration.visits.fitting.sample_path import SamplePath
from edsim.calibration.visits.fitting.statistics import jackknife
from edsim.calibration.visits.other_fits import fits_text
from edsim.calibration.visits.simulated import simulated_visits
from edsim.calibration.visits.streams import find_streams
from edsim.calibration.visits.writing import Draft
from edsim.loading import parse_scenario
from edsim.report.systems.department.stays import stay_parts
from optimize.problem.seeds import Purpose, Seed
from tests.edsim.calibration.effort import simulating
from tests.edsim.calibration.visits.logs import clinic_log, guessed_model, read, rome_log

EVERY_PART = {"lists": 2, "reviews": True, "desk": True, "cubicles": True, "hurry": True}


def mean_of(visits, name, number):
    """In one class, with its standard error."""
    own, values = visits.patient_class == number, getattr(visits, name)
    chance = jackknife(lambda among: values[own & among].mean(), visits)
    return values[own].mean(), np.linalg.norm(chance)


def draft_of(streams, log, **form):
    model = guessed_model(log, streams, {("promoted", 1, 0): 0.5, ("pace", 0, 0): 0.15}, **form)
    at_once = np.where(np.arange(len(log.classes)), 0, 0.4)
    return Draft("Test", log, streams, replace(model, rooms=np.ceil(model.rooms), at_once=at_once))


@pytest.mark.parametrize(
    ("source", "form"),
    [(rome_log, {}), (lambda: find_streams(read(clinic_log(8))[0], {}), EVERY_PART)],
)
@simulating(checked=400_000)
def test_the_sample_path_and_the_written_scenario_agree(source, form):
    draft = draft_of(*source(), **form)
    written = simulated_visits(draft.text, 0)[0]
    path = SamplePath(draft, 300_000, Seed(0, Purpose.SEARCH, 0)).run(draft.model)
    for name, number in product(("wait", "stay"), range(len(draft.log.classes))):
        (ours, error), (theirs, other) = (mean_of(v, name, number) for v in (path, written))
        assert ours == pytest.approx(theirs, abs=3.5 * np.hypot(error, other))
    assert path.left.mean() == pytest.approx(written.left.mean(), abs=0.003)


def test_a_report_has_no_wait_for_the_unit_that_stands_for_being_seen_at_once():
    draft = draft_of(*find_streams(read(clinic_log(8))[0], {}), **EVERY_PART)
    department = parse_scenario(draft.text).system
    waited_for = {unit for part in stay_parts(department) for unit in part.units}
    assert set(department.spec.units) - waited_for == {"at_once"}


def rounded(spec):
    """A fit's factors have four digits."""
    if isinstance(spec, dict):
        return {key: rounded(spec[key]) for key in sorted(spec)}
    return pytest.approx(spec, rel=1e-3) if isinstance(spec, float) else spec


@pytest.mark.parametrize("forms", [({}, EVERY_PART), (EVERY_PART, {})])
def test_another_fit_reads_back_as_the_model_that_it_stands_for(forms):
    streams, log = find_streams(read(clinic_log(8))[0], {})
    ours, theirs = (draft_of(streams, log, **form) for form in forms)
    theirs = replace(
        theirs, model=replace(theirs.model, rooms=2 * theirs.model.rooms, pace_sd=0.05)
    )
    (fit,) = parse_scenario(ours.text + fits_text(ours, [("", theirs.model)])).fits
    found, meant = (
        system.spec.model_dump(include={"days", "classes"})
        | {"lists": system.layout.lists.tolist()}
        | {"places": system.decisions.rosters(system.decisions.today[None]).tolist()}
        for system in (fit.systems[0], parse_scenario(theirs.text).system)
    )
    assert found == rounded(meant)
    assert fit.label.endswith("more and slower doctors")
