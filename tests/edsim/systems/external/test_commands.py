from importlib.util import find_spec
from pathlib import Path

import pytest

import edsim

ONE = ("--workers", 1)
RANDOM = ("--method", "random", *ONE)


def calls(folder):
    return (folder / "calls").read_text().splitlines()


def test_a_study_repeats_one_run_to_find_that_none_repeats(cli, problem_file, tmp_path):
    path, out = problem_file(), tmp_path / "study"
    summary = cli("plan", path, "--out", out, *RANDOM, "--json").json
    assert summary["budget"] == 60
    assert all(p["staff"] == 2 * p["doctors"] + p["nurses"] + 1 <= 20 for p in summary["front"])
    first = calls(tmp_path)
    assert len(first) == summary["replications_used"] + summary["validation_replications"]

    assert cli("plan", path, "--out", out, *RANDOM, "--json").json["front"] == summary["front"]
    (repeated,) = set(calls(tmp_path)[len(first) :])
    assert repeated in first

    patient = {"run.budget": 80, "simulator.time_limit_seconds": 99}
    edsim.plan(edsim.load_scenario(path).changed(patient), out, method="random", workers=1)
    others = [call for call in calls(tmp_path) if call != repeated]
    assert len(first) < len(others) == len(set(others))


def test_only_a_problem_file_that_is_given_to_simulate_runs_code(cli, problem_file, tmp_path):
    path, out = problem_file(), tmp_path / "study"
    edsim.load_scenario(path).problem()
    assert not (tmp_path / "imports").exists()
    edsim.plan(path, out, method="random", workers=1)
    (tmp_path / "imports").unlink()

    study = edsim.open_study(out)
    assert len(study.front) > 1
    assert cli("report", out).code == cli("train", out).code == 0
    refused = cli("optimize", out, *ONE)
    assert (refused.code, "--scenario FILE" in refused.err) == (2, True)
    with pytest.raises(edsim.InputError, match="never runs"):
        edsim.simulate(study.scenario.changed({"name": "A copy"}), workers=1)
    with pytest.raises(edsim.InputError, match="never runs"):
        edsim.sample(study.scenario, 5, out, workers=1)
    other = tmp_path / "other.toml"
    other.write_text(path.read_text().replace("model.py", "other.py"))
    assert "simulator.function" in cli("optimize", out, "--scenario", other, *ONE).err
    assert not (tmp_path / "imports").exists()

    assert cli("optimize", out, "--scenario", path, *ONE).code == 0
    assert (tmp_path / "imports").exists()


def test_simulate_runs_each_replication_once(cli, problem_file, tmp_path):
    flags = ("--set", "doctors=4", "--engine", "simpy", "--json", *ONE)
    (plan,) = cli("simulate", problem_file(), *flags).json["plans"]
    assert plan["changes"]["wait"]["mean"] == pytest.approx(-6, abs=0.01)
    assert len(calls(tmp_path)) == 4  # two each, of this plan and of today's


def test_a_log_is_refused_before_anything_is_simulated(cli, problem_file, tmp_path):
    ended = cli("simulate", problem_file(), "--log", tmp_path / "log.csv", *ONE)
    assert (ended.code, "--log" in ended.err) == (2, True)
    assert not (tmp_path / "calls").exists()


def test_simulate_tells_of_failures(cli, problem_file):
    path = problem_file("assert seed % 2, 'no luck'")
    (plan,) = cli("simulate", path, "--replications", 4, *ONE, "--json").json["plans"]
    assert plan["objectives"]["wait"]["mean"] == pytest.approx(18, abs=0.02)
    assert "2 of 4 replications of this plan failed" in plan["warnings"][0]
    ended = cli("simulate", problem_file("1 / 0"), *ONE)
    assert (ended.code, "ZeroDivisionError" in ended.err) == (1, True)


@pytest.mark.parametrize("trouble", ["os._exit(3)", "return float('nan')"])
def test_the_search_goes_on_past_failures(problem_file, tmp_path, trouble):
    path = problem_file(f"if doctors == 5: {trouble}")
    study = edsim.plan(path, tmp_path / "study", method="random", workers=1)
    assert study.summary["failed_replications"] > 0
    assert len(study.front) > 1
    assert 5 not in set(study.front["doctors"])


