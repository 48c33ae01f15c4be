"""The steps of calibrating an ambulance scenario, in order."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from edsim.calibration.calls import responses
from edsim.calibration.calls.demand import hourly_rates, points_of, priorities_of
from edsim.calibration.calls.draft import Draft
from edsim.calibration.calls.fleet import assumed_rates, with_fleet
from edsim.calibration.calls.log import CallLog, read_log
from edsim.calibration.calls.remarks import Remarks
from edsim.calibration.calls.stations import is_planar, printable, read_stations
from edsim.calibration.outcome import Calibrated
from edsim.systems.ambulance.measures import MEASURES
from edsim.systems.ambulance.system import AmbulanceService
from edsim.tables import Table
from optimize.problem.seeds import Purpose, Seed

NOTABLE_LOSS = 0.1  # of the calls


def calibrate_calls(
    table: Table,
    *,
    bases: Table | None,
    hospitals: Table | None,
    columns: Mapping[str, str],
    seed: int,
) -> Calibrated:
    """A scenario that asks where one more base should go. `columns` is for the calls' table."""
    remarks = Remarks()
    log = read_log(table, columns, remarks, planar=bases is not None and is_planar(bases))
    draft = with_fleet(_first_draft(table, log, bases, hospitals, remarks), remarks)
    checks = []
    if logged := responses.observed(log, draft.priorities, draft):
        draft = responses.fit(draft, logged, seed, remarks)
        checks = responses.checks(draft, logged, seed)
    else:
        remarks.assume(
            "Speed and dispatch delay are assumed, and no response time is checked against data.",
            warning=f"Fitting them needs --bases, and {responses.FEWEST_CALLS} logged responses.",
        )
    remarks.assume(
        "Times at the scene and at hospital, the detour and the target are assumed, not logged."
    )
    remarks.assume(
        "These calls are the ambulances' only work. Other work would slow every response."
    )
    scenario = replace(draft, assumptions=tuple(remarks.assumptions)).scenario()
    return Calibrated(
        scenario=scenario,
        columns=log.columns,
        rows_used=int(log.placed.sum()),
        left_out=remarks.left_out,
        notes=table.notes + remarks.notes,
        warnings=remarks.warnings
        + _losses(log)
        + _misses(checks)
        + _overload(draft.service(), seed),
        checks=checks,
        partly_used=remarks.partly_used,
        verdict=_verdict(checks),
    )


def _first_draft(
    table: Table, log: CallLog, bases: Table | None, hospitals: Table | None, remarks: Remarks
) -> Draft:
    stations = read_stations(bases, "Base", log.frame, remarks)
    rates = hourly_rates(log, remarks)
    return Draft(
        name=printable(PurePath(table.name).stem) or "Calls",
        frame=log.frame,
        points=points_of(log, remarks),
        per_hour=assumed_rates(int(stations.ambulances.sum()), remarks) if rates is None else rates,
        priorities=priorities_of(log, remarks),
        bases=stations,
        hospitals=read_stations(hospitals, "Hospital", log.frame, remarks),
        fitted=frozenset([] if rates is None else ["arrivals"]),
    )


def _losses(log: CallLog) -> list[str]:
    if (share := 1 - np.average(log.placed, weights=log.weights)) < NOTABLE_LOSS:
        return []
    return [
        f"{share:.0%} of the calls have no usable position. If they come from particular areas, "
        "the scenario has too few calls there."
    ]


def _misses(checks: list[dict[str, Any]]) -> list[str]:
    return [
        f"The {check['measure']} ({check['group']}) is {check['simulated']:.1f} minutes simulated, "
        f"and {check['observed']:.1f} in the log."
        for check in checks
        if check["ok"] is False
    ]


def _overload(service: AmbulanceService, seed: int) -> list[str]:
    if (today := service.decisions.today) is None:
        return []
    calls = service.runner.calls(today, Seed(seed, Purpose.VALIDATION, 0), "compiled")
    return service.warnings({("overall", "load"): MEASURES["load"].of(calls)})


def _verdict(checks: list[dict[str, Any]]) -> str:
    if not (judged := [check["ok"] for check in checks if check["ok"] is not None]):
        return ""
    return (
        f"{sum(judged)} of {len(judged)} simulated figures are within {responses.TOLERANCE:.0%} of "
        "the log's. The same calls were used for the fit."
    )
