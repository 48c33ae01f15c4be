"""How far a model's predictions are from the samples."""

from dataclasses import dataclass, replace
from functools import partial
from math import sqrt

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.data.dataset import Dataset

LEAST_CORRELATION = 0.5


@dataclass(frozen=True)
class Errors:
    """One target's errors, in its own units, with each row counted by its weight.

    - `train_mae` and `test_mae` are the mean absolute errors on the training and the test rows.
    - `train_rmse` and `test_rmse` are the root mean squared errors.
    - `test_r2` is the share of the test targets' variance that the model explains.
    - `linear_test_mae` is a baseline: that of least squares on the raw inputs, fitted to the same
      training rows.
    - `train_rows` and `test_rows` count the rows.

    Test figures are None without test rows, and `test_r2` also when their targets do not vary.
    """

    train_mae: float
    test_mae: float | None
    train_rmse: float
    test_rmse: float | None
    test_r2: float | None
    linear_test_mae: float | None
    train_rows: int
    test_rows: int


def without_offsets(samples: Dataset, predictions: Floats, test: Mask) -> Dataset:
    """The samples less what each group's training rows differ by from the predictions."""
    offsets = _offsets(samples, samples.targets - predictions, ~test)
    return replace(samples, targets=samples.targets - offsets)


def measure(samples: Dataset, predictions: Floats, test: Mask) -> list[Errors]:
    """The errors for each target, once the groups' offsets are taken out."""
    targets = without_offsets(samples, predictions, test).targets
    residuals, linear = targets - predictions, _linear_residuals(samples, ~test)
    tested = bool(test.any())

    def mean(values: Floats, rows: Mask) -> float:
        return float(np.average(values[rows], weights=samples.weights[rows]))

    return [
        Errors(
            train_mae=mean(abs(residual), ~test),
            test_mae=mean(abs(residual), test) if tested else None,
            train_rmse=sqrt(mean(residual**2, ~test)),
            test_rmse=sqrt(mean(residual**2, test)) if tested else None,
            test_r2=(
                _r2(mean(residual**2, test), target[test], samples.weights[test])
                if tested
                else None
            ),
            linear_test_mae=mean(abs(linear_residual), test) if tested else None,
            train_rows=int((~test).sum()),
            test_rows=int(test.sum()),
        )
        for target, residual, linear_residual in zip(targets.T, residuals.T, linear.T, strict=True)
    ]


def realignment(samples: Dataset, predictions: Floats) -> tuple[Floats, Floats]:
    """For each target, the shift and the factor that bring predictions closest to the samples.

    The factor stays 1 where the predictions correlate too weakly with the samples to estimate it.
    """
    every_row = np.full(len(predictions), True)
    pair = [each - _offsets(samples, each, every_row) for each in (predictions, samples.targets)]
    average = partial(np.average, axis=0, weights=samples.weights)
    guessed, simulated = (each - average(each) for each in pair)
    shared, own = average(guessed * simulated), average(guessed**2)
    follows = shared > LEAST_CORRELATION * np.sqrt(own * average(simulated**2))
    factor = np.divide(shared, own, out=np.ones_like(own), where=follows)
    return average(pair[1]) - factor * average(pair[0]), factor


def _r2(mean_square: float, targets: Floats, weights: Floats) -> float | None:
    if not np.ptp(targets):
        return None
    centred = targets - np.average(targets, weights=weights)
    return 1 - mean_square / float(np.average(centred**2, weights=weights))


def _offsets(samples: Dataset, values: Floats, training: Mask) -> Floats:
    """For each row, its group's weighted mean of `values` less the overall one.

    Only training rows count, and a group without any has no offset.
    """
    weights = samples.weights * training
    centred = values - np.average(values, axis=0, weights=weights)
    totals = np.bincount(samples.groups, weights)
    if np.count_nonzero(totals) == 1:
        return np.zeros_like(values)
    sums = np.column_stack([np.bincount(samples.groups, weights * each) for each in centred.T])
    offsets: Floats = sums / np.where(totals > 0, totals, 1)[:, None]
    return offsets[samples.groups]


def _linear_residuals(samples: Dataset, training: Mask) -> Floats:
    """Residuals of weighted least squares with the same offsets, by centring within groups."""
    table = np.hstack([samples.inputs, samples.targets])
    # Measured from a training row, a constant column is exactly zero and gets no coefficient.
    table = table - table[training][0]
    table -= _offsets(samples, table, training)
    table -= np.average(table, axis=0, weights=samples.weights * training)
    inputs, targets = np.hsplit(table, [samples.inputs.shape[1]])
    spans = np.ptp(samples.inputs[training], axis=0)
    inputs = inputs / np.where(spans > 0, spans, 1)
    roots = np.sqrt(samples.weights[training])[:, None]
    design, observed = inputs[training] * roots, targets[training] * roots
    coefficients = np.linalg.lstsq(design, observed, rcond=1e-10)[0]
    residuals: Floats = targets - inputs @ coefficients
    return residuals
