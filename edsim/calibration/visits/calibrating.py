"""Read, fit on some weeks, check on the others, and fit again on all."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count

import numpy as np
from threadpoolctl import threadpool_limits

from edsim.calibration.history import history_of
from edsim.calibration.outcome import ALL_WEEKS, HELD_OUT, Calibrated
from edsim.calibration.refitting.earlier import Earlier
from edsim.calibration.side_tables import Labels
from edsim.calibration.visits import checking, remarks
from edsim.calibration.visits.fitting.stages import STEPS, ModelSelection, is_outdone
from edsim.calibration.visits.following import visit_records
from edsim.calibration.visits.log import FEWEST, Log
from edsim.calibration.visits.other_fits import fits_text
from edsim.calibration.visits.reading.cleaning import read_log
from edsim.calibration.visits.reading.roles import recognise
from edsim.calibration.visits.refitting import OUTDONE, KeptDepartment
from edsim.calibration.visits.roster import POOLED, Rooms, given_rosters
from edsim.calibration.visits.shifts import GivenShifts, against_the_log, given_staffing
from edsim.calibration.visits.simulated import simulated_visits
from edsim.calibration.visits.streams import find_streams
from edsim.calibration.visits.writing import Draft
from edsim.calibration.writing import calibration_table
from edsim.errors import InputError
from edsim.loading import parse_scenario
from edsim.scenario.fits import packable
from edsim.scenario.original import packed
from edsim.tables import Table
from optimize.arrays import Mask
from optimize.running.progress import Progress
from optimize.running.workers import open_pool

HELD_OUT_EVERY = 3  # weeks, so that both parts meet every season
SMALLEST_PART = 5 * FEWEST


def calibrate_visits(
    table: Table,
    name: str,
    *,
    columns: Mapping[str, str],
    labels: Labels,
    rooms: Rooms | None,
    shifts: GivenShifts,
    cubicles: int | None,
    seed: int,
    workers: int | None,
    progress: Progress,
    earlier: Earlier | None = None,
) -> Calibrated:
    kept = earlier and KeptDepartment(earlier)
    found = recognise(table, columns, labels)
    log = read_log(found)
    rosters, staffing = given_rosters(rooms, log.units), given_staffing(shifts, cubicles, log.units)
    named = [*rosters, *staffing.rosters]
    if len(named) > 1 and (POOLED in named or len(set(named)) < len(named)):
        raise InputError("--rooms and shifts are both given for one unit. Give one of them.")
    found.warnings += against_the_log(staffing, 7 * len(log.visits.hour) / log.calendar.days)
    rosters, cubicles = rosters | staffing.rosters, staffing.cubicles
    if kept:
        log = kept.as_named(log)
        rosters, cubicles = rosters or kept.rosters(log.units), cubicles or kept.cubicles
    streams, log = find_streams(log, rosters, cubicles)
    large = np.bincount(log.visits.patient_class) >= checking.LARGE_CLASS

    steps, checks, held_out = count(1), [], _held_out_weeks(log)
    progress("Fitting", 0, STEPS)

    def advance() -> None:
        progress("Fitting", next(steps), STEPS)

    with open_pool(workers, releases_gil=True) as pool, threadpool_limits(1):  # matrices are small
        trial = ModelSelection(seen := log.in_weeks(~held_out), streams, seed, pool, advance)
        best, *rivals = trial.candidates()
        if kept:
            best, *rivals = trial.kept(kept.form, kept.held_rooms(streams), [best, *rivals])
            if is_outdone(best, rivals):
                found.warnings.append(OUTDONE)
        if held_out.any():
            best = trial.refined(best)
            simulated = simulated_visits(Draft(name, seen, streams, trial.model(best)).text, seed)
            checks = checking.compare(log.in_weeks(held_out), *simulated, large, HELD_OUT)
        fitted = ModelSelection(log, streams, seed, pool, advance).finished(best, rivals)
    progress("Fitting", STEPS, STEPS)

    is_guess = kept and kept.is_guess and not kept.inferred
    known = replace(streams, given={}) if is_guess else streams
    assumptions = list(remarks.assumptions(log, known, fitted.model))
    simulated = simulated_visits((draft := Draft(name, log, streams, fitted.model)).text, seed)
    checks += checking.compare(log, *simulated, large, ALL_WEEKS)
    verdict, misses = checking.verdict(checks), list(checking.misses(checks))
    failure = "" if checking.passes(checks) else verdict
    doubts = remarks.doubts(log, known, fitted, failure)
    if doubts.illustrative and log.has_waits:  # a fixed delay can meet every target
        caveat = doubts.caveats[0]
        verdict = f"{failure} {caveat}" if failure else f"{caveat} Only the mean waits are matched."
    warnings = [*found.warnings, *misses, *remarks.warnings(log, streams, fitted)]
    if not held_out.any():
        warnings.append("The log is too short to hold out weeks: it is checked on those it fitted.")
    told = [f"Calibrated on a visit log. {verdict}"] if log.has_waits else []
    history = history_of(visit_records(log.visits, log.calendar))
    text = replace(draft, assumptions=told + assumptions + warnings, doubts=doubts).text
    # With one doctor, separate lists are one queue, and must not return with a larger roster.
    form = best.form if fitted.model.lists.max() > 1 else best.form._replace(lists=1)
    text += calibration_table(table, columns, labels, history, form._asdict())
    text += fits_text(draft, fitted.others)
    result = Calibrated(
        scenario=parse_scenario(packed(text, packable(parse_scenario(text, name).fits)), name),
        columns=found.shown_roles,
        account=found.account,
        rows_used=int(found.kept.sum()),
        left_out=found.left_out,
        partly_used=found.partly_used,
        notes=[*table.notes, *found.notes, *staffing.notes, *remarks.notes(log, streams, fitted)],
        warnings=warnings + assumptions,
        checks=checks,
        verdict=verdict,
        profiles=checking.profiles(log, *simulated),
        history=history,
    )
    return kept.joined(result, seed) if kept else result


def _held_out_weeks(log: Log) -> Mask:
    """None unless both parts are of some size, and the fitted part has waits if the log has."""
    weeks = np.arange(len(log.calendar.counts)) % HELD_OUT_EVERY == 1
    parts = [log.in_weeks(weeks), log.in_weeks(~weeks)]
    fair = (len(p.visits.hour) >= SMALLEST_PART and p.has_waits == log.has_waits for p in parts)
    return np.asarray(weeks & all(fair))
