"""`aquafill pin`, `aquafill retrieve` and `aquafill purge`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from aquafill.deployments.cli.common import Directory, console
from aquafill.errors import AquafillError
from aquafill.phrases import counted, some
from aquafill.workspace import durable
from aquafill.workspace.paths import Workspace

File = Annotated[str, typer.Argument(metavar="FILE", help="The file's path under inbox/.")]
Version = Annotated[int | None, typer.Option(min=1, metavar="N", help="One version, as `aquafill log` numbers them.")]


def pin(
    release: Annotated[str, typer.Argument(metavar="RELEASE", help="Its id or number, or `current`.")],
    directory: Directory = Path(),
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Where it is cited.")] = "",
    undo: Annotated[bool, typer.Option("--undo", help="Let it be pruned again.")] = False,
) -> None:
    """Keep a release from being pruned."""
    from aquafill.flows.intake import writing
    from aquafill.tasks.ingest import archive

    with writing(directory) as workspace:
        if undo:
            console.print(f"Release {archive.unpin(workspace, release)} is no longer pinned, and may be pruned.")
        else:
            console.print(f"Pinned release {archive.pin(workspace, release, reason)}. It is never pruned.")


def retrieve(
    file: File,
    to: Annotated[Path, typer.Option(metavar="PATH", help="Where to write it; a file there is not replaced.")],
    directory: Directory = Path(),
    version: Version = None,
) -> None:
    """Write out the store's copy of a file, as it was delivered."""
    from aquafill.tasks.ingest import archive

    name, number, data = archive.retrieve(Workspace.at(directory), file, version)
    target = to / Path(name).name if to.is_dir() else to
    if target.exists():
        raise AquafillError(f"{target} exists already; give --to another name.")
    durable.write_bytes(target.resolve(), data)
    console.print(f"Wrote version {number} of {name} to {target}.")


def purge(
    file: Annotated[str, typer.Argument(metavar="FILE", help='The path under inbox/, or a pattern such as "*".')],
    directory: Directory = Path(),
    before: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DAY", help="Only what was delivered before.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
) -> None:
    """Delete for good the versions of a file that no longer count."""
    from aquafill.flows.intake import writing
    from aquafill.tasks.ingest import archive

    with writing(directory) as workspace:
        purged, spared = archive.purge(workspace, file, before.date() if before else None, dry_run=dry_run)
    for name, numbers in purged.items():
        versions = f"{counted(len(numbers), 'version')} of {name} ({some(map(str, numbers))})"
        console.print(f"Would purge {versions}." if dry_run else f"Purged {versions}.")
    if spared:
        console.print(f"Kept {counted(spared, 'version')} that the current release or a pinned one was made from.")
    elif not purged:
        console.print("Nothing to purge: only versions that neither count nor wait can go.")
