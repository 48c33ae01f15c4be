from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import edsim
from edsim.loading import parse_scenario
from edsim.scenario.inline import key
from experiments.trials.follow_up import DEPARTMENT, simulated_log
from tests.edsim.calibration.effort import simulating

TRUTH = parse_scenario(DEPARTMENT)
ISLAND = edsim.load_scenario("ambulance-island")
RELEASED = "tests/release/saved_ff4a9e4/scenarios/calibrated.toml"


@pytest.fixture(autouse=True, scope="module")
def _quick_fits():
    with simulating(checked=40_000, calls=4_000):
        yield


def visits(scale, seed):
    log = simulated_log(TRUTH.changed({"arrivals.scale": scale}), 8, seed)
    minutes = (log["seen"] - log["arrival"]).dt.total_seconds() / 60
    return log[["arrival", "class"]].assign(**{"D.7": minutes})


def test_a_refit_keeps_the_inferred_roster_the_question_and_the_edits(tmp_path):
    visits(1, 1).to_csv(tmp_path / "winter.csv", index=False)
    first = edsim.calibrate(tmp_path / "winter.csv", columns={"wait": "D.7"}, workers=1).scenario
    more = first.today["main_rooms_16_to_20"] + 1
    old = first.changed(
        {
            "units.main.shifts.rooms_16_to_20.count": int(more),
            "units.main.cost_per_hour": 110,
            "decisions.main.shifts.max": 20,
            "limits.long": {"measure": "wait_p90", "at_most": 200},
        }
    )
    old = parse_scenario(old.text.replace("[run]", "# Agreed with the board.\n[run]"))
    refit = edsim.calibrate(visits(1.15, 2), start=old, workers=1)
    new = refit.scenario
    assert (old.name, new.name) == ("Department of winter.csv", "Our department")
    assert new.today == old.today
    assert new.spec.has_inferred_roster
    assert new.spec.calibration.form == old.spec.calibration.form
    assert (new.spec.limits, new.spec.decisions) == (old.spec.limits, old.spec.decisions)
    assert refit.refit.edits == ["units.main.cost_per_hour"]
    assert "# Agreed with the board.\n[run]" in new.text
    assert new.system.weekly_arrivals / old.system.weekly_arrivals == pytest.approx(1.15, abs=0.07)
    assert "arrivals.per_hour" in [change["key"] for change in refit.to_dict()["refit"]["changes"]]
    assert {fit.systems[0].spec.units["main"].cost_per_hour for fit in new.fits} == {110}
    assert edsim.check(new, visits(1.15, 2), workers=1).held


@pytest.mark.slow
def test_a_file_of_a_release_is_refitted_with_a_roster_that_is_given():
    text = edsim.load_scenario(RELEASED).text.replace("Our department", "St Elsewhere")
    text = text.replace("57.78, sd = 57.83 } }  # measured", "50, sd = 50 } }  # our audit", 1)
    rooms = {"10-23": 2, "other": 1}
    refit = edsim.calibrate(
        "data/example_visits_later.csv", start=parse_scenario(text), rooms=rooms, workers=1
    )
    new = refit.scenario
    assert (new.name, new.spec.has_inferred_roster) == ("St Elsewhere", False)
    assert sorted(new.today.values()) == [1, 2]
    assert refit.refit.edits == ["classes.level_1.steps.until_departure.minutes"]
    assert "# our audit" in new.text


@pytest.mark.slow
def test_a_refit_of_calls_keeps_the_fleet_and_fits_under_the_users_detour(tmp_path):
    bases = tmp_path / "bases.csv"
    rows = [f"{name},{base.at[0]},{base.at[1]}" for name, base in ISLAND.spec.bases.items()]
    bases.write_text("\n".join(["name,latitude,longitude", *rows]))
    first = edsim.calibrate(simulated_log(ISLAND, 8, 1), bases=bases).scenario
    name = next(iter(first.spec.bases))
    old = first.changed({"map.detour": 2.0, f"bases.{key(name)}.ambulances": 3})
    later = simulated_log(ISLAND.changed({"arrivals.scale": 1.2}), 8, 2)
    refit = edsim.calibrate(later, start=old)
    new = refit.scenario
    assert (new.spec.bases, new.spec.map.detour) == (old.spec.bases, 2.0)
    assert new.spec.has_inferred_roster == old.spec.has_inferred_roster is True
    assert new.system.weekly_arrivals == pytest.approx(len(later) / 8, rel=0.02)
    simulated = edsim.simulate(new, workers=1).table["response"][0]
    assert simulated == pytest.approx(np.mean(later["response_minutes"]), rel=0.1)


def test_a_service_with_no_hospital_is_refitted_on_a_log_that_has_transports():
    """The first release read no transports, so its scenarios have no hospital."""
    old = edsim.load_scenario(Path(__file__).with_name("calls_5ae813b.toml"))
    log = simulated_log(ISLAND, 4, 2)
    taken = log["arrival"] + pd.to_timedelta(log["response_minutes"] + 15, unit="min")
    log = log[["arrival", "latitude", "longitude", "response_minutes"]].assign(transport=taken)
    refit = edsim.calibrate(log, start=old)
    assert (list(old.spec.hospitals), refit.scenario.spec.bases) == ([], old.spec.bases)
    assert list(refit.scenario.spec.hospitals) == ["Assumed hospital"]
    assert refit.refit.edits == []  # its assumed time at the scene is no edit
    assert refit.scenario.spec.service.scene_minutes.mean == pytest.approx(15, abs=0.1)


def test_a_scenario_that_calibration_did_not_write_is_refused():
    with pytest.raises(edsim.InputError, match="--from takes a scenario that `edsim calibrate`"):
        edsim.calibrate(visits(1, 1), columns={"wait": "D.7"}, start=TRUTH)
