import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import edsim
from edsim.results.folder import only_writer
from surrogate import Surrogate, SurrogateError, train


def runs(count, *, seed=0, repeats=1, noise=0.1, shift=0):
    random = np.random.default_rng(seed)
    x = random.uniform(-1, 1, (count, 2)).round(4).repeat(repeats, axis=0)
    wait = x[:, 0] ** 2 * 3 + x[:, 1] + shift + random.normal(0, noise, len(x))
    return pd.DataFrame({"beds": x[:, 0], "Nurses on duty": x[:, 1], "wait": wait})


def weights(model):
    return (model / "weights.safetensors").read_bytes()


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    return edsim.train(runs(300), tmp_path_factory.mktemp("first") / "model", targets="wait").path


@pytest.fixture
def model(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "model")


@pytest.fixture
def table(tmp_path):
    runs(40).to_csv(tmp_path / "runs.csv", index=False)
    return tmp_path / "runs.csv"


def test_a_table_with_repeats_and_bad_rows(cli, tmp_path):
    frame = runs(150, repeats=4).astype(object).assign(remark="fine")
    frame.loc[[3, 4], "wait"], frame.loc[[4, 8], "beds"] = None, "crashed"
    frame.to_csv(tmp_path / "runs.csv", index=False)
    ended = cli("train", tmp_path / "runs.csv", "--target", "Wait", "--json")
    errors = ended.json["errors"]["wait"]
    assert "Left out 3 of 600 rows" in ended.err
    assert "'beds' is no number in lines 6, 10, such as 'crashed'" in ended.err
    assert "'wait' is blank in lines 5, 6" in ended.err
    assert "numbers: 'beds', 'Nurses on duty'." in ended.err
    assert "not used: 'remark'" in ended.err
    assert errors["train_rows"] + errors["test_rows"] == 597
    assert ended.json["noise"]["wait"] == pytest.approx(0.1 * np.sqrt(2 / np.pi), rel=0.25)
    assert errors["test_mae"] < 0.12 < 0.5 < errors["linear_test_mae"]
    assert (tmp_path / "runs-surrogate-fit.png").read_bytes().startswith(b"\x89PNG")
    assert Surrogate.load(tmp_path / "runs-surrogate").notes["origin"] == {"table": "runs.csv"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--target NAME. Its columns are 'beds'"),
        (["--target", "wiat"], "Did you mean 'wait'"),
        (["--target", "wait", "--input", "beds,wait"], "both an input and a target"),
        (["--target", "wait", "--tune", 2, "--from", "model"], "Give only one"),
    ],
)
def test_wrong_flags_are_refused(cli, table, flags, message):
    ended = cli("train", table, *flags)
    assert (ended.code, message in ended.err) == (2, True)


def test_a_folder_with_other_files_is_refused_before_training(table, tmp_path):
    stages = []
    with pytest.raises(SurrogateError, match=r"runs\.csv"):
        edsim.train(table, tmp_path, targets="wait", progress=lambda *step: stages.append(step))
    assert not stages


@pytest.mark.usefixtures("brief_training")
def test_every_replaced_model_is_kept_once(table, model, tmp_path):
    versions = [weights(model)]
    for seed in (1, 2, 2):
        edsim.train(table, model, targets="wait", seed=seed)
        versions.append(weights(model))
    kept = sorted((tmp_path / "model-earlier").iterdir())
    assert [weights(each) for each in kept] == versions[:2]
    assert Surrogate.load(kept[0]).target_names == ("wait",)


def test_a_better_model_replaces_its_start(model, tmp_path):
    old, later = Surrogate.load(model), pd.concat([runs(300, shift=1), runs(100, seed=1, shift=1)])
    later[["wait", "Nurses on duty", "beds"]].rename(columns=str.upper).to_csv(tmp_path / "b.csv")
    training = edsim.train(tmp_path / "b.csv", start=model)
    inputs, targets = training.model.held_out
    assert not old.has_trained_on(inputs).any()
    assert not training.model.has_trained_on(inputs).any()
    missed = np.abs(old.predict_members(inputs)[0] - targets).mean()
    assert training.start_errors["wait"] == pytest.approx(missed)
    assert training.model.errors["wait"].test_mae < missed / 4
    assert Surrogate.load(model).steps > Surrogate.load(training.earlier).steps == old.steps
    assert "cannot tell whether" in training.warnings[0]


