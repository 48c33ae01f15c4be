"""Step 2: today's rota, pay and places. They go into the fit, or else straight into the model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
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


@dataclass
class Draft:
    """What this tab has typed and not saved. It lasts while the tab looks at other steps."""

    key: str  # in the session's state
    version: str  # of today's staff, when the typing began
    saved: pd.DataFrame
    typed: pd.DataFrame
    shown: pd.DataFrame  # what the editor was given: it keeps its own record of edits to that
    editor: str  # its key, which changes whenever it must forget them
    upload: tuple[Upload, Answers] | None = None  # a spreadsheet that waits for an answer
    cubicles: int | None = None  # these two are from the last spreadsheet
    notes: Sequence[str] = ()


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
            value=draft.cubicles or settings.cubicles,
            placeholder="Not known",
            width=240,
        )
        currency = st.text_input(
            "Currency", settings.currency, placeholder="Such as GBP", width=240
        )
    if not (shifts or problem or settings.refits):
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
    heading(
        TITLE,
        "These are the model's numbers of staff, rooms, beds or ambulances. Every change and plan "
        "is compared with them, so correct any that are wrong.",
    )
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
            if not (groups and count.kind == "shift"):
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
        on_upload(label, f"{project}-{slot}", partial(project.save_table, slot))
        if table := project.table(slot):
            with explaining():
                st.dataframe(staffing.as_text(table), hide_index=True, alt=label)
            if st.button(f"Remove the {slot}"):
                project.save_table(slot, None)
                st.rerun()
    onward("match", project)


def _draft(project: Project, saved: grid.Shifts) -> Draft:
    key, now = f"draft-{project}", staffing.version(project)
    draft: Draft | None = st.session_state.get(key)
    if draft is None or (draft.version != now and draft.typed.equals(draft.saved)):
        rows = grid.grid_of(saved) if saved else grid.blank_grid()
        draft = st.session_state[key] = Draft(key, now, rows, rows, rows, f"{key}-{now}")
    return draft


def _edited(draft: Draft, units: list[str], unit_name: str, *, is_optional: bool) -> pd.DataFrame:
    if draft.editor not in st.session_state:
        draft.shown = draft.typed.reset_index(drop=True)
    config = st.column_config
    columns: dict[str, Any] = {
        grid.UNIT: config.SelectboxColumn(unit_name, options=units) if units else None,
        grid.FROM: config.TextColumn(width=70),
        grid.TO: config.TextColumn(width=70),
        **{day: config.NumberColumn(width=60, min_value=0, step=1) for day in grid.WEEKDAYS},
        grid.PAY: config.NumberColumn(min_value=0),
    }
    draft.typed = st.data_editor(
        draft.shown,
        key=draft.editor,
        column_config=columns,
        num_rows="dynamic",
        hide_index=True,
        height="content",
        row_height=30,
        placeholder="",
        alt="Today's shifts, with the number of people on each day",
    )
    hint = "Type in a cell, or paste. The last row adds a shift, and the last column has the pay."
    if is_optional and units:
        hint += " Leave the area empty if doctors cover them all."
    say(hint, "quiet")
    return draft.typed


def _upload_roster(draft: Draft, units: list[str], groups: Sequence[str] = ()) -> None:
    """A spreadsheet only fills the grid, where it can be checked before it is saved."""

    def hold(file: Upload, answers: Answers | None = None) -> None:
        draft.upload, draft.notes = (file, answers or Answers(name=file.name, digest="")), ()

    with st.expander("Fill the grid from a spreadsheet"), explaining():
        group = st.selectbox("The staff group that it lists", groups) if groups else ""
        on_upload("Your rota, as it is: CSV or Excel", f"{draft.key}-upload", hold)
        if draft.upload:
            file, answers = draft.upload
            try:
                shifts, draft.cubicles, draft.notes = staffing.read_roster(
                    file, answers, units, group
                )
            except QuestionError as error:
                say(str(error), "error")
                ask(error.account.questions, answers, partial(hold, file), "rota")
                return
            others = draft.typed[draft.typed[grid.UNIT].isin(set(groups) - {group})]
            draft.typed, draft.upload = pd.concat([others, grid.grid_of(shifts)]), None
            draft.editor += "+"
        say(draft.notes, "good")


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


def _save(project: Project, draft: Draft, then: str, save: Callable[[], None]) -> None:
    if not st.button("Save and go on", type="primary"):
        return
    with explaining(), project.locked():
        if (now := staffing.version(project)) != draft.version:
            draft.version = now
            say(
                "Another tab has changed today's staff, so nothing was saved. Reload to see its "
                "figures, or press the button again to put yours in their place.",
                "error",
            )
            return
        save()
        del st.session_state[draft.key]
        go_to(then, project)
