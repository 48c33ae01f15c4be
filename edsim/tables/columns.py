"""The one matcher of columns: which plays which role, by its header and by what it holds."""

import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache, cached_property, lru_cache
from typing import NoReturn, Self

from edsim.errors import InputError
from edsim.tables.account import IGNORE, ColumnAccount, QuestionError, TableAccount, TableQuestion
from edsim.tables.names import listed, normalise, on_lines, suggest, words
from edsim.tables.table import Table

MatchScore = tuple[int, int]  # lower is better: unexplained words, then the name's rank
Names = str | Sequence[str]

_GLUED = re.compile(
    r"^(?:dataora|datetime|date|data|fecha|hora|time)(?=.{4})|(?:datetime|date|time|dttm)$"
)


@dataclass(frozen=True)
class Role:
    """How to know a column. Names are a list of phrases, or one string as in "door_time arriv*".

    `names` are listed best first, and a * in one stands for any letters of a word. A
    `weak` name counts only in a header that says nothing else. A `veto` rules a header out,
    `context` may stand beside a name but is none, and one of `needs` must stand beside it.
    The column must hold one of the kinds in `holds`, if there are any, and pass the `test`.
    Where columns tie for an `optional` role, it stays empty, and nobody is asked.
    """

    names: Names
    weak: Names = ""
    veto: Names = ""
    context: Names = ""
    needs: Names = ""
    holds: tuple[str, ...] = ()
    test: Callable[[Table, str], bool] | None = None
    optional: bool = False

    @cached_property
    def headers(self) -> list[str]:
        """The usual headers, by which the reader finds the header row and the worksheet."""
        return [name.strip("*") for name in _phrases(self.names)]

    def vetoes(self, text: str) -> bool:
        return bool(_found(text, _phrases(self.veto)))

    def fit(self, text: str) -> MatchScore | None:
        """How well a header, or any other short text, names this role. None if it does not."""
        found = _found(text, _phrases(self.names) + _phrases(self.weak))
        if not found or self.vetoes(text):
            return None
        needed = _found(text, _phrases(self.needs))
        if self.needs and not needed:
            return None
        context = _found(text, _phrases(self.context))
        spare = len(set(words(text)).difference(*found.values(), *context.values()))
        is_weak = min(found) >= len(_phrases(self.names))
        return None if spare and is_weak else (spare, min(found))


def _phrases(names: Names) -> tuple[str, ...]:
    return tuple(names.split() if isinstance(names, str) else names)


@lru_cache(20_000)
def _found(text: str, phrases: tuple[str, ...]) -> dict[int, set[str]]:
    """The rank of each phrase that is in the text, and the words of the text that it explains."""
    own, whole = {word: _GLUED.sub("", word) for word in words(text)}, normalise(text)
    found = {}
    for rank, phrase in enumerate(phrases):
        key, parts = _parts(phrase)
        if "*" in phrase:
            met = [{w for w in own if fnmatchcase(w, phrase) or fnmatchcase(own[w], phrase)}]
        else:
            met = [{w for w, bare in own.items() if part in (w, bare)} for part in parts]
        if whole == key:
            found[rank] = set(own)
        elif met and all(met):
            found[rank] = set().union(*met)
    return found


@cache
def _parts(phrase: str) -> tuple[str, list[str]]:
    return normalise(phrase), words(phrase)


def column_flag(role: str, header: str) -> str:
    """How a user of the command line gives a role its column."""
    return answer_flag("--column", role, header)


def answer_flag(flag: str, name: str, text: str) -> str:
    """Ready to be pasted. Between double quotes, a shell would act on such marks as $."""
    pair = f"{name}={text}"
    return f"{flag} {shlex.quote(pair)}" if set(pair) & set('"$`!\\') else f'{flag} "{pair}"'


