"""Bayesian linear regression whose penalties maximise the evidence (the marginal likelihood).

The updates are MacKay's (Bayesian interpolation, Neural Computation 4, 1992). Each family of
features has a prior variance of its own, so a family that explains nothing is switched off. Each
group of rows has a random effect, as rows that were simulated on the same seeds do.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri
from scipy.sparse import csr_array

from surrogate.arrays import Floats

UPDATES = 6
NOISE_INFLATION = 1.5  # rows on one seed share more than an offset, so they say less
PENALTIES = (1e-8, 1e5)  # as shares of a family's sum of squares
EFFECT_PENALTIES = (1e-4, 1e3)


class Posterior(NamedTuple):
    coefficients: Floats
    root: Floats  # a square root of the coefficients' covariance
    effects: Floats  # the offset of each row's group


class BayesianRegression:
    """The features of some rows, ready to be fitted to any targets.

    A row is the mean of `counts` results, and has one of the `sample_weights`, from 0 to 1.
    `families` numbers the columns of `table` from 0, and `groups` its rows.
    """

    def __init__(
        self,
        table: Floats,
        families: NDArray[np.intp],
        groups: NDArray[np.intp],
        counts: Floats,
        sample_weights: Floats,
    ) -> None:
        self.table, self.families, self.groups = table, families, groups
        self.weights, self.rows = counts * sample_weights, float(sample_weights.sum())
        self._by_group = csr_array((self.weights, (groups, np.arange(len(groups)))))
        self._totals, self._sums = self._by_group.sum(axis=1), self._by_group @ table
        self._runs = np.bincount(groups, counts) / np.bincount(groups)
        rooted = table * np.sqrt(self.weights)[:, None]
        self._gram = rooted.T @ rooted
        sizes = np.bincount(families, np.diag(self._gram))
        self._sizes = np.where(sizes > 0, sizes, 1.0)

    def fit(self, targets: Floats) -> Posterior:
        """The posterior for one target. A penalty is the noise variance over a prior variance."""
        moments = self.table.T @ (self.weights * targets)
        group_targets = self._by_group @ targets
        penalties, effect_penalty = self._sizes / self.rows / 3, 0.3
        for _ in range(UPDATES):
            shares = 1 / (self._totals + effect_penalty * self._runs)
            rooted = self._sums * np.sqrt(shares)[:, None]
            precision = self._gram - rooted.T @ rooted
            precision.flat[:: len(precision) + 1] += penalties[self.families]
            root = dtrtri(cholesky(precision, check_finite=False), overwrite_c=True)[0]
            coefficients = root @ (root.T @ (moments - self._sums.T @ (shares * group_targets)))
            effects = shares * (group_targets - self._sums @ coefficients)
            residuals = targets - self.table @ coefficients - effects[self.groups]

            # The effective number of parameters of each kind.
            variances = np.einsum("ij,ij->i", root, root)
            known = np.bincount(self.families, 1 - penalties[self.families] * variances)
            known_effects = shares @ self._totals
            spare = max(self.rows - known.sum() - known_effects, self.rows / 10)
            noise = max(self.weights @ residuals**2 / spare, 1e-30)
            squares = np.bincount(self.families, coefficients**2) + 1e-60
            penalties = np.clip(
                NOISE_INFLATION * noise * known / squares, *np.outer(PENALTIES, self._sizes)
            )
            effect_penalty = np.clip(
                noise * known_effects / (self._runs @ effects**2 + 1e-60), *EFFECT_PENALTIES
            )
        return Posterior(coefficients, np.sqrt(noise) * root, effects[self.groups])
