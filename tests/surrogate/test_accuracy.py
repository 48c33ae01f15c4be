from dataclasses import replace

import numpy as np
import pytest

from surrogate import Settings, Surrogate, train
from surrogate.accuracy import measure, realignment
from surrogate.data.dataset import Dataset

X = np.arange(8.0)[:, None]


def test_errors_count_rows_by_their_weights():
    samples = Dataset.checked(X, X, weights=[1, 1, 1, 1, 1, 1, 3, 1])
    misses = np.array([0, 0, 0, 0, 0, 0, 1, 5])[:, None]
    (errors,) = measure(samples, X + misses, test=X[:, 0] >= 6)
    assert errors.test_mae == pytest.approx((3 * 1 + 5) / 4)
    assert errors.test_rmse == pytest.approx(np.sqrt((3 * 1 + 25) / 4))


def test_the_test_rows_weights_are_saved(tmp_path):
    model = train(X, X, settings=Settings(max_epochs=1))
    weights = np.arange(len(model.held_out[0])) + 2.0
    replace(model, _held_out_weights=weights).save(tmp_path)
    assert Surrogate.load(tmp_path).held_out_weights.tolist() == weights.tolist()


def test_realignment_stretches_only_predictions_that_follow_the_samples():
    samples = Dataset.checked(X, np.hstack([200 + 3 * X, 10 - X]))
    shift, factor = realignment(samples, np.hstack([X, X]))
    assert factor == pytest.approx([3, 1])
    assert shift == pytest.approx([200, 10 - 2 * X.mean()])
