"""What the tensor step found or left out, in sentences for the summary and the report."""

import calendar
from collections.abc import Collection, Iterator

import polars as pl

from aquafill.catalogue.kinds import Kind
from aquafill.catalogue.parameters import fold_name
from aquafill.phrases import counted, some
from aquafill.settings.tensor import TensorSettings
from aquafill.slots import Slots
from aquafill.tasks.tensor import extent
from aquafill.wording import series_label, wall_clock

KEPT_LAYERS = (
    "Depths stay in the layers of earlier releases, which average the readings within each. To keep the depths that "
    'were really sampled, put `depth_layers = "sampled"` in aquafill.toml.'
)
KEPT_STAMPS = (
    "Stamps that are a few seconds early stay in the slot before their own, as in earlier releases. To move them, put "
    '`slot = "auto"` in aquafill.toml.'
)

_MOST_NAMED, _MOST_IN_SEASON = 4, 2
_FAULTS = {
    "out_of_water": "Out of the water",
    "wrong_scale": "A switch between °C and °F",
    "step": "A step, as at a recalibration",
    "flat_line": "A flat line",
    "spike": "A spike",
    "extreme": "A lone extreme value",
    "incomplete_sum": "A sum that lacks some of its readings",
}
_KINDS = {
    Kind.AMOUNT: "Summed into their slots, as amounts",
    Kind.RUNNING_TOTAL: "Taken for running totals, which never fall in a gap",
    Kind.DIRECTION: "Taken for directions, which are averaged round the compass",
}


def kept_slots(series: int, slots: Collection[str]) -> str:
    """For series that stay on an earlier slot, although another fits their rhythm."""
    fitting = some(sorted(slots, key=lambda slot: Slots(slot).seconds), _MOST_NAMED)
    return (
        f"Slots are kept from earlier releases, though {series:,} series would now get others ({fitting}). "
        'To give each rhythm its own slot, put `slot = "auto"` in aquafill.toml.'
    )


def omitted_rows(omitted: pl.DataFrame, series: pl.DataFrame, slots: Slots, settings: TensorSettings) -> Iterator[str]:
    """A sentence for each reason that slots have no row."""
    named = omitted.join(series.select("series", "parameter"), on="series", maintain_order="left")
    for (reason,), own in named.sort("reason", maintain_order=True).group_by("reason", maintain_order=True):
        slot_count = counted(int((own["last"] - own["first"] + 1).sum()), "slot")
        what = f"No rows for {slot_count} of {own['series'].n_unique():,} series"
        if reason == extent.TOO_LONG:
            yield f"{what}, in gaps longer than `max_gap` ({settings.max_gap})."
        elif reason == extent.BESIDE_SAMPLE:
            yield f"{what}, between lone samples and a logger's readings: {some(own['parameter'], _MOST_NAMED)}."
        elif reason == extent.BETWEEN_AMOUNTS:
            yield (
                f"{what}, between amounts that cover several slots or are never reported as 0: "
                f"{some(own['parameter'], _MOST_NAMED)}."
            )
        else:
            yield (
                f"{what}, in seasons that were never sampled: {some(_seasons(own, slots), _MOST_NAMED)}. "
                "`fill_unsampled_seasons = true` estimates them, with wide intervals."
            )


def _seasons(omitted: pl.DataFrame, slots: Slots) -> Iterator[str]:
    """Such as "October to April (Oxygen and pH)": each parameter's longest stretch without rows."""
    longest = omitted.sort(pl.col("first") - pl.col("last"), "first").unique("parameter", keep="first")
    # The middle of the first slot, and the end of the last, lie well inside their months.
    half = pl.duration(seconds=int(min(slots.seconds, Slots("1mo").seconds) / 2))
    start, end = (pl.lit(slots.starts_of(numbers)) for numbers in (longest["first"], longest["last"] + 1))
    months = longest.select(
        "parameter",
        start=wall_clock(start + half, slots.timezone).dt.month(),
        end=wall_clock(end - half, slots.timezone).dt.month(),
    )
    seasons = months.group_by("start", "end").agg(pl.col("parameter").sort())
    for first, last, parameters in seasons.sort(-pl.col("parameter").list.len().cast(pl.Int32), "start", "end").rows():
        season = " to ".join(calendar.month_name[month] for month in dict.fromkeys((first, last)))
        named = (
            " and ".join(parameters) if len(parameters) <= _MOST_IN_SEASON else counted(len(parameters), "parameter")
        )
        yield f"{season} ({named})"


def found_faults(faults: pl.DataFrame, timezone: str) -> Iterator[str]:
    """A sentence for each kind of fault, with its latest case."""
    for fault, title in _FAULTS.items():
        own = faults.filter(fault=fault).with_columns(wall_clock(pl.col("start"), timezone))
        if len(own):
            latest = own.sort("start", maintain_order=True).row(-1, named=True)
            yield (
                f"{title}: {counted(int(own['cells'].sum()), 'cell')} flagged suspect, "
                f"at {some(own['station'], _MOST_NAMED)}. "
                f"The latest is {series_label(latest)}, from {latest['start']:%Y-%m-%d %H:%M}."
            )
    if len(faults):
        yield "These stay published as measured, and inform no estimate; faults.parquet lists them."


def guessed_kinds(series: pl.DataFrame, settings: TensorSettings) -> Iterator[str]:
    """The kinds that change how readings are combined, where the settings do not give them."""
    given = set(map(fold_name, settings.kinds))
    for kind, title in _KINDS.items():
        names = series.filter(kind=kind.value)["parameter"].unique().sort()
        if guessed := [name for name in names if fold_name(name) not in given]:
            yield f"{title}: {some(guessed, _MOST_NAMED)}. `[kinds]` in the settings can say otherwise."


def unknown_names(series: pl.DataFrame, settings: TensorSettings) -> Iterator[str]:
    """Entries of `[kinds]` and `[parts]` that name no published parameter."""
    known = {"", *map(fold_name, series["parameter"].unique())}
    for table, names in (("kinds", [*settings.kinds]), ("parts", [*settings.parts, *settings.parts.values()])):
        if unknown := [f'"{name}"' for name in names if fold_name(name) not in known]:
            listed = some(unknown, _MOST_NAMED)
            yield f"`[{table}]` names {listed}, which no series has. Give the parameter as it is published."
