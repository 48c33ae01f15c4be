"""Measure plans in detail, and set each beside today's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from edsim.findings import Estimate, MeasuredPlan
from edsim.report.text.wording import phrase
from edsim.scenario import Engine, MeasurePath, Scenario
from edsim.scenario.variants import reduced
from edsim.systems.measures.simulators import DetailMeter
from edsim.systems.measures.tally import RunSummary
from optimize.arrays import Floats, Mask
from optimize.errors import SimulatorError
from optimize.judging.intervals import Interval, intervals
from optimize.judging.validation import Outcome, outcomes
from optimize.problem import Problem, Seed, Simulator
from optimize.running.evaluator import HOPELESS_AFTER, HOPELESS_SHARE
from optimize.running.tasks import NO_NUMBER, Task, attempt, raise_if_blameless, split
from optimize.running.workers import Workers

VALUES_AT_ONCE = 10_000_000
PLANS_AT_ONCE = 32  # the measures of one plan can take a megabyte

Means = dict[MeasurePath, float | None]


class PlanRuns(NamedTuple):
    """What one plan's replications gave."""

    outputs: Floats  # (seeds, outputs)
    details: list[Floats]  # (seeds, paths) for each variant, or for the scenario if it has none
    errors: list[str]  # of the replications that failed
    sampled: Floats  # the outputs as the problem's simulator gives them; NaN where not known
    trials: Floats | None = None  # of each output, as `intervals` takes them
    detail_trials: Sequence[Floats] = ()  # and of the details in each variant


