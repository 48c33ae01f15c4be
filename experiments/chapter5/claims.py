"""The thesis's four claims for the ANN approach (sections 5.7.2 and 5.8), as measurements."""

from typing import NamedTuple

import numpy as np

from experiments.chapter5.fronts import COSTS, Fronts
from experiments.chapter5.protocol import ANN, DFLINT, Approach
from optimize.arrays import Floats
from optimize.judging.intervals import t_interval
from optimize.judging.scoring import hypervolume, reference_point

THESIS_EVALUATION_SECONDS = 240
PROCESSORS = (11, 100)  # one for each of DFLINT's weighted sums, and a cluster


class Claim(NamedTuple):
    """Each pair of figures is DFLINT's, then the ANN's. `noise` is a 95% margin for their gap."""

    name: str
    measure: str
    published: tuple[float, float] | None
    here: tuple[float, float]
    higher_is_better: bool
    noise: float = 0.0
    each: tuple["Claim", ...] = ()  # by seed, where `here` is their mean

    @property
    def lead(self) -> float:
        """How much better the ANN's figure is."""
        return (self.here[1] - self.here[0]) * (1 if self.higher_is_better else -1)

    @property
    def verdict(self) -> str:
        if self.lead and abs(self.lead) <= self.noise:
            return "within the noise"
        return "holds" if self.lead > 0 else "does not hold"


def claims(
    published: Fronts, here: Fronts, approaches: dict[str, Approach], variant: str, noise: float
) -> list[Claim]:
    """For a variant of the ANN approach. `noise` is the margin of the gap in hypervolume share."""
    theirs = [published[name][COSTS].to_numpy() for name in (DFLINT, ANN)]
    ours = [here[name][COSTS].to_numpy() for name in (DFLINT, variant)]
    dflint, ann = approaches[DFLINT], approaches[variant]
    found = [
        Claim(name, words, measure(*theirs), measure(*ours), higher, margin)
        for name, words, measure, higher, margin in (
            ("More points", "Non-dominated plans", sizes, True, 0.0),
            ("Better spread", "Deb's spread; 0 is even from end to end", spreads, False, 0.0),
            ("Better spread", "Mean hours from a weekly budget to a plan", reaches, False, 0.0),
            ("Better quality", "Hypervolume, % of both together", shares, True, 100 * noise),
            ("Better quality", "Plans that the other approach dominates", dominated, False, 0.0),
        )
    ]
    found.append(
        Claim("Less time", "Processor seconds here", None, (dflint.seconds, ann.seconds), False)
    )
    for count in PROCESSORS:
        words = f"Hours at {THESIS_EVALUATION_SECONDS} s an evaluation on {count} processors"
        found.append(
            Claim("Less time", words, None, (hours(dflint, count), hours(ann, count)), False)
        )
    return found


def over_seeds(by_seed: list[list[Claim]]) -> list[Claim]:
    """Each claim on its mean figures. With several seeds, the margin is from their leads' spread.

    That includes the noise of the fresh seeds, as each run has its own.
    """

    def pooled(each: tuple[Claim, ...]) -> Claim:
        mean, _, high = t_interval(np.array([claim.lead for claim in each], dtype=float))
        noise = each[0].noise if mean is None or high is None else high - mean
        dflint, ann = np.mean([claim.here for claim in each], axis=0)
        return each[0]._replace(here=(dflint, ann), noise=noise, each=each)

    return [pooled(each) for each in zip(*by_seed, strict=True)]


def sizes(one: Floats, other: Floats) -> tuple[float, float]:
    return len(one), len(other)


def spreads(one: Floats, other: Floats) -> tuple[float, float]:
    """The diversity measure of Deb and others (2002), with the ends and units of both together."""
    both = np.vstack([one, other])
    ends, spans = both[both.argmin(axis=0)], np.maximum(np.ptp(both, axis=0), 1e-12)

    def spread(front: Floats) -> float:
        chain = np.vstack([ends[0], front[front[:, 0].argsort()], ends[1]])
        first, *gaps, last = np.linalg.norm(np.diff(chain, axis=0) / spans, axis=1)
        if not gaps:
            return 1.0
        uneven = np.abs(gaps - np.mean(gaps)).sum()
        return float((first + last + uneven) / (first + last + sum(gaps)))

    return spread(one), spread(other)


def reaches(one: Floats, other: Floats) -> tuple[float, float]:
    """Over every whole number of hours that the two span: how near the nearest plan is."""
    both = np.vstack([one, other])[:, 1]
    budgets = np.arange(both.min(), both.max() + 1)[:, None]
    first, second = (np.abs(budgets - front[:, 1]).min(axis=1).mean() for front in (one, other))
    return first, second


def shares(one: Floats, other: Floats) -> tuple[float, float]:
    reference = reference_point(both := np.vstack([one, other]))
    whole = hypervolume(both, reference) / 100
    return hypervolume(one, reference) / whole, hypervolume(other, reference) / whole


def dominated(one: Floats, other: Floats) -> tuple[float, float]:
    def beaten(front: Floats, by: Floats) -> int:
        return sum(any((gap >= 0).all() and gap.any() for gap in plan - by) for plan in front)

    return beaten(one, other), beaten(other, one)


def hours(approach: Approach, processors: int) -> float:
    """Elapsed time with the thesis's simulator, if each chain goes to the first free processor."""
    loads = np.zeros(processors)
    for length in sorted(approach.chains, reverse=True):
        loads[loads.argmin()] += length
    return float(loads.max() * THESIS_EVALUATION_SECONDS + approach.learning_seconds) / 3600
