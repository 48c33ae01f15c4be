"""Read a log without fitting anything, so that a person can check how it was understood."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from edsim.calibration.calls import log as call_log
from edsim.calibration.calls.remarks import Remarks
from edsim.calibration.calls.roles import CALL_ROLES
from edsim.calibration.side_tables import Labels, take_answers
from edsim.calibration.visits.demand import measure_demand
from edsim.calibration.visits.reading.cleaning import read_log
from edsim.calibration.visits.reading.roles import ROLES, recognise
from edsim.errors import InputError
from edsim.jobs.steps.opening_logs import Opened, open_log
from edsim.scenario import Scenario
from edsim.tables import ReadOptions, TableLike
from edsim.tables.account import QuestionError, TableAccount


@dataclass
class LogPreview:
    """As much as was understood. If there is a `problem`, calibration would stop with it."""

    headers: list[str] = field(default_factory=list)
    roles: dict[str, str | None] = field(default_factory=dict)  # the header that has each
    has_calls: bool = False
    account: TableAccount | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: dict[str, list[int]] = field(default_factory=dict)  # line numbers, by reason
    units: list[str] = field(default_factory=list)  # this and the next are for visits only
    arrivals: list[float] = field(default_factory=list)  # in each hour of the week
    problem: str = ""


def preview_log(
    log: TableLike,
    columns: Mapping[str, str],
    labels: Labels,
    reading: ReadOptions | None = None,
    scenario: Scenario | None = None,
) -> LogPreview:
    """The arguments are those of `calibrate`, or with a `scenario`, those of `check`."""
    preview, columns = LogPreview(), dict(columns)
    for flag in "bases", "hospitals":
        take_answers(columns, flag, log)
    try:
        opened = open_log(log, columns, labels, reading, scenario)
        preview.headers, preview.has_calls = list(opened.table.headers), opened.has_calls
        roles = CALL_ROLES if opened.has_calls else ROLES
        preview.roles = {role: opened.columns.get(role) for role in roles}
        (_read_calls if opened.has_calls else _read_visits)(opened, preview)
        preview.notes += opened.notes
    except QuestionError as error:
        preview.problem, preview.account = str(error), error.account
    except InputError as error:
        preview.problem = str(error)
    if account := preview.account:
        preview.headers = preview.headers or [column.header for column in account.columns]
        preview.roles = account.roles
    return preview


def _read_visits(opened: Opened, preview: LogPreview) -> None:
    rows = recognise(opened.table, opened.columns, opened.labels)
    preview.roles |= rows.columns
    log = read_log(rows)
    preview.account, preview.left_out = rows.account, rows.left_out
    preview.notes, preview.warnings = [*rows.notes, *opened.table.notes], rows.warnings
    preview.units, preview.arrivals = log.units, measure_demand(log).per_hour.round(3).tolist()


def _read_calls(opened: Opened, preview: LogPreview) -> None:
    remarks = Remarks()
    log = call_log.read_log(opened.table, opened.columns, opened.ambulances, remarks, planar=False)
    size = f"The log has {log.weights.sum():,.0f} calls"
    if log.times is not None:
        size += f", from {log.times.min():%Y-%m-%d} to {log.times.max():%Y-%m-%d}"
    preview.account = replace(log.account, understood=[f"{size}.", *log.account.understood])
    preview.left_out = remarks.left_out
    preview.notes = list(dict.fromkeys([*log.account.notes(), *remarks.notes]))
    preview.warnings = remarks.warnings
