"""Writing Parquet files."""

import hashlib
import io
from collections.abc import Iterable
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from aquafill.workspace import durable
from aquafill.workspace.chunks import one_ahead
from aquafill.workspace.schemas import TableSchema

RELEASE_KEY = "aquafill.release"


def write_frame(path: Path, frame: pl.DataFrame) -> str:
    """Write a table of aquafill's own, and return the file's SHA-256."""
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression_level=1)
    return _store(path, buffer)


def write_scratch(path: Path, frame: pl.DataFrame) -> None:
    """Leave a table for a later step of the same run."""
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="lz4", statistics=False)
    durable.write_scratch(path, buffer.getbuffer())


def write_published(release: Path, table: TableSchema, frames: Iterable[pl.DataFrame], zone: str) -> str:
    """Write a declared table into a release's folder, a row group per frame, and return the file's SHA-256."""
    schema = table.arrow_schema(zone).with_metadata({RELEASE_KEY: release.name})
    buffer = io.BytesIO()
    # Readers skip row groups by names and times. The range of a group's values would tell them nothing.
    indexed = [column.name for column in table.columns if column.kind != "number"]
    options = {
        "compression": "zstd",
        "write_batch_size": 2**15,
        "max_rows_per_page": 2**18,
        "write_statistics": indexed,
    }
    groups = (
        pa.Table.from_arrays([frame[field.name].to_arrow().cast(field.type) for field in schema], schema=schema)
        for frame in frames
    )
    with pq.ParquetWriter(buffer, schema, **options) as writer:
        for group in one_ahead(groups):
            writer.write_table(group)
    return _store(release / table.file, buffer)


def _store(path: Path, buffer: io.BytesIO) -> str:
    durable.write_bytes(path, buffer.getbuffer())
    return hashlib.sha256(buffer.getbuffer()).hexdigest()
