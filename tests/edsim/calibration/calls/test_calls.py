"""Call logs of our own making, simulated or written out, and the public tables."""

import numpy as np
import pandas as pd
import pytest

import edsim
from edsim.calibration.calls.roles import is_call_log
from edsim.errors import InputError
from edsim.tables import read_table
from experiments.trials import utrecht, virginia_beach
from tests.edsim.calibration.effort import simulating

BASES = pd.DataFrame({"name": ["A", "B"], "latitude": [52.05, 52.15], "longitude": [5.05, 5.2]})


def some_calls(count=280):
    """Ten a day, on dates without times."""
    rng = np.random.default_rng(0)
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(count) // 10, "D")
    return pd.DataFrame(
        {
            "date": days.strftime("%Y-%m-%d"),
            "latitude": rng.uniform(52, 52.2, count).round(6),
            "longitude": rng.uniform(5, 5.3, count).round(6),
        }
    )


def calibrated(calls, bases=BASES, hospitals=None):
    return edsim.calibrate(calls, bases=bases, hospitals=hospitals)


def swapped(table):
    return table.rename(columns={"latitude": "longitude", "longitude": "latitude"})


@pytest.fixture(scope="module")
def island():
    truth = edsim.load_scenario("ambulance-island").changed({"run.days": 57})
    spec = truth.spec
    log = edsim.simulate(truth, replications=2, workers=1).log()
    bases = [[name, *base.at, base.ambulances] for name, base in spec.bases.items()]
    hospitals = [[name, *place.at] for name, place in spec.hospitals.items()]
    return (
        truth,
        log,
        {
            "bases": pd.DataFrame(bases, columns=["Station", "Lat", "Lng", "Vehicles"]),
            "hospitals": pd.DataFrame(hospitals, columns=["Hospital", "Lat", "Lng"]),
        },
    )


def test_a_simulated_log_gives_its_scenario_back(island):
    truth, log, tables = island
    result = calibrated(log, **tables)
    spec = result.scenario.spec
    assert spec.map.speed == pytest.approx(70, rel=0.07)
    assert list(spec.priorities) == ["emergency", "urgent"]
    assert spec.priorities["emergency"].share[0] == pytest.approx(0.4, abs=0.025)
    assert [p.dispatch_minutes.mean for p in spec.priorities.values()] == pytest.approx(
        [2, 4], abs=0.7
    )
    fitted, true = (np.array(s.arrivals.per_hour) for s in (spec, truth.spec))
    for rate in set(true):
        assert fitted[true == rate].mean() == pytest.approx(rate, rel=0.15)
    assert spec.bases["Harbour"].ambulances == 4
    assert {check["ok"] for check in result.checks} == {True, None}


@simulating()
def test_responses_that_the_model_cannot_explain_are_reported(island):
    _, log, tables = island
    rng = np.random.default_rng(0)
    result = calibrated(log.assign(response_minutes=rng.uniform(4, 6, len(log))), **tables)
    assert "no believable speed" in " ".join(result.warnings)
    assert any(check["ok"] is False for check in result.checks)


@pytest.mark.parametrize("form", ["seconds", "clock", "units", "reached"])
@simulating()
def test_response_times_in_other_forms(island, form):
    _, log, tables = island
    log = log[log["replication"] == 1].head(400)
    minutes, table = log["response_minutes"], log[["arrival", "latitude", "longitude"]]
    clocks = pd.to_datetime(60 * minutes, unit="s").dt.strftime("%H:%M:%S")
    column = {
        "seconds": {"Response time": (60 * minutes).round()},
        "clock": {"Response time": clocks},
        "units": {"Response": minutes.astype(str) + " min"},
        "reached": {"On scene": log["reached"]},
    }[form]
    checks = calibrated(table.assign(**column), tables["bases"]).checks
    assert checks[0]["observed"] == pytest.approx(minutes.mean(), abs=0.02)


def test_dates_alone_give_an_even_rate_and_a_warning():
    result = calibrated(some_calls())
    assert set(result.scenario.spec.arrivals.per_hour) == {0.4167}
    assert "no times of day" in result.warnings[0]


def test_a_time_column_gives_the_daily_pattern():
    calls = some_calls().assign(time=["09:30", "21:10", "09:05", "09:59"] * 70)
    per_hour = calibrated(calls).scenario.spec.arrivals.per_hour[:24]
    rates = {hour: rate for hour, rate in enumerate(per_hour) if rate}
    assert rates == pytest.approx({9: 7.5, 21: 2.5}, rel=0.05)


