"""A finished comparison of methods, as tables and files."""

import json
from collections.abc import Sequence
from functools import cached_property, partial
from importlib.metadata import version
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edsim.findings import ComparisonDesign, Standings
from edsim.results.displayed import Displayed, scenario_fields
from edsim.results.folder import LIBRARIES, REPORT, SUMMARY, write_each
from edsim.scenario import Scenario
from optimize.entrants import EntrantRun
from optimize.files import write_text
from optimize.judging.intervals import t_interval
from optimize.judging.scoring import Scores, differences

if TYPE_CHECKING:
    import pandas as pd

    from edsim.report.notebook import NotebookContents

FORMAT = 1
DATABASE = "comparison.db"
TABLES = ("comparison.csv", "differences.csv", "curves.csv", "runs.csv", "plans.csv")
FILES = (REPORT, SUMMARY, *TABLES)
DIFFERENCE_COLUMNS = ("ahead", "behind", "gap", "gap_low", "gap_high", "p_value", "significant")


class Comparison(Displayed):
    """The result of `compare`, which makes it from its `question`, `runs` and their `scores`.

    `headline` has the finding in words. The tables `table`, `differences`, `curves`, `runs` and
    `plans` are also saved in `folder`. `scenario` is the one that was searched.

    With several objectives, a run's `score` is the hypervolume of its Pareto front, as a share of
    that of all runs' plans together. With one, it is that objective. The columns that end in `_low`
    and `_high` bound a 95% interval.
    """

    def __init__(
        self,
        folder: Path,
        scenario: Scenario,
        question: ComparisonDesign,
        runs: Sequence[EntrantRun],
        scores: Scores,
    ) -> None:
        self.folder, self.scenario = folder, scenario
        self._design, self._runs, self._scores = question, runs, scores
        self._problem = scenario.problem()

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self._design.methods)} in {self.folder}>"

    @property
    def table(self) -> "pd.DataFrame":
        """A row per method at the full budget, best first."""
        return _frame(self._standings)

    @property
    def differences(self) -> "pd.DataFrame":
        """A row per pair of methods: the gap in score, and whether it is `significant`."""
        return _frame(self._differences, DIFFERENCE_COLUMNS)

    @property
    def curves(self) -> "pd.DataFrame":
        """As `table`, with a row for every budget."""
        return _frame(self._curves)

    @property
    def runs(self) -> "pd.DataFrame":
        """A row per method, seed and budget."""
        return _frame([self._run(number) for number in range(len(self._runs))])

    @property
    def plans(self) -> "pd.DataFrame":
        """A row per plan that a run returned, with its objectives on the fresh seeds."""
        scores, space, rows = self._scores, self._problem.space, []
        names = [objective.name for objective in self._problem.objectives]
        values = np.where(np.isfinite(scores.costs), scores.costs * self._problem.signs, np.nan)
        for run, own in zip(self._runs, scores.rows, strict=True):
            for row in own:
                plan = [*space.decision(scores.plans[row]).values(), *values[row]]
                rows.append([run.label, run.seed, run.budget, scores.counted[row], *plan])
        return _frame(rows, ["method", "seed", "budget", "counted", *space.names, *names])

    @property
    def summary(self) -> dict[str, Any]:
        """As in summary.json."""
        design, scores = self._design, self._scores
        names = [objective.name for objective in self._problem.objectives]
        reference = (scores.reference * self._problem.signs).tolist()
        return {
            "format": FORMAT,
            **scenario_fields(self.scenario),
            "seed": design.seed,
            "budget": design.budgets[0],
            "checkpoints": design.budgets[::-1],
            "repeats": design.repeats,
            "validation_replications_per_plan": design.validation,
            "score": names[0] if scores.pooled is None else "hypervolume share",
            "higher_is_better": scores.higher_is_better,
            "reference_point": dict(zip(names, reference, strict=True)),
            "pooled_hypervolume": scores.pooled,
            "methods": self._standings,
            "differences": self._differences,
            "versions": {name: version(name) for name in (*LIBRARIES, "pymoo", "moocore")},
        }

    @property
    def headline(self) -> list[str]:
        """The finding in plain words, as the report opens with it."""
        from edsim.report.comparison import headline

        return headline(self.scenario, self._found)

    def _write(self) -> None:
        from edsim.report.comparison import render
        from edsim.tables import write_table

        write_each(
            self.folder,
            {
                **{name: partial(write_table, table) for name, table in self._tables().items()},
                SUMMARY: partial(write_text, text=json.dumps(self.summary, indent=2) + "\n"),
                REPORT: partial(write_text, text=render(self.scenario, self._found, self.summary)),
            },
            again="the same command",
        )

    def _contents(self) -> "NotebookContents":
        from edsim.report import notebook

        return notebook.of_comparison(self.scenario, self._found, self.folder / REPORT)

    def _sheets(self) -> "dict[str, pd.DataFrame]":
        return {Path(name).stem.title(): table for name, table in self._tables().items()}

    def _tables(self) -> "dict[str, pd.DataFrame]":
        tables = self.table, self.differences, self.curves, self.runs, self.plans
        return dict(zip(TABLES, tables, strict=True))

    @property
    def _found(self) -> Standings:
        rows = self._standings, self._curves, self._differences
        return Standings(self._problem, self._design, self._scores, self._repeats, *rows)

    @property
    def _repeats(self) -> dict[str, list[int]]:
        return {row["method"]: self._numbers(row["method"]) for row in self._standings}

    def _numbers(self, label: str, budget: int | None = None) -> list[int]:
        """A method's runs at one budget, by default the full one, in the order of their seeds."""
        wanted = label, budget or self._design.budgets[0]
        return [n for n, run in enumerate(self._runs) if (run.label, run.budget) == wanted]

    def _run(self, number: int) -> dict[str, Any]:
        run, scores = self._runs[number], self._scores
        value, full = float(scores.values[number]), run.budget == self._design.budgets[0]
        return {
            "method": run.label,
            "seed": run.seed,
            "budget": run.budget,
            "score": value,
            **({} if scores.pooled is None else {"hypervolume": value * scores.pooled}),
            "plans": int(scores.counted[scores.rows[number]].sum()),
            "replications_used": run.used,
            "failed_replications": run.failures,
            "seconds": run.seconds if full else None,
        }

    def _standing(self, label: str, budget: int) -> dict[str, Any]:
        runs = [self._run(number) for number in self._numbers(label, budget)]
        values = np.array([run["score"] for run in runs])
        mean, low, high = t_interval(values)
        if self._scores.pooled is not None and low is not None and high is not None:
            low, high = max(low, 0.0), min(high, 1.0)  # a share can be no more or less
        medians = {
            name: None if value is None else float(np.median([run[name] for run in runs]))
            for name, value in runs[0].items()
            if name in ("hypervolume", "plans", "replications_used", "seconds")
        }
        return {
            "method": label,
            "budget": budget,
            "score": mean,
            "score_low": low,
            "score_high": high,
            "score_median": float(np.median(values)),
            **medians,
            "runs_without_a_plan": sum(not run["plans"] for run in runs),
            "failed_replications": sum(run["failed_replications"] for run in runs),
        }

    @cached_property
    def _standings(self) -> list[dict[str, Any]]:
        rows = [row for row in self._curves if row["budget"] == self._design.budgets[0]]
        return sorted(rows, key=lambda row: row["score"], reverse=self._scores.higher_is_better)

    @cached_property
    def _curves(self) -> list[dict[str, Any]]:
        methods, budgets = self._design.methods, self._design.budgets
        return [self._standing(label, budget) for label in methods for budget in budgets[::-1]]

    @cached_property
    def _differences(self) -> list[dict[str, Any]]:
        repeats = self._repeats
        rows = [
            (found.first, found.second, *found.gap, found.p_value, found.significant)
            for found in differences(self._scores, repeats, list(combinations(repeats, 2)))
        ]
        return [dict(zip(DIFFERENCE_COLUMNS, row, strict=True)) for row in rows]


def _frame(rows: Sequence[Any], columns: Sequence[str] | None = None) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(list(rows), columns=None if columns is None else list(columns))
