"""Drive `edsim app` in a browser, as a planner would. The tests and the check of a wheel use it."""

import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from playwright.sync_api import Locator, Page

PATIENCE = 300  # seconds, as the first simulation compiles the engine
FOLDER = "edsim-work"


@contextmanager
def serving(
    edsim: Sequence[str | Path], within: Path, settings: Mapping[str, str] | None = None
) -> Iterator[str]:
    """Run the page in that folder, on a free port of loopback. Gives its address."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [*edsim, "app", "--no-open", "--port", str(port)]
    with subprocess.Popen(command, cwd=within, env=settings) as server:
        try:
            while not _is_listening(port):
                if server.poll() is not None:
                    raise RuntimeError(f"edsim app ended with the code {server.returncode}.")
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return not probe.connect_ex(("127.0.0.1", port))


class Planner:
    """One tab. A request for any other address is noted in `elsewhere`."""

    def __init__(self, tab: "Page", address: str) -> None:
        self.tab, self.address = tab, address
        self.elsewhere: list[str] = []
        tab.set_default_timeout(1000 * PATIENCE)
        tab.on("request", lambda request: self._note_request(request.url))
        tab.on("console", lambda said: self._note_refusal(said.text))
        tab.goto(address)
        self.see("Start a project")

    def _note_request(self, url: str) -> None:
        if not url.removeprefix("blob:").startswith((f"{self.address}/", "data:")):
            self.elsewhere.append(url)

    def _note_refusal(self, message: str) -> None:
        if "Content Security Policy" in message:
            self.elsewhere.append(message)

    def settle(self) -> None:
        """Wait until the page has answered, and has drawn all its fields."""
        self.tab.wait_for_timeout(250)
        self.tab.wait_for_selector('[data-test-script-state="notRunning"]')
        self.tab.wait_for_selector('[data-testid="stSkeleton"]', state="detached")
        if (failure := self.tab.get_by_test_id("stException")).count():
            raise AssertionError(failure.first.inner_text())

    def see(self, text: str) -> "Locator":
        """Wait for these words, or for a traceback."""
        found = self.tab.get_by_text(text).filter(visible=True).first
        found.or_(self.tab.get_by_test_id("stException")).first.wait_for()
        self.settle()
        return found

    def until(self, has_happened: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not has_happened():
            if time.monotonic() > deadline:
                raise TimeoutError("The page did not do what was awaited.")
            self.settle()

    def press(self, name: str) -> None:
        self.tab.get_by_role("button", name=name).first.click()
        self.settle()

    def go(self, step: str) -> None:
        self.tab.get_by_role("link", name=step).first.click()
        self.settle()

    def type(self, label: str, text: str) -> None:
        field = self.tab.get_by_label(label, exact=True).first
        field.fill(text)
        field.press("Tab")
        self.settle()

    def choose(self, label: str, option: str) -> None:
        self.tab.get_by_role("combobox", name=label).first.click()
        self.tab.get_by_role("option", name=option).first.click()
        self.settle()

    def upload(self, name: str, content: bytes) -> None:
        field = self.tab.locator("input[type=file]").first
        field.set_input_files({"name": name, "mimeType": "text/plain", "buffer": content})
        self.settle()

    def download(self, name: str) -> bytes:
        with self.tab.expect_download() as started:
            self.tab.get_by_role("button", name=name).first.click()
        return Path(started.value.path()).read_bytes()

    @property
    def project(self) -> str:
        """The name of its folder."""
        return self.tab.url.partition("project=")[2]

    def open_example(self, name: str) -> None:
        self.choose("Example", name)
        self.press("Open the example")
        self.see("Save and go on")

    def keep_a_shift(self, name: str, people: int = 1) -> None:
        self.type("Extra staff", str(people))
        self.press("See the effect")
        self.see(f"adds {people} ")
        self.tab.get_by_label("A name for this change").fill(name)
        self.press("Keep as an option")
        self.see("is kept")
