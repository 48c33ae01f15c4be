"""Dispatch logs with a row for each vehicle, and call logs that could be read in two ways."""

import numpy as np
import pandas as pd
import pytest

import edsim
from edsim.calibration.calls.demand import hourly_rates, priorities_of
from edsim.calibration.calls.log import read_log
from edsim.calibration.calls.remarks import Remarks
from edsim.errors import InputError
from edsim.tables import read_table

CALLS = 1500
BASES = pd.DataFrame({"lat": [52.02, 52.08], "lon": [5.03, 5.13], "ambulances": 8})
STAMPS = ["Received", "Assigned", "Mobile", "At scene", "Left scene", "At hospital", "Clear"]


def ambulances():
    """Red calls are driven to at 60 km an hour, and green ones at 30."""
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(52, 52.1, CALLS), rng.uniform(5, 5.16, CALLS)
    km = np.hypot(111.2 * (lat[:, None] - [52.02, 52.08]), 68.4 * (lon[:, None] - [5.03, 5.13]))
    red, taken = rng.random(CALLS) < 0.4, rng.random(CALLS) < 0.6
    handling, turnout, scene, transport, handover = (
        rng.gamma(6, mean / 6, CALLS) for mean in (2, 1, 24, 11, 33)
    )
    drive = 1.3 * km.min(axis=1) * np.where(red, 1, 2)
    start = np.sort(rng.uniform(0, 28 * 1440, CALLS))
    minutes = np.cumsum([start, handling, turnout, drive, scene, transport, handover], axis=0)
    minutes[6, ~taken], minutes[4:6, ~taken] = minutes[4, ~taken], np.nan
    first = pd.Timestamp("2024-05-15")
    times = [first + pd.to_timedelta((60 * row).round(), unit="s") for row in minutes]
    return pd.DataFrame(
        {"Incident": range(CALLS), "Vehicle": [f"A{n % 16}" for n in range(CALLS)]}
        | {"Category": np.where(red, "Red", "Green"), "lat": lat.round(5), "lon": lon.round(5)}
        | dict(zip(STAMPS, times, strict=True))
    )


OURS = ambulances()
A_MINUTE = pd.Timedelta(minutes=1)
RESPONSES = (OURS["At scene"] - OURS["Received"]) / A_MINUTE
CARS = OURS.assign(Vehicle="Car 1", **dict.fromkeys(STAMPS[4:6], pd.NaT))
CARS["At scene"] = CARS["Received"] + A_MINUTE
MIXED = pd.concat([OURS, CARS[::2], CARS[:200].assign(Incident=range(-200, 0), lat=52.05)])


def read(frame, kinds=(), **columns):
    remarks = Remarks()
    return read_log(read_table(frame), columns, kinds, remarks, planar=False), remarks


@pytest.fixture(scope="module")
def calibration():
    return edsim.calibrate(MIXED, bases=BASES)


def test_each_part_of_a_job_is_measured(calibration):
    spec = calibration.scenario.spec
    service = spec.service
    parts = [service.handling_minutes, service.scene_minutes, service.handover_minutes]
    assert [part.mean for part in parts] == pytest.approx([2, 24, 33], rel=0.05)
    assert service.transport_share == pytest.approx(0.6, abs=0.04)
    assert [p.speed for p in spec.priorities.values()] == pytest.approx([60, 30], rel=0.12)
    assert service.free_when == "job_ends"
    assert "one hospital is assumed" in " ".join(spec.assumptions)


def test_the_check_is_on_other_weeks_and_can_fail(calibration):
    held_out = [check for check in calibration.checks if check["weeks"] == "held out"]
    is_later = (OURS["Received"] - pd.Timestamp("2024-05-15")).dt.days // 7 % 2 == 1
    assert held_out[0]["observed"] == pytest.approx(RESPONSES[is_later].mean())
    assert all(check["ok"] is not False for check in held_out)
    slower = OURS.assign(**{"At scene": OURS["At scene"] + A_MINUTE * (4 * is_later)})
    assert "in the held-out weeks" in " ".join(edsim.calibrate(slower, bases=BASES).warnings)


@pytest.mark.parametrize("missing", [["Left scene"], ["At hospital"], STAMPS[4:6]])
def test_a_job_keeps_its_length_when_stamps_are_missing(missing):
    spec = edsim.calibrate(OURS.drop(columns=missing)).scenario.spec
    service, drive = spec.service, 60 * 1.3 * 4.2 / spec.map.speed  # 4.2 km to the middle
    after = service.transport_share * (drive + service.handover_minutes.mean)
    logged = ((OURS["Clear"] - OURS["At scene"]) / A_MINUTE).mean()
    assert service.scene_minutes.mean + after == pytest.approx(logged, rel=0.03)


