"""An extended department through the jobs: variants, workers, studies, and what says no."""

import pytest

import edsim
from edsim.errors import InputError
from edsim.loading import parse_scenario
from optimize.solving import default_budget
from tests.edsim.systems.department.builders import department, exponential, visiting

PLAN = {"budget": 12, "method": "random", "validation": 4}


def clinic(minutes=20, **tables):
    return department(
        run={"days": 2, "replications": 2},
        arrivals={"per_hour": 2},
        units={"clinic": {"rooms": 2}},
        classes={"all": visiting(minutes=minutes)},
        decisions={"clinic": {"rooms": {"min": 2, "max": 4}}},
        objectives={"wait": {"measure": "wait_mean"}, "hours": {"measure": "room_hours"}},
        **tables,
    )


def slower(factor, **tables):
    return clinic(**tables).extended(service_time=lambda patient, _: factor * patient.minutes)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return edsim.plan(slower(2), tmp_path_factory.mktemp("study"), workers=2, **PLAN)


def test_worker_processes_find_the_front_of_the_same_model_written_out(study, tmp_path):
    written = edsim.plan(clinic(40), tmp_path, workers=1, **PLAN)
    assert study.front.equals(written.front)
    assert (study.summary["engine"], study.summary["failed_replications"]) == ("simpy", 0)
    assert study.summary["engine_agreement"]["replications"] == 0


def test_variants_and_what_ifs_keep_the_functions():
    variants = {"flu": {"arrivals": {"scale": 1.3}}}
    own, written = (
        edsim.simulate(scenario, what_if={"arrivals.per_hour": 2.2}, workers=1)
        for scenario in (slower(2, variants=variants), clinic(40, variants=variants))
    )
    assert own.table.equals(written.table)
    assert own.engine == "simpy"
    assert any("Calibration cannot follow" in note for note in own.notes)


def test_the_study_opens_and_reports_without_the_functions_and_says_so(study):
    again = edsim.open_study(study.folder)
    assert again.front.equals(study.front)
    page = again.write_report().read_text("utf-8")
    assert "set the time taken (lambda)" in page
    assert "are the whole model" not in page


def test_the_study_resumes_with_the_same_functions(study):
    size, front = study.size, study.front
    again = edsim.plan(slower(2), study.folder, workers=1, **PLAN)
    assert again.size == size
    assert again.front.equals(front)


@pytest.mark.parametrize("other", [slower(3), clinic()], ids=["edited", "plain"])
def test_the_study_refuses_another_model(study, other):
    with pytest.raises(InputError, match=r"differs from ours\.toml at extension\.service_time"):
        edsim.plan(other, study.folder, workers=1, **PLAN)


def test_a_change_that_no_fingerprint_shows_is_caught_by_replaying(tmp_path):
    (pace := tmp_path / "pace.txt").write_text("1")
    scenario = clinic(exponential(30)).extended(
        service_time=lambda patient, _: float(pace.read_text()) * patient.minutes
    )
    edsim.sample(scenario, 2, tmp_path / "study", workers=1)
    pace.write_text("1.5")
    with pytest.raises(InputError, match="The simulator has changed"):
        edsim.plan(scenario, tmp_path / "study", workers=1, **PLAN)


def test_the_text_alone_never_runs_as_the_plain_model(study):
    for copy in (study.scenario, parse_scenario(slower(2).text)):
        for job in (edsim.simulate, edsim.advise):
            with pytest.raises(InputError, match="which no file or study holds"):
                job(copy, workers=1)
    with pytest.raises(InputError, match="`scenario=`"):
        edsim.optimize(study, workers=1)


def test_the_default_budget_suits_simpy_and_the_functions_can_be_taken_off():
    assert default_budget(slower(2).problem()) == 400
    plain = slower(2).changed({"extension": None})
    assert plain.system.difference(clinic().system) == ""
    assert plain.problem().simulator.releases_gil


def test_what_cannot_follow_says_so():
    with pytest.raises(InputError, match="Only a department can be extended"):
        edsim.load_scenario("ambulance").extended(routing=print)
    with pytest.raises(InputError, match="cannot follow the functions"):
        edsim.calibrate(slower(2))
