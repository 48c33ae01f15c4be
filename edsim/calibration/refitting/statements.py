"""Give a scenario's text new values, line by line, so that the rest stays as its author typed it.

`scenario.editing` would write each new table on one line, and each new key last. Here a new value
takes the layout, the place and the remark that it has in a freshly calibrated text.
"""

import re
import tomllib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from edsim.calibration.writing import one_a_line
from edsim.scenario.editing import Table, key_parts
from edsim.scenario.inline import inline
from edsim.scenario.merging import Path


@dataclass(frozen=True)
class Statement:
    """A key with its value, or a table's header, which has no value."""

    path: Path
    lead: list[str]  # the blank lines and comments above it
    key: str  # as typed, up to the value
    value: str = ""
    remark: str = ""  # after it, with the spaces before the #


@dataclass
class Section:
    header: Statement
    statements: list[Statement] = field(default_factory=list)


def sections_of(text: str) -> list[Section]:
    """Of valid TOML. The first has the keys before any header, and the last any final comments."""
    sections, lead, lines = [Section(Statement((), [], ""))], list[str](), iter(text.split("\n"))
    for line in lines:
        if not line.strip() or line.lstrip().startswith("#"):
            lead.append(line)
            continue
        code, remark = _whole(line, lines)
        if code.lstrip().startswith("["):
            path = tuple(key_parts(code.strip("[] \t")))
            sections.append(Section(Statement(path, lead, code, "", remark)))
        else:
            signs = re.finditer(r"=[ \t]*", code)
            sign = next(sign for sign in signs if _is_toml(code[: sign.end()] + "0"))
            path = (*sections[-1].header.path, *key_parts(code[: sign.start()]))
            key, value = code[: sign.end()], code[sign.end() :]
            sections[-1].statements.append(Statement(path, lead, key, value, remark))
        lead = []
    return [*sections, Section(Statement((), lead, ""))]


def _whole(line: str, rest: Iterator[str]) -> tuple[str, str]:
    """The statement that begins on this line, and its remark."""
    text = line
    while not ((text is line or re.search("[]}\"']\\s*(#.*)?$", line)) and _is_toml(text)):
        text += "\n" + (line := next(rest))
    start = len(text) - len(line)
    marks = (start + mark.start() for mark in re.finditer(r"[ \t]*#", line))
    end = next((mark for mark in marks if _is_toml(text[:mark])), len(text))
    return text[:end], text[end:]


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return False
    return True


def text_of(sections: list[Section]) -> str:
    lines = []
    for each in every_statement(sections):
        lines += [*each.lead, *([each.key + each.value + each.remark] if each.key else [])]
    return "\n".join(lines).rstrip("\n") + "\n"


def every_statement(sections: list[Section]) -> Iterator[Statement]:
    for section in sections:
        yield from (section.header, *section.statements)


def remarks_in(text: str) -> dict[Path, str]:
    """The words of the comment beside each key and header."""
    return {each.path: each.remark.strip(" \t#") for each in every_statement(sections_of(text))}


def comments_in(text: str) -> set[str]:
    statements = list(every_statement(sections_of(text)))
    return {c.strip() for each in statements for c in (*each.lead, each.remark)} | {""}


def at(table: Any, path: Path) -> Any:
    """None if there is no such key."""
    for part in path:
        table = table.get(part) if isinstance(table, dict) else None
    return table


def rewritten(old: str, fresh: str, table: Table, generated: Collection[str]) -> str:
    """The `old` text with the values of `table`. Comments stay, unless they are `generated`."""
    rewriter = _Rewriter(old, fresh, table, generated)
    sections = rewriter.updated(sections_of(old))
    rewriter.complete(sections)
    return text_of(sections)


class _Rewriter:
    def __init__(self, old: str, fresh: str, table: Table, generated: Collection[str]) -> None:
        self.old, self.fresh = tomllib.loads(old), tomllib.loads(fresh)
        self.table, self.generated, self.fresh_sections = table, generated, sections_of(fresh)
        statements = list(every_statement(self.fresh_sections))
        self.by_path = {each.path: each for each in statements if each.key}
        comments = (c for each in statements for c in each.lead if re.search(r"\d", c))
        self.counted = {_without_numbers(comment): comment for comment in comments}

    def updated(self, sections: list[Section]) -> list[Section]:
        """The user's comments on what is dropped go above what follows it."""
        kept, orphans = list[Section](), list[str]()
        for section in sections:
            is_kept = isinstance(at(self.table, section.header.path), dict)
            for each in (section.header, *section.statements):
                is_header = each is section.header
                if not is_kept or not (is_header or self._stays(each.path)):
                    comments = [c.strip() for c in (*each.lead, each.remark)]
                    orphans += [c for c in comments if c not in self.generated]
                    continue
                each = self._renewed(each)
                each, orphans = replace(each, lead=orphans + each.lead), []
                if is_header:
                    kept.append(Section(each))
                else:
                    kept[-1].statements.append(each)
        return kept

    def _stays(self, path: Path) -> bool:
        """One line goes if the fresh text spreads its new value over several."""
        value, fresh = at(self.table, path), self.by_path.get(path)
        is_spread = value == at(self.fresh, path) and not (fresh and fresh.value)
        return value is not None and (value == at(self.old, path) or not is_spread)

    def _renewed(self, old: Statement) -> Statement:
        value, fresh = at(self.table, old.path), self.by_path.get(old.path)
        lead = [self.counted.get(_without_numbers(line), line) for line in old.lead]
        new, is_fresh = replace(old, lead=lead), value == at(self.fresh, old.path)
        has_changed = value != at(self.old, old.path)
        if old.value and has_changed:
            new = replace(new, value=fresh.value if fresh and is_fresh else self._written(old))
        if fresh and old.remark.strip() in self.generated and has_changed and is_fresh:
            return replace(new, remark=fresh.remark)
        if fresh and _without_numbers(old.remark) == _without_numbers(fresh.remark):
            return replace(new, remark=fresh.remark)  # a count of visits
        return new

    def _written(self, like: Statement) -> str:
        value = at(self.table, like.path)
        return one_a_line(value) if type(value) is list and "\n" in like.value else inline(value)

    def complete(self, sections: list[Section]) -> None:
        """Add each key that is missing, after the one that it follows in the fresh text."""
        stated = {each.path for section in sections for each in section.statements}
        begun = {path[:n] for path in stated for n in range(len(path) + 1)}
        place = 0  # of the section that was last met
        for fresh in self.fresh_sections:
            home = next((s for s in sections if s.header.path == fresh.header.path), None)
            after = 0
            for each in fresh.statements:
                paths = [own.path for own in home.statements] if home else []
                if each.path in paths:
                    after = paths.index(each.path) + 1
                value = at(self.table, each.path)
                is_within = any(each.path[:n] in stated for n in range(len(each.path)))
                if value is None or is_within or each.path in begun:
                    continue
                if home is None:
                    sections.insert(place + 1, home := Section(fresh.header))
                is_fresh = value == at(self.fresh, each.path)
                new = each if is_fresh else replace(each, value=self._written(each))
                home.statements.insert(after, new)
                after += 1
            if home is not None and fresh.header.path:
                place = max(place, next(n for n, s in enumerate(sections) if s is home))


def _without_numbers(comment: str) -> str:
    return re.sub(r"\d[\d,]*", "0", comment)
