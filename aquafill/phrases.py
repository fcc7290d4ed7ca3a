"""Counts and lists in words. A night with nothing new uses them too, so this loads no numerical library."""

import shlex
from collections.abc import Iterable

MOST_LISTED = 8


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun, such as "1 file" or "1,200 readings"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def argument(name: str) -> str:
    """A file's name as it is typed in a command. Windows' prompt knows only double quotes."""
    quoted = shlex.quote(name)
    return quoted if quoted == name or set(name) & set('"$`\\!') else f'"{name}"'


def some(names: Iterable[str], most: int = MOST_LISTED) -> str:
    """The first few distinct names, and how many more there are. Semicolons part names that hold commas."""
    distinct = list(dict.fromkeys(names))
    shown, more = distinct[:most], len(distinct) - most
    separator = "; " if any("," in name for name in shown) else ", "
    return separator.join(shown) + (f" and {more:,} more" if more > 0 else "")


def shortened(lines: list[str], rest: str = "which the report lists") -> list[str]:
    """The first few lines, and one that says where to find the others."""
    more = len(lines) - MOST_LISTED
    return lines if more <= 1 else [*lines[:MOST_LISTED], f"  ... and {more:,} more, {rest}."]
