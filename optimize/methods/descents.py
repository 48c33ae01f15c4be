"""Descent methods. Each is one line of parts from `optimize.descent`, and takes any estimator.

`estimator` is a name in `ESTIMATORS`, or "surrogate". `step` is the difference step, and `radius`
the length of the first move; both are shares of each variable's range.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from optimize.descent import judges, proposers, rules
from optimize.descent.line_searches import LineSearch
from optimize.descent.on_simulator import Descent
from optimize.descent.position import Proposer, Rule
from optimize.descent.sample_path import sample_size
from optimize.errors import ProblemError
from optimize.gradients.estimators import ESTIMATORS
from optimize.methods.parts.options import (
    require_choice,
    require_flag,
    require_share,
    require_whole,
    require_whole_or_none,
)
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.running.scalar import Scalar

SURROGATE = "surrogate"
ESTIMATOR, RADIUS = "central", 0.1
LONGEST_MOVE = 0.25  # next to an overloaded plan, a gradient can be a thousand times the first
TRIES = 6  # of a line search: a sample's mean is too rough for shorter steps to tell anything
PATIENCE = 3  # the thesis's 10 tentative steps would cost most of a small budget
# A budget that would buy n gradients with one replication a plan buys about this many times √n.
GRADIENTS_ON_FIXED_SEEDS, GRADIENTS_ON_FRESH_SEEDS = 2.5, 10.0
SURROGATE_PLANS = 4000  # a larger budget goes to their replications

_capped = partial(proposers.capped, longest=LONGEST_MOVE)
_secant = _capped(proposers.barzilai_borwein())
_quickprop = _capped(proposers.quickprop())
_approximation = _capped(proposers.diminishing(power=0.5))
_stabilised = partial(
    rules.stabilised, _secant, replace(rules.GRIPPO, tries=TRIES), patience=PATIENCE
)
_JUDGES = {
    "exact": judges.exact,
    # The thesis's ratio of 100 suits gains that are not rescaled. Here it would never look.
    "selective": judges.selective(3),
    "alternating": judges.alternating,
    "linear": judges.taylor(1),
    "quadratic": judges.taylor(2),
    "cubic": judges.taylor(3),
}


def _method(name: str, rule: Rule, *, fresh: bool = False) -> Callable[..., SearchResult]:
    """The search function of a `rule`. If `fresh`, every batch has new seeds, and else the same."""

    def search(
        evaluator: Evaluator,
        rng: np.random.Generator,
        *,
        estimator: str = ESTIMATOR,
        step: float | None = None,
        radius: float = RADIUS,
        replications: int | None = None,
    ) -> SearchResult:
        _check(estimator, step, radius, replications)
        scalar = Scalar(evaluator, name)
        if not scalar.size:
            return scalar.result(None)
        if estimator == SURROGATE:
            from optimize.methods.surrogate_descent import descend_surrogate  # which imports torch

            sample = replications or sample_size(scalar.remaining, SURROGATE_PLANS)
            return descend_surrogate(scalar, rule, sample, radius, rng)
        scheme = ESTIMATORS[estimator](scalar.size)
        cost = scheme.evaluations * scheme.repeats
        factor = GRADIENTS_ON_FRESH_SEEDS if fresh else GRADIENTS_ON_FIXED_SEEDS
        evaluations = factor * (scalar.remaining * max(cost, 2 * scalar.size)) ** 0.5
        sample = replications or sample_size(scalar.remaining, evaluations)
        descent = Descent(scalar, rule, scheme, step, sample, radius, rng)
        run = descent.on_fresh_seeds if fresh else descent.on_fixed_seeds
        return scalar.follow(run(), descent.notes)

    return search


def _supervising(name: str, searcher: Proposer, other: Proposer) -> Callable[..., SearchResult]:
    """The search function of a supervisor with this `searcher`, and `other` as a second one."""

    def search(
        evaluator: Evaluator,
        rng: np.random.Generator,
        *,
        estimator: str = ESTIMATOR,
        step: float | None = None,
        radius: float = RADIUS,
        replications: int | None = None,
        judge: str = "exact",
        three_way: bool = False,
        searcher_steps: int = 1,
        clip: float | None = None,
    ) -> SearchResult:
        """The last four options are the forms of `rules.supervised`.

        `three_way` adds the other searcher. `clip` is a multiple of the first gradient's length.
        """
        require_choice(_JUDGES, judge=judge)
        require_flag(three_way=three_way)
        require_whole(1, searcher_steps=searcher_steps)
        require_share(radius=radius)
        if clip is not None and not (type(clip) in (int, float) and clip > 0):
            raise ProblemError(
                f"The option clip is {clip!r}. It is a multiple of the first gradient's length, "
                "so give a number above 0."
            )
        rule = rules.supervised(
            _approximation,
            searcher,
            judge=_JUDGES[judge],
            rival=other if three_way else None,
            steps=searcher_steps,
            clip=None
            if clip is None
            else clip * radius,  # the first gradient is rescaled to the radius
        )
        return _method(name, rule, fresh=True)(
            evaluator, rng, estimator=estimator, step=step, radius=radius, replications=replications
        )

    return search


barzilai_borwein = _method("barzilai-borwein", rules.trusting(_secant))
gbb = _method("gbb", rules.searching(_secant, replace(rules.RAYDAN, tries=TRIES)))
nms1 = _method("nms1", _stabilised(eager=False))
nms2 = _method("nms2", _stabilised(eager=True))
stochastic_approximation = _method("sa", rules.trusting(_approximation), fresh=True)
ssc_sabb = _supervising("ssc-sabb", _secant, _quickprop)
ssc_saqprop = _supervising("ssc-saqprop", _quickprop, _secant)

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
) -> SearchResult:
    """Steepest descent. The `rule` "diminishing" is the step (4.23) of Boresta's thesis."""
    require_choice(_GRADIENT_DESCENTS, rule=rule)
    return _GRADIENT_DESCENTS[rule](
        evaluator, rng, estimator=estimator, step=step, radius=radius, replications=replications
    )


def _check(estimator: str, step: float | None, radius: float, replications: int | None) -> None:
    require_choice([*ESTIMATORS, SURROGATE], estimator=estimator)
    require_share(radius=radius)
    require_whole_or_none(1, replications=replications)
    if step is not None:
        require_share(step=step)
        if estimator == SURROGATE:
            raise ProblemError(
                "A surrogate's gradient needs no differences. Remove the option step."
            )
