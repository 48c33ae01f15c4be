"""A study: one scenario and one seed, with everything simulated and found, in one folder."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from edsim.errors import InputError
from edsim.findings import Findings, Revision
from edsim.loading import parse_scenario
from edsim.report.text.systems import text_of
from edsim.results.corrections import (
    FIRST_NOTES,
    corrections,
    is_early,
    is_uncorrected,
    notices,
    pilot_plans,
)
from edsim.results.displayed import Displayed
from edsim.results.folder import (
    COMPARISON,
    DATABASE,
    ELSEWHERE,
    FRONT,
    PAPER,
    READING_NOTES,
    REPORT,
    ROTAS,
    SUMMARY,
    SURROGATE,
    only_writer,
    prepare_folder,
    write_each,
)
from edsim.results.frames import measures_frame, plans_frame, rotas_frame
from edsim.scenario import Scenario
from edsim.scenario.files import INPUTS, Copies, digests, keep_copies
from optimize.files import replacing, write_text
from optimize.running.store import Store, damaged
from optimize.shell import command

if TYPE_CHECKING:
    import pandas as pd

    from edsim.report.briefing.parts import Briefing
    from edsim.report.notebook import NotebookContents
    from edsim.report.study.shortlist import Shortlist
    from surrogate import Surrogate


class Study(Displayed):
    """A study's `folder`, as its `store` of results was when it was opened.

    Get one from `plan`, `optimize`, `sample` or `open_study`. `front` has the Pareto front as a
    table, `headline` the recommendation in words, and `findings` all of it as plain data. `samples`
    has the plans that were searched, `surrogate` the trained model, and `summary` and `seed` say
    how the study was run.
    """

    def __init__(self, folder: Path, store: Store) -> None:
        self.folder = folder
        self.seed: int = store.note("seed")
        self._scenario = store.note("scenario")
        self._copies = Copies(folder.absolute(), store.note(INPUTS, {}))
        self._findings = store.note("findings")
        self._reading_notes: list[str] = store.note(READING_NOTES, [])
        self._is_early = is_early(store)
        self._doubted = pilot_plans(store) if is_uncorrected(store) else None
        if not _is_whole(self._scenario, self.seed):
            raise damaged(store.path, "its scenario or its seed is missing")

    def __repr__(self) -> str:
        return f"<Study of {self.scenario.name!r} in {self.folder}>"

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario with which the study began."""
        return self._parsed(self._scenario["text"])

    @cached_property
    def question(self) -> Scenario:
        """The scenario that the findings answer. `edsim optimize` may have changed its rules."""
        text = self._stored_findings.question
        return self.scenario if text is None else self._parsed(text)

    def _parsed(self, text: str) -> Scenario:
        source = self._scenario["source"]
        return parse_scenario(text, source, self._copies, saved_early=self._is_early)

    @property
    def front(self) -> "pd.DataFrame":
        """The Pareto front of the plans within the limits, as in front.csv."""
        return plans_frame(self.question.problem(), self.findings.front)

    @property
    def summary(self) -> dict[str, Any]:
        """As in summary.json."""
        return self.findings.summary.model_dump()

    @cached_property
    def briefing(self) -> "Briefing":
        """The recommendation, its picture and its grounds, as the report has them."""
        from edsim.report.study.briefing import study_briefing

        return study_briefing(self._shortlist)

    @cached_property
    def _shortlist(self) -> "Shortlist":
        from edsim.report.study.briefing import shortlist_of

        return shortlist_of(self.question, self.findings)

    @property
    def notes(self) -> list[str]:
        """How its tables were read: travel times, zones, and results that were told by hand."""
        return self.scenario.system.notes + self._reading_notes

    @property
    def revision(self) -> Revision | None:
        """If it was planned from an earlier study, whether that one's plan should change."""
        return self.findings.revision

    @property
    def headline(self) -> list[str]:
        """The finding in plain words: the recommendation, and then what qualifies it.

        Any corrections to a study of an earlier release come before all else.
        """
        corrected = self.findings.corrections
        return [*corrected, *(p for p in self.briefing.paragraphs if p != " ".join(corrected))]

    @property
    def samples(self) -> "pd.DataFrame":
        """A row per plan that was sampled or searched, with its means and its replications.

        The best of these means have a selection bias. Only `front` is measured on fresh seeds.
        """
        import pandas as pd

        for notice in self.sample_corrections:
            warnings.warn(notice, stacklevel=2)
        problem = self.scenario.problem()
        with Store(self.folder / DATABASE) as store:
            rows = store.samples().by_plan()
        frame = pd.DataFrame(map(problem.space.decision, rows.plans), columns=problem.space.names)
        frame[problem.outputs] = rows.means.reshape(-1, len(problem.outputs))
        return frame.assign(replications=rows.counts)

    @cached_property
    def sample_corrections(self) -> list[str]:
        """A notice for each figure in `samples` that an earlier release measured wrongly."""
        return [] if self._doubted is None else notices(self.scenario, self._doubted, self.seed)

    @property
    def size(self) -> dict[str, int]:
        """How many `plans` and `replications` were sampled or searched."""
        with Store(self.folder / DATABASE) as store:
            return dict(zip(("plans", "replications"), store.size(), strict=True))

    @property
    def surrogate(self) -> "Surrogate":
        """The model that the search or `train` left in the study."""
        from surrogate import Surrogate

        model = Surrogate.load(self.folder / SURROGATE)
        # The models of the first two releases do not list their choices.
        return replace(model, choices=model.choices or self.scenario.problem().space.choices)

    @cached_property
    def findings(self) -> Findings:
        """All that the study found, as plain data."""
        stored = self._stored_findings
        if "corrections" in stored.model_fields_set:
            return stored
        return stored.model_copy(update={"corrections": corrections(self.question, stored)})

    @cached_property
    def _stored_findings(self) -> Findings:
        if self._findings is None:
            raise InputError(
                f"{self.folder}: This study has no recommendations yet. "
                "Run `edsim plan` with it as --out, or `edsim optimize` on it."
                + "".join(f" {notice}" for notice in self.sample_corrections)
            )
        try:
            return Findings.model_validate(self._findings)
        except ValidationError as error:
            raise damaged(self.folder / DATABASE, "its findings are incomplete") from error

    def write_report(self) -> Path:
        """Write front.csv, summary.json, report.html and paper.docx. Returns the report.

        If staff work in shifts, rotas.csv has today's rota and each plan's.
        """
        from edsim.report.study.page import render
        from edsim.results.exporting import briefing_writers
        from edsim.tables import write_table

        summary = self.findings.summary.model_dump_json(indent=2) + "\n"
        rotas = self._rotas()
        write_each(
            self.folder,
            {
                FRONT: lambda path: write_table(self.front, path),
                SUMMARY: lambda path: write_text(path, summary),
                REPORT: lambda path: write_text(path, render(self._shortlist, self.briefing)),
                PAPER: briefing_writers(self.briefing)[PAPER],
            }
            | ({ROTAS: lambda path: write_table(rotas, path)} if len(rotas) else {}),
            again=f"`{command('edsim', 'report', self.folder)}`",
        )
        return self.folder / REPORT

    def _rotas(self) -> "pd.DataFrame":
        today = {"today": self.findings.today} if self.findings.today else {}
        front = {str(number): plan for number, plan in enumerate(self.findings.front, 1)}
        return rotas_frame(self.question, today | front)

    def _contents(self) -> "NotebookContents":
        from edsim.report import notebook

        if self._findings is None:
            return notebook.of_samples(self.scenario, self.size["plans"], self.sample_corrections)
        return notebook.of_briefing(self.briefing, [f"The full report is {self.folder / REPORT}."])

    def _sheets(self) -> "dict[str, pd.DataFrame]":
        """Plans are numbered as in the report."""
        if self._findings is None:
            return {"Samples": self.samples}
        findings, front = self.findings, self.front
        today = [findings.today] if findings.today else []
        front.insert(0, "plan", range(1, len(front) + 1), allow_duplicates=True)
        return {
            "Front": front,
            "Measures": measures_frame(findings.front),
            "Today": plans_frame(self.question.problem(), today),
            "Measures today": measures_frame(today).drop(columns="plan", errors="ignore"),
            "Rotas": self._rotas(),
        }


