"""Step 4: a quick look at one change, which can be kept as a named option."""

import shutil
import tomllib
from typing import Any

import streamlit as st

from edsim.app import asking
from edsim.app.navigation import link
from edsim.app.option_form import option_form, require_whole
from edsim.app.project import OPTIONS, Project
from edsim.app.results import ASKED, Result, carry_out, keep_only, latest, result_in
from edsim.app.showing import DRAWING, show_grounds, show_result
from edsim.app.text import explaining, heading, say
from optimize.running.progress import silent

TRIALS_KEPT = 20
SIMULATING = "Simulating. The first time on a computer, this takes up to a minute."
# The form is long, so a new finding may be above the window, or below it on a tablet.
INTO_VIEW = """<script>setTimeout(() => {
    const finding = document.querySelector(".st-key-pair-trial");
    const top = finding.getBoundingClientRect().top;
    finding.style.scrollMarginTop = "5rem";
    if (top < 60 || top > innerHeight / 2) finding.scrollIntoView();
}, 200)</script>"""


def show(project: Project) -> None:
    heading("Try a change", "The change and today's plan meet the same simulated patients.")
    with st.container(key="pair-change"):
        form, effect = st.columns([2, 3], gap="large")
    with form:
        option, is_new = option_form(project.scenario, str(project)), False
        if st.button("See the effect", key="see", type="primary", width="stretch"):
            with explaining(), st.spinner(SIMULATING):
                _try(project, option)
                is_new = True
    own = st.session_state.get(f"trial-{project}")
    result = result_in(own) if own else latest(project, "trial")
    with effect:
        if result is None:
            say("Change the demand, the staff or the beds, and then see the effect here.", "empty")
            return
        tried = _option_of(result)
        is_stale = bool(own or option) and tried != option
        show_result(project, "trial", result, is_stale=is_stale, beside=False)
        say(
            f"This is a quick look, from {asking.TRIAL_REPLICATIONS} runs. Keep the change as an "
            "option, and the next step measures it more closely.",
            "quiet",
        )
        if not is_stale:
            _keep(project, tried)
        show_grounds(project, result, open_tables=0)
        if is_new:
            st.html(INTO_VIEW, unsafe_allow_javascript=True)


def _try(project: Project, option: dict[str, Any]) -> None:
    require_whole(option)
    request = asking.trial(project, option)
    try:
        with DRAWING:
            carry_out(request, project.folder, silent)
    except BaseException:
        shutil.rmtree(project.folder / request.place)
        raise
    st.session_state[f"trial-{project}"] = project.folder / request.place
    keep_only(project, "trial", TRIALS_KEPT)


def _option_of(result: Result) -> dict[str, Any]:
    (option,) = tomllib.loads((result.folder / ASKED / OPTIONS).read_text("utf-8"))[
        "options"
    ].values()
    return {key: value for key, value in option.items() if key != "label"}


def _keep(project: Project, option: dict[str, Any]) -> None:
    with st.form("keep"):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            label = st.text_input("A name for this change", max_chars=60)
            is_asked = st.form_submit_button("Keep as an option")
        if is_asked:
            with explaining():
                project.keep_option(label, option)
                say(f"'{label.strip()}' is kept. Try another change, or compare them.", "good")
        if project.options:
            link("compare", project, "Compare your options", ":material/arrow_forward:")
