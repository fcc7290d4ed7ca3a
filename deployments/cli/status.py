"""`aquafill status`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aquafill.deployments.cli.common import Directory, console
from aquafill.errors import AquafillError
from aquafill.phrases import shortened
from aquafill.workspace.paths import Workspace, plain_disk_errors

if TYPE_CHECKING:
    from aquafill.workspace.status import Status

_REST = "which --json lists"


def status(
    directory: Directory = Path(),
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for a monitor.")] = False,
) -> None:
    """Show the current release, what is waiting, and what needs the steward. Exits with 1 if stale or failing."""
    from aquafill.workspace.status import inspect

    try:
        with plain_disk_errors(directory):
            found = inspect(Workspace.at(directory))
    except AquafillError as error:
        if as_json:
            print(json.dumps({"state": "failing", "problems": [str(error)]}, indent=2))
        raise
    if as_json:
        print(found.model_dump_json(indent=2))
    else:
        console.print("\n".join(_lines(found)))
    if found.problems:
        raise typer.Exit(1)


def _lines(found: Status) -> Iterator[str]:
    yield f"State: {found.state}"
    yield from (f"  {problem}" for problem in found.problems)
    if not found.release:
        yield "No release yet; `aquafill run` makes the first."
    else:
        remark = " (rolled back to)" if found.rolled_back else "" if found.up_to_date else " (the next run replaces it)"
        yield f"Current release: {found.release}{remark}, one of {len(found.releases)} kept"
        yield "  " + ", ".join(f"{number:,} {origin}" for origin, number in found.rows.items())
    if found.last_run:
        yield f"Last run: {found.last_run.started:%Y-%m-%d %H:%M} UTC, {found.last_run.outcome}"
    yield f"Files loaded: {found.files_loaded:,}"
    for title, items in (
        ("Waiting for the next run", found.files_waiting),
        ("Held or unreadable", [file.problem for file in found.files_aside]),
        ("Forgotten or reverted (`aquafill accept FILE` brings one back)", found.files_forgotten),
        ("Withdrawn from the current release", [change.sentence() for change in found.withdrawn]),
        ("Conflicts to settle", shortened([conflict.sentence() for conflict in found.conflicts], _REST)),
        ("Rejections", [f"{own.number}: {own.describe()} ({own.reason})" for own in found.rejections]),
        (
            "Pinned releases",
            [f"{release} ({reason})" if reason else release for release, reason in found.pinned.items()],
        ),
        ("Silent feeds", shortened([feed.sentence() for feed in found.silent_feeds], _REST)),
        ("Patterns in the settings that match no file", found.unmatched_patterns),
        (
            "Values quarantined",
            [
                f"{name}: {n:,}: {reason}"
                for name, reasons in found.cells_aside.items()
                for reason, n in reasons.items()
            ],
        ),
    ):
        if items:
            yield f"{title}:"
            yield from (f"  {item}" for item in items)
