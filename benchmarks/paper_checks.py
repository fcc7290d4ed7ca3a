"""Does the paper's model learn, and is a warm refit as good as a cold one?

python benchmarks/paper_checks.py planted    a tensor of rank 3 with noise, beside each parameter's mean
python benchmarks/paper_checks.py trials     the victoria gap trials, through the pipeline
python benchmarks/paper_checks.py warm       Victoria Harbour up to 2022 and then the rest, through the pipeline
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from trial_data import CASES, GAPS, trials

from aquafill.flows.pipeline import run_pipeline
from aquafill.workspace.provenance import BlockRecord
from aquafill.workspace.releases import Release
from clr_core.paper import PaperCLR

SEEDS = range(5)


def planted() -> None:
    """Errors on the 30% of cells that are hidden."""
    print("| Seed | Each parameter's mean | CLR | Ratio |\n|--:|--:|--:|--:|")
    for seed in SEEDS:
        rng, shape = np.random.default_rng(seed), (20, 10, 300)
        truth = np.einsum("ir,jr,kr->ijk", *(rng.normal(size=(size, 3)) for size in shape)) + rng.normal(0, 0.2, shape)
        hidden = rng.random(shape) < 0.3
        given = np.where(hidden, np.nan, truth)
        guesses = np.nanmean(given, axis=(0, 2), keepdims=True), PaperCLR(seed).fit(given).predict()
        mean, model = (np.sqrt(np.mean((guess - truth)[hidden] ** 2)) for guess in guesses)
        print(f"| {seed} | {mean:.3f} | {model:.3f} | {model / mean:.2f} |", flush=True)


def gap_trials() -> None:
    """Scored by the trials' own script."""
    print("| Gap | Error | Coverage | Width | Unfilled | Misled |\n|---|--:|--:|--:|--:|--:|")
    for gap in GAPS:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            trials.make(CASES["victoria"], gap, folder)
            (folder / "aquafill.toml").write_text('slot = "1mo"\nmodel = "paper"\n')
            night(folder)
            figures = trials.score(folder, folder / "published/current/imputed.parquet")
        print(f"| {gap} | {' | '.join(f'{figure:.3f}' for figure in figures.values())} |", flush=True)


def warm() -> None:
    """The second night beside a cold fit of the same readings."""
    print(
        "| Seed | Second night | Passes | Cold passes | Validation error | Cold | Change |\n|--:|---" + "|--:" * 5 + "|"
    )
    readings = trials.read_text(trials.DATA / "hk-marine/victoria-harbour.csv")
    early = pl.col("Dates") < "2023"
    for seed in SEEDS:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            (folder / "inbox").mkdir()
            (folder / "aquafill.toml").write_text(f'model = "paper"\nseed = {seed}\n')
            readings.filter(early).write_csv(folder / "inbox/early.csv")
            night(folder)
            readings.filter(~early).write_csv(folder / "inbox/late.csv")
            second, cold = night(folder), night(folder, cold=True)
        errors = second.validation_error, cold.validation_error
        row = f"{seed} | {second.start} | {second.passes} | {cold.passes} | {errors[0]:.4f} | {errors[1]:.4f}"
        print(f"| {row} | {errors[0] / errors[1] - 1:+.1%} |", flush=True)


def night(folder: Path, *, cold: bool = False) -> BlockRecord:
    """Run the pipeline, and tell how its one block was fitted."""
    run_pipeline(folder, cold=cold, describe=False)
    (block,) = Release(folder / "published/current").provenance.blocks
    return block


if __name__ == "__main__":
    checks = {"planted": planted, "trials": gap_trials, "warm": warm}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("check", choices=checks)
    checks[parser.parse_args().check]()
