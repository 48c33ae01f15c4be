"""Measure today's plan, or what-ifs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from edsim.errors import InputError, require_within
from edsim.findings import MeasuredPlan
from edsim.jobs.steps.fit_ranges import measure_under_fits
from edsim.jobs.steps.given_plans import Decision, PlansLike, complete, read_plans, rule_warnings
from edsim.jobs.steps.measuring import PLANS_AT_ONCE, Measurer, PlanRuns
from edsim.loading import ScenarioLike, load_scenario
from edsim.report.text.runs import infinite_notes, seed_notes
from edsim.results.simulation import Simulation
from edsim.scenario import Engine, Scenario
from edsim.scenario.changes import is_question
from edsim.scenario.sections import MOST_REPLICATIONS
from edsim.scenario.what_ifs import carrying, with_each
from optimize.arrays import Floats
from optimize.problem.seeds import Purpose, Seed, seeds
from optimize.running.progress import Progress, silent
from optimize.running.workers import open_workers

if TYPE_CHECKING:
    from edsim.tables import ReadOptions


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
    """Measure plans on common random numbers, each with its paired change from today's plan.

    These seeds serve no search or validation.

    Args:
        scenario: A built-in scenario's name, the path of a TOML file, or a `Scenario`.
        plans: A dict of variables' values, a list of such dicts, or a table (a path or a data
            frame) with a plan per row. A variable that is not named keeps today's value. By
            default, today's plan.
        overrides: Variables' values that apply to every plan.
        what_if: New values at dotted keys of the scenario, as in {"arrivals.scale": 1.1}. The
            plans' changes are then from today's plan in the unchanged scenario.
        replications: Of each plan. By default the scenario's number.
        seed: The root of all random numbers.
        engine: "compiled", or the slower "simpy". Both give the same results.
        workers: How many simulations run at once. By default one for each core.
        scheduler: The address of a Dask scheduler, on whose workers to simulate instead.
        reading: How to read a table of plans, if that is ambiguous.
        progress: A function that is called with a stage's name, its work done and its total.
        keep: A function that is given each plan as it is measured, and returns what the result is
            to hold of it. One that saves the measures and drops them keeps memory flat over
            thousands of plans.

    Returns:
        A `Simulation`, with a row per plan in `table`, and every detailed measure in `measures`.
    """
    scenario = load_scenario(scenario)
    engine = scenario.system.engine(engine)
    before = None
    if what_if:
        before, scenario = scenario, _with_what_if(scenario, what_if)
    problem = scenario.problem(engine)
    replications = scenario.system.replications if replications is None else replications
    require_within("replications", replications, 1, MOST_REPLICATIONS)
    given, notes = read_plans(problem.space, plans, reading)
    given = [replace(plan, values={**plan.values, **(overrides or {})}) for plan in given]
    rows = [complete(scenario, problem.space, plan) for plan in given]

    runs = seeds(seed, Purpose.MEASUREMENT, replications)
    scenario.system.require_runnable()
    with open_workers(problem.simulator, workers, scheduler) as pool:
        measurer = Measurer(scenario, engine, pool)
        usual = Measurer(before, engine, pool) if before else measurer
        kept, undetailed = [], []
        measured = _measured(measurer, usual, rows, runs, progress)
        for plan, row, full in zip(given, rows, measured, strict=True):
            warnings = rule_warnings(problem.space, row) + full.warnings
            labelled = full.model_copy(update={"labels": plan.labels, "warnings": warnings})
            kept.append(keep(labelled) if keep else labelled)
            if not full.measures:
                undetailed.append(full)
    if what_if:
        values = ", ".join(f"{key} = {value}" for key, value in what_if.items())
        notes.insert(0, f"What if {values}? Changes are from today, without that.")
    notes += scenario.system.notes + seed_notes(problem, undetailed)
    return Simulation(scenario, kept, seed, engine, replications, notes, dict(what_if or {}))


def _with_what_if(scenario: Scenario, what_if: Mapping[str, Any]) -> Scenario:
    """The changed scenario. It is refused unless its results can be set beside today's."""
    if not scenario.system.replayable or scenario.problem().baseline is None:
        raise InputError(
            f"{scenario.source}: A what-if needs a plan for today, and a model whose inputs edsim "
            "can change. Leave it out, and simulate each case from a scenario of its own."
        )
    for key in what_if:
        if is_question(key) or key.startswith("run."):
            raise _is_no_what_if(key)
    changed = with_each(scenario, carrying(scenario.system, what_if, scenario.source))
    was, now = (
        (each.problem().space.names, each.system.meter("compiled").paths)
        for each in (scenario, changed)
    )
    if was != now:
        raise _is_no_what_if(next(iter(what_if)))
    return changed


def _is_no_what_if(key: str) -> InputError:
    return InputError(
        f"--what-if {key}: A what-if changes the system's values, and keeps its parts, its run "
        "and its question. Make this change in the scenario's file, or try new parts as an option "
        "of `edsim appraise`."
    )


def _measured(
    measurer: Measurer,
    usual: Measurer,
    plans: Sequence[Any],
    runs: Sequence[Seed],
    progress: Progress,
) -> Iterator[MeasuredPlan]:
    """Each plan in turn, beside today's as `usual` measures it. Equal plans are run once."""
    problem, baseline = measurer.problem, usual.problem.baseline
    before = None if usual is measurer else usual.scenario
    first = [] if baseline is None or before else [baseline]
    distinct, places = _distinct([*first, *plans])
    places, batch = places[len(first) :], np.reshape(distinct, (len(distinct), len(problem.space)))
    stage = partial(progress, "Simulating")
    each: Iterator[PlanRuns] = measurer.runs(batch, runs, stage)
    today = None
    if baseline is not None and before:
        today = next(usual.runs(baseline[None], runs, stage))
    elif baseline is not None:  # today's plan is the first of the batch
        today = next(each)
        each = chain([today], each)

    def described(plan: Floats, own: PlanRuns) -> MeasuredPlan:
        full = measurer.beside(plan, own, today, usual.problem)
        warnings = full.warnings + infinite_notes(problem, full, "This plan")
        warnings += _failures(own.errors, len(runs), "this plan")
        if today and own is not today:
            warnings += _failures(today.errors, len(runs), "today's plan")
        return full.model_copy(update={"warnings": warnings})

    def under_every_fit(found: Iterator[MeasuredPlan]) -> Iterator[MeasuredPlan]:
        scenario, engine, pool = measurer.scenario, measurer.engine, measurer.workers
        leader = []
        if scenario.fits and today and baseline is not None:
            leader = [described(baseline, today)]
        while some := list(islice(found, PLANS_AT_ONCE)):
            fitted = measure_under_fits(
                scenario, engine, leader + some, runs, pool, progress, before
            )
            yield from fitted[len(leader) :]

    # A plan that was given twice is held only until its last use, which keeps memory flat.
    last_use = {place: n for n, place in enumerate(places)}
    held: dict[int, MeasuredPlan] = {}
    found = enumerate(under_every_fit(map(described, batch, each)))
    for n, place in enumerate(places):
        while place not in held:
            number, plan = next(found)
            held[number] = plan
        yield held.pop(place) if last_use[place] == n else held[place]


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
