"""What the page keeps, and the jobs that it asks for, without a browser."""

import asyncio
import json
import shlex
import socket
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

import edsim
from edsim.app import asking, drafts, grid, results, running, server, staffing
from edsim.app.option_form import require_whole
from edsim.app.pages import compare, records, start
from edsim.app.project import Answers, LogDemand, Project, projects_in
from edsim.app.reading import _flags_in, suggestions, with_answer
from edsim.app.showing import error_of
from edsim.app.uploads import Upload, example, safe_name
from edsim.cli.app import main
from edsim.cli.logs import flags
from edsim.jobs.previewing import preview_log
from edsim.scenario.options import Option
from optimize.running.progress import silent

BUILTINS = edsim.builtin_scenarios()
SHIFT = {"add_shift": {"unit": "MIU", "hours": "16:00-24:00", "count": 1}}


def project_of(folder, name, *tables, text=None):
    return Project.of_scenario(
        folder, Upload("ours.toml", (text or BUILTINS[name]).encode()), tables
    )


@pytest.fixture
def fitting(tmp_path):
    project = Project.begun(tmp_path, "Ours", from_log=True)
    project.hold_log("log", example("example_visits.csv"))
    project.update(demand=LogDemand(has_calls=False, units=[], arrivals=[1] * 168))
    return project


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("../../a.csv", "a.csv"),
        ("C:\\Users\\a b.csv", "a b.csv"),
        ("..", "upload"),
        ("--out.csv", "out.csv"),
        ("NUL.csv", "_NUL.csv"),
        ("a:b\0.csv", "b_.csv"),
        ("urgències 2026.xlsx", "urgències 2026.xlsx"),
    ],
)
def test_an_uploads_name_stays_in_the_folder(name, safe):
    assert safe_name(name) == safe


def test_a_projects_title_stays_in_the_folder(tmp_path):
    made = [Project.begun(tmp_path, title) for title in ("../x", "../x", "..", "con")]
    assert [project.folder.name for project in made] == ["x", "x-2", "project", "_con"]
    assert set(projects_in(tmp_path)) == set(made)


def with_zones(name):
    text = BUILTINS["ambulance-island"].partition("[demand]")[0]
    return f"{text}[demand]\nzones = {json.dumps(name)}\n"


ZONES = b"zone,latitude,longitude,calls\na,47.95,-30.2,3\nb,48.0,-30.0,2\n"


@pytest.mark.parametrize(
    "where", ["../zones.csv", "..\\zones.csv", "{folder}/zones.csv", "variant"]
)
def test_a_scenario_may_name_no_file_outside_its_folder(tmp_path, where):
    (tmp_path / "zones.csv").write_bytes(ZONES)
    text = with_zones(where.format(folder=tmp_path))
    if where == "variant":
        text = with_zones("zones.csv") + '[variants.other]\n"demand.zones" = "../zones.csv"\n'
    with pytest.raises(edsim.InputError, match="outside the scenario's folder"):
        project_of(tmp_path, "", Upload("zones.csv", ZONES), text=text)
    assert [path.name for path in tmp_path.iterdir()] == ["zones.csv"]


def test_a_scenario_brings_the_tables_that_it_names_and_no_others(tmp_path):
    tables = Upload("zones.csv", ZONES), example("example_visits.csv")
    project = project_of(tmp_path, "", *tables, text=with_zones("zones.csv"))
    assert [path.name for path in project.folder.glob("*.csv")] == ["zones.csv"]
    request = asking.best(project, "plan", {})
    assert edsim.load_scenario(project.folder / request.arguments[0]).system.inputs


@pytest.mark.parametrize(
    "text",
    [
        'system = "external"\nsimulator.function = "model.py:run"',
        'simulator.command = "true"',
        BUILTINS["rome"] + '[extension]\nrouting = "abc"',
    ],
)
def test_a_scenario_that_names_code_is_refused(tmp_path, text):
    with pytest.raises(edsim.InputError, match="names code to run"):
        project_of(tmp_path, "", text=text)


def test_options_from_many_tabs_are_all_kept(tmp_path):
    project = project_of(tmp_path, "rome")
    with ThreadPoolExecutor(6) as tabs:
        list(tabs.map(lambda n: Project(project.folder).keep_option(f"No. {n}", SHIFT), range(12)))
    assert len(project.options) == 12
    with pytest.raises(edsim.InputError, match="already an option"):
        project.keep_option("no 3", SHIFT)
    with pytest.raises(edsim.InputError, match="12"):
        project.keep_option("One too many", SHIFT)
    project.remove_option("no_3")
    assert len(project.options) == 11


