"""Step 5: the named options, side by side."""

from functools import partial

import streamlit as st

from edsim.app import asking
from edsim.app.navigation import go_to
from edsim.app.project import Project
from edsim.app.results import latest
from edsim.app.showing import downloads, show_grounds, show_result, start_button
from edsim.app.text import heading, say
from edsim.report.appraisal.described import description
from edsim.scenario import Scenario
from edsim.scenario.options import Option, flattened
from edsim.scenario.schema import MistakeError


def show(project: Project) -> None:
    heading("Compare options", "Each option is set beside doing nothing, with its cost and gain.")
    options, scenario, result = project.options, project.scenario, latest(project, "options")
    if not options:
        say("You have no options yet. Try a change, and keep it under a name.", "empty")
        if st.button("Try a change", type="primary"):
            go_to("change", project)
    for name, written in options.items():
        with st.container(horizontal=True, vertical_alignment="center"):
            say(described(scenario, name, Option.model_validate(written)))
            st.button("Remove", f"remove-{name}", on_click=project.remove_option, args=(name,))
    if options:
        label = "Also try them with more demand, in per cent"
        before = result.record.choices.get("more_demand", 0) if result else 0
        more = st.number_input(label, 0, 100, before, width=320)
        request = partial(asking.comparison, project, more)
        is_stale = more != before
        is_done = bool(result and not is_stale and asking.is_current(project, "options", result))
        if start_button(project, "options", "Compare the options", request, is_done=is_done):
            return
    if result:
        st.divider()
        show_result(project, "options", result, is_stale=bool(options) and is_stale)
        downloads(result, is_main=bool(options) and is_done)
        show_grounds(project, result)


def described(scenario: Scenario, name: str, option: Option) -> str:
    """An option may outlive a base that it names, and can then still be removed."""
    try:
        does = description(scenario, option, flattened(scenario.spec, option.values)) + "."
    except MistakeError as error:
        does = f"no longer fits the model. {error}"
    return f"'{option.label or name}' {does}"
