"""The drivers of a block's sampled series, on the block's slots."""

import json
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.flags import Flag
from aquafill.series.discharge import is_discharge
from aquafill.series.readings import Gathered
from aquafill.slots import Slots
from aquafill.tasks.tensor.transforms import BRIDGED
from aquafill.workspace import durable
from aquafill.workspace.parquet import write_scratch
from aquafill.workspace.schemas import SERIES_KEY
from clr_core.links import Driver, Link, Position

LINKS_FILE, VALUES_FILE = "links.parquet", "drivers.parquet"
DIGITS = 7  # of a slot's mean, so that the order of a sum does not change a fingerprint


def write_drivers(pairs: pl.DataFrame, gathered: Gathered, ids: pl.Series, slots: Slots, folder: Path) -> str:
    """Write what `read_links` needs, and return its fingerprint; "" if the block has no driver.

    Args:
        pairs: from `find_drivers`.
        ids: the block's series by their numbers in `gathered`, in the block's order.
    """
    if pairs.is_empty():
        return ""
    rows = ids.alias("series").cast(pl.UInt32).to_frame().with_row_index("row")
    own = pairs.join(rows, on="series")
    if own.is_empty():
        return ""
    named = gathered.series.filter(pl.col("series").is_in(own["driver"].implode()))
    labels = {
        number: json.dumps(key, ensure_ascii=False) for number, *key in named.select("series", *SERIES_KEY).rows()
    }
    # In the tensor, a daily flow fills one hourly slot in 24. It is laid out again, to stand for its whole day.
    links = own.join(rows.rename({"series": "driver", "row": "driver_row"}), on="driver", how="left").with_columns(
        pl.when(pl.col("step") < 2 * slots.seconds).then("driver_row"),
        label=pl.col("driver").replace_strict(labels, return_dtype=pl.String),
    )
    outside = links.filter(pl.col("driver_row").is_null()).select("driver", "label", "step").unique()
    values = _on_slots(outside, gathered.readings, slots)
    # Discharge comes first, since only the first driver gives its past as well as its level.
    flows = [number for number, *name in named.select("series", "parameter", "unit").rows() if is_discharge(*name)]
    links = links.sort("row", ~pl.col("driver").is_in(flows), "label").select("row", "driver_row", "label", "leading")
    write_scratch(folder / LINKS_FILE, links)
    write_scratch(folder / VALUES_FILE, values)
    return durable.fingerprint(links.rows(), values.write_csv())


def _on_slots(drivers: pl.DataFrame, readings: pl.DataFrame, slots: Slots) -> pl.DataFrame:
    """The mean `value` of each `label` and `slot`. A reading holds for its driver's step, if that is longer."""
    usable = pl.col("accepted") & (pl.col("flag").fill_null(Flag.MISSING) != Flag.SUSPECT)
    chosen = readings.lazy().filter(usable, pl.col("series").is_in(drivers["driver"].implode())).drop_nulls("value")
    first, held = slots.number(pl.col("time")), (pl.col("step") // slots.seconds).cast(pl.Int64).clip(1)
    return (
        chosen.join(drivers.lazy(), left_on="series", right_on="driver")
        .select("label", "value", slot=pl.int_ranges(first, first + held))
        .explode("slot")
        .group_by("label", "slot")
        .agg(pl.col("value").sort().mean().round_sig_figs(DIGITS))
        .sort("label", "slot")
        .collect()
    )


def read_links(folder: Path, series: pl.DataFrame, first_slot: int, count: int) -> tuple[Link, ...]:
    """The links of a block whose `series` lie `at_station` and `at_column`, on `count` slots from `first_slot`."""
    if not (folder / LINKS_FILE).exists():
        return ()
    links, values = (pl.read_parquet(folder / name, glob=False) for name in (LINKS_FILE, VALUES_FILE))
    # Directions and running totals are filled by rules of their own.
    links = links.filter(~pl.col("row").is_in(series.with_row_index().filter(BRIDGED)["index"].implode()))
    positions: list[Position] = series.select("at_station", "at_column").rows()
    outside: dict[str, NDArray[np.float64]] = {label: np.full(count, np.nan) for label in values["label"].unique()}
    for (label,), own in values.filter(pl.col("slot").is_between(first_slot, first_slot + count - 1)).group_by("label"):
        outside[label][own["slot"].to_numpy() - first_slot] = own["value"].to_numpy()
    return tuple(
        Link(
            positions[row],
            tuple(
                Driver(label, outside[label] if inside is None else positions[inside], leading)
                for _, inside, label, leading in own.iter_rows()
                if inside is not None or label in outside
            ),
        )
        for (row,), own in links.group_by("row", maintain_order=True)
    )
