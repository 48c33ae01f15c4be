from pathlib import Path
from typing import Annotated

import typer

import edsim
from edsim.cli import options
from edsim.cli.console import progress_bars
from optimize.methods import DEFAULT_METHOD, METHODS


def run(
    scenario: options.Scenario,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The study's folder. Default: results/NAME.")
    ] = None,
    method: Annotated[str, typer.Option(help=f"One of: {', '.join(METHODS)}.")] = DEFAULT_METHOD,
    budget: Annotated[
        int | None, typer.Option(min=1, help="Replications that the search may use.")
    ] = None,
    tune: options.Tune = 0,
    option: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="An option of the method.")
    ] = None,
    validation: options.Validation = None,
    seed: options.Seed = 0,
    engine: options.Engine = options.EngineName.compiled,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Find the best plans, check them on fresh seeds, and write a report."""
    from edsim.cli.results import show_study

    with progress_bars() as progress:
        study = edsim.plan(
            scenario,
            out or Path("results", Path(scenario).stem),
            method=method,
            budget=budget,
            options=options.assignments("--option", option) | ({"tune": tune} if tune else {}),
            validation=validation,
            seed=seed,
            engine=engine.value,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    show_study(study, as_json=json)
