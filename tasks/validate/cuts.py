"""Cut the tables of earlier versions down to the readings that only they hold."""

import polars as pl

from aquafill.flags import Flag
from aquafill.settings.file import Settings
from aquafill.workspace import durable, store
from aquafill.workspace.deliveries import Cut, StoredTables
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.schemas import SERIES_KEY
from aquafill.workspace.succession import arrange

_READING = [*SERIES_KEY, "time", "sample", "method"]


def cut_earlier_versions(workspace: Workspace, settings: Settings) -> None:
    """Store each continued version without what later ones replace, so that a rolling export is stored once."""
    ledger = Ledger.of(workspace)
    for (name, number), cut in arrange(ledger, settings).items():
        versions = ledger.files[name].versions
        version, successor = versions[number - 1], versions[cut.repeated_in - 1].tables if cut.repeated_in else None
        if version.tables:
            version.tables = _cut(workspace, version.tables, cut, successor)
    ledger.commit(workspace)


def _cut(workspace: Workspace, tables: StoredTables, cut: Cut, successor: StoredTables | None) -> StoredTables:
    readings, quarantine, stations = (store.scan(workspace, kind, [tables]) for kind in store.SCHEMAS)
    microseconds = pl.col("time").dt.epoch("us")
    outside = ~pl.any_horizontal(False, *(microseconds.is_between(*period) for period in cut.periods))
    # A row with no good date has no place in time. Where versions overlap, the later one speaks for it.
    readings, quarantine = readings.filter(outside), quarantine.filter(store.HAS_PLACE, outside)
    if successor:
        later_readings, later_quarantine = (
            store.scan(workspace, kind, [successor]) for kind in (store.READINGS, store.QUARANTINE)
        )
        rejected = later_quarantine.filter(pl.col("flag") == Flag.FAILED, ~pl.col("impossible"))
        readings = _without(readings, later_readings, rejected)
        quarantine = _without(quarantine, later_readings, later_quarantine)

    left = {store.READINGS: readings.collect(), store.QUARANTINE: quarantine.collect()}
    left = {kind: table for kind, table in left.items() if len(table)}
    if left and store.STATIONS in tables.hashes:
        left[store.STATIONS] = stations.collect()
    marks = [cut.model_dump(), successor and successor.content_key]
    stored = StoredTables(
        id=durable.fingerprint(tables.id, *marks),
        hashes={},
        content_key=durable.fingerprint(tables.content_key, *marks),
        entries=tables.entries,
        cut=cut,
    )
    return store.write(workspace, stored, left)


def _without(rows: pl.LazyFrame, *later: pl.LazyFrame) -> pl.LazyFrame:
    repeated = pl.concat(frame.select(_READING) for frame in later)
    return rows.join(repeated, on=_READING, how="anti", nulls_equal=True, maintain_order="left")
