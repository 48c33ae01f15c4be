from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import edsim
from edsim.cli import options
from edsim.cli.console import progress_bars, say, show_json
from edsim.errors import InputError

if TYPE_CHECKING:
    from edsim.results.simulation import Simulation

Plans = Annotated[
    Path | None, typer.Option(help="A table with a plan per row and a column per variable.")
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="VAR=VALUE", help="Change one variable.")
]


@options.shared("seed", *options.RUNNING, "json", *options.READING)
def run(
    scenario: options.Scenario,
    plans: Plans = None,
    settings: Settings = None,
    replications: options.Replications = None,
    log: Annotated[Path | None, typer.Option(help="Write a row per patient to this file.")] = None,
    *,
    json: bool,
    **shared: Any,
) -> None:
    """Measure today's plan, or what-ifs."""
    from edsim.cli.results import show_simulation
    from edsim.results.simulation import require_log

    if log and log.resolve() in [Path(path).resolve() for path in (scenario, plans) if path]:
        raise InputError(f"--log {log}: This would replace an input. Choose another name.")
    if log:
        require_log(edsim.load_scenario(scenario))
    with progress_bars() as progress:
        simulation = edsim.simulate(
            scenario,
            plans,
            overrides=options.assignments("--set", settings),
            replications=replications,
            progress=progress,
            **shared,
        )
    if log:
        simulation.write_log(log)
    say_remarks(simulation)
    if json:
        show_json(simulation.to_dict())
    else:
        show_simulation(simulation)


def say_remarks(simulation: "Simulation") -> None:
    for note in simulation.notes:
        say(f"Note: {note}")
    for number, plan in enumerate(simulation.plans, 1):
        for warning in plan.warnings:
            say(f"Warning{f' (plan {number})' * (len(simulation.plans) > 1)}: {warning}")
