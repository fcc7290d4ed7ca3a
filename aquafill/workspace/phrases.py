"""Counts and lists in words, for the messages of a night that loads no numerical library."""

import shlex

MOST_LISTED = 8


def count(number: int, noun: str) -> str:
    """A number with its noun, such as "1 file" or "1,200 readings"."""
    return f"{number:,} {noun}{'' if number == 1 else 'es' if noun.endswith('s') else 's'}"


def argument(name: str) -> str:
    """A file's name as it is typed in a command. Windows' prompt knows only double quotes."""
    quoted = shlex.quote(name)
    return quoted if quoted == name or set(name) & set('"$`\\!') else f'"{name}"'


def some(names: list[str], most: int = MOST_LISTED, separator: str = ", ") -> str:
    """The first few names, and how many more there are."""
    more = len(names) - most
    return separator.join(names[:most]) + (f" and {more:,} more" if more > 0 else "")


def shortened(lines: list[str], rest: str = "which the report lists") -> list[str]:
    """The first few lines, and one that says where to find the others."""
    more = len(lines) - MOST_LISTED
    return lines if more <= 1 else [*lines[:MOST_LISTED], f"  ... and {more:,} more, {rest}."]
