"""The simulation noise: how far chance alone puts a result from its plan's long-run mean.

A result is a plan effect, plus a seed effect, plus a residual. A seed that is busy for all plans
changes no difference between them, and training takes it out. So the noise is the residual of that
two-way analysis of variance.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsqr
from scipy.special import poch

from optimize.arrays import Floats, Ints

FEWEST_DEGREES = 5  # of freedom; with fewer, an estimate may be off several times over
MEAN_ABSOLUTE = np.sqrt(2 / np.pi)  # of a standard normal variable


def replication_noise(plan_of: Ints, seed_of: Ints, values: Floats) -> Floats | None:
    """Each plan's mean absolute noise in one replication: (plans, outputs).

    Result `i` is of plan `plan_of[i]`, numbered from 0, on seed `seed_of[i]`. A plan that was
    not repeated gets the mean of those that were. None if too few were.
    """
    rows = _repeated(plan_of, seed_of)
    if not len(rows):
        return None
    repeated, plans, counts = np.unique(plan_of[rows], return_inverse=True, return_counts=True)
    seeds = np.unique(seed_of[rows], return_inverse=True)[1]
    residuals, degrees = _residuals(plans, seeds, values[rows])
    if degrees < FEWEST_DEGREES:
        return None
    own_degrees = (counts - 1) * degrees / (counts - 1).sum()
    squares = np.column_stack([np.bincount(plans, column**2) for column in residuals.T])
    deviations = np.sqrt(squares / own_degrees[:, None]) / _c4(counts - 1)[:, None]
    noise = np.tile(deviations.mean(axis=0), (plan_of.max() + 1, 1))
    noise[repeated] = deviations
    return np.asarray(MEAN_ABSOLUTE * noise)


def _c4(degrees: Ints) -> Floats:
    """The expected standard deviation of a normal sample, as a share of the true one."""
    return np.asarray(np.sqrt(2 / degrees) * poch(degrees / 2, 0.5))


def _repeated(plan_of: Ints, seed_of: Ints) -> Ints:
    """The results whose plan and seed both recur among them. Others are fitted exactly."""
    rows = np.arange(len(plan_of))
    while len(rows):
        plans, seeds = plan_of[rows], seed_of[rows]
        recurring = (np.bincount(plans)[plans] > 1) & (np.bincount(seeds)[seeds] > 1)
        if recurring.all():
            break
        rows = rows[recurring]
    return rows


def _residuals(plans: Ints, seeds: Ints, values: Floats) -> tuple[Floats, int]:
    """The residuals of least squares on plan and seed effects, and their degrees of freedom."""
    effects = np.column_stack([plans, plans.max() + 1 + seeds]).ravel()
    weights = 1 / np.sqrt(np.bincount(effects))  # Columns of one length solve in a few steps.
    design = sparse.csr_array((weights[effects], effects, np.arange(0, len(effects) + 1, 2)))
    residuals = [
        column - design @ lsqr(design, column, atol=1e-10, btol=1e-10)[0]
        for column in (values - values.mean(axis=0)).T
    ]
    components = connected_components(design.T @ design, directed=False)[0]
    return np.column_stack(residuals), len(values) - len(weights) + components
