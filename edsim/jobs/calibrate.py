"""From a log of visits or calls to a checked scenario."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from edsim.calibration.calls import PLACE_HEADERS, calibrate_calls
from edsim.calibration.outcome import Calibrated
from edsim.calibration.refitting import department, edits, service
from edsim.calibration.refitting.earlier import Earlier
from edsim.calibration.side_tables import SideTable, take_answers
from edsim.calibration.visits.calibrating import calibrate_visits
from edsim.calibration.visits.shifts import roster_table
from edsim.errors import InputError
from edsim.jobs.steps.opening_logs import open_log
from edsim.loading import ScenarioLike, load_scenario
from edsim.report.calibration import render
from edsim.results.calibration import Calibration
from edsim.scenario import Scenario
from edsim.tables import ReadOptions, TableLike, read_table
from optimize.running.progress import Progress, silent


def calibrate(
    table: TableLike,
    *,
    columns: Mapping[str, str] | None = None,
    labels: Mapping[str, str | Sequence[str]] | None = None,
    rooms: int | Mapping[str, int] | None = None,
    shifts: Mapping[str, int] | TableLike | None = None,
    cubicles: int | None = None,
    bases: TableLike | None = None,
    hospitals: TableLike | None = None,
    start: ScenarioLike | None = None,
    reading: ReadOptions | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Calibration:
    """Fit a scenario to a log, and check it. Nothing is written until you `save` the result.

    `columns` gives the header for a role, as in {"seen": "Dr time"}, and `labels` the log's own
    words for a status or an event, as in {"unseen": ["DNW"]}. `rooms` is today's roster, as in
    {"8-20": 3, "20-8": 2}. Or give doctors' `shifts`, which may overlap, as a table or as in
    {"early=07:30-15:30": 3, "mon-fri 12-22": 2}. `bases`, `hospitals` and the label "ambulance",
    for the kinds of vehicle that count, go with a log of calls.

    `start` is a scenario that was calibrated before. The log is then read as its log was, and its
    form, roster, question and your edits are kept, but for what an argument here gives afresh.
    """
    if isinstance(table, Scenario):
        raise InputError(
            f"{table.source}: Calibration takes a log, and writes a new scenario. It runs on the "
            "compiled engine, so it cannot follow the functions of `Scenario.extended`. Give it "
            "the log, and extend the scenario that it returns."
        )
    old = None if start is None else _calibrated_before(start)
    columns, labels = dict(columns or {}), dict(labels or {})
    of_shifts = take_answers(columns, "shifts", shifts), take_answers(labels, "shifts", shifts)
    of_places = take_answers(columns, "bases", bases), take_answers(columns, "hospitals", hospitals)
    progress("Reading", 0, 1)
    opened = open_log(table, columns, labels, reading, old)
    progress("Reading", 1, 1)
    given = {
        edits.ROSTER: rooms is not None or shifts is not None,
        edits.CUBICLES: cubicles is not None,
        edits.FLEET: bases is not None,
        edits.HOSPITALS: hospitals is not None,
    }
    new_keys = tuple(key for keys in given if given[keys] for key in keys)
    earlier = Earlier(old, new_keys) if old else None
    log = opened.table
    if opened.has_calls:
        if given[edits.ROSTER] or given[edits.CUBICLES]:
            raise InputError(
                f"--shift, --cubicles and --rooms go with visits, and {log.name} has calls."
            )
        elsewhere = reading and replace(reading, sheet=None)
        places = [
            None if t is None else SideTable(read_table(t, elsewhere, expect=PLACE_HEADERS), own)
            for t, own in zip((bases, hospitals), of_places, strict=True)
        ]
        found = calibrate_calls(
            log,
            bases=places[0],
            hospitals=places[1],
            columns=opened.columns,
            seed=seed,
            ambulances=opened.ambulances,
            start=service.start_of(earlier) if earlier else None,
        )
        found = service.refitted(earlier, found) if earlier else found
    else:
        if given[edits.FLEET] or given[edits.HOSPITALS]:
            raise InputError(
                f"--bases and --hospitals go with a log of calls, and {log.name} has no places. "
                'Name them with --column "latitude=HEADER" and --column "longitude=HEADER".'
            )
        with threadpool_limits(1):  # the solver's matrices are small
            found = calibrate_visits(
                log,
                _name(table),
                columns=opened.columns,
                labels=opened.labels,
                rooms=rooms,
                shifts=shifts
                if shifts is None or isinstance(shifts, Mapping)
                else roster_table(shifts, *of_shifts),
                cubicles=cubicles,
                seed=seed,
                workers=workers,
                progress=progress,
                start=department.start_of(earlier) if earlier else None,
            )
        found = department.refitted(earlier, found, seed) if earlier else found
    return _reported(replace(found, notes=found.notes + opened.notes))


def _calibrated_before(start: ScenarioLike) -> Scenario:
    old = load_scenario(start)
    if old.spec.system not in ("department", "ambulance") or old.system.extension:
        raise InputError(
            f"{old.source}: --from takes a scenario that `edsim calibrate` wrote, with no "
            "simulator or functions of your own. Refit that, and extend the scenario that results."
        )
    return old


def _reported(found: Calibrated) -> Calibration:
    return replace(Calibration(**vars(found)), report=render(found))


def _name(table: TableLike) -> str:
    if isinstance(table, pd.DataFrame):
        return "Our department"
    path = Path(getattr(table, "name", "the file") if isinstance(table, io.BytesIO) else table)
    name = "".join(filter(str.isprintable, path.name))
    return f"Department of {name[:150]}"
