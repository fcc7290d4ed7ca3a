"""What the report tells a steward: what came in, and what was quarantined."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import polars as pl

from aquafill.phrases import counted
from aquafill.workspace.provenance import Provenance
from aquafill.workspace.releases import Release
from aquafill.workspace.schemas import QUARANTINE


@dataclass(frozen=True)
class Reason:
    """Why values were quarantined, how many in this release's new files and in all, and one of them."""

    text: str
    new: int
    total: int
    example: dict[str, Any] | None


def reasons_aside(release: Release) -> list[Reason]:
    """Every reason, those of the new files first. The example is from a new file where there is one."""
    new, total, fresh = Counter[str](), Counter[str](), []
    for file in release.provenance.inputs:
        total.update(file.quarantined)
        if file.change != "unchanged":
            new.update(file.quarantined)
            fresh.append(file.name)
    values = release.scan(QUARANTINE.name).select("reason", "file", "part", "line", "parameter", "text")
    firsts = values.with_columns(new=pl.col("file").is_in(fresh)).unique(["reason", "new"], keep="first")
    examples = {row["reason"]: row for row in firsts.sort("new").collect().to_dicts()}
    ordered = sorted(total, key=lambda text: (-new[text], -total[text], text))
    return [Reason(text, new[text], total[text], examples.get(text)) for text in ordered]


def notes(provenance: Provenance) -> list[str]:
    """Every note of this run: on the network, on the fits, and on the new files."""
    of_fits = dict.fromkeys(note for block in provenance.blocks for note in block.notes)
    fresh = [file for file in provenance.inputs if file.change != "unchanged"]
    unbounded = sum(file.unbounded for file in fresh)
    bounded = f"{counted(unbounded, 'non-detect')} came with no limit, and got a bound from other readings."
    return [*provenance.notes, *of_fits, *([bounded] if unbounded else []), *file_notes(provenance, new=True)]


def file_notes(provenance: Provenance, *, new: bool) -> list[str]:
    """The notes on the new files, or on the earlier ones. One that several files share comes once."""
    files: dict[str, list[str]] = {}
    for file in provenance.inputs:
        if (file.change != "unchanged") == new:
            for note in file.notes:
                files.setdefault(note, []).append(file.name)
    return [
        note if names[0] in note else f"{names[0] if len(names) == 1 else counted(len(names), 'file')}: {note}"
        for note, names in files.items()
    ]
