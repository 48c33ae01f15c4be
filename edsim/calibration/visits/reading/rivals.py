"""What else the reader might have taken. A guess is never made without naming the alternative."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from edsim.calibration import unused
from edsim.calibration.unused import DAY, offer
from edsim.calibration.visits.log import FEWEST
from edsim.calibration.visits.reading import vocabulary as terms
from edsim.calibration.visits.reading.contents import HOURS_AND_BLANK, holds
from edsim.calibration.visits.reading.roles import stays_for_days
from edsim.calibration.visits.reading.rows import Account, Rows
from edsim.calibration.visits.reading.statuses import is_flag
from edsim.tables import Table
from edsim.tables.names import listed
from optimize.arrays import Floats

SKEWED = 1.1  # a duration's mean over its median; ages and vital signs have less
NEAR = 2  # minutes


def name_rivals(
    account: Account, columns: Mapping[str, str], arrival: "pd.Series[pd.Timestamp]", rows: Rows
) -> None:
    table, used = account.table, set(columns.values())
    kinds = {header: holds(table, header) for header in table.headers if header not in used}
    if not columns.keys() & {"event", "count"}:
        times = {
            header: unused.minutes_after(table, header, arrival)[rows.row]
            for header, kind in kinds.items()
            if kind == "datetime"
            or (kind == "clock" and len(table.labels(header)[1]) > HOURS_AND_BLANK)
        }
        times = {header: minutes for header, minutes in times.items() if _is_new(minutes, rows)}
        spans = [h for h, kind in kinds.items() if kind == "number" and _is_span(table, h, rows)]
        account.warnings += _likelier_times(columns, times, spans, rows)
        if times:
            account.notes.append(
                f"These times are not used: {listed(times)}. --column ROLE=HEADER takes one as "
                "arrival, seen, bed_request or departure."
            )
    sites = [h for h in kinds if terms.SITE.fit(h) is not None and len(set(table.sample(h))) > 1]
    sites = [
        header
        for header in sites
        if table.blank(header).mean() < 0.01 and not is_flag(table.sample(header))
    ]
    if sites:
        account.warnings.append(
            f"Rows that differ in {sites[0]!r} are pooled. If those are separate departments, "
            f"calibrate each on its own rows, or give {offer('unit', sites)}."
        )
    open_roles = [role for role in ("class", "unit") if role not in columns]
    open_roles += ["admitted"] * (not rows.admitted.any())
    others = unused.groupings(table, used.union(sites))
    if others and open_roles and "count" not in columns:
        account.notes.append(
            f"Visits are not told apart by {listed(others)}. --column ROLE=HEADER takes one as "
            f"{' or '.join(open_roles)}."
        )


def _likelier_times(
    columns: Mapping[str, str], times: Mapping[str, Floats], spans: list[str], rows: Rows
) -> Iterator[str]:
    """Where a role is empty or looks wrong, and a column that most visits have could fill it."""
    usual = {h: np.nanmedian(m) for h, m in times.items() if np.isfinite(m).mean() > 0.5}
    has_stays = np.isfinite(rows.departure).any()
    end = np.nanmedian(rows.departure) if has_stays else DAY
    during = sorted((h for h in usual if 0 <= usual[h] < end), key=usual.__getitem__)
    could_be_seen = [h for h in during if not terms.SEEN.vetoes(h)]
    if not np.isfinite(rows.seen).any() and (could_be_seen or spans):
        flags = [offer("seen", could_be_seen)] if could_be_seen else []
        flags += [f"{offer('wait', spans)} for minutes from arrival"] if spans else []
        yield (
            "No column was recognised as the time of the doctor. If the log has it, give "
            f"{', or '.join(flags)}."
        )
    if not has_stays and (last := [h for h in during if not terms.DEPARTURE.vetoes(h)][::-1]):
        seen = np.nanmedian(rows.seen) if np.isfinite(rows.seen).any() else 0
        if last := [header for header in last if usual[header] > seen]:
            yield (
                "No column was recognised as the departure. If the log has it, give "
                f"{offer('departure', last)}."
            )
    if before := [header for header in usual if -DAY / 4 < usual[header] < -NEAR]:
        yield (
            f"{columns['arrival']!r} is taken as the arrival, but {before[0]!r} is earlier. If "
            f"waiting begins there, give {offer('arrival', before)}."
        )
    if stays_for_days(rows.departure):
        yield (
            f"Many stays by {columns.get('stay') or columns['departure']!r} last for days, so it "
            "may count time on a ward. Name the time of leaving the department with "
            + (offer("departure", during[::-1]) if during else '--column "departure=HEADER"')
            + "."
        )


def _is_new(minutes: Floats, rows: Rows) -> bool:
    """Neither a copy of a time in use, nor as far from the visit as a birth is."""
    if not (known := np.isfinite(minutes)).any():
        return True
    taken = (np.zeros(len(minutes)), rows.seen, rows.departure, rows.bed_request)
    is_copy = any((np.abs(minutes - other)[known] < 1).mean() > 0.99 for other in taken)
    return not is_copy and bool(np.median(np.abs(minutes[known])) < 30 * DAY)


def _is_span(table: Table, header: str, rows: Rows) -> bool:
    """Many values from zero up, with a long tail, that are not the stay over again."""
    values = unused.numbers(table, header)[rows.row]
    known = values[values >= 0]
    if len(known) < len(values) / 2 or len(np.unique(known)) < 2 * FEWEST:
        return False
    both = np.isfinite(values + rows.departure)
    varies = both.sum() > FEWEST and np.ptp(rows.departure[both]) and np.ptp(values[both])
    if varies and np.corrcoef(values[both], rows.departure[both])[0, 1] > 0.99:
        return False
    return bool(SKEWED * np.median(known) < known.mean() and np.median(known) < 60 * DAY)
