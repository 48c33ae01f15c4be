"""Step 8: set the model beside a newer log, and refit it if it no longer holds."""

from functools import partial

import streamlit as st

from edsim.app import asking, running
from edsim.app.navigation import go_to
from edsim.app.project import LogDemand, Project
from edsim.app.reading import choose_log
from edsim.app.results import latest
from edsim.app.showing import downloads, show_grounds, show_result, start_button
from edsim.app.text import explaining, heading
from edsim.app.uploads import example
from edsim.jobs.previewing import LogPreview


def show(project: Project) -> None:
    heading(
        "Check it against a newer log",
        "A department does not stand still. See whether the model's prediction held, and if it "
        "did not, why.",
    )
    result = latest(project, "check")
    is_done = result is not None and asking.is_current(project, "check", result)
    with st.expander("The newer log", expanded=not is_done):
        preview = choose_log(project, "later_log", project.scenario)
        first, later = project.settings.log, project.settings.later_log
        is_simulated = first is not None and first.digest == example("example_visits.csv").digest
        if is_simulated and later is None and st.button("Try it with the next simulated quarter"):
            project.hold_log("later_log", example("example_visits_later.csv"))
            st.rerun()
    request = partial(asking.check, project)
    if preview and start_button(project, "check", "Check the model", request, is_done=is_done):
        return
    if result:
        show_result(project, "check", result, beside=False)
        if preview and is_done and project.scenario.spec.calibration:
            has_failed = result.record.held is False
            if st.button(
                "Refit the model to this log", type="primary" if has_failed else "secondary"
            ):
                with explaining():
                    _refit(project, preview)
        downloads(result)
        show_grounds(project, result, open_tables=0)


def _refit(project: Project, preview: LogPreview) -> None:
    """The newer log becomes the project's records."""
    if log := project.log("later_log"):
        project.hold_log("log", log, project.settings.later_log)
    project.update(from_log=True, refits=True, demand=LogDemand.of(preview))
    running.start(project, asking.fit(project))
    go_to("match", project)
