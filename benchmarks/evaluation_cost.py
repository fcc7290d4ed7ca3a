"""What the skill table and the choice of blocks cost, in process CPU seconds, compilation aside.

python benchmarks/evaluation_cost.py skill [CASE ...]    beside one fit with intervals of the whole record
python benchmarks/evaluation_cost.py split               on simulated networks of 4,000 readings a station
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl
from trial_data import CASES, SLOT_SECONDS, first_slots, load_network

from aquafill.evaluation.skill import measure_skill, pool
from aquafill.models import make_model
from aquafill.settings.model import ModelSettings
from aquafill.tasks.tensor.blocks import split_network

COLUMNS, SLOTS, CATCHMENT, MOST = 10, 400, 20, 120


def timed(work: Callable) -> tuple:
    """The result and the seconds."""
    start = time.process_time()
    return work(), time.process_time() - start


def skill(cases: list[str]) -> None:
    """With the table's figures pooled over the parameters."""
    settings = ModelSettings()
    measure_skill(first_slots(load_network("victoria"), 60), settings, SLOT_SECONDS["1mo"])
    print("| Network | Fit with intervals, s | Skill table, s | Error | Coverage | Interpolation | Seasonal | Paper |")
    print("|---" + "|--:" * 7 + "|")
    for case in cases:
        data, model = load_network(case), make_model(settings)
        _, fit_seconds = timed(lambda data=data, model=model: model.fit(data).predict_interval())
        table, seconds = timed(partial(measure_skill, data, settings, SLOT_SECONDS[CASES[case].slot], model.held_out_))
        figures = pool(table.with_columns(parameter=0), "parameter").drop("parameter", "hidden", "width").row(0)
        print(f"| {case} | {fit_seconds:.1f} | {seconds:.1f} | {' | '.join(f'{f:.3f}' for f in figures)} |", flush=True)


def split() -> None:
    """Stations share anomalies with their catchment of 20; the last column is the share of those pairs kept."""
    print("| Stations | Readings | Blocks | Seconds | Pairs of a catchment in one block |\n" + "|--:" * 5 + "|")
    for stations in (500, 5000):
        rng, cell = np.random.default_rng(0), np.arange(stations * COLUMNS * SLOTS)
        homes = rng.permutation(stations) // CATCHMENT
        values = rng.normal(10, 1, (stations // CATCHMENT, COLUMNS * SLOTS))[homes].ravel() + rng.normal(size=len(cell))
        names = pl.Series(range(stations)).cast(pl.String).cast(pl.Categorical)[cell // (COLUMNS * SLOTS)]
        cells = pl.DataFrame(
            {"station": names, "column": cell // SLOTS % COLUMNS, "slot": cell % SLOTS, "value": values}
        )
        blocks, seconds = timed(partial(split_network, cells, MOST))
        together = np.concatenate([np.bincount(homes[list(map(int, block))]) for block in blocks])
        kept = together @ (together - 1) / (stations * (CATCHMENT - 1))
        print(f"| {stations:,} | {len(cell):,} | {len(blocks)} | {seconds:.1f} | {kept:.0%} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("skill", "split"))
    parser.add_argument("cases", nargs="*", default=["victoria", "rivers", "sondes"])
    arguments = parser.parse_args()
    if arguments.what == "skill":
        skill(arguments.cases)
    else:
        split()
