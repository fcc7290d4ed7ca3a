"""`aquafill export`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from aquafill.deployments.cli.common import Directory, console
from aquafill.phrases import counted

_DAY = ["%Y-%m-%d"]


def export(
    file: Annotated[Path, typer.Option("--to", metavar="FILE", help="The file to write: .csv or .xlsx.")],
    directory: Directory = Path(),
    wide: Annotated[
        bool,
        typer.Option("--wide/--long", help="A column per parameter, with its marks beside it; or a row per value."),
    ] = False,
    intervals: Annotated[bool, typer.Option("--intervals", help="Add the 90% intervals to a wide table.")] = False,
    station: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this one; may be repeated.")] = None,
    parameter: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this one; may be repeated.")] = None,
    since: Annotated[
        datetime | None, typer.Option(formats=_DAY, metavar="YYYY-MM-DD", help="Slots that start on or after this day.")
    ] = None,
    until: Annotated[
        datetime | None,
        typer.Option(formats=_DAY, metavar="YYYY-MM-DD", help="Slots that start on or before this day."),
    ] = None,
    release: Annotated[
        str | None, typer.Option(metavar="ID", help="The release, by id or number. By default, the current one.")
    ] = None,
) -> None:
    """Write the published table, or part of it, as CSV or Excel. Estimates stay marked."""
    if since and until and since > until:
        raise typer.BadParameter("it is later than --until; swap the two.", param_hint="--since")

    from aquafill.analysis.export import Selection, export_release
    from aquafill.workspace.paths import Workspace, plain_disk_errors

    file = file.expanduser()
    selection = Selection(
        station or (), parameter or (), since.date() if since else None, until.date() if until else None
    )
    with plain_disk_errors(file.resolve().parent):
        used, rows = export_release(
            Workspace.at(directory), file, selection, release_id=release, wide=wide, intervals=intervals
        )
    marks = "the mark beside it" if wide else "its origin"
    console.print(f"Wrote {counted(rows, 'row')} of release {used.id} to {file}.")
    console.print(f'A value is a measurement only where {marks} says "measured".')
