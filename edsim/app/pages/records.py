"""Step 1: the log, and what each of its columns means."""

import streamlit as st

from edsim.app.navigation import go_to, onward
from edsim.app.project import LogDemand, Project
from edsim.app.reading import choose_log
from edsim.app.text import heading, say
from edsim.app.uploads import example


def show(project: Project) -> None:
    if not project.settings.from_log:
        heading("Your records", "This project began from a ready-made model.")
        say("It needs no log. To fit a model to yours, start a project from your records.", "empty")
        onward("staff", project)
        return
    heading(
        "Your records",
        "Upload the log as your system exports it. It needs the time of each arrival, and is best "
        "with the times of seeing a doctor and of leaving. It needs no names.",
    )
    preview = choose_log(project, "log", project.scenario if project.settings.refits else None)
    if preview:
        if (demand := LogDemand.of(preview)) != project.settings.demand:
            project.update(demand=demand)
        if st.button("These are right: go on", type="primary"):
            go_to("staff", project)
    elif project.settings.log is None and st.button("Try it with a simulated log"):
        go_to("records", simulated_beside(project))


def simulated_beside(project: Project) -> Project:
    """It is a project of its own, so that its rota can never be taken for the user's."""
    simulated = Project.begun(project.folder.parent, "A simulated department", from_log=True)
    simulated.hold_log("log", example("example_visits.csv"))
    simulated.save_table("shifts", example("example_rota.csv"))
    simulated.update(currency="GBP")
    return simulated
