"""Long jobs. Each has a process of its own, so that it outlives a reload and can be cancelled."""

import json
import pickle
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from threading import Lock, Thread

from edsim.app.project import SCENARIO, Project
from edsim.app.results import ASKED, JobRequest, Kind
from edsim.app.staffing import pay_changes
from edsim.app.uploads import Upload, harmless_scenario
from edsim.errors import InputError

FAILED = "This stopped unexpectedly. The window in which edsim was started has the details."

_jobs: dict[tuple[Project, Kind], "Job"] = {}
_starting = Lock()


class Job:
    def __init__(self, project: Project, request: JobRequest) -> None:
        self._project, self._request = project, request
        self.stage, self.done, self.total, self.error = "Starting", 0, 1, ""
        self.inputs, self.is_cancelled, self._began = request.inputs, False, time.monotonic()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "edsim.app.worker"],  # -P: import nothing from the folder
            cwd=project.folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._watcher = Thread(target=self._watch, daemon=True)
        self._watcher.start()

    @property
    def is_running(self) -> bool:
        return self._watcher.is_alive()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def cancel(self) -> None:
        self.is_cancelled = self.is_running
        self._process.kill()
        self.wait()

    def wait(self) -> None:
        self._watcher.join()

    def _watch(self) -> None:
        with suppress(BrokenPipeError), self._process as process:
            assert process.stdin
            assert process.stdout
            pickle.dump(self._request, process.stdin)  # through a pipe, a log never meets the disk
            process.stdin.close()
            for line in process.stdout:
                match json.loads(line):
                    case {"error": str(error)}:
                        self.error = error.replace(str(self._request.place / ASKED / "_")[:-1], "")
                    case [stage, done, total]:
                        self.stage, self.done, self.total = stage, done, total
        try:
            if self._process.wait():
                raise InputError(self.error or FAILED)
            if self._request.kind == "fit":
                self._adopt_fit()
        except (InputError, OSError) as error:
            self.error = "" if self.is_cancelled else str(error)
            shutil.rmtree(self._project.folder / self._request.place, ignore_errors=True)

    def _adopt_fit(self) -> None:
        """Pay may have been changed meanwhile, and does not make the fit out of date."""
        with (project := self._project).locked():
            file = Upload(SCENARIO, project.contents(self._request.place / SCENARIO))
            fitted, settings = harmless_scenario(file, project.folder), project.settings
            own = {"name": settings.title, "currency": settings.currency}
            own = {key: value for key, value in own.items() if value}
            project.save_scenario(fitted.changed(own | pay_changes(project, fitted)))


def job_of(project: Project, kind: Kind) -> Job | None:
    """The last that was started since the server was."""
    return _jobs.get((project, kind))


def start(project: Project, request: JobRequest) -> Job:
    """If another tab has just started one of this kind, that one goes on."""
    with _starting:
        job = job_of(project, request.kind)
        if job and job.is_running:
            shutil.rmtree(project.folder / request.place)
        else:
            job = _jobs[project, request.kind] = Job(project, request)
    return job


def cancel_all() -> None:
    for job in list(_jobs.values()):
        job.cancel()
