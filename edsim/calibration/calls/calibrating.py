"""The steps of calibrating an ambulance scenario, in order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from edsim.calibration.calls import checking, responses
from edsim.calibration.calls.demand import Priorities, hourly_rates, points_of, priorities_of
from edsim.calibration.calls.draft import TARGET_MINUTES, Draft
from edsim.calibration.calls.following import history_of_calls
from edsim.calibration.calls.log import CallLog, read_log
from edsim.calibration.calls.refitting import KeptService
from edsim.calibration.calls.remarks import NO_GUIDE, Remarks
from edsim.calibration.calls.service import FEWEST_CALLS, assumed_rates, with_fleet, with_jobs
from edsim.calibration.calls.stations import Stations, is_planar, printable, read_stations
from edsim.calibration.outcome import ALL_WEEKS, HELD_OUT, Calibrated, CheckRow
from edsim.calibration.refitting.earlier import Earlier
from edsim.calibration.side_tables import SideTable
from edsim.calibration.writing import calibration_table
from edsim.loading import parse_scenario
from edsim.scenario import System
from edsim.scenario.original import packed
from edsim.systems.ambulance.measures.catalogue import MEASURES, MeasureQuery
from edsim.systems.ambulance.system import AmbulanceService
from edsim.systems.measures.tally import value_in
from edsim.tables import Table
from optimize.problem.seeds import Purpose, Seed

NOTABLE_LOSS = 0.1  # of the calls
SMALLEST_PART = 100  # responses, on either side of a check on held-out weeks
NEEDED = (
    ("dispatch_minutes", "the dispatch delay"),
    ("scene_minutes", "the time at the scene"),
    ("transport_share", "the share taken to hospital"),
    ("handover_minutes", "the time at hospital"),
)

Places = tuple[Stations, Stations]  # bases and hospitals


def calibrate_calls(
    table: Table,
    *,
    bases: SideTable | None,
    hospitals: SideTable | None,
    columns: Mapping[str, str],
    seed: int,
    ambulances: Sequence[str] = (),
    earlier: Earlier | None = None,
) -> Calibrated:
    """A scenario that asks where one more base should go.

    `columns` is for the calls' table, and `ambulances` are its kinds of vehicle that count.
    """
    remarks, kept = Remarks(), earlier and KeptService(earlier)
    planar = not kept.map.in_degrees if kept else bases is not None and is_planar(bases)
    log = read_log(table, columns, ambulances, remarks, planar=planar)
    log = kept.on_its_map(log, table.name) if kept else log
    name = printable(PurePath(table.name).stem) or "Calls"
    stations = read_stations(bases, "Base", log.frame, remarks)
    places = stations, read_stations(hospitals, "Hospital", log.frame, remarks)
    if kept:
        places = places[0] if bases else kept.bases, places[1] if hospitals else kept.hospitals
        kept.state_assumptions(remarks)
    with_edits = earlier.with_edits if earlier else None
    draft = _fitted(name, log, priorities_of(log, remarks), places, seed, remarks, with_edits)
    checks = []
    if logged := responses.observed(log, draft):
        checks = checking.compare(draft, logged, seed, ALL_WEEKS)
        checks += _held_out(draft, log, places, seed)
    _state_assumptions(draft, log, remarks)
    misses = list(checking.misses(checks))
    doubts = remarks.doubts(has_misses=bool(misses))
    written = replace(draft, assumptions=tuple(remarks.assumptions), doubts=doubts).scenario()
    history = history_of_calls(log, draft.priorities, TARGET_MINUTES)
    text = written.text + calibration_table(table, columns, {"ambulance": ambulances}, history)
    verdict = checking.verdict(checks)
    found = Calibrated(
        scenario=parse_scenario(packed(text), written.source),
        history=history,
        columns=log.columns,
        account=log.account,
        rows_used=int(log.placed.sum()),
        left_out=remarks.left_out,
        notes=table.notes + remarks.notes,
        warnings=remarks.warnings + _losses(log) + misses + _overload(draft.service(), seed),
        checks=checks,
        partly_used=remarks.partly_used,
        verdict=f"{NO_GUIDE} {verdict}".strip() if doubts.illustrative else verdict,
    )
    return kept.joined(found) if kept else found


def _fitted(
    name: str,
    log: CallLog,
    priorities: Priorities,
    places: Places,
    seed: int,
    remarks: Remarks,
    with_edits: Callable[[System], System] | None,
) -> Draft:
    (bases, hospitals), rates = places, hourly_rates(log, remarks)
    draft = Draft(
        name=name,
        frame=log.frame,
        points=points_of(log, remarks),
        per_hour=assumed_rates(int(bases.ambulances.sum()), remarks) if rates is None else rates,
        priorities=priorities,
        bases=bases,
        hospitals=hospitals,
        fitted=frozenset([] if rates is None else ["arrivals"]),
        with_edits=with_edits,
    )
    draft = with_fleet(with_jobs(draft, log, remarks), log.hours_a_call, remarks)
    if logged := responses.observed(log, draft):
        return responses.fit(draft, logged, seed, remarks)
    remarks.assume(
        "Speed is assumed, and no response time is checked against data.",
        warning=f"Fitting it needs --bases, and {FEWEST_CALLS} logged responses.",
    )
    return draft


def _held_out(draft: Draft, log: CallLog, places: Places, seed: int) -> list[CheckRow]:
    """A trial fit sees every other week, and is checked on the rest."""
    if log.times is None:
        return []
    seen, unseen = log.every_other_week(0), log.every_other_week(1)
    own, other = responses.observed(seen, draft), responses.observed(unseen, draft)
    if not own or not other or min(len(own.minutes), len(other.minutes)) < SMALLEST_PART:
        return []
    trial = _fitted(
        draft.name, seen, draft.priorities.among(seen), places, seed, Remarks(), draft.with_edits
    )
    return checking.compare(trial, other, seed, HELD_OUT)


def _state_assumptions(draft: Draft, log: CallLog, remarks: Remarks) -> None:
    needed = NEEDED if draft.transports else NEEDED[:2]
    unknown = [words for key, words in needed if key not in draft.job]
    remarks.assume(
        f"These are assumed, not logged: {', '.join([*unknown, 'the detour'])} and the target."
    )
    remarks.assume(
        "The log does not say where ambulances waited, or how many were on duty when. Each is "
        "taken to wait at its base, and to be free as soon as a job ends."
    )
    if log.hours_a_call > 0:
        out = draft.per_hour * log.hours_a_call
        by_hour = out.reshape(7, 24).mean(axis=0)
        remarks.notes.append(
            f"By the log, {out.mean():.1f} ambulances are on a job on average, and about "
            f"{by_hour.max():.1f} in the busiest hour of the day. More than that were on duty."
        )
    remarks.assume(
        "These calls are the ambulances' only work, and each takes one. Other work would slow "
        "every response."
    )


def _losses(log: CallLog) -> list[str]:
    if (share := 1 - np.average(log.placed, weights=log.weights)) < NOTABLE_LOSS:
        return []
    return [
        f"{share:.0%} of the calls have no usable position. If they come from particular areas, "
        "the scenario has too few calls there."
    ]


def _overload(service: AmbulanceService, seed: int) -> list[str]:
    if (today := service.decisions.today) is None:
        return []
    calls = service.runner.calls(today, Seed(seed, Purpose.VALIDATION, 0), "compiled")
    load = value_in(calls, MEASURES["load"].measure(MeasureQuery(service.layout)))
    return service.warnings({("overall", "load"): load})
