"""One replication as a table: a row for each measured patient, or a row for each event.

The event log has the form that the library vidigi animates. vidigi shows a patient where their
latest event is. So a server is in use here for its step alone, and the column `kept` lists those
that the patient holds on to. Each step takes the lowest-numbered servers that are free, and has a
row for each. Nothing after departure is logged.
"""

from heapq import heappop, heappush

import numpy as np
import pandas as pd

from edsim.systems.department.record import FATES, OUTCOMES, STARTED, UNFINISHED
from edsim.systems.department.replication.journeys import Replication
from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.spec.stage import NONE, Stage
from edsim.time_units import MINUTE_SECONDS
from optimize.arrays import Ints, Mask, Rows

COLUMNS = [
    "entity_id",
    "pathway",
    "event_type",
    "event",
    "time",
    "resource_id",
    "timestamp",
    "step",
    "kept",
    "outcome",
]
QUEUES, BEGINS, ENDS = range(3)  # the order of a step's events


def patient_log(run: Replication) -> pd.DataFrame:
    layout, patients = run.layout, run.record.patients[run.measured]
    return pd.DataFrame(
        {
            "patient": np.arange(1, len(patients) + 1),
            "class": np.array(layout.classes)[patients["class"]],
            "unit": np.array([*layout.units, ""])[patients["unit"]],
            "arrival": _dates(run, patients["arrival"]),
            "seen": _dates(run, patients["seen"], patients["seen"] != NONE),
            "departure": _dates(run, patients["departure"], patients["outcome"] != UNFINISHED),
            "outcome": np.array(OUTCOMES)[patients["outcome"]],
        }
    )


def _dates(run: Replication, seconds: Rows, known: Mask | bool = True) -> Rows:
    """What has not happened when the run stops has no date."""
    dates = np.datetime64(run.layout.monday, "s") + seconds.astype("timedelta64[s]")
    return np.where(known & (seconds < run.layout.clock.stop), dates, np.datetime64("NaT", "s"))


def event_log(run: Replication) -> pd.DataFrame:
    """The events of all who arrive before the run's end. The warm-up's have numbers up to 0."""
    layout, clock = run.layout, run.layout.clock
    servers = _numbered(run.holds, len(layout.units))
    log = pd.concat([*_doors(run), *_steps(run, servers)], ignore_index=True)
    log = log[(log["patient"] < run.measured.stop) & (log["second"] < clock.stop)]
    log = log.sort_values(["second", "patient", "order"], kind="stable", ignore_index=True)
    log = log.assign(
        entity_id=log["patient"] + 1 - run.measured.start,
        pathway=np.array(layout.classes)[run.draws.patient_class[log["patient"]]],
        time=(log["second"] - clock.start) / MINUTE_SECONDS,
        resource_id=log["resource_id"].astype("Int64"),
        timestamp=np.datetime64(layout.monday, "s") + log["second"].to_numpy("timedelta64[s]"),
        kept=_kept(run, servers, log),
    )
    return pd.DataFrame(log[COLUMNS]).fillna({"step": "", "outcome": ""})


def _doors(run: Replication) -> list[pd.DataFrame]:
    patients = run.record.patients
    door = pd.DataFrame({"patient": np.arange(len(patients)), "event_type": "arrival_departure"})
    departures = door.assign(
        event="depart",
        second=patients["departure"],
        order=3 * len(run.steps),
        outcome=np.array(OUTCOMES)[patients["outcome"]],
    )
    arrivals = door.assign(event="arrival", second=patients["arrival"], order=NONE)
    return [arrivals, departures[patients["outcome"] != UNFINISHED]]


