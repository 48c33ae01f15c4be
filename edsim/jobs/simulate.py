"""Measure today's plan, or what-ifs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edsim.errors import InputError, require_within
from edsim.findings import MeasuredPlan
from edsim.jobs.steps.given_plans import Decision, PlansLike, broken_rules, complete, read_plans
from edsim.jobs.steps.measuring import attempt_all, described, with_measures
from edsim.loading import ScenarioLike, load_scenario
from edsim.results.displayed import Displayed
from edsim.results.frames import measures_frame, plans_frame
from edsim.scenario.scenario import MOST_REPLICATIONS, Engine, Scenario
from optimize.judging.validation import outcomes
from optimize.problem.seeds import Purpose, seeds
from optimize.running.progress import Progress, silent
from optimize.running.workers import open_workers

if TYPE_CHECKING:
    import pandas as pd

    from edsim.tables import ReadOptions

MOST_LOG_ROWS = 10_000_000
TABLES = ("", ".csv", ".tsv", ".txt", ".xlsx")


@dataclass(frozen=True, repr=False)
class Simulation(Displayed):
    """The result of `simulate`: a `MeasuredPlan` for each plan given, in their order."""

    scenario: Scenario
    plans: list[MeasuredPlan]
    seed: int
    engine: Engine
    replications: int
    notes: list[str]  # on how the plans were read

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
        hidden = {"predicted", "extrapolated", "measure_changes"}
        hidden |= set() if self.scenario._variants else {"parts", "variant_measures"}
        return {
            "scenario": self.scenario.name,
            "seed": self.seed,
            "engine": self.engine,
            "replications": self.replications,
            "plans": [plan.model_dump(exclude=hidden) for plan in self.plans],
        }

    def log(self) -> "pd.DataFrame":
        """A row per simulated patient or call in the measured period of each replication."""
        import pandas as pd

        require_log(self.scenario)
        return pd.concat(self._logs(), ignore_index=True)

    def write_log(self, path: str | Path) -> None:
        """Save `log()` as CSV or XLSX, with times in ISO form."""
        from edsim.tables import write_table

        path = Path(path)
        if path.is_file() and path.suffix.lower() not in TABLES:
            raise InputError(
                f"{path}: This is not a table, and the log would replace it. Choose another name."
            )
        log = self.log()
        for name in log.select_dtypes("datetime") if path.suffix.lower() != ".xlsx" else []:
            log[name] = np.where(
                log[name].isna(), "", np.datetime_as_string(log[name].to_numpy(), "s")
            )
        write_table(log, path)

    def _logs(self) -> Iterator["pd.DataFrame"]:
        for number, plan in enumerate(self.plans, 1):
            values = np.array(list(plan.decision.values()), dtype=float)
            for seed in seeds(self.seed, Purpose.MEASUREMENT, self.replications):
                log = self.scenario._log(values, seed, self.engine)
                if (rows := len(log) * self.replications * len(self.plans)) > MOST_LOG_ROWS:
                    raise InputError(
                        f"The log would have about {rows:,} rows, and the limit is "
                        f"{MOST_LOG_ROWS:,}. Ask for fewer replications."
                    )
                log.insert(0, "replication", seed.replication + 1)
                if len(self.plans) > 1:
                    log.insert(0, "plan", number)
                yield log


def simulate(
    scenario: ScenarioLike,
    plans: PlansLike = None,
    *,
    overrides: Decision | None = None,
    replications: int | None = None,
    seed: int = 0,
    engine: Engine = "compiled",
    workers: int | None = None,
    scheduler: str | None = None,
    reading: "ReadOptions | None" = None,
    progress: Progress = silent,
) -> Simulation:
    """Measure each plan on the same seeds, and its paired change from today's plan.

    `plans` is a dict of variables' values, a list of them, or a table (a path or a DataFrame)
    with a plan per row; by default, today's plan. `overrides` applies to every plan, and
    variables that are not named keep today's values. These seeds serve no search or validation.
    """
    scenario = load_scenario(scenario)
    problem = scenario.problem(engine)
    replications = problem.replications if replications is None else replications
    require_within("replications", replications, 1, MOST_REPLICATIONS)
    given, notes = read_plans(problem.space, plans, reading)
    given = [replace(plan, values={**plan.values, **(overrides or {})}) for plan in given]
    rows = [complete(scenario, problem.space, plan) for plan in given]

    paired = problem.baseline is not None
    distinct, places = _distinct([problem.baseline, *rows] if paired else rows)
    batch = np.array(distinct).reshape(len(distinct), len(problem.space))
    runs = seeds(seed, Purpose.MEASUREMENT, replications)
    scenario._for_simulating()
    with open_workers(problem.simulator, workers, scheduler) as pool:
        simulating = partial(progress, "Simulating")
        values, errors = attempt_all(problem, batch, runs, pool, simulating)
        results = outcomes(problem, batch, values, paired=paired)
        measured = [described(problem, outcome) for outcome in results]
        measured = with_measures(scenario, engine, measured, runs, pool, progress, paired=paired)

    labelled = []
    for plan, row, place in zip(given, rows, places[paired:], strict=True):
        warnings = broken_rules(problem.space, row) + measured[place].warnings
        warnings += _failures(errors[place], replications, "this plan")
        if paired and place:
            warnings += _failures(errors[0], replications, "today's plan")
        labelled.append(
            measured[place].model_copy(update={"labels": plan.labels, "warnings": warnings})
        )
    return Simulation(scenario, labelled, seed, engine, replications, notes)


def require_log(scenario: Scenario) -> None:
    """A log is made by running the replications again, and looking inside them."""
    if not scenario._replayable:
        raise InputError(
            f"{scenario.source}: edsim sees only the totals of your own simulator, so it has no "
            "log of patients. Leave out --log, and let the simulator write one."
        )


def _failures(errors: list[str], replications: int, which: str) -> list[str]:
    if not errors:
        return []
    return [
        f"{len(errors)} of {replications} replications of {which} failed, and are left out of "
        f"its figures. The first error: {errors[0]}"
    ]


def _distinct(plans: Sequence[Any]) -> tuple[list[tuple[float, ...]], list[int]]:
    """The different plans, and each given plan's place among them."""
    numbers: dict[tuple[float, ...], int] = {}
    places = [numbers.setdefault(tuple(plan), len(numbers)) for plan in plans]
    return list(numbers), places
