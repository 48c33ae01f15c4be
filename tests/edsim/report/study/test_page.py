"""The report in a browser. Every page is also checked for errors and for requests."""

import pytest

import edsim
from edsim.cli.results import show_briefing
from edsim.findings import Estimate, GradientComponent, HeldOut
from edsim.loading import parse_scenario
from edsim.report.systems import VIEWS
from tests.edsim.report.conftest import briefed, render

MARKUP = "</script></title><img src=x id=injected>\"'$x^2$ {{ 7 * 7 }} &amp;"
PHONE = {"width": 360, "height": 740}
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


@pytest.fixture
def opened(browser, tmp_path):
    path, pages, trouble = tmp_path / "report.html", [], []

    def open_report(scenario, findings, **options):
        path.write_text(render(scenario, findings), encoding="utf-8")
        page = browser.new_page(offline=True, **options)
        page.set_default_timeout(10_000)
        page.on(
            "request",
            lambda sent: sent.url.startswith((path.as_uri(), "data:")) or trouble.append(sent.url),
        )
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.goto(path.as_uri())
        pages.append(page)
        return page

    yield open_report
    for page in pages:
        page.close()
    assert trouble == []


@pytest.fixture(scope="module")
def study(rome):
    front = [
        rome.open_for(21, wait=(40, 4), left=0.02, warnings=["Unit 'MU' is overloaded."]),
        rome.open_for(49, wait=(-2, 3), green=2.5),
        rome.open_for(77, wait=(-15, 3), green=-6),
    ]
    effect = Estimate(mean=-2, low=-3, high=-1)
    slope = GradientComponent(
        variable="miu_close_sun", step=1, output="wait", predicted=1.5, simulated=effect
    )
    held_out = {"wait": HeldOut(simulated=[700, 720], predicted=[705, 716])}
    return rome.scenario, rome.findings(front, slopes=[slope], held_out=held_out)


def shown(page, part=""):
    """The words of the one plan that is on view."""
    return " ".join(page.locator(f".plan:visible {part}").inner_text().split())


def monday(page):
    return shown(page, ".timetable tbody tr:first-child").replace("\N{EN DASH}", "-")


def test_a_point_or_a_row_chooses_the_timetable(opened, study):
    page = opened(*study)
    assert monday(page) == "Mon 07:00-14:00 08:00-20:00"
    assert "green 42.5 40.0 +2.50 +2.25 to +2.75" in shown(page)
    page.click("#other-plans summary")
    page.click(".point[data-plan='1'] .dot")
    assert monday(page) == "Mon 07:00-10:00 08:00-20:00"
    assert "Unit 'MU' is overloaded." in shown(page)
    assert "Left unseen 2.0% 0.0%" in shown(page)
    page.click("tr[data-plan='3'] td")
    assert monday(page) == "Mon 07:00-18:00 08:00-20:00"
    page.click(".point.today .dot")
    assert monday(page) == "Mon 08:00-20:00"


def test_no_zero_has_a_sign_and_a_clear_gain_does_not_seem_to_reach_zero(opened, rome):
    changes = {30: (40, 9), 40: (20, 9), 50: (-0.2, 9), 60: (-9.2, 9), 70: (-30, 9)}
    front = [rome.open_for(hours, wait=change) for hours, change in changes.items()]
    page = opened(rome.scenario, rome.findings(front))
    rows = [page.locator(f"tr[data-plan='{key}'] td").all_inner_texts()[2:4] for key in "34"]
    assert [[cell.replace("\N{MINUS SIGN}", "-") for cell in row] for row in rows] == [
        ["0", "-9 to +9"],
        ["-9.2", "-18.2 to -0.2"],
    ]


def test_the_decision_fits_a_laptops_screen_and_far_plans_are_folded_away(opened, rome):
    front = [rome.open_for(h, wait=(60 - h, 2), green=70 - h) for h in range(31, 112, 2)]
    page = opened(rome.scenario, rome.findings(front), viewport={"width": 1280, "height": 720})
    box = page.locator("#finding").bounding_box()
    assert box["y"] + box["height"] <= 720
    assert page.locator("#finding img").count() == 1
    assert page.locator(".alternative").count() == 2
    assert page.locator("tr[data-plan]:visible").count() <= 12
    page.click("#other-plans summary")
    assert page.locator("tr[data-plan]:visible").count() == len(front) + 1
    assert "Badly harms green" in page.inner_text("tr[data-plan='1']")
    page.click("tr[data-plan='1'] td")
    assert "green patients wait 79" in shown(page, ".cautions")


