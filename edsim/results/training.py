"""What training gives."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edsim.results.displayed import Displayed

if TYPE_CHECKING:
    import pandas as pd

    from edsim.report.notebook import NotebookContents
    from surrogate import Surrogate


@dataclass(frozen=True, repr=False, kw_only=True)
class Training(Displayed):
    """The result of `train`. Errors are mean absolute ones, by target, on the test rows.

    Attributes:
        model: The new surrogate, with its `errors`.
        path: The folder for it.
        saved: Whether it was saved there. It is not if it did worse than its start.
        noise: How far simulation noise alone puts a row from its long-run mean, if that is known.
        start_errors: The errors of the model that it started from, if any, on the same rows.
        earlier: Where the model that was in `path` is kept.
        figure: A picture of predicted against simulated values.
        notes: On how the samples were read and weighted.
        warnings: On samples that were left out, and on reasons to doubt the errors.
    """

    model: "Surrogate"
    path: Path
    saved: bool
    noise: dict[str, float | None]
    start_errors: dict[str, float]
    earlier: Path | None
    figure: Path | None
    notes: list[str]
    warnings: list[str]

    def __repr__(self) -> str:
        outcome = f"saved in {self.path}" if self.saved else "worse than its start, not saved"
        return f"<Training for {', '.join(self.model.target_names)}: {outcome}>"

    def to_dict(self) -> dict[str, Any]:
        """What `edsim train --json` prints."""
        return {
            "model": str(self.path),
            "saved": self.saved,
            "inputs": list(self.model.input_names),
            **model_summary(self.model),
            "noise": self.noise,
            "start_errors": self.start_errors,
            "earlier": self.earlier and str(self.earlier),
            "figure": self.figure and str(self.figure),
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def _contents(self) -> "NotebookContents":
        from edsim.report import notebook

        return notebook.of_training(
            self.model,
            self.noise,
            self.start_errors,
            self.path if self.saved else None,
            self.warnings,
            self.notes,
        )

    def _sheets(self) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        rows = [
            {"target": name, **asdict(errors), "noise": self.noise.get(name)}
            | {"start_mae": self.start_errors.get(name)}
            for name, errors in self.model.errors.items()
        ]
        return {"Errors": pd.DataFrame(rows)}


def model_summary(model: "Surrogate") -> dict[str, Any]:
    errors = {name: asdict(errors) for name, errors in model.errors.items()}
    return {"errors": errors, "settings": asdict(model.settings), "members": model.members}
