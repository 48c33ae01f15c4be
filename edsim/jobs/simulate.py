"""Measure today's plan, or what-ifs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from edsim.errors import require_within
from edsim.jobs.steps.given_plans import Decision, PlansLike, broken_rules, complete, read_plans
from edsim.jobs.steps.measuring import attempt_all, described, with_measures
from edsim.loading import ScenarioLike, load_scenario
from edsim.report.text.runs import infinite_notes, seed_notes
from edsim.results.simulation import Simulation
from edsim.scenario import Engine
from edsim.scenario.sections import MOST_REPLICATIONS
from optimize.judging.validation import outcomes
from optimize.problem.seeds import Purpose, seeds
from optimize.running.progress import Progress, silent
from optimize.running.workers import open_workers

if TYPE_CHECKING:
    from edsim.tables import ReadOptions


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
    scenario.system.require_runnable()
    with open_workers(problem.simulator, workers, scheduler) as pool:
        simulating = partial(progress, "Simulating")
        values, errors = attempt_all(problem, batch, runs, pool, simulating)
        results = outcomes(problem, batch, values, paired=paired)
        measured = [described(problem, outcome) for outcome in results]
        measured = with_measures(scenario, engine, measured, runs, pool, progress, paired=paired)

    labelled = []
    for plan, row, place in zip(given, rows, places[paired:], strict=True):
        warnings = broken_rules(problem.space, row) + measured[place].warnings
        warnings += infinite_notes(problem, measured[place], "This plan")
        warnings += _failures(errors[place], replications, "this plan")
        if paired and place:
            warnings += _failures(errors[0], replications, "today's plan")
        labelled.append(
            measured[place].model_copy(update={"labels": plan.labels, "warnings": warnings})
        )
    notes += seed_notes(problem, measured)
    return Simulation(scenario, labelled, seed, engine, replications, notes)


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
