"""Step 3: fit the model, and see how far to trust it."""

from functools import partial

import streamlit as st

from edsim.app import asking
from edsim.app.navigation import go_to, onward
from edsim.app.project import Project
from edsim.app.reading import offer
from edsim.app.results import latest
from edsim.app.showing import downloads, error_of, show_grounds, show_result, start_button
from edsim.app.text import heading, say
from edsim.app.text import show as show_part
from edsim.report.text import doubts

TITLE = "Does the model match?"


def show(project: Project) -> None:
    if not project.settings.from_log:
        _ready_made(project)
        return
    heading(
        TITLE,
        "edsim fits a simulation to some weeks of your log, and tests it on the others. That takes "
        "from half a minute to a few minutes.",
    )
    result = latest(project, "fit")
    is_done = result is not None and asking.is_current(project, "fit", result)
    if not is_done and project.log("log") is None:
        say("To fit the model, edsim needs your log. Upload it in step 1.", "empty")
        if st.button("Go to your records", type="primary"):
            go_to("records", project)
    elif start_button(
        project, "fit", "Fit the model", partial(asking.fit, project), is_done=is_done
    ):
        return
    elif answers := project.settings.log:
        offer([error_of(project, "fit")], answers, lambda log: project.update(log=log), "fit")
    if result:
        show_result(project, "fit", result, beside=False)
        if unsettled := result.record.unsettled:
            st.header("What the log could not settle", anchor=False)
            show_part("bullets", unsettled)
        if wanted := result.record.data_wanted:
            say("These would narrow the doubt:", "name")
            show_part("bullets", wanted)
        if is_done:
            onward("change", project)
        downloads(result)
        show_grounds(project, result, open_tables=0)


def _ready_made(project: Project) -> None:
    heading(
        TITLE,
        "This model was not fitted here. Read what it assumes before you rely on it. The last step "
        "can set it beside a log of yours.",
    )
    scenario = project.scenario
    say(doubts.caveats(scenario), "caution")
    show_part("bullets", scenario.spec.assumptions or ["The scenario states no assumptions."])
    onward("change", project)
