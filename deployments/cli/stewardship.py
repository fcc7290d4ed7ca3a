"""The steward's commands: `accept`, `forget`, `revert`, `reject` and `rollback`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from aquafill.deployments.cli import archive, log
from aquafill.deployments.cli.archive import File, Version
from aquafill.deployments.cli.common import Directory, console
from aquafill.phrases import counted


def accept(
    file: File,
    directory: Directory = Path(),
    version: Version = None,
    prefer: Annotated[bool, typer.Option("--prefer", help="Let a loaded file win its conflicts.")] = False,
    here: Annotated[bool, typer.Option("--here", help="Read a moved file under its new path.")] = False,
) -> None:
    """Let a held or forgotten file count, or the dates in it that look like slips."""
    from aquafill.flows.intake import writing
    from aquafill.tasks.ingest import steward

    with writing(directory) as workspace:
        name = steward.accept(workspace, file, version=version, prefer=prefer, here=here)
    console.print(f"Accepted {name}. The next run publishes its readings.")


def forget(
    file: File,
    directory: Directory = Path(),
    keep_earlier: Annotated[
        bool, typer.Option("--keep-earlier", help="Turn down only a held replacement; the earlier version stays.")
    ] = False,
) -> None:
    """Withdraw a file's readings, even while it lies in the inbox."""
    from aquafill.flows.intake import writing
    from aquafill.tasks.ingest import steward
    from aquafill.workspace.ledger import Ledger

    with writing(directory) as workspace:
        name, *copies = steward.forget(workspace, file, keep_earlier=keep_earlier)
        record = Ledger.of(workspace).files[name]
    what = f"the newest version of {name}" if record.loaded else name
    also = f", and its copies {', '.join(copies)}" if copies else ""
    console.print(f"Forgot {what}{also}. The next run publishes without it; `aquafill accept` brings it back.")
    if record.loaded:
        console.print("Its earlier version counts; to withdraw that too, forget the file again.")
    elif len(record.versions) > 1:
        console.print("Its earlier versions are kept, and do not count; `aquafill revert` returns to the last of them.")


def revert(
    file: File,
    directory: Directory = Path(),
    to: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="The version to return to.", show_default="the one before")
    ] = None,
) -> None:
    """Return to a file's earlier version, even while the newer one lies in the inbox."""
    from aquafill.flows.intake import writing
    from aquafill.tasks.ingest import steward

    with writing(directory) as workspace:
        name, number = steward.revert(workspace, file, to)
    console.print(f"Reverted {name} to version {number}. The next run publishes that; `aquafill accept` undoes this.")


def reject(
    directory: Directory = Path(),
    station: Annotated[str | None, typer.Option(metavar="NAME", show_default="all")] = None,
    parameter: Annotated[str | None, typer.Option(metavar="NAME", show_default="all")] = None,
    depth: Annotated[str | None, typer.Option(metavar="NAME", show_default="all")] = None,
    since: Annotated[
        datetime | None, typer.Option("--since", "--from", formats=["%Y-%m-%d"], metavar="DAY", help="The first day.")
    ] = None,
    until: Annotated[
        datetime | None, typer.Option("--until", "--to", formats=["%Y-%m-%d"], metavar="DAY", help="The last day.")
    ] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why; it is published with each reading.")] = "",
    undo: Annotated[int | None, typer.Option(metavar="N", help="Take back the rejection of this number.")] = None,
) -> None:
    """Withdraw readings by station, parameter and period, whichever files hold them."""
    from aquafill.flows.intake import writing
    from aquafill.tasks.ingest import rejections
    from aquafill.workspace.decisions import Rejection

    if undo is not None:
        with writing(directory) as workspace:
            undone = rejections.undo_rejection(workspace, undo)
        console.print(f"Undid rejection {undo}. The next run publishes {undone.describe()} again.")
        return
    days = {"since": since and since.date(), "until": until and until.date()}
    wanted = Rejection(number=0, reason=reason, station=station, parameter=parameter, depth=depth, **days)
    with writing(directory) as workspace:
        made, readings, series = rejections.reject(workspace, wanted)
    console.print(
        f"Rejected {made.describe()}: {counted(readings, 'reading')} of {series:,} series. The next run publishes "
        f"without them; `aquafill reject --undo {made.number}` brings them back."
    )


def rollback(
    directory: Directory = Path(),
    to: Annotated[str | None, typer.Option(metavar="ID", help="The release.", show_default="the one before")] = None,
) -> None:
    """Make an earlier release current, until the inputs or settings change."""
    from aquafill.flows.intake import writing
    from aquafill.workspace import history, publishing
    from aquafill.workspace.mirror import update_mirror

    with writing(directory) as workspace:
        release = publishing.rollback(workspace, to)
        history.note(workspace, f"Rolled back to release {release.id}.")
        mirrored = update_mirror(workspace, workspace.settings())
    console.print(f"Release {release.id} is current, and stays so until the inputs or settings change.")
    if mirrored:
        console.print(mirrored.sentence)
        if mirrored.failed:
            raise typer.Exit(1)


COMMANDS = (log.log, accept, forget, revert, reject, rollback, archive.pin, archive.retrieve, archive.purge)
