"""What `simulate` gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edsim.errors import InputError
from edsim.findings import MeasuredPlan
from edsim.results.displayed import Displayed, scenario_fields
from edsim.results.frames import fits_frame, measures_frame, plans_frame, rotas_frame
from edsim.scenario import Engine, Scenario
from optimize.arrays import Floats
from optimize.problem.seeds import Purpose, Seed, seeds

if TYPE_CHECKING:
    import pandas as pd

    from edsim.report.notebook import NotebookContents

    Logger = Callable[[Floats, Seed, Engine], pd.DataFrame]

MOST_LOG_ROWS = 10_000_000
TABLES = ("", ".csv", ".tsv", ".txt", ".xlsx")


@dataclass(frozen=True, repr=False)
class Simulation(Displayed):
    """The result of `simulate`.

    `table` has a row per plan, `measures` has every detailed measure, and `log()` has a row per
    patient or call.

    Attributes:
        scenario: The scenario that was simulated, with any what-if in it.
        plans: A `MeasuredPlan` for each plan that was given, in their order.
        seed, engine, replications: How they were simulated.
        notes: On how the plans and the scenario's tables were read.
        what_if: The changes that were made to the scenario, by dotted key.
    """

    scenario: Scenario
    plans: list[MeasuredPlan]
    seed: int
    engine: Engine
    replications: int
    notes: list[str]
    what_if: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Simulation of {len(self.plans)} plan(s) for {self.scenario.name!r}>"

    @property
    def table(self) -> "pd.DataFrame":
        """A row per plan: its labels, then the columns of front.csv."""
        return plans_frame(self.scenario.problem(), self.plans)

    @property
    def measures(self) -> "pd.DataFrame":
        """A row per plan, group and measure, with its interval and its change from today."""
        return measures_frame(self.plans)

    def to_dict(self) -> dict[str, Any]:
        """What `edsim simulate --json` prints."""
        return {
            **scenario_fields(self.scenario),
            **({"what_if": self.what_if} if self.what_if else {}),
            "seed": self.seed,
            "engine": self.engine,
            "replications": self.replications,
            "plans": [plan_to_dict(self.scenario, plan) for plan in self.plans],
        }

    def log(self, *, events: bool = False) -> "pd.DataFrame":
        """A row per simulated patient or call in the measured period of each replication.

        With `events`, a row for each thing that happens to a department's patients, in the form
        that the library vidigi animates.
        """
        import pandas as pd

        return pd.concat(self._logs(logger(self.scenario, events=events)), ignore_index=True)

    def write_log(self, path: str | Path, *, events: bool = False) -> None:
        """Save `log()` as CSV or XLSX, with times in ISO form."""
        from edsim.tables import write_table

        path = Path(path)
        if path.is_file() and path.suffix.lower() not in TABLES:
            raise InputError(
                f"{path}: This is not a table, and the log would replace it. Choose another name."
            )
        log = self.log(events=events)
        if path.suffix.lower() != ".xlsx":
            for name in log.select_dtypes("datetime"):
                texts = np.datetime_as_string(log[name].to_numpy(), "s")
                log[name] = np.where(log[name].isna(), "", texts)
        write_table(log, path)

    def _logs(self, log_of: "Logger") -> Iterator["pd.DataFrame"]:
        for number, plan in enumerate(self.plans, 1):
            values = np.array(list(plan.decision.values()), dtype=float)
            for seed in seeds(self.seed, Purpose.MEASUREMENT, self.replications):
                log = log_of(values, seed, self.engine)
                rows = len(log) * self.replications * len(self.plans)
                if rows > MOST_LOG_ROWS:
                    raise InputError(
                        f"The log would have about {rows:,} rows, and the limit is "
                        f"{MOST_LOG_ROWS:,}. Ask for fewer replications."
                    )
                log.insert(0, "replication", seed.replication + 1)
                if len(self.plans) > 1:
                    log.insert(0, "plan", number)
                yield log

    def _contents(self) -> "NotebookContents":
        from edsim.report import notebook

        return notebook.of_simulation(
            self.scenario,
            self.plans,
            self.replications,
            self.seed,
            self.notes,
            is_what_if=bool(self.what_if),
        )

    def _sheets(self) -> "dict[str, pd.DataFrame]":
        rotas = rotas_frame(self.scenario, {str(n): p for n, p in enumerate(self.plans, 1)})
        fits = fits_frame(self.plans)
        return {"Plans": self.table, "Measures": self.measures, "Rotas": rotas, "Fits": fits}


def plan_to_dict(scenario: Scenario, plan: MeasuredPlan) -> dict[str, Any]:
    hidden = {"predicted", "extrapolated", "measure_changes"}
    if not scenario.variants:
        hidden |= {"parts", "variant_measures"}
    if not scenario.fits:
        hidden.add("fits")
    return plan.model_dump(exclude=hidden)


def logger(scenario: Scenario, *, events: bool) -> "Logger":
    """The function that gives a replication's log, by running it again and looking inside."""
    if events:
        if scenario.system.logs_events:
            return scenario.system.events
        raise InputError(
            f"{scenario.source}: Only a department has a log of events. Leave out --events."
        )
    if not scenario.system.replayable:
        raise InputError(
            f"{scenario.source}: edsim sees only the totals of your own simulator, so it has no "
            "log of patients. Leave out --log, and let the simulator write one."
        )
    return scenario.system.log
