"""Pattern search along the axes, as in Wild's lectures, on the mean over a fixed sample."""

from collections.abc import Iterator

import numpy as np

from optimize.arrays import Floats
from optimize.descent.compass import compass
from optimize.descent.sample_path import SamplePath, refine, working_start
from optimize.methods.parts.options import first_sample, require_share
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.running.scalar import Scalar

EVALUATIONS_FACTOR = 2.5  # see `first_sample`
HALVINGS = 4  # of the radius, after which the sample doubles


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    radius: float = 0.125,
    replications: int | None = None,
) -> SearchResult:
    """`radius` is the first step, as a share of each range, and `replications` the first sample."""
    require_share(radius=radius)
    scalar = Scalar(evaluator, "pattern-search")
    sample = first_sample(scalar, replications, EVALUATIONS_FACTOR)

    def incumbents() -> Iterator[Floats]:
        yield from polish(SamplePath(scalar, sample), working_start(scalar, sample, rng), radius)

    return scalar.follow(incumbents(), {"replications": sample})


def polish(path: SamplePath, start: Floats, radius: float) -> Iterator[Floats]:
    """Spend the rest of the budget from this start, and yield the best point if any worked."""

    def poll(path: SamplePath, point: Floats, radius: float) -> None:
        compass(path, point, radius, radius / 2**HALVINGS)

    if (best := refine(path, start, radius, poll).best) is not None:
        yield best