def test_a_start_helps_with_few_samples_at_a_new_level(model, tmp_path):
    def later(count, **how):
        return runs(count, **how).assign(wait=lambda frame: 200 + 3 * frame["wait"])

    def error(**how):
        training = edsim.train(later(15, seed=2), tmp_path / "later", targets="wait", **how)
        truth = later(200, seed=3, noise=0).to_numpy()
        return np.abs(training.model.predict_members(truth[:, :2]).ravel() - truth[:, 2]).mean()

    assert error(start=model) < error()


def test_a_start_with_other_columns_is_refused(cli, table, model):
    ended = cli("train", table, "--from", model, "--input", "beds")
    assert (ended.code, "gives wait from beds. Train without" in ended.err) == (2, True)


def test_a_worse_model_replaces_nothing(cli, model, tmp_path):
    misleading, before = runs(300), weights(model)
    seen = Surrogate.load(model).has_trained_on(misleading.iloc[:, :2])
    misleading.loc[seen, "wait"] += 1
    misleading.to_csv(tmp_path / "b.csv", index=False)
    ended = cli("train", tmp_path / "b.csv", "--from", model)
    assert (ended.code, "nothing was saved" in ended.out) == (0, True)
    assert weights(model) == before
    assert not (tmp_path / "model-earlier").exists()


@pytest.mark.usefixtures("brief_training")
def test_a_start_that_has_seen_every_row_cannot_be_judged(table, tmp_path):
    frame = pd.read_csv(table)
    names = {"input_names": frame.columns[:2], "target_names": ["wait"]}
    train(frame.iloc[:, :2], frame["wait"], test_share=0, **names).save(tmp_path / "model")
    with pytest.raises(edsim.InputError, match="none is left to compare"):
        edsim.train(table, start=tmp_path / "model")


def test_an_error_below_the_noise_is_explained(short_rome, tmp_path, monkeypatch):
    monkeypatch.setattr("edsim.jobs.sample.MOST_BY_HOUR", 0)  # as for a large sample
    training = edsim.train(edsim.sample(short_rome, 80, tmp_path, workers=1))
    assert "below the noise" in training.notes[0]  # five seeds for all plans


@pytest.mark.usefixtures("brief_training")
def test_a_change_of_scenario_is_said_aloud(short_rome, table, tmp_path, monkeypatch):
    monkeypatch.setattr("edsim.jobs.sample.MOST_BY_HOUR", 0)  # as for a large sample
    this, later = tmp_path / "this", tmp_path / "later"
    first = edsim.train(edsim.sample(short_rome, 80, this, workers=1))
    assert first.path == this / "surrogate"

    edsim.sample(short_rome, 40, this, workers=1)
    assert edsim.train(this, start=this / "surrogate").warnings == []

    before = weights(this / "surrogate")
    busier = edsim.load_scenario(short_rome).changed({"arrivals.scale": 1.1})
    training = edsim.train(edsim.sample(busier, 40, later, workers=1), start=this)
    assert "The scenario has changed" in training.warnings[0]
    assert "arrivals.scale" in training.warnings[0]
    assert (training.saved, training.path) == (True, later / "surrogate")
    assert weights(this / "surrogate") == before

    with pytest.raises(edsim.InputError, match="must come from that study's samples"):
        edsim.train(later, this / "surrogate")
    with pytest.raises(edsim.InputError, match="which are for tables"):
        edsim.train(this, targets="wait")
    with only_writer(this), pytest.raises(ValueError, match="Another edsim command"):
        edsim.train(this)


@pytest.mark.usefixtures("brief_training")
def test_a_planned_model_knows_its_scenario_and_replaces_none_for_good(short_rome, tmp_path):
    trained = weights(edsim.train(edsim.sample(short_rome, 20, tmp_path, workers=1)).path)
    study = edsim.plan(
        short_rome, tmp_path, method="surrogate", budget=60, options={"weights": 2}, workers=1
    )
    assert study.surrogate.notes["origin"]["text"] == study.scenario.text
    assert weights(tmp_path / "surrogate-earlier" / "1") == trained


