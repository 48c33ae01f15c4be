"""The surrogate for any simulator: an ensemble of MLPs, each with a linear skip connection.

Beside the variables, it sees sigmoid basis functions. Their knots lie at the quantiles of the
samples that have weight, so its resolution follows the search. Training switches off any basis that
does not help. How variables act together is left to the hidden layer.

The bases also run along each sum that a cost or a constraint measures. Variables with the same
range share one more curve, so that they learn from each other.
"""

from dataclasses import replace

import numpy as np
import torch

from optimize.arrays import Floats
from optimize.methods.adaptive.settings import AdaptiveSettings
from optimize.methods.adaptive.transform import AsinhTransform
from optimize.problem import Problem, Space
from optimize.running.samples import Averages
from surrogate import Surrogate
from surrogate.data.dataset import Dataset
from surrogate.data.splits import held_out_rows, row_hashes
from surrogate.features import Columns, FeatureMap, SigmoidBasis, Sums
from surrogate.networks.transforms import Scaling
from surrogate.training.skip_connection import SETTINGS, train_with_skip_connection
from surrogate.training.train import assessed

TYPICAL_PLANS = 400
TAIL = 0.02  # of the typical plans lie beyond each outer knot


def train_network(
    problem: Problem,
    rows: Averages,
    weights: Floats,
    transform: AsinhTransform,
    settings: AdaptiveSettings,
    test_share: float,
    seed: int,
) -> Surrogate:
    """A surrogate that is best where the `weights` are near 1, with `test_share` held out."""
    samples = Dataset(rows.plans, rows.means, rows.counts * weights, rows.blocks)
    test = held_out_rows(row_hashes(rows.plans), test_share, seed)
    ensemble, steps = train_with_skip_connection(
        samples.select(~test),
        rows.counts[~test].astype(float),
        _features(problem, rows.plans[~test], weights[~test], settings),
        Scaling(*map(torch.from_numpy, transform)),
        settings.members,
        seed,
        replace(SETTINGS, hidden=settings.hidden if settings.surrogate == "mlp" else ()),
    )
    predicted = ensemble.predict(rows.plans).mean(axis=0)
    model = assessed(ensemble, samples, test, problem.space.names, problem.outputs, seed, predicted)
    return replace(model, steps=steps)


def _features(
    problem: Problem, plans: Floats, weights: Floats, settings: AdaptiveSettings
) -> list[FeatureMap]:
    """The problem's own features, the variables, and up to four sigmoid bases."""
    size, total = len(problem.space), np.cumsum(weights)
    shares = (np.arange(TYPICAL_PLANS) + 0.5) / TYPICAL_PLANS
    typical = plans[np.searchsorted(total, shares * total[-1])]  # resampled by their weights
    (coarse, fine), most = settings.knots, settings.most_sigmoids
    variables, totals = np.eye(size), _totals(problem, typical)
    bases = [
        _basis(variables, typical, max(min(coarse, most // size), 2)),
        _basis(variables, typical, fine) if size * fine <= most else None,
        _basis(totals, typical, coarse) if len(totals) * coarse <= most else None,
        _shared_basis(problem.space, typical, coarse + 1),
    ]
    given = dict.fromkeys([*problem.features, Columns(range(size))])
    return [*given, *(basis for basis in bases if basis is not None)]


def _totals(problem: Problem, typical: Floats) -> Floats:
    """The sums of several variables that a cost, a constraint or a feature measures."""
    space = problem.space
    costs = problem.formula_gradients(typical.mean(axis=0, keepdims=True))[0]
    rows = [costs, space.matrix[space.floors < space.ceilings]]
    for feature in problem.features:
        if isinstance(feature, Sums):
            rows.append(np.array(feature.weights) @ np.eye(len(space))[list(feature.indices)])
    sums = np.vstack(rows)
    sums = sums[(np.count_nonzero(sums, axis=1) > 1) & np.isfinite(sums).all(axis=1)]
    return np.unique((sums / np.abs(sums).max(axis=1, keepdims=True)).round(6) + 0.0, axis=0)


def _basis(directions: Floats, typical: Floats, count: int) -> SigmoidBasis | None:
    """Up to `count` sigmoids along each direction in which the typical plans differ."""
    knots = _knots(typical @ directions.T, count)
    kept = [number for number, own in enumerate(knots) if len(own) > 1]
    sums = [[term for term in enumerate(row) if term[1]] for row in directions[kept].tolist()]
    return SigmoidBasis(sums, [knots[number] for number in kept]) if kept else None


def _shared_basis(space: Space, typical: Floats, count: int) -> SigmoidBasis | None:
    """One curve for all the variables that have the same range, so they learn from each other."""
    kinds = np.unique([space.low, space.high], axis=1, return_inverse=True)[1].ravel().tolist()
    knots = {}
    for kind in set(kinds):  # variables of one kind have the same bounds
        values = typical[:, np.equal(kinds, kind)].reshape(-1, 1)
        knots[kind] = _knots(values, count)[0]
    kept = [n for n, kind in enumerate(kinds) if kinds.count(kind) > 1 and len(knots[kind]) > 1]
    sums, pools = [[(n, 1.0)] for n in kept], [kinds[n] for n in kept]
    return SigmoidBasis(sums, [knots[kind] for kind in pools], pools) if kept else None


def _knots(values: Floats, count: int) -> list[list[float]]:
    """Each column's quantiles, but for any that differ by rounding alone."""
    places = np.rint(np.linspace(TAIL, 1 - TAIL, count + 1) * (len(values) - 1)).astype(int)
    return [
        own[np.append(True, np.diff(own) > 1e-9 * np.abs(own).max())].tolist()
        for own in np.sort(values, axis=0)[places].T
    ]
