"""A released path to `edsim.tables`."""

from edsim.tables import ReadOptions, Table, find_columns, read_table, write_table

__all__ = ["ReadOptions", "Table", "find_columns", "read_table", "write_table"]
