"""`aquafill accept`, `aquafill forget` and `aquafill rollback`."""

from pathlib import Path
from typing import Annotated

import typer

from aquafill.deployments.cli.common import Directory, console

File = Annotated[str, typer.Argument(metavar="FILE", help="The file's path under inbox/.")]


def accept(file: File, directory: Directory = Path()) -> None:
    """Let a held or forgotten file count."""
    from aquafill.flows.intake import writing
    from aquafill.tasks.ingest import steward

    with writing(directory) as workspace:
        name = steward.accept(workspace, file)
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

    with writing(directory) as workspace:
        name, *copies = steward.forget(workspace, file, keep_earlier=keep_earlier)
    what = f"the newest version of {name}" if keep_earlier else name
    also = f", and its copies {', '.join(copies)}" if copies else ""
    console.print(f"Forgot {what}{also}. The next run publishes without it; `aquafill accept` brings it back.")


def rollback(
    directory: Directory = Path(),
    to: Annotated[str | None, typer.Option(metavar="ID", help="The release.", show_default="the one before")] = None,
) -> None:
    """Make an earlier release current, until the inputs or settings change."""
    from aquafill.flows.intake import writing
    from aquafill.workspace import publishing

    with writing(directory) as workspace:
        release = publishing.rollback(workspace, to)
    console.print(f"Release {release.id} is current, and stays so until the inputs or settings change.")


COMMANDS = (accept, forget, rollback)
