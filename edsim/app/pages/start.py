"""The first screen: go on with a project, or start one."""

from datetime import datetime
from pathlib import Path

import streamlit as st

import edsim
from edsim.app.navigation import go_to
from edsim.app.project import Project, projects_in
from edsim.app.reading import upload_of
from edsim.app.text import explaining, heading, say
from edsim.app.uploads import Upload
from edsim.errors import InputError

EXAMPLES = {
    "general-hospital": "An invented hospital: which rota?",
    "rome": "A unit in Rome: which opening hours?",
    "ambulance-island": "An invented island: where should ambulances be?",
    "ambulance-shifts": "An invented island: which shifts for its crews?",
    "winter": "An invented centre: how to staff it for a bad month?",
    "rome-rooms": "Rome again: which hours, and how many rooms?",
    "treatment-centre": "A textbook's walk-in centre: how many rooms?",
    "ambulance": "A research problem: where should five bases be?",
}
RECENT = 5


def show(folder: Path) -> None:
    heading(
        "Plan emergency care with edsim",
        "Fit a model to your own records, try changes on it, and find the best rota for your "
        "budget. Everything stays on this computer.",
    )
    if projects := projects_in(folder):
        st.header("Go on with your work", anchor=False)
        for project in projects[:RECENT]:
            _offer(project)
        if projects[RECENT:]:
            with st.expander("Older projects"):
                for project in projects[RECENT:]:
                    _offer(project)
    st.header("Start a project", anchor=False)
    with st.container(key="pair-start"):
        own, example = st.columns(2, border=True)
    with own:
        _from_records(folder)
    with example:
        _from_an_example(folder)
    with st.expander("I have a scenario file"):
        _from_a_file(folder)
    say(f"Your work is kept in {folder}.", "quiet")


def _offer(project: Project) -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center"), explaining():
        settings = project.settings
        say(settings.title, "name")
        say(f"Last changed on {datetime.fromtimestamp(project.last_changed):%d %B %Y}", "quiet")
        if st.button("Open", key=f"open-{project.folder.name}"):
            go_to("change" if project.has_scenario else "records", project)


def _from_records(folder: Path) -> None:
    st.subheader("From your own records", anchor=False)
    say("You need a log of visits or calls, for two months or more, and today's rota.")
    with st.form("records", border=False):
        title = st.text_input("The name of your department or service", max_chars=80)
        if st.form_submit_button("Start from my records", type="primary"):
            with explaining():
                title = "".join(filter(str.isprintable, title)).strip() or "Our department"
                go_to("records", Project.begun(folder, title, from_log=True))


def _from_an_example(folder: Path) -> None:
    st.subheader("From an example", anchor=False)
    say("These are ready to try. None of them is evidence about a real place.")
    name = st.selectbox("Example", EXAMPLES, format_func=EXAMPLES.__getitem__)
    if st.button("Open the example"):
        with explaining():
            file = Upload(f"{name}.toml", edsim.builtin_scenarios()[name].encode())
            go_to("staff", Project.of_scenario(folder, file))


def _from_a_file(folder: Path) -> None:
    label = "A scenario that edsim wrote (.toml), with any tables that it names"
    files = [upload_of(file) for file in st.file_uploader(label, accept_multiple_files=True)]
    if st.button("Open the scenario", disabled=not files):
        with explaining():
            scenarios = [file for file in files if file.name.lower().endswith(".toml")]
            if len(scenarios) != 1:
                raise InputError("Give one scenario. Its name ends in .toml.")
            tables = [file for file in files if file not in scenarios]
            go_to("staff", Project.of_scenario(folder, scenarios[0], tables))
