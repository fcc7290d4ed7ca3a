"""Writing Parquet files."""

import base64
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
_CODED = pa.dictionary(pa.int32(), pa.string())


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
    # Texts reach the writer as codes, which spares it a look at each. The file still declares them as plain texts.
    coded = pa.schema(field.with_type(_CODED) if field.type == pa.string() else field for field in schema)
    groups = (
        pa.Table.from_arrays([_array(frame[field.name], field.type) for field in coded], schema=coded)
        for frame in frames
    )
    with pq.ParquetWriter(buffer, coded, store_schema=False, **options) as writer:
        writer.add_key_value_metadata(schema.metadata | {b"ARROW:schema": base64.b64encode(schema.serialize())})
        for group in one_ahead(groups):
            writer.write_table(group)
    return _store(release / table.file, buffer)


def _array(column: pl.Series, kind: pa.DataType) -> pa.Array:
    array = column.to_arrow()
    if kind == _CODED and column.dtype != pl.Enum:
        array = array.cast(pa.string()).dictionary_encode()
    return array.cast(kind)


def _store(path: Path, buffer: io.BytesIO) -> str:
    durable.write_bytes(path, buffer.getbuffer())
    return hashlib.sha256(buffer.getbuffer()).hexdigest()
