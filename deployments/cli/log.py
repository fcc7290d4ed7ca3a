"""`aquafill log`."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path
from textwrap import indent
from typing import Annotated

import typer

from aquafill.deployments.cli.common import Directory, console
from aquafill.workspace.paths import Workspace

_TRACE = "Traces one published value, with the other two."


def log(
    directory: Directory = Path(),
    file: Annotated[str | None, typer.Option("--file", metavar="FILE", help="Only this file's versions.")] = None,
    last: Annotated[int, typer.Option(min=0, metavar="N", help="How many entries to show; 0 for all.")] = 50,
    station: Annotated[str | None, typer.Option(metavar="NAME", help=_TRACE)] = None,
    parameter: Annotated[str | None, typer.Option(metavar="NAME", help=_TRACE)] = None,
    time: Annotated[str | None, typer.Option("--time", metavar="TIME", help=f"{_TRACE} Any time in its slot.")] = None,
    depth: Annotated[str | None, typer.Option(metavar="NAME", show_default="all")] = None,
) -> None:
    """Tell what was delivered, decided and published; or trace one published value to its files and lines."""
    workspace = Workspace.at(directory)
    if station and parameter and time:
        from aquafill.series.trace import trace
        from aquafill.workspace.run import Run

        console.print("\n".join(trace(Run.open(workspace), station, parameter, _instant(time), depth)))
    elif station or parameter or time or depth:
        raise typer.BadParameter("to trace a value, give all of --station, --parameter and --time")
    else:
        _show_entries(workspace, file, last)


def _instant(text: str) -> datetime:
    for completed in (text, f"{text}-01", f"{text}-01-01"):
        with suppress(ValueError):
            return datetime.fromisoformat(completed)
    raise typer.BadParameter(f'"{text}" is no time; write one such as 2024-05, 2024-05-17 or "2024-05-17 14:30"')


def _show_entries(workspace: Workspace, file: str | None, last: int) -> None:
    from aquafill.tasks.ingest.steward import find_file
    from aquafill.workspace.history import entries
    from aquafill.workspace.ledger import Ledger

    ledger = Ledger.of(workspace)
    found = entries(workspace, ledger, find_file(workspace, ledger, file) if file else None)
    if not found:
        console.print("Nothing has been delivered yet.")
    if 0 < last < len(found):
        console.print(f"({len(found) - last:,} earlier entries; --last 0 shows all)")
    for entry in found[-last:]:
        stamp = f"{entry.time:%Y-%m-%d %H:%M} UTC" if entry.time else "(time not recorded)"
        console.print(f"{stamp:22}{indent(entry.text, ' ' * 22).lstrip()}")
