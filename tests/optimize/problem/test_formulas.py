import numpy as np
import pytest
import torch

from optimize import Constraint, ProblemError, Space, Variable
from optimize.problem.formulas import own_features
from surrogate.features import expand, from_json, to_json

SPACE = Space(
    [Variable("ward.beds", 0, 9), Variable("nurses", 0, 9), Variable("rota", choices=["a", "b"])],
    [Constraint("staffed", {"nurses": 1}, low=1)],
)


def test_formulas_come_after_the_variables_and_have_gradients_even_once_saved():
    maps = own_features(SPACE, ["ward.beds / nurses^2", "max(sqrt(ward.beds), 1) - log(nurses)"])
    maps = [from_json(to_json(each)) for each in maps]
    plans = torch.tensor([[4.0, 2, 1], [0, 1, 0]], requires_grad=True)
    table = expand(maps, plans)
    assert table[0].tolist() == pytest.approx([4, 2, 1, 1, 2 - np.log(2)])
    (gradients,) = torch.autograd.grad(table[:, 3].sum(), plans)
    assert gradients[0].tolist() == [0.25, -1, 0]
    assert gradients.isfinite().all()


@pytest.mark.parametrize(
    ("feature", "message"),
    [
        ("nurses / ward.beds", "not finite at ward.beds = 0"),
        ("nurse * 2", "Did you mean 'nurses'"),
        ("rota * 2", "is a choice"),
        ("print(nurses)", "Use numbers, variables"),
        ("nurses +", "Use numbers, variables"),
        (len, "holds no code"),
    ],
)
def test_a_bad_feature_is_refused(feature, message):
    with pytest.raises(ProblemError, match=message):
        own_features(SPACE, [feature])
