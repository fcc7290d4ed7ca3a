"""What a night costs on the Hong Kong river record: the first run, one more month, and nothing new.

python benchmarks/nights.py            this installation
python benchmarks/nights.py COMMAND    beside another one, such as /opt/released/bin/aquafill
"""

import sys
import tempfile
from pathlib import Path

import polars as pl
from processes import Cost, compile_kernels, execute, measure, median, night, provenance
from shared_data import DATA
from workspaces import copy_workspace, deliver

FIRST_RUNS, MONTHS, IDLE_NIGHTS = 2, 3, 11  # repeats, of which the median counts


def deliver_history(root: Path) -> pl.DataFrame:
    """Deliver all but the record's last month, and return that."""
    *years, last_year = sorted((DATA / "hk-river").glob("*.csv"))
    table = pl.read_csv(last_year, infer_schema=False)
    newest = pl.col("Dates").str.head(7) == pl.col("Dates").max().str.head(7)
    for path in years:
        deliver(root, path.name, path.read_bytes())
    deliver(root, last_year.name, table.filter(~newest))
    return table.filter(newest)


def print_steps(records: dict[str, dict]) -> None:
    print("| Step | " + " | ".join(f"{name}: s | peak MB so far" for name in records) + " |")
    print("|---|" + "--:|" * 2 * len(records))
    for step in next(iter(records.values()))["timings"]:
        cells = [f"{record['timings'][step]:.1f} | {record['peak_megabytes'][step]:.0f}" for record in records.values()]
        print(f"| {step} | " + " | ".join(cells) + " |")
    for name, record in records.items():
        block = record["blocks"][0]
        print(f"{name}: {block['start']}, {block['solved_slots'] or 'all'} slots solved, {block['timings']}")


def print_ratio(name: str, cost: Cost, rival: str, other: Cost) -> None:
    wall, cpu = cost.seconds / other.seconds, cost.cpu_seconds / other.cpu_seconds
    print(f"{name}: {cost}; {wall:.2f} times {rival} ({other}; {cpu:.2f} times its CPU)", flush=True)


def main(other: str | None) -> None:
    compile_kernels()
    with tempfile.TemporaryDirectory() as scratch:
        delivered, firsts, rivals = Path(scratch, "delivered"), {}, []
        month = deliver_history(delivered)
        if other:
            execute(other, "demo", Path(scratch, "demo"))
        for repeat in range(FIRST_RUNS if other else 1):  # in turns, since a machine's speed drifts
            ours, theirs = (copy_workspace(delivered, Path(scratch, f"{name}-{repeat}")) for name in ("ours", "theirs"))
            firsts[night(ours)] = ours
            rivals += [execute(other, "run", theirs, "--no-prefect")] if other else []
        first, pairs = median(list(firsts)), []
        ours = firsts[first]
        for repeat in range(MONTHS):
            copy = copy_workspace(ours, Path(scratch, f"month-{repeat}"))
            deliver(copy, "newest-month.csv", month)
            pairs.append((night(copy), measure("-c", "import great_expectations")))
        print_steps({"First run": provenance(ours), "One more month": provenance(copy)})
        later, imported = map(median, zip(*pairs, strict=True))
        print_ratio("One more month", later, "`import great_expectations`", imported)
        print_ratio("One more month", later, "the first run", first)

        rival, command = "`import polars`", [sys.executable, "-c", "import polars"]
        if other:
            rival, command = "the other installation", [other, "run", theirs, "--no-prefect"]
            print_ratio("First run", first, rival, median(rivals))
        pairs = [(night(ours), execute(*command)) for _ in range(IDLE_NIGHTS)]
        idle, beside = map(median, zip(*pairs, strict=True))
        print_ratio("Nothing new", idle, rival, beside)


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else None)