@pytest.mark.parametrize(
    ("frame", "kinds"),
    [
        (MIXED, []),
        (MIXED.drop(columns="Incident"), []),
        (MIXED.drop(columns=STAMPS[4:]), ["a"]),
        (MIXED.drop(columns=STAMPS[4:]).replace({"Vehicle": {r"^A": "Medic "}}, regex=True), []),
    ],
    ids=["by transports", "with no number", "as told", "by name"],
)
def test_only_ambulances_count(frame, kinds):
    log, _ = read(frame, kinds)
    assert log.weights.sum() == CALLS
    assert np.nanmean(log.responses[log.placed]) == pytest.approx(RESPONSES.mean())


def test_unknown_kinds_of_vehicle_are_asked_about():
    assert "--label ambulance=" in read(MIXED.drop(columns=STAMPS[4:]))[1].warnings[0]
    assert "which are ambulances" in read(MIXED.drop(columns="Vehicle"))[1].warnings[0]
    with pytest.raises(InputError, match="Its kinds are 'A', 'CAR'"):
        read(MIXED, ["Bus"])


@pytest.mark.parametrize("form", ["%F", "%F 00:00"])
@pytest.mark.parametrize("header", ["Received", "T0"])
def test_a_date_gives_way_to_a_time_stamp(form, header):
    frame = OURS.assign(**{"Call date": OURS["Received"].dt.strftime(form)})
    assert read(frame.rename(columns={"Received": header}))[0].columns["arrival"] == header


def test_serial_dates_and_short_degrees_between_semicolons(tmp_path):
    days = {h: (OURS[h] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1) for h in STAMPS}
    frame = OURS.assign(**days, **{"Call date": days["Received"] // 1})
    frame[["lat", "lon"]] = frame[["lat", "lon"]].map("{:.3f}".format)
    frame[STAMPS] = frame[STAMPS].map("{:.6f}".format, na_action="ignore")
    frame.to_csv(tmp_path / "calls.csv", sep=";", index=False)
    log, _ = read(tmp_path / "calls.csv")
    np.testing.assert_allclose(log.responses, RESPONSES, atol=0.02)
    np.testing.assert_allclose(log.pairs, OURS[["lat", "lon"]], atol=0.001)


def test_a_duration_is_not_taken_for_a_time_stamp():
    log, remarks = read(OURS.assign(Mobile="00:01:30"))
    assert "en_route" not in log.stamps
    assert "'Mobile' is not used" in remarks.warnings[0]


def test_an_earlier_time_is_named():
    frame = OURS.assign(Ringing=OURS["Received"] - A_MINUTE)
    assert '"arrival=Ringing"' in read(frame)[1].warnings[0]


def test_coordinates_under_unknown_headers_draw_a_question_that_can_be_answered():
    frame = OURS[["Received", "lat", "lon"]].set_axis(["t", "p", "q"], axis=1)
    with pytest.raises(InputError, match='"latitude=p" --column "longitude=q"'):
        edsim.calibrate(frame)
    assert read(frame, latitude="p", longitude="q")[0].columns["arrival"] == "t"
    assert edsim.calibrate(frame, columns={"latitude": ""}, workers=1).columns == {"arrival": "t"}


@pytest.mark.parametrize(("red", "green"), [("4", "1"), ("X", "2")])
def test_responses_correct_the_order_of_priorities(red, green):
    labels = OURS["Category"].map({"Red": red, "Green": green}).mask(OURS.index < 40, "-1")
    log, remarks = read(OURS.assign(Category=labels))
    assert priorities_of(log, remarks).names == [red, green]
    assert "how soon each is reached" in remarks.warnings[0]


def test_blank_priorities_are_counted():
    labels = OURS["Category"].mask(OURS["Category"] == OURS["Category"].shift())
    log, remarks = read(OURS.assign(Category=labels))
    priorities_of(log, remarks)
    assert [len(lines) for lines in remarks.partly_used.values()] == [labels.isna().sum()]
    assert "fill the column down" in remarks.warnings[0]


def test_a_sample_of_hours_gives_their_rate():
    starts = pd.date_range("2022-01-04 20:00", periods=15, freq="24D").repeat(100)
    times = starts + pd.to_timedelta(np.arange(CALLS) % 100 * 3, unit="min")
    log, remarks = read(OURS[["lat", "lon"]].assign(Received=times))
    np.testing.assert_allclose(hourly_rates(log, remarks), 20, rtol=0.01)
    assert "none from 01:00 to 20:00" in remarks.warnings[0]


def test_san_francisco(reference_data):
    folder = reference_data / "san_francisco_calls"
    result = edsim.calibrate(folder / "calls.csv", bases=folder / "stations.csv")
    assert (result.rows_used, list(result.scenario.spec.priorities)) == (4051, ["E", "3", "2"])
    assert result.scenario.spec.doubts.illustrative
    assert result.verdict.startswith("This log is no guide to placing a base")
    checks = [check for check in result.checks if check["group"] in ("E", "3", "2")]
    means = [
        c["observed"] for c in checks if (c["measure"], c["weeks"]) == ("mean response", "all")
    ]
    assert means == pytest.approx([7.2, 9.1, 13.6], abs=0.2)  # its source counts the zeros too
    assert [check["ok"] for check in checks if check["weeks"] == "held out"] == [True] * 9
