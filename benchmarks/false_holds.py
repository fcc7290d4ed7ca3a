"""Replay real records as they were delivered, and list each hold. Then count how many planted faults are held.

python benchmarks/false_holds.py
"""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import processes  # noqa: F401  (makes the tests' helpers importable)
from shared_data import DATA
from workspaces import deliver

from aquafill.flows.intake import take_in
from aquafill.flows.runner import Runner
from aquafill.tasks.ingest import steward
from aquafill.workspace.paths import Workspace
from aquafill.workspace.run import Run


def holds(root: Path, name: str, table: pl.DataFrame) -> list[str]:
    deliver(root, name, table)
    aside, _ = take_in(Run.open(Workspace(root)), Runner())
    return [file.problem for file in aside if file.name == name]


def replay(root: Path, title: str, deliveries: list[pl.DataFrame]) -> None:
    held = 0
    for number, table in enumerate(deliveries):
        for problem in holds(root, f"{number}.csv", table):
            print(f"  {table['Dates'][0]}: {problem}")
            steward.accept(Workspace(root), f"{number}.csv")
            held += 1
    print(f"{title}: {held} of {len(deliveries) - 1} deliveries held", flush=True)


def plant(root: Path, table: pl.DataFrame) -> None:
    """Faults in the columns that are mostly measured, one at a time."""
    numbers = table.select(pl.col(table.columns[5:]).cast(float, strict=False))
    names = [column.name for column in numbers if column.count() > len(column) / 2]
    pairs = [np.random.default_rng(seed).choice(names, 2, replace=False) for seed in range(20)]
    faults = {
        "thousandfold": {name: table.with_columns(numbers[name] * 1000.0 ** (-1) ** n) for n, name in enumerate(names)},
        "swapped": {f"{a} / {b}": table.rename({a: b, b: a}) for a, b in pairs},
    }
    for kind, tables in faults.items():
        missed = []
        for name, faulty in tables.items():
            if not holds(root, "planted.csv", faulty):
                missed.append(name)
            steward.forget(Workspace(root), "planted.csv")
        print(f"{kind}: {len(tables) - len(missed)} of {len(tables)} held; missed {missed}", flush=True)


def main() -> None:
    years = [pl.read_csv(path, infer_schema=False) for path in sorted((DATA / "hk-river").glob("*.csv"))]
    with tempfile.TemporaryDirectory() as scratch:
        replay(Path(scratch, "rivers"), "rivers by year", years)
        steward.forget(Workspace(Path(scratch, "rivers")), f"{len(years) - 1}.csv")
        plant(Path(scratch, "rivers"), years[-1])
        harbour = pl.read_csv(DATA / "hk-marine/victoria-harbour.csv", infer_schema=False).sort("Dates")
        months = harbour.with_columns(month=pl.col("Dates").str.head(7)).partition_by("month", include_key=False)
        replay(Path(scratch, "harbour"), "Victoria Harbour, its first 60 months", months[:60])


if __name__ == "__main__":
    main()
