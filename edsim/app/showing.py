"""A job on the page: the button that starts it, its progress, and then its result."""

from collections.abc import Callable
from functools import partial
from threading import Lock

import streamlit as st

from edsim.app import running
from edsim.app.asking import inputs_of, is_current
from edsim.app.project import SCENARIO, Project
from edsim.app.results import FIT_REPORT, PICTURE, WORKBOOK, JobRequest, Kind, Result
from edsim.app.text import explaining, fold, say, show
from edsim.results.folder import PAPER, REPORT

DRAWING = Lock()  # Matplotlib's settings are the whole process's, and each tab has a thread
OUT_OF_DATE = "This result is out of date: what it rests on has changed since. Run it again."
STAGES = {
    "Starting": "Getting ready",
    "Reading": "Reading the log",
    "Fitting": "Fitting the model",
    "Validating": "Checking the best plans on fresh runs",
}


def start_button(
    project: Project,
    kind: Kind,
    label: str,
    request: Callable[[], JobRequest],
    *,
    is_done: bool,
) -> bool:
    """Or the job's progress, while it runs. Returns whether it does.

    There is no button if the job `is_done`, since the same input gives the same result.
    """
    job = running.job_of(project, kind)
    if job and job.is_running:
        _progress(job)
        return True
    if is_done:
        return False
    if st.button(label, type="primary"):
        with explaining():
            running.start(project, request())
            st.rerun()
    elif error := error_of(project, kind):
        say(error, "error")
    elif job and job.is_cancelled:
        say("The run was cancelled, and nothing was changed.", "quiet")
    return False


def error_of(project: Project, kind: Kind) -> str:
    """Why the last job failed, unless what it rested on has been changed since."""
    job = running.job_of(project, kind)
    return job.error if job and job.error and job.inputs == inputs_of(project, kind) else ""


@st.fragment(run_every=0.7)
def _progress(job: running.Job) -> None:
    if not job.is_running:
        st.rerun()
    with st.container(border=True):
        stage = STAGES.get(job.stage, job.stage)
        st.progress(min(job.done / max(job.total, 1), 1.0), f"{stage}... {job.seconds:.0f} s")
        say("You can leave this page or reload it. The work goes on.", "quiet")
        if st.button("Cancel"):
            job.cancel()
            st.rerun()


def show_result(
    project: Project, kind: Kind, result: Result, *, is_stale: bool = False, beside: bool = True
) -> None:
    """The finding and its picture. They stand `beside` each other if the page is wide enough."""
    briefing = result.record.briefing
    if is_stale or not is_current(project, kind, result):
        say(OUT_OF_DATE, "caution")
    with st.container(key=f"pair-{kind}"):
        is_pair = beside and briefing["picture"] and not result.record.has_wide_picture
        left, right = st.columns([9, 11], gap="large") if is_pair else [st.container()] * 2
    with left:
        show("finding", briefing["recommendation"], briefing["caveats"][:1])
    if picture := briefing["picture"]:
        with right:
            say(picture["title"], "name")
            alt = f"{picture['title']}. The tables below have its figures."
            st.image((result.folder / PICTURE).read_bytes(), width="stretch", alt=alt)
            say(filter(None, [picture["caption"]]), "quiet")
    if briefing["alternatives"]:
        show("alternatives", briefing["alternatives"])


def show_grounds(project: Project, result: Result, *, open_tables: int = 1) -> None:
    briefing = result.record.briefing
    if tables := briefing["tables"][:open_tables]:
        show("tables", tables)
    if tables := briefing["tables"][open_tables:]:
        with st.expander("More figures" if open_tables else "The figures"):
            show("tables", tables)
    doubts = [*briefing["warnings"], *briefing["caveats"][1:]]
    fold("What could make this wrong", doubts, expanded=bool(briefing["warnings"]))
    fold("What this assumes", briefing["assumptions"])
    fold("How it was worked out", briefing["evidence"])
    with st.expander("The command that repeats this"):
        say(f"It was made on {result.record.made:%d %B %Y at %H:%M}. In {project.folder}, run:")
        st.code(result.record.command, language=None, wrap_lines=True)
        if result.record.function in ("calibrate", "check"):
            say("If you kept no copy of the log, put its path in place of its name.", "quiet")


def downloads(result: Result, *, is_main: bool = False) -> None:
    is_rota = result.record.function == "rota"
    offered = {
        PAPER: "Board paper (Word)",
        WORKBOOK: "Rota (Excel)" if is_rota else "Figures (Excel)",
        REPORT: "Full report (web page)",
        FIT_REPORT: "Full report (web page)",
        SCENARIO: "Scenario with the chosen rota" if is_rota else "",
    }
    with st.container(horizontal=True):
        for name, label in offered.items():
            if label and (path := result.folder / name).is_file():
                st.download_button(
                    label,
                    partial(path.read_bytes),
                    "rota.xlsx" if is_rota and name == WORKBOOK else name,
                    key=str(path),
                    on_click="ignore",
                    type="primary" if is_main and name == PAPER else "secondary",
                    icon=":material/download:",
                )