def test_a_results_command_repeats_it(tmp_path, monkeypatch, capsys):
    project = project_of(tmp_path, "rome")
    request = asking.trial(project, SHIFT | {"set": {"arrivals.scale": 1.1}})
    results.carry_out(request, project.folder, silent)
    record = results.latest(project, "trial").record
    monkeypatch.chdir(project.folder)
    with pytest.raises(SystemExit, match="0"):
        main([*shlex.split(record.command)[1:], "--json"])
    shown = " ".join(record.briefing["recommendation"]["sentences"])
    assert "raises demand by 10%" in shown
    assert shown in json.loads(capsys.readouterr().out)["headline"][0]


def test_the_command_of_a_fit_has_every_answer(fitting):
    answers = fitting.settings.log.model_copy(update={"reading": {"date_order": "dmy"}})
    suggested = """--column "ignore=A b" --column 'ignore=$c' --label "unseen=DNW" if it's so"""
    for flag in [*_flags_in(suggested), ("--column", "seen", "")]:
        answers = with_answer(answers, *flag)
    fitting.update(log=answers, cubicles=9)
    request = asking.fit(fitting)
    words = shlex.split(request.command)
    given = [[b for a, b in pairwise(words) if a == f] for f in ("--column", "--label")]
    assert flags(*given) == {name: request.keywords[name] for name in ("columns", "labels")}
    assert request.keywords["columns"] == {"ignore": "A b\n$c", "seen": ""}
    assert "--date-order dmy --cubicles 9" in request.command


def test_a_job_that_fails_says_why_and_leaves_nothing(fitting):
    fitting.update(log=fitting.settings.log.model_copy(update={"columns": {"seen": "Nowhere"}}))
    job = running.start(fitting, asking.fit(fitting))
    assert running.start(fitting, asking.fit(fitting)) is job
    job.wait()
    assert job.error == preview_log(fitting.log("log").open(), {"seen": "Nowhere"}, {}).problem
    assert "has no column 'Nowhere'" in job.error
    assert not list(fitting.folder.glob("results/*"))
    assert error_of(fitting, "fit") == job.error
    fitting.update(log=fitting.settings.log.model_copy(update={"columns": {}}))
    assert error_of(fitting, "fit") == ""


def test_a_log_is_found_again_only_if_it_was_kept(fitting, monkeypatch):
    log = fitting.log("log")
    monkeypatch.setattr("edsim.app.project._held", {})
    assert fitting.log("log") is None
    fitting.keep_log(log, keep=True)
    assert fitting.log("log") == log
    with pytest.raises(edsim.InputError, match="Another log"):
        fitting.keep_log(Upload(log.name, b"other"), keep=True)


def test_pay_leaves_a_fit_current_and_people_do_not(fitting):
    rows = grid.blank_grid().assign(**dict.fromkeys(grid.WEEKDAYS, 2.0)).assign(Sun=[1, 1, None])
    staffing.save_roster(fitting, rows, None, "")
    assert grid.grid_of(staffing.saved_roster(fitting))[rows.columns[1:]].equals(rows.iloc[:, 1:])
    fitted = asking.inputs_of(fitting, "fit")
    staffing.save_roster(fitting, rows.assign(**{grid.PAY: 90.5}), None, "EUR")
    assert asking.inputs_of(fitting, "fit") == fitted
    staffing.save_roster(fitting, rows.assign(Mon=3.0), None, "EUR")
    assert asking.inputs_of(fitting, "fit") != fitted


def test_pay_that_is_saved_during_a_fit_reaches_its_model(fitting):
    rows = grid.blank_grid().assign(**dict.fromkeys(grid.WEEKDAYS, 2.0))
    staffing.save_roster(fitting, rows.assign(**{grid.PAY: 50.0}), None, "")
    job = object.__new__(running.Job)  # with no process: what it would write is put there below
    job._project, job._request = fitting, asking.fit(fitting)
    shifts = {
        n: s.model_dump(exclude_defaults=True)
        for n, s in staffing.saved_roster(fitting)[""].items()
    }
    fitted = edsim.load_scenario("general-hospital").changed(
        {f"units.consultants.shifts.{name}": shift for name, shift in shifts.items()}
        | {"decisions.consultants": None}
    )
    (fitting.folder / job._request.place / "scenario.toml").write_text(fitted.text, "utf-8")
    staffing.save_roster(fitting, rows.assign(**{grid.PAY: 70.0}), None, "")
    job._adopt_fit()
    adopted = fitting.scenario.spec.units["consultants"].shifts
    assert [adopted[name].cost_per_hour for name in shifts] == [70, 70, 70]


