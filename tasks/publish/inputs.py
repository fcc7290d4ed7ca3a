"""The files that a release was made from, and the values of theirs that it leaves out."""

from typing import Literal

import polars as pl

from aquafill.series.stored import SOURCE_KEY
from aquafill.tasks.tensor.plan import Plan
from aquafill.workspace import store
from aquafill.workspace.deliveries import Counted
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.provenance import InputRecord
from aquafill.workspace.run import Run
from aquafill.workspace.schemas import QUARANTINE, SERIES_KEY

# Of a row of `Gathered.overruled` that is not published.
OVERRULED_BECAUSE = pl.coalesce("reason", pl.format("overruled by {}, which came later", "rival"))
IS_LEFT_OUT = pl.col("outcome").is_in(["superseded", "rejected"])


def input_records(run: Run, ledger: Ledger) -> list[InputRecord]:
    """Each file that counts, and how it stands to the parent release."""
    before = run.parent.provenance.inputs if run.parent else []
    by_hash, by_name = {file.sha256: file for file in before}, {file.name: file for file in before}
    unchanged = {file.content_key for file in before}
    files: dict[str, list[Counted]] = {}
    for part in ledger.counted():
        files.setdefault(part.name, []).append(part)

    def change(part: Counted) -> Literal["new", "replaced", "read again", "unchanged"]:
        if part.delivery.sha256 in by_hash:
            return "unchanged" if part.tables.content_key in unchanged else "read again"
        own = any(version.sha256 in by_hash for version in ledger.files[part.name].versions)
        return "replaced" if own or (part.name in by_name and part.number > 1) else "new"

    return [
        InputRecord(
            name=name,
            sha256=newest.delivery.sha256,
            change=change(newest),
            read_as=None if newest.delivery.read_as == name else newest.delivery.read_as,
            earlier=[part.delivery.sha256 for part in earlier],
            earlier_readings=sum(part.tables.readings for part in earlier),
            **newest.tables.model_dump(
                include={"content_key", "readings", "duplicates", "unbounded", "quarantined", "notes"}
            ),
        )
        for name, (*earlier, newest) in files.items()
    ]


def quarantined(run: Run, plan: Plan, ledger: Ledger) -> pl.DataFrame:
    """The rows of `quarantine.parquet`: what failed validation, then what a later file or the steward overruled."""
    counted = ledger.counted()
    stored = store.scan(run.workspace, store.QUARANTINE, (part.tables for part in counted)).collect()
    stored = stored.with_columns(file=pl.Series([part.name for part in counted])[stored["delivery"]])
    overruled = pl.read_parquet(plan.overruled_file, glob=False).filter(IS_LEFT_OUT)
    spelled = {name: pl.col(own) for name, own in zip(SERIES_KEY, SOURCE_KEY, strict=True)}
    overruled = overruled.with_columns(**spelled, reason=OVERRULED_BECAUSE)
    return pl.concat(rows.select(QUARANTINE.names) for rows in (stored, overruled))