def test_a_bar_is_as_long_as_its_hours(opened, study):
    day = opened(*study).locator(".plan:visible .timetable tbody tr").first
    plan, today = (day.locator(bar).bounding_box() for bar in (".open", ".usual"))
    hour = today["width"] / 12
    assert plan["width"] == pytest.approx(7 * hour, abs=1)
    assert today["x"] - plan["x"] == pytest.approx(hour, abs=1)


def test_the_keyboard_is_enough(opened, study):
    page = opened(*study)
    page.locator("#other-plans summary").press("Enter")
    page.locator(".point[tabindex='0']").press("ArrowRight")
    assert shown(page, "h3") == "Today's plan"
    page.locator("tr[data-plan='1'] a").press("Enter")
    assert shown(page, "h3") == "Plan 1"
    page.keyboard.press("ArrowDown")
    assert shown(page, "h3") == "Plan 2"


def test_plans_can_be_chosen_without_javascript(opened, study):
    page = opened(*study, java_script_enabled=False)
    assert shown(page, "h3") == "Plan 2"
    page.click("tr[data-plan='1'] a")
    assert monday(page) == "Mon 07:00-10:00 08:00-20:00"


def test_it_fits_a_phone_and_prints_every_timetable(opened, study):
    page = opened(*study, viewport=PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    page.emulate_media(media="print")
    assert page.locator(".plan:visible h3").all_inner_texts() == ["Plan 2"]
    assert page.inner_text("tr[data-plan='1']").count("7-10") == 7


def test_the_evidence_is_shown_and_poor_slopes_reach_the_top(opened, study):
    page = opened(*study)
    assert page.locator("#predictions .held_out circle").count() == 2
    assert "Sunday, close an hour later" in page.inner_text("#slopes")
    assert "cannot be trusted" in page.inner_text("#slopes")
    assert "better plans than these may exist" in page.inner_text("#finding")
    assert "poorly guided" in briefed(*study).main_caveat
    assert "13,000 individual records, none differed" in page.inner_text("#engines")
    assert "38 days" in page.inner_text("#assumptions")
    assert "MIU is open at least 21 hours a week" in page.inner_text("#assumptions")
    assert page.text_content("pre") == study[0].text


def test_markup_in_names_stays_text(opened, maker):
    keys = ["name", "description", "units.MIU.label", "objectives.wait.label"]
    marked = maker(
        dict.fromkeys([*keys, "objectives.hours.label"], MARKUP) | {"assumptions": [MARKUP]}
    )
    front = [marked.open_for(50, wait=(-5, 2), warnings=[MARKUP])]
    held_out = {"wait": HeldOut(simulated=[700], predicted=[705])}
    page = opened(marked.scenario, marked.findings(front, held_out=held_out))
    assert page.locator("#injected").count() == 0
    assert MARKUP in page.title()
    page.click("#other-plans summary")
    for place in (
        "h1",
        "#recommendation",
        "#front",
        ".plan:visible caption",
        "#budgets",
        "#assumptions",
    ):
        assert MARKUP in page.inner_text(place)
    assert page.get_attribute("#budgets .flag", "title") == MARKUP


def test_a_cap_cuts_three_objectives_down_to_a_table_of_budgets(opened, three_objectives):
    make = three_objectives
    front = [
        make.open_for(
            hours,
            {f"miu_rooms_{day}": 1 + (rooms - 1 - n) // 7 for n, day in enumerate(DAYS)},
            wait=(3000 / hours + 400 / rooms - 90, 2),
        )
        for hours in range(25, 90, 6)
        for rooms in range(7, 22)
    ]
    page = opened(make.scenario, make.findings(front))

    def rooms_listed():
        return page.locator("tr[data-costs]:not(.spare) td:nth-child(6)").all_text_contents()

    assert page.locator(".point").count() == len(front) + 1 > 150
    assert rooms_listed() == ["13"] * 11  # today's
    page.select_option(".caps select", label="7 rooms")
    assert rooms_listed() == ["7"] * 11
    assert "1 room 08:00-20:00 2 rooms" in monday(page)


def test_simulated_plans_show_their_rooms_by_unit_and_shift(opened, rome):
    text = edsim.load_scenario("treatment-centre").text.replace("non_trauma", '"<b>walk-in</b>"')
    shifts = {"decisions.exam.rooms.shifts": {"day": "6-18", "night": "18-6"}}
    scenario = parse_scenario(text).changed(shifts)
    plans = [scenario.today, scenario.today | {"exam_rooms_night": 5}]
    today, more = edsim.simulate(scenario, plans, replications=3, workers=1).plans
    page = opened(scenario, rome.findings([more], today=today))
    page.click("tr[data-plan='1'] td")
    assert "Examination rooms, night 5 3 +2" in shown(page, ".room-counts")
    assert "<b>walk-in</b>" in shown(page, ".waits")
    assert today.warnings
    assert all(warning in page.inner_text("#caveats") for warning in today.warnings)


def test_the_terminal_and_the_page_count_the_same_plans_with_warnings(opened, maker, capsys):
    limited = maker({"limits.stay": {"measure": "stay_mean", "at_most": 200}})
    clear, close = {"stay": (150, 5)}, {"stay": (199, 5)}
    front = [
        limited.open_for(30, wait=(9, 2), limits=clear, warnings=["Gaps.", "Overloaded."]),
        limited.open_for(50, wait=(5, 2), limits=close, warnings=["Gaps."]),
        limited.open_for(70, wait=(-5, 2), limits=clear, warnings=["Gaps."]),
    ]
    findings = limited.findings(front, today=limited.plan(limits=clear, warnings=["Gaps."]))
    show_briefing(briefed(limited.scenario, findings))
    out, err = capsys.readouterr()
    assert err == "Warning: Under every plan: Gaps.\n"
    page = opened(limited.scenario, findings)
    assert "Under every plan: Gaps." in page.inner_text("#caveats")
    for text in (out, page.inner_text("#grounds")):
        assert "marks plans 1 to 2 with a warning" in text
    assert page.locator("#budgets .flag").count() == 2


def test_an_empty_front_shows_the_closest_candidate(opened, maker):
    limited = maker({"limits.stay": {"measure": "stay_mean", "at_most": 200}})
    near = limited.open_for(91, wait=(-9, 2), limits={"stay": (230, 5)})
    today = limited.plan(limits={"stay": (260, 5)})
    others = [today, near.model_copy(update={"measures": {}, "measure_changes": {}})]
    page = opened(limited.scenario, limited.findings([], today=today, others=others))
    assert monday(page) == "Mon 07:00-20:00 08:00-20:00"
    assert "misses the limit on mean length of stay (at most 200 minutes)" in shown(page)


def test_another_system_without_today_gets_a_table_of_variables(opened, rome, monkeypatch):
    monkeypatch.delitem(VIEWS, "department")
    front = [rome.open_for(hours, wait=(-hours, 2)) for hours in (28, 70)]
    bare = [plan.model_copy(update={"measures": {}}) for plan in front]
    page = opened(rome.scenario, rome.findings(bare, today=None))
    assert "miu_close_mon 11" in shown(page, ".variables")
    assert "today" not in (page.inner_text("#finding") + page.inner_text("#choose")).lower()
    assert "surrogate" not in page.inner_text("#evidence")


def test_a_today_that_could_not_be_measured_is_not_compared(opened, rome):
    nothing = {"wait": Estimate(mean=None, low=None, high=None)}
    today, plan = rome.plan(), rome.open_for(50, wait=(-5, None))
    today = today.model_copy(update={"objectives": today.objectives | nothing})
    plan = plan.model_copy(update={"changes": plan.changes | nothing})
    page = opened(rome.scenario, rome.findings([plan], today=today))
    assert page.locator(".point").count() == 1
    assert "shorter" not in page.inner_text("#recommendation")
    assert "Today's total wait is unknown" in page.inner_text("#evidence")
