"""Expressions in which any name may stand, whether or not Python would allow it."""

import ast
import re
from collections.abc import Collection
from contextlib import suppress
from functools import lru_cache
from keyword import iskeyword

from optimize.errors import ProblemError, suggestion

LONGEST = 10_000
UNREADABLE = (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError)

_QUOTED = r"`[^`]+`|'[^']+'|\"[^\"]+\""
_WORD = re.compile(r"(?<![\w.])[^\W\d][\w.]*+(?!\s*\()")


def parse_expression(
    text: str, names: Collection[str], unknown: str = "There is no variable '{}'."
) -> ast.expr:
    """A tree whose `Name`s hold these names as they are. `unknown` is said of any other.

    A name may be put in backticks or quotes. It needs them only if it reads as arithmetic on
    other names, as `a-b` does beside `a` and `b`.
    """
    if len(text) > LONGEST:
        raise ProblemError(f"It is over {LONGEST:,} characters long. Split it.")
    spaced = {" ".join(name.split()): name for name in names}
    stand_ins: dict[str, str] = {}

    def known(name: str) -> str:
        if name not in spaced:
            raise ProblemError(f"{unknown.format(name)} {suggestion(name, names)}")
        key = f"_{len(stand_ins)}_"
        stand_ins[key] = spaced[name]
        return f" {key} "

    def replaced(found: re.Match[str]) -> str:
        word = found[0]
        name = word if word in spaced else word.strip("`'\"")
        is_python = name not in spaced and (iskeyword(word) or word[0] in "'\"")
        return word if is_python else known(name)

    text = _pattern(tuple(spaced)).sub(replaced, " ".join(text.split()))
    tree = ast.parse(_spelt_as_python(text).strip(), mode="eval").body
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = stand_ins.get(node.id, node.id)
    return tree


@lru_cache(maxsize=4)
def _pattern(names: tuple[str, ...]) -> re.Pattern[str]:
    """Names that Python would misread come first, and of those the longest."""
    plain = {name for name in names if name.isascii() and name.isidentifier()}
    odd = [name for name in names if name not in plain and not _is_arithmetic(name, plain)]
    odd.sort(key=len, reverse=True)
    whole = [rf"(?<![\w.]){re.escape(name)}(?![\w.])" for name in odd]
    return re.compile("|".join([*whole, _QUOTED, _WORD.pattern]))


def _is_arithmetic(name: str, plain: set[str]) -> bool:
    with suppress(SyntaxError, ValueError):
        nodes = list(ast.walk(ast.parse(name, mode="eval").body))
        kinds = (ast.BinOp, ast.Constant, ast.Name, ast.operator, ast.Load)
        words = [node.id for node in nodes if isinstance(node, ast.Name)]
        usual = all(isinstance(node, kinds) for node in nodes) and not iskeyword(name)
        return usual and name.isascii() and plain.issuperset(words)
    return False


def _spelt_as_python(text: str) -> str:
    text = text.replace("\u2264", "<=").replace("\u2265", ">=").replace("^", "**")
    return text if any(sign in text for sign in ("<", ">", "==", "!")) else text.replace("=", "==")
