"""`aquafill diff`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aquafill.deployments.cli.common import Directory, console

if TYPE_CHECKING:
    from rich.table import Table

    from aquafill.analysis.changes import Finding


def diff(
    directory: Directory = Path(),
    earlier_id: Annotated[
        str | None,
        typer.Option("--from", metavar="ID", help="The earlier release, by id or number. By default, the one before."),
    ] = None,
    later_id: Annotated[
        str | None, typer.Option("--to", metavar="ID", help="The later release. By default, the current one.")
    ] = None,
    rows: Annotated[int, typer.Option(min=1, metavar="N", help="List this many slots for each kind of change.")] = 10,
) -> None:
    """Compare two releases: new and corrected measurements, estimates that moved, and how earlier estimates fared."""
    from aquafill.analysis.changes import describe
    from aquafill.analysis.diff import choose_releases, compare
    from aquafill.workspace.paths import Workspace

    earlier, later = choose_releases(Workspace.at(directory), earlier_id, later_id)
    console.print(f"From release {earlier.id} to {later.id}")
    for finding in describe(compare(earlier, later, rows), rows):
        console.print(f"\n{finding.sentence}.", style="bold")
        if finding.rows:
            if finding.caption:
                console.print(finding.caption)
            console.print(_table(finding), crop=False)


def _table(finding: Finding) -> Table:
    from rich import box
    from rich.cells import cell_len
    from rich.table import Table
    from rich.text import Text

    # Names come from delivered files: they are neither markup nor commands to the terminal.
    rows = [["".join(c if c.isprintable() else " " for c in cell) for cell in row] for row in finding.rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in finding.headings:
        table.add_column(heading, overflow="fold", no_wrap=heading == "Slot")
    for row in rows:
        table.add_row(*map(Text, row))
    if not console.is_terminal:  # one line per row, for grep
        table.width = sum(max(map(cell_len, column)) + 2 for column in zip(finding.headings, *rows, strict=True))
    return table
