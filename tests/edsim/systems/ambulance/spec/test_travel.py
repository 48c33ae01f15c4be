"""Travel times from a table: its forms, its gaps, and a study's copy of it."""

import re
import shutil
from itertools import product

import numpy as np
import pandas as pd
import pytest
import tomlkit
from scipy.spatial.distance import cdist

import edsim
from edsim.errors import InputError
from edsim.scenario import ENGINES
from edsim.time_units import MINUTE_MS
from tests.edsim.systems.ambulance.builders import SEED, calls, minutes, run_today

LONG = "origin,destination,minutes\nA,z1,4\nz1,A,5\nA,z2,10\nz1,z2,7\nz2,z1,3\n"
EXPECTED = [[0, 4, 10], [5, 0, 7], [10, 3, 0]]  # from A, z1 and z2


def load(folder, times=LONG, zones="zone,calls\nz1,3\nz2,1\n", travel=None, **tables):
    (folder / "times.csv").write_text(times)
    defaults = {
        "system": "ambulance",
        "run": {"hours": 24, "replications": 2},
        "travel": {"table": "times.csv"} | (travel or {}),
        "arrivals": {"per_hour": 1},
        "bases": {"A": {}},
    }
    if zones:
        (folder / "zones.csv").write_text(zones)
        defaults["demand"] = {"zones": "zones.csv"}
    (folder / "ours.toml").write_text(tomlkit.dumps(defaults | tables))
    return edsim.load_scenario(folder / "ours.toml")


def times_of(scenario):
    """Minutes by (origin, destination)."""
    return scenario.system.layout.roads.table.T / MINUTE_MS


@pytest.mark.parametrize(
    ("times", "travel"),
    [
        (LONG, {}),
        (
            "OriginID;DestinationID;Total_Km;Duration (s)\na;Z1;9;240\nZ1;a;9;300,0\na;Z2;9;600\n"
            "Z2;a;9;NA\nZ1;Z2;9;420\nZ2;Z1;9;180\nZ2;Z1;9;180\n",
            {},
        ),
        (
            LONG.replace("origin,destination,minutes", "from_id,to_id,travel_time"),
            {"unit": "minutes"},
        ),
        (
            LONG.replace("origin,destination,minutes", "van,naar,min"),
            {"columns": {"origin": "van", "destination": "naar"}},
        ),
        ("z2,A,z1,minutes\n10,0,4,A\n7,5,0,z1\n0,,3,z2\n", {}),
        (",z2,A,z1\nA,10,0,4\nz1,7,5,0\nz2,0,-1,3\n", {"unit": "minutes"}),
        ("from,note,A_min,z1_min,z2_min\nz2,x,,3,\nz1,y,5,,7\nA,z,,4,10\n", {}),
    ],
)
def test_each_form_gives_the_same_times(tmp_path, times, travel):
    assert times_of(load(tmp_path, times, travel=travel)).tolist() == EXPECTED


def test_a_matrix_between_postcodes_serves_for_the_bases_in_them(tmp_path):
    times = "minutes,3512,3401,3999\n3512,1,4,10\n3401,5,2,7\n3999,10,3,1\n"
    zones = "postcode,population\n3512,1\n3401,1\n3999,0\n"
    scenario = load(tmp_path, times, zones, bases={"A": {"place": "3512"}})
    assert times_of(scenario).tolist() == [[1, 4, 10], [5, 2, 7], [10, 3, 1]]
    assert set(scenario.system.log(np.empty(0), SEED, "compiled")["zone"]) == {"3512", "3401"}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("minute", "response"), [(6, 7), (7, 10)])
def test_a_moving_crew_counts_as_at_the_nearer_end(tmp_path, engine, minute, response):
    """It drives home from z1 between minutes 4 and 9."""
    scenario = load(tmp_path, service={"free_when": "job_ends"})
    draws = calls(
        {"minute": 0, "at": [0, 0], "stop": 1}, {"minute": minute, "at": [0, 0], "stop": 2}
    )
    assert minutes(run_today(scenario, draws, engine).response) == [4, response]


def test_the_quickest_hospital_is_chosen_and_a_speed_is_a_multiple_of_the_tables(tmp_path):
    scenario = load(
        tmp_path,
        LONG + "z1,H,9\nH,z1,1\nz1,G,8\nz2,H,1\nz2,G,2\nH,A,1\nG,A,1\n",
        hospitals={"H": {}, "G": {}},
        priorities={"all": {"share": 1, "speed": 2, "transport_share": 1}},
        bases={"A": {"ambulances": 9}},
    )
    log = scenario.system.log(np.empty(0), SEED, "compiled")
    found = set(log[["zone", "hospital", "response_minutes"]].itertuples(index=False, name=None))
    assert found == {("z1", "G", 2), ("z2", "H", 5)}


