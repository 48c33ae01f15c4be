"""Set changed scenarios beside today's, on the same patients and under every fit."""

from collections.abc import Collection, Sequence
from functools import partial

import numpy as np

from edsim.findings import MeasuredPlan
from edsim.jobs.steps.applying_options import at_demand
from edsim.jobs.steps.fit_ranges import outputs_by_fit, with_ranges
from edsim.jobs.steps.measuring import Measurer, PlanRuns
from edsim.report.systems.department.bottleneck import Bottleneck, bottleneck
from edsim.report.text.runs import failure_notes, infinite_notes
from edsim.scenario import Engine, Scenario, System
from edsim.scenario.changes import bare
from edsim.scenario.editing import Table, applied, dotted
from optimize.arrays import Floats
from optimize.problem import Seed
from optimize.running.progress import Progress, silent
from optimize.running.workers import Workers

AMPLE = {"hours": "0-24", "count": 20}


class Baseline:
    """Today's plan, which is run once however many changed scenarios are set beside it.

    If `under_a_fit` is given, only that many of the seeds are run under the scenario's other fits.
    """

    def __init__(
        self,
        scenario: Scenario,
        engine: Engine,
        workers: Workers,
        seeds: Sequence[Seed],
        progress: Progress = silent,
        under_a_fit: int | None = None,
        *,
        brief: bool = False,
    ) -> None:
        self._engine, self._workers, self._progress = engine, workers, progress
        self._seeds, self._fit_seeds = seeds, seeds[:under_a_fit]
        self._measurer = measurer = Measurer(scenario, engine, workers, brief)
        plan = measurer.problem.baseline
        assert plan is not None
        self._runs, self._by_fit = self._run(measurer, plan)
        self.today = self._measured(measurer, plan, self._runs, self._by_fit)

    def beside(self, changed: Scenario, plan: Floats | None = None) -> MeasuredPlan:
        """A plan of the changed scenario, by default its own today's, with its changes.

        That scenario has the same objectives, limits, variants and fits. It may have other
        variables, units and steps.
        """
        changed.watch_losses(self._measurer.scenario.system.watches_losses)
        measurer = Measurer(changed, self._engine, self._workers, self._measurer.brief)
        plan = measurer.problem.baseline if plan is None else plan
        assert plan is not None
        return self._measured(measurer, plan, *self._run(measurer, plan))

    def bottleneck(self, staff: Collection[str]) -> Bottleneck | None:
        """The resource that limits a department, if these units of staff do not.

        Cubicles also fill with patients who wait for a doctor, so the test is a run with ample
        staff.
        """
        scenario = self._measurer.scenario
        if not (staff and bottleneck(scenario, self.today, self.today, staff)):
            return None

        def ample(system: System) -> Table:
            units = [unit for unit in staff if unit in system.table["units"]]
            shifts = {dotted(["units", unit, "extra", "ample"]): AMPLE for unit in units}
            return applied(bare(system.table), shifts, system.source)

        found = bottleneck(scenario, self.today, self.beside(at_demand(scenario, 1, ample)), staff)
        return found if found and found.binding else None

    def _run(self, measurer: Measurer, plan: Floats) -> tuple[PlanRuns, dict[str, Floats]]:
        (runs,) = measurer.runs(plan[None], self._seeds, partial(self._progress, "Simulating"))
        by_fit = outputs_by_fit(
            measurer.scenario,
            self._engine,
            plan[None],
            self._fit_seeds,
            self._workers,
            self._progress,
        )
        return runs, by_fit

    def _measured(
        self, measurer: Measurer, plan: Floats, runs: PlanRuns, by_fit: dict[str, Floats]
    ) -> MeasuredPlan:
        today = self._runs._replace(details=[self._details_for(measurer)])
        found = measurer.beside(plan, runs, today, self._measurer.problem)
        notes = infinite_notes(measurer.problem, found, "It") + failure_notes(found, "It")
        found = found.model_copy(update={"warnings": found.warnings + notes})
        values = {fit: np.concatenate([self._by_fit[fit], own]) for fit, own in by_fit.items()}
        return with_ranges(measurer.scenario, self._engine, [found, found], values)[1]

    def _details_for(self, other: Measurer) -> Floats:
        """Today's details, in the other's order. A new unit's measures are NaN for today."""
        columns = {path: n for n, path in enumerate(self._measurer.meters[0].paths)}
        details = np.pad(self._runs.details[0], [(0, 0), (0, 1)], constant_values=np.nan)
        return details[:, [columns.get(path, -1) for path in other.meters[0].paths]]
