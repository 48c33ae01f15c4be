"""Descent methods. Each is one line of parts from `optimize.descent`, and takes any estimator.

`estimator` is a name in `ESTIMATORS`, or "surrogate". `step` is the difference step, and `radius`
the length of the first move; both are shares of each variable's range.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from optimize.descent import proposers, rules
from optimize.descent.line_searches import LineSearch
from optimize.descent.on_simulator import Descent
from optimize.descent.position import Proposer, Rule
from optimize.descent.sample_path import sample_size
from optimize.errors import ProblemError
from optimize.gradients.estimators import ESTIMATORS
from optimize.methods.parts.options import require_choice, require_share, require_whole
from optimize.running.evaluator import Evaluator
from optimize.running.result import Result
from optimize.running.scalar import Scalar

SURROGATE = "surrogate"
ESTIMATOR, RADIUS = "central", 0.1
LONGEST_MOVE = 0.25  # next to an overloaded plan, a slope can be a thousand times the first
TRIES = 6  # of a line search: a sample's mean is too rough for shorter steps to tell anything
PATIENCE = 3  # the thesis's 10 tentative steps would cost most of a small budget
# A budget that would buy n gradients with one replication a plan buys about this many times √n.
GRADIENTS_ON_FIXED_SEEDS, GRADIENTS_ON_FRESH_SEEDS = 2.5, 10.0
SURROGATE_PLANS = 4000  # a larger budget goes to their replications

_capped = partial(proposers.capped, longest=LONGEST_MOVE)
_secant = _capped(proposers.barzilai_borwein())
_approximation = _capped(proposers.diminishing(power=0.5))
_stabilised = partial(
    rules.stabilised, _secant, replace(rules.GRIPPO, tries=TRIES), patience=PATIENCE
)


def _method(name: str, rule: Rule, *, fresh: bool = False) -> Callable[..., Result]:
    """If `fresh`, every batch has new seeds; otherwise all meet the same."""

    def search(
        evaluator: Evaluator,
        rng: np.random.Generator,
        *,
        estimator: str = ESTIMATOR,
        step: float | None = None,
        radius: float = RADIUS,
        replications: int | None = None,
    ) -> Result:
        _check(estimator, step, radius, replications)
        scalar = Scalar(evaluator, name)
        if not scalar.size:
            return scalar.result(None)
        if estimator == SURROGATE:
            from optimize.guided.descent import descend_surrogate  # which imports torch

            sample = replications or sample_size(scalar.remaining, SURROGATE_PLANS)
            return descend_surrogate(scalar, rule, sample, radius, rng)
        scheme = ESTIMATORS[estimator](scalar.size)
        cost = scheme.evaluations * scheme.repeats
        appetite = GRADIENTS_ON_FRESH_SEEDS if fresh else GRADIENTS_ON_FIXED_SEEDS
        evaluations = appetite * (scalar.remaining * max(cost, 2 * scalar.size)) ** 0.5
        sample = replications or sample_size(scalar.remaining, evaluations)
        descent = Descent(scalar, rule, scheme, step, sample, radius, rng)
        run = descent.on_fresh_seeds if fresh else descent.on_fixed_seeds
        return scalar.follow(run(), descent.notes)

    return search


def _supervising(name: str, searcher: Proposer) -> Callable[..., Result]:
    return _method(name, rules.supervised(_approximation, searcher), fresh=True)


barzilai_borwein = _method("barzilai-borwein", rules.trusting(_secant))
gbb = _method("gbb", rules.searching(_secant, replace(rules.RAYDAN, tries=TRIES)))
nms1 = _method("nms1", _stabilised(eager=False))
nms2 = _method("nms2", _stabilised(eager=True))
stochastic_approximation = _method("sa", rules.trusting(_approximation), fresh=True)
ssc_sabb = _supervising("ssc-sabb", _secant)
ssc_saqprop = _supervising("ssc-saqprop", _capped(proposers.quickprop()))

_GRADIENT_DESCENTS = {
    "armijo": _method(
        "gradient-descent", rules.searching(_capped(proposers.doubling), LineSearch(tries=TRIES))
    ),
    "diminishing": _method(
        "gradient-descent",
        rules.trusting(proposers.capped(proposers.diminishing(10), RADIUS)),
        fresh=True,
    ),
}


def gradient_descent(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    rule: str = "armijo",
    estimator: str = ESTIMATOR,
    step: float | None = None,
    radius: float = RADIUS,
    replications: int | None = None,
) -> Result:
    """Steepest descent. The `rule` "diminishing" is the step (4.23) of Boresta's thesis."""
    require_choice(_GRADIENT_DESCENTS, rule=rule)
    return _GRADIENT_DESCENTS[rule](
        evaluator, rng, estimator=estimator, step=step, radius=radius, replications=replications
    )


def _check(estimator: str, step: float | None, radius: float, replications: int | None) -> None:
    require_choice([*ESTIMATORS, SURROGATE], estimator=estimator)
    require_share(radius=radius)
    if replications is not None:
        require_whole(1, replications=replications)
    if step is not None:
        require_share(step=step)
        if estimator == SURROGATE:
            raise ProblemError(
                "A surrogate's gradient needs no differences. Remove the option step."
            )
