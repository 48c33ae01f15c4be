"""Measure today's plan, or what-ifs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from edsim.errors import InputError, require_within
from edsim.findings import MeasuredPlan
from edsim.jobs.steps.given_plans import Decision, PlansLike, broken_rules, complete, read_plans
from edsim.jobs.steps.measuring import beside_today, with_measures
from edsim.jobs.steps.over_fits import over_fits
from edsim.loading import ScenarioLike, load_scenario
from edsim.report.text.runs import infinite_notes, seed_notes
from edsim.results.simulation import Simulation
from edsim.scenario import Engine, Scenario
from edsim.scenario.alternatives import is_question
from edsim.scenario.sections import MOST_REPLICATIONS
from optimize.problem.seeds import Purpose, seeds
from optimize.running.progress import Progress, silent
from optimize.running.workers import open_workers

if TYPE_CHECKING:
    from edsim.tables import ReadOptions

PLANS_AT_ONCE = 32  # the measures of one plan can take a megabyte


def simulate(
    scenario: ScenarioLike,
    plans: PlansLike = None,
    *,
    overrides: Decision | None = None,
    what_if: Mapping[str, Any] | None = None,
    replications: int | None = None,
    seed: int = 0,
    engine: Engine = "compiled",
    workers: int | None = None,
    scheduler: str | None = None,
    reading: "ReadOptions | None" = None,
    progress: Progress = silent,
    keep: Callable[[MeasuredPlan], MeasuredPlan] | None = None,
) -> Simulation:
    """Measure each plan on the same seeds, and its paired change from today's plan.

    `plans` is a dict of variables' values, a list of them, or a table (a path or a DataFrame)
    with a plan per row; by default, today's plan. `overrides` applies to every plan, and
    variables that are not named keep today's values. These seeds serve no search or validation.

    `what_if` changes the scenario for those plans, as in {"arrivals.scale": 1.1}. Their changes
    are then from today's plan in the scenario as it stands.

    `keep` is given each plan in turn as it is measured, and returns what the result is to hold.
    One that saves the measures and drops them keeps memory flat over thousands of plans.
    """
    scenario = load_scenario(scenario)
    engine = scenario.system.engine(engine)
    before, scenario = (scenario, _supposing(scenario, what_if)) if what_if else (None, scenario)
    problem = scenario.problem(engine)
    today = before.problem(engine) if before else problem
    replications = problem.replications if replications is None else replications
    require_within("replications", replications, 1, MOST_REPLICATIONS)
    given, notes = read_plans(problem.space, plans, reading)
    given = [replace(plan, values={**plan.values, **(overrides or {})}) for plan in given]
    rows = [complete(scenario, problem.space, plan) for plan in given]

    paired = today.baseline is not None
    distinct, places = _distinct([today.baseline, *rows] if paired and not before else rows)
    if before and today.baseline is not None:
        distinct, places = [tuple(today.baseline), *distinct], [0, *(p + 1 for p in places)]
    batch = np.array(distinct).reshape(len(distinct), len(problem.space))
    runs = seeds(seed, Purpose.MEASUREMENT, replications)
    scenario.system.require_runnable()
    with open_workers(problem.simulator, workers, scheduler) as pool:
        simulating = partial(progress, "Simulating")
        measured, errors = beside_today(problem, today, batch, runs, pool, simulating)

        def detail(some: list[int], report: Progress) -> list[MeasuredPlan]:
            chosen = [measured[place] for place in some]
            chosen = with_measures(
                scenario, engine, chosen, runs, pool, report, paired=paired, before=before
            )
            return over_fits(scenario, engine, chosen, runs, pool, progress, before)

        kept, places = [], places[paired:]
        detailed = _few_at_a_time(detail, places, len(runs), progress, paired=paired)
        for plan, row, place, full in zip(given, rows, places, detailed, strict=True):
            warnings = broken_rules(problem.space, row) + full.warnings
            warnings += infinite_notes(problem, full, "This plan")
            warnings += _failures(errors[place], replications, "this plan")
            if paired and place:
                warnings += _failures(errors[0], replications, "today's plan")
            labelled = full.model_copy(update={"labels": plan.labels, "warnings": warnings})
            kept.append(keep(labelled) if keep else labelled)
    if values := ", ".join(f"{key} = {value}" for key, value in (what_if or {}).items()):
        notes.insert(0, f"What if {values}? Changes are from today, without that.")
    notes += scenario.system.notes + seed_notes(problem, measured)
    return Simulation(scenario, kept, seed, engine, replications, notes, dict(what_if or {}))


def _supposing(scenario: Scenario, what_if: Mapping[str, Any]) -> Scenario:
    """Refused unless its results can be set beside today's."""
    if not scenario.system.replayable or scenario.problem().baseline is None:
        raise InputError(
            f"{scenario.source}: A what-if needs a plan for today, and a model whose inputs edsim "
            "can change. Leave it out, and simulate each case from a scenario of its own."
        )
    changed = scenario.changed(what_if)
    was, now = (
        (each.problem().space.names, each.system.meter("compiled").paths)
        for each in (scenario, changed)
    )
    for key in what_if:
        if is_question(key) or key.startswith("run.") or was != now:
            raise InputError(
                f"--what-if {key}: A what-if changes the system's values, and keeps its parts, its "
                "run and its question. Make this change in the scenario's file."
            )
    return changed


def _few_at_a_time(
    detail: Callable[[list[int], Progress], list[MeasuredPlan]],
    places: list[int],
    replications: int,
    progress: Progress,
    *,
    paired: bool,
) -> Iterator[MeasuredPlan]:
    """The plan at each place, with its measures. If `paired`, today's leads every batch."""
    parts = [places[n : n + PLANS_AT_ONCE] for n in range(0, len(places), PLANS_AT_ONCE)]
    batches = [list(dict.fromkeys([0] * paired + part)) for part in parts]
    before, total = 0, sum(map(len, batches)) * replications

    def report(stage: str, done: int, _: int) -> None:
        progress(stage, before + done, total)

    for part, batch in zip(parts, batches, strict=True):
        yield from map(dict(zip(batch, detail(batch, report), strict=True)).__getitem__, part)
        before += len(batch) * replications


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
