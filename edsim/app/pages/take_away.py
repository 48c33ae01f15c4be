"""Step 7: the files to hand to others."""

import streamlit as st

from edsim.app.asking import is_current
from edsim.app.navigation import link
from edsim.app.project import SCENARIO, Project
from edsim.app.results import Kind, latest
from edsim.app.showing import OUT_OF_DATE, downloads
from edsim.app.text import heading, say

PARTS: dict[Kind, tuple[str, str, str]] = {
    "best": ("The best plan", "best", "Find the best plan"),
    "options": ("Your options", "compare", "Compare options"),
}


def show(project: Project) -> None:
    heading("Take it away", "None of these files holds any patient's record.")
    is_first = True
    for kind, (title, step, label) in PARTS.items():
        with st.container(border=True):
            st.subheader(title, anchor=False)
            if (result := latest(project, kind)) is None:
                say("There is nothing here yet.", "quiet")
                link(step, project, label, ":material/arrow_forward:")
                continue
            say(result.record.briefing["recommendation"]["headline"])
            if not is_current(project, kind, result):
                say(OUT_OF_DATE, "caution")
            downloads(result, is_main=is_first)
            is_first = False
    with st.container(border=True):
        st.subheader("The model", anchor=False)
        say("A colleague can open this file in their own edsim, on its page or in its commands.")
        content, icon = project.contents(SCENARIO), ":material/download:"
        st.download_button("Scenario", content, SCENARIO, on_click="ignore", icon=icon)
    say(f"All of this project is in {project.folder}.", "quiet")