class Columns(Mapping[str, str]):
    """The header for each role that has one, and the account of all the other columns.

    `given` has the user's own choices. An empty header there leaves a role without a column, and
    the role "ignore" sets columns aside. `flag` spells such a choice for a message, and `kind`
    says what a column holds.
    """

    def __init__(
        self,
        table: Table,
        roles: Mapping[str, Role],
        given: Mapping[str, str] | None = None,
        flag: Callable[[str, str], str] = column_flag,
        kind: Callable[[Table, str], str] = Table.kind,
    ) -> None:
        self.table, self.roles, self.flag = table, roles, flag
        self.kind: Callable[[str], str] = cache(lambda header: kind(table, header))
        self.understood: list[str] = []
        self.questions: list[TableQuestion] = []
        self.given: dict[str, str] = {}
        self.ignored: set[str] = set()
        for name, header in (given or {}).items():
            role = self._role(name, header)
            if role in roles:
                self.given[role] = header and table.require(header, flag(role, header))
            else:
                self.ignored.update(table.require(h, flag(role, h)) for h in self._several(header))
        self._chosen = {role: header for role, header in self.given.items() if header}
        self._shared: dict[str, str] = {}  # the role of each header, where many have the same

    def __getitem__(self, role: str) -> str:
        return self._chosen[role]

    def __iter__(self) -> Iterator[str]:
        return (role for role in self.roles if role in self._chosen)

    def __len__(self) -> int:
        return len(self._chosen)

    def is_open(self, role: str) -> bool:
        """Whether it has no column yet, and the user has not said that it is to have none."""
        return role not in self._chosen and self.given.get(role) != ""

    def free(self, *kinds: str) -> list[str]:
        """The columns that are neither used nor ignored: all of them, or those of these kinds."""
        taken = {*self._chosen.values(), *self._shared, *self.ignored}
        for joined, parts in self.table.parts.items():
            if not taken.isdisjoint([joined, *parts]):
                taken |= {joined, *parts} if joined in taken else {joined}
        free = [header for header in self.table.headers if header not in taken]
        return [header for header in free if not kinds or self.kind(header) in kinds]

    def best(self, role: str | Role, headers: Iterable[str]) -> list[str]:
        """Those of the columns that could fill the role, and that fit it best."""
        fits = self._fits(self.roles[role] if isinstance(role, str) else role, headers)
        return [header for header, fit in fits.items() if fit == min(fits.values())]

    def match(self, *roles: str) -> Self:
        """Fill these roles, or all. A column goes to the one role that it fits best."""
        free = self.free()
        fits = {
            role: self._fits(self.roles[role], free)
            for role in roles or self.roles
            if self.is_open(role)
        }
        pairs = [(fit, role, header) for role in fits for header, fit in fits[role].items()]
        for fit, role, header in sorted(pairs, key=lambda pair: pair[0]):
            if role in fits and header in (free := self.free()):
                own = fits.pop(role)
                self.take(role, [h for h in free if own.get(h) == fit or h == f"{header} (2)"])
        return self

    def take(self, role: str, headers: Sequence[str]) -> None:
        """Give an open role the one candidate. Empty columns and copies are no rivals to it."""
        if not headers or not self.is_open(role):
            return
        table = self.table
        first, *others = [h for h in headers if not table.blank(h).all()] or headers[:1]
        if all(table.text(other).equals(table.text(first)) for other in others):
            self._chosen[role] = first
        elif not self.roles[role].optional:
            text = f"the column for {role} could be {listed([first, *others])}."
            self.stop(first, text, [role])

    def drop(self, role: str) -> str:
        """Take a role's column from it, and give the header, or "" if it had none."""
        return self._chosen.pop(role, "")

    def use(self, role: str, headers: Iterable[str]) -> None:
        """Account for many columns that share a role, as the places of a matrix do."""
        self._shared |= dict.fromkeys(headers, role)

    def ask(self, header: str, text: str, roles: Iterable[str] = ()) -> None:
        """Record that a column could change the meaning, unless the user has spoken of it."""
        if header not in self.ignored and header not in self.given.values():
            self.questions.append(TableQuestion(header, text, self._answers(header, roles)))

    def ask_of_cells(self, text: str, answers: dict[str, str]) -> None:
        """Record a question that no choice of columns answers. `answers` are spelt in full."""
        self.questions.append(TableQuestion("", text, answers))

    def stop(self, header: str, text: str, roles: Iterable[str]) -> NoReturn:
        """Raise a question at once, where the reading cannot go on without its answer."""
        self.questions.append(TableQuestion(header, text, self._answers(header, roles)))
        raise QuestionError(self.account())

    def settle(self) -> TableAccount:
        """The account, or a `QuestionError` with every question that is open."""
        if self.questions:
            raise QuestionError(self.account())
        return self.account()

    def account(self) -> TableAccount:
        table = self.table
        roles = self._shared | {self[role]: role for role in reversed(list(self))}
        unread = {header: table.unread.get(header) for header in roles}
        for joined in table.parts.keys() & roles.keys():
            roles |= dict.fromkeys(table.parts[joined], roles[joined])
            unread[table.parts[joined][0]] = unread[joined]
        columns = [
            ColumnAccount(
                h, roles.get(h), self.kind(h), ignored=h in self.ignored, unread=unread.get(h)
            )
            for h in table.headers
            if h not in table.parts
        ]
        headers = {role: self.get(role) for role in self.roles}
        questions, understood = list(self.questions), list(self.understood)
        return TableAccount(table.name, len(table), headers, columns, questions, understood)

    def notes(self, name: str = "") -> list[str]:
        """What was understood, the columns and cells not used, and the rows left out.

        Each sentence begins with the table's name, which is its path, or with `name`.
        """
        table = self.table
        notes = self.account().notes() + table.notes
        notes += [f"Left out as {why}: {on_lines(lines)}." for why, lines in table.skipped.items()]
        if table.captions:
            notes.append(
                f"Around its rows, it says {listed((t[:100] for t in table.captions), 5)}."
            )
        return [f"{name or table.name}: {note}" for note in notes]

    def _fits(self, role: Role, headers: Iterable[str]) -> dict[str, MatchScore]:
        return {
            header: fit
            for header in headers
            if (fit := role.fit(header)) is not None
            and (not role.holds or self.kind(header) in role.holds)
            and (role.test is None or role.test(self.table, header))
        }

    def _answers(self, header: str, roles: Iterable[str]) -> dict[str, str]:
        return {role: self.flag(role, header) for role in [*roles, IGNORE]}

    def _role(self, name: str, header: str) -> str:
        roles = [*self.roles, IGNORE]
        for role in roles:
            if normalise(role) == normalise(name):
                return role
        raise InputError(
            f"{self.flag(name, header)}: there is no role {name!r}.{suggest(name, roles)} "
            f"The roles are {listed(roles)}."
        )

    def _several(self, text: str) -> Iterator[str]:
        """Headers on lines of their own, or between commas. A header may have a comma itself."""
        for line in text.splitlines():
            names = [line] if self.table.find(line) else line.split(",")
            yield from filter(None, map(str.strip, names))


def find_columns(
    table: Table, roles: Mapping[str, Sequence[str]], overrides: Mapping[str, str] | None = None
) -> dict[str, str]:
    """The header for each role that has one. `roles` gives each role's synonyms, best first.

    A header that is a synonym beats one that only contains its words. A header goes to the one
    role that it fits best. An override settles a role; an empty one leaves it without a column.
    """
    known = {role: Role(list(names)) for role, names in roles.items()}
    return dict(Columns(table, known, overrides).match())
