from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from surrogate import Settings, Surrogate, SurrogateError, train
from surrogate.data.named import as_array

NAMES = ("free beds", "porters", "rota", "fast")
CHOICES = {"porters": (1, 2, 6), "rota": ("late", "early"), "fast": (True, False)}
POINT = {"rota": "early", "fast": False, "porters": 1, "free beds": 30}
ROWS = pd.DataFrame([POINT, {"rota": "late", "fast": True, "porters": 6, "free beds": 30}])
AS_ARRAY = [[30, 0, 1, 1], [30, 2, 0, 0]]
BRIEF = Settings(hidden=(4,), max_epochs=1)


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        ROWS.assign(remark="ignored", porters=[1.0, 6.0], rota=[" Early", "LATE"]),
        ROWS.astype(str).rename(columns={"free beds": "Free_Beds"}),
        ROWS.astype({"rota": "category", "fast": int, "porters": "Int64"}),
        ROWS.assign(rota=[1, 0]),  # among texts, a number is a position
        ROWS.to_dict("list") | {"free beds": 30},
        ROWS.to_dict("records"),
        ROWS.to_records(),
        [row for _, row in ROWS.iterrows()],
        ROWS[list(NAMES)].to_numpy(),
        pd.DataFrame(AS_ARRAY),
        AS_ARRAY,
    ],
)
def test_named_rows_are_read_by_name_and_value_and_plain_ones_by_position(rows):
    assert as_array(rows, NAMES, CHOICES).tolist() == AS_ARRAY


@pytest.mark.parametrize("point", [POINT, pd.Series(POINT), [30, 1, "early", False], AS_ARRAY[0]])
def test_one_point_has_no_row_axis(point):
    assert as_array(point, NAMES, CHOICES).tolist() == AS_ARRAY[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS.rename(columns={"rota": "rotas"}), "no 'rota', which the model needs. It has 'rot"),
        (pd.concat([ROWS, ROWS["fast"]], axis=1), "'fast' 2 times"),
        (POINT | {"porters": 0}, "porters cannot be '0'. Give one of 1, 2, 6"),
        (POINT | {"rota": "night"}, "rota cannot be 'night'. Give one of late, early"),
        (POINT | {"rota": np.nan}, "rota cannot be 'nan'"),
        (POINT | {"free beds": "many"}, "free beds must be .* numbers"),
        (POINT | {"free beds": [1, 2], "porters": [1, 2, 6]}, "differ in length"),
    ],
)
def test_what_cannot_be_read_is_named(rows, message):
    with pytest.raises(SurrogateError, match=message):
        as_array(rows, NAMES, CHOICES)


def test_every_method_of_a_saved_model_reads_names_and_choices(tmp_path):
    x = np.random.default_rng(0).integers([25, 0, 0, 0], [35, 3, 2, 2], (60, 4))
    model = train(x, x.sum(axis=1), input_names=NAMES, settings=BRIEF, members=2)
    replace(model, choices=CHOICES).save(tmp_path)
    loaded = Surrogate.load(tmp_path)
    methods = "predict gradient value_and_gradient predict_members spread outside has_trained_on"
    for name in methods.split():
        np.testing.assert_equal(getattr(loaded, name)(ROWS), getattr(model, name)(AS_ARRAY))


def test_a_data_frame_names_the_inputs_and_may_come_back_in_another_order():
    frame = pd.DataFrame(np.random.default_rng(0).random((30, 2)), columns=["beds", "nurses"])
    x, swapped = frame.to_numpy(), frame[["nurses", "beds"]]
    model = train(frame, x[:, 0], settings=BRIEF)
    assert model.input_names == ("beds", "nurses")
    assert np.array_equal(model.predict(swapped), model.predict(x))
    further, expected = (train(each, x[:, 0], start=model) for each in (swapped, x))
    assert np.array_equal(further.predict(x), expected.predict(x))
    unnamed = train(x, x[:, 0], settings=BRIEF)
    assert np.array_equal(unnamed.predict(frame), unnamed.predict(x))
