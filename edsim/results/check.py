"""What `check` gives."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from edsim.calibration.following.judging import Checked
from edsim.errors import InputError
from edsim.report import check as words
from edsim.results.calibration import as_read, require_folder
from edsim.results.displayed import Displayed
from optimize.files import write_text

if TYPE_CHECKING:
    from edsim.report.notebook import NotebookContents


class Check(Checked, Displayed):
    """A scenario's prediction beside a later log. Nothing here is about one patient.

    `held`, `verdict`, `cause` and `sentences` give the finding. Each of the `checks` has the keys
    of a calibration's, with the prediction as `simulated`, and as its `group` a class, a priority
    or `everyone`. The log's figure was expected between `low` and `high`, and the other fits
    predict from `fits_low` to `fits_high`. Its `gap` from the prediction is the sum of `demand`,
    `case_mix` and `unexplained`. `is_gap_clear` and `is_unexplained_clear` say whether those are
    beyond chance and the range over the fits, and `ok` that neither is.

    `log` is the log's name. `overlap_days` counts its days that the `scenario` was fitted to, and
    is None if that is unknown. The other fields are as in a `Calibration`.
    """

    def __repr__(self) -> str:
        return f"<Check of {self.scenario.name!r}. {self.verdict}>"

    @property
    def verdict(self) -> str:
        """Whether the prediction held, in a sentence or two."""
        return words.verdict(self)

    @property
    def sentences(self) -> list[str]:
        """Short paragraphs that explain the verdict, and say what to do."""
        return words.sentences(self)

    @property
    def cause(self) -> str | None:
        """If the prediction did not hold, the main one: "demand", "case_mix" or "unexplained"."""
        return words.cause(self)

    @property
    def periods(self) -> list[dict[str, Any]]:
        """The log's own figures, with a row for each month or quarter."""
        return self.history.periods

    @property
    def shifts(self) -> list[dict[str, Any]]:
        """The steps and trends in those figures that are beyond chance."""
        return [shift.to_dict() for shift in self.history.shifts]

    @cached_property
    def report(self) -> str:
        """A page of HTML that opens offline."""
        return words.render(self)

    def save(self, path: str | Path) -> Path:
        """Write the report to `path`, which ends in .html, and return that path."""
        require_page(path := Path(path).expanduser())
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, self.report)
        return path

    def to_dict(self) -> dict[str, Any]:
        """What `edsim check --json` prints."""
        fields = ["verdict", "held", "cause", "sentences", "checks", "periods", "shifts"]
        return {name: getattr(self, name) for name in [*fields, "overlap_days"]} | as_read(self)

    def _contents(self) -> "NotebookContents":
        from edsim.report import notebook

        return notebook.of_check(self)

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return {"Checks": pd.DataFrame(self.checks), "Periods": pd.DataFrame(self.periods)}


def require_page(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"{path}: A check's report is a page. Give a name such as check.html.")
    require_folder(path)
