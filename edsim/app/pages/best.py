"""Step 6: the best rota for a budget, or the answer to the scenario's own question."""

from functools import partial
from typing import Any

import streamlit as st

from edsim.app import asking, grid
from edsim.app.project import Project
from edsim.app.results import latest
from edsim.app.showing import downloads, show_grounds, show_result, start_button
from edsim.app.text import heading, say
from edsim.jobs.rostering.rules import EARLIEST, LATEST, LENGTHS

LENGTH_CHOICES = [halves / 2 for halves in range(8, 27)]


def show(project: Project) -> None:
    scenario, result = project.scenario, latest(project, "best")
    before = result.record.choices if result else {}
    if groups := grid.staff_groups(scenario):
        heading(
            "Find the best rota",
            "edsim designs new shifts for your budget, and checks them beside today's on fresh "
            "runs. That takes about a minute.",
        )
        function, label, choices = "rota", "Find the best rota", _rules(groups, before)
    else:
        heading(
            "Find the best plan",
            "edsim searches the plans that the model allows, and checks the best on fresh runs. "
            "That takes about a minute.",
        )
        say(scenario.spec.description, "name")
        function, label, choices = "plan", "Find the best plan", {}
    is_stale = choices != before
    is_done = bool(result and not is_stale and asking.is_current(project, "best", result))
    request = partial(asking.best, project, function, choices)
    if not start_button(project, "best", label, request, is_done=is_done) and result:
        st.divider()
        show_result(project, "best", result, is_stale=is_stale)
        downloads(result, is_main=is_done)
        show_grounds(project, result)


def _rules(groups: dict[str, str], before: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `edsim.rota`. They start as they were for the last result."""
    with st.container(key="pair-rules"):
        left, right = st.columns(2, gap="large")
    label, more = "The budget, against today's", round(100 * before.get("spend", 1) - 100)
    rules: dict[str, Any] = {"spend": 1 + left.slider(label, -30, 50, more, format="%+d%%") / 100}
    rules["spend"] = round(rules["spend"], 2)
    rules["lengths"] = right.multiselect(
        "Lengths of a shift",
        LENGTH_CHOICES,
        before.get("lengths", LENGTHS),
        format_func=lambda hours: f"{hours:g} hours",
    )
    with st.expander("More rules"):
        starts = before.get("earliest", EARLIEST), before.get("latest", LATEST)
        rules["earliest"], rules["latest"] = st.slider(
            "Shifts start between", 0, 23, starts, format="%d:00"
        )
        with st.container(horizontal=True):
            for name, label, usual in (
                ("least", "The fewest on duty", "As the work needs"),
                ("most_shifts", "The most different shifts", "5, or as today"),
            ):
                rules[name] = st.number_input(label, 1, value=before.get(name), placeholder=usual)
            if len(groups) > 1:
                labels = {name: label for label, name in groups.items()}
                rules["units"] = st.multiselect(
                    "Staff groups",
                    labels,
                    [name for name in before.get("units", []) if name in labels],
                    format_func=labels.__getitem__,
                    placeholder="All",
                )
    return {
        name: value
        for name, value in rules.items()
        if value or name in ("earliest", "latest", "lengths")
    }
