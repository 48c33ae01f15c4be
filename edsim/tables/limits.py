"""How large a table may be."""

from edsim.errors import InputError

MAX_BYTES = 2_000_000_000  # of a text file, or of a workbook once unpacked
MAX_ROWS = 10_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 150_000_000
MAX_SHEET_CELLS = 60_000_000  # filled or not, up to the last filled row and column


def check_size(name: str, amount: int, limit: int, unit: str) -> None:
    """Refuse a table that has more than `limit` of something."""
    if amount > limit:
        raise InputError(
            f"{name} is too large: it has more than {limit:,} {unit}. "
            "Export a shorter period, or only the columns that are needed."
        )
