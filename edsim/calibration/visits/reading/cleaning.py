"""From a table to a log that can be trusted: every doubtful value is set aside, and counted."""

from collections.abc import Iterator

import numpy as np

from edsim.calibration.calendar import lay_out_weeks
from edsim.calibration.columns import settled
from edsim.calibration.visits.log import FEWEST, Log, Visits
from edsim.calibration.visits.reading import questions, shapes, triage
from edsim.calibration.visits.reading.rows import LogReading, RawVisits
from edsim.errors import InputError
from edsim.time_units import DAY_MINUTES
from optimize.arrays import Floats, Ints, Mask

FEWEST_VISITS = 20
LONGEST_WAIT_MINUTES = DAY_MINUTES  # a longer one is nearly always a slip in the date
LONGEST_STAY_MINUTES = 7 * DAY_MINUTES
OFTEN = 0.1


def read_log(reading: LogReading) -> Log:
    """The visits. `reading` gains the account of rows and columns. An open question is raised."""
    table, columns, statuses = reading.table, reading.columns, reading.statuses
    times = table.times(columns["arrival"], columns.get("arrival_time"))
    reading.leave_out("marked for deletion", statuses.deleted_rows(table, columns.get("deleted")))
    reading.leave_out("no readable date and time", times.isna().to_numpy())
    if "replication" in columns and (plan := table.find("plan")):
        reading.leave_out("simulated under another plan", table.labels(plan)[0] > 0)
        columns.use("plan", [plan])
    _require_enough(reading, int(reading.kept.sum()))
    if "event" in columns:
        rows = shapes.from_events(reading, times)
    elif "count" in columns:
        rows = shapes.from_counts(reading, times)
    else:
        rows = shapes.from_visits(reading, times)
    statuses.require_all_met(table.name)
    _require_enough(reading, len(rows.row))

    questions.ask_and_warn(reading, times, rows)

    runs = np.zeros(len(rows.row), np.int64)
    if "replication" in columns:
        runs[:] = table.labels(columns["replication"])[0][rows.row]
    calendar, hours = lay_out_weeks(rows.clock, runs, rows.listed_hours)
    for reason, strays in calendar.set_aside.items():
        reading.leave_out(reason, rows.row[strays])
    order = np.argsort(hours, kind="stable")[: np.isfinite(hours).sum()]
    left = _left_unseen(reading, rows)
    wait, stay = _durations(reading, rows, left)

    def labels(role: str) -> tuple[Ints, list[str]]:
        if role not in columns:
            return np.zeros(len(order), np.int64), [""]
        codes, texts = table.labels(columns[role])
        return codes[rows.label_rows.get(role, rows.row)[order]].astype(np.int64), texts

    classes = triage.classes(*labels("class"), np.where(left, np.nan, wait)[order])
    units = triage.units(*labels("unit"))
    reading.notes += classes.notes + units.notes
    reading.warnings += [*classes.warnings, *calendar.warnings("arrivals")]
    course = (values[order] for values in (wait, left, stay, *_admissions(reading, rows, left)))
    visits = Visits._make([hours[order], classes.codes, units.codes, *course])
    log = Log(visits, calendar, classes.names, units.names)
    columns.understood += _summary(log)
    reading.account = settled(columns)
    reading.notes[:0] = reading.account.notes()
    return log


def _summary(log: Log) -> Iterator[str]:
    """The figures that anyone who knows the department can check."""
    visits, calendar = log.visits, log.calendar
    runs = f", in {calendar.runs:,} replications" if calendar.runs > 1 else ""
    count, peak = len(visits.hour), np.bincount(visits.hour_of_week % 24).argmax()
    yield (
        f"The log has {count:,} visits over {calendar.days:,.0f} days, from {calendar.first} to "
        f"{calendar.last}{runs}. That is {count / calendar.days:,.1f} a day, and the busiest hour "
        f"begins at {peak:02}:00."
    )
    stayed = np.isfinite(visits.stay) & ~visits.left
    admitted, others = (visits.stay[stayed & side] for side in (visits.admitted, ~visits.admitted))
    figures = []
    if log.has_waits:
        figures.append(f"those seen wait {visits.wait[visits.timed].mean():,.1f} minutes")
    if stayed.sum() >= FEWEST:
        figures.append(f"a stay lasts {np.nanmean(visits.stay):,.1f} minutes")
    if visits.left.sum() >= FEWEST:
        figures.append(f"{visits.left.mean():.1%} leave unseen")
    if visits.admitted.sum() >= FEWEST:
        figures.append(f"{visits.admitted.mean():.1%} are admitted")
    if min(len(admitted), len(others)) >= FEWEST:
        extra = admitted.mean() - others.mean()
        figures[-1] += f" and stay {abs(extra):,.0f} minutes {'longer' if extra >= 0 else 'less'}"
    if figures:
        yield f"On average, {'; '.join(figures)}."