def _steps(run: Replication, servers: Ints) -> list[pd.DataFrame]:
    """The events of steps before departure. vidigi has no kind for a delay, so it is a queue."""
    layout, steps, holds = run.layout, run.steps, run.holds
    departure = run.record.patients["departure"][steps["patient"]]
    within = (steps["fate"] == STARTED) & (steps["start"] < departure)

    def events(rows: Ints, order: int, **columns: object) -> pd.DataFrame:
        whose = {"patient": steps["patient"][rows], "order": 3 * rows + order}
        return pd.DataFrame(whose | {"step": names[rows]} | columns)

    def queues(chosen: Mask, event: Rows, outcome: Rows) -> pd.DataFrame:
        rows = np.flatnonzero(chosen)
        said = {"event": event[rows], "second": steps["joined"][rows], "outcome": outcome[rows]}
        return events(rows, QUEUES, event_type="queue", **said)

    names = np.array(layout.step_names)[steps["stage"]]
    awaited = np.array([_awaited(layout, stage) for stage in layout.stages])[steps["stage"]]
    waits = (steps["start"] > steps["joined"]) & (steps["joined"] < departure)
    delays = within & (steps["units"] == 0) & (steps["seconds"] > 0)

    # Of a step's servers, that of its own unit comes last, so that the patient is shown there.
    own = np.array([stage.resource for stage in layout.stages])[steps["stage"][holds["step"]]]
    taken = np.argsort(layout.doctor[holds["unit"]] | (holds["unit"] == own), kind="stable")
    taken = taken[within[holds["step"][taken]]]
    rows, units = (
        holds["step"][taken].astype(np.int64),
        np.array(layout.units)[holds["unit"][taken]],
    )
    start, server = steps["start"][rows], servers[taken]
    return [
        queues(waits, awaited, np.array(FATES)[steps["fate"]]),
        queues(delays, names, np.full(len(steps), "")),
        events(
            rows, BEGINS, event_type="resource_use", event=units, second=start, resource_id=server
        ),
        events(
            rows,
            ENDS,
            event_type="resource_use_end",
            event=np.char.add("done with ", units),
            second=start + steps["seconds"][rows],
            resource_id=server,
        ),
    ]


def _awaited(layout: Layout, stage: Stage) -> str:
    """Units are in the scenario's order, so that steps with the same needs share a queue."""
    needs = sorted(sorted(claim.resource for claim in need) for need in stage.needs)
    return "waiting for " + " and ".join(" or ".join(layout.units[u] for u in n) for n in needs)


def _kept(run: Replication, servers: Ints, log: pd.DataFrame) -> "pd.Series[str]":
    """Such as "cubicles 12", for each event at which the patient keeps a server."""
    steps, holds = run.steps[run.holds["step"]], run.holds
    kept = pd.DataFrame(
        {"patient": steps["patient"], "start": holds["start"], "end": holds["end"]}
        | {"unit": np.array(run.layout.units)[holds["unit"]], "server": servers}
    )[holds["end"] > steps["start"] + steps["seconds"]]
    pairs = log[["patient", "second"]].reset_index().merge(kept, on="patient")
    pairs = pairs[(pairs["start"] <= pairs["second"]) & (pairs["second"] < pairs["end"])]
    texts: dict[int, list[str]] = {}
    for row, unit, server in zip(pairs["index"], pairs["unit"], pairs["server"], strict=True):
        texts.setdefault(row, []).append(f"{unit} {server}")
    return pd.Series([", ".join(texts.get(row, ())) for row in range(len(log))], dtype=str)


def _numbered(holds: Rows, units: int) -> Ints:
    """Give each hold the lowest server that is free. The model does not tell them apart."""
    numbers = np.zeros(len(holds), np.int64)
    for unit in range(units):
        busy: list[tuple[int, int]] = []
        free: list[int] = []
        own = np.flatnonzero(holds["unit"] == unit)
        for row in own[np.argsort(holds["start"][own], kind="stable")]:
            while busy and busy[0][0] <= holds["start"][row]:
                heappush(free, heappop(busy)[1])
            numbers[row] = heappop(free) if free else len(busy) + 1
            heappush(busy, (holds["end"][row], numbers[row]))
    return numbers
