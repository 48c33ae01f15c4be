"""A job's result in a folder of its own: what was asked, what the job wrote, and its words."""

import shutil
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

import edsim
from edsim.app.project import RESULTS, SCENARIO, Project
from edsim.app.uploads import Upload
from edsim.report import notebook
from edsim.report.briefing.parts import Briefing, Picture, Proposal
from edsim.report.text import doubts
from edsim.results.calibration import report_path
from edsim.results.folder import REPORT
from optimize.files import write_text
from optimize.running.progress import Progress

RECORD, PICTURE, WORKBOOK = "page.json", "page.png", "figures.xlsx"
FIT_REPORT = report_path(Path(SCENARIO)).name
ASKED = "asked"  # the folder of copies of a job's input

Kind = Literal["fit", "trial", "options", "best", "check"]


class ResultRecord(BaseModel):
    function: str
    command: str
    inputs: str  # their fingerprint
    made: datetime
    choices: dict[str, Any]
    briefing: dict[str, Any]
    has_wide_picture: bool
    unsettled: list[str] = []  # by a fit's log
    data_wanted: list[str] = []
    held: bool | None = None  # of a check


@dataclass(frozen=True)
class JobRequest:
    """A call of one of edsim's public functions. Paths are from the project's folder."""

    kind: Kind
    place: Path  # of the result
    function: str
    command: str  # which does the same
    inputs: str
    arguments: list[Any]
    keywords: dict[str, Any]
    choices: dict[str, Any] = field(default_factory=dict)  # of its screen, to be offered again


@dataclass(frozen=True)
class Result:
    folder: Path
    record: ResultRecord


def new_place(project: Project, kind: Kind) -> Path:
    with project.locked():
        number = 1 + max(_numbered(project, kind), default=0)
        place = Path(RESULTS, f"{kind}-{number}")
        (project.folder / place / ASKED).mkdir(parents=True)
    return place


def latest(project: Project, kind: Kind) -> Result | None:
    """A folder without its record is that of a job which is running, or was cut short."""
    for _, folder in sorted(_numbered(project, kind).items(), reverse=True):
        if found := result_in(folder):
            return found
    return None


def result_in(folder: Path) -> Result | None:
    with suppress(OSError, ValidationError):
        return Result(folder, ResultRecord.model_validate_json((folder / RECORD).read_bytes()))
    return None


def keep_only(project: Project, kind: Kind, most: int) -> None:
    for _, folder in sorted(_numbered(project, kind).items())[:-most]:
        shutil.rmtree(folder, ignore_errors=True)


def _numbered(project: Project, kind: Kind) -> dict[int, Path]:
    found = {
        path.name.partition("-")[2]: path for path in project.folder.glob(f"{RESULTS}/{kind}-*")
    }
    return {int(number): path for number, path in found.items() if number.isdecimal()}


def carry_out(request: JobRequest, project_folder: Path, progress: Progress) -> None:
    """Call the function, and write its files. The record comes last, and marks them as whole."""
    folder = project_folder / request.place
    arguments = [each.open() if isinstance(each, Upload) else each for each in request.arguments]
    result = getattr(edsim, request.function)(*arguments, **request.keywords, progress=progress)
    unsettled, wanted = list[str](), list[str]()
    if isinstance(result, edsim.Calibration):
        result.save(folder / SCENARIO)
        caveats, wanted = doubts.caveats(result.scenario), result.scenario.spec.doubts.data_wanted
        unsettled = [each for each in result.warnings if each not in caveats]
        briefing = _of_calibration(result)
    elif isinstance(result, edsim.Check):
        result.save(folder / REPORT)
        briefing = _of_check(result)
    else:
        briefing = result.briefing
    if request.kind != "trial":
        edsim.export(result, folder / WORKBOOK)
    elif shown := briefing.picture:  # half a page has room for one panel
        briefing = replace(briefing, picture=replace(shown, panels=[shown.panels[0][:1]]))
    if briefing.picture:
        (folder / PICTURE).write_bytes(briefing.picture.png)
    record = ResultRecord(
        function=request.function,
        command=request.command,
        inputs=request.inputs,
        made=datetime.now(),
        choices=request.choices,
        has_wide_picture=bool(briefing.picture and len(briefing.picture.panels[0]) > 1),
        unsettled=unsettled,
        data_wanted=wanted,
        briefing=briefing.to_dict(),
        held=result.held if isinstance(result, edsim.Check) else None,
    )
    write_text(folder / RECORD, record.model_dump_json(indent=2))


def _of_calibration(calibration: "edsim.Calibration") -> Briefing:
    shown, scenario = notebook.of_calibration(calibration), calibration.scenario
    return Briefing(
        title=shown.title,
        question="",
        recommendation=Proposal(calibration.verdict, shown.sentences[1:]),
        picture=Picture("The model beside your records", shown.panels[:1])
        if shown.panels
        else None,
        tables=shown.tables,
        caveats=doubts.caveats(scenario),
        evidence=calibration.notes,
    )


def _of_check(check: "edsim.Check") -> Briefing:
    shown = notebook.of_check(check)
    return Briefing(
        title=shown.title,
        question="",
        recommendation=Proposal(check.verdict, check.sentences, asides=shown.sentences[-1:]),
        picture=Picture("The newer records", shown.panels) if shown.panels else None,
        tables=shown.tables,
        warnings=check.warnings,
        evidence=check.notes,
    )
