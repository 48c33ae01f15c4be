"""Pattern search along the axes, as in Wild's lectures, on the mean over a fixed sample."""

from collections.abc import Iterator

import numpy as np

from optimize.arrays import Floats
from optimize.descent.compass import compass
from optimize.descent.sample_path import SamplePath, refine, sample_size, working_start
from optimize.methods.parts.options import require_share, require_whole
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.running.scalar import Scalar

APPETITE = 2.5  # evaluations, for each square root of the budget times the variables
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
    sample = first_sample(scalar, replications, APPETITE)

    def incumbents() -> Iterator[Floats]:
        yield from polish(SamplePath(scalar, sample), working_start(scalar, sample, rng), radius)

    return scalar.follow(incumbents(), {"replications": sample})


def first_sample(scalar: Scalar, given: int | None, appetite: float) -> int:
    if given is None:
        evaluations = appetite * (scalar.remaining * max(scalar.size, 1)) ** 0.5
        return sample_size(scalar.remaining, evaluations)
    require_whole(1, replications=given)
    return given


def polish(path: SamplePath, start: Floats, radius: float) -> Iterator[Floats]:
    """Spend the rest of the budget from this start, and yield the best point if any worked."""

    def poll(path: SamplePath, point: Floats, radius: float) -> None:
        compass(path, point, radius, radius / 2**HALVINGS)

    if (best := refine(path, start, radius, poll).best) is not None:
        yield best
