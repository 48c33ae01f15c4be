"""Ordinary files load, and wrong ones get a message with the file, the key and a remedy."""

import copy
import random
import re
import tomllib
from datetime import date, time
from math import inf, nan
from pathlib import Path

import pytest

from edsim.errors import InputError
from edsim.loading import LARGEST_FILE, builtin_scenarios, load_scenario, parse_scenario
from edsim.scenario.durations import Duration
from edsim.scenario.schema import Section
from edsim.systems.department.measures.goals import MEASURES
from edsim.systems.department.spec import keys
from tests.edsim.systems.department.builders import SEED, department, from_table, today, visiting

DOCS = Path(__file__).parents[2] / "docs"
CENTRE = builtin_scenarios()["treatment-centre"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_load_however_windows_saved_them(tmp_path, encoding, newline):
    text, path = CENTRE.replace("Nelson's treatment", "Città"), tmp_path / "ours.toml"
    path.write_text(text, encoding=encoding, newline=newline)
    assert load_scenario(path).text == text


def test_text_may_keep_its_byte_order_mark():
    assert parse_scenario("\ufeff" + CENTRE).text == CENTRE


def test_a_file_comes_before_a_built_in_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rome").write_text(CENTRE)
    assert "exam_rooms" in load_scenario("rome").today


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "run: This key is missing"),
        (b"\n\nname = 'Citt\xe0'", "line 3: .* Save the scenario as UTF-8"),
        (b"[run]\ndays = 3,5", "not valid TOML: .*line 2"),
        (b"a = " + b"[" * 5000, "not valid TOML"),
        (b"format = 2", "format: .* Upgrade edsim"),
        (b"system = 'departement'", "system: .* Did you mean 'department'"),
        (b"#" * (LARGEST_FILE + 1), "over the limit"),
    ],
    ids=range(7),
)
def test_a_file_that_is_no_scenario(tmp_path, content, message):
    (tmp_path / "ours.toml").write_bytes(content)
    with pytest.raises(InputError, match=rf"ours\.toml: .*{message}"):
        load_scenario(tmp_path / "ours.toml")


