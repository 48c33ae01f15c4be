"""Classification-based global search: learn where the best tenth lies, and sample there.

Deng's thesis (Wisconsin 2007), section 2.1, with a CART tree for its C4.5. There the method only
prepares a local search. On its own, it ends with ranking and selection on new seeds.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import qmc
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from optimize.arrays import Floats, Ints, Mask
from optimize.judging.selection import ReplicatedPoints, explore_and_select
from optimize.methods.parts.options import require_whole_or_none
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.running.scalar import Scalar

LEVEL = 0.1  # the share of the coarse sample that counts as promising
COARSE_SHARE = 0.3
MOST_POINTS = 4000  # beyond it, each point gets more replications
CANDIDATES, MOST_BATCHES = 5000, 20
TRAINING_SHARE = 0.75
PASS_MARK = 0.5  # the least geometric mean of a classifier's accuracies on the two classes
FEWEST = 4  # examples of each class
NEIGHBOURS = 5


def search(
    evaluator: Evaluator, rng: np.random.Generator, *, replications: int | None = None
) -> SearchResult:
    """`replications` are each point's, on common random numbers."""
    require_whole_or_none(1, replications=replications)
    scalar = Scalar(evaluator, "classifier-search")
    exploring = partial(explore, scalar, rng, replications=replications)
    return scalar.follow(explore_and_select(scalar, exploring))


def explore(
    scalar: Scalar, rng: np.random.Generator, allowance: int, replications: int | None = None
) -> ReplicatedPoints:
    """Procedure 3. Returns the coarse sample and the fine one."""
    sampled, cube = ReplicatedPoints(scalar, common=True), qmc.LatinHypercube(scalar.size, rng=rng)
    replications = replications or allowance // MOST_POINTS + 1
    count = allowance // replications
    with scalar.allowance(allowance):
        sampled.add(cube.random(int(COARSE_SHARE * count) + 1), replications)
        best = sampled.ranking()[: max(int(LEVEL * len(sampled.points)), FEWEST)]
        voters = _voters(sampled.points, np.isin(np.arange(len(sampled.points)), best), rng)
        for _ in range(MOST_BATCHES):
            fine = cube.random(CANDIDATES)
            votes = sum((voter.predict(2 * fine - 1) for voter in voters), np.zeros(len(fine)))
            sampled.add(fine[votes > len(voters) / 2] if voters else fine, replications)
    return sampled


def balanced(points: Floats, promising: Mask, rng: np.random.Generator) -> Ints:
    """Procedure 2: the rows to train on, with fewer of the others and each promising one twice."""
    positive, negative = np.flatnonzero(promising), np.flatnonzero(~promising)
    seed = rng.choice(negative)
    nearest = cdist(points[negative], points[[seed, *positive]]).argmin(axis=1)
    kept = np.concatenate([positive, [seed], negative[nearest > 0]])
    distances = cdist(points[kept], points[kept])
    np.fill_diagonal(distances, np.inf)
    neighbour = distances.argmin(axis=1)
    mutual = neighbour[neighbour] == np.arange(len(kept))
    in_tomek_link = mutual & ~promising[kept] & promising[kept[neighbour]]
    return np.concatenate([kept[~in_tomek_link], positive])


def _voters(points: Floats, promising: Mask, rng: np.random.Generator) -> list[Any]:
    """Procedure 1: the classifiers that pass a test on held-out points, trained on all."""
    classes = [rng.permutation(np.flatnonzero(promising == label)) for label in (True, False)]
    if min(map(len, classes)) < FEWEST:
        return []
    tests = [rows[int(TRAINING_SHARE * len(rows)) :] for rows in classes]
    inputs, training = 2 * points - 1, np.setdiff1d(np.arange(len(points)), np.concatenate(tests))
    training = training[balanced(points[training], promising[training], rng)]
    everything = balanced(points, promising, rng)
    if promising[training].all() or promising[everything].all():
        return []
    voters = []
    for classifier in _classifiers(rng):
        classifier.fit(inputs[training], promising[training])
        hits = [np.mean(classifier.predict(inputs[rows]) == promising[rows]) for rows in tests]
        if np.sqrt(hits[0] * hits[1]) >= PASS_MARK:
            voters.append(classifier.fit(inputs[everything], promising[everything]))
    return voters


def _classifiers(rng: np.random.Generator) -> list[Any]:
    seed = int(rng.integers(2**31))
    return [
        *(SVC(kernel="poly", degree=degree, coef0=1, random_state=seed) for degree in (1, 2, 3)),
        SVC(kernel="rbf", random_state=seed),
        DecisionTreeClassifier(criterion="entropy", random_state=seed),
        KNeighborsClassifier(NEIGHBOURS),
    ]
