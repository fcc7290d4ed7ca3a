"""The store's Parquet tables: a `readings` and a `quarantine` file for each delivery."""

from collections.abc import Iterable

import polars as pl

from aquafill.errors import WorkspaceError
from aquafill.workspace import durable
from aquafill.workspace.ledger import Ledger, Tables
from aquafill.workspace.paths import Workspace

READINGS, QUARANTINE = "readings", "quarantine"
_SHARED = ["file", "part", "line", "station", "depth", "parameter", "unit", "time", "value", "censoring", "flag"]
COLUMNS = {
    # `repeat` numbers the equal replicates within a file, so that they survive the removal of overlaps between files.
    READINGS: [*_SHARED, "repeat"],
    # `impossible` tells a value that failed the range check from one that its source rejected.
    QUARANTINE: [*_SHARED, "text", "reason", "impossible"],
}


def scan(workspace: Workspace, kind: str, deliveries: Iterable[Tables]) -> pl.LazyFrame:
    """The readings or the quarantine of some deliveries, numbered in order by `delivery`. Checks each file's hash."""
    paths = []
    for tables in deliveries:
        path = workspace.table(kind, tables.id)
        if not path.exists() or durable.file_hash(path) != tables.hashes[kind]:
            raise WorkspaceError(
                f"{path} is damaged or missing; delete it and run again, which rebuilds it from the store's copy of "
                "the delivered file."
            )
        paths.append(path)
    numbers = {str(path): number for number, path in enumerate(paths)}
    rows = pl.scan_parquet(paths, glob=False, hive_partitioning=False, include_file_paths="delivery")
    return rows.with_columns(pl.col("delivery").replace_strict(numbers, return_dtype=pl.UInt32))


def station_details(workspace: Workspace, ledger: Ledger) -> pl.DataFrame:
    """What the files that count say about their stations, in the order of delivery."""
    return pl.DataFrame(schema={"station": str, "name": str, "latitude": float, "longitude": float})
