"""Measure plans in detail, and set each beside today's."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from math import ceil
from typing import Any

import numpy as np

from edsim.findings import Estimate, MeasuredPlan
from edsim.scenario import Engine, MeasurePath, Meter, Scenario
from edsim.scenario.variants import Variant, reduced
from optimize.arrays import Floats
from optimize.errors import SimulatorError
from optimize.judging.intervals import Interval, intervals
from optimize.judging.validation import Outcome, outcomes
from optimize.problem import Problem, Seed, Simulator
from optimize.running.evaluator import HOPELESS_AFTER, HOPELESS_SHARE
from optimize.running.progress import Progress
from optimize.running.tasks import Task, attempt, split
from optimize.running.workers import Workers

VALUES_AT_ONCE = 10_000_000


def described(problem: Problem, outcome: Outcome) -> MeasuredPlan:
    estimates = {name: Estimate(**value._asdict()) for name, value in outcome.estimates.items()}
    return MeasuredPlan(
        decision=problem.space.decision(outcome.plan),
        objectives={objective.name: estimates[objective.name] for objective in problem.objectives},
        limits={limit.name: estimates[limit.name] for limit in problem.limits},
        changes={name: Estimate(**value._asdict()) for name, value in outcome.changes.items()},
        parts={part: estimates[part] for goal in problem.objectives for part in goal.parts},
        failed=outcome.failed,
        infinite=outcome.infinite,
    )


def beside_today(
    problem: Problem,
    today: Problem,
    plans: Floats,
    seeds: Sequence[Seed],
    workers: Workers,
    progress: "partial[None]",
) -> tuple[list[MeasuredPlan], list[list[str]]]:
    """The plans measured, and each one's errors. The first is today's, if there is such a plan.

    That one runs as `today` has it, which is another problem only in a what-if.
    """
    parts = [(problem, plans)] if today is problem else [(today, plans[:1]), (problem, plans[1:])]
    values, errors = zip(*(attempt_all(*p, seeds, workers, progress) for p in parts), strict=True)
    results = outcomes(problem, plans, np.concatenate(values), paired=today.baseline is not None)
    if today is not problem:  # a what-if may change what today's plan costs, too
        costs = outcomes(today, plans[:1], values[0], paired=False)[0].estimates
        for name, result in product(
            (problem.objectives[i].name for i in problem.closed_form), results
        ):
            planned, usual = result.estimates[name].mean, costs[name].mean
            if planned is not None and usual is not None:
                result.changes[name] = Interval(*[planned - usual] * 3)
    return [described(problem, result) for result in results], [e for part in errors for e in part]


def with_measures(
    scenario: Scenario,
    engine: Engine,
    plans: Sequence[MeasuredPlan],
    seeds: Sequence[Seed],
    workers: Workers,
    progress: Progress,
    *,
    paired: bool,
    brief: bool = False,
    before: Scenario | None = None,
) -> list[MeasuredPlan]:
    """The plans with their measures and warnings. If `paired`, the first plan is today's.

    In a what-if, changes are from that plan in the scenario `before`.
    """
    meter = scenario.system.meter(engine, brief=brief)
    if not meter.paths:
        return list(plans)
    batch = np.array([list(plan.decision.values()) for plan in plans], dtype=float)
    measured, today = [], None
    run = partial(run_all, seeds=seeds, workers=workers, progress=partial(progress, "Measuring"))
    if before is not None:
        (today,) = run(before.system.meter(engine, brief=brief), len(meter.paths), batch[:1])
    runs = run(meter, len(meter.paths), batch)
    for plan, values in zip(plans, runs, strict=True):
        today = values if today is None else today
        measures = _intervals(meter.paths, values)
        details = {
            "measures": _nested(measures),
            "measure_changes": _nested(_intervals(meter.paths, values - today)) if paired else {},
            "warnings": scenario.system.warnings({path: e["mean"] for path, e in measures.items()}),
        }
        measured.append(plan.model_copy(update=details))
    for variant in scenario.variants[1:]:
        meter, own = variant.system.meter(engine, brief=brief), reduced(batch, variant.fewer)
        runs = run(meter, len(meter.paths), own)
        measured = [_under(variant, meter, *pair) for pair in zip(measured, runs, strict=True)]
    return measured


def _under(variant: Variant, meter: Meter, plan: MeasuredPlan, values: Floats) -> MeasuredPlan:
    """The plan with its measures in a variant too, and the warnings that are new there."""
    measures = _intervals(meter.paths, values)
    warnings = variant.system.warnings({path: e["mean"] for path, e in measures.items()})
    new = [f"{variant.label}: {warning}" for warning in warnings if warning not in plan.warnings]
    return plan.model_copy(
        update={
            "variant_measures": plan.variant_measures | {variant.name: _nested(measures)},
            "warnings": plan.warnings + new,
        }
    )


def attempt_all(
    problem: Problem,
    plans: Floats,
    seeds: Sequence[Seed],
    workers: Workers,
    progress: "partial[None]",
) -> tuple[Floats, list[list[str]]]:
    """The outputs (plans, seeds, outputs), NaN where a run failed, and each plan's errors."""
    values = np.empty((len(plans), len(seeds), len(problem.outputs)))
    errors: dict[tuple[int, int], str] = {}
    run, done = partial(attempt, problem.simulator, len(problem.outputs)), 0
    for task, answer in workers.run(run, _tasks(problem.simulator, plans, seeds, workers)):
        values[np.ix_(task.rows, task.columns)] = answer.values
        errors |= {(task.rows[i], task.columns[j]): e for (i, j), e in answer.errors.items()}
        done += len(task.rows) * len(task.columns)
        progress(done, len(plans) * len(seeds))
        enough = min(HOPELESS_AFTER, len(plans) * len(seeds))
        if len(errors) >= enough and len(errors) > HOPELESS_SHARE * done:
            raise SimulatorError(
                f"{len(errors)} of {done} replications failed. "
                f"The first error was: {errors[min(errors)]}"
            )
    by_plan: list[list[str]] = [[] for _ in plans]
    for (row, _), error in sorted(errors.items()):
        by_plan[row].append(error)
    return values, by_plan


