"""UOBYQA on a variable-number sample path, for common random numbers.

Deng's thesis (Wisconsin 2007), section 3.2. All points share one sample of seeds, which grows
whenever the posterior of the true gradient puts the model's reduction in doubt.
"""

from typing import Any

import numpy as np

from optimize.arrays import Floats
from optimize.judging.selection import ReplicatedPoints
from optimize.methods.parts.options import require_whole, require_whole_or_none
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.running.scalar import Scalar
from optimize.trust_region.interpolation import coefficient_count
from optimize.trust_region.uobyqa import Uobyqa, require_radius

FIRST_SAMPLE = 3
DRAWS = 500
SUFFICIENT = 0.49  # just under the half that a Cauchy step is sure to give
FIRST_RISK, RISK_DECAY = 0.5, 0.98
SETS = 1.5  # interpolation sets that the budget must pay for at the largest sample
ROUNDING = 1e-12


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    radius: float = 0.1,
    most_replications: int | None = None,
    headroom: int = 1,
) -> SearchResult:
    """`radius` is the first, as a share of the ranges. `most_replications` caps the sample.

    `headroom` is the first bound on curvature, as a multiple of the first model's. The thesis gives
    none. With 1 the first tests have no slack, so the sample grows at once, however slight the
    noise. With 4 it waits, as in Table 5.
    """
    require_whole(1, headroom=headroom)
    require_radius(radius)
    require_whole_or_none(FIRST_SAMPLE, most_replications=most_replications)
    scalar = Scalar(evaluator, "vnsp-uobyqa")
    method = VnspUobyqa(scalar, rng, most_replications, headroom=headroom)
    notes: dict[str, Any] = {"sample_sizes": method.sample_sizes}
    return scalar.follow(method.incumbents(scalar.start, radius), notes)


def grown(sample: int) -> int:
    """The thesis names no factor. This one, 1.4 rounded down, gives every size in its Table 5."""
    return sample * 14 // 10


class VnspUobyqa(Uobyqa):
    def __init__(
        self,
        scalar: Scalar,
        rng: np.random.Generator,
        most: int | None = None,
        first_risk: float = FIRST_RISK,
        headroom: int = 1,
    ) -> None:
        super().__init__(ReplicatedPoints(scalar, common=True), rng, FIRST_SAMPLE)
        self.most = most or scalar.remaining / (SETS * coefficient_count(scalar.size))
        self.first_risk, self.headroom = first_risk, headroom
        self.sample_sizes = [FIRST_SAMPLE]
        self.curvature = 0.0  # a bound on the norm of every Hessian so far (3.19)

    def stabilise(self) -> None:
        """Procedure 8: grow the sample until the step's reduction is likely to be sufficient."""
        allowed = self.first_risk * RISK_DECAY**self.iterations
        while self._can_grow() and self._risk() > allowed / 2:
            self.replications = grown(self.replications)
            self.sample_sizes.append(self.replications)
            self.sampled.raise_to(self.rows, self.replications)
            self.recentre()

    def _can_grow(self) -> bool:
        """A larger sample is of use only if some steps can still be taken on it."""
        larger = grown(self.replications)
        cost = (larger - self.replications) * len(self.rows) + larger * len(self.model.centre)
        return larger <= self.most and cost <= self.sampled.scalar.remaining

    def _risk(self) -> float:
        """The posterior probability that the step's reduction is not sufficient (3.23)."""
        costs = np.array([self.sampled.costs[row] for row in self.rows]).T
        values = self.values
        (gradient,), (hessian,) = self.model.quadratics(values[None])
        norm = float(np.abs(np.linalg.eigvalsh(hessian)).max())
        self.curvature = max(self.curvature or self.headroom * norm, norm, ROUNDING)
        each, _ = self.model.quadratics(np.where(np.isfinite(costs).all(axis=0), costs, values))
        # A root of the covariance (3.15) that exists even when that is singular.
        root = np.linalg.qr(each - gradient, mode="r") / np.sqrt(len(each) * (len(each) - 1))
        gradients = gradient + self.rng.standard_normal((DRAWS, len(root))) @ root
        reduction = max(self.proposal()[1], self._required_reduction(gradient[None])[0] / 2)
        slack = ROUNDING * np.abs(costs[np.isfinite(costs)]).max(initial=0)
        return float(np.mean(reduction + slack < SUFFICIENT * self._required_reduction(gradients)))

    def _required_reduction(self, gradients: Floats) -> Floats:
        """The right side of (3.20), with the gradient projected on the bounds."""
        centre = self.model.centre
        lengths = np.linalg.norm(np.clip(-gradients / self.curvature, -centre, 1 - centre), axis=1)
        return np.asarray(self.curvature * lengths * np.minimum(lengths, self.radius))