def test_a_broken_simulator_stops_early_and_can_be_mended(cli, problem_file, tmp_path):
    arguments = ("--out", tmp_path / "study", *RANDOM)
    ended = cli("plan", problem_file("raise KeyError('beds')"), *arguments)
    assert ended.code == 1
    assert "KeyError: 'beds'" in ended.err
    assert "model.py, line 14" in ended.err
    assert len(calls(tmp_path)) < 30
    assert cli("plan", problem_file(), *arguments, "--json").json["failed_replications"] == 0


@pytest.mark.parametrize(
    ("simulator", "message"),
    [
        ('function = "modle.py:simulate"', "There is no file"),
        ('function = "model:simulat"', "no attribute 'simulat'"),
        ('command = ["Rscript model.R"]', "each argument on its own"),
    ],
)
def test_missing_code_is_found_before_a_study_is_begun(
    cli, problem_file, tmp_path, simulator, message
):
    ended = cli("plan", problem_file(simulator=simulator), "--out", tmp_path / "study", *RANDOM)
    assert (ended.code, message in ended.err) == (2, True)
    assert not (tmp_path / "study").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"simulator.command": ["run"]}, "simulator: Give either"),
        ({"simulator.function": "model.py"}, "simulator.function: Write it as"),
        ({"run.budget": 1}, "run.budget: It counts replications"),
        ({"variables.nurses.today": None}, "variables.nurses.today: Give `today` for every"),
        ({"variables.nurses.max": 2.5}, "variables.nurses.max: .* whole number"),
        ({"objectives.staff.formula": "2e3 * doctor"}, "formula: .* Did you mean 'doctors'"),
        ({"objectives.staff.formula": "doctors * nurses"}, "formula: This is not a linear"),
        ({"objectives.staff.formula": "abs(doctors)"}, "formula: This is not a linear"),
        ({"objectives.wait": None}, "objectives: Nothing is simulated"),
        ({"constraints": ["staff <= 3"]}, "constraints: "),
    ],
)
def test_mistakes_are_named(problem_file, changes, message):
    with pytest.raises(edsim.InputError, match=message):
        edsim.load_scenario(problem_file()).changed(changes)


def bowl(offset):
    return edsim.function_scenario(
        lambda decision, seed: (decision["x"] - offset) ** 2 + decision["y"] ** 2 + seed % 7 / 700,
        {"x": {"min": -2, "max": 2}, "y": {"min": -2, "max": 2}},
        ["cost"],
        replications=2,
        budget=200,
    )


def test_a_function_at_hand_gets_workers_a_report_and_a_comparison(tmp_path):
    alone, shared = (
        edsim.plan(bowl(1), tmp_path / str(count), method="random", workers=count)
        for count in (1, 2)
    )
    assert alone.front.equals(shared.front)
    assert alone.front["x"][0] == pytest.approx(1, abs=0.5)
    assert "lambda" in (tmp_path / "2" / "report.html").read_text(encoding="utf-8")
    edsim.compare(bowl(1), tmp_path / "both", methods=["random", "cobyqa"], repeats=2, workers=1)
    assert any("cobyqa" in path.read_text() for path in (tmp_path / "both").glob("*.csv"))


def test_an_edited_function_is_not_mixed_with_its_old_results(tmp_path):
    def in_a_notebook(source):
        return edsim.function_scenario(eval(source, {}), {"x": {"min": 0, "max": 1}}, "cost")

    for _ in range(2):
        edsim.sample(in_a_notebook("lambda d, seed: d['x'] + 1"), 2, tmp_path, workers=1)
    with pytest.raises(edsim.InputError, match=r"simulator\.version"):
        edsim.sample(in_a_notebook("lambda d, seed: d['x'] + 2"), 2, tmp_path, workers=1)


@pytest.mark.skipif(not find_spec("treat_sim"), reason="needs the package treat-sim")
def test_treat_sim_is_optimized_unmodified(tmp_path):
    path = Path(__file__).parents[4] / "experiments" / "treat_sim" / "problem.toml"
    scenario = edsim.load_scenario(path).changed({"run.replications": 2})
    study = edsim.plan(scenario, tmp_path, method="random", budget=24, validation=5, workers=1)
    assert study.summary["failed_replications"] == 0
    assert study.front["stay_change_high"].min() < -30
