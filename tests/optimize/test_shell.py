import json
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from optimize import shell

WORDS = [
    "our plan.toml",
    "St Mary's",
    "Łódź",
    'a"b',
    "$HOME",
    "`x`",
    "a\\",
    "50%",
    "a&b;c",
    "",
    "*",
]


def test_a_real_shell_gives_back_the_words():
    script = "import json, sys; print(json.dumps(sys.argv[1:]))"
    line = shell.command(sys.executable, "-c", script, *WORDS)
    assert json.loads(subprocess.check_output(line, shell=True)) == WORDS


@pytest.mark.parametrize("name", ["posix", "cmd", "powershell"])
def test_ordinary_names_read_the_same_in_every_shell(name, monkeypatch):
    monkeypatch.setattr(shell, "users_shell", lambda: name)
    line = shell.command("edsim", "results/Łódź", "St Mary's (new).toml", "a,b")
    assert line == '''edsim results/Łódź "St Mary's (new).toml" "a,b"'''


@pytest.mark.parametrize(
    ("name", "word", "quoted"),
    [
        ("cmd", r"C:\plans\ours.toml", r"C:\plans\ours.toml"),
        ("cmd", "C:\\our plans\\", r'"C:\our plans\\"'),
        ("cmd", 'the "new" one', '"the ""new"" one"'),
        ("cmd", "%PATH%", '""^%"PATH"^%""'),
        ("cmd", r"\\host\c$", r'"\\host\c$"'),
        ("powershell", r"C:\our plans\a.toml", r'"C:\our plans\a.toml"'),
        ("powershell", "Mary's $5", "'Mary''s $5'"),
    ],
)
def test_windows_shells_get_their_own_quotes(name, word, quoted, monkeypatch):
    monkeypatch.setattr(shell, "users_shell", lambda: name)
    assert shell.command(word) == quoted


@pytest.mark.parametrize(
    ("parents", "name"),
    [(["edsim.exe", "PowerShell.exe", "cmd.exe"], "powershell"), (["explorer.exe"], "cmd")],
)
def test_on_windows_the_nearest_shell_counts(parents, name, monkeypatch):
    found = [SimpleNamespace(name=parent.__str__) for parent in parents]
    monkeypatch.setattr(psutil.Process, "parents", lambda _: found)
    monkeypatch.setattr(shell, "sys", SimpleNamespace(platform="win32"))
    assert shell.users_shell() == name
