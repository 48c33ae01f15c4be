"""What the commands that read a log share: their flags, and showing what was read."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from edsim.cli.console import show, show_table
from edsim.errors import InputError

if TYPE_CHECKING:
    from edsim.calibration.following.judging import Checked
    from edsim.calibration.history import History
    from edsim.calibration.outcome import Calibrated
    from edsim.tables import ReadOptions

Column = Annotated[
    list[str] | None,
    typer.Option(metavar="ROLE=HEADER", help="The column for a role: arrival, seen, ignore..."),
]
Label = Annotated[
    list[str] | None,
    typer.Option(metavar="MEANING=TEXT", help="The log's own status or event, as in unseen=DNW."),
]


def flags(column: Column, label: Label) -> dict[str, Any]:
    """As the jobs take them."""
    labels: dict[str, list[str]] = {}
    for meaning, text in _pairs("--label", "MEANING=TEXT", label):
        labels.setdefault(meaning.lower(), []).append(text)
    return {"columns": columns("--column", column), "labels": labels}


def columns(flag: str, given: list[str] | None) -> dict[str, str]:
    """The last header given for a role counts, but any number of columns may be ignored."""
    named: dict[str, str] = {}
    for role, header in _pairs(flag, "ROLE=HEADER", given):
        if role.lower().rpartition(".")[2] == "ignore":  # a roster's is `shifts.ignore`
            key = role.lower()
            named[key] = f"{named[key]}\n{header}" if key in named else header
        else:
            named[role] = header
    return named


def spelt(column: Column, label: Label, reading: "ReadOptions | None") -> list[str]:
    """The flags again, for a command that is suggested."""
    pairs = [("--column", each) for each in column or []] + [("--label", x) for x in label or []]
    return [part for pair in pairs for part in pair] + (reading.flags if reading else [])


def _pairs(flag: str, form: str, given: list[str] | None) -> list[tuple[str, str]]:
    """Unlike `options.assignments`, a value stays text, and may be empty."""
    parts = [item.partition("=") for item in given or []]
    for name, sign, text in parts:
        if not (name.strip() and sign):
            raise InputError(f"{flag} {name}{sign}{text}: Write it as {form}.")
    return [(name.strip(), text.strip()) for name, _, text in parts]


def show_reading(result: "Calibrated | Checked") -> None:
    from edsim.report.calibration import row_account

    show_table(["Role", "Column"], result.columns.items(), left=2)
    show(f"\nUsed {result.rows_used:,} rows. If a column is wrong: --column ROLE=HEADER\n")
    if (account := row_account(result)).rows:
        show_table(account.headers, account.rows, left=account.left)
        show()
    for note in result.notes:
        show(f"Note: {note}")


def show_history(past: "History") -> None:
    from edsim.report import history

    periods = history.table(past)
    show(f"\n{periods.title}")
    show_table(periods.headers, periods.rows, left=periods.left)
    show("\n" + "\n".join(history.sentences(past)))
