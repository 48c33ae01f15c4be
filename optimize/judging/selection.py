"""Tell close candidates apart on new seeds, by Bayesian probability of correct selection.

The probability is that of Deng's thesis (Wisconsin 2007, section 1.3): with a normal posterior
for the gap between two plans, the chance that the one that looks better is better.
"""

import numpy as np
from scipy.special import ndtr

from optimize.arrays import Floats, Ints
from optimize.problem.seeds import Purpose
from optimize.running.evaluator import Evaluator

CONFIDENT = 0.95
STAGES = 3
FEWEST = 4  # replications in a stage


def probability_of_correct_selection(gap: Floats, variance: Floats) -> Floats:
    """`variance` is that of the estimated gap. With none, the choice is sure."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(variance > 0, ndtr(np.abs(gap) / np.sqrt(variance)), 1.0)


def race(evaluator: Evaluator, plans: Floats, predicted: Floats, rivals: Ints) -> Floats:
    """Spend what is left on duels between each plan and its rival. Returns corrected outputs.

    A leader is its own rival, and keeps its prediction. A challenger's gap from its leader starts
    from the predicted one, and moves towards the simulated one as far as the noise allows. Each
    stage goes on with the duels that are still undecided.
    """
    challengers = np.flatnonzero(rivals != np.arange(len(plans)))
    prior = predicted[challengers] - predicted[rivals[challengers]]
    gaps, undecided = prior, np.arange(len(challengers))
    seen = np.empty((len(challengers), 0, predicted.shape[1]))
    for stages_left in range(STAGES, 0, -1):
        rows = np.union1d(challengers[undecided], rivals[challengers[undecided]])
        count = evaluator.remaining // max(len(rows), 1)
        count = min(count, max(count // stages_left, FEWEST))
        if not len(rows) or count < FEWEST:
            break
        values = np.full((len(plans), count, predicted.shape[1]), np.nan)
        numbers = range(seen.shape[1], seen.shape[1] + count)
        values[rows] = evaluator.evaluate(plans[rows], numbers, Purpose.SELECTION)
        seen = np.hstack([seen, values[challengers] - values[rivals[challengers]]])
        gaps, variances = _posterior(prior, seen)
        doubt = probability_of_correct_selection(gaps, variances) < CONFIDENT
        undecided = np.flatnonzero(doubt.any(axis=1))
    corrected = predicted.copy()
    corrected[challengers] = predicted[rivals[challengers]] + gaps
    return corrected


def _posterior(prior: Floats, seen: Floats) -> tuple[Floats, Floats]:
    """Each duel's gap and its variance. `seen` is (duels, replications, outputs), NaN if not run.

    How far the predictions can be trusted is learnt from all duels together (empirical Bayes).
    """
    runs = np.ma.masked_invalid(seen)
    counts = runs.count(axis=1)
    variances = runs.var(axis=1, ddof=1)
    # A few runs can agree by chance, so each duel's variance borrows one run's worth from all.
    noise = ((counts - 1) * variances + variances.mean(axis=0)) / counts**2
    surprise = runs.mean(axis=1) - prior
    doubt = np.ma.maximum((surprise**2).mean(axis=0) - noise.mean(axis=0), noise.min(axis=0) / 10)
    trust = (doubt / (doubt + noise)).filled(1.0)
    return prior + trust * surprise.filled(0.0), np.asarray(trust * noise.filled(0.0))
