"""Upload a table, see how it was understood, and answer the reader's questions."""

import shlex
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from edsim.app.project import Answers, LogSlot, Project
from edsim.app.text import explaining, fold, literal, say
from edsim.app.uploads import LARGEST_MB, Upload, safe_name
from edsim.jobs.previewing import LogPreview, preview_log
from edsim.report.calibration import FLAG
from edsim.scenario import Scenario
from edsim.tables import ReadOptions
from edsim.tables.account import IGNORE, TableQuestion

NONE = "(none)"
PLACEHOLDERS = ("", "HEADER", "KIND", "EVENT", "STATUS")  # in a message, for the user's own word
OF_VISITS = {
    "arrival": "Time of arrival",
    "seen": "Time first seen by a doctor",
    "departure": "Time of departure",
    "class": "Triage category",
    "outcome": "How the visit ended",
    "unit": "Area or stream",
}
OF_CALLS = {
    "arrival": "Time of the call",
    "latitude": "Latitude",
    "longitude": "Longitude",
    "reached": "Time on scene",
    "class": "Priority",
    "vehicle": "Kind of vehicle",
}
OTHER_ROLES = {
    "arrival_time": "Clock time of arrival, if apart from its date",
    "seen_time": "Clock time seen, if apart from its date",
    "departure_time": "Clock time of departure, if apart from its date",
    "bed_request": "Time a bed was asked for",
    "bed_request_time": "Clock time a bed was asked for, if apart",
    "wait": "Length of the wait",
    "stay": "Length of the stay",
    "dispatched": "Time a crew was sent",
    "id": "Call's number",
    "response": "Length of the response",
    "admitted": "Whether admitted",
    "deleted": "Whether marked for deletion",
    "count": "Number of arrivals in the row",
    "case": "Visit's number",
    "event": "Kind of event, with a row for each",
    "replication": "Simulated run",
    IGNORE: "Leave the column out",
}
LABELS = {
    "unseen": "Your words for 'left without being seen'",
    "admitted": "Your words for 'admitted'",
    "deleted": "Your words for 'deleted'",
}
WRITING = {
    "date_order": ("Order of dates", {"dmy": "31/12/2026", "mdy": "12/31/2026", "ymd": "26/12/31"}),
    "decimal": ("Decimal mark", {".": "Point: 1.5", ",": "Comma: 1,5"}),
    "sheet": ("Worksheet, or file in an archive", None),
    "encoding": ("Encoding, such as cp1252", None),
    "timezone": ("Time zone, such as Europe/London", None),
}

Save = Callable[[Answers], None]


def upload_of(file: UploadedFile) -> Upload:
    return Upload(safe_name(file.name), file.getvalue())


def on_upload(label: str, key: str, take: Callable[[Upload], None]) -> None:
    """A field for one table, which is handed over once, when it arrives."""
    file = st.file_uploader(label, key=key)
    if file and st.session_state.get(f"{key}-taken") != file.file_id:
        with explaining():
            take(upload_of(file))
            st.session_state[f"{key}-taken"] = file.file_id


def choose_log(
    project: Project, slot: LogSlot, scenario: Scenario | None = None
) -> LogPreview | None:
    """None until there is a log."""
    label = f"A log of visits or calls: CSV, Excel, .zip or .gz, of at most {LARGEST_MB} MB"
    on_upload(label, f"{project}-{slot}", lambda log: project.hold_log(slot, log))
    answers: Answers | None = getattr(project.settings, slot)
    if answers is None or (log := project.log(slot)) is None:
        if answers:
            say(f"No copy of {answers.name} was kept. To use it again, upload it again.", "quiet")
        say("The log stays on this computer, and no copy is kept unless you ask.", "quiet")
        return None

    def keep(key: str) -> None:
        with explaining():
            project.keep_log(log, keep=st.session_state[key])

    st.session_state[key := f"{slot}-keep"] = project.is_kept(log)
    label = "Keep a copy of this log in the project's folder"
    st.checkbox(label, key=key, on_change=keep, args=(key,))

    def save(changed: Answers) -> None:
        with project.locked():
            if getattr(project.settings, slot) == answers:  # else another tab has moved on
                project.update(**{slot: changed})

    preview = LogPreview()
    with explaining(), st.spinner("Reading the log..."):
        preview = _previewed(log, answers.model_dump_json(), scenario)
    understood = preview.account.understood if preview.account else []
    if preview.problem:
        say(preview.problem, "error")
        ask(preview.account.questions if preview.account else [], answers, save, slot)
    elif preview.account:
        say([f"Read from {log.name}.", *understood], "good")
    say(preview.warnings, "caution")
    offer(preview.warnings, answers, save, slot)
    _choose_columns(preview, answers, save, slot)
    _choose_writing(preview, answers, save, slot)
    left_out = [
        f"Left out, {reason}: {len(lines):,}, as on line {lines[0]}."
        for reason, lines in preview.left_out.items()
    ]
    notes = [note for note in preview.notes if note not in understood]
    fold("What was left out, and other notes", [*left_out, *notes])
    return preview if preview.account and not preview.problem else None


@lru_cache(2)
def _previewed(log: Upload, answers: str, scenario: Scenario | None) -> LogPreview:
    given = Answers.model_validate_json(answers)
    reading = ReadOptions(**given.reading)
    return preview_log(log.open(), given.columns, given.labels, reading, scenario)


def _role_name(role: str, *, has_calls: bool = False) -> str:
    names = OTHER_ROLES | (OF_CALLS if has_calls else OF_VISITS)
    return names.get(role, role.replace("_", " ").capitalize())