def town(seed=0, zones=40):
    """Drives take a minute, and 1.5 more for each kilometre."""
    names = [*"ABCD", "H", *(f"z{number}" for number in range(zones))]
    pairs = 10 * np.random.default_rng(seed).random((len(names), 2))
    times = pd.DataFrame(1 + 1.5 * cdist(pairs, pairs), names, names).rename_axis("minutes")
    at = {name: {"at": pair} for name, pair in zip(names, pairs.tolist(), strict=False)}
    listed = pd.DataFrame(pairs[5:], names[5:], ["x", "y"]).rename_axis("zone").to_csv()
    tables = {"bases": {name: at[name] for name in "ABCD"}, "hospitals": {"H": at["H"]}}
    return times, {"zones": listed, "service": {"free_when": "job_ends"}, **tables}


def test_gaps_are_named_or_filled_from_a_fitted_speed_with_a_warning(tmp_path):
    truth, tables = town()
    times = truth.iloc[:5].copy()
    times.loc["B", "z7"] = np.nan
    with pytest.raises(InputError, match=r"1 of the 160 times .* 'B' to 'z7'; 1,560 of the 1,600"):
        load(tmp_path, times.to_csv(), **tables)
    scenario = load(tmp_path, times.to_csv(), travel={"missing": "estimate"}, **tables)
    apart = ~np.eye(len(truth), dtype=bool)
    assert times_of(scenario)[apart] == pytest.approx(truth.to_numpy()[apart], abs=1 / 60)
    (warning,) = edsim.simulate(scenario, workers=1).plans[0].warnings
    assert "estimated from 1.0 minutes plus 40 km an hour" in warning


@pytest.mark.parametrize("objectives", [{}, {"fleet": {"measure": "fleet"}}])
def test_each_command_and_page_warns_of_the_gaps_once(cli, tmp_path, objectives):
    truth, tables = town()
    tables["objectives"] = {"response": {"measure": "response_mean"}} | objectives
    tables["decisions"] = {"add": 2} if objectives else {"move": 1}
    scenario = load(tmp_path, truth.iloc[:5].to_csv(), travel={"missing": "estimate"}, **tables)
    file, plans, out = tmp_path / "ours.toml", tmp_path / "plans.csv", tmp_path / "study"
    pd.DataFrame([scenario.today] * 3).to_csv(plans, index=False)
    for command in (
        ["simulate", file, "--plans", plans],
        ["advise", file, "--plans", plans, "--replications", 20],
        ["plan", file, "--method", "random", "--budget", 40, "--out", out],
    ):
        said = cli(*command, "--workers", 1).err
        assert said.count("Warning") == said.count("times.csv lacks") == 1
    study = edsim.open_study(out)
    assert (len(study.front) > 1) == bool(objectives)
    assert all(plan.warnings for plan in study.findings.front)
    for page in ((out / "report.html").read_text(encoding="utf-8"), study._repr_html_()):
        assert page.count("times.csv lacks") == 1


def test_without_positions_the_gaps_are_filled_from_a_sketch(tmp_path):
    truth, tables = town(seed=1)
    tables |= {"zones": None, "bases": {name: {} for name in "ABCD"}, "hospitals": {"H": {}}}
    scenario = load(tmp_path, truth.iloc[:5].to_csv(), travel={"missing": "estimate"}, **tables)
    errors = (times_of(scenario) - truth.to_numpy())[5:, 5:]
    assert np.abs(errors).mean() < 0.1 * truth.to_numpy().mean()


@pytest.mark.parametrize(
    ("free_when", "divert"), list(product(["at_base", "job_ends"], [False, True]))
)
def test_the_engines_agree_on_a_table_with_every_rule(tmp_path, free_when, divert):
    truth, tables = town()
    uneven = (truth * np.random.default_rng(0).uniform(0.7, 1.3, truth.shape)).round()
    minutes = {"distribution": "exponential", "mean": 6}
    tables["bases"]["A"]["shifts"] = {"day": {"hours": "07:30-19:10", "count": 2}}
    tables["hospitals"]["H"]["bays"] = 1
    tables["service"] = {"free_when": free_when, "divert": divert, "transport_share": 0.6}
    tables["service"] |= {f"{key}_minutes": minutes for key in ("handling", "scene", "handover")}
    scenario = load(
        tmp_path,
        uneven.to_csv(),
        run={"days": 4},
        arrivals={"per_hour": 7},
        map={"speed": {"7-9": 0.7, "other": 1}},
        priorities={"high": {"share": 0.5, "speed": 1.4}, "low": {"share": 0.5}},
        **tables,
    )
    count, differing = scenario.system.replay(np.empty(0), SEED)
    assert (count > 600, differing) == (True, 0)


