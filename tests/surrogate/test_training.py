import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.optimize import minimize
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import mean_absolute_error, r2_score, root_mean_squared_error
from threadpoolctl import threadpool_info, threadpool_limits

from surrogate import Columns, ExtrapolationWarning, Settings, SurrogateError, Windows, train
from surrogate.data.splits import held_out_rows, row_hashes, stopping_rows
from surrogate.threads import single_threaded

BRIEF = Settings(hidden=(16,), max_epochs=3)
SHORT = Settings(max_epochs=40)
BOX = ([-1, -1], [1, 1])


def points(rows, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, (rows, 2))


def bowl(x):
    return 700 + 50 * ((x[:, 0] - 0.3) ** 2 + (x[:, 1] + 0.2) ** 2)


def both(x):
    return np.column_stack([bowl(x), 1e-3 * np.sin(2 * x[:, 0])])


@pytest.fixture(scope="module")
def model():
    x = points(600)
    return train(x, both(x), target_names=["bowl", "wave"], members=3, bounds=BOX, settings=SHORT)


def test_known_functions_of_different_scales_are_learnt(model):
    x = points(500, seed=1)
    assert (np.abs(model.predict(x) - both(x)).mean(axis=0) < 0.05 * both(x).std(axis=0)).all()


def test_slsqp_finds_the_bottom_of_the_bowl(model):
    def objective(x):
        value, gradient = model.value_and_gradient(x)
        return value[0], gradient[0]

    found = minimize(objective, [-0.9, 0.9], jac=True, method="SLSQP", bounds=[(-1, 1)] * 2)
    assert found.x == pytest.approx([0.3, -0.2], abs=0.05)


@pytest.mark.parametrize("activation", ["relu", "tanh", "silu", "softplus"])
def test_gradients_match_finite_differences(activation):
    x, step = points(60), 1e-6
    settings = replace(BRIEF, hidden=(8, 8), activation=activation, dropout=0.1)
    features = [Columns([0, 1]), Windows([0], [1], [[-1, 0]])]
    model = train(x, both(x), settings=settings, features=features, members=2, bounds=BOX)
    rises = [model.predict(x + move) - model.predict(x - move) for move in step * np.eye(2)]
    with torch.no_grad():
        gradient = model.gradient(x)
    assert gradient == pytest.approx(np.stack(rises, axis=-1) / (2 * step), rel=1e-4, abs=1e-6)


def test_one_point_has_no_row_axis(model):
    x = points(4)
    for method in (model.predict, model.gradient, model.spread, model.outside):
        assert method(x[1]) == pytest.approx(method(x)[1])
        assert np.shape(method(x[1])) == method(x).shape[1:]
    assert model.predict(x[:0]).shape == (0, 2)


def test_members_differ_and_average_to_the_prediction(model):
    x = points(4)
    each = np.stack([model.member(index).predict(x) for index in range(3)])
    assert model.predict_members(x) == pytest.approx(each)
    assert model.predict(x) == pytest.approx(each.mean(axis=0))
    assert model.spread(x) == pytest.approx(each.std(axis=0))
    assert (model.spread(x) > 0).all()


def test_extrapolation_warns_and_names_the_input(model):
    assert model.outside([[1, -1], [0, 1.1]]).tolist() == [False, True]
    for method in (model.predict, model.gradient):
        with pytest.warns(ExtrapolationWarning, match="input_1"):
            method([0, 1.1])
        with warnings.catch_warnings(action="error"):
            method([1 + 1e-15, -1])


def test_errors_agree_with_scikit_learn(model):
    x, (inputs, targets) = points(600), model.held_out
    trained, errors = x[model.has_trained_on(x)], model.errors["bowl"]
    truth, predicted = targets[:, 0], model.predict(inputs)[:, 0]
    line = LinearRegression().fit(trained, bowl(trained)).predict(inputs)
    assert (errors.train_rows, errors.test_rows) == (len(trained), 600 - len(trained))
    assert errors.test_mae == pytest.approx(mean_absolute_error(truth, predicted))
    assert errors.test_rmse == pytest.approx(root_mean_squared_error(truth, predicted))
    assert errors.test_r2 == pytest.approx(r2_score(truth, predicted))
    assert errors.linear_test_mae == pytest.approx(mean_absolute_error(truth, line))


