"""From a log of visits or calls to a checked scenario."""

import io
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from edsim.calibration.calls.calibrating import calibrate_calls
from edsim.calibration.calls.stations import PLACE_HEADERS
from edsim.calibration.refitting.earlier import CUBICLES, FLEET, HOSPITALS, ROSTER, Earlier
from edsim.calibration.side_tables import Labels, SideTable, take_answers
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
    labels: Labels | None = None,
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
    """Fit a scenario to a log of visits or calls, and check it against that log.

    `table` is the log: a CSV or Excel file, an archive of one, or a data frame. `columns` gives
    the header for any role that is not recognised, as in {"seen": "Dr time"}, and `labels` the
    log's own words for a status, as in {"unseen": ["DNW"]}. `reading` says how a file is written,
    as in `ReadOptions(date_order="dmy")`. The command's flags have the same meanings.

    With visits, give today's doctors if you know them, since otherwise they are inferred. `shifts`
    may overlap, and are a table or as in {"early=07:30-15:30": 3, "mon-fri 12-22": 2}. In their
    place, `rooms` gives the total on duty, as in {"8-20": 3, "20-8": 2}. `cubicles` is how many
    patients can be in a cubicle at once.

    With calls, `bases` and `hospitals` are tables of coordinates, and the label "ambulance" names
    the kinds of vehicle that count.

    `start` is a scenario that was calibrated before. The log is then read as its log was, and its
    form, roster, question and your edits are kept, but for what an argument here gives afresh.

    `seed` sets the simulated patients, `workers` is how many processors to use (by default, all),
    and `progress` is called with a stage's name, the steps done and the steps in all.

    The result is a `Calibration`: read its `verdict` and `warnings` first. Nothing is written
    until you `save` it. A log that cannot be understood raises an `InputError`.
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
        ROSTER: rooms is not None or shifts is not None,
        CUBICLES: cubicles is not None,
        FLEET: bases is not None,
        HOSPITALS: hospitals is not None,
    }
    new_keys = tuple(key for keys in given if given[keys] for key in keys)
    earlier = Earlier(old, new_keys) if old else None
    log = opened.table
    if opened.has_calls:
        if given[ROSTER] or given[CUBICLES]:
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
            earlier=earlier,
        )
    else:
        if given[FLEET] or given[HOSPITALS]:
            raise InputError(
                f"--bases and --hospitals go with a log of calls, and {log.name} has no places. "
                'Name them with --column "latitude=HEADER" and --column "longitude=HEADER".'
            )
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
            earlier=earlier,
        )
    found = replace(found, notes=found.notes + opened.notes)
    return Calibration(**vars(replace(found, report=render(found))))


def _calibrated_before(start: ScenarioLike) -> Scenario:
    old = load_scenario(start)
    if old.spec.system not in ("department", "ambulance") or old.system.extension:
        raise InputError(
            f"{old.source}: --from takes a scenario that `edsim calibrate` wrote, with no "
            "simulator or functions of your own. Refit that, and extend the scenario that results."
        )
    return old


def _name(table: TableLike) -> str:
    if isinstance(table, pd.DataFrame):
        return "Our department"
    path = Path(getattr(table, "name", "the file") if isinstance(table, io.BytesIO) else table)
    name = "".join(filter(str.isprintable, path.name))
    return f"Department of {name[:150]}"
