"""Commands for people to paste, in the quotes that their shell knows."""

import re
import shlex
import sys
from typing import Literal

Shell = Literal["posix", "cmd", "powershell"]

_PROGRAMS: dict[str, Shell] = {
    "cmd.exe": "cmd",
    "powershell.exe": "powershell",
    "pwsh.exe": "powershell",
    "bash.exe": "posix",
}
_POWERSHELL_SINGLE, _POWERSHELL_DOUBLE = "'\u2018\u2019\u201a\u201b", '"\u201c\u201d\u201e'
# What keeps a meaning between double quotes.
_ACTIVE = {"posix": '"$`\\!', "cmd": '"%', "powershell": f"$`{_POWERSHELL_DOUBLE}"}


def command(*words: object) -> str:
    """One line that gives a program these words. Double quotes come first: all shells know them."""
    shell = users_shell()
    return " ".join(_quoted(str(word), shell) for word in words)


def users_shell() -> Shell:
    """On Windows, the nearest shell among those that started this process."""
    if sys.platform != "win32":
        return "posix"
    import psutil

    try:
        names = (parent.name().lower() for parent in psutil.Process().parents())
        return next((_PROGRAMS[name] for name in names if name in _PROGRAMS), "cmd")
    except psutil.Error:
        return "cmd"


def _quoted(word: str, shell: Shell) -> str:
    if re.fullmatch(r"[\w./:=+-]+" if shell == "posix" else r"[\w./:=+\\-]+", word):
        return word
    if shell == "cmd":
        # A program reads backslashes before a quote in pairs. cmd expands % even within quotes.
        parts = (re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", part) for part in word.split("%"))
        return "^%".join(f'"{part}"' for part in parts)
    if not any(mark in word for mark in _ACTIVE[shell]):
        return f'"{word}"'
    if shell == "posix":
        return shlex.quote(word)
    return "'" + re.sub(f"[{_POWERSHELL_SINGLE}]", r"\g<0>\g<0>", word) + "'"
