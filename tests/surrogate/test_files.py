import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from surrogate import Columns, Settings, SortedDistances, Surrogate, SurrogateError, Windows, train

X = np.random.default_rng(0).uniform(0, 3, (40, 2))
FEATURES = [Columns([1]), Windows([0], [1], [range(3)]), SortedDistances([(0, 1)], [(1, 1)])]


def trained(seed):
    return train(
        X,
        X.prod(axis=1),
        input_names=["apertura", "più tardi"],
        settings=Settings(hidden=(np.int64(4),), l2=np.float32(0.5), max_epochs=1),
        features=FEATURES,
        members=2,
        notes={"noise": np.float32(0.5), "seeds": np.arange(2), np.int64(3): [np.True_]},
        seed=np.int64(seed),
    )


@pytest.fixture
def saved(tmp_path):
    trained(0).save(tmp_path / "model")
    return tmp_path / "model"


def test_a_loaded_model_is_the_saved_one(saved):
    model, loaded = trained(0), Surrogate.load(str(saved))
    assert sorted(path.name for path in saved.iterdir()) == ["model.json", "weights.safetensors"]
    assert loaded.notes == {"noise": 0.5, "seeds": [0, 1], "3": [True]}
    for name in ("input_names", "target_names", "settings", "features", "errors", "steps"):
        assert getattr(loaded, name) == getattr(model, name)
    for name in ("predict", "gradient", "spread", "has_trained_on"):
        assert np.array_equal(getattr(loaded, name)(X), getattr(model, name)(X))
    np.testing.assert_equal((loaded.bounds, loaded.held_out), (model.bounds, model.held_out))
    again, expected = (train(X, X[:, 0], start=start) for start in (loaded, model))
    assert np.array_equal(again.predict(X), expected.predict(X))


def test_format_1_still_opens():
    model = Surrogate.load(Path(__file__).parent / "format_1")
    assert model.predict([1, 2]) == pytest.approx(model.notes["value_at_1_2"])
    assert model.has_trained_on([model.notes["trained_row"], [1, 2]]).tolist() == [True, False]


@pytest.mark.parametrize("name", ["model.json", "weights.safetensors"])
def test_a_truncated_file_is_named_and_can_be_replaced(saved, name):
    (saved / name).write_bytes((saved / name).read_bytes()[:-20])
    with pytest.raises(SurrogateError, match=f"{name} is damaged"):
        Surrogate.load(saved)
    trained(1).save(saved)
    assert Surrogate.load(saved).errors == trained(1).errors


@pytest.mark.parametrize("name", ["model.json", "weights.safetensors"])
def test_a_missing_file_is_named(saved, name):
    (saved / name).unlink()
    with pytest.raises(SurrogateError, match=f"Cannot read .*{name}"):
        Surrogate.load(saved)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "newer"),
        ({"format": None}, "no format number"),
        ({"features": []}, "do not fit the weights"),
        ({"input_names": ["one"]}, "damaged"),
        ({"errors": {}}, "damaged"),
    ],
)
def test_an_edited_description_is_explained(saved, change, message):
    path = saved / "model.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(SurrogateError, match=message):
        Surrogate.load(saved)


@pytest.mark.parametrize("name", ["thesis.txt", "model.json", "weights.safetensors"])
def test_other_files_are_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(SurrogateError, match=f"holds {name}"):
        trained(0).save(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["{}"]


def states_while_saving(model, directory, monkeypatch):
    """Copies of the directory as a kill before each rename would leave it."""
    states, rename = [], Path.replace

    def copy_then_rename(source, target):
        states.append(shutil.copytree(directory, f"{directory}-{len(states)}"))
        return rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_then_rename)
        model.save(directory)
    return states


def test_a_kill_at_any_step_leaves_the_old_or_the_new_model(saved, monkeypatch):
    old, new, newest = map(trained, range(3))
    states = states_while_saving(new, saved, monkeypatch)
    assert [Surrogate.load(each).errors for each in states] == [old.errors, old.errors, new.errors]
    for state in states:
        survivor = Surrogate.load(state).errors
        for second_kill in states_while_saving(newest, state, monkeypatch):
            assert Surrogate.load(second_kill).errors in (survivor, newest.errors)
        assert Surrogate.load(state).errors == newest.errors


def test_a_killed_first_save_can_be_repeated(tmp_path, monkeypatch):
    for state in states_while_saving(trained(0), tmp_path / "model", monkeypatch):
        trained(1).save(state)
        assert Surrogate.load(state).errors == trained(1).errors


def test_a_full_disk_leaves_the_old_model(saved, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(SurrogateError, match="No space left"):
        trained(1).save(saved)
    assert Surrogate.load(saved).errors == trained(0).errors
