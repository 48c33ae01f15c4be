"""Step 2: today's rota, pay and places. They go into the fit, or else straight into the model."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from edsim.app import grid, staffing
from edsim.app.drafts import StaffDraft, discard, draft_of
from edsim.app.navigation import go_to, onward
from edsim.app.project import Answers, Project, TableSlot
from edsim.app.reading import ask, offer, on_upload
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
    draft = draft_of(project, st.session_state, saved)
    _upload_roster(project, draft, units)
    typed = _edited(draft, units, "Area", is_optional=True)
    shifts, problem = _drawn(typed, saved, arrivals, "Doctors")
    with st.container(horizontal=True):
        cubicles = st.number_input(
            "Cubicles, if they ever run out",
            1,
            value=None,
            key=_field(draft, "cubicles", settings.cubicles),
            placeholder="Not known",
            width=240,
        )
        currency = _currency(draft, settings.currency)
    if not (shifts or problem or settings.refits):
        say(
            "You may go on without a rota. edsim then infers one from the waits, and can claim no "
            "saving and no head count.",
            "quiet",
        )
    _save(project, draft, lambda: staffing.save_roster(project, typed, cubicles, currency))


def _of_a_scenario(project: Project) -> None:
    heading(
        TITLE,
        "These are the model's numbers of staff, rooms, beds or ambulances. Every change and plan "
        "is compared with them, so correct any that are wrong.",
    )
    scenario = project.scenario
    assert isinstance(scenario.system, BuiltInSystem)
    saved, groups = grid.shifts_of(scenario), list(grid.staff_groups(scenario))
    draft = draft_of(project, st.session_state, saved)
    typed, currency = None, scenario.spec.currency
    if groups:
        _upload_roster(project, draft, [], groups)
        typed = _edited(draft, groups, "Staff group", is_optional=False)
        _drawn(typed, saved, list(scenario.system.arrivals), "")
    numbers: dict[str, int] = {}
    with st.container(horizontal=True):
        for key, count in counts_in(scenario).items():
            if not (groups and count.kind == "shift"):
                label, own = literal(count.label), _field(draft, key, count.today)
                numbers[key] = st.number_input(label, 0, key=own, width=240)
        if groups:
            currency = _currency(draft, currency)
    _save(project, draft, lambda: staffing.save_edits(project, typed, numbers, currency))


def _bases(project: Project) -> None:
    heading(
        "Today's bases",
        "Give a table with a row for each base: its name, latitude, longitude and ambulances. "
        "Without one, edsim has to guess where they are.",
    )
    tables: dict[TableSlot, str] = {"bases": "Your bases", "hospitals": "Your hospitals, if any"}
    for slot, label in tables.items():
        on_upload(label, f"{project}-{slot}", partial(staffing.save_places, project, slot))
        if table := project.table(slot):
            with explaining():
                st.dataframe(staffing.as_text(table), hide_index=True, alt=label)
            if st.button(f"Remove the {slot}"):
                staffing.save_places(project, slot, None)
                st.rerun()
    onward("match", project)


def _field(draft: StaffDraft, name: str, saved: object) -> str:
    """The key of a field beside the grid. It starts with what was typed, or else what is saved."""
    key = f"{draft.key}-{name}"
    draft.fields[name] = st.session_state.setdefault(key, draft.fields.get(name, saved))
    if draft.fields[name] == saved:
        del draft.fields[name]
    return key


def _currency(draft: StaffDraft, saved: str) -> str:
    key = _field(draft, "currency", saved)
    return st.text_input("Currency", key=key, placeholder="Such as GBP", width=240).strip()


def _edited(
    draft: StaffDraft, units: list[str], unit_name: str, *, is_optional: bool
) -> pd.DataFrame:
    if draft.key not in st.session_state:
        draft.shown = draft.typed.reset_index(drop=True)
    units = list(dict.fromkeys([*units, *filter(None, draft.shown[grid.UNIT].dropna())]))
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
        key=draft.key,
        column_config=columns,
        num_rows="dynamic",
        hide_index=True,
        height="content",
        row_height=30,
        placeholder="",
        alt="Today's shifts, with the number of people on each day",
    )
    hint = "Type in a cell, or paste. The last row adds a shift, and the last column has the pay."
    hint += " To remove a shift, tick the left end of its row and press Delete."
    if is_optional and units:
        hint += " Leave the area empty if doctors cover them all."
    say(hint, "quiet")
    return draft.typed


def _upload_roster(
    project: Project, draft: StaffDraft, units: list[str], groups: Sequence[str] = ()
) -> None:
    """A spreadsheet only fills the grid, where it can be checked before it is saved."""

    def hold(file: Upload, answers: Answers | None = None) -> None:
        draft.upload, draft.notes = (file, answers or Answers(name=file.name, digest="")), ()

    with st.expander("Fill the grid from a spreadsheet"), explaining():
        group = st.selectbox("The staff group that it lists", groups) if groups else ""
        on_upload("Your rota, as it is: CSV or Excel", f"rota-{project}", hold)
        if draft.upload is None:
            return
        file, answers = draft.upload
        if not draft.notes:
            try:
                shifts, cubicles, draft.notes = staffing.read_roster(file, answers, units, group)
            except QuestionError as error:
                say(str(error), "error")
                ask(error.account.questions, answers, partial(hold, file), "rota")
                return
            others = draft.typed[draft.typed[grid.UNIT].isin(set(groups) - {group})]
            draft.typed = pd.concat([others, grid.grid_of(shifts)])
            draft.fields |= {"cubicles": cubicles} if cubicles and not groups else {}
            draft.key += "+"
        say(draft.notes, "good")
        offer(draft.notes, answers, partial(hold, file), "rota")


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


def _save(project: Project, draft: StaffDraft, save: Callable[[], None]) -> None:
    with st.container(horizontal=True):
        is_asked = st.button("Save and go on", type="primary")
        if draft.is_changed:
            st.button("Discard my changes", on_click=discard, args=(project, st.session_state))
    if not is_asked:
        return
    with explaining(), project.locked():
        if (now := staffing.version(project)) != draft.version:
            draft.version = now
            say(
                "Another tab has changed today's staff, so nothing was saved. Discard your "
                "changes to see its figures, or save again to put yours in their place.",
                "error",
            )
            return
        save()
        discard(project, st.session_state)
        go_to("match", project)
