"""A plan as the periods of a cycle, such as the hours of a week, and outputs formed from them.

Like the feature maps, this is plain data that is saved with a model and does not load PyTorch.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from surrogate.arrays import Floats
from surrogate.features.maps import Windows


class Ratio(NamedTuple):
    """A term of an output: `weight` times one sum's total over the cycle, divided by another's."""

    weight: float
    numerator: int
    denominator: int | None


@dataclass(frozen=True, eq=False)
class Cycle:
    """What a network is shown of each period, and how its answers make up the outputs.

    Each series, such as the doctors on duty or the demand, is `constants + plan @ coefficients`. An
    entry of `gates` is -1, or else the number of a feature of `windows` that multiplies the series
    there, and says whether a unit is open.

    A period's row holds every series from `before` periods earlier to `after` periods later, then
    its mean over each of the last `spans` of periods, and then the period's own `context`, such as
    the mix of arrivals.

    A period yields `sums`, which grow in proportion to its `exposure`: the arrivals that are
    expected in it. `ratios` has the terms of each output.
    """

    constants: Floats  # (series, periods)
    coefficients: Floats  # (inputs, series, periods)
    gates: NDArray[np.int64]  # (series, periods)
    windows: Windows | None
    before: int
    after: int
    spans: Sequence[int]
    context: Floats  # (periods, columns)
    exposure: Floats  # (periods,)
    sums: Sequence[str]
    ratios: Sequence[Sequence[Ratio]]

    @property
    def periods(self) -> int:
        return len(self.exposure)

    @property
    def row_width(self) -> int:
        per_series = self.before + 1 + self.after + len(self.spans)
        return len(self.constants) * per_series + int(self.context.shape[1])

    def fits(self, other: "Cycle") -> bool:
        """Whether a network of one cycle can read the other's rows, and give its sums."""
        mine, theirs = (
            (each.coefficients.shape, each.row_width, list(each.spans), list(each.sums))
            for each in (self, other)
        )
        return mine == theirs