def test_overloaded_plans_do_not_swamp_a_study_s_model(tmp_path):
    samples = edsim.sample("ambulance", 300, tmp_path, replications=3, workers=1).samples
    training = edsim.train(tmp_path)
    good = samples[samples["response"] < samples["response"].quantile(0.25)]
    predicted = training.model.predict_members(good[list(training.model.input_names)].to_numpy())
    assert samples["response"].max() > 20 * good["response"].max()
    assert np.abs(predicted[0, :, 0] - good["response"]).mean() < 0.05
    assert "the best plans weigh most" in training.notes[0]


EXTRA = {"none": 0, "Twilight": 9, "weekend": 3}


def rota_runs(count, seed=0, shift=0):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "cover": random.choice(list(EXTRA), count),
            "beds": random.uniform(0, 4, count).round(3),
            "scribe": random.random(count) < 0.5,
        }
    )
    return frame.assign(wait=frame.cover.map(EXTRA) - frame.beds - 5 * frame.scribe + shift)


def test_text_and_true_or_false_inputs_are_learnt_saved_and_continued(cli, tmp_path):
    frame, path, out = rota_runs(120), tmp_path / "runs.csv", tmp_path / "runs-surrogate"
    frame.loc[0, "cover"], frame.loc[1, "cover"] = "", frame.loc[1, "cover"].swapcase()
    frame.to_csv(path, index=False)
    ended = cli("train", path, "--target", "wait", "--input", "cover,beds,scribe", "--json")
    assert "Left out 1 of 120 rows. 'cover' is blank in line 2" in ended.err
    assert ended.json["errors"]["wait"]["linear_test_mae"] < 1e-6
    model, asked = Surrogate.load(out), {"scribe": [True, False], "beds": 2}
    assert (len(model.choices["cover"]), model.choices["scribe"]) == (3, (False, True))
    assert model.predict(asked | {"cover": "twilight"})[:, 0] == pytest.approx([2, 7], abs=0.2)

    # A later table need not have every choice, and those that it has keep their places.
    later = rota_runs(60, seed=1, shift=10).query("cover == 'weekend'")
    assert edsim.train(later, start=out).saved
    waits = Surrogate.load(out).predict(asked | {"cover": "weekend"})[:, 0]
    assert waits == pytest.approx([6, 11], abs=0.2)
    with pytest.raises(edsim.InputError, match=r"'nights'\. Train without --from"):
        edsim.train(later.assign(cover="nights"), start=out)
    with pytest.raises(edsim.InputError, match="'beds' holds text, such as 'few'"):
        edsim.train(later.assign(beds="few"), start=out)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"targets": "cover"}, "The target 'cover' holds text"),
        ({"targets": "wait", "inputs": "run"}, "'run' holds 150 different texts"),
    ],
)
def test_text_that_cannot_be_learnt_is_refused(tmp_path, columns, message):
    frame = rota_runs(150).assign(run=[f"run {number}" for number in range(150)])
    with pytest.raises(edsim.InputError, match=message):
        edsim.train(frame, tmp_path / "model", **columns)


def test_a_studys_model_takes_numeric_choices_by_value(tmp_path):
    variables = {"porters": {"choices": [2, 1, 4]}, "x": {"min": 0, "max": 1}}
    ward = edsim.function_scenario(
        lambda decision, seed: 8 / decision["porters"] + decision["x"],
        variables,
        ["wait"],
        replications=1,
    )
    study = edsim.plan(ward, tmp_path / "study", budget=60, workers=1)
    folder, asked = study.folder / "surrogate", {"x": 0.5, "porters": [1, 2, 4]}
    planned = Surrogate.load(folder)
    assert np.array_equal(planned.predict(asked), planned.predict([[1, 0.5], [0, 0.5], [2, 0.5]]))
    replace(planned, choices={}).save(folder)  # as the first two releases saved it
    assert np.array_equal(study.surrogate.predict(asked), planned.predict(asked))
    edsim.sample(ward, 45, study.folder, workers=1)
    assert edsim.train(study).model.predict(asked)[:, 0] == pytest.approx([8.5, 4.5, 2.5], abs=0.3)
