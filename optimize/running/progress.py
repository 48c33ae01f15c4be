"""Progress is a callback: libraries report, and the caller decides what to draw."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the work done in it, and the work that it has in all."""


def silent(stage: str, done: int, total: int) -> None:
    """The progress callback that shows nothing."""
