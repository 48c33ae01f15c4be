"""How `rules.supervised` judges the steps that it is offered (Sirlantzis 2002, section 4.1).

Each judge but `exact` saves evaluations of the function, and risks a worse choice.
"""

from collections.abc import Callable

import numpy as np

from optimize.arrays import Floats
from optimize.descent.position import Oracle, Position

Judge = Callable[[Oracle, Position, Floats], Floats]
"""From offered points (runs, offers, size), the supervisor's first, to scores. Less is better."""


def exact(oracle: Oracle, position: Position, offers: Floats) -> Floats:
    return oracle.value(offers)


def alternating(oracle: Oracle, position: Position, offers: Floats) -> Floats:
    """Each has its turn, and nothing is evaluated (4.1.2)."""
    return _favouring(position.iteration % offers.shape[1], offers)


def selective(ratio: float) -> Judge:
    """Trust the searcher while its move is at most `ratio` times the supervisor's (4.1.3).

    The first iteration is always judged, as a searcher has learnt nothing by then.
    """

    def judge(oracle: Oracle, position: Position, offers: Floats) -> Floats:
        reach = np.linalg.norm(offers - position.points[:, None], axis=2)
        trusted = (reach[:, 1] <= ratio * reach[:, 0]) & (position.iteration > 0)
        scores = _favouring(1, offers)
        return scores if trusted.all() else np.where(trusted[:, None], scores, oracle.value(offers))

    return judge


def taylor(order: int) -> Judge:
    """One value, and its Taylor series of order 1, 2 or 3 in each variable apart (4.1.4).

    The thesis takes the estimate's absolute value, so that a step which would take a cost far
    below zero looks bad. That makes sense only where the cost is positive.
    """

    def judge(oracle: Oracle, position: Position, offers: Floats) -> Floats:
        here, steps = oracle.value(position.points)[:, None], offers - position.points[:, None]
        derivatives = [position.gradients, position.curvatures / 2, position.curvature_slopes / 6]
        estimates = here
        for power, coefficients in enumerate(derivatives[:order], 1):
            estimates = estimates + (steps**power * coefficients[:, None]).sum(axis=2)
        return np.where(here >= 0, np.abs(estimates), estimates)

    return judge


def _favouring(offer: int, offers: Floats) -> Floats:
    scores = np.ones(offers.shape[:2])
    scores[:, offer] = 0
    return scores