@dataclass
class Measurer:
    """Measures plans' outputs and their details, in one pass if edsim models the system.

    If `brief`, the details are only the few that the report shows for every plan. If it
    `remembers`, it keeps its first `VALUES_AT_ONCE` values, and does not run those again.
    """

    scenario: Scenario
    engine: Engine
    workers: Workers
    brief: bool = False
    remembers: bool = False

    def __post_init__(self) -> None:
        self.problem = self.scenario.problem(self.engine)
        self.systems = [each.system for each in self.scenario.variants] or [self.scenario.system]
        self.meters = [system.meter(self.engine, brief=self.brief) for system in self.systems]
        # By the meter's id, the plan and the seed.
        self._known: dict[tuple[int, bytes, Seed], RunSummary] = {}

    @property
    def in_one_pass(self) -> bool:
        return all(isinstance(meter, DetailMeter) for meter in self.meters)

    def runs(
        self, plans: Floats, seeds: Sequence[Seed], progress: "partial[None]"
    ) -> Iterator[PlanRuns]:
        """Yield each plan's replications in turn. Only a few plans' details are held at once."""
        if not self.in_one_pass:
            outputs, errors = attempt_all(self.problem, plans, seeds, self.workers, progress)
            details = self.details(plans, seeds, progress)
            yield from map(PlanRuns, outputs, details, errors, outputs)
            return
        meters = [meter for meter in self.meters if isinstance(meter, DetailMeter)]
        width = len(seeds) * sum(meter.tally.width for meter in meters)
        at_once = max(1, min(VALUES_AT_ONCE // width, PLANS_AT_ONCE))
        counter = _ProgressCounter(progress, len(plans) * len(seeds), len(meters))
        for start in range(0, len(plans), at_once):
            pairs = zip(meters, self._in_each_variant(plans[start : start + at_once]), strict=True)
            read = [self._read(meter, own, seeds, counter) for meter, own in pairs]
            yield from (_joined(meters, readings) for readings in zip(*read, strict=True))

    def details(
        self, plans: Floats, seeds: Sequence[Seed], progress: "partial[None]"
    ) -> Iterator[list[Floats]]:
        """Each plan's details by variant, from a pass apart from that of its outputs."""
        each = [
            run_all(meter, len(meter.paths), own, seeds, self.workers, progress)
            if meter.paths
            else iter(np.empty((len(plans), len(seeds), 0)))
            for meter, own in zip(self.meters, self._in_each_variant(plans), strict=True)
        ]
        return map(list, zip(*each, strict=True))

    def beside(
        self, plan: Floats, runs: PlanRuns, today: PlanRuns | None, of_today: Problem
    ) -> MeasuredPlan:
        """A plan's figures, and their changes from today's, which ran in the problem `of_today`."""
        plans, values = plan[None], runs.outputs[None]
        if today:
            # Another problem may have other variables. Its costs are set right below.
            first = of_today.baseline if of_today is self.problem else plan
            plans, values = np.array([first, plan]), np.array([today.outputs, runs.outputs])
        outcome = outcomes(self.problem, plans, values, paired=today is not None)[-1]
        if today and of_today is not self.problem:
            outcome.changes.update(_changed_costs(self.problem, of_today, plan))
        figures = self.figures(runs.details, today.details if today else None, runs.detail_trials)
        figures["warnings"] += empty_group_warnings(self.problem, runs)
        figures["failed"] = len(runs.errors) / len(runs.outputs)  # an empty group is no failure
        measured = measured_plan(self.problem, outcome).model_copy(update=figures)
        return self.with_group_sizes(measured, runs.trials, len(runs.outputs))

    def with_group_sizes(
        self, plan: MeasuredPlan, trials: Floats | None, replications: int
    ) -> MeasuredPlan:
        """The plan, with the interval of each constant share set by the size of its own group."""
        sizes = {} if trials is None else dict(zip(self.problem.outputs, trials, strict=True))

        def bounded(name: str, estimate: Estimate) -> Estimate:
            if not (estimate.never_varied and sizes.get(name)):
                return estimate
            (found,) = intervals(np.full((replications, 1), estimate.mean), sizes[name])
            return Estimate(**found._asdict())

        def bounded_all(estimates: dict[str, Estimate]) -> dict[str, Estimate]:
            return {name: bounded(name, each) for name, each in estimates.items()}

        return plan.model_copy(
            update={
                "objectives": bounded_all(plan.objectives),
                "limits": bounded_all(plan.limits),
                "parts": bounded_all(plan.parts),
            }
        )

    def figures(
        self, details: list[Floats], today: list[Floats] | None, trials: Sequence[Floats] = ()
    ) -> dict[str, Any]:
        """The fields of a `MeasuredPlan` that come from its details, with its warnings."""
        paths = self.meters[0].paths
        if not paths:
            return {"warnings": []}
        found = [
            _intervals(m.paths, own, sizes)
            for m, own, sizes in zip_longest(self.meters, details, trials)
        ]
        warnings, *in_variants = (
            system.warnings({path: each["mean"] for path, each in measures.items()})
            for system, measures in zip(self.systems, found, strict=True)
        )
        variants = self.scenario.variants[1:]
        for variant, own in zip(variants, in_variants, strict=True):
            warnings += [f"{variant.label}: {each}" for each in own if each not in warnings]
        return {
            "measures": _nested(found[0]),
            "measure_changes": _nested(_intervals(paths, details[0] - today[0])) if today else {},
            "variant_measures": {
                variant.name: _nested(own) for variant, own in zip(variants, found[1:], strict=True)
            },
            "warnings": warnings,
        }

    def means(self, details: list[Floats]) -> list[Means]:
        """The mean of each detail, in each variant."""
        return [
            {path: each.mean for path, each in zip(meter.paths, intervals(own), strict=True)}
            for meter, own in zip(self.meters, details, strict=True)
        ]

    def _in_each_variant(self, plans: Floats) -> list[Floats]:
        return [reduced(plans, variant.fewer) for variant in self.scenario.variants] or [plans]

    def _read(
        self, meter: DetailMeter, plans: Floats, seeds: Sequence[Seed], counter: "_ProgressCounter"
    ) -> list[list[RunSummary]]:
        keys = [[(id(meter), plan.tobytes(), seed) for seed in seeds] for plan in plans]
        found = {key: self._known[key] for own in keys for key in own if key in self._known}
        wanted = np.array([[key not in found for key in own] for own in keys])
        counter.add(int((~wanted).sum()))
        tasks = _tasks(meter, plans, seeds, self.workers, wanted)
        for task, answer in self.workers.run(partial(_read, meter), tasks):
            for row, readings in zip(task.rows.tolist(), answer, strict=True):
                found.update(zip([keys[row][n] for n in task.columns], readings, strict=True))
            counter.add(len(task.rows) * len(task.columns))
        if self.remembers and len(self._known) * meter.tally.width < VALUES_AT_ONCE:
            self._known |= found
        return [[found[key] for key in own] for own in keys]


@dataclass
class _ProgressCounter:
    """Counts a replication as done when it has run in every variant."""

    progress: "partial[None]"
    total: int
    variants: int
    runs: int = 0

    def add(self, runs: int) -> None:
        self.runs += runs
        self.progress(self.runs // self.variants, self.total)


def _read(meter: DetailMeter, task: Task) -> list[list[RunSummary]]:
    try:
        return meter.read(task.plans, task.seeds)
    except Exception as error:
        raise_if_blameless(error)
        raise SimulatorError(f"A replication failed: {type(error).__name__}: {error}") from error


def _joined(meters: Sequence[DetailMeter], readings: Sequence[list[RunSummary]]) -> PlanRuns:
    """From one plan's readings in each variant. Outputs are in the order of `Problem.outputs`."""
    pairs = list(zip(meters, readings, strict=True))
    outputs, details = zip(*(meter.pooled(own) for meter, own in pairs), strict=True)
    sampled = [meter.sampled(own) for meter, own in pairs]
    trials, detail_trials = zip(*(meter.trials(own) for meter, own in pairs), strict=True)
    failed = np.any([[np.isnan(each.totals).all() for each in own] for own in readings], axis=0)
    return PlanRuns(
        outputs=np.stack(outputs, axis=-1).reshape(len(failed), -1),
        details=list(details),
        errors=[NO_NUMBER] * int(failed.sum()),
        sampled=np.stack(sampled, axis=-1).reshape(len(failed), -1),
        trials=np.stack(trials, axis=-1).ravel(),
        detail_trials=detail_trials,
    )


def empty_group_warnings(problem: Problem, runs: PlanRuns) -> list[str]:
    """A warning for each objective or limit whose group was empty in every replication."""
    empty = {
        n for n, own in zip(problem.outputs, runs.outputs.T, strict=True) if np.isnan(own).all()
    }
    return [
        f"Nobody was counted in the {phrase(goal)}, so it says nothing of this plan."
        for goal in ([] if runs.errors else problem.goals)
        if empty & {goal.name, *getattr(goal, "parts", ())}
    ]


def _changed_costs(problem: Problem, today: Problem, plan: Floats) -> dict[str, Interval]:
    """The changes in closed-form costs, where a what-if alters what today's plan costs too."""
    assert today.baseline is not None
    changes = (problem.formulas(plan[None]) - today.formulas(today.baseline[None]))[0].tolist()
    names = [problem.objectives[i].name for i in problem.closed_form]
    return {name: Interval(*[change] * 3) for name, change in zip(names, changes, strict=True)}


def measured_plan(problem: Problem, outcome: Outcome) -> MeasuredPlan:
    """A validation's outcome as plain data, without its details."""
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
    simulator: Simulator,
    plans: Floats,
    seeds: Sequence[Seed],
    workers: Workers,
    wanted: Mask | None = None,
) -> Iterator[Task]:
    """For the `wanted` pairs of a plan and a seed, or for all."""
    wanted = np.ones((len(plans), len(seeds)), dtype=bool) if wanted is None else wanted
    size = min(simulator.batch_size, ceil(wanted.sum() / workers.count))
    return split(plans, seeds, wanted, size)


def _run(simulator: Simulator, task: Task) -> Floats:
    return simulator(task.plans, task.seeds)


def _intervals(
    paths: Sequence[MeasurePath], values: Floats, trials: Floats | None = None
) -> dict[MeasurePath, dict[str, Any]]:
    found = intervals(values, 0 if trials is None else trials)
    return {path: each._asdict() for path, each in zip(paths, found, strict=True)}


def _nested(flat: dict[MeasurePath, Any]) -> dict[str, Any]:
    """The measures as a tree. A path that ends in a number is the next entry of a list."""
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