def run_all(
    simulator: Simulator,
    outputs: int,
    plans: Floats,
    seeds: Sequence[Seed],
    workers: Workers,
    progress: "partial[None]",
) -> Iterator[Floats]:
    """Each plan's (seeds, outputs), holding only a bounded number of plans' values at once."""
    at_once, done = max(1, VALUES_AT_ONCE // (len(seeds) * outputs)), 0
    for start in range(0, len(plans), at_once):
        some = plans[start : start + at_once]
        values = np.empty((len(some), len(seeds), outputs))
        tasks = _tasks(simulator, some, seeds, workers)
        for task, answer in workers.run(partial(_run, simulator), tasks):
            values[np.ix_(task.rows, task.columns)] = answer
            done += len(task.rows) * len(task.columns)
            progress(done, len(plans) * len(seeds))
        yield from values


def _tasks(
    simulator: Simulator, plans: Floats, seeds: Sequence[Seed], workers: Workers
) -> Iterator[Task]:
    wanted = np.ones((len(plans), len(seeds)), dtype=bool)
    size = min(simulator.batch_size, ceil(wanted.size / workers.count))
    return split(plans, seeds, wanted, size)


def _run(simulator: Simulator, task: Task) -> Floats:
    return simulator(task.plans, task.seeds)


def _intervals(paths: Sequence[MeasurePath], values: Floats) -> dict[MeasurePath, dict[str, Any]]:
    return {path: each._asdict() for path, each in zip(paths, intervals(values), strict=True)}


def _nested(flat: dict[MeasurePath, Any]) -> dict[str, Any]:
    """A path that ends in a number is an entry of a list; such paths come in order."""
    tree: dict[str, Any] = {}
    for path, value in flat.items():
        in_list = isinstance(path[-1], int)
        *branches, leaf = path[:-1] if in_list else path
        node: Any = tree
        for branch in branches:
            node = node.setdefault(branch, {})
        if in_list:
            node.setdefault(leaf, []).append(value)
        else:
            node[leaf] = value
    return tree
