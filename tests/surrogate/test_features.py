import json
import subprocess
import sys

import numpy as np
import pytest
import torch
from torch.autograd.functional import jacobian

from surrogate import Columns, SortedDistances, SurrogateError, Windows
from surrogate.features import from_json, to_json

HOURS = Windows([0], [1], [range(7, 11)])
MAPS = [
    Columns(np.array([3, 0])),
    Windows([0, 2], [1, 3], [np.arange(2), range(1, 4)], heights=[None, 0]),
    SortedDistances([(0, 1), (2, 3)], np.eye(2), fixed=[(5, 5)], scale=(2, 1), nearest=2),
    SortedDistances([(0, 1), (2, 3)], np.eye(2), metric="manhattan"),
]


def point(*values):
    return torch.tensor(values, dtype=torch.float64)


@pytest.mark.parametrize(
    ("window", "covered"),
    [
        ((8, 10), [0, 1, 1, 0]),
        ((7.5, 9.25), [0.5, 1, 0.25, 0]),
        ((8.25, 8.75), [0, 0.5, 0, 0]),
        ((0, 24), [1, 1, 1, 1]),
        ((9, 9), [0, 0, 0, 0]),
        ((10, 8), [0, 0, 0, 0]),
    ],
)
def test_a_window_gives_the_covered_share_of_each_cell(window, covered):
    assert HOURS(point(*window)).tolist() == covered


@pytest.mark.parametrize(
    ("window", "by_start", "by_end"),
    [
        ((8, 10), [-1, 0, 0, 0], [0, 0, 0, 1]),
        ((9, 9), [0, -1, 0, 0], [0, 0, 1, 0]),
        ((7, 11), [-1, 0, 0, 0], [0, 0, 0, 1]),
        ((7, 7), [-1, 0, 0, 0], [1, 0, 0, 0]),
        ((11, 11), [0, 0, 0, -1], [0, 0, 0, 1]),
    ],
)
def test_on_whole_hours_each_end_moves_exactly_one_cell(window, by_start, by_end):
    assert jacobian(HOURS, point(*window)).T.tolist() == [by_start, by_end]


def test_heights_add_a_scaled_copy():
    windows = Windows([0, 0], [1, 1], [[7], [7, 8]], heights=[None, 2])
    assert windows(point(7, 8.5, 3)).tolist() == [1, 1, 0.5, 3, 1.5]


@pytest.mark.parametrize(
    ("options", "distances"),
    [
        ({}, [1, 2, 5]),
        ({"metric": "manhattan"}, [1, 2, 7]),
        ({"nearest": 2}, [1, 2]),
        ({"metric": "manhattan", "scale": (10, 1)}, [2, 10, 34]),
    ],
)
def test_distances_rise_and_ignore_the_order_of_sites(options, distances):
    feature = SortedDistances([(0, 1), (2, 3)], [(1, 1)], fixed=[(1, 3)], **options)
    assert feature(point(4, 5, 2, 1)).tolist() == distances
    assert feature(point(2, 1, 4, 5)).tolist() == distances


def test_a_site_on_a_point_has_a_finite_gradient():
    assert jacobian(SortedDistances([(0, 1)], [(1, 2)]), point(1, 2)).tolist() == [[0, 0]]


@pytest.mark.parametrize("feature", MAPS)
def test_gradients_match_finite_differences_in_any_batch_shape(feature):
    inputs = point(0.3, 1.6, 1.2, 3.7).expand(2, 3, 4).clone().requires_grad_()
    assert torch.equal(feature(inputs)[1, 2], feature(inputs[1, 2]))
    assert torch.autograd.gradcheck(feature, inputs)


@pytest.mark.parametrize("feature", MAPS)
def test_maps_survive_json(feature):
    assert from_json(json.loads(json.dumps(to_json(feature)))) == feature


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Columns([-1]), "column index"),
        (lambda: Windows([0], [1, 2], [[7]]), "one start, end"),
        (lambda: SortedDistances([(0, 1)], [(0, np.nan)]), "finite"),
        (lambda: SortedDistances([(0, 1, 2)], [(0, 0)]), "pair"),
        (lambda: SortedDistances([(0, 1)], [(0, 0)], metric="road"), "Unknown metric"),
    ],
)
def test_wrong_maps_are_refused(build, message):
    with pytest.raises(SurrogateError, match=message):
        build()


def test_describing_features_does_not_load_torch():
    code = (
        "import sys, surrogate, surrogate.errors; from surrogate.features import Windows, to_json;"
        "to_json(Windows([0], [1], [[7]])); surrogate.Settings(); sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
