"""The command line. Each command imports what it needs when it is called, so that all of them start quickly."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from aquafill.deployments.cli import (
    backtest,
    diff,
    export,
    preview,
    running,
    starting,
    status,
    stewardship,
    summarize,
    tune,
)
from aquafill.deployments.cli.common import console, messages
from aquafill.errors import AquafillError
from aquafill.version import VERSION
from aquafill.workspace.paths import plain_disk_errors

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

for command in (
    starting.demo,
    starting.init,
    preview.preview,
    running.run,
    running.serve,
    status.status,
    *stewardship.COMMANDS,
    diff.diff,
    export.export,
    summarize.summarize,
    backtest.backtest,
    tune.tune,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        console.print(f"aquafill {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Turn a water-quality network's raw files into a complete table, with every estimate marked."""


def main() -> None:
    """Run a command. Exit status: 0 done, 1 failed or refused, 2 wrong usage."""
    atexit.register(gc.freeze)  # spares a second of collecting garbage in a process that is about to end
    for stream in (sys.stdout, sys.stderr):  # a console may lack µ, or the letters of a station's name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if sys.argv[1:2] == ["run"]:  # building all the other commands would be a tenth of a night with nothing new
        app.registered_commands = [info for info in app.registered_commands if info.callback is running.run]
    try:
        with plain_disk_errors():
            app(prog_name="aquafill")
    except AquafillError as error:
        messages.print(str(error), style="red")
        sys.exit(1)
