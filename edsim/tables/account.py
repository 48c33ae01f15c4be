"""What became of each column of a table, as plain data that a command or a page can show."""

from dataclasses import asdict, dataclass
from typing import Any

from edsim.errors import InputError
from edsim.tables.names import listed

IGNORE = "ignore"  # in place of a role, it sets columns aside


@dataclass(frozen=True)
class Unread:
    """The filled cells of a column that could not be read, and the commonest of them."""

    count: int
    wanted: str  # such as "a number"
    example: str
    line: int


@dataclass(frozen=True)
class ColumnAccount:
    header: str
    role: str | None
    holds: str  # what most of its cells are
    ignored: bool  # at the user's word
    unread: Unread | None


@dataclass(frozen=True)
class TableQuestion:
    """A column that could change the meaning. `answers` has the flag for each role it may take."""

    header: str
    text: str
    answers: dict[str, str]

    def __str__(self) -> str:
        return f"{self.text} Give {', or '.join(self.answers.values())}."


@dataclass(frozen=True)
class TableAccount:
    """Every column of a table, the questions still open, and lines that a person can check."""

    name: str
    rows: int
    roles: dict[str, str | None]  # every role that there is, and the header that has it
    columns: list[ColumnAccount]
    questions: list[TableQuestion]
    understood: list[str]

    def notes(self) -> list[str]:
        """What was understood, the columns that were not used, and the cells that were not read."""
        notes = list(self.understood)
        if unused := [column.header for column in self.columns if column.role is None]:
            notes.append(f"These columns are not used: {listed(unused, most=200)}.")
        for column in self.columns:
            if unread := column.unread:
                cells = "1 cell is" if unread.count == 1 else f"{unread.count:,} cells are"
                notes.append(
                    f"In {column.header!r}, {cells} not {unread.wanted}, such as "
                    f"{unread.example!r} on line {unread.line}."
                )
        return notes

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


class QuestionError(InputError):
    """A table cannot be used until the questions in its `account` are answered."""

    def __init__(self, account: TableAccount) -> None:
        super().__init__(f"{account.name}: " + "\n".join(map(str, account.questions)))
        self.account = account

    def __reduce__(self) -> tuple[type["QuestionError"], tuple[TableAccount]]:
        return type(self), (self.account,)
