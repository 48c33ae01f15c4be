from itertools import islice

import numpy as np
import pytest

from optimize import ProblemError, solve
from optimize.descent.trainer import ssc_sabb
from surrogate import Settings, train
from surrogate.training.loop import adam
from surrogate.training.loss import padded
from tests.optimize.problems import CENTRE, bowl


def test_it_fits_sirlantzis_curve_down_to_the_noise():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((300, 1))
    curve = 0.3 + 0.4 * x + 0.5 * np.sin(2.7 * x)
    settings = Settings(hidden=(8,), activation="tanh", max_epochs=60)
    model = train(x, curve + rng.normal(0, 0.1, x.shape), settings=settings, trainer=ssc_sabb)
    assert model.steps <= 600, "Adam would take at least 41 epochs of 25 steps."
    assert np.mean((model.predict(x) - curve) ** 2) < 0.1**2 / 2


def test_adam_comes_to_rest_where_the_loss_that_other_trainers_see_is_flat():
    gradients = []

    def probe(loss, generator):
        rows = padded(loss.rows)
        gradients.append(loss.gradient(loss.start, rows))
        last, steps = next(islice(adam(loss, generator), 20, None))
        gradients.append(loss.gradient(last, rows))
        yield last, steps

    x = np.random.default_rng(0).random((40, 2))
    others = {"weights": 1 + x[:, 0], "groups": np.arange(40) % 3, "members": 2}
    train(x, x**2, settings=Settings(hidden=(), l2=0.1), trainer=probe, **others)
    assert gradients[1].norm() < gradients[0].norm() / 500


def test_it_is_an_option_of_the_surrogate_method():
    solution = solve(bowl(), "surrogate", budget=300, options={"trainer": "ssc-sabb"})
    np.testing.assert_allclose(solution.result.plans[0], CENTRE, atol=0.15)
    with pytest.raises(ProblemError, match="Did you mean 'ssc-sabb'"):
        solve(bowl(), "surrogate", budget=300, options={"trainer": "ssc_sabb"})
