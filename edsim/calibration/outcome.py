"""What calibration finds, for a visit log or a call log alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from edsim.calibration.history import History
from edsim.scenario import Scenario
from edsim.tables.account import TableAccount
from optimize.arrays import Floats

EXAMPLE_LINES = 5
HELD_OUT, ALL_WEEKS = "held out", "all"  # the `weeks` of a row

CheckRow = dict[str, Any]  # one figure, observed and simulated


@dataclass(frozen=True)
class Reading:
    """How a log was read. `edsim.Calibration` explains these fields, and has them too."""

    columns: dict[str, str]
    account: TableAccount | None
    rows_used: int
    left_out: dict[str, list[int]]
    partly_used: dict[str, list[int]]
    notes: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class Profile:
    """Values over equal parts of `span` hours. NaN is not drawn."""

    title: str
    unit: str
    ticks: Sequence[tuple[float, str]]
    span: float
    observed: Floats
    simulated: Floats
    wide: bool = False


@dataclass(frozen=True)
class Refit:
    """How a scenario differs from the one that it was refitted from.

    Each of the `changes` has a dotted `key`, a `kind` ("changed", "added" or "removed"), and the
    `old` and `new` values where they are numbers. A duration or a week is given by its mean.
    """

    source: str
    kept: list[str]  # sentences
    edits: list[str]  # the keys that keep the user's own value, besides the question and the roster
    changes: list[dict[str, Any]]


@dataclass(frozen=True)
class Calibrated:
    """The data of an `edsim.Calibration`, which explains each field."""

    scenario: Scenario
    columns: dict[str, str]
    rows_used: int
    left_out: dict[str, list[int]]
    notes: list[str]
    warnings: list[str]
    checks: list[CheckRow] = field(default_factory=list)
    report: str | None = None
    partly_used: dict[str, list[int]] = field(default_factory=dict)
    verdict: str = ""
    profiles: Sequence[Profile] = field(default=(), compare=False)
    history: History | None = field(default=None, compare=False)
    refit: Refit | None = None
    account: TableAccount | None = field(default=None, compare=False)