def test_washingtons_table_gives_its_published_checks(tmp_path, reference_data):
    times = (reference_data / "dc_travel_times" / "test_calls.csv").read_text()
    bases = {f"stn{number}": {} for number in range(1, 36)}
    hospitals = {f"hosp{number}": {} for number in range(1, 17)}
    tables = {"zones": None, "bases": bases, "hospitals": hospitals}
    with pytest.raises(InputError, match="no time between 'hosp14' and the other places"):
        load(tmp_path, times, **tables)
    del hospitals["hosp14"]
    with pytest.raises(InputError, match="525 of the 525 times between hospitals and bases"):
        load(tmp_path, times, **tables)
    found = times_of(load(tmp_path, times, travel={"missing": "estimate"}, **tables))
    assert found[:35, 50:].min(axis=0).mean() == pytest.approx(2.1095, abs=1e-4)
    assert found[50:, 35:50].min(axis=1).mean() == pytest.approx(4.4254, abs=1e-4)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"travel": {"table": "gone.csv"}}, "travel.table: There is no file"),
        (
            {"times": LONG.replace("minutes", "duration")},
            "whether its times are minutes or seconds",
        ),
        ({"travel": {"unit": "seconds"}}, "give times in minutes and seconds"),
        ({"times": LONG + "A,z1,6\n"}, "lines 2 and 7: there are two times from 'A' to 'z1'"),
        ({"times": LONG + "z2,A,ten\n"}, "line 7, column 'minutes': 'ten' is not a time"),
        ({"times": LONG + "z2,A,99999\n"}, "'99999' is not a time of up to 48 hours"),
        ({"times": LONG.replace("minutes", "km")}, "under the headers origin, destination and"),
        ({"times": ",A,z1\nA,0,1\nz1,1,0\nA,0,2\n"}, "line 4: 'A' .* there twice"),
        ({"bases": {"a1": {}}}, "bases.a1: times.csv has no place 'a1'"),
        ({"zones": "zone\nz1\nz3\n"}, "no time between 'z3' and the other places"),
        ({"zones": "zone,calls\nz1,1\nz1,2\n"}, "line 3, column 'zone': 'z1' is there twice"),
        ({"zones": "zone,lat,lon\nz1,1,1\n"}, "Make them agree"),
        ({"map": {"speed": 50}}, "map.speed: With a table, a speed is a multiple"),
        ({"decisions": {"new_bases": 1}}, r"List candidates under \[sites\]"),
        ({"demand": {"points": [[1, 1]]}}, "calls come from its zones"),
    ],
)
def test_a_mistake_is_named(tmp_path, given, message):
    with pytest.raises(InputError, match=f"ours.toml: .*{message}"):
        load(tmp_path, **given)


def test_a_study_keeps_its_tables_and_notices_when_they_change(tmp_path):
    ours, out = tmp_path / "ours", tmp_path / "study"
    ours.mkdir()
    (ours / "winter.csv").write_text(LONG.replace(",10", ",15"))
    tables = {
        "sites": {"z2": {}},
        "decisions": {"add": 1},
        "variants": {"winter": {"travel": {"table": "winter.csv"}}},
    }
    edsim.plan(load(ours, **tables), out, method="random", budget=12, workers=1)
    for name in ("winter.csv", "times.csv"):
        (ours / name).write_text(LONG.replace(",10", ",11"))
        with pytest.raises(InputError, match=rf"travel.table \(the contents of {name}\)"):
            edsim.sample(ours / "ours.toml", 2, out, workers=1)
    shutil.rmtree(ours)
    study = edsim.open_study(out.rename(tmp_path / "moved"))
    assert times_of(study.scenario)[0, 1] == 10
    assert study.write_report().is_file()
    again = edsim.plan(study.scenario, study.folder, method="random", budget=12, workers=1)
    assert again.front.equals(study.front)
    (copy,) = study.folder.glob("inputs/*times.csv")
    copy.write_text(LONG + "z2,A,1\n")
    with pytest.raises(InputError, match=f"copy {re.escape(str(copy))} has been changed"):
        edsim.open_study(study.folder).scenario  # noqa: B018


@pytest.mark.slow
def test_a_study_is_trained_and_solved_again_in_a_copy_without_the_original(tmp_path):
    times, tables = town()
    (ours := tmp_path / "ours").mkdir()
    scenario = load(ours, times.to_csv(), decisions={"add": 4}, **tables)
    study = edsim.sample(scenario, 30, tmp_path / "study", workers=1)
    changed = load(ours, (2 * times).to_csv(), decisions={"add": 4}, **tables)
    shutil.rmtree(ours)
    edsim.train(study.folder)
    again = edsim.optimize(study, out=tmp_path / "copy", validation=4, workers=1)
    with pytest.raises(InputError, match=r"travel\.table \(the contents of times\.csv\)"):
        edsim.optimize(study, scenario=changed, workers=1)
    shutil.rmtree(study.folder)
    assert len(edsim.open_study(again.folder).front) == 1


def test_a_comparison_notices_a_changed_table(tmp_path):
    tables = {"sites": {"z2": {}}, "decisions": {"add": 1}}
    run = {"methods": ["random"], "budget": 4, "repeats": 2, "validation": 2, "workers": 1}
    edsim.compare(load(tmp_path, **tables), tmp_path / "out", **run)
    with pytest.raises(InputError, match="the contents of times"):
        edsim.compare(load(tmp_path, LONG + "z2,A,1\n", **tables), tmp_path / "out", **run)
