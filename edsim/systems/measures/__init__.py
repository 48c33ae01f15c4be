"""How both systems are measured: a quantity, a group and a statistic, in one pass over a run."""

from edsim.systems.measures.definitions import (
    Caption,
    Group,
    Measure,
    Observations,
    Percentile,
    Quantity,
    Ratios,
    Sum,
    Term,
    count,
    mean,
    ratio,
    total,
)
from edsim.systems.measures.simulators import HourlySums

__all__ = [
    "Caption",
    "Group",
    "HourlySums",
    "Measure",
    "Observations",
    "Percentile",
    "Quantity",
    "Ratios",
    "Sum",
    "Term",
    "count",
    "mean",
    "ratio",
    "total",
]
