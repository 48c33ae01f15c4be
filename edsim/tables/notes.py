"""All that there is to say of how a table was read, in sentences that name it."""

from collections.abc import Sequence

from edsim.tables.account import TableAccount
from edsim.tables.names import listed
from edsim.tables.table import Table

LINES_SHOWN = 10


def notes_on(table: Table, account: TableAccount, name: str = "") -> list[str]:
    """What was understood, the columns and cells not used, and the rows left out.

    `name` stands in for the table's own, which is its path.
    """
    left_out = [f"Left out as {why}: {on_lines(lines)}." for why, lines in table.skipped.items()]
    if table.captions:
        left_out.append(f"Around its rows, it says {listed((t[:100] for t in table.captions), 5)}.")
    return [f"{name or table.name}: {note}" for note in account.notes() + table.notes + left_out]


def on_lines(lines: Sequence[int]) -> str:
    """Such as "lines 2, 3 and 40 more"."""
    more = f" and {len(lines) - LINES_SHOWN:,} more" * (len(lines) > LINES_SHOWN)
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:LINES_SHOWN]))}{more}"