def test_what_is_typed_outlasts_a_reload_until_it_is_discarded_or_overtaken(fitting):
    tab, reloaded, other = {}, {}, {}
    draft = drafts.draft_of(fitting, tab, {})
    assert drafts.unsaved(fitting, tab) is None
    draft.typed, draft.fields["cubicles"] = draft.typed.assign(Mon=2.0), 12
    again = drafts.draft_of(fitting, reloaded, {})
    assert (again.typed["Mon"].tolist(), again.fields) == ([2, 2, 2], {"cubicles": 12})
    drafts.discard(fitting, reloaded)
    assert drafts.unsaved(fitting, reloaded) is None
    assert drafts.draft_of(fitting, tab, {}) is draft
    assert drafts.unsaved(fitting, other)
    fitting.update(cubicles=9)
    assert drafts.unsaved(fitting, other) is None
    assert drafts.unsaved(fitting, tab) is draft


def test_the_simulated_rota_never_enters_the_users_project(tmp_path):
    own = Project.begun(tmp_path, "Ours", from_log=True)
    assert records.simulated_beside(own).table("shifts")
    assert (own.table("shifts"), own.settings.currency) == (None, "")


CALLS = Upload(
    "calls.csv",
    b"call_time,latitude,longitude\n"
    + "".join(
        f"2026-03-{1 + n % 28:02} {n % 24:02}:{n % 59:02},{45 + n / 9973},{7 + n % 97 / 997}\n"
        for n in range(600)
    ).encode(),
)
BASES = Upload("ours.csv", b"Station,Lat,Lon,By day,By night\nA,45.01,7.01,4,3\nB,45.05,7.08,3,2\n")


def test_a_fit_takes_only_the_tables_of_its_kind_of_log(fitting):
    staffing.save_roster(fitting, grid.blank_grid().assign(Mon=1.0), 9, "")
    staffing.save_places(fitting, "bases", BASES)
    sides = {"shifts", "cubicles", "bases"}
    assert asking.fit(fitting).keywords.keys() & sides == {"shifts", "cubicles"}
    fitting.update(demand=LogDemand.of(preview_log(CALLS.open(), {}, {})))
    assert asking.fit(fitting).keywords.keys() & sides == {"bases"}


def test_a_log_that_is_given_as_the_bases_is_not_kept(fitting):
    with pytest.raises(edsim.InputError, match="Is it a log"):
        staffing.save_places(fitting, "bases", CALLS)
    assert fitting.table("bases") is None


def test_a_question_about_the_bases_can_be_answered(fitting):
    fitting.hold_log("log", CALLS)
    with pytest.raises(edsim.InputError) as question:
        edsim.calibrate(CALLS.open(), bases=BASES.open())
    flag = suggestions([str(question.value), 'Give --column "vehicle=HEADER".'])
    assert flag[0] == ("--column", "bases.ambulances", "By day")
    assert {text for _, _, text in flag} == {"By day", "By night"}
    fitting.update(log=with_answer(fitting.settings.log, *flag[0]))
    preview = preview_log(CALLS.open(), fitting.settings.log.columns, {})
    assert preview.account.understood[0] == "The log has 600 calls, from 2026-03-01 to 2026-03-28."
    staffing.save_places(fitting, "bases", None)
    assert fitting.settings.log.columns == {}


@pytest.mark.parametrize("half", [{"classes": ["red"]}, {"classes": [], "count": 1}])
def test_half_a_fast_track_is_named_in_plain_words(half):
    with pytest.raises(edsim.InputError, match="its patients and its staff"):
        require_whole(SHIFT | {"fast_track": half})


def test_an_option_at_a_base_that_has_gone_is_still_listed():
    option = Option.model_validate(SHIFT)
    said = compare.described(edsim.load_scenario("ambulance-island"), "late", option)
    assert said.startswith("'late' no longer fits the model. There is no base or site 'MIU'")


def test_every_example_has_a_plain_name():
    assert start.EXAMPLES.keys() == BUILTINS.keys()