def _choose_columns(preview: LogPreview, answers: Answers, save: Save, slot: str) -> None:
    if not preview.headers:
        return
    usual = OF_CALLS if preview.has_calls else OF_VISITS
    first = [role for role in preview.roles if role in usual or preview.roles[role]]

    def choose(role: str, key: str) -> None:
        header = st.session_state[key]
        save(with_answer(answers, "--column", role, "" if header == NONE else header))

    def fields(roles: list[str]) -> None:
        with st.container(horizontal=True):
            for role in roles:
                key, header = f"{slot}-column-{role}", preview.roles[role]
                st.session_state[key] = header if header in preview.headers else NONE
                name, headers = _role_name(role, has_calls=preview.has_calls), preview.headers
                st.selectbox(
                    name, [NONE, *headers], key=key, on_change=choose, args=(role, key), width=270
                )

    st.header("Is each column right?", anchor=False)
    fields(first)
    with st.expander("Other columns that edsim can use"):
        fields([role for role in preview.roles if role not in first])


def _choose_writing(preview: LogPreview, answers: Answers, save: Save, slot: str) -> None:
    def note(part: str, name: str, key: str) -> None:
        text = (st.session_state[key] or "").strip()
        value = [word.strip() for word in text.split(";") if word.strip()]
        own = getattr(answers, part) | {name: value if part == "labels" else text}
        save(answers.model_copy(update={part: {k: v for k, v in own.items() if v}}))

    is_needed = any(f"--{name.replace('_', '-')}" in preview.problem for name in WRITING)
    labels = {"ambulance": "Kinds of vehicle that count"} if preview.has_calls else LABELS
    with st.expander("How the file is written", is_needed or "--label" in preview.problem):
        say("Leave these empty unless something was misread. Put ; between words.", "quiet")
        with st.container(horizontal=True):
            for name, (label, choices) in WRITING.items():
                st.session_state[key := f"{slot}-{name}"] = answers.reading.get(name)
                given: dict[str, Any] = {
                    "key": key,
                    "on_change": note,
                    "args": ("reading", name, key),
                    "width": 270,
                }
                if choices:
                    st.selectbox(label, choices, None, choices.__getitem__, **given)
                else:
                    st.text_input(label, None, **given)
            for name, label in labels.items():
                st.session_state[key := f"{slot}-{name}"] = "; ".join(answers.labels.get(name, []))
                st.text_input(label, key=key, on_change=note, args=("labels", name, key), width=270)
        if (answers.columns or answers.labels or answers.reading) and st.button("Undo my answers"):
            save(Answers(name=answers.name, digest=answers.digest))
            st.rerun()


def ask(questions: list[TableQuestion], answers: Answers, save: Save, slot: str) -> None:
    """The first question, with a choice for each flag that its message suggests."""

    def answer(key: str) -> None:
        changed = answers
        for flag, name, text in _flags_in(questions[0].answers[st.session_state.pop(key)]):
            changed = with_answer(changed, flag, name, text)
        save(changed)

    def worded(role: str) -> str:
        question = questions[0]
        if question.header:
            return f"{question.header}: {_role_name(role).lower()}"
        return ", ".join(_in_words(*flag) for flag in _flags_in(question.answers[role]))

    if questions:
        key = f"{slot}-answer-{questions[0]}"
        label = "Your answer to the first question" if questions[1:] else "Your answer"
        st.selectbox(label, questions[0].answers, None, worded, key, None, answer, (key,))


def offer(messages: Iterable[str], answers: Answers, save: Save, slot: str) -> None:
    """A button for each flag that the messages suggest, as the page has no place to type one."""
    for flag in suggestions(messages):
        changed = with_answer(answers, *flag)
        st.button(literal(_in_words(*flag)), f"{slot}-{flag}", on_click=save, args=(changed,))


def suggestions(messages: Iterable[str]) -> list[tuple[str, str, str]]:
    found = (flag for each in FLAG.finditer(" ".join(messages)) for flag in _flags_in(each[0]))
    return [flag for flag in dict.fromkeys(found) if flag[2] not in PLACEHOLDERS]


def _in_words(flag: str, name: str, text: str) -> str:
    name = name.rpartition(".")[2]
    if flag == "--label" and name in (*LABELS, "doctor", "ambulance"):
        return f"Count '{text}' as: {name}"
    if flag == "--label":
        return f"{name.replace('_', ' ').capitalize()}: {text}"
    return f"Leave '{text}' out" if name == IGNORE else f"Take '{text}' as: {_role_name(name)}"


def _flags_in(suggestion: str) -> Iterator[tuple[str, str, str]]:
    """It begins with flags such as `--column "seen=Dr time"`, and may go on in words."""
    words = shlex.shlex(suggestion, posix=True)
    words.whitespace_split, words.commenters = True, ""
    while (flag := words.get_token()) in ("--column", "--label"):
        name, _, text = (words.get_token() or "").partition("=")
        yield flag, name, text


def with_answer(answers: Answers, flag: str, name: str, text: str) -> Answers:
    """As if that flag were added to the command."""
    columns, labels = dict(answers.columns), dict(answers.labels)
    if flag == "--label":
        labels[name] = [*labels.get(name, []), text]
    elif name.endswith(IGNORE) and name in columns:
        columns[name] += f"\n{text}"
    else:
        columns[name] = text
    return answers.model_copy(update={"columns": columns, "labels": labels})
