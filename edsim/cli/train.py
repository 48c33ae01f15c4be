from pathlib import Path
from typing import Annotated

import typer

import edsim
from edsim.cli import options
from edsim.cli.console import progress_bars, show, show_json, show_table


def run(
    source: options.Folder,
    out: Annotated[
        Path | None, typer.Option(metavar="MODEL", help="Where to save. Default: DIR/surrogate.")
    ] = None,
    tune: options.Tune = 0,
    seed: options.Seed = 0,
    json: options.Json = False,
) -> None:
    """Train a surrogate on a study's samples."""
    from edsim.concluding import model_summary
    from edsim.study import SURROGATE

    with progress_bars() as progress:
        model = edsim.train(source, out, tune=tune, seed=seed, progress=progress)
    saved = out or source / SURROGATE
    if json:
        show_json({"model": str(saved), **model_summary(model)})
        return
    rows = [
        (name, *(f"{error:.4g}" for error in (e.train_mae, e.test_mae, e.linear_test_mae)))
        for name, e in model.errors.items()
    ]
    show_table(["Mean absolute error", "Training", "Test", "Linear model"], rows, left=1)
    show(f"\nModel: {saved}")
