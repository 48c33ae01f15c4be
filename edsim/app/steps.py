"""The frame around every step: which project is open, and the list of steps."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import streamlit as st

from edsim.app.asking import is_current
from edsim.app.drafts import unsaved
from edsim.app.navigation import PAGES, STEPS, go_to, link
from edsim.app.pages import best, change, compare, later, match, records, staff, start, take_away
from edsim.app.project import Project, projects_in
from edsim.app.results import latest
from edsim.app.text import explaining, heading, say, style_page

SHOW: dict[str, Callable[[Project], None]] = {
    "records": records.show,
    "staff": staff.show,
    "match": match.show,
    "change": change.show,
    "compare": compare.show,
    "best": best.show,
    "take-away": take_away.show,
    "later": later.show,
}
BEFORE_THE_MODEL = ("records", "staff", "match")


def show_page(folder: Path) -> None:
    st.set_page_config(layout="wide", page_icon="\N{HOSPITAL}", initial_sidebar_state=230)
    style_page()
    asked = st.query_params.get("project")
    project = next((each for each in projects_in(folder) if each.folder.name == asked), None)
    home = st.Page(partial(start.show, folder), title="edsim", default=True)
    st.session_state[PAGES] = {
        step: st.Page(partial(_show_step, step, project, home), title=title, url_path=step)
        for step, title in STEPS.items()
    }
    st.navigation([home, *st.session_state[PAGES].values()], position="hidden").run()


def _show_step(step: str, project: Project | None, home: st.Page) -> None:
    if project is None:
        st.switch_page(home)
    with st.sidebar:
        st.page_link(home, label="All projects", icon=":material/arrow_back:")
    with explaining():
        settings = project.settings
        with st.sidebar:
            say(settings.title, "name")
            for number, (each, title) in enumerate(STEPS.items(), 1):
                link(each, project, title, f":material/counter_{number}:")
        if step not in ("records", "staff") and unsaved(project, st.session_state):
            say(
                "Your changes to today's staff are not used until you save them in step 2.",
                "caution",
            )
        if step in BEFORE_THE_MODEL:
            SHOW[step](project)
        elif not project.has_scenario:
            heading(STEPS[step], "This step needs a model of your department or service.")
            say("There is no model yet. The first three steps make one from your log.", "empty")
            if st.button("Go to the first steps", type="primary"):
                go_to("match" if settings.demand else "records", project)
        else:
            if (fit := latest(project, "fit")) and not is_current(project, "fit", fit):
                say(
                    "Your records or your rota have changed since the model was fitted, so all "
                    "that follows is out of date. Fit it again in step 3.",
                    "caution",
                )
            SHOW[step](project)
