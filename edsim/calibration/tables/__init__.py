"""The one reader and writer of users' tables: logs, plans, samples and bases."""

from edsim.calibration.tables.columns import find_columns
from edsim.calibration.tables.options import ReadOptions
from edsim.calibration.tables.reading import read_table
from edsim.calibration.tables.table import Table
from edsim.calibration.tables.writing import write_table

__all__ = ["ReadOptions", "Table", "find_columns", "read_table", "write_table"]