def test_without_hidden_layers_the_loss_is_ridge_regression():
    x = points(2000)
    y, settings = 3 * x[:, 0] - x[:, 1], Settings(hidden=(), l2=0.5, learning_rate=1e-3)
    # From a model that is shrunk harder, the error falls all the way to the loss's optimum.
    garrote = train(x, y, settings=replace(settings, l2=1e3, learning_rate=0.1), test_share=0)
    model = train(x, y, settings=settings, start=garrote, test_share=0)
    ridge = Ridge(alpha=0.5 * len(x)).fit(x / x.std(axis=0), y)
    assert model.gradient([0, 0])[0] == pytest.approx(ridge.coef_ / x.std(axis=0), abs=0.05)
    assert model.errors["target_0"].test_mae is None


def test_test_rows_do_not_affect_the_model():
    x, groups = points(100), np.arange(100) % 3
    first = train(x, bowl(x), groups=groups, settings=BRIEF)
    spoilt = np.where(first.has_trained_on(x), bowl(x), 1e6)
    second = train(x, spoilt, groups=groups, settings=BRIEF)
    assert np.array_equal(first.predict(x), second.predict(x))
    assert second.errors["target_0"].test_mae > 1e5


def test_the_split_is_stable_as_rows_are_added():
    hashes = row_hashes(points(4000))
    for seed in range(20):
        trained = np.full(len(hashes), False)
        for rows in (8, 9, 12, 50, 4000):
            test = held_out_rows(hashes[:rows], 0.2, seed)
            assert test.any()
            assert not (test & trained[:rows]).any()
            trained[:rows] |= ~test
        assert test.mean() == pytest.approx(0.2, abs=4 * np.sqrt(0.2 * 0.8 / 4000))


def test_copies_of_a_row_stay_together():
    x = points(50) * [1, 0]
    hashes, every = row_hashes(np.vstack([x, x * [1, -1]])), np.full(100, True)
    splits = [held_out_rows(hashes, 0.2, 0), *(stopping_rows(hashes, every, 0, m) for m in (0, 1))]
    assert all(np.array_equal(split[:50], split[50:]) for split in splits)
    assert not np.array_equal(splits[1], splits[2])


def test_weights_decide_between_rows_that_disagree():
    x = np.tile(points(100), (2, 1))
    model = train(x, np.repeat([0, 1], 100), weights=np.repeat([1, 9], 100), settings=SHORT)
    assert model.predict(x).mean() == pytest.approx(0.9, abs=0.02)


def test_offsets_of_groups_stay_out_of_predictions():
    x = points(600)
    # The groups overlap only in part, so ignoring them would bend the slope.
    groups = x[:, 0] + np.random.default_rng(1).normal(0, 0.5, 600) > 0
    y = 2 * x[:, 0] + 3 * groups
    model = train(x, y, groups=np.where(groups, 70, -4), members=2, settings=SHORT)
    expected = 2 * x[:, 0] + 3 * groups[model.has_trained_on(x)].mean()
    assert np.abs(model.predict(x)[:, 0] - expected).mean() < 0.05
    assert model.errors["target_0"].test_mae < 0.05
    assert model.errors["target_0"].linear_test_mae < 1e-9


def test_constant_columns_are_harmless():
    x = np.column_stack([points(50), np.full(50, 0.1)])
    model = train(x, np.column_stack([bowl(x), np.full(50, 0.7)]), settings=SHORT)
    assert not model.gradient(x)[..., 2].any()
    assert (model.predict(x)[:, 1] == 0.7).all()
    assert model.errors["target_1"].test_r2 is None


