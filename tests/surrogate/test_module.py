import pickle

import numpy as np
import pytest
import torch
from torch import nn

from surrogate import Columns, Settings, Sums, train
from surrogate.networks.mlp import EnsembleMLP

X = np.random.default_rng(0).uniform(0, 3, (60, 2))
Y = np.column_stack([X.prod(axis=1), X.sum(axis=1), X[:, 0]])


@pytest.fixture
def model():
    settings = Settings(hidden=(6, 5), dropout=0.2, max_epochs=1)
    features = [Columns([0, 1]), Sums([0, 1], [[1, 2]])]
    return train(X, Y, settings=settings, features=features, members=2)


def test_the_module_gives_the_models_values_and_gradients(model):
    inputs = torch.tensor(X, requires_grad=True)
    values = model.module(inputs)
    values[:, 1].sum().backward()
    assert isinstance(model.module, nn.Module)
    assert values.dtype == torch.float64
    assert values.detach().numpy() == pytest.approx(model.predict(X))
    assert inputs.grad.numpy() == pytest.approx(model.gradient(X)[:, 1])
    assert model.module(torch.tensor([1, 2])).tolist() == pytest.approx(model.predict([1, 2]))


def test_training_the_module_leaves_the_surrogate_as_it_is(model):
    before, errors = model.predict(X), []
    optimizer = torch.optim.Adam(model.module.parameters(), 0.01)
    for _ in range(20):
        optimizer.zero_grad()
        error = nn.functional.mse_loss(model.module(torch.tensor(X)), torch.tensor(Y))
        error.backward()
        optimizer.step()
        errors.append(error.item())
    model.module.float().train()
    assert errors[-1] < 0.8 * errors[0]
    assert np.array_equal(model.predict(X), before)
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(X), before)


def test_training_on_from_a_model_leaves_it_as_it_is_and_needs_no_grad_mode(model):
    before = model.predict(X)
    with torch.no_grad():
        further = train(X, Y, start=model)
    assert np.array_equal(model.predict(X), before)
    assert further.errors["target_0"].train_mae < model.errors["target_0"].train_mae


def test_each_member_is_an_ordinary_perceptron_beside_a_skip_connection():
    generator = torch.Generator().manual_seed(0)
    mlp = EnsembleMLP(3, 2, Settings(hidden=(4,), activation="tanh"), 5, generator, skip=True)
    mlp.skip.reset_parameters(generator)
    plain = nn.Sequential(nn.Linear(3, 4), nn.Tanh(), nn.Linear(4, 2))
    for ours, theirs in zip(mlp.layers, plain[::2], strict=True):
        theirs.load_state_dict({"weight": ours.weight[3].T, "bias": ours.bias[3, 0]})
    inputs = torch.rand(7, 3, generator=generator)
    expected = plain(inputs) + inputs @ mlp.skip.weight[3]
    torch.testing.assert_close(mlp(inputs)[3], expected)
    torch.testing.assert_close(mlp.select(torch.tensor([3]))(inputs)[0], expected)
