import numpy as np
import pytest
import torch

from surrogate import Columns, Settings, Surrogate, SurrogateError, train
from surrogate.data.dataset import Dataset
from surrogate.features import SigmoidBasis
from surrogate.networks.transforms import Scaling
from surrogate.training.regression import BayesianRegression
from surrogate.training.skip_connection import train_with_skip_connection
from surrogate.training.train import assessed

ROWS = 300


def test_the_evidence_finds_the_coefficients_the_effects_and_the_useless_family():
    rng = np.random.default_rng(0)
    table, groups = rng.normal(size=(ROWS, 42)), np.arange(ROWS) // 5
    effects = rng.normal(0, 5, ROWS // 5)[groups]
    targets = table[:, :2] @ [2, -1] + effects + rng.normal(0, 0.5, ROWS)
    families, ones = (np.arange(42) >= 2).astype(int), np.ones(ROWS)
    found = BayesianRegression(table, families, groups, ones, ones).fit(targets)
    error = 0.5 / np.sqrt(ROWS * 4 / 5)  # a group's offset uses up one of its five rows
    assert found.coefficients[:2] == pytest.approx([2, -1], abs=3 * error)
    assert np.linalg.norm(found.root[:2], axis=1) == pytest.approx(error, rel=0.25)
    assert found.coefficients[2:].std() < error / 2
    assert (found.effects - effects).std() < 1.3 * 0.5 / np.sqrt(5)


def test_pooled_sigmoids_add_up_their_sums():
    sums, edges, x = [[(0, 1)], [(1, 1), (2, -1)]], [[0, 1, 3]] * 2, torch.tensor([[0.5, 3, 1]])
    apart = SigmoidBasis(sums, edges)(x)[0]
    assert apart[[0, 3]].tolist() == [0.5, 0.5]  # each in the middle of its gap
    assert SigmoidBasis(sums, edges, [0, 0])(x)[0] == pytest.approx(apart[:2] + apart[2:])
    with pytest.raises(SurrogateError, match="rising"):
        SigmoidBasis(sums, [[1, 0]] * 2)


def steep(x):
    return np.exp(3 * x[:, :1]) + x[:, :1] * x[:, 1:]


@pytest.fixture(scope="module")
def model():
    x = np.random.default_rng(0).uniform(-1, 2, (ROWS, 2))
    samples = Dataset.checked(x, steep(x))
    features = [Columns([0, 1]), SigmoidBasis([[(0, 1)], [(1, 1)]], [[-1, 0, 1, 2]] * 2)]
    scaling = Scaling(torch.zeros(1).double(), torch.ones(1).double())
    ensemble, _ = train_with_skip_connection(samples, np.ones(ROWS), features, scaling, 3, 0)
    predictions = ensemble.predict(samples.inputs).mean(axis=0)
    return assessed(ensemble, samples, np.arange(ROWS) < 5, ["a", "b"], ["y"], 0, predictions)


POINTS = np.array([[-0.7, -0.7], [-0.7, 1.5], [0.5, 0.5], [1.8, 0]])


def test_small_values_are_learnt_beside_large_ones_and_so_is_what_no_feature_shows(model):
    assert model.predict(POINTS) == pytest.approx(steep(POINTS), rel=0.1, abs=0.15)


def test_the_gradient_is_that_of_the_prediction(model):
    step = np.array([1e-6, 0])
    rise = (model.predict(POINTS + step) - model.predict(POINTS - step)) / 2e-6
    assert model.gradient(POINTS)[..., 0] == pytest.approx(rise, rel=1e-5)


def test_it_is_saved_whole_and_can_be_trained_further(model, tmp_path):
    model.save(tmp_path)
    loaded = Surrogate.load(tmp_path)
    np.testing.assert_array_equal(loaded.predict_members(POINTS), model.predict_members(POINTS))
    assert loaded.member(1).predict(POINTS) == pytest.approx(model.predict_members(POINTS)[1])
    x = np.random.default_rng(1).uniform(-1, 2, (ROWS, 2))
    further = train(x, steep(x), start=loaded)
    assert further.predict(POINTS) == pytest.approx(steep(POINTS), rel=0.1, abs=0.15)


def test_the_linear_baseline_takes_no_steps_and_finds_the_plane():
    x = np.random.default_rng(0).uniform(-1, 1, (ROWS, 2))
    samples = Dataset.checked(x, np.sinh(x @ [2, -1] + 0.5))
    scaling = Scaling(torch.zeros(1).double(), torch.ones(1).double())
    found, steps = train_with_skip_connection(
        samples, np.ones(ROWS), [Columns([0, 1])], scaling, 2, 0, Settings(hidden=())
    )
    assert steps == 0
    assert found.predict(x).mean(axis=0) == pytest.approx(samples.targets, abs=1e-3)
