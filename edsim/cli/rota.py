from pathlib import Path
from typing import Annotated, Any

import typer

import edsim
from edsim.cli import options
from edsim.cli.console import progress_bars, say_warnings, show, show_json
from edsim.errors import InputError


@options.shared("validation", "seed", *options.RUNNING, "json")
def run(
    scenario: options.Scenario,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder. Default: results/NAME-rota.")
    ] = None,
    lengths: Annotated[
        str, typer.Option(metavar="HOURS", help="The lengths that a shift may have.")
    ] = "8,10,12",
    spend: Annotated[
        float, typer.Option(help="The budget, as a share of today's cost, or of its hours.")
    ] = 1.0,
    unit: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A staff group to design for. Default: all staff."),
    ] = None,
    earliest: Annotated[int, typer.Option(metavar="HOUR", help="The earliest start.")] = 6,
    latest: Annotated[int, typer.Option(metavar="HOUR", help="The latest start.")] = 23,
    same_days: Annotated[
        list[str] | None,
        typer.Option(metavar="DAYS", help="Days that share shifts. Default: mon-fri, and sat,sun."),
    ] = None,
    least: Annotated[
        list[str] | None,
        typer.Option(metavar="[UNIT=]N", help="The fewest on duty whenever a unit is staffed."),
    ] = None,
    most_shifts: Annotated[
        int | None,
        typer.Option(help="The most distinct shifts of a staff group. Default: 5, or as today."),
    ] = None,
    objective: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="What to improve. Default: the first that is simulated."),
    ] = None,
    replications: Annotated[
        int | None, typer.Option(help="Replications that the search may use.")
    ] = None,
    *,
    json: bool,
    **shared: Any,
) -> None:
    """Design a department's shifts for a budget, and check them beside today's."""
    from edsim.cli.results import show_briefing

    folder = out or Path("results", f"{Path(scenario).stem}-rota")
    with progress_bars() as progress:
        design = edsim.rota(
            scenario,
            folder,
            lengths=_lengths(lengths),
            spend=spend,
            units=unit or (),
            earliest=earliest,
            latest=latest,
            same_days=same_days or None,
            least=_least(least or []),
            most_shifts=most_shifts,
            objective=objective,
            replications=replications,
            progress=progress,
            **shared,
        )
    if json:
        say_warnings(design.briefing.warnings)
        show_json(design.to_dict() | {"folder": str(folder)})
    else:
        show_briefing(design.briefing)
        show(f"\nThe rota, its scenario, the report and the paper are in {folder}.")


def _lengths(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--lengths {text}: Give hours between commas, as in 8,10,12.5.") from None


def _least(given: list[str]) -> int | dict[str, Any] | None:
    if len(given) == 1 and given[0].strip().isdecimal():
        return int(given[0])
    if any("=" not in each for each in given):
        raise InputError(
            f"--least {' --least '.join(given)}: Give one whole number, or UNIT=N for each unit."
        )
    return options.assignments("--least", given) or None