def test_a_missing_file_or_a_folder(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'rome'"):
        load_scenario("roma")
    with pytest.raises(InputError, match="Give the path of a TOML file"):
        load_scenario(tmp_path)


@pytest.mark.parametrize("last_table", ["", "[limits.cap]\n"])
def test_a_top_level_key_at_the_end_of_the_file(last_table):
    with pytest.raises(InputError, match=r"move it above the first \[table\]"):
        parse_scenario(f"{CENTRE}{last_table}constraints = ['rooms <= 12']")


def step(**changes):
    steps = {"visit": {"unit": "clinic", "minutes": 30} | changes}
    return {"classes": {"all": {"share": 1, "steps": steps}}}


def unit(**changes):
    return {"units": {"clinic": {"rooms": 1} | changes}}


def deciding(**decisions):
    return {"decisions": {"clinic": decisions}}


def goal(**written):
    return {"objectives": {"wait": {"measure": "wait_mean"}, "goal": written}}


def limit(**written):
    return {"limits": {"cap": written}}


VISIT, ROOMS = "classes.all.steps.visit", deciding(rooms={"max": 3})
MANY_UNITS = {name: {"rooms": 1} for name in ["clinic", *map(str, range(100))]}
MISTAKES = [
    (unit(room=2), "units.clinic.room", "Did you mean 'rooms'?"),
    (unit(rooms=-1), "units.clinic.rooms", "Write 0 or more"),
    (unit(rooms=1.5), "units.clinic.rooms", "not a whole number"),
    (unit(rooms="2"), "units.clinic.rooms", "without quotes"),
    (unit(rooms=True), "units.clinic.rooms", "true is not a whole number"),
    (unit(doctor="yes"), "units.clinic.doctor", "neither true nor false"),
    (unit(open="8.30-20"), "units.clinic.open[1]", "whole hours"),
    (unit(at_closing="send_on"), f"{VISIT}.if_closed", "Say where to"),
    (unit(doctor=False), f"{VISIT}.next", "Add `next`"),
    ({"arrivals": {"per_hour": nan}}, "arrivals.per_hour", "not a finite number"),
    ({"arrivals": {"per_hour": 1, "scale": inf}}, "arrivals.scale", "not a finite number"),
    ({"classes": {"all": visiting(share=0.9)}}, "classes.*.share", "Make them add up to 1"),
    ({"classes": {"all": visiting(share={"sun": 0.5, "other": 1})}}, "classes.*.share", "Sunday"),
    ({"classes": {"all": visiting(share=100)}}, "classes.all.share", "Write 1 or less"),
    (step(unit="clinc"), f"{VISIT}.unit", "Did you mean 'clinic'?"),
    (step(next="xray"), f"{VISIT}.next", "no step or class 'xray'. Choose from: all, visit, exit."),
    (step(next={"exit": 0.7}), f"{VISIT}.next", "Make them add up to 1"),
    (step(next="visit"), VISIT, "loop (all.visit -> all.visit)"),
    (step(if_closed="exit"), f"{VISIT}.if_closed", "Name a step or a class"),
    (step(minutes=-5), f"{VISIT}.minutes", "Write 0 or more"),
    ({"run": {"days": 1, "hours": 3}}, "run.days", "Give the run's length once"),
    ({"run": {"days": 7, "warmup_days": 7}}, "run.warmup_days", "Shorten it"),
    ({"run": {"days": 1, "start": "01/02/2024"}}, "run.start", "like 2018-01-01T06:00:00"),
    ({"run": {"days": 1, "start": time(6)}}, "run.start", "like 2018-01-01T06:00:00"),
    ({"decisions": {"clinik": {}}}, "decisions.clinik", "Did you mean 'clinic'?"),
    (deciding(opening_hours={"latest": 20}), "units.clinic.open", "widen `earliest`"),
    (ROOMS | unit(rooms={"sun": 1, "other": 2}), "decisions.clinic.rooms", "Add `shifts`"),
    (
        deciding(rooms={"max": 3, "shifts": {"day": "8-20", "night": "19-8"}}),
        "decisions.clinic.rooms.shifts",
        "Monday 19:00. Shorten one",
    ),
    (ROOMS | {"constraints": ["clinic_rooms >= 4"]}, "constraints", "Loosen or remove"),
    (ROOMS | {"constraints": ["clinic_room <= 2"]}, "constraints", "mean 'clinic_rooms'?"),
    ({"constraints": ["1 >= 2"]}, "constraints", "Loosen or remove"),
    (
        deciding(opening_hours={"min_weekly_hours": 50, "closed_days": "mon-fri"}),
        "constraints",
        "at least 50 hours a week; clinic is closed on Monday",
    ),
    (goal(measure="mean_wait"), "objectives.goal.measure", "Did you mean"),
    (goal(measure="within_target"), "objectives.goal.measure", "`target_minutes`"),
    (goal(measure="overtime", **{"class": "all"}), "objectives.goal.class", "Remove it"),
    (goal(measure="rooms", unit="clinic"), "objectives.goal.measure", "decisions.clinic.rooms"),
    (
        goal(measure="room_hours", unit_weights={"clinic": 2}),
        "objectives.goal.unit_weights.clinic",
        "Remove it",
    ),
    (limit(measure="wait_mean"), "limits.cap.at_most", "Add one"),
    (limit(measure="left_unseen", at_most=5), "limits.cap.at_most", "write 0.9"),
    (limit(measure="rooms", at_most=5), "limits.cap.measure", "in `constraints`"),
    ({"run": {"days": 1e6}}, "run.days", "Write 3,660 or less"),
    ({"arrivals": {"per_hour": 1e9}}, "arrivals.per_hour", "the limit is 2,000,000"),
    (unit(rooms=10**9), "units.clinic.rooms", "Write 1,000 or less"),
    ({"units": MANY_UNITS}, "units", "the limit is 100"),
    (
        {
            "units": dict(list(MANY_UNITS.items())[:50]),
            "decisions": {str(n): {"opening_hours": {"latest": 24}} for n in range(30)},
        },
        "decisions",
        "over 300 variables",
    ),
]


@pytest.mark.parametrize(("tables", "key", "remedy"), MISTAKES, ids=[m[1] for m in MISTAKES])
def test_a_mistake_is_placed_and_has_a_remedy(tables, key, remedy):
    with pytest.raises(InputError) as raised:
        department(**tables)
    assert re.match(rf"ours\.toml: {re.escape(key)}( and decisions)?: ", str(raised.value))
    assert remedy in str(raised.value)


ODD_VALUES = [
    *(0, 1, -1, 24, 0.5, 1e-300, 1e300, 10**400, nan, inf, True, date(2024, 2, 29), time(6)),
    *("", " ", "exit", "triage", "MIU", "mon 8-20", "rooms", "{0}", "\n"),
    *([], [[]], [0] * 24, ["sun"], {}, {"": 1}, {"other": 0}, {"exit": 1}),
]


def places(holder):
    for key in list(holder) if isinstance(holder, dict) else range(len(holder))[:2]:
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from places(holder[key])


def mutated(table, rng):
    table = copy.deepcopy(table)
    holder, key = rng.choice(list(places(table)))
    value = holder.pop(key)
    if isinstance(holder, dict) and rng.random() < 0.2:
        holder[rng.choice(["", "exit", "a.b", "_", "other", "wait", "²"])] = value
    elif rng.random() < 0.9:
        odd = rng.choice(ODD_VALUES)
        holder.update({key: odd}) if isinstance(holder, dict) else holder.insert(key, odd)
    return table


def example():
    page = (DOCS / "reference/scenarios.md").read_text("utf-8")
    return re.search(r"```toml\n(.*?)```", page, re.S)[1]


@pytest.mark.parametrize("name", ["rome", "treatment-centre", "example"])
def test_a_mutated_scenario_runs_or_is_refused_in_our_words(name):
    table = tomllib.loads(example() if name == "example" else builtin_scenarios()[name])
    rng, refusals, ran = random.Random(1), [], 0
    for _ in range(400):
        try:
            scenario = from_table(mutated(table, rng))
        except InputError as error:
            refusals.append(str(error))
        else:
            assert scenario.problem().simulator(today(scenario)[None], [SEED]).min() >= 0
            ran += 1
    assert 10 < ran < len(refusals)
    placed = re.compile(r"ours\.toml: .+?: .*[.?]$", re.S)
    assert [text for text in refusals if not placed.match(text) or "Input should" in text] == []


def test_the_manuals_example_runs_alike_on_both_engines():
    scenario = parse_scenario(example())
    patients, differing = scenario.system.replay(today(scenario), SEED)
    assert patients > 1000
    assert differing == 0
    assert scenario.problem().space.feasible(today(scenario))


def test_the_manual_names_every_key_and_measure():
    pages = ("reference/scenarios.md", "reference/department.md")
    manual = "".join((DOCS / page).read_text("utf-8") for page in pages)
    sections = [s for s in vars(keys).values() if isinstance(s, type) and issubclass(s, Section)]
    fields = [item for section in [*sections, Duration] for item in section.model_fields.items()]
    names = {field.alias or name for name, field in fields} | set(MEASURES)
    assert [name for name in names if f"`{name}`" not in manual] == []


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("name = \u201cOurs\u201d", "curly quote"),
        ('name =\u00a0"Ours"', "no-break space"),
        ("share = 0,4", "decimal point"),
        ("share = 40%", "0.9, not 90%"),
        ("```toml", "backticks"),
        ("name = Ours", "Mend that place"),
        ("assumptions = [", "Mend that place"),
    ],
)
def test_a_slip_of_typing_is_named(line, remedy):
    with pytest.raises(InputError, match=remedy):
        parse_scenario(f"# ours\n{line}\n")


def test_a_name_may_hold_joiners_but_not_be_made_of_them():
    centre, name = parse_scenario(CENTRE), "\u0622\u0646\u200c\u0647\u0627"
    assert centre.changed({"name": name}).name == name
    with pytest.raises(InputError, match="printable"):
        centre.changed({"name": "\u200d"})
