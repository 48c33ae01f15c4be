"""Step 2: today's rota, pay and places. They go into the fit, or else straight into the model."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from edsim.app import grid, staffing
from edsim.app.navigation import go_to, onward
from edsim.app.project import Answers, Project, TableSlot
from edsim.app.reading import ask, on_upload
from edsim.app.showing import DRAWING
from edsim.app.text import explaining, heading, literal, say
from edsim.app.uploads import Upload
from edsim.report.appraisal.counts import counts_in
from edsim.report.rota.picture import Band, cover_picture
from edsim.systems.built_in import BuiltInSystem
from edsim.tables.account import QuestionError

TITLE = "Today's staff"


def show(project: Project) -> None:
    settings = project.settings
    if not settings.from_log:
        _of_a_scenario(project)
    elif settings.demand is None:
        heading(TITLE, "The rota is drawn over your arrivals, so the log comes first.")
        if st.button("Go to your records", type="primary"):
            go_to("records", project)
    elif settings.demand.has_calls:
        _bases(project)
    else:
        _doctors(project, settings.demand.units, settings.demand.arrivals)


def _doctors(project: Project, units: list[str], arrivals: list[float]) -> None:
    heading(
        TITLE,
        "How many doctors were on each shift in the weeks that the log covers? Count everyone who "
        "sees patients as a doctor does. A night shift belongs to the day on which it starts.",
    )
    saved, settings = staffing.saved_roster(project), project.settings
    draft = _draft(project, saved)
    _upload_roster(draft, units)
    typed = _edited(draft, units, "Area", is_optional=True)
    shifts, problem = _drawn(typed, saved, arrivals, "Doctors")
    with st.container(horizontal=True):
        cubicles = st.number_input(
            "Cubicles, if they ever run out",
            1,
            value=draft["cubicles"] or settings.cubicles,
            placeholder="Not known",
            width=240,
        )
        currency = st.text_input(
            "Currency", settings.currency, placeholder="Such as GBP", width=240
        )
    if not (shifts or problem):
        say(
            "You may go on without a rota. edsim then infers one from the waits, and can claim no "
            "saving and no head count.",
            "quiet",
        )
    _save(
        project,
        draft,
        "match",
        lambda: staffing.save_roster(project, typed, cubicles, currency.strip()),
    )


def _of_a_scenario(project: Project) -> None:
    heading(TITLE, "Every change and plan is compared with these. Correct any that are wrong.")
    scenario = project.scenario
    assert isinstance(scenario.system, BuiltInSystem)
    saved, groups = grid.shifts_of(scenario), list(grid.staff_groups(scenario))
    draft, typed, currency = _draft(project, saved), None, scenario.spec.currency
    if groups:
        _upload_roster(draft, [], groups)
        typed = _edited(draft, groups, "Staff group", is_optional=False)
        _drawn(typed, saved, list(scenario.system.arrivals), "")
    numbers: dict[str, int] = {}
    with st.container(horizontal=True):
        for key, count in counts_in(scenario).items():
            if not (groups and key.startswith("units.") and ".shifts." in key):
                label = literal(count.label)
                numbers[key] = st.number_input(label, 0, value=count.today, width=240)
        if groups:
            currency = st.text_input(
                "Currency", currency, placeholder="Such as GBP", width=240
            ).strip()
    _save(project, draft, "match", lambda: staffing.save_edits(project, typed, numbers, currency))


def _bases(project: Project) -> None:
    heading(
        "Today's bases",
        "Give a table with a row for each base: its name, latitude, longitude and ambulances. "
        "Without one, edsim has to guess where they are.",
    )
    tables: dict[TableSlot, str] = {"bases": "Your bases", "hospitals": "Your hospitals, if any"}
    for slot, label in tables.items():
        on_upload(label, f"{project}-{slot}", lambda file, at=slot: project.save_table(at, file))  # type: ignore[misc]
        if table := project.table(slot):
            with explaining():
                st.dataframe(staffing.as_text(table), hide_index=True, alt=label)
            if st.button(f"Remove the {slot}"):
                project.save_table(slot, None)
                st.rerun()
    onward("match", project)


def _draft(project: Project, saved: grid.Shifts) -> dict[str, Any]:
    """What this tab has typed and not saved. It lasts while the tab looks at other steps."""
    key, now = f"draft-{project}", staffing.version(project)
    draft: dict[str, Any] | None = st.session_state.get(key)
    if draft is None or (draft["version"] != now and draft["typed"].equals(draft["saved"])):
        rows = grid.grid_of(saved) if saved else grid.blank_grid()
        draft = {"key": key, "version": now, "saved": rows, "typed": rows, "cubicles": None}
        draft["grid"] = f"grid-{project}-{now}"
        st.session_state[key] = draft
    return draft


def _edited(
    draft: dict[str, Any], units: list[str], unit_name: str, *, is_optional: bool
) -> pd.DataFrame:
    if draft["grid"] not in st.session_state or "shown" not in draft:
        draft["shown"] = draft["typed"].reset_index(drop=True)
    config = st.column_config
    columns: dict[str, Any] = {
        grid.UNIT: config.SelectboxColumn(unit_name, options=units) if units else None,
        grid.FROM: config.TextColumn(width=62),
        grid.TO: config.TextColumn(width=62),
        **{day: config.NumberColumn(width=50, min_value=0, step=1) for day in grid.WEEKDAYS},
        grid.PAY: config.NumberColumn(min_value=0),
    }
    draft["typed"] = st.data_editor(
        draft["shown"],
        key=draft["grid"],
        column_config=columns,
        num_rows="dynamic",
        hide_index=True,
        height="content",
        row_height=30,
        placeholder="",
        alt="Today's shifts, with the number of people on each day",
    )
    say(
        "Type in a cell, or paste from a spreadsheet. The last row adds a shift."
        + " Leave the area empty if doctors cover them all." * (is_optional and bool(units)),
        "quiet",
    )
    return pd.DataFrame(draft["typed"])


def _upload_roster(
    draft: dict[str, Any], units: list[str], groups: list[str] | None = None
) -> None:
    """A spreadsheet only fills the grid, where it can be checked before it is saved."""

    def take(file: Upload) -> None:
        draft["upload"] = file, Answers(name=file.name, digest=file.digest)

    with st.expander("Fill the grid from a spreadsheet"):
        group = st.selectbox("The staff group that it lists", groups) if groups else ""
        on_upload("Your rota, as it is: CSV or Excel", f"{draft['key']}-upload", take)
        if "upload" in draft:
            file, answers = draft["upload"]
            with explaining():
                try:
                    shifts, draft["cubicles"], draft["notes"] = staffing.read_roster(
                        file, answers, units, group
                    )
                except QuestionError as error:
                    say(str(error), "error")
                    save = lambda given: draft.update(upload=(file, given))  # noqa: E731
                    ask(error.account.questions, answers, save, "rota")
                else:
                    others = draft["typed"][
                        draft["typed"][grid.UNIT].isin({*(groups or [])} - {group})
                    ]
                    draft["typed"] = pd.concat([others, grid.grid_of(shifts)])
                    draft["grid"] += "+"
                    del draft["upload"]
        say(draft.get("notes", []), "good")


def _drawn(
    typed: pd.DataFrame, saved: grid.Shifts, arrivals: list[float], everyone: str
) -> tuple[grid.Shifts, bool]:
    """Draw the cover, or say what is wrong with the grid. Also returns whether anything is."""
    with explaining():
        shifts, bands = grid.shifts_in(typed), []
        for unit, own in (shifts or {"": {}}).items():
            cover, before = (grid.cover_of(each) for each in (own, saved.get(unit, {})))
            label = f"{unit or everyone}: {sum(cover):,.0f} hours a week"
            bands.append(Band(label, cover, before if any(before) and before != cover else ()))
        picture = cover_picture(bands, np.array(arrivals), "In the grid")
        with DRAWING:
            png = picture.png
        say(picture.title, "name")
        st.image(png, width=760, alt="The number on duty in each hour, over the arrivals.")
        say(picture.caption, "quiet")
        return shifts, False
    return {}, True


def _save(project: Project, draft: dict[str, Any], then: str, save: Callable[[], None]) -> None:
    if not st.button("Save and go on", type="primary"):
        return
    with explaining(), project.locked():
        if (now := staffing.version(project)) != draft["version"]:
            draft["version"] = now
            say(
                "Another tab has changed today's staff, so nothing was saved. Reload to see its "
                "figures, or press the button again to put yours in their place.",
                "error",
            )
            return
        save()
        del st.session_state[draft["key"]]
        go_to(then, project)
