"""The default model on a lone logger's short record, against a straight line between its readings.

    python benchmarks/loggers.py [--draws N]

Each single-logger file in `data/formats/` is read on defaults. "Published" is its skill table, pooled over the
parameters. "Fresh" hides other readings, in a mix of the four kinds of gap, N times over, and fits without them.
Exits with 1 if a coverage is under 0.85, or an error is over 1.02 times the line's.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import polars as pl
from trial_data import SHARED

from aquafill.evaluation.holdout import HoldoutMasks
from aquafill.evaluation.scoring import Holdout
from aquafill.evaluation.skill import measure_skill, pool, score_holdout
from aquafill.flows.pipeline import load_tensors
from clr_core import CLR

FILES = ("aquatroll/*", "campbell-toa5/*", "hobo/*", "nerrs-cdmo/*wq*", "usgs-rdb/*", "ysi/*")
LEAST_COVERAGE, MOST_RATIO = 0.85, 1.02


def skill_of(file: Path, draws: int) -> list[pl.DataFrame]:
    """The published figures, then the fresh ones, for each parameter."""
    with tempfile.TemporaryDirectory() as scratch:
        (inbox := Path(scratch, "inbox")).mkdir()
        os.utime(shutil.copy(file, inbox), (time.time() - 3600,) * 2)
        settings, tensors = load_tensors(scratch)
    published, fresh = [], []
    for tensor in tensors:
        data, scored = tensor.observations, ~pl.col("parameter").is_in(tensor.unscored)
        published.append(measure_skill(data, settings, tensor.slot_seconds, CLR().fit(data).held_out_).filter(scored))
        for draw in range(draws):
            hidden = HoldoutMasks(data, tensor.slot_seconds, f"loggers {draw}").mixed()
            fresh.append(score_holdout(Holdout.of(data, hidden), settings, paper_updates=1).filter(scored))
    return [pl.concat(tables) for tables in (published, fresh) if tables]


def main() -> None:
    """Print the table as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--draws", type=int, default=6)
    draws, misses = parser.parse_args().draws, 0
    print("| File | Published: hidden | Error over the line's | Coverage | Fresh: hidden | Error | Coverage |")
    print("|---" + "|--:" * 6 + "|")
    for file in sorted(file for pattern in FILES for file in (SHARED / "data/formats").glob(pattern)):
        cells = []
        for table in skill_of(file, draws):
            figures = pool(table.with_columns(all=True), "all").row(0, named=True)
            ratio = figures["error"] / figures["interpolation_error"]
            misses += ratio > MOST_RATIO or figures["coverage"] < LEAST_COVERAGE
            cells += [f"{figures['hidden']:,}", f"{ratio:.2f}", f"{figures['coverage']:.3f}"]
        print(f"| {file.parent.name}/{file.name} | {' | '.join(cells)} |", flush=True)
    sys.exit(1 if misses else 0)


if __name__ == "__main__":
    main()
