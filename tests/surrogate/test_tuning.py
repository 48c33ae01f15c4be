from dataclasses import replace

import numpy as np
import pytest

from surrogate import Settings, SurrogateError, train, tune
from surrogate.data.dataset import Dataset
from surrogate.threads import single_threaded
from surrogate.training.tuning import CrossValidation

RANDOM = np.random.default_rng(0)
X = RANDOM.uniform(-1, 1, (400, 2))
NOISE = 10
Y = 100 * X[:, 0] * X[:, 1] + RANDOM.normal(0, NOISE, 400)


@pytest.mark.slow
def test_tuning_reaches_the_noise_and_never_sees_the_test_rows():
    calls = []
    tuning = tune(X, Y, trials=2, folds=3, progress=lambda *call: calls.append(call))
    scores = dict(tuning.trials)
    assert len(scores) == 2
    assert tuning.trials[0][0] == Settings()
    assert scores[tuning.best] == min(scores.values())
    # The absolute value of normal noise has mean 0.8 and deviation 0.6 of its sigma.
    assert scores[tuning.best] == pytest.approx(0.8 * NOISE, abs=4 * 0.6 * NOISE / np.sqrt(320))
    assert calls[-1][0] == calls[-1][1]

    trained = train(X, Y, settings=replace(tuning.best, max_epochs=1)).has_trained_on(X)
    assert tune(X, np.where(trained, Y, 1e6), trials=2, folds=3) == tuning


def test_cross_validation_tells_good_settings_from_bad():
    good = Settings(max_epochs=10)
    handicaps = [{"learning_rate": 1e-6}, {"l2": 10}, {"dropout": 0.99}]
    with single_threaded():
        validation = CrossValidation(Dataset.checked(X, Y), (), folds=2, seed=0)
        best, *others = (validation.error(replace(good, **each)) for each in [{}, *handicaps])
    assert min(others) > 1.5 * best


@pytest.mark.parametrize(
    ("options", "message"),
    [({"trials": 0}, "trials"), ({"folds": 1}, "folds"), ({"folds": 300}, "fewer folds")],
)
def test_impossible_searches_are_refused(options, message):
    with pytest.raises(SurrogateError, match=message):
        tune(X, Y, **{"trials": 2, **options})
