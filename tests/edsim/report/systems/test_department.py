"""Rotas, and where the time goes, on a department whose figures can be worked out on paper."""

import csv

import pytest
from openpyxl import load_workbook

import edsim
from edsim.errors import InputError
from edsim.loading import parse_scenario
from edsim.report.figures import one_plan
from edsim.report.figures.canvas import in_rows, picture
from edsim.report.systems import view_of
from edsim.report.systems.department.rosters import rota_weeks
from edsim.report.systems.department.stays import stay_parts

TEXT = """
run = { days = 9, warmup_days = 2, replications = 2 }
arrivals = { per_hour = { "8-20" = 3, other = 1 } }

[units]
cubicles = { rooms = 12 }
ward = { label = "Ward beds", rooms = 6 }
seniors = { rooms = 1 }

[units.juniors]
label = "=Juniors <b>"

[units.juniors.shifts]
early = { hours = "07:30-15:30", count = 1 }
late = { hours = "mon-fri 15-22", count = 1 }

[decisions.juniors.shifts]
max = 3

[classes.major]
share = 1

[classes.major.steps]
cubicle = { unit = "cubicles", minutes = 0, keep = "cubicles", next = "visit" }
visit = { unit = "juniors or seniors", minutes = 20, next = "tests" }
tests = { minutes = 30, next = { ward = 0.3, exit = 0.7 } }
ward = { unit = "ward", minutes = 480, free = "cubicles", ends_stay = true }

[objectives]
stay = { measure = "stay_mean" }
hours = { measure = "staff_hours" }
"""
HOSPITAL = parse_scenario(TEXT, "ours.toml")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return edsim.plan(HOSPITAL, folder, method="random", budget=40, validation=4, workers=1)


def test_a_rota_is_drawn_without_its_handovers_and_with_its_gaps():
    (week,) = rota_weeks(HOSPITAL.system, {"juniors_early": 2, "juniors_late": 3})
    heights, edges = week.on_duty()
    at = edges.searchsorted([7, 8, 15.25, 16, 23, 5 * 24 + 16], "right") - 1
    assert heights[at].tolist() == [0, 2, 3, 3, 0, 0]
    assert (week.hours, week.hours_today, week.most) == (2 * 56 + 3 * 35, 56 + 35, 3)


def test_the_clerks_table_has_today_and_every_plan(study, tmp_path):
    with (study.folder / "rotas.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert not rows[1].pop("staff").startswith("=")
    assert list(rows[1].values()) == ["today", "late", "15:00", "22:00", *"11111", "", "", "35.0"]
    for number, plan in enumerate(study.findings.front, 1):
        early, late = (row for row in rows if row["plan"] == str(number))
        assert [int(early["Sun"]), int(late["Mon"])] == list(plan.decision.values())
        hours = float(early["hours_a_week"]) + float(late["hours_a_week"])
        assert hours == plan.objectives["hours"].mean
    sheet = load_workbook(edsim.export(study, tmp_path / "study.xlsx"))["Rotas"]
    assert sheet.max_row == 1 + len(rows)


def test_a_users_own_rotas_are_not_replaced(tmp_path):
    (tmp_path / "rotas.csv").write_text("ours")
    with pytest.raises(InputError, match=r"rotas\.csv belongs to no study"):
        edsim.plan(HOSPITAL, tmp_path, method="random", budget=4)


def test_the_parts_of_a_stay_add_up_with_alternatives_as_one(study):
    view = view_of(HOSPITAL, study.findings)
    *parts, whole = view.stays.readings(study.findings.front[-1])
    assert [part.label for part in parts[2:]] == [
        "Waiting for seniors or =Juniors <b>",
        "Waiting for cubicles",
        "Waiting for ward beds",
    ]
    assert parts[1].value.mean == pytest.approx(30)
    assert parts[2].today.mean > 1
    for figure in ("value", "today", "change"):
        total = sum(getattr(part, figure).mean for part in parts)
        assert total == pytest.approx(getattr(whole, figure).mean)


@pytest.mark.parametrize(
    ("changes", "can_queue"),
    [
        ({}, False),
        ({"classes.major.steps.cubicle.minutes": 20}, True),
        ({"units.cubicles.rooms": {"8-20": 1, "other": 0}}, True),
    ],
)
def test_a_unit_that_can_have_no_queue_is_no_part_of_a_stay(changes, can_queue):
    text = TEXT.replace(', keep = "cubicles"', "").replace(', free = "cubicles"', "")
    scenario = parse_scenario(text).changed({"units.cubicles.rooms": 1} | changes)
    measures = edsim.simulate(scenario, workers=1).plans[0].measures
    waited = measures["units"]["cubicles"]["time_waiting"]["mean"]
    assert (waited > 1 / 60) == can_queue  # the clock gives every visit a second
    labels = [part.label for part in stay_parts(scenario.system)]
    assert ("Waiting for cubicles" in labels) == can_queue


def test_the_report_says_when_more_staff_would_not_help(study):
    assert study.headline[0].startswith("The limit is ward beds")
    page = (study.folder / "report.html").read_text(encoding="utf-8")
    assert "Where the time goes" in page
    assert "=Juniors &lt;b&gt;" in page
    assert "Juniors <b>" not in page


def test_with_beds_to_spare_it_does_not_blame_them(tmp_path):
    roomy = HOSPITAL.changed({"units.ward.rooms": 60})
    study = edsim.plan(roomy, tmp_path, method="random", budget=10, validation=2, workers=1)
    text = " ".join(study.headline)
    assert "the average patient stays" in text
    assert "ward beds" not in text


def test_a_notebooks_figure_shows_staff_on_duty(study):
    panels = one_plan.panels(HOSPITAL, study.findings.front[-1], "Plan")
    drawn = picture(in_rows(panels), "svg").decode()
    assert "on duty" in drawn
    assert "rooms" not in drawn


def test_events_come_from_the_command_line_and_agree_with_the_log(cli, tmp_path):
    (path := tmp_path / "ours.toml").write_text(TEXT)
    log, events = tmp_path / "log.csv", tmp_path / "events.csv"
    assert cli("simulate", path, "--replications", 1, "--log", log, "--events", events).code == 0
    patients, rows = (
        list(csv.DictReader(each.read_text(encoding="utf-8-sig").splitlines()))
        for each in (log, events)
    )
    left = {row["entity_id"]: row["timestamp"] for row in rows if row["event"] == "depart"}
    assert all(left[patient["patient"]] == patient["departure"] for patient in patients)
    assert len(left) > len(patients) > 200


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["ambulance"], "Only a department"), (["rome", "--log", "same.csv"], "replace the --log")],
)
def test_events_that_cannot_be_written_are_refused(cli, arguments, message):
    ended = cli("simulate", *arguments, "--events", "same.csv")
    assert ended.code == 2
    assert message in ended.err
