import polars as pl
import pyarrow.parquet as pq

from aquafill.workspace.parquet import RELEASE_KEY, write_published
from aquafill.workspace.schemas import Column, TableSchema

TABLE = TableSchema("t", "", (Column("name", "string", "", nullable=True), Column("time", "datetime", "")))


def test_coded_names_are_published_as_texts_with_each_row_groups_own_range(tmp_path):
    names = ["A", "B", None, "µ"]
    rows = pl.DataFrame({"name": pl.Series(names, dtype=pl.Enum(["A", "B", "unused", "µ"]))})
    rows = rows.with_columns(time=pl.datetime(2024, 1, 1, time_zone="UTC"))
    write_published(tmp_path, TABLE, [rows[:2], rows[2:].cast({"name": pl.String})], "Asia/Hong_Kong")

    file = pq.ParquetFile(tmp_path / TABLE.file)
    assert file.schema_arrow.equals(TABLE.arrow_schema("Asia/Hong_Kong"))
    assert file.schema_arrow.metadata[RELEASE_KEY.encode()].decode() == tmp_path.name
    assert pl.read_parquet_metadata(tmp_path / TABLE.file)[RELEASE_KEY] == tmp_path.name
    ranges = [file.metadata.row_group(group).column(0).statistics for group in range(2)]
    assert [(own.min, own.max, own.null_count) for own in ranges] == [("A", "B", 0), ("µ", "µ", 1)]
    read = pl.read_parquet(tmp_path / TABLE.file)
    assert read.schema == {"name": pl.String, "time": pl.Datetime("us", "Asia/Hong_Kong")}
    assert read["name"].to_list() == names
