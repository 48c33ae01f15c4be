"""The order of the steps, and the links between them. The address names the project."""

import streamlit as st

from edsim.app.project import Project

STEPS = {
    "records": "Your records",
    "staff": "Today's staff",
    "match": "Does it match?",
    "change": "Try a change",
    "compare": "Compare options",
    "best": "Find the best plan",
    "take-away": "Take it away",
    "later": "Check it later",
}
PAGES = "pages"  # in the session's state, by step


def go_to(step: str, project: Project) -> None:
    st.switch_page(st.session_state[PAGES][step], query_params={"project": project.folder.name})


def link(step: str, project: Project, label: str, icon: str | None = None) -> None:
    page = st.session_state[PAGES][step]
    st.page_link(page, label=label, icon=icon, query_params={"project": project.folder.name})


def onward(step: str, project: Project) -> None:
    label = f"Next: {STEPS[step][0].lower()}{STEPS[step][1:]}"
    if st.button(label, type="primary"):
        go_to(step, project)
