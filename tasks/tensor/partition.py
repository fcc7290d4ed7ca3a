"""Which series of a group are fitted together, within the limits of the settings."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from aquafill.errors import TooLargeError
from aquafill.settings.file import Settings
from aquafill.slots import Slots
from aquafill.tasks.tensor.blocks import split_network
from aquafill.tasks.tensor.sparse import dense_parts

COLUMN_KEY = ["depth", "parameter", "unit"]
# Stations borrow strength from each other, so a tensor is refused rather than cut into blocks smaller than this.
_FEWEST_STATIONS = 4
# Last night's blocks are kept unless this share of the series is new, or they hold this many times the cells needed.
_MOST_NEW, _MOST_WASTE = 0.1, 1.5


@dataclass
class _Box:
    """The stations, columns and slots that a block's tensor must hold."""

    stations: set[str] = field(default_factory=set)
    columns: set[int] = field(default_factory=set)
    ends: tuple[int, ...] = ()

    def add(self, station: str, column: int, first: int, last: int) -> None:
        self.stations.add(station)
        self.columns.add(column)
        self.ends = (min(first, *self.ends, last), max(first, *self.ends, last))

    @property
    def cells(self) -> int:
        return len(self.stations) * len(self.columns) * (self.ends[1] - self.ends[0] + 1)

    def growth(self, station: str, column: int, first: int, last: int) -> int:
        """How many cells one more series would add."""
        stations, columns = len(self.stations | {station}), len(self.columns | {column})
        return stations * columns * (max(last, *self.ends) - min(first, *self.ends) + 1) - self.cells


def choose_blocks(series: pl.DataFrame, filled: pl.DataFrame, slots: Slots, settings: Settings) -> pl.Series:
    """Each series' `block`, from 0. Last night's blocks are kept while they serve, and with them their factors.

    Refuses a tensor that cannot be made to fit, before it is allocated.

    Args:
        series: with `first`, `last`, `readings`, `whole_series` and `earlier_block`.
    """
    series = series.with_columns(block=_number_blocks(series, filled, slots, settings))
    of_whole = pl.col("whole_series").replace_strict(pl.col("series"), pl.col("block"), default=pl.col("block"))
    for _ in range(2):  # a part goes with its whole, which may itself be a part
        series = series.with_columns(block=of_whole)
    return series["block"].rank("dense") - 1


def _number_blocks(series: pl.DataFrame, cells: pl.DataFrame, slots: Slots, settings: Settings) -> pl.Series:
    series = series.with_row_index("row").with_columns(column=pl.struct(COLUMN_KEY).rank("dense") - 1)
    numbered = series.with_columns(parameter=pl.struct("parameter", "unit").rank("dense"))
    parts = [series[rows] for rows in dense_parts(numbered)]
    limits = [_most_stations(part, slots, settings) for part in parts]
    needed = sum(-(-part["station"].n_unique() // most) for part, most in zip(parts, limits, strict=True))
    if needed > 1 and (kept := _keep_blocks(series, needed, sum(map(_cells, parts)), settings)) is not None:
        return kept
    numbers, count = np.zeros(len(series), np.uint32), 0
    for part, most in zip(parts, limits, strict=True):
        for block in _by_station(part, cells, most):
            numbers[block["row"].to_numpy()], count = count, count + 1
    return pl.Series(numbers)


def _by_station(series: pl.DataFrame, cells: pl.DataFrame, most: int) -> list[pl.DataFrame]:
    if series["station"].n_unique() <= most:
        return [series]
    labels = series.select("series", pl.col("station").cast(pl.Categorical), "column")
    filled = cells.join(labels, on="series", maintain_order="left")
    blocks = split_network(filled.select("station", "column", "slot", "value"), most)
    return [series.filter(pl.col("station").is_in(stations)) for stations in blocks]


def _keep_blocks(series: pl.DataFrame, needed: int, cells_needed: int, settings: Settings) -> pl.Series | None:
    """Last night's blocks, with each new series where its station is, or else where it adds least."""
    names = series["earlier_block"].to_list()
    if names.count(None) > _MOST_NEW * len(names):
        return None
    places = series.select("station", "column", "first", "last").rows()
    boxes: dict[str, _Box] = {}
    for name, place in zip(names, places, strict=True):
        if name is not None:
            boxes.setdefault(name, _Box()).add(*place)
    for row, place in enumerate(places):
        if names[row] is None:
            choices = [name for name, box in boxes.items() if place[0] in box.stations]
            choices = choices or [name for name, box in boxes.items() if len(box.stations) < settings.block_stations]
            names[row] = min((boxes[name].growth(*place), name) for name in choices or boxes)[1]
            boxes[names[row]].add(*place)
    fit = all(
        len(box.stations) <= settings.block_stations and box.cells <= settings.max_cells for box in boxes.values()
    )
    if fit and len(boxes) <= 2 * needed and sum(box.cells for box in boxes.values()) <= _MOST_WASTE * cells_needed:
        return pl.Series(names).rank("dense") - 1
    return None


def _size(series: pl.DataFrame) -> dict[str, Any]:
    return series.select(
        stations=pl.col("station").n_unique(),
        columns=pl.struct(COLUMN_KEY).n_unique(),
        first=pl.col("first").min(),
        slots=pl.col("last").max() - pl.col("first").min() + 1,
    ).row(0, named=True)


def _cells(series: pl.DataFrame) -> int:
    size = _size(series)
    return int(size["stations"] * size["columns"] * size["slots"])


def _most_stations(series: pl.DataFrame, slots: Slots, settings: Settings) -> int:
    """How many stations one fit may hold."""
    size = _size(series)
    fitting: int = settings.max_cells // (size["columns"] * size["slots"])
    if fitting < min(size["stations"], settings.block_stations, _FEWEST_STATIONS):
        raise too_large(series, slots, f"`max_cells` ({settings.max_cells:,} in one fit)")
    return min(fitting, settings.block_stations)


def too_large(series: pl.DataFrame, slots: Slots, limit: str) -> TooLargeError:
    """The error for series that would pass a limit of the settings."""
    size = _size(series)
    return TooLargeError(
        f"A tensor of {size['stations']:,} stations × {size['columns']:,} parameters and depths × {size['slots']:,} "
        f"slots would pass {limit}. {_blame(series, size, slots)}, or raise that limit."
    )


def _blame(series: pl.DataFrame, size: dict[str, Any], slots: Slots) -> str:
    """Name the axis that is furthest beyond the size it has in a large ordinary network."""
    excess = {"slots": size["slots"] / 5_000, "columns": size["columns"] / 100, "stations": size["stations"] / 1_000}
    axis = max(excess, key=lambda name: excess[name])
    if axis == "slots":
        start = slots.starts(size["first"], 1)[0]
        station = series.sort("first")["station"][0]
        return (
            f'The time axis is the cause: slots of "{slots.length}" from {start:%Y-%m-%d}, when {station} begins. '
            "Mend that date if it is wrong, set a longer `slot`, part slow samples from sensors with `[[groups]]`"
        )
    if axis == "columns":
        return (
            f"The parameter axis is the cause: {series['parameter'].n_unique():,} parameters at "
            f"{series['depth'].n_unique():,} depths. Check the columns' roles with `aquafill preview`, "
            "set fewer `depth_layers`, split the network with `[[groups]]`"
        )
    return (
        "The station axis is the cause. Check the station column with `aquafill preview`, split the network with "
        "`[[groups]]`"
    )
