"""Words on the page. Whatever may hold a user's text is escaped, and is never read as Markdown."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any, Literal

import streamlit as st
from jinja2 import Environment, PackageLoader

from edsim.errors import BAD_INPUT, FAILURES

Style = Literal["", "lead", "quiet", "name", "good", "caution", "error", "empty"]

_TEMPLATES = Environment(loader=PackageLoader("edsim.app"), autoescape=True, trim_blocks=True)


def show(part: str, *contents: Any) -> None:
    """One of the macros in parts.html."""
    st.html(str(getattr(_TEMPLATES.get_template("parts.html").module, part)(*contents)))


def style_page() -> None:
    st.html(f"<style>{(files('edsim.app') / 'templates/page.css').read_text('utf-8')}</style>")


def say(texts: str | Iterable[str], style: Style = "") -> None:
    if texts := [texts] if isinstance(texts, str) else list(texts):
        show("paragraphs", texts, style)


def heading(title: str, lead: str) -> None:
    st.title(title, anchor=False)
    say(lead, "lead")


def fold(title: str, texts: Iterable[str], *, expanded: bool = False) -> None:
    if texts := list(texts):
        with st.expander(title, expanded):
            show("bullets", texts)


def literal(text: str) -> str:
    """For a widget's label, which Streamlit always reads as Markdown.

    Links and emoji are found after the escapes are undone, so an unseen joiner breaks them up.
    """
    escaped = re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", " ".join(text.split()))
    return re.sub(r"(?<=\\[:@])(?!\d\d\b)|(?<=www)", "\N{WORD JOINER}", escaped, flags=re.I)


@contextmanager
def explaining() -> Iterator[None]:
    """Bad input gets the terminal's message, at this place on the page."""
    try:
        yield
    except (*BAD_INPUT, *FAILURES) as error:
        say(str(error), "error")
