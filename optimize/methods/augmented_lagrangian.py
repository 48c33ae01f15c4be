"""Simulated limits by an augmented Lagrangian, with a quadratic model for each (Wild, 2014).

A trust region searches the mean over a fixed sample. When it has narrowed, the next starts from
its answer and its multipliers, on more seeds.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.judging.validation import default_replications
from optimize.methods.parts.options import first_sample, require_share
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.running.scalar import Scalar
from optimize.trust_region.lagrangian import Lagrangian
from optimize.trust_region.structured import LARGEST_RADIUS, StructuredTrustRegion

EVALUATIONS_FACTOR = 8.0  # see `first_sample`
FEWEST = 3  # replications, to see their spread
NARROWING = 16  # the radius shrinks by this factor before the sample grows
GROWTH = 3  # of the sample
EVALUATIONS = 6  # that the last sample must pay for, for each variable and one more
FINAL_RADIUS = 1e-7  # without noise


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    radius: float = 0.1,
    replications: int | None = None,
    margin: float = 1.5,
) -> SearchResult:
    """`radius` is the first region's, as a share of each range; `replications` the first sample.

    The best plan lies on a limit, where fresh seeds would reject it half the time. So the search
    stays `margin` standard errors inside: those of its own mean and of validation's together.
    """
    require_share(radius=radius)
    if type(margin) not in (int, float) or not 0 <= margin <= 10:
        raise ProblemError(
            f"The option margin is {margin!r}. It counts standard errors, so give a number from 0 "
            "to 10."
        )
    scalar = Scalar(evaluator, "augmented-lagrangian")
    sample = first_sample(scalar, replications, EVALUATIONS_FACTOR)
    if replications is None:
        sample = max(sample, min(FEWEST, scalar.problem.replications))
    notes: dict[str, Any] = {}
    stages = _stages(scalar, sample, min(radius, LARGEST_RADIUS), margin, rng, notes)
    return scalar.follow(stages, notes)


def _stages(
    scalar: Scalar,
    sample: int,
    radius: float,
    margin: float,
    rng: np.random.Generator,
    notes: dict[str, Any],
) -> Iterator[Floats]:
    """Search on a growing sample, and spend the rest of the budget on the last one."""
    checks = default_replications(scalar.problem, scalar.evaluator.budget, 1)
    point, multipliers = scalar.working_start(rng), None
    while True:
        structure = Lagrangian(scalar, sample, margin * (1 / sample + 1 / checks) ** 0.5)
        if multipliers is not None:
            structure.multipliers = multipliers
        region = StructuredTrustRegion(structure, point, rng)
        notes["replications"] = sample
        for _ in region.narrowing(radius, radius / NARROWING):
            point = structure.answer(region.points, region.outputs)
            yield point
        affordable = scalar.remaining // (EVALUATIONS * (scalar.size + 1))
        if affordable <= sample:
            break
        if not structure.noisy and not np.ptp(scalar.outputs(point, FEWEST), axis=1).any():
            break
        sample = GROWTH * sample if affordable >= (GROWTH + GROWTH**2) * sample else affordable
        multipliers = structure.multipliers
    for _ in region.narrowing(radius / NARROWING, FINAL_RADIUS):
        yield structure.answer(region.points, region.outputs)
