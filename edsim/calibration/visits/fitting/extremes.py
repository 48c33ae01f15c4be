"""The two fits of a form under which load matters least and most, as far as the log allows.

Load has two effects on the mean wait: its fall with more staff, and its rise with more patients.
Each extreme is the fit nearest to the best in which both are less, or more, by a margin. That has
three parts: the leeway that each figure is given; the log's own sampling error, which moves many
figures together; and an allowance for what no form holds, such as doctors who hurry when busy.
An extreme stops short of its margin where it would miss the log's targets.
"""

from functools import partial

import numpy as np

from edsim.calibration.visits.fitting.least_squares import Fit, Fitter, Slopes, Values
from optimize.arrays import Floats

LOADS = (0.8, 1, 1.1)  # as with a quarter more staff, as today, and as with a tenth more patients
STANDARD_ERRORS = 2.0
# These are on the logarithm of an effect. The allowance is from experiments/trials/what_ifs: it is
# lopsided, since a queue that staff cannot shorten is easily missed.
UNMODELLED = {"weaker": -0.4, "stronger": 0.22}
WIDEST, LEEWAY = 0.9, 0.02
FIRMLY = 1.7  # a target holds an extreme so much more than it holds the best fit


def extremes(best: Fit, small: Fitter, large: Fitter, slopes: Slopes) -> dict[str, Fit]:
    rise = small.slopes(best.values, slopes.free, partial(_effects, small)).matrix
    gaps, effect = large.gaps(best.values), _effects(large, best.values)
    error = [_standard_error(large, gaps, slopes.matrix, each) for each in rise]
    sampled = STANDARD_ERRORS * np.array(error)
    shifts = {
        kind: np.copysign(np.hypot(sampled, allowance).clip(max=WIDEST), allowance)
        for kind, allowance in UNMODELLED.items()
    }
    holds = np.ones(len(gaps))
    holds[np.flatnonzero(large.observed.is_target)] = FIRMLY

    def strays(shift: Floats, values: Values) -> Floats:
        missed = _effects(large, values) - effect - shift
        return np.append(holds * (large.gaps(values) - gaps), missed / LEEWAY)

    slopes = slopes._replace(matrix=np.vstack([holds[:, None] * slopes.matrix, rise / LEEWAY]))
    ends = {kind: large.follow(best, slopes, partial(strays, shifts[kind])) for kind in shifts}
    return {kind: _within_targets(large, best, gaps, end, slopes) for kind, end in ends.items()}


def _within_targets(fitter: Fitter, best: Fit, gaps: Floats, end: Fit, slopes: Slopes) -> Fit:
    """As far from the best towards that end as the log's targets allow."""
    furthest = fitter.observed.furthest
    start, change = gaps[: len(furthest)], (fitter.gaps(end.values) - gaps)[: len(furthest)]
    # Where the best itself misses a target, a little room is still left.
    left = np.maximum(furthest - start * np.sign(change), furthest / 3)
    share = min(1, (left / (np.abs(change) + 1e-9)).min())
    steps = fitter.room(best.values, slopes.free)[0] - fitter.room(end.values, slopes.free)[0]
    return best._replace(values=fitter.moved(best.values, slopes.free, share * steps))


def _effects(fitter: Fitter, values: Values) -> Floats:
    model = fitter.unknowns.model(values)
    waits = [fitter.bench.run(model, load).wait.mean() for load in LOADS]
    return np.asarray(np.log(np.diff(waits).clip(0) + 0.01 * waits[0] + 0.01))


def _standard_error(fitter: Fitter, gaps: Floats, matrix: Floats, rise: Floats) -> float:
    """Of one effect. Near the best fit, it and the gaps are linear in the unknowns."""
    weights, chance = fitter.weights(gaps), fitter.observed.chance
    by_gap = np.linalg.pinv(matrix * weights[:, None]).T @ rise
    # A form that misses the figures by more than their leeway is so much the less to be trusted.
    leeway = max(1, fitter.misfit(gaps) / chance.shape[1]) * by_gap @ by_gap
    sampled = chance @ (by_gap * weights)[: chance.shape[1]]
    return float(np.sqrt(leeway + sampled @ sampled))
