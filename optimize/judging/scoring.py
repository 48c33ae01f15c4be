"""Score the answers of many runs on fresh common seeds, and say which differences are real."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import moocore
import numpy as np
from scipy.special import stdtr, stdtrit

from optimize.arrays import Floats, Ints, Mask
from optimize.judging.failures import at_their_worst, surviving_means
from optimize.judging.intervals import CONFIDENCE, Interval, t_interval
from optimize.problem import Problem, Purpose
from optimize.running.evaluator import Evaluator

MARGIN = 0.1  # of each cost's range: how far the reference point lies beyond the worst
GROUPS = 10  # of scoring seeds, for the jackknife
PLANS_AT_ONCE = 500


@dataclass(frozen=True)
class Scores:
    """The distinct plans of all answers, and a score for each answer.

    With several objectives the score is the hypervolume as a share of `pooled`, which is that of
    all answers together. With one it is the objective, in its own sign, of the answer's first plan
    that counts, or the reference point's if none does.
    """

    plans: Floats
    costs: Floats
    counted: Mask  # neither failed, nor shown by the fresh seeds to break a limit
    rows: list[Ints]  # of each answer's plans
    reference: Floats  # as costs
    pooled: float | None
    values: Floats
    left_out: Floats  # (answers, groups): the scores without one group of seeds
    higher_is_better: bool
    same_on_every_seed: bool = False  # for each plan, as when a simulator ignores its seed


class Difference(NamedTuple):
    """The mean score of `first` less that of `second`."""

    first: str
    second: str
    gap: Interval
    p_value: float | None  # after Holm's correction for the number of pairs

    @property
    def significant(self) -> bool:
        return self.p_value is not None and self.p_value < 1 - CONFIDENCE


def score(judge: Evaluator, answers: Sequence[Floats], replications: int) -> Scores:
    """Score each answer, a batch of plans, on so many fresh replications from the `judge`.

    Answers are scored as their methods returned them: no plan is added to any.
    """
    problem = judge.problem
    plans, inverse = np.unique(np.vstack(answers), axis=0, return_inverse=True)
    rows = np.split(inverse.ravel(), np.cumsum([len(answer) for answer in answers])[:-1])
    values = np.empty((len(plans), replications, len(problem.outputs)))
    for start in range(0, len(plans), PLANS_AT_ONCE):
        batch = slice(start, start + PLANS_AT_ONCE)
        values[batch] = judge.evaluate(plans[batch], replications, Purpose.MEASUREMENT)
    same = _same_on_every_seed(values)
    values = at_their_worst(problem, values)
    costs, counted = problem.costs(plans, surviving_means(values)), _counted(problem, values)
    finite = np.isfinite(costs).all(axis=1)
    reference = reference_point(costs[counted if counted.any() else finite])
    several = len(problem.objectives) > 1
    pooled = hypervolume(costs[counted], reference) if several else None

    def scores(costs: Floats) -> Floats:
        fronts = [costs[own[counted[own]]] for own in rows]
        if several:
            return np.array([hypervolume(front, reference) / (pooled or 1) for front in fronts])
        return np.array([problem.signs[0] * np.append(front, reference)[0] for front in fronts])

    groups = np.array_split(np.arange(replications), min(GROUPS, replications))
    without = [
        problem.costs(plans, surviving_means(np.delete(values, group, axis=1))) for group in groups
    ]
    left_out = np.column_stack([scores(np.where(np.isfinite(c), c, costs)) for c in without])
    higher = several or problem.objectives[0].maximize
    return Scores(
        plans, costs, counted, rows, reference, pooled, scores(costs), left_out, higher, same
    )


def reference_point(costs: Floats) -> Floats:
    """Beyond the worst value of every cost, so that a front's ends count too."""
    if not len(costs):
        return np.zeros(costs.shape[1])
    spans = np.ptp(costs, axis=0)
    return np.asarray(costs.max(axis=0) + MARGIN * np.where(spans > 0, spans, 1.0))


def hypervolume(costs: Floats, reference: Floats) -> float:
    return float(moocore.hypervolume(costs, ref=reference)) if len(costs) else 0.0


def differences(
    scores: Scores, repeats: Mapping[str, Sequence[int]], pairs: Sequence[tuple[str, str]]
) -> list[Difference]:
    """Test these pairs of entrants. `repeats` lists each one's answers, seed by seed."""
    tests = [_paired_test(scores, repeats[first], repeats[second]) for first, second in pairs]
    corrected = holm(np.array([p_value for _, p_value in tests]))
    return [
        Difference(*pair, gap, None if np.isnan(p_value) else float(p_value))
        for pair, (gap, _), p_value in zip(pairs, tests, corrected, strict=True)
    ]


def scoring_margin(scores: Scores, one: int, other: int) -> float:
    """Half the 95% interval of the gap between two answers, from the scoring seeds' noise alone."""
    quantile = stdtrit(scores.left_out.shape[1] - 1, (1 + CONFIDENCE) / 2)
    return float(quantile * np.sqrt(_scoring_variance(scores, [one], [other])))


def holm(p_values: Floats) -> Floats:
    """Holm's step-down correction, which bounds the chance of any false finding."""
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1.0)


def _paired_test(
    scores: Scores, one: Sequence[int], other: Sequence[int]
) -> tuple[Interval, float]:
    """Student's t over the repeats, with the scoring seeds' own noise added by the jackknife.

    Without that, two methods that always give the same two answers would differ for certain.
    """
    gaps = scores.values[one] - scores.values[other]
    if len(gaps) < 2:
        return t_interval(gaps), np.nan
    freedoms = np.array([len(gaps), scores.left_out.shape[1]]) - 1
    variances = np.array([gaps.var(ddof=1) / len(gaps), _scoring_variance(scores, one, other)])
    mean, error = float(gaps.mean()), float(np.sqrt(variances.sum()))
    if not error:
        return Interval(mean, mean, mean), float(mean == 0)
    freedom = 1 / ((variances / variances.sum()) ** 2 / freedoms).sum()  # Satterthwaite's
    half = float(stdtrit(freedom, (1 + CONFIDENCE) / 2)) * error
    return Interval(mean, mean - half, mean + half), float(2 * stdtr(freedom, -abs(mean) / error))


def _scoring_variance(scores: Scores, one: Sequence[int], other: Sequence[int]) -> float:
    gaps = (scores.left_out[one] - scores.left_out[other]).mean(axis=0)
    return float((len(gaps) - 1) * gaps.var())


def _same_on_every_seed(values: Floats) -> bool:
    """Whether each plan's results agree but for rounding, and are enough to show that."""
    alike = np.allclose(values, values[:, :1], rtol=1e-9, atol=0, equal_nan=True)
    return bool(alike and np.isfinite(values[:, 1:]).any())


def _counted(problem: Problem, values: Floats) -> Mask:
    """Which plans count: those that did not fail, and are not surely beyond a limit.

    The best plan lies on its limit, so only a plan whose whole interval is beyond it is left out.
    """
    counted = np.asarray(np.isfinite(surviving_means(values)).all(axis=1))
    for limit, measured in zip(problem.limits, values.T[problem.limited], strict=True):
        for row in np.flatnonzero(counted):
            ends = [end for end in t_interval(measured[:, row]) if end is not None]
            counted[row] = max(ends) >= limit.low and min(ends) <= limit.high
    return counted