def test_a_mistyped_year_does_not_thin_the_rate():
    calls = some_calls()
    calls.loc[0, "date"] = "2004-01-01"
    assert calibrated(calls).scenario.spec.arrivals.per_hour[0] == pytest.approx(10 / 24, rel=0.04)


def test_rows_for_further_vehicles_are_no_further_calls():
    calls = some_calls().assign(**{"Incident number": range(280)})
    result = calibrated(pd.concat([calls, calls.head(30)], ignore_index=True))
    assert result.left_out == {"a further row for one call": list(range(282, 312))}
    assert result.scenario.text == calibrated(calls).scenario.text


def test_bad_coordinates_are_counted_by_reason_and_still_count_as_calls():
    calls = some_calls().astype(object)
    rows = [[None, 5.1], ["n/a", "n/a"], [0, 0], [52.1, 0], [48.8, 2.3], [-52.1, 5.1], [5.1, 52.1]]
    calls.loc[:6, ["latitude", "longitude"]] = rows
    result = calibrated(calls)
    assert result.left_out == {
        "missing coordinates": [2, 3],
        "zero coordinates": [4, 5],
        "far-off coordinates": [6, 7],
    }
    assert list(result.partly_used.values()) == [[8]]
    assert result.rows_used == sum(p[2] for p in result.scenario.spec.demand.points) == 274
    assert result.scenario.spec.arrivals.per_hour[0] == 0.4167


def test_placeholders_in_most_rows_do_not_become_the_city():
    calls = some_calls()
    calls.loc[:169, ["latitude", "longitude"]] = -1.0
    result = calibrated(calls)
    assert len(result.left_out["far-off coordinates"]) == 170
    assert any("61% of the calls have no usable position" in text for text in result.warnings)


@pytest.mark.parametrize("longitude", [-120, -81])
def test_swapped_columns_are_mended_where_only_one_way_makes_sense(longitude):
    calls, bases = (t.assign(longitude=t["longitude"] + longitude) for t in (some_calls(), BASES))
    expected = calibrated(calls, bases).scenario.text
    for result in (calibrated(swapped(calls), bases), calibrated(calls, swapped(bases))):
        assert result.scenario.text == expected
        assert "swapped" in result.warnings[0]


def test_swapped_columns_are_refused_where_either_table_could_be_wrong():
    with pytest.raises(InputError, match="swapped, here or in the calls"):
        calibrated(swapped(some_calls()))


def test_no_call_can_be_read_from_the_scenario():
    calls = some_calls()
    spec = calibrated(calls).scenario.spec
    points = np.array(spec.demand.points)
    assert spec.demand.cell == 0.5
    steps = (points[:, 0] - points[0, 0]) * 111.195 / 0.5
    assert np.abs(steps - steps.round()).max() < 0.01
    middle = np.average(points[:, :2], axis=0, weights=points[:, 2])
    assert middle == pytest.approx(calls[["latitude", "longitude"]].mean().to_numpy(), abs=0.0005)


@pytest.mark.parametrize("form", ["({latitude}, {longitude})", "POINT ({longitude} {latitude})"])
def test_both_coordinates_in_one_column(form):
    calls = some_calls()
    joined = calls[["date"]].assign(Location=[form.format(**row) for _, row in calls.iterrows()])
    assert calibrated(joined).scenario.text == calibrated(calls).scenario.text


def test_x_and_y_in_degrees():
    calls, bases = (
        t.rename(columns={"longitude": "x", "latitude": "y"}) for t in (some_calls(), BASES)
    )
    assert calibrated(calls, bases).scenario.text == calibrated(some_calls()).scenario.text


@pytest.mark.parametrize(("scale", "unit", "speed"), [(1, "km", 50), (1000, "m", 50_000)])
def test_planar_weighted_points(scale, unit, speed):
    points = pd.DataFrame({"x": [0, 8, 3], "y": [0, 1, 9]}) * scale
    spec = calibrated(points.assign(population=[5, 20, 1]), points.head(1)).scenario.spec
    assert (spec.map.coordinates, spec.map.unit, spec.map.speed) == ("x, y", unit, speed)
    assert spec.demand.points == [[0, 0, 5], [8 * scale, scale, 20], [3 * scale, 9 * scale, 1]]


