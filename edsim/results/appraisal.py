"""What `appraise` gives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edsim.findings import AppraisedOption
from edsim.report.appraisal.briefing import OptionRanking
from edsim.report.briefing.parts import Briefing
from edsim.report.systems.department.bottleneck import Bottleneck
from edsim.results.displayed import Displayed, scenario_fields
from edsim.results.folder import PAPER, REPORT, prepare_folder, write_each
from edsim.results.frames import fits_frame, measures_frame, plans_frame
from edsim.results.simulation import plan_to_dict
from edsim.scenario import Engine, Scenario

if TYPE_CHECKING:
    import pandas as pd

    from edsim.report.notebook import NotebookContents

TABLE, PICTURE = "options.csv", "options.png"
FIRST_COLUMNS = ("option", "demand", "extra_cost")


def prepare(folder: Path) -> Path:
    """An earlier appraisal's files may be replaced, and no others."""
    prepare_folder(folder, "appraisal", TABLE, [REPORT, PAPER, PICTURE])
    return folder


@dataclass(frozen=True, repr=False)
class Appraisal(Displayed):
    """The result of `appraise`.

    `headline` has the finding in words, and `table` and `measures` have its figures.

    Attributes:
        scenario: The scenario to which the options were applied.
        options: An entry for doing nothing, named `today`, and then one for each option, at each
            level of demand in turn.
        todays_cost: The weekly cost of today's hours that have a price, if any has.
        seed, engine, replications: How the options were simulated.
        folder: Where the files were written, if they were.
    """

    scenario: Scenario
    options: list[AppraisedOption]
    todays_cost: float | None
    seed: int
    engine: Engine
    replications: int
    folder: Path | None = None
    _bottleneck: Bottleneck | None = None

    def __repr__(self) -> str:
        count = len({each.option for each in self.options}) - 1
        return f"<Appraisal of {count} option(s) for {self.scenario.name!r}>"

    @cached_property
    def _ranking(self) -> OptionRanking:
        return OptionRanking(self.scenario, self.options, self.todays_cost, self.replications)

    @cached_property
    def briefing(self) -> Briefing:
        """The words, tables and picture of the report."""
        return self._ranking.briefing(self._bottleneck)

    @property
    def recommended(self) -> str | None:
        """The name of the option that the report puts first. None if no gain is sure."""
        return self._ranking.recommended

    @property
    def headline(self) -> list[str]:
        """The finding, in paragraphs."""
        return self.briefing.paragraphs

    @property
    def warnings(self) -> list[str]:
        """What the model cannot judge, and what went wrong in the runs."""
        return list(self.briefing.warnings)

    @property
    def table(self) -> "pd.DataFrame":
        """options.csv: a row for each option at each demand. `extra_cost` is for a week."""
        import pandas as pd

        problem = self.scenario.problem()
        frame = plans_frame(problem, [each.plan for each in self.options], only_objectives=True)
        frame = frame.rename(columns={name: f"{name}_objective" for name in FIRST_COLUMNS})
        rows = [[getattr(each, name) for name in FIRST_COLUMNS] for each in self.options]
        first = pd.DataFrame(rows, columns=list(FIRST_COLUMNS)).astype({"extra_cost": float})
        return pd.concat([first, frame], axis="columns")

    @property
    def measures(self) -> "pd.DataFrame":
        """A row per option, demand, group and measure, with its interval and its change."""
        return self._named(measures_frame([each.plan for each in self.options]))

    def to_dict(self) -> dict[str, Any]:
        """What `edsim appraise --json` prints."""
        return {
            **scenario_fields(self.scenario),
            "currency": self.scenario.spec.currency,
            "todays_cost": self.todays_cost,
            "seed": self.seed,
            "engine": self.engine,
            "replications": self.replications,
            "recommended": self.recommended,
            "headline": self.headline,
            "warnings": self.warnings,
            "options": [
                each.model_dump(exclude={"plan"}) | plan_to_dict(self.scenario, each.plan)
                for each in self.options
            ],
        }

    def save(self, folder: str | Path) -> Path:
        """Write options.csv, options.png, report.html and paper.docx. Returns the folder."""
        from edsim.results.exporting import briefing_writers  # these load Matplotlib and pandas
        from edsim.tables import write_table

        folder = prepare(Path(folder).expanduser())
        table: dict[str, Callable[[Path], None]] = {TABLE: partial(write_table, self.table)}
        write_each(
            folder, table | briefing_writers(self.briefing, PICTURE), "the same command again"
        )
        return folder

    def _named(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        """With the option and the demand in place of the number of each plan."""
        if frame.empty:
            return frame
        rows = [self.options[number - 1] for number in frame.pop("plan")]
        frame.insert(0, "option", [each.option for each in rows])
        frame.insert(1, "demand", [each.demand for each in rows])
        return frame

    def _contents(self) -> "NotebookContents":
        from edsim.report import notebook

        return notebook.of_briefing(self.briefing)

    def _sheets(self) -> "dict[str, pd.DataFrame]":
        fits = self._named(fits_frame([each.plan for each in self.options]))
        return {"Options": self.table, "Measures": self.measures, "Fits": fits}
