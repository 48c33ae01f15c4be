"""The unused columns that could change the meaning of a log of visits: questions and warnings."""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np
import pandas as pd

from edsim.calibration.columns import ask_of_unreadable, offer, usually
from edsim.calibration.contents import LABELS, groupings, is_flag, names_duration
from edsim.calibration.ranking import slower
from edsim.calibration.times import CLERICAL, most_have, timeline, usual
from edsim.calibration.visits.log import FEWEST
from edsim.calibration.visits.reading import vocabulary as terms
from edsim.calibration.visits.reading.rows import LogReading, RawVisits
from edsim.calibration.visits.reading.time_roles import stays_for_days
from edsim.tables import Table
from edsim.tables.columns import Columns, Role
from edsim.tables.names import listed
from edsim.time_units import DAY_MINUTES
from optimize.arrays import Floats

SKEWED = 1.1  # a duration's mean over its median; ages and vital signs have less
NEAR_MINUTES = 2
SOON_MINUTES = 10  # in any department, some patients are seen as soon as this
PAST_TRIAGE = 0.12  # of the stay
A_DECISION = Role("discharg* dispo* alta dimission* entlass* ontslag*")  # or else the leaving
A_START = Role(
    "seen start* *begin* first initial inicio inizio debut prim* erst* assign* pick* review* eval*"
)


def ask_and_warn(reading: LogReading, arrival: "pd.Series[pd.Timestamp]", rows: RawVisits) -> None:
    table, columns = reading.table, reading.columns
    if not columns.keys() & {"event", "count"}:
        times = {h: minutes[rows.row] for h, minutes in timeline(columns, arrival).items()}
        times = {h: m for h, m in times.items() if most_have(m) and not _is_copy(m, rows)}
        _ask_of_times(columns, times, rows)
        reading.warnings += _likelier_times(columns, times, rows)
    sites = [
        header
        for header in columns.free()
        if terms.SITE.fit(header)
        and len(labels := set(table.sample(header))) > 1
        and table.blank(header).mean() < 0.01
        and not is_flag(labels)
    ]
    if sites:
        reading.warnings.append(
            f"Rows that differ in {sites[0]!r} are pooled. If those are separate departments, "
            f"calibrate each on its own rows, or give {offer('unit', sites)}."
        )
    others = [header for header in groupings(columns) if header not in sites]
    if columns.is_open("class") and (ranks := [h for h in others if _sorts_waits(table, h, rows)]):
        reading.warnings.append(
            f"No column was recognised as the triage level, and waits differ much by {ranks[0]!r}. "
            f"If that is it, give {offer('class', ranks)}."
        )
    if columns.is_open("admitted") and not rows.admitted.any():
        reading.notes += islice(_longer_stays(columns, rows), 3)
    open_roles = [role for role in ("class", "unit") if role not in columns]
    open_roles += [] if rows.admitted.any() else ["admitted"]
    if others and open_roles and "count" not in columns:
        reading.notes.append(
            f"Visits are not told apart by {listed(others)}. --column ROLE=HEADER takes one as "
            f"{' or '.join(open_roles)}."
        )


def _ask_of_times(columns: Columns, times: Mapping[str, Floats], rows: RawVisits) -> None:
    """A time that most visits have, under a header that tells nothing, may be the doctor's."""
    for moment, span in (("seen", "wait"), ("departure", "stay")):
        ask_of_unreadable(columns, moment, span)
    if not (columns.is_open("seen") and columns.is_open("wait")):
        _ask_if_it_is_the_end(columns, rows)
        return
    known = (terms.ARRIVAL.fit, terms.OTHER_STEP.fit, terms.SEEN.vetoes, CLERICAL.fit)
    during = [h for h in _during(times, rows) if not any(knows(h) for knows in known)]
    during = [h for h in during if not usual(rows.departure - times[h]) <= NEAR_MINUTES]
    if not during:
        return
    stay = usual(rows.departure)
    order = f"After {columns.get('arrival_time') or columns['arrival']!r} come "
    order += f"{usually({header: times[header] for header in during})}."
    may_leave = columns.is_open("departure") and columns.is_open("stay")
    if may_leave and len(during) > 1:
        stay = usual(times[last := during.pop()])
        columns.ask(last, f"{last!r} could be the departure.", ["departure"])
        may_leave = False
    seen = next((h for h in during if usual(times[h]) > PAST_TRIAGE * stay), during[-1])
    roles = ["seen", "departure"] if may_leave else ["seen"]
    roles = roles[::-1] if usual(times[seen]) > 90 else roles
    text = (
        'No column was recognised as the time of the doctor (--column "seen=" says that there is '
        f"none). {order} It could be {seen!r}."
    )
    columns.ask(seen, text, roles)
    columns.questions.reverse()


