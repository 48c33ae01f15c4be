"""What `rota` gives, and the files that it writes."""

import json
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edsim.calibration.visits.roster import stretches
from edsim.errors import InputError
from edsim.findings import MeasuredPlan, RotaFindings, StaffWeek
from edsim.report.briefing.effects import Effects
from edsim.report.briefing.parts import Briefing
from edsim.report.systems.department.bottleneck import Bottleneck
from edsim.report.text.department import shift_weeks
from edsim.results.displayed import Displayed
from edsim.results.folder import ELSEWHERE, PAPER, REPORT, prepare_folder, write_each
from edsim.results.frames import fits_frame, measures_frame, shifts_frame
from edsim.scenario import Scenario
from edsim.scenario.shifts import Rota, Shift
from edsim.systems.department.system import Department
from optimize.files import write_text

if TYPE_CHECKING:
    import pandas as pd

    from edsim.report.notebook import NotebookContents

TABLE, SCENARIO, PICTURE, RECORD = "rota.csv", "scenario.toml", "rota.png", "rota.json"
HEADER = "# The shifts of {units} were designed by `edsim rota`. Here they stand as today's.\n"


def prepare(folder: Path, scenario: Scenario) -> Path:
    """Make the folder, unless writing there would replace the scenario or files of another kind."""
    written = folder / SCENARIO
    if written.is_file() and Path(scenario.source).is_file() and written.samefile(scenario.source):
        raise InputError(f"{folder}: The new {SCENARIO} would replace this one. {ELSEWHERE}")
    prepare_folder(folder, "designed rota", RECORD, [TABLE, SCENARIO, PICTURE, REPORT, PAPER])
    return folder


@dataclass(frozen=True, repr=False)
class RotaDesign(Displayed):
    """The result of `rota`.

    `headline` has the finding in words, `table` the chosen rota, and `scenario` that rota as
    today's. If `is_new` is false, today's rota is the answer, and `proposed`, `plan` and `staff`
    describe the rota that was turned down.

    Attributes:
        original: The scenario that was given.
        proposed: That scenario with the best new rota as today's.
        findings: Every figure, as plain data.
        folder: Where the files were written, if they were.
    """

    original: Scenario
    proposed: Scenario
    findings: RotaFindings
    _effects: Effects = field(compare=False)
    folder: Path | None = None
    _bottleneck: Bottleneck | None = None

    def __repr__(self) -> str:
        return f"<RotaDesign for {self.original.name!r}: {self.findings.verdict}>"

    @property
    def is_new(self) -> bool:
        """Whether the answer is a new rota."""
        return self.findings.is_new

    @property
    def scenario(self) -> Scenario:
        """The scenario in which the chosen rota is today's."""
        return self.proposed if self.is_new else self.original

    @property
    def today(self) -> MeasuredPlan:
        """The results of today's rota."""
        return self.findings.today

    @property
    def plan(self) -> MeasuredPlan:
        """The new rota's results, and their changes from today's."""
        return self.findings.plan

    @property
    def staff(self) -> list[StaffWeek]:
        """Each staff group's hours, cost and cover by hour, under the new rota and today."""
        return self.findings.staff

    @property
    def table(self) -> "pd.DataFrame":
        """The chosen rota as in rota.csv: a row for each shift, and a column for each day."""
        name = "new" if self.is_new else "today"
        return shifts_frame([{"plan": name} | row for row in self._rows(self.scenario)])

    @cached_property
    def briefing(self) -> Briefing:
        """The words, tables and picture that the terminal, the page and the paper show."""
        from edsim.report.rota.briefing import briefing  # Matplotlib is slow to load

        labels = [week.label for week in self.staff]
        new, today = (
            [row for row in self._rows(each) if row["staff"] in labels]
            for each in (self.proposed, self.original)
        )
        return briefing(self.findings, self._effects, new, today, self._bottleneck)

    @property
    def headline(self) -> list[str]:
        """The finding, as paragraphs."""
        return self.briefing.paragraphs

    def to_dict(self) -> dict[str, Any]:
        """What `edsim rota --json` prints, and rota.json holds."""
        found = self.findings
        kept = {"objectives", "limits", "changes", "parts", "fits", "warnings"}
        hours = [{"hours": week.hours, "hours_today": week.hours_today} for week in self.staff]
        return asdict(found) | {
            "scenario": self.original.name,
            "is_new": self.is_new,
            "headline": self.headline,
            "rota": self._rows(self.scenario),
            "staff": [asdict(week) | own for week, own in zip(self.staff, hours, strict=True)],
            "today": found.today.model_dump(mode="json", include=kept - {"changes"}),
            "plan": found.plan.model_dump(mode="json", include=kept),
        }

    def save(self, folder: str | Path) -> Path:
        """Write rota.csv, scenario.toml, report.html, paper.docx, rota.png and rota.json.

        Returns the folder.
        """
        from edsim.results.exporting import briefing_writers
        from edsim.tables import write_table

        units = ", ".join(week.unit for week in self.staff)
        header = HEADER.format(units=units) if self.is_new else ""
        own = {
            RECORD: lambda path: write_text(path, json.dumps(self.to_dict(), indent=2) + "\n"),
            SCENARIO: lambda path: write_text(path, header + self.scenario.text),
            TABLE: lambda path: write_table(self.table, path),
        }
        folder = prepare(Path(folder).expanduser(), self.original)
        write_each(folder, own | briefing_writers(self.briefing, PICTURE), "the same command again")
        return folder

    def _rows(self, scenario: Scenario) -> list[dict[str, Any]]:
        """Of every unit with shifts, and of a designed unit whose staff are counted by hour."""
        department = scenario.system
        assert isinstance(department, Department)
        rows, designed = [], {week.unit: week for week in self.staff}
        for name, unit in department.spec.units.items():
            shifts = unit.shifts
            if not shifts and name in designed:
                periods = stretches(np.array(designed[name].cover_today, dtype=np.int64))
                shifts = {p: Shift(hours=p, count=count) for p, count in periods.items() if count}
            rota = Rota.of(shifts)
            weeks = shift_weeks(shifts, rota, rota.today)
            weeks.sort(key=lambda week: week.times[1:])
            rows += [{"staff": unit.label or name} | week.cells() for week in weeks]
        return rows

    def _contents(self) -> "NotebookContents":
        from edsim.report.notebook import of_briefing

        return of_briefing(self.briefing)

    def _sheets(self) -> "dict[str, pd.DataFrame]":
        plans = [self.plan]
        return {"Rota": self.table, "Measures": measures_frame(plans), "Fits": fits_frame(plans)}
