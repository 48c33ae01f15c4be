"""Check `treatment-centre` against treat-sim 2.2.0 (Monks and Harper), which we did not write.

    python -m experiments.check_treatment_centre FOLDER/published_results.csv

The CSV holds the output of treat-sim's notebooks/test_package.ipynb: a row per figure, a column
per variant. The figures are worked out here by treat-sim's definitions, from our records.
"""

import argparse
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from edsim.loading import load_scenario
from edsim.systems.department.compiled import engine as compiled_engine
from edsim.systems.department.compiled.itineraries import link
from edsim.systems.department.compiled.tables import tables_of
from edsim.systems.department.draws import Draws, draw
from edsim.systems.department.record import STARTED, TREATED, Record
from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.system import Department
from edsim.time_units import HOUR_SECONDS, MINUTE_SECONDS
from optimize.arrays import Floats, Ints
from optimize.problem.seeds import Purpose, Seed, seeds

PUBLISHED_REPLICATIONS = 50
ARRIVAL_HOURS = 18

_SWAP = {"units.triage.rooms": 2, "units.exam.rooms": 2}
VARIANTS: dict[str, dict[str, Any]] = {
    "base": {},
    "triage+1": {"units.triage.rooms": 2},
    "exam+1": {"units.exam.rooms": 4},
    "treat+1": {"units.treatment.rooms": 2},
    "swap_exam_treat": _SWAP,
    "short_exam": {**_SWAP, "classes.non_trauma.steps.examine.minutes.mean": 12},
}
UNIT_FIGURES = {
    "triage": ("01a_triage_wait", "01b_triage_util"),
    "registration": ("02a_registration_wait", "02b_registration_util"),
    "exam": ("03a_examination_wait", "03b_examination_util"),
    "treatment": ("04a_treatment_wait(non_trauma)", "04b_treatment_util(non_trauma)"),
    "stabilisation": ("06a_trauma_wait", "06b_trauma_util"),
    "trauma_treatment": ("07a_treatment_wait(trauma)", "07b_treatment_util(trauma)"),
}
CLASS_FIGURES = {"non_trauma": "05_total_time(non-trauma)", "trauma": "08_total_time(trauma)"}


def figures(layout: Layout, record: Record) -> dict[str, float]:
    """Waits count those who started, totals those who finished, and utilisation whole visits."""
    patients, visits = record.patients, record.visits
    finished = patients[patients["outcome"] == TREATED]
    found: dict[str, float] = {"00_arrivals": len(patients), "09_throughput": len(finished)}
    for name, (wait, utilisation) in UNIT_FIGURES.items():
        unit = layout.units.index(name)
        started = visits[(visits["unit"] == unit) & (visits["fate"] == STARTED)]
        rostered = layout.rooms[unit, 0] * (layout.clock.stop - layout.clock.start)
        found[wait] = (started["until"] - started["joined"]).mean() / MINUTE_SECONDS
        found[utilisation] = started["seconds"].sum() / rostered
    for name, total in CLASS_FIGURES.items():
        own = finished[finished["class"] == layout.classes.index(name)]
        found[total] = (own["departure"] - own["arrival"]).mean() / MINUTE_SECONDS
    return found


def lagging_arrivals(layout: Layout, seed: Seed) -> Ints:
    """As in treat-sim: a gap keeps the rate of the hour it begins in, and hour 19 is hour 1."""
    rng, clock = seed.generator("lagging arrivals"), layout.clock
    rates = layout.per_hour[clock.start // HOUR_SECONDS :][:ARRIVAL_HOURS]
    hours, now = [], rng.exponential(1 / rates[0])
    while clock.start + now * HOUR_SECONDS < clock.stop:
        hours.append(now)
        now += rng.exponential(1 / rates[int(now) % ARRIVAL_HOURS])
    return np.array([clock.start + int(HOUR_SECONDS * hour) for hour in hours])


def arriving_at(arrival: Ints, pool: Draws) -> Draws:
    """The first patients of a larger pool, at other times."""
    count = len(arrival)
    legs = pool.legs[: pool.first[count]]
    return Draws(
        arrival, pool.patient_class[:count], pool.deadline[:count], pool.first[:count], legs
    )


def simulate(variant: str, replications: int, *, lagging: bool = False) -> pd.DataFrame:
    """A row of figures per replication, on our exact arrivals or on treat-sim's lagging ones."""
    scenario = load_scenario("treatment-centre").changed(VARIANTS[variant])
    both = scenario, scenario.changed({"arrivals.scale": 2})
    layout, crowded = (cast(Department, each.system).layout for each in both)
    rows = []
    for seed in seeds(1, Purpose.MEASUREMENT, replications):
        if lagging:
            draws = arriving_at(lagging_arrivals(layout, seed), draw(crowded, seed))
        else:
            draws = draw(layout, seed)
        rows.append(
            figures(layout, compiled_engine.run(layout.rooms, link(tables_of(layout), draws)))
        )
    return pd.DataFrame(rows).sort_index(axis=1)


def z_scores(ours: pd.DataFrame, theirs: "pd.Series[float]", replications: int) -> Floats:
    """Our means minus theirs, in standard errors of the difference.

    They publish no spread. If the models are the same, it is the same as ours.
    """
    ours = ours[theirs.index]
    error = ours.std() * np.sqrt(1 / len(ours) + 1 / replications)
    return np.asarray((ours.mean() - theirs) / error)


def compare(published: pd.DataFrame, replications: int) -> pd.DataFrame:
    """A row per variant and figure."""
    tables = {}
    for variant in VARIANTS:
        table = published[variant].to_frame("published")
        for name in ("exact", "lagging"):
            ours = simulate(variant, replications, lagging=name == "lagging")
            table[name] = ours.mean()
            table[f"z_{name}"] = z_scores(ours, published[variant], PUBLISHED_REPLICATIONS)
        tables[variant] = table
    return pd.concat(tables)


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare treatment-centre with treat-sim.")
    parser.add_argument("published", type=Path, help="treat-sim's results, as CSV")
    parser.add_argument("--replications", type=int, default=1000)
    arguments = parser.parse_args()
    table = compare(pd.read_csv(arguments.published, index_col=0), arguments.replications)
    print(table.round(2).to_string())
    for name in ("exact", "lagging"):
        z = table[f"z_{name}"].abs()
        print(
            f"{name} arrivals: {(z < 1.96).sum()} of {len(z)} figures within 1.96 standard errors, "
            f"{(z < 3).sum()} within 3; the largest gap is {z.max():.2f}, at {z.idxmax()}"
        )


if __name__ == "__main__":
    main()
