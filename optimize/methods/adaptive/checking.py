"""An answer is run on many new seeds, and moved to where they show its limits to lie.

Common seeds teach the network how plans differ, but few seeds fix its level, and it errs most where
it is most hopeful.
"""

import numpy as np

from optimize.arrays import Floats
from optimize.methods.adaptive.contest import Heats
from optimize.methods.adaptive.region import Region
from optimize.problem import Problem

MARGIN = 1.75  # standard errors that the answer keeps from a limit
ADVANCE = np.array([0.5])  # in the region's radii, as are the next
RETREATS = np.array([0.05, 0.12, 0.3, 0.6, 1.2, 2.5])
SLACK = 1e-3  # of a limit, as descent meets it only roughly


def checked(region: Region, heats: Heats, choices: Floats) -> Floats | None:
    """From the first choice. The others stand in if the network is quite wrong about it.

    Half the runs that are left decide a step, which may go either way. The other half test it, and
    can only send it back. None if that does not bring it within the limits.
    """
    problem, fit, spares = region.problem, region.fit, iter(choices)
    plan, sound = next(spares), None
    shift, error = np.zeros(len(region.errors)), region.errors
    for stages_left in (2, 1):
        (runs,) = heats.run(plan[None], heats.remaining // stages_left)
        runs = runs[~np.isnan(runs).any(axis=1)]
        predicted = fit.model.predict_members(plan).mean(axis=0) + shift
        if not _refutes(problem, runs, predicted, fit.deviation):
            # The network chose this plan, and so may err here in a way of its own.
            more, error = _posterior(
                runs - predicted, fit.deviation, np.hypot(error, region.errors)
            )
            sound, shift = plan, shift + more
        if sound is None:
            plan = next(spares, plan)
            continue
        landscape = region.keeping(MARGIN * error, shift)
        if stages_left > 1:
            (plan,) = region.steps(sound, landscape, ADVANCE)
        else:
            plans = np.vstack([sound, region.steps(sound, landscape, RETREATS, saving=False)])
            excess = landscape.assess(plans)[1]
            plan = plans[np.argmax(excess <= excess.min() + SLACK)]
            if problem.excess(landscape.means(plan[None]) + shift)[0] > SLACK:
                return None
    return np.asarray(plan)


def _refutes(problem: Problem, runs: Floats, predicted: Floats, deviation: Floats) -> bool:
    """Whether they are beyond a limit, and too far from the prediction for any luck of level."""
    if not len(runs) or np.isinf(runs).any():
        return True
    means = runs.mean(axis=0)
    surprising = np.abs(means - predicted) > deviation * (1 + 2 / len(runs) ** 0.5)
    excess = problem.excess(np.array([means, np.where(surprising, predicted, means)]))
    return bool(excess[0] > excess[1])


def _posterior(misses: Floats, deviation: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """How much higher each output is than the network says, and the standard error of that."""
    miss = misses.mean(axis=0)
    noise = np.maximum(misses.var(axis=0), deviation**2 / 2) / len(misses)
    doubt = np.maximum(errors**2, miss**2 - noise)
    trust = doubt / np.maximum(doubt + noise, 1e-300)
    return trust * miss, np.sqrt(trust * noise)
