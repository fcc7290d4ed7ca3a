"""The files that a release was made from, as its provenance lists them."""

from typing import Literal

import polars as pl

from aquafill.tasks.tensor.plan import Plan
from aquafill.workspace import store
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.provenance import InputRecord
from aquafill.workspace.run import Run


def input_records(run: Run, ledger: Ledger) -> list[InputRecord]:
    """Each file that counts, and how it stands to the parent release."""
    earlier = {record.name: record for record in run.parent.provenance.inputs} if run.parent else {}

    def change(name: str, sha256: str, meaning: str) -> Literal["new", "replaced", "read again", "unchanged"]:
        if name not in earlier:
            return "new"
        if earlier[name].sha256 != sha256:
            return "replaced"
        return "unchanged" if earlier[name].meaning == meaning else "read again"

    return [
        InputRecord(
            name=name,
            sha256=sha256,
            change=change(name, sha256, tables.meaning),
            **tables.model_dump(include={"meaning", "readings", "duplicates", "unbounded", "set_aside", "notes"}),
        )
        for name, (sha256, tables) in ledger.counted().items()
    ]


def quarantined(run: Run, plan: Plan, ledger: Ledger) -> pl.DataFrame:
    """The rows of `quarantine.parquet`."""
    return store.scan(run.workspace, store.QUARANTINE, (tables for _, tables in ledger.counted().values())).collect()
