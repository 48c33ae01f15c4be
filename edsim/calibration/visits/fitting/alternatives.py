"""Other fits of the best form that the log allows too. A what-if is given as a range over them."""

from functools import partial

import numpy as np

from edsim.calibration.visits.fitting.least_squares import Fitter, FormFit, Jacobian
from edsim.calibration.visits.fitting.parameters import Values
from edsim.calibration.visits.model import Model
from edsim.calibration.visits.roster import FITTED_CHANGES
from optimize.arrays import Floats

LOADS = (0.8, 1, 1.1)  # as with a quarter more staff, as today, and as with a tenth more patients
STANDARD_ERRORS = 2.0
# These are on the logarithm of an effect. The allowance is from experiments/trials/what_ifs: it is
# lopsided, since a queue that staff cannot shorten is easily missed.
UNMODELLED = {"weaker": -0.4, "stronger": 0.22}
WIDEST, EFFECT_TOLERANCE = 0.9, 0.02
LOAD_STEPS = 1.5  # at most, of that parameter's own
FIRMLY = 1.7  # a target holds an extreme so much more than it holds the best fit

THINNEST = {"thin_nights": 4, "thin_days": 12, "thin_evenings": 20}  # the hour of the day
# The most by which a roster changes, as a share. These are from experiments/trials/what_ifs: the
# log's own sampling error would give less, as it leaves out what no form holds.
IF_INFERRED, IF_GIVEN = 0.2, 0.1


def extremes(best: FormFit, small: Fitter, large: Fitter, jacobian: Jacobian) -> dict[str, FormFit]:
    """The two fits nearest to the best under which load matters less, and more, by a margin.

    Load has two effects on the mean wait: its fall with more staff, and its rise with more
    patients. The margin joins two standard errors, from each figure's tolerance and the log's own
    sampling error, with an allowance for what no form holds, such as a fast track or absences.
    An extreme stops short of its margin where it would miss the log's targets.
    """
    rise = small.jacobian(best.values, jacobian.free, partial(_effects, small)).matrix
    residuals, effect = large.residuals(best.values), _effects(large, best.values)
    error = [_standard_error(large, residuals, jacobian.matrix, each) for each in rise]
    sampled = STANDARD_ERRORS * np.array(error)
    shifts = {
        kind: np.copysign(np.hypot(sampled, allowance).clip(max=WIDEST), allowance)
        for kind, allowance in UNMODELLED.items()
    }
    holds = np.ones(len(residuals))
    holds[np.flatnonzero(large.observed.is_target)] = FIRMLY

    def constrained(shift: Floats, values: Values) -> Floats:
        missed = _effects(large, values) - effect - shift
        return np.append(holds * (large.residuals(values) - residuals), missed / EFFECT_TOLERANCE)

    matrix = np.vstack([holds[:, None] * jacobian.matrix, rise / EFFECT_TOLERANCE])
    jacobian = jacobian._replace(matrix=matrix)
    furthest = large.observed.furthest
    # Where the best itself misses a target, a little room is still left.
    bounds = np.maximum(furthest, np.abs(residuals[: len(furthest)]) + furthest / 3)

    def onward(values: Values, steps: Floats, shift: Floats) -> Values:
        """As far along those steps as the margin asks and the targets allow."""
        end = large.moved(values, jacobian.free, steps)
        here, there = (large.residuals(each)[: len(bounds)] for each in (values, end))
        allowed = (bounds - here * np.sign(there - here)) / (np.abs(there - here) + 1e-9)
        done, then = (((_effects(large, each) - effect) / shift).min() for each in (values, end))
        share = min(allowed.min(), (1 - done) / max(then - done, 1e-9))
        return large.moved(values, jacobian.free, np.clip(share, 0, 1) * steps)

    ends, loads = {}, np.array([key[0] == "load" for key in jacobian.free])
    for kind, shift in shifts.items():
        end = large.descend(best, jacobian, partial(constrained, shift))
        steps = (
            large.to_bounds(best.values, jacobian.free)[0]
            - large.to_bounds(end.values, jacobian.free)[0]
        )
        values = onward(best.values, steps, shift)
        # What that compromise with every figure left of the margin is made up with load alone.
        values = onward(values, np.sign(shift[0]) * LOAD_STEPS * loads, shift)
        ends[kind] = best._replace(values=values)
    return ends


def _effects(fitter: Fitter, values: Values) -> Floats:
    model = fitter.parameters.model(values)
    waits = [fitter.path.run(model, load).wait.mean() for load in LOADS]
    return np.asarray(np.log(np.diff(waits).clip(0) + 0.01 * waits[0] + 0.01))


def _standard_error(fitter: Fitter, residuals: Floats, matrix: Floats, rise: Floats) -> float:
    """Of one effect. Near the best fit, it and the residuals are linear in the parameters."""
    weights, chance = fitter.weights(residuals), fitter.observed.chance
    by_residual = np.linalg.pinv(matrix * weights[:, None]).T @ rise
    # A form that misses the figures by more than their tolerance is so much the less to be trusted.
    allowed = max(1, fitter.loss(residuals) / chance.shape[1]) * by_residual @ by_residual
    sampled = chance @ (by_residual * weights)[: chance.shape[1]]
    return float(np.sqrt(allowed + sampled @ sampled))


def other_rosters(best: FormFit, fitter: Fitter, jacobian: Jacobian) -> dict[str, Model]:
    """Up to three fits in which the doctors are spread otherwise over the day.

    What a move between shifts gains is the small difference of two large effects, so fits that
    share one shape of roster agree on it far better than they should. The shape is uncertain: an
    inferred roster is rounded to whole doctors, and on a given one some hours go on handovers.
    Each fit is thin at one time of day and thick twelve hours later, and its other parameters are
    fitted again to make up for that. Even so, the log's waits by time of day often fit it worse.
    """
    known, rooms = fitter.parameters.known, fitter.parameters.model(best.values).rooms
    is_given = np.isin(np.arange(len(rooms)), list(known.streams.given))
    sizes = np.where(is_given, IF_GIVEN, IF_INFERRED) * known.is_decided
    found = {}
    for name, hour in THINNEST.items():
        added = np.array([tilt(*each, hour) for each in zip(rooms, sizes, strict=True)])
        if added.any():
            other = fitter.with_added(added)
            found[name] = other.parameters.model(other.descend(best, jacobian).values)
    return found


def tilt(rooms: Floats, size: float, thinnest: int) -> Floats:
    """The whole rooms to add in each hour of the week. Somebody is always left on duty.

    Half a room in a block of hours is one room in its middle half. Every other hour would come to
    more than that, as a doctor who goes off duty first finishes the visit.
    """
    added = np.zeros((7, 24))
    for start, end in zip(FITTED_CHANGES, [*FITTED_CHANGES[1:], 24], strict=True):
        share = -size * np.cos(((start + end) / 2 - thinnest) * np.pi / 12)
        for day, hours in enumerate(rooms.reshape(7, 24)[:, start:end]):
            each, over = divmod(round(abs(share) * hours.sum()), end - start)
            first = (start + end - over) // 2
            added[day, start:end] = np.sign(share) * each
            added[day, first : first + over] += np.sign(share)
    return np.asarray(np.maximum(added.ravel(), np.minimum(1 - np.floor(rooms), 0)))
