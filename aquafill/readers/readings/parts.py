"""Join the tables of one file, so that sheets or blocks which hold different things stay apart."""

from dataclasses import dataclass

import polars as pl

from aquafill.readers.layout.contents import LAYER, LENGTH, looks_like_place
from aquafill.readers.layout.labels import is_a_name
from aquafill.readers.refusals import quote

TITLES_AS_STATIONS = "The titles of the tables were read as their stations"
_SERIES = ["station", "depth", "parameter", "unit"]


@dataclass(frozen=True)
class Part:
    """The readings of one table."""

    readings: pl.DataFrame
    sheet: str | None
    title: str | None
    placed: bool  # the table itself, or a setting, names its stations


def keep_parts_apart(parts: list[Part]) -> tuple[list[pl.DataFrame], list[str]]:
    """The readings of the tables of a workbook or text file, relabelled where they would otherwise be averaged."""
    frames, notes = [part.readings for part in parts], list[str]()
    if len(parts) < 2:
        return frames, notes
    titled = [at for at, part in enumerate(parts) if not part.placed and part.title and is_a_name(part.title)]
    titles = {parts[at].title or "" for at in titled}
    places = len(titles) > 1 and len({parts[at].sheet for at in titled}) == 1
    if places and not any(map(_is_depth, titles)) and (all(map(looks_like_place, titles)) or _clashing(frames)[0]):
        for at in titled:
            frames[at] = frames[at].with_columns(station=pl.lit(parts[at].title))
        notes.append(f"{TITLES_AS_STATIONS}; `station` under [[files]] sets another.")
    clashing, differing = _clashing(frames)
    if differing and not clashing:
        notes.append(
            f"{differing:,} readings share a series and time with a different value in another table, and count as "
            "replicates; `sheets` under [[files]] chooses among sheets."
        )
    if not clashing:
        return frames, notes
    choices = ([parts[at].sheet for at in clashing], [parts[at].title for at in clashing])
    numbers = [f"table {at + 1}" for at in clashing]
    labels = next((own for own in choices if None not in own and len(set(own)) > 1), numbers)
    stations = pl.concat([frames[at].select("station").unique() for at in clashing])["station"]
    # Tables that have mostly stations of their own give one name to different places, such as a bridge on each river.
    key, form = (
        ("station", "{} ({})") if stations.is_duplicated().sum() < len(stations) / 2 else ("parameter", "{}, {}")
    )
    shared = pl.concat([frames[at].select(key).unique() for at in clashing])[key]
    shared = shared.filter(shared.is_duplicated()).implode()
    for at, label in zip(clashing, labels, strict=True):
        if all(_is_depth(own or "") for own in labels) and not frames[at]["depth"].count():
            frames[at] = frames[at].with_columns(depth=pl.lit(label))
        else:
            name = pl.col(key)
            labelled = pl.when(name.is_in(shared)).then(pl.format(form, name, pl.lit(label))).otherwise(name)
            frames[at] = frames[at].with_columns(labelled.alias(key))
    notes.append(
        f"{' and '.join(map(quote, dict.fromkeys(labels[:5])))} give different values for the same series and times, "
        "so they are kept apart under those names; `sheets` under [[files]] chooses among sheets."
    )
    return frames, notes


def _is_depth(label: str) -> bool:
    return bool(LAYER.fullmatch(label) or LENGTH.fullmatch(label))


def _clashing(frames: list[pl.DataFrame]) -> tuple[list[int], int]:
    """The tables of which most readings in some series meet other values in another table; and how many do in all."""
    usable = [frame.filter(pl.col("reason").is_null()).with_columns(table=at) for at, frame in enumerate(frames)]
    rows = pl.concat(usable).select(
        "table",
        series=pl.struct(_SERIES).hash(),
        moment=pl.struct(*_SERIES, "time", "method").hash(),
        reading=pl.struct(*_SERIES, "time", "method", "value", "censoring").hash(),
    )
    met = pl.col("table").n_unique().over("moment") > 1
    rows = rows.with_columns(met=met, differs=met & (pl.col("table").n_unique().over("reading") == 1))
    by_series = rows.group_by("table", "series").agg(pl.col("met", "differs").sum(), size=pl.len())
    # A sheet of a few duplicates meets a small share of the main sheet's readings, and is not kept apart from it.
    by_series = by_series.filter(pl.col("met") > 0)
    by_table = by_series.group_by("table").agg(pl.col("met", "differs", "size").sum())
    found = by_table.filter(pl.col("met") >= 0.3 * pl.col("size"), pl.col("differs") >= 0.5 * pl.col("met"))["table"]
    return sorted(found) if len(found) > 1 else [], int(by_table["differs"].sum())


def mark_copies_between(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """All the readings. One that an earlier table already gave counts once, as it would from another file."""
    if len(frames) == 1:
        return frames[0]
    readings = pl.concat([frame.with_columns(table=pl.lit(at, pl.UInt32)) for at, frame in enumerate(frames)])
    later = pl.col("table") > pl.col("table").min().over(*_SERIES, "time", "value", "censoring", "reason")
    return readings.with_columns(copy=pl.col("copy") | (later & pl.col("reason").is_null())).drop("table")
