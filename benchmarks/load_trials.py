"""Yearly loads from monthly samples: their errors beside the peers', and their time beside the sketch's.

python benchmarks/load_trials.py [errors | others | time]

`others` draws other sampling days than the trial's, and scores four more constituents.

The limit on a run and its summary is the time of `load_sketch.py` on the same input, and three imports of Great
Expectations.
"""

import importlib
import os
import shlex
import statistics
import sys
import tempfile
from itertools import product
from pathlib import Path

import polars as pl
from processes import compile_kernels, measure, night
from trial_data import SHARED

loads = importlib.import_module("loads")
OTHER_SEEDS, OTHER_CONSTITUENTS = range(2, 6), ("TKN", "Cl", "Sulfate", "Silica")


def errors() -> None:
    os.environ.setdefault("AQUAFILL", shlex.join([sys.executable, "-m", "aquafill"]))
    results = loads.run(loads.CASES, SHARED / "trials/load_peers.tsv")
    print(f"largest bias {results['bias'].abs().max():.3f}, mean coverage {results['coverage'].mean():.3f}")


def others() -> None:
    os.environ.setdefault("AQUAFILL", shlex.join([sys.executable, "-m", "aquafill"]))
    loads.SCORED, graded = [*loads.SCORED, *OTHER_CONSTITUENTS], []
    for (name, load), seed in product(loads.CASES.items(), OTHER_SEEDS):
        with tempfile.TemporaryDirectory() as scratch:
            loads.make(load(), seed, root := Path(scratch))
            graded.append(loads.grade(root, loads.product_loads(root)).with_columns(case=pl.lit(name)))
    miss, rows = pl.col("miss"), pl.concat(graded).group_by("case", "parameter")
    table = rows.agg(error=miss.pow(2).mean().sqrt(), bias=miss.exp().mean() - 1, coverage=pl.mean("covered"))
    print(table.sort("case", "parameter").write_csv(separator="\t", float_precision=3), end="")
    print(f"mean coverage {table['coverage'].mean():.3f}")


def times() -> None:
    compile_kernels()
    expectations = statistics.median(measure("-c", "import great_expectations").seconds for _ in range(3))
    print("| River | Run, s | Summary, s | Sketch, s | Limit, s | Share of the limit |\n|---|--:|--:|--:|--:|--:|")
    for name, load in loads.CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            root = Path(scratch)
            loads.make(load(), 0, root)
            question = "--statistic", "load", "--flow", "Flow", "--by", "year", "--to", root / "loads.parquet"
            run, summary = night(root).seconds, measure("-m", "aquafill", "summarize", root, *question).seconds
            sketch = measure(SHARED / "trials/load_sketch.py", root).seconds
        limit = sketch + 3 * expectations
        print(f"| {name} | {run:.1f} | {summary:.1f} | {sketch:.1f} | {limit:.1f} | {(run + summary) / limit:.2f} |")


if __name__ == "__main__":
    parts = {"errors": errors, "others": others, "time": times}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for part in sys.argv[1:] or parts:
        parts[part]()
