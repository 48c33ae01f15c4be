"""The one reader and writer of users' tables: logs, plans, samples and bases."""

from edsim.tables.columns import find_columns
from edsim.tables.conventions import ReadOptions
from edsim.tables.reading import TableLike, read_table
from edsim.tables.table import Table
from edsim.tables.writing import write_table

__all__ = ["ReadOptions", "Table", "TableLike", "find_columns", "read_table", "write_table"]
