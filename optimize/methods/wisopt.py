"""WISOPT: a global search, then local searches from the best places that it found.

Deng's thesis (Wisconsin 2007), section 1.3 and appendix A. The thesis always makes ten local
searches; here there are as many as the budget can finish, and their results meet in a playoff.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from optimize.arrays import Floats
from optimize.errors import ProblemError, suggestion
from optimize.evaluator import Evaluator
from optimize.methods import classifier_search, noisy_direct
from optimize.methods.noisy_uobyqa import NoisyUobyqa
from optimize.methods.vnsp_uobyqa import VnspUobyqa
from optimize.result import Result
from optimize.scalar import Scalar
from optimize.tally import playoff
from optimize.transition import best_window, separated
from optimize.trust_region.interpolation import coefficient_count

EXPLORERS = {"noisy-direct": noisy_direct.explore, "classifier-search": classifier_search.explore}
REFINERS = {"vnsp-uobyqa": VnspUobyqa, "noisy-uobyqa": NoisyUobyqa}
GLOBAL_SHARE = 0.25
PLAYOFF_SHARE = 0.05
MOST_STARTS = 10
REPLICATIONS_PER_COEFFICIENT = 100  # that a local search should have
NARROWEST, WIDEST = 0.1, 0.2


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    explore: str = "noisy-direct",
    refine: str = "vnsp-uobyqa",
) -> Result:
    """`explore` names the global method and `refine` the local one."""
    for option, name, known in (("explore", explore, EXPLORERS), ("refine", refine, REFINERS)):
        if name not in list(known):
            raise ProblemError(f"The option {option} is {name!r}. {suggestion(str(name), known)}")
    scalar = Scalar(evaluator, "wisopt")
    notes: dict[str, Any] = {}
    return scalar.follow(_phases(scalar, rng, explore, refine, notes), notes)


def _phases(
    scalar: Scalar, rng: np.random.Generator, explore: str, refine: str, notes: dict[str, Any]
) -> Iterator[Floats]:
    tally = EXPLORERS[explore](scalar, rng, int(GLOBAL_SHARE * scalar.remaining))
    ranking = tally.ranking()
    points = scalar.distinct(tally.points[ranking]) if len(ranking) else scalar.start[None]
    window = best_window(tally.points[ranking], tally.means[ranking])
    affordable = scalar.remaining // (REPLICATIONS_PER_COEFFICIENT * coefficient_count(scalar.size))
    ends = separated(points, window, min(max(affordable, 1), MOST_STARTS))
    notes.update(window=window, starts=len(ends))

    reserve = int(PLAYOFF_SHARE * scalar.remaining) if len(ends) > 1 else 0
    for number, start in enumerate(ends.copy()):
        with scalar.allowance((scalar.remaining - reserve) // (len(ends) - number)):
            for point in REFINERS[refine](scalar, rng).incumbents(
                start, min(max(window, NARROWEST), WIDEST)
            ):
                ends[number] = point
    if (winner := playoff(scalar, ends)) is not None:
        yield winner
