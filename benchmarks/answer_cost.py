"""What answers cost on the Hong Kong river record: the `mean` column's share of a night, summaries, and draws.

python benchmarks/answer_cost.py

The `mean` column is all that a night without `[[summaries]]` pays for them, where no station has a daily flow. Its
time is that of working it out, writing it and reading it back for the audit.
"""

import io
import tempfile
import time
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
from processes import compile_kernels, measure, night
from shared_data import DATA
from workspaces import deliver, published

from aquafill.analysis.means import expected_values
from aquafill.workspace.schemas import SERIES_KEY


def mean_seconds(root: Path) -> float:
    bounds = published(root, "series").select(*SERIES_KEY, "floor", "ceiling")
    rows = published(root).join(bounds, on=SERIES_KEY, nulls_equal=True)
    expected_values(rows.head(100))  # a night has loaded numba before
    start, file = time.perf_counter(), io.BytesIO()
    pq.write_table(expected_values(rows).to_frame().to_arrow(), file, compression="zstd")
    pl.read_parquet(file.getvalue())
    return time.perf_counter() - start


def main() -> None:
    compile_kernels()
    *years, last = sorted((DATA / "hk-river").glob("*.csv"))
    table = pl.read_csv(last, infer_schema=False)
    newest = pl.col("Dates").str.head(7) == pl.col("Dates").max().str.head(7)
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        for name, content in [*((path.name, path.read_bytes()) for path in years), (last.name, table.filter(~newest))]:
            deliver(root, name, content)
        first = night(root).seconds
        deliver(root, "newest-month.csv", table.filter(newest))
        month, own = night(root).seconds, mean_seconds(root)
        print(f"`mean` of {len(published(root)):,} rows: {own:.2f} s")
        print(f"  {own / first:.1%} of the first night ({first:.1f} s), {own / month:.1%} of the next ({month:.1f} s)")
        station, parameter = published(root, "series").select("station", "parameter").row(0)
        for name, call in {
            "yearly means of one parameter": f"summarize({scratch!r}, parameter={parameter!r})",
            "20 draws of one station": f"draws({scratch!r}, 20, station={station!r})",
            "20 draws of everything": f"draws({scratch!r}, 20)",
        }.items():
            cost = measure("-c", f"import aquafill; aquafill.{call}")
            print(f"{name}: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