def open_study(folder: str | Path) -> Study:
    """Open the study that `plan` or `sample` left in a folder. Nothing in it is run.

    Args:
        folder: The folder that was `out` for that call. It holds study.db.

    Returns:
        The `Study`.
    """
    with existing_store(Path(folder)) as store:
        return Study(Path(folder), store)


@contextmanager
def existing_store(folder: Path, *, write: bool = False) -> Iterator[Store]:
    """Open a study's store. With `write`, other writers are refused until it is closed."""
    if (folder / COMPARISON).is_file():
        raise InputError(
            f"{folder}: It holds a comparison, not a study. The same `edsim compare` command "
            "writes its report again, without searching."
        )
    if not (folder / DATABASE).is_file():
        raise InputError(
            f"{folder}: There is no study here. Give the folder that was --out for `edsim plan` "
            f"or `edsim sample`; it holds {DATABASE}."
        )
    with only_writer(folder) if write else nullcontext(), _verified(folder) as store:
        yield store


@contextmanager
def store_for(folder: Path, scenario: Scenario, seed: int) -> Iterator[Store]:
    """The store of this scenario's study in a folder, begun with `seed` if there is none.

    Refuses a folder that holds another scenario's study, or files that a study would replace.
    """
    names = [FRONT, SUMMARY, REPORT, PAPER, SURROGATE, COMPARISON]
    if text_of(scenario.system).has_shifts:
        names.append(ROTAS)
    prepare_folder(folder, "study", DATABASE, names)
    with only_writer(folder):
        if not (folder / DATABASE).exists():
            _begin(folder, scenario, seed)
        with _verified(folder) as store:
            stored = Study(folder, store).scenario
            if key := stored.system.difference(scenario.system):
                raise InputError(
                    f"{folder}: It holds a study of another scenario ('{stored.name}'), which "
                    f"differs from {scenario.source} at {key}. {ELSEWHERE}"
                )
            yield store


def _begin(folder: Path, scenario: Scenario, seed: int) -> None:
    """The database appears with its scenario in it, or not at all."""
    # A deleted study may have left its journal, which SQLite would play into the new one.
    (folder / f"{DATABASE}-journal").unlink(missing_ok=True)
    keep_copies(scenario.system.inputs, folder)
    with replacing(folder / DATABASE) as temporary, Store(temporary) as store:
        if inputs := digests(scenario.system.inputs):
            store.set_notes(**{INPUTS: inputs})
        store.set_notes(
            scenario={"text": scenario.text, "source": Path(scenario.source).name},
            seed=seed,
            **FIRST_NOTES,
        )


@contextmanager
def _verified(folder: Path) -> Iterator[Store]:
    if not (folder / DATABASE).stat().st_size:  # to SQLite, this is a new database
        raise damaged(folder / DATABASE, "it is empty")
    with Store(folder / DATABASE) as store:
        store.verify()
        yield store


def _is_whole(scenario: Any, seed: Any) -> bool:
    match scenario, seed:
        case {"text": str(), "source": str()}, int():
            return True
    return False
