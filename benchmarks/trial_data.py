"""The gap trials as arrays: what the pipeline would hand to a model, and the hidden readings to score it on.

The trials and their records lie beside the checkout, in `shared/`; set AQUAFILL_SHARED if they are elsewhere.
"""

import importlib
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from aquafill.tasks.tensor.checks import find_suspects
from clr_core import ABOVE, BELOW, CLR, Estimate, Labels, Observations

SHARED = Path(os.environ.get("AQUAFILL_SHARED", Path(__file__).resolve().parents[2] / "shared"))
if not (SHARED / "trials").is_dir():
    sys.exit(f"The gap trials are not in {SHARED}. Set AQUAFILL_SHARED to the folder that holds trials/ and data/.")
sys.path.insert(0, str(SHARED / "trials"))
trials = importlib.import_module("trials")

GAPS: tuple[str, ...] = trials.GAPS
TRIAL_CASES: tuple[str, ...] = tuple(trials.CASES)
HELD_BACK = "deep-bay"
CASES = trials.ALL | {
    HELD_BACK: trials.Case(lambda: trials.hong_kong(trials.DATA / "hk-marine/deep-bay.csv"), "1mo", 12, 1)
}
SLOT_SECONDS = {"1mo": 365.25 * 86400 / 12, "1w": 7 * 86400.0, "1d": 86400.0, "1h": 3600.0, "30m": 1800.0}
HORIZON = 6
COLUMN_LABELS = ("columns", "parameters", "depths")


@dataclass(frozen=True)
class Trial:
    """The readings left to a model, and the hidden ones with their place `i`, `j`, `k` in its array."""

    given: Observations
    hidden: pl.DataFrame

    @property
    def cells(self) -> tuple[np.ndarray, ...]:
        """The index of the hidden readings."""
        return tuple(self.hidden[axis].to_numpy() for axis in "ijk")

    def grade(self, estimate: Estimate) -> dict[str, float]:
        """Error, coverage, width and the unfilled share, by the trials' own rules."""
        columns = {name: part[self.cells] for name, part in estimate._asdict().items()}
        return trials.grade(self.hidden, self.hidden.select(*trials.SERIES, time="slot", **columns))


def load_trial(case: str, gap: str) -> Trial:
    """One of the trials, or the same gaps in the network that is held back."""
    return arrange(*trials.split(CASES[case], gap), CASES[case].slot)


def load_network(case: str) -> Observations:
    """A network's whole record, with nothing hidden."""
    table = trials.cells(CASES[case])
    return arrange(table, table.clear(), CASES[case].slot).given


def best_peer(case: str, gap: str) -> float:
    """The lowest error that any peer reached in a trial."""
    table = pl.read_csv(SHARED / "trials/peers.tsv", separator="\t")
    return table.filter(case=case, gap=gap)["error"].min()


def arrange(given: pl.DataFrame, hidden: pl.DataFrame, slot: str) -> Trial:
    """Lay long tables of readings on the station × column × slot grid."""
    stations = given.select("station").unique().sort("station").with_row_index("i")
    columns = given.select("depth", "parameter").unique().sort("depth", "parameter").with_row_index("j")
    slots = pl.datetime_range(given["slot"].min(), given["slot"].max(), slot, eager=True).to_frame("slot")
    for axis in (stations, columns, slots.with_row_index("k")):
        on = axis.columns[1:]
        given, hidden = given.join(axis, on=on), hidden.join(axis, on=on, maintain_order="left")

    at = tuple(given[axis].to_numpy() for axis in "ijk")
    values = np.full((len(stations), len(columns), len(slots)), np.nan)
    censoring = np.zeros(values.shape, np.int8)
    values[at] = given["truth"].to_numpy()
    censoring[at] = given["sign"].replace_strict({"<": BELOW, ">": ABOVE, "": 0}).to_numpy()

    seen = ~np.isnan(values)
    started = np.logical_or.accumulate(seen, axis=2)
    last = len(slots) - 1 - seen[..., ::-1].argmax(axis=2)
    seconds = SLOT_SECONDS[slot]
    observations = Observations.of(
        values,
        censoring=censoring,
        suspect=find_suspects(values, censoring, seconds),
        wanted=started & (np.arange(len(slots)) <= last[..., None] + HORIZON),
        floor=np.where((values < 0).any(axis=(0, 2)), -np.inf, 0),
        labels=Labels(
            tuple(stations["station"]),
            tuple(f"{depth}/{parameter}" for _, depth, parameter in columns.iter_rows()),
            tuple(columns["parameter"]),
            depths=tuple(columns["depth"].cast(float, strict=False)),
        ),
        periods=tuple(cycle / seconds for cycle in (86400, 365.25 * 86400) if cycle >= 2 * seconds),
    )
    return Trial(observations, hidden)


def first_slots(data: Observations, count: int) -> Observations:
    """The record as it stood after its first `count` slots."""
    arrays = {name: getattr(data, name)[..., :count] for name in ("values", "censoring", "suspect", "wanted")}
    return replace(data, **arrays)


def part_of(data: Observations, rows: np.ndarray, columns: np.ndarray) -> Observations:
    """Some stations and columns."""
    labels = replace(
        data.labels,
        stations=tuple(data.labels.stations[row] for row in rows),
        **{axis: tuple(getattr(data.labels, axis)[column] for column in columns) for axis in COLUMN_LABELS},
    )
    arrays = {name: getattr(data, name)[np.ix_(rows, columns)] for name in ("values", "censoring", "suspect", "wanted")}
    return replace(data, labels=labels, floor=data.floor[columns], ceiling=data.ceiling[columns], **arrays)


def fill_apart(data: Observations, blocks: Iterable[np.ndarray], predict: Callable[[CLR], Sequence]) -> Estimate:
    """Fit each block of stations on the columns that it measures. `predict` gives a fit's values and two bounds."""
    filled = np.full((3, *data.values.shape), np.nan)
    for rows in blocks:
        columns = np.flatnonzero(data.seen[rows].any(axis=(0, 2)))
        filled[:, *np.ix_(rows, columns)] = predict(CLR().fit(part_of(data, rows, columns)))
    return Estimate(*filled)
