"""Which series are fitted together: groups from the settings, and blocks of stations within a group."""

from fnmatch import fnmatchcase
from typing import Any

import polars as pl

from aquafill.errors import TooLargeError
from aquafill.series.readings import Gathered
from aquafill.settings.file import Settings
from aquafill.settings.tensor import DEFAULT_GROUP, GroupSettings
from aquafill.slots import Slots

COLUMN_KEY = ["depth", "parameter", "unit"]
# Stations borrow strength from each other, so a tensor is refused rather than cut into blocks smaller than this.
_FEWEST_STATIONS = 4


def assign_groups(gathered: Gathered, settings: Settings) -> dict[str, pl.DataFrame]:
    """The series of each group. A series goes, whole, to the first that matches its station or any of its files."""
    left, groups = gathered.series, {}
    for group in settings.groups:
        stations = [name for name in left["station"].unique() if _matches_station(group, name)]
        files = [name for name in gathered.sources["file"].unique() if _matches_folder(group, name)]
        from_files = gathered.sources.filter(pl.col("file").is_in(files))["series"].implode()
        chosen = pl.col("station").is_in(stations) | pl.col("series").is_in(from_files)
        groups[group.name], left = left.filter(chosen), left.filter(~chosen)
    groups[DEFAULT_GROUP] = pl.concat([groups.get(DEFAULT_GROUP, left.clear()), left]).sort("series")
    return groups


def _matches_station(group: GroupSettings, station: str) -> bool:
    return any(fnmatchcase(station.casefold(), pattern.casefold()) for pattern in group.stations)


def _matches_folder(group: GroupSettings, file: str) -> bool:
    return any(fnmatchcase(file, f"{folder.strip('/').removeprefix('inbox/')}/*") for folder in group.folders)


def most_stations(series: pl.DataFrame, slots: Slots, settings: Settings) -> int:
    """How many stations one fit may hold. Refuses a tensor that cannot be made to fit, before it is allocated."""
    size: dict[str, Any] = series.select(
        stations=pl.col("station").n_unique(),
        columns=pl.struct(COLUMN_KEY).n_unique(),
        first=pl.col("first").min(),
        slots=pl.col("last").max() - pl.col("first").min() + 1,
        rows=(pl.col("last") - pl.col("first") + 1).sum(),
    ).row(0, named=True)
    fitting: int = settings.max_cells // (size["columns"] * size["slots"])
    if fitting < min(size["stations"], settings.block_stations, _FEWEST_STATIONS):
        limit = f"`max_cells` ({settings.max_cells:,} in one fit)"
    elif size["rows"] > settings.max_rows:
        limit = f"`max_rows` ({settings.max_rows:,} published rows)"
    else:
        return min(fitting, settings.block_stations)
    raise TooLargeError(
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


def choose_blocks(series: pl.DataFrame, cells: pl.DataFrame, most: int, earlier: list[list[str]]) -> list[list[str]]:
    """Blocks of at most `most` stations. Last night's are kept while they serve, so that their factors stay useful."""
    stations = set(series["station"])
    if len(stations) <= most:
        return [sorted(stations)]
    blocks = [kept for block in earlier if (kept := [name for name in block if name in stations])]
    new = sorted(stations.difference(*blocks))
    room = sum(most - len(block) for block in blocks)
    needed = -(-len(stations) // most)
    if blocks and max(map(len, blocks)) <= most and len(blocks) <= 2 * needed and len(new) <= min(room, most // 10):
        for name in new:
            min(blocks, key=len).append(name)
        return [sorted(block) for block in blocks]

    from aquafill.tasks.tensor.blocks import split_network

    labels = series.select("series", pl.col("station").cast(pl.Categorical), column=pl.struct(COLUMN_KEY).rank("dense"))
    filled = cells.drop_nulls("value").join(labels, on="series", maintain_order="left")
    return [sorted(block) for block in split_network(filled.select("station", "column", "slot", "value"), most)]
