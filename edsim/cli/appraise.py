from pathlib import Path
from typing import Annotated, Any

import typer

import edsim
from edsim.cli import options
from edsim.cli.console import progress_bars, say, say_warnings, show, show_json


@options.shared("seed", *options.RUNNING, "json")
def run(
    scenario: options.Scenario,
    file: Annotated[
        Path, typer.Option("--options", metavar="FILE", help="A TOML file of named options.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for the results. Default: results/FILE."),
    ] = None,
    replications: options.Replications = None,
    *,
    json: bool,
    **shared: Any,
) -> None:
    """Set named options side by side, with what each costs, gains and harms."""
    from edsim.cli.results import show_briefing

    folder = out or Path("results", file.stem)
    with progress_bars() as progress:
        appraisal = edsim.appraise(
            scenario, file, folder, replications=replications, progress=progress, **shared
        )
    files = f"In {folder}: report.html, paper.docx, options.png and options.csv."
    if json:
        say_warnings(appraisal.warnings)
        show_json(appraisal.to_dict())
        say(files)
    else:
        show_briefing(appraisal.briefing)
        show(f"\n{files}")
