"""Reasons not to read a file, and how they are put to the steward."""

import json
from collections.abc import Sequence

from aquafill.errors import UnreadableFileError


def quote(text: object, longest: int = 60) -> str:
    """Text from a file, cut short and in quotes, with control characters made visible."""
    text = str(text)
    return toml_text(text if len(text) <= longest else f"{text[:longest]}…")


def toml_text(text: str) -> str:
    """Text as a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


class RefusalError(Exception):
    """A cause and a remedy, raised where the file's name is not known.

    `settings` are the lines of a `[[files]]` table that would settle the matter. They are tried before they are shown.
    """

    entry = ""  # of an archive
    sheet: str | None = None

    def __init__(self, cause: str, remedy: str, line: int | None = None, settings: Sequence[str] = ()) -> None:
        super().__init__(cause)
        self.cause, self.remedy, self.line, self.settings = cause, remedy, line, settings

    def about(self, path: str, sheet: str | None = None) -> UnreadableFileError:
        """The error for the file or archive entry at `path`."""
        place = path + (f", sheet {quote(sheet)}" if sheet else "") + (f", line {self.line}" if self.line else "")
        message = f"{place}: {self.cause}; {self.remedy}"
        if not self.settings:
            return UnreadableFileError(f"{message}.")
        table = ["[[files]]", f"pattern = {toml_text(path)}", *self.settings]
        return UnreadableFileError(f"{message} in aquafill.toml:\n\n" + "\n".join(table))


class NoReadingsError(RefusalError):
    """There is no table of readings here. Among other sheets or entries, this one is passed over."""


class AmbiguousDatesError(RefusalError):
    """The dates fit several orders. Another table of the same file may settle which."""

    orders: Sequence[str] = ()