def _require_enough(reading: LogReading, visits: int) -> None:
    if visits < FEWEST_VISITS:
        reasons = "".join(
            f" Left out, {reason}: {len(lines):,}, as on line {lines[0]}."
            for reason, lines in reading.left_out.items()
        )
        raise InputError(
            f"{reading.table.name} has {visits} usable visits, and calibration needs at least "
            f"{FEWEST_VISITS}.{reasons} Give some weeks of records, or name the right column "
            'with --column "arrival=HEADER".'
        )


def _left_unseen(reading: LogReading, rows: RawVisits) -> Mask:
    """The status decides, since such rows often carry a doctor's time all the same."""
    if rows.unseen.any():
        if timed := int((rows.unseen & np.isfinite(rows.seen)).sum()):
            reading.notes.append(
                f"{timed:,} of the {rows.unseen.sum():,} visits whose status says that the patient "
                "did not wait carry a doctor's time. They count as leaving unseen."
            )
        return rows.unseen
    blank = np.isnan(rows.seen) & ~rows.unfinished
    remedy = "--label unseen=STATUS names the status that means so."
    if (instant := int((rows.seen == rows.departure).sum())) > max(FEWEST, len(blank) / 100):
        reading.notes.append(
            f"{instant:,} visits have the doctor's time equal to the departure, and count as seen. "
            f"Some systems record leaving unseen that way. {remedy}"
        )
    if blank.any() and np.isfinite(rows.seen).mean() > 0.5:
        has_ends = np.isfinite(rows.departure[blank]).any()  # else nothing shows that they went
        reading.notes.append(
            f"No status says who left unseen, so the {blank.sum():,} visits with no doctor's time "
            f"are taken to have {'left' if has_ends else 'an unknown wait'}. {remedy}"
        )
        return np.asarray(blank & has_ends)
    if outcome := reading.columns.get("outcome"):
        reading.notes.append(f"Nothing in {outcome!r} reads as leaving unseen. {remedy}")
    return rows.unseen


def _durations(reading: LogReading, rows: RawVisits, left: Mask) -> tuple[Floats, Floats]:
    """Minutes until seen or gone, and until departure."""
    wait = np.where(left & np.isfinite(rows.departure), rows.departure, rows.seen)
    stay = np.where(left, wait, rows.departure)
    if np.isfinite(wait[~left]).any():
        reading.use_in_part("wait unknown: no time", rows.row[np.isnan(wait)])
    if np.isfinite(stay[~left]).any():
        is_open = np.isnan(stay) & ~left
        reading.use_in_part("stay unknown: no time", rows.row[is_open])
        if is_open.mean() > 2 * OFTEN and not rows.admitted.any():
            reading.warnings.append(
                f"{is_open.mean():.0%} of visits have no departure. If those patients were "
                "admitted, stays are longer than they seem: name the time at which they went to "
                'a ward with --column "admitted=HEADER".'
            )
    if np.isfinite(wait).sum() >= FEWEST and np.nanquantile(wait, 0.01) >= 60:
        reading.warnings.append(
            "Hardly anybody waits under an hour. Check that all times are on one clock, and give "
            "--timezone if some are in UTC."
        )
    for values, reason, doubtful in (
        (wait, "wait unknown: it ends before arrival", wait < 0),
        (wait, "wait unknown: over 24 hours", wait > LONGEST_WAIT_MINUTES),
        (stay, "stay unknown: departure is before arrival", (stay < 0) & ~left),
        (stay, "stay unknown: over 7 days", (stay > LONGEST_STAY_MINUTES) & ~left),
    ):
        reading.use_in_part(reason, rows.row[doubtful])
        if doubtful.mean() > OFTEN:
            reading.warnings.append(
                f"In {doubtful.mean():.0%} of visits, {reason}. That is too many for slips: check "
                "the columns taken, their units, and that all are on one clock."
            )
        values[doubtful] = np.nan
    reading.use_in_part("stay unknown: departure is before the doctor", rows.row[stay < wait])
    stay[stay < wait] = np.nan
    return wait, np.where(left, wait, stay)


def _admissions(reading: LogReading, rows: RawVisits, left: Mask) -> tuple[Mask, Floats]:
    """Who was admitted, and the minutes until the request for a bed."""
    request, admitted = rows.bed_request.copy(), rows.admitted & ~left
    if not admitted.any() and (admitted := np.isfinite(request) & ~left).any():
        reading.notes.append("Whoever has a request for a bed is taken to have been admitted.")
    doubtful = (request < 0) | (request > np.fmin(rows.departure, LONGEST_STAY_MINUTES))
    reading.use_in_part("request for a bed unknown: it is outside the stay", rows.row[doubtful])
    request[doubtful] = np.nan
    return admitted, request