def test_an_uploaded_roster_by_the_hour_fills_the_grid():
    text = "Hour,Doctors\n" + "".join(f"{h}:00,{1 + (8 <= h < 20)}\n" for h in range(24))
    file = Upload("rota.csv", text.encode())
    shifts, _, _ = staffing.read_roster(file, Answers(name="", digest=""), [], "")
    cover = grid.cover_of(grid.shifts_in(grid.grid_of(shifts))[""])
    assert cover == [1 + (8 <= hour % 24 < 20) for hour in range(168)]


def test_the_grid_edits_a_scenario_and_keeps_it_searchable(tmp_path):
    project = project_of(tmp_path, "general-hospital")
    before = project.scenario
    rows = grid.grid_of(grid.shifts_of(before))
    staffing.save_edits(project, rows, {"units.ward.rooms": 58}, "GBP")
    assert project.scenario.text == before.text

    rows.loc[0, "Wed"] = 7
    rows.loc[1, [grid.SHIFT, grid.FROM, grid.TO, "Sat", "Sun"]] = [
        "Long day",
        "0900",
        "21",
        None,
        None,
    ]
    staffing.save_edits(project, rows, {"units.ward.rooms": 60}, "GBP")
    after = project.scenario
    shifts = after.spec.units["consultants"].shifts
    assert shifts["early"].by_day("count") == [2, 2, 7, 2, 2, 2, 2]
    assert (shifts["long_day"].hours, "middle" in shifts) == ("mon-fri 09:00-21", False)
    assert after.spec.units["nurses"] == before.spec.units["nurses"]
    assert after.spec.units["ward"].rooms[0] == 60
    space = after.problem().space
    assert all(v.low <= after.today[v.name] <= v.high for v in space.variables)
    assert (project.folder / "scenario.earlier-1.toml").read_text("utf-8") == before.text


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        (grid.FROM, "soon", r"Row 2 \(Late\): Cannot read 'soon-24:00'"),
        (grid.TO, None, "Row 2 .* starts and ends"),
        ("Tue", 1.5, "Row 2 .* whole numbers"),
        (grid.PAY, 50, "Give it for all of them"),
    ],
)
def test_a_slip_in_the_grid_is_named(column, value, message):
    rows = grid.blank_grid().assign(Mon=1.0)
    rows.loc[1, column] = value
    with pytest.raises(edsim.InputError, match=message):
        grid.shifts_in(rows)


@pytest.mark.parametrize("kind", ["http", "websocket"])
@pytest.mark.parametrize(
    ("headers", "is_passed"),
    [
        ({"host": "127.0.0.1:1"}, True),
        ({"host": "localhost:1", "origin": "http://localhost:1"}, True),
        ({"host": "127.0.0.1:1", "origin": "http://127.0.0.1:2"}, False),
        ({"host": "127.0.0.1:1", "origin": "null"}, False),
        ({"host": "other.invalid:1", "origin": "http://other.invalid:1"}, False),
        ({}, False),
    ],
)
def test_only_its_own_pages_reach_streamlit(kind, headers, is_passed):
    reached = []

    async def streamlit(scope, receive, send):
        reached.append(scope)

    async def send(message):
        pass

    scope = {"type": kind, "headers": [(k.encode(), v.encode()) for k, v in headers.items()]}
    asyncio.run(server.OwnPagesOnly(streamlit)(scope, None, send))
    assert bool(reached) == is_passed


def test_a_port_that_is_taken_is_named(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(SystemExit, match="2"):
        main(["app", str(tmp_path), "--no-open", "--port", str(taken.getsockname()[1])])
    assert "Choose another with --port" in capsys.readouterr().err


def test_a_shift_that_is_paid_nothing_does_not_take_its_units_pay():
    free = {"units.consultants.shifts.early.cost_per_hour": 0}
    shifts = grid.shifts_of(edsim.load_scenario("general-hospital").changed(free))["Consultants"]
    assert [shift.cost_per_hour for shift in shifts.values()] == [0, 110, 110, 145]


def test_a_kept_log_comes_before_another_that_is_in_memory(fitting):
    other = Upload("other.csv", b"another log")
    fitting.keep_log(other, keep=True)
    fitting.update(log=Answers(name=other.name, digest=other.digest))  # as a second server would
    assert fitting.log("log") == other


def test_options_that_powershell_wrote_can_be_added_to(tmp_path):
    project = project_of(tmp_path, "rome")
    (project.folder / "options.toml").write_text("[options.less]\nboarding = 0.5\n", "utf-16")
    project.keep_option("More", SHIFT)
    assert list(project.options) == ["less", "more"]