def test_early_stopping_does_not_memorise_noise():
    random = np.random.default_rng(0)
    model = train(random.normal(size=(200, 20)), random.normal(size=200))
    assert model.steps < 25 * model.settings.max_epochs
    assert model.errors["target_0"].train_rmse > 0.4


def test_a_warm_start_continues_and_keeps_the_test_rows(model):
    x, brief = points(900), replace(SHORT, max_epochs=2)
    warm = train(x, both(x), start=model, settings=brief, seed=5)
    cold = train(x, both(x), settings=brief, members=3)
    assert warm.errors["bowl"].test_mae < cold.errors["target_0"].test_mae / 2
    assert (warm.members, warm.steps) == (3, model.steps + 50)
    assert not warm.has_trained_on(model.held_out[0]).any()
    wider = train(x, both(x), start=model, settings=brief, test_share=0.5)
    assert not model.has_trained_on(wider.held_out[0]).any()


@pytest.mark.parametrize(
    "change",
    [{"target_names": ["wave", "bowl"]}, {"settings": BRIEF}, {"features": [Columns([0])]}],
)
def test_a_start_that_does_not_fit_is_refused(model, change):
    with pytest.raises(SurrogateError, match="model to start from"):
        train(points(50), both(points(50)), start=model, **change)


def test_the_seed_alone_decides_and_global_state_is_left_alone():
    x, before, results = points(400), torch.get_num_threads(), []
    state = torch.get_rng_state()
    for threads, seed in ((1, 3), (2, 3), (2, 4)):
        torch.set_num_threads(threads)
        model = train(x, bowl(x), settings=replace(BRIEF, dropout=0.1), members=2, seed=seed)
        results.append(model.predict(x))
        assert torch.get_num_threads() == threads
    torch.set_num_threads(before)
    assert np.array_equal(results[0], results[1])
    assert not np.array_equal(results[0], results[2])
    assert torch.equal(state, torch.get_rng_state())
    assert sys.float_info.min / 2 > 0


def test_thread_limits_are_restored_after_an_error():
    def counts():
        blas = {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}
        return torch.get_num_threads(), blas

    def fail():
        with single_threaded():
            assert counts() == (1, {1})
            raise KeyError

    with threadpool_limits(2):
        before = counts()
        with pytest.raises(KeyError):
            fail()
        assert counts() == before


def test_progress_rises_to_its_total():
    calls = []
    train(points(20), bowl(points(20)), settings=BRIEF, progress=lambda *call: calls.append(call))
    assert calls == [(0, 3), (1, 3), (2, 3), (3, 3)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"targets": [0] * 19 + [np.nan]}, r"targets\[19\] is nan"),
        ({"targets": [0] * 19}, "targets must have shape"),
        ({"inputs": np.arange(20)}, "inputs must have shape"),
        ({"inputs": [["a", "b"]] * 20}, "array of numbers"),
        ({"inputs": np.ones((20, 2))}, "at least 5 rows"),
        ({"weights": [-1] * 20}, "negative"),
        ({"groups": [1]}, "groups must have shape"),
        ({"input_names": ["a", "a"]}, "2 different names"),
        ({"features": [Columns([2])]}, "reads column 2"),
        ({"bounds": ([1, 1], [0, 0])}, "low <= high"),
        ({"test_share": 1}, "test_share"),
        ({"members": 0}, "members"),
        ({"notes": {"a": object()}}, "notes"),
        ({"settings": replace(BRIEF, learning_rate=1e30)}, "diverged"),
    ],
)
def test_bad_data_is_named(change, message):
    with pytest.raises(SurrogateError, match=message):
        train(**{"inputs": points(20), "targets": np.arange(20), **change})


@pytest.mark.parametrize(
    "change", [{"hidden": (0,)}, {"hidden": 95}, {"activation": "step"}, {"l2": np.nan}]
)
def test_bad_settings_are_named(change):
    with pytest.raises(SurrogateError, match=next(iter(change))):
        Settings(**change)
