"""What the commands share."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

if TYPE_CHECKING:
    from rich.console import Console

Directory = Annotated[Path, typer.Argument(metavar="[DIR]", help="The workspace.", show_default="this folder")]


class _Output:
    """A rich console that is loaded only for a terminal or a table. A scheduler's log needs plain lines alone."""

    def __init__(self, *, stderr: bool = False) -> None:
        self._stderr = stderr

    @cached_property
    def _rich(self) -> "Console":
        from rich.console import Console

        # Markup is off because names and values from delivered files are printed.
        return Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=self._stderr)

    @property
    def _stream(self) -> TextIO | None:
        return sys.stderr if self._stderr else sys.stdout

    @property
    def is_terminal(self) -> bool:
        return bool(self._stream and self._stream.isatty()) and self._rich.is_terminal

    def print(self, content: object = "", **options: Any) -> None:
        if isinstance(content, str) and set(options) <= {"style"} and self._stream and not self.is_terminal:
            print(content, file=self._stream, flush=True)
        else:
            self._rich.print(content, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._rich, name)


console, messages = _Output(), _Output(stderr=True)


class _Progress(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            messages.print(f"Warning: {record.getMessage()}", style="yellow")
        else:
            messages.print(record.getMessage(), style="dim")


@contextmanager
def progress() -> Iterator[None]:
    """Show what the steps log on standard error, under a spinner on a terminal."""
    logger, handler = logging.getLogger("aquafill"), _Progress()
    level, propagate = logger.level, logger.propagate
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.addHandler(handler)
    try:
        if messages.is_terminal:
            with messages.status("Working"):
                yield
        else:
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate
