"""Read, fit on some weeks, check on the others, and fit again on all."""

from collections.abc import Mapping, Sequence
from itertools import count

import numpy as np

from edsim.calibration.outcome import Calibrated
from edsim.calibration.visits import checking, remarks
from edsim.calibration.visits.fitting.stages import STEPS, Fitted, Fitting
from edsim.calibration.visits.log import FEWEST, Log
from edsim.calibration.visits.profiles import profiles
from edsim.calibration.visits.reading.cleaning import read_log
from edsim.calibration.visits.reading.roles import as_shown, recognise
from edsim.calibration.visits.reading.rows import Account
from edsim.calibration.visits.reading.statuses import Statuses
from edsim.calibration.visits.roster import Rooms, given_rosters
from edsim.calibration.visits.streams import Streams, find_streams
from edsim.calibration.visits.writing import Draft
from edsim.loading import parse_scenario
from edsim.scenario import Scenario
from edsim.tables import Table
from optimize.arrays import Mask
from optimize.running.progress import Progress

HELD_OUT_EVERY = 3  # weeks, so that both parts meet every season
SMALLEST_PART = 5 * FEWEST


def calibrate_visits(
    table: Table,
    name: str,
    *,
    columns: Mapping[str, str],
    labels: Mapping[str, str | Sequence[str]],
    rooms: Rooms | None,
    seed: int,
    workers: int | None,
    progress: Progress,
) -> Calibrated:
    statuses, account = Statuses(labels), Account(table)
    found = recognise(table, columns, statuses)
    log = read_log(account, found, statuses)
    streams, log = find_streams(log, given_rosters(rooms, log.units))
    large = np.bincount(log.visits.patient_class) >= checking.LARGE_CLASS

    steps, checks = count(1), []
    progress("Fitting", 0, STEPS)
    fitting = Fitting(streams, seed, workers, lambda: progress("Fitting", next(steps), STEPS))
    if (held_out := _held_out_weeks(log)).any():
        trial = fitting.from_scratch(seen := log.in_weeks(~held_out))
        simulated = checking.simulated_visits(_scenario(name, seen, streams, trial), seed)
        checks = checking.compare(log.in_weeks(held_out), *simulated, large, checking.HELD_OUT)
        fitted = fitting.polished(log, trial.fit)
    else:
        fitted = fitting.from_scratch(log)
    progress("Fitting", STEPS, STEPS)

    assumptions = list(remarks.assumptions(log, streams, fitted))
    simulated = checking.simulated_visits(_scenario(name, log, streams, fitted), seed)
    checks += checking.compare(log, *simulated, large, checking.ALL_WEEKS)
    verdict, misses = checking.verdict(checks), list(checking.misses(checks))
    failure = "" if checking.passes(checks) else verdict
    doubts = remarks.doubts(log, streams, fitted, failure)
    if doubts.illustrative and log.has_waits:  # a fixed delay can meet every target
        caveat = doubts.caveats[0]
        verdict = f"{failure} {caveat}" if failure else f"{caveat} Only the mean waits are matched."
    warnings = [*account.warnings, *misses, *remarks.warnings(log, streams, fitted)]
    if not held_out.any():
        warnings.append("The log is too short to hold out weeks: it is checked on those it fitted.")
    told = [f"Calibrated on a visit log. {verdict}"] * log.has_waits + assumptions + warnings
    return Calibrated(
        scenario=parse_scenario(Draft(name, told, log, streams, fitted, doubts).text, name),
        columns=as_shown(found),
        rows_used=int(account.kept.sum()),
        left_out=account.left_out,
        partly_used=account.partly_used,
        notes=[*table.notes, *account.notes, *remarks.notes(log, streams, fitted)],
        warnings=warnings + assumptions,
        checks=checks,
        verdict=verdict,
        profiles=profiles(log, *simulated),
    )


def _held_out_weeks(log: Log) -> Mask:
    """None unless both parts are of some size, and the fitted part has waits if the log has."""
    weeks = np.arange(len(log.calendar.counts)) % HELD_OUT_EVERY == 1
    parts = [log.in_weeks(weeks), log.in_weeks(~weeks)]
    fair = (len(p.visits.hour) >= SMALLEST_PART and p.has_waits == log.has_waits for p in parts)
    return np.asarray(weeks & all(fair))


def _scenario(name: str, log: Log, streams: Streams, fitted: Fitted) -> Scenario:
    return parse_scenario(Draft(name, [], log, streams, fitted).text, name)
