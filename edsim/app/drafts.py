"""What has been typed of today's staff and not saved. It outlasts other steps, and a reload."""

from collections.abc import MutableMapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from uuid import uuid4

import pandas as pd

from edsim.app import grid, staffing
from edsim.app.project import Answers, Project
from edsim.app.uploads import Upload

Session = MutableMapping[Any, Any]  # one tab's state


@dataclass
class StaffDraft:
    version: str  # of today's staff, when the typing began
    saved: pd.DataFrame
    typed: pd.DataFrame
    shown: pd.DataFrame  # what the editor was given: it keeps its own record of edits to that
    key: str = field(default_factory=lambda: uuid4().hex)  # a new one makes the widgets forget
    fields: dict[str, Any] = field(default_factory=dict)  # beside the grid, where they are changed
    upload: tuple[Upload, Answers] | None = None  # the last spreadsheet
    notes: Sequence[str] = ()  # on it, once it has been read

    @property
    def is_changed(self) -> bool:
        return bool(self.fields) or not self.typed.equals(self.saved)


_last: dict[Project, StaffDraft] = {}  # of any tab, until the server stops


def unsaved(project: Project, session: Session) -> StaffDraft | None:
    """The tab's own changes. A tab that is new, or was reloaded, has the last ones."""
    draft: StaffDraft | None = session.get(f"draft-{project}")
    last = _last.get(project)
    if draft is None and last and last.version == staffing.version(project):
        draft = replace(last, fields=dict(last.fields))
    return draft if draft and draft.is_changed else None


def draft_of(project: Project, session: Session, saved: grid.Shifts) -> StaffDraft:
    key, now = f"draft-{project}", staffing.version(project)
    if draft := unsaved(project, session):
        session[key] = draft
    elif key not in session or session[key].version != now:
        rows = grid.grid_of(saved) if saved else grid.blank_grid()
        session[key] = StaffDraft(now, rows, rows, rows)
    _last[project] = session[key]
    return _last[project]


def discard(project: Project, session: Session) -> None:
    session.pop(f"draft-{project}", None)
    _last.pop(project, None)
