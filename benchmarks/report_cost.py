"""What the report costs: its size, CPU time and memory, and what it added to a first run.

    python benchmarks/report_cost.py WORKSPACE [WORKSPACE ...] [--copies N]

Each workspace must still hold its first release, and is not changed. The share of the first run comes from that
release's own timings. `--copies` repeats every station under new names, to stand in for a far larger network.
"""

import argparse
import re
import resource
import shutil
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import polars as pl

from aquafill.workspace import durable
from aquafill.workspace.parquet import write_published
from aquafill.workspace.paths import Workspace
from aquafill.workspace.releases import PROVENANCE_FILE, Release, releases_in
from aquafill.workspace.schemas import IMPUTED, SERIES

REPEATS = 3


def enlarged(release: Release, folder: Path, copies: int, nudge: float) -> Path:
    """A copy of a release with its stations repeated, and every estimate moved by `nudge`, as by a night's refit."""
    path = shutil.copytree(release.path, folder / release.id)
    hashes = dict(release.provenance.hashes)
    for table in (IMPUTED, SERIES):
        rows = release.scan(table.name).collect()
        if table is IMPUTED:
            rows = rows.with_columns(pl.col("value", "lower", "upper") * (1 + nudge * (pl.col("origin") != "measured")))
        renamed = (
            rows.with_columns(station=f"{copy:03} " * (copies > 1) + pl.col("station")) for copy in range(copies)
        )
        parts = (part for frame in renamed for part in frame.iter_slices(500_000))
        write_published(path, table, parts, "UTC")
        hashes[table.file] = durable.file_hash(path / table.file)
    release.provenance.model_copy(update={"hashes": hashes}).write(path / PROVENANCE_FILE)
    return path


def cost(release: Path, parent: Path | None) -> tuple[float, float]:
    """CPU seconds of importing and writing the report, and the peak megabytes of the process."""
    start = time.process_time()
    from aquafill.report.page import write_report

    write_report(Release(release), Release(parent) if parent else None)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(workspace: Path, copies: int) -> list[str]:
    """One row of the table. Each measurement has a new process."""
    first = releases_in(Workspace.at(workspace).releases)[0]
    if first.provenance.parent:
        raise SystemExit(f"{workspace} no longer holds its first release; run its files in a new workspace.")
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, pool:
        parent = pool.submit(enlarged, first, Path(folder, "parent"), copies, 0.001).result()
        release = pool.submit(enlarged, first, Path(folder, "release"), copies, 0).result()
        alone, nightly = ([pool.submit(cost, release, own).result() for _ in range(REPEATS)] for own in (None, parent))
        page = (release / "report.html").read_bytes()
        series = Release(release).scan(SERIES.name).collect()
    timings = first.provenance.timings
    rest = sum(timings.values()) - timings["report"]
    return [
        workspace.name + (f" × {copies}" if copies > 1 else ""),
        f"{len(series):,}",
        f"{series['rows'].sum():,}",
        f"{len(page) / 1e6:.1f} MB",
        format(int(re.findall(rb'"thinned":(\d+)', page)[0]), ","),
        *(f"{statistics.median(seconds for seconds, _ in runs):.2f} s" for runs in (alone, nightly)),
        f"{max(megabytes for _, megabytes in alone + nightly):,.0f} MB",
        f"{timings['report'] / rest:.1%} ({timings['report']:.1f} s on {rest:.0f} s)" if copies == 1 else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("workspaces", nargs="+", type=Path)
    parser.add_argument("--copies", type=int, default=1)
    arguments = parser.parse_args()
    print("| Network | Series | Rows | Page | Thinned | CPU, first | CPU, nightly | Memory | Added to a first run |")
    print("|---" * 9 + "|")
    for workspace in arguments.workspaces:
        print(f"| {' | '.join(measure(workspace, arguments.copies))} |", flush=True)


if __name__ == "__main__":
    main()
