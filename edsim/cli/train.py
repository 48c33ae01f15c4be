from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import edsim
from edsim.cli import options
from edsim.cli.console import (
    progress_bars,
    say_notes,
    say_warnings,
    show,
    show_json,
    show_table,
)

if TYPE_CHECKING:
    from edsim.results.training import Training


@options.shared("seed", "json", *options.READING)
def run(
    source: Annotated[
        Path, typer.Argument(metavar="DIR-or-CSV", help="A study's folder, or a table of samples.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="MODEL", help="Where to save. Default: in DIR, or beside the table."),
    ] = None,
    targets: Annotated[
        list[str] | None, typer.Option("--target", metavar="COLUMN", help="A column to predict.")
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Option(
            "--input",
            metavar="COLUMN",
            help="A column to predict from, which may hold text. Default: all other numbers.",
        ),
    ] = None,
    start: Annotated[
        Path | None,
        typer.Option("--from", metavar="MODEL", help="Continue this model; save only if no worse."),
    ] = None,
    tune: options.Tune = 0,
    *,
    json: bool,
    **shared: Any,
) -> None:
    """Train or retrain a surrogate, on a study or on a table of samples."""
    with progress_bars() as progress:
        training = edsim.train(
            source,
            out,
            inputs=inputs or (),
            targets=targets or (),
            start=start,
            tune=tune,
            progress=progress,
            **shared,
        )
    say_notes(training.notes)
    say_warnings(training.warnings)
    if json:
        show_json(training.to_dict())
        return
    _show_errors(training)
    if not training.saved:
        show(f"The new model is worse than {start}, so nothing was saved or replaced.")
        return
    show(f"Model: {training.path}\nFigure: {training.figure}")
    if training.earlier:
        show(f"The model that it replaced: {training.earlier}")


def _show_errors(training: "Training") -> None:
    errors = training.model.errors
    columns: dict[str, list[float | None]] = {
        "Training": [each.train_mae for each in errors.values()],
        "Test": [each.test_mae for each in errors.values()],
        "Old model": [*training.start_errors.values()],
        "Noise": [*training.noise.values()],
        "Linear model": [each.linear_test_mae for each in errors.values()],
    }
    cells = {
        heading: ["-" if value is None else f"{value:.4g}" for value in column]
        for heading, column in columns.items()
        if column
    }
    show_table(["Mean absolute error", *cells], zip(errors, *cells.values(), strict=True), left=1)
    counts = next(iter(errors.values()))
    show(
        f"\nTrained on {counts.train_rows:,} rows. The other columns are for the same "
        f"{counts.test_rows:,} test rows, which no model has seen."
    )
    if None in training.noise.values():
        show("The noise is unknown, as too few inputs were simulated more than once.\n")
    else:
        show("Noise is how far chance alone puts a simulated value from its long-run mean.\n")