def _ask_if_it_is_the_end(columns: Columns, rows: RawVisits) -> None:
    """A header may speak of the doctor, and say in a word that we lack that the visit is over."""
    header = columns.get("seen_time") or columns.get("seen")
    waits = rows.seen[rows.seen >= 0]
    if not header or not len(waits) or A_START.fit(header):
        return
    if (fit := terms.SEEN.fit(header)) and fit[0] and np.quantile(waits, 0.03) > SOON_MINUTES:
        text = (
            f"{header!r} is hardly ever within {SOON_MINUTES} minutes of arrival, so it could be "
            "when the doctor finished. edsim needs the time at which the doctor began."
        )
        columns.ask(header, text, ["seen"])


def _during(times: Mapping[str, Floats], rows: RawVisits) -> list[str]:
    end = np.fmin(usual(rows.departure), DAY_MINUTES)
    return [header for header, minutes in times.items() if NEAR_MINUTES < usual(minutes) < end]


def _likelier_times(
    columns: Columns, times: Mapping[str, Floats], rows: RawVisits
) -> Iterator[str]:
    """Where a role is empty or looks wrong, and a column that most visits have could fill it."""
    table, during = columns.table, _during(times, rows)
    times = {header: minutes for header, minutes in times.items() if not CLERICAL.fit(header)}
    has_no_waits = columns.is_open("wait") and not np.isfinite(rows.seen).any()
    if has_no_waits and (spans := [h for h in columns.free("number") if _is_span(table, h, rows)]):
        yield (
            "No column was recognised as the time of the doctor. If the log has it, give "
            f"{offer('wait', spans)} for minutes from arrival."
        )
    if not np.isfinite(rows.departure).any():
        lacks = "No column was recognised as the departure. If the log has it, give"
        seen = np.fmax(usual(rows.seen), 0)
        last = [h for h in during if not terms.DEPARTURE.vetoes(h) and usual(times[h]) > seen]
        spans = list(filter(names_duration, columns.free("number")))
        if last:
            yield f"{lacks} {offer('departure', last[::-1])}."
        elif spans and columns.is_open("stay"):
            yield f"{lacks} {offer('stay', spans)} for minutes from arrival."
    before = [h for h in times if -DAY_MINUTES / 4 < usual(times[h]) < -NEAR_MINUTES]
    if before := [header for header in before if not terms.BEFORE_ARRIVAL.fit(header)]:
        yield (
            f"{columns['arrival']!r} is taken as the arrival, but {before[0]!r} is earlier. If "
            f"waiting begins there, give {offer('arrival', before)}."
        )
    leaving = columns.get("stay") or columns.get("departure")
    after = [h for h in times if NEAR_MINUTES < usual(times[h] - rows.departure) < DAY_MINUTES / 6]
    if after and A_DECISION.fit(str(leaving)) and not columns.given.keys() & {"departure", "stay"}:
        yield (
            f"{leaving!r} is taken as the departure, but {after[0]!r} is later. If patients are "
            f"in the department until then, give {offer('departure', after)}."
        )
    if stays_for_days(rows.departure):
        yield (
            f"Many stays by {leaving!r} last for days, so it may count time on a ward. Name the "
            "time of leaving the department with "
            f"{offer('departure', during[::-1] or ['HEADER'])}."
        )


def _longer_stays(columns: Columns, rows: RawVisits) -> Iterator[str]:
    """A ward is named only for the admitted, who stay longer. So is a scan, however."""
    for header in columns.free(*LABELS):
        has = ~columns.table.blank(header)[rows.row]
        if 0.05 < has.mean() < 0.7 and slower(has.astype(np.int64), rows.departure, 2, 1.25)[1, 0]:
            yield (
                f"The {has.mean():.0%} of visits that have a value in {header!r} stay longer. If "
                f"those are the admitted, give {offer('admitted', [header])}."
            )


def _is_copy(minutes: Floats, rows: RawVisits) -> bool:
    known = np.isfinite(minutes)
    taken = (np.zeros(len(minutes)), rows.seen, rows.departure, rows.bed_request)
    return any((np.abs(minutes - other)[known] < 1).mean() > 0.99 for other in taken)


def _is_span(table: Table, header: str, rows: RawVisits) -> bool:
    """Many values from zero up, with a long tail, that are not the stay over again."""
    values = np.full(len(rows.row), np.nan)
    with table.on_trial():
        values = table.numbers(header, strict=False)[rows.row]
    known = values[values >= 0]
    if len(known) < len(values) / 2 or len(np.unique(known)) < 2 * FEWEST:
        return False
    both = np.isfinite(values + rows.departure)
    varies = both.sum() > FEWEST and np.ptp(rows.departure[both]) and np.ptp(values[both])
    if varies and np.corrcoef(values[both], rows.departure[both])[0, 1] > 0.99:
        return False
    return bool(SKEWED * np.median(known) < known.mean() and np.median(known) < 60 * DAY_MINUTES)


def _sorts_waits(table: Table, header: str, rows: RawVisits) -> bool:
    """Whether those with one label clearly wait twice as long as those with another."""
    codes, texts = table.labels(header)
    if len(texts) > 2 * FEWEST or terms.OUTCOME.fit(header):
        return False
    codes = codes[rows.row].astype(np.int64)
    return bool(slower(codes, rows.seen, len(texts), factor=2).any())
