"""Read, fit on some weeks, check on the others, and fit again on all."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from edsim.calibration.history import history_of
from edsim.calibration.outcome import Calibrated
from edsim.calibration.remembering import calibration_table
from edsim.calibration.visits import checking, remarks
from edsim.calibration.visits.figures import visit_records
from edsim.calibration.visits.fitting.stages import STEPS, Fitting, is_outdone
from edsim.calibration.visits.log import FEWEST, Log
from edsim.calibration.visits.other_fits import fits_text
from edsim.calibration.visits.profiles import profiles
from edsim.calibration.visits.reading.cleaning import read_log
from edsim.calibration.visits.reading.roles import as_shown, recognise
from edsim.calibration.visits.reading.rows import Account
from edsim.calibration.visits.reading.statuses import Statuses
from edsim.calibration.visits.roster import POOLED, Rooms, given_rosters
from edsim.calibration.visits.shifts import GivenShifts, against_the_log, given_staffing
from edsim.calibration.visits.simulated import simulated_visits
from edsim.calibration.visits.start import OUTDONE, Start
from edsim.calibration.visits.streams import find_streams
from edsim.calibration.visits.writing import Draft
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
    labels: Mapping[str, str | Sequence[str]],
    rooms: Rooms | None,
    shifts: GivenShifts,
    cubicles: int | None,
    seed: int,
    workers: int | None,
    progress: Progress,
    start: Start | None = None,
) -> Calibrated:
    statuses, account = Statuses(labels), Account(table)
    found = recognise(table, columns, statuses)
    log = read_log(account, found, statuses)
    rosters, staffing = given_rosters(rooms, log.units), given_staffing(shifts, cubicles, log.units)
    named = [*rosters, *staffing.rosters]
    if len(named) > 1 and (POOLED in named or len(set(named)) < len(named)):
        raise InputError("--rooms and shifts are both given for one unit. Give one of them.")
    account.warnings += against_the_log(staffing, 7 * len(log.visits.hour) / log.calendar.days)
    rosters, cubicles = rosters | staffing.rosters, staffing.cubicles
    if start:
        log = start.as_named(log)
        rosters, cubicles = rosters or start.rosters(log.units), cubicles or start.cubicles
    streams, log = find_streams(log, rosters, cubicles)
    large = np.bincount(log.visits.patient_class) >= checking.LARGE_CLASS

    steps, checks = count(1), []
    progress("Fitting", 0, STEPS)
    with open_pool(workers, releases_gil=True) as pool:

        def fitting(part: Log) -> Fitting:
            return Fitting(
                part, streams, seed, pool, lambda: progress("Fitting", next(steps), STEPS)
            )

        held_out = _held_out_weeks(log)
        trial = fitting(seen := log.in_weeks(~held_out))
        best, *rivals = trial.explore()
        if start:
            best, *rivals = trial.kept(start.form, start.held_rooms(streams), [best, *rivals])
            account.warnings += [OUTDONE] * is_outdone(best, rivals)
        if held_out.any():
            best = trial.polished(best)
            simulated = simulated_visits(Draft(name, seen, streams, trial.model(best)).text, seed)
            checks = checking.compare(log.in_weeks(held_out), *simulated, large, checking.HELD_OUT)
        fitted = fitting(log).finished(best, rivals)
    progress("Fitting", STEPS, STEPS)

    is_guess = start and start.is_inferred and not start.inferred
    known = replace(streams, given={}) if is_guess else streams
    assumptions = list(remarks.assumptions(log, known, fitted.model))
    simulated = simulated_visits((draft := Draft(name, log, streams, fitted.model)).text, seed)
    checks += checking.compare(log, *simulated, large, checking.ALL_WEEKS)
    verdict, misses = checking.verdict(checks), list(checking.misses(checks))
    failure = "" if checking.passes(checks) else verdict
    doubts = remarks.doubts(log, known, fitted, failure)
    if doubts.illustrative and log.has_waits:  # a fixed delay can meet every target
        caveat = doubts.caveats[0]
        verdict = f"{failure} {caveat}" if failure else f"{caveat} Only the mean waits are matched."
    warnings = [*account.warnings, *misses, *remarks.warnings(log, streams, fitted)]
    if not held_out.any():
        warnings.append("The log is too short to hold out weeks: it is checked on those it fitted.")
    told = [f"Calibrated on a visit log. {verdict}"] * log.has_waits + assumptions + warnings
    history = history_of(visit_records(log.visits, log.calendar))
    text = replace(draft, assumptions=told, doubts=doubts).text
    # With one doctor, separate lists are one queue, and must not return with a larger roster.
    form = best.form if fitted.model.lists.max() > 1 else best.form._replace(lists=1)
    text += calibration_table(table, columns, labels, history, form._asdict())
    text += fits_text(draft, fitted.others)
    return Calibrated(
        scenario=parse_scenario(packed(text, packable(parse_scenario(text, name).fits)), name),
        columns=as_shown(found),
        account=account.columns,
        rows_used=int(account.kept.sum()),
        left_out=account.left_out,
        partly_used=account.partly_used,
        notes=[*table.notes, *account.notes, *staffing.notes, *remarks.notes(log, streams, fitted)],
        warnings=warnings + assumptions,
        checks=checks,
        verdict=verdict,
        profiles=profiles(log, *simulated),
        history=history,
    )


def _held_out_weeks(log: Log) -> Mask:
    """None unless both parts are of some size, and the fitted part has waits if the log has."""
    weeks = np.arange(len(log.calendar.counts)) % HELD_OUT_EVERY == 1
    parts = [log.in_weeks(weeks), log.in_weeks(~weeks)]
    fair = (len(p.visits.hour) >= SMALLEST_PART and p.has_waits == log.has_waits for p in parts)
    return np.asarray(weeks & all(fair))