@pytest.mark.parametrize(
    "labels", [["P1", "P2", "P10"], ["Red", "Amber", "Green"], ["Urgent", "Routine", "Non-urgent"]]
)
def test_priorities_are_put_in_order(labels):
    calls = some_calls().assign(Priority=[labels[2], labels[0], labels[1], labels[2]] * 70)
    calls.loc[0, "Priority"] = labels[2].upper() + "."
    priorities = calibrated(calls).scenario.spec.priorities
    assert {name: p.share[0] for name, p in priorities.items()} == dict(
        zip(labels, [0.25, 0.25, 0.5], strict=True)
    )
    assert list(priorities) == labels


def test_bases_keep_any_name_and_merge_at_one_position():
    bases = pd.DataFrame(
        {
            "name": ['St "A"\n[x]', "B", "B", "twin", "lost"],
            "latitude": [52, 52.1, 52.2, 52, 0],
            "longitude": [5, 5, 5, 5, 0],
        }
    )
    result = calibrated(some_calls(), bases)
    counts = {name: base.ambulances for name, base in result.scenario.spec.bases.items()}
    assert counts == {'St "A" [x]': 2, "B": 1, "B (3)": 1}
    assert "zero coordinates: line 6" in result.warnings[0]


def test_a_busy_service_is_not_given_one_ambulance_a_base():
    result = calibrated(some_calls().assign(calls=20))
    assert sum(base.ambulances for base in result.scenario.spec.bases.values()) >= 2 * 200 / 24
    assert not any("overloaded" in warning for warning in result.warnings)


@pytest.mark.parametrize("bases", [BASES, None], ids=["bases", "none"])
def test_the_scenario_plans_unchanged(bases, tmp_path):
    study = edsim.plan(calibrated(some_calls(), bases).scenario, tmp_path, budget=20, workers=1)
    assert any("Speed is assumed" in caveat for caveat in study.briefing.caveats)
    assert "Plan 1 opens" in study.headline[0]


@pytest.mark.parametrize(
    ("bases", "message"),
    [
        (BASES[["name"]].assign(street="High Street"), "no coordinates among its columns"),
        (BASES.assign(latitude=[10.5, 10.6]), "None of its places is near the calls"),
        (BASES.assign(ambulances=[1, 2.5]), "line 3, column 'ambulances': 2.5 is no number of"),
    ],
)
def test_a_wrong_table_of_bases_is_explained(bases, message):
    with pytest.raises(InputError, match=message):
        calibrated(some_calls(), bases)


@pytest.mark.parametrize(
    ("column", "answer", "fleet"),
    [
        ({"DCAs": [3, 2]}, {"bases.ambulances": "DCAs"}, [3, 2]),
        ({"open": ["yes", "no"]}, {"bases.ignore": "open"}, [1, 1]),
        ({"shift": ["day", "night"]}, {"bases.ignore": "shift"}, [1, 1]),
    ],
)
def test_a_column_that_may_change_the_fleet_is_a_question(column, answer, fleet):
    bases, [(role, header)] = BASES.assign(capacity=5, **column), answer.items()
    with pytest.raises(InputError, match=f'--column "{role}={header}"'):
        edsim.calibrate(some_calls(), bases=bases)
    result = edsim.calibrate(some_calls(), bases=bases, columns=answer)
    assert [base.ambulances for base in result.scenario.spec.bases.values()] == fleet
    assert any("not used: 'capacity'" in note for note in result.notes)


def test_call_logs_are_told_from_visit_logs():
    calls = some_calls(20)
    odd = read_table(calls.rename(columns={"latitude": "north", "longitude": "east"}))
    visits = calls[["date"]].assign(**{"X-ray (Y/N)": 1, "Long stay": 0, "Location": "Bay 4"})
    assert is_call_log(read_table(calls), {})
    with pytest.raises(InputError, match="look like coordinates"):
        is_call_log(odd, {})
    assert is_call_log(odd, {"latitude": "north", "longitude": "east"})
    assert not is_call_log(read_table(visits), {})
    assert not is_call_log(read_table(calls.assign(**{"Doctor seen": "10:00"})), {})


def test_virginia_beach(reference_data):
    result = virginia_beach.calibrate(reference_data)
    assert result.rows_used == 2706
    assert [len(lines) for lines in result.partly_used.values()] == [373]
    assert len(result.scenario.spec.bases) == 30
    assert all(check["ok"] is not False for check in result.checks)


def test_utrecht(reference_data):
    spec = utrecht.build(reference_data).spec
    assert (len(spec.demand.points), len(spec.bases), len(spec.hospitals)) == (217, 18, 9)
    assert sum(base.ambulances for base in spec.bases.values()) == 19
    assert all(51.8 < base.at[0] < 52.4 for base in spec.bases.values())
