"""Read a Parquet file's columns."""

import polars as pl

from aquafill.readers.containers import limits
from aquafill.readers.containers.grid import clean
from aquafill.readers.refusals import RefusalError


def is_parquet(data: bytes) -> bool:
    """Whether the bytes begin as Parquet does, and not as text that starts with the same letters."""
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or not data[4:5].decode("latin-1").isprintable())


def read_parquet(data: bytes) -> tuple[list[str], list[pl.Series]]:
    """The names of the columns, and the columns: as text, except for numbers and stamps."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
        names = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        columns = []
        for name in names:  # one at a time, so that only one is ever held twice
            cells = file.read([name], use_threads=False).column(0)
            cells.validate(full=True)
            columns.append(_plain(pl.Series(cells)))
            pa.default_memory_pool().release_unused()
        if len({len(column) for column in columns}) > 1:
            raise ValueError("its columns differ in length")
    except (pa.ArrowException, OSError, ValueError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise RefusalError(
            f"the Parquet file is damaged or cut short ({clean(str(error))[:200]})", "write or copy it again"
        ) from None
    return list(map(clean, names)), columns


def _plain(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Duration:
        column = column.dt.total_nanoseconds().cast(pl.Time, strict=False)
    if column.dtype == pl.Binary:
        return column.cast(pl.String, strict=False)
    if column.dtype.is_integer() and column.cast(pl.Float64).abs().le(2**52).all():
        return column.cast(pl.Float64)
    if column.dtype == pl.Date:
        return column.cast(pl.Datetime("us"), strict=False)
    # A 32-bit 7.1 passes through text, since widening it would give 7.099999904632568.
    return column if column.dtype in (pl.Float64, pl.Datetime) else column.cast(pl.String)
