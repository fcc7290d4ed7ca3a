"""A block's cells on disk, and the labelled station × parameter × time tensor made from them."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.flags import Flag
from aquafill.series.depths import middle_metres
from aquafill.slots import Slots
from aquafill.tasks.tensor.drivers import read_links
from aquafill.tasks.tensor.extent import modelled
from aquafill.tasks.tensor.partition import COLUMN_KEY
from aquafill.tasks.tensor.transforms import BRIDGED, for_model, model_bounds
from aquafill.workspace.schemas import SERIES_KEY
from clr_core.observations import Labels, Mask, Observations

SERIES_COLUMNS = [
    *SERIES_KEY,
    "first",
    "last",
    "omitted",
    "modelled",
    "kind",
    "floor",
    "ceiling",
    "whole",
    "whole_unit",
]


@dataclass(frozen=True)
class Block:
    """Series that are fitted together. Small enough to pass between processes: the data lie in `folder`."""

    name: str
    group: str
    stations: list[str]
    slots: Slots
    folder: Path
    fingerprint: str
    readings: int
    predecessor: str | None = None  # the parent release's block that held most of these series

    @property
    def series_file(self) -> Path:
        """The series in sorted order: `SERIES_COLUMNS`. Slots `first` to `last` get rows, but for those `omitted`."""
        return self.folder / "series.parquet"

    @property
    def cells_file(self) -> Path:
        """The combined readings, where `series` is a row of `series_file`."""
        return self.folder / "cells.parquet"


@dataclass(frozen=True)
class Tensor:
    """A block as the models see it."""

    name: str
    observations: Observations
    slot_seconds: float
    parameters: dict[str, tuple[str, str | None]]  # parameter and unit, by their label in `observations`
    series: pl.DataFrame
    cells: pl.DataFrame
    outlying: pl.DataFrame  # the cells of lone measurements before or after the tensor's slots

    @property
    def unscored(self) -> set[str]:
        """The labels of the parameters whose published estimates are not the model's."""
        return {_label(*row) for row in self.series.filter(BRIDGED)["parameter", "unit"].rows()}

    def positions(self, rows: pl.DataFrame) -> tuple[NDArray[np.int64], ...]:
        """Where rows with a `series` and a `slot` lie in the arrays."""
        return _positions(self.series, rows)


def _positions(series: pl.DataFrame, rows: pl.DataFrame) -> tuple[NDArray[np.int64], ...]:
    which = rows["series"].to_numpy()
    first = series["first"].to_numpy().min()
    return (
        series["at_station"].to_numpy()[which],
        series["at_column"].to_numpy()[which],
        rows["slot"].to_numpy() - first,
    )


def published_slots(series: pl.DataFrame) -> Mask:
    """Series × slot, from the earliest `first` slot on: where there is a row."""
    first, last = series["first"].to_numpy(), series["last"].to_numpy()
    start = first.min()
    numbers = np.arange(start, last.max() + 1)
    published: Mask = (first[:, None] <= numbers) & (numbers <= last[:, None])
    omitted = series.select("omitted").with_row_index().drop_nulls().explode("omitted").unnest("omitted")
    for row, begin, end in omitted.filter(pl.col("last") >= start).rows():
        published[row, max(begin - start, 0) : end - start + 1] = False
    return published


def _label(*names: str | None) -> str:
    return json.dumps(names, ensure_ascii=False)


def load_tensor(block: Block) -> Tensor:
    """Lay a block's cells out on regular slots, in the form that the model needs of each kind."""
    series, cells = (pl.read_parquet(path, glob=False) for path in (block.series_file, block.cells_file))
    stations = series.select("station").unique().sort("station").with_row_index("at_station")
    bounds = model_bounds(series).group_by(COLUMN_KEY).agg(pl.min("model_floor"), pl.max("model_ceiling"))
    columns = bounds.sort(COLUMN_KEY).with_row_index("at_column")
    series = series.join(stations, on="station", maintain_order="left").join(
        columns.select(*COLUMN_KEY, "at_column"), on=COLUMN_KEY, nulls_equal=True, maintain_order="left"
    )
    first, last = modelled(series).select(pl.min("first"), pl.max("last")).row(0)
    series = series.with_columns(pl.col("first", "last").clip(first, last))
    outlying = cells.filter(~pl.col("slot").is_between(first, last))
    cells = cells.filter(pl.col("slot").is_between(first, last)) if len(outlying) else cells
    shape = len(stations), len(columns), last - first + 1

    values, censoring = np.full(shape, np.nan), np.zeros(shape, np.int8)
    suspect, wanted = np.zeros((2, *shape), bool)
    at, shown = _positions(series, cells), for_model(series, cells)
    values[at], censoring[at] = shown["value"].to_numpy(), shown["censoring"].to_numpy()
    suspect[at] = (cells["flag"] == Flag.SUSPECT).to_numpy()
    wanted[series["at_station"].to_numpy(), series["at_column"].to_numpy()] = published_slots(series)

    parameters = columns.select("parameter", "unit").rows()
    observations = Observations.of(
        values,
        censoring=censoring,
        suspect=suspect,
        wanted=wanted,
        floor=columns["model_floor"].to_numpy(),
        ceiling=columns["model_ceiling"].to_numpy(),
        labels=Labels(
            stations=tuple(stations["station"]),
            columns=tuple(_label(*row) for row in columns.select(COLUMN_KEY).rows()),
            parameters=tuple(_label(*row) for row in parameters),
            first_slot=first,
            depths=tuple(map(middle_metres, columns["depth"])),
        ),
        periods=block.slots.periods,
        links=read_links(block.folder, series, first, shape[2]),
    )
    names = {_label(*row): row for row in parameters}
    return Tensor(block.name, observations, block.slots.seconds, names, series, cells, outlying.drop_nulls("value"))
