"""What changed between two releases, slot by slot."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from aquafill.errors import WorkspaceError
from aquafill.flags import Origin
from aquafill.wording import wall_clock
from aquafill.workspace.chunks import PLACE, in_chunks, listed_series, owners, read_rows
from aquafill.workspace.overlap import unshared
from aquafill.workspace.paths import Workspace
from aquafill.workspace.releases import Release, find_release
from aquafill.workspace.schemas import IMPUTED, SERIES, SERIES_KEY

BEFORE = "_before"  # ends the name of each column that comes from the earlier release
_COLUMNS = ["time", "value", "lower", "upper", "origin", "limit", "readings"]
_PARAMETER = ["parameter", "unit"]


@dataclass(frozen=True)
class Listing:
    """How many slots changed in one way, and the first few of them. Their `time` is on the later release's clock."""

    count: int
    rows: pl.DataFrame


@dataclass(frozen=True)
class Changes:
    """The differences between two releases. A reading is a measurement or a reported limit.

    Attributes:
        new: slots that have a reading and had none, newest first.
        corrected: slots whose reading is another.
        extended: slots whose value changed as further readings fell in them.
        withdrawn: slots that had a reading and have none.
        moved: slots that are imputed in both, with another value. Each series' largest `shift` is listed, largest
            first; a shift is in widths of the interval, so that parameters can be compared.
        fared: by parameter, how many estimates were `replaced` by a reading, how many of those lay `inside` their
            interval, and the mean absolute `miss` and mean `bias` (estimate less measurement) in its unit.
        reslotted: how many series changed the length or time zone of their slots, and so were not compared.
    """

    new: Listing
    corrected: Listing
    extended: Listing
    withdrawn: Listing
    moved: Listing
    fared: pl.DataFrame
    series_added: pl.DataFrame
    series_removed: pl.DataFrame
    reslotted: int

    @property
    def replaced(self) -> int:
        return int(self.fared["replaced"].sum())

    @property
    def inside(self) -> int:
        return int(self.fared["inside"].sum())


def choose_releases(workspace: Workspace, earlier_id: str | None, later_id: str | None) -> tuple[Release, Release]:
    """The two releases to compare: by default the current one, and the one that it was made from."""
    later = find_release(workspace, later_id)
    if earlier_id is None and later.provenance.parent is None:
        raise WorkspaceError(
            f"Release {later.id} is the first, so there is nothing to compare it with; "
            "try again after the next release, or name another with --from."
        )
    earlier = find_release(workspace, earlier_id or later.provenance.parent)
    for release in (earlier, later):
        require_intact(release)
    return earlier, later


def require_intact(release: Release) -> None:
    """Refuse a release whose rows are no longer as they were published."""
    for table in (IMPUTED, SERIES):
        if not release.is_intact(table.file):
            raise WorkspaceError(
                f"{release.path / table.file} is damaged or missing; restore it from a backup, "
                "name another release, or make a new one with `aquafill run --cold`."
            )


def compare(earlier: Release, later: Release, most: int = 10) -> Changes:
    """Compare two releases, listing at most `most` slots for each kind of change."""
    timezone = later.provenance.settings["timezone"]
    other_zone = timezone != earlier.provenance.settings["timezone"]
    other_slot = pl.col("slot") != pl.col("slot_before")
    series = (
        listed_series(later)
        .join(listed_series(earlier), on=SERIES_KEY, how="full", nulls_equal=True, coalesce=True, suffix=BEFORE)
        .sort(SERIES_KEY)
        .with_row_index("series")
        .with_columns(
            size=pl.max_horizontal("rows", "rows_before"),
            reslotted=pl.when(other_slot.is_not_null()).then(other_slot | other_zone).otherwise(False),
        )
    )
    kinds = _kinds_of_change()
    counts = dict.fromkeys(kinds, 0)
    listed: dict[str, list[pl.DataFrame]] = {name: [] for name in kinds}
    outcomes = []
    for chunk in in_chunks(series, "size"):
        pairs = _paired_rows(earlier, later, chunk)
        for name, condition in kinds.items():
            rows = pairs.filter(condition)
            counts[name] += len(rows)
            listed[name].append(_largest_shifts(rows, most) if name == "moved" else _newest(rows, most))
        outcomes.append(_outcomes(pairs))

    names = series.select("series", *SERIES_KEY, slot=pl.coalesce("slot", "slot_before"))

    def listing(name: str) -> Listing:
        rows = (_largest_shifts if name == "moved" else _newest)(pl.concat(listed[name]), most)
        rows = rows.with_columns(wall_clock(pl.col("time"), timezone))
        return Listing(counts[name], rows.join(names, on="series", maintain_order="left").drop("series"))

    return Changes(
        **{name: listing(name) for name in kinds},
        fared=_by_parameter(pl.concat(outcomes).join(names, on="series")),
        series_added=series.filter(pl.col("rows_before").is_null()).select(SERIES_KEY),
        series_removed=series.filter(pl.col("rows").is_null()).select(SERIES_KEY),
        reslotted=int(series["reslotted"].sum()),
    )


def _kinds_of_change() -> dict[str, pl.Expr]:
    origin, origin_before = pl.col("origin"), pl.col("origin_before")
    read, read_before = ((column != Origin.IMPUTED).fill_null(False) for column in (origin, origin_before))
    other_value = pl.col("value") != pl.col("value_before")
    # The value of a non-detect is an estimate that moves with each fit; its limit is what was reported.
    other_limit = pl.col("limit").ne_missing(pl.col("limit_before"))
    differs = read & read_before & ((origin != origin_before) | other_limit | (origin == Origin.MEASURED) & other_value)
    grew = pl.col("readings") > pl.col("readings_before")
    return {
        "new": read & ~read_before,
        "corrected": differs & ~grew,
        "extended": differs & grew,
        "withdrawn": read_before & ~read,
        "moved": ~read & ~read_before & other_value,
    }


def _paired_rows(earlier: Release, later: Release, chunk: pl.DataFrame) -> pl.DataFrame:
    """Each slot of these series that is in either release and may differ, with the columns of both."""

    def side(release: Release, suffix: str) -> pl.DataFrame:
        series = chunk.select("series", "reslotted", start="start" + suffix, rows="rows" + suffix).drop_nulls()
        rows = read_rows(release, series, _COLUMNS).with_columns(owners(series))
        return rows.filter(~np.repeat(series["reslotted"].to_numpy(), series["rows"]))

    sides = side(later, ""), side(earlier, BEFORE)
    now, before = (
        rows.filter(differs).with_columns(PLACE).set_sorted("place").lazy()
        for rows, differs in zip(sides, unshared(*sides), strict=True)
    )
    pairs = now.join(before, on="place", how="full", suffix=BEFORE)
    return (
        pairs.with_columns(pl.coalesce(name, name + BEFORE) for name in ("series", "time"))
        .drop("place", "place_before", "series_before", "time_before")
        .collect()
    )


def _newest(rows: pl.DataFrame, most: int) -> pl.DataFrame:
    return rows.lazy().sort("time", "series", descending=[True, False]).head(most).collect()


def _largest_shifts(rows: pl.DataFrame, most: int) -> pl.DataFrame:
    distance = (pl.col("value") - pl.col("value_before")).abs()
    width = (pl.col("upper") - pl.col("lower") + pl.col("upper_before") - pl.col("lower_before")) / 2
    rows = rows.with_columns(shift=distance / pl.when(width > 0).then(width).otherwise(distance))
    largest = rows.filter(pl.col("shift") == pl.col("shift").max().over("series"))
    ordered = largest.sort("shift", "series", "time", descending=[True, False, True])
    return ordered.unique("series", keep="first", maintain_order=True).head(most)


def _outcomes(pairs: pl.DataFrame) -> pl.DataFrame:
    """By series, sums over the estimates that a reading has replaced. A limit with no number cannot judge one."""
    origin = pl.col("origin")
    truth = pl.when(origin == Origin.MEASURED).then("value").otherwise("limit")
    inside = ((pl.col("lower_before") <= truth) | (origin == Origin.ABOVE_LIMIT)) & (
        (pl.col("upper_before") >= truth) | (origin == Origin.BELOW_LIMIT)
    )
    error = pl.when(origin == Origin.MEASURED).then(pl.col("value_before") - pl.col("value"))
    return (
        pairs.filter(pl.col("origin_before") == Origin.IMPUTED, truth.is_not_null())
        .group_by("series")
        .agg(replaced=pl.len(), inside=inside.sum(), measured=error.count(), miss=error.abs().sum(), bias=error.sum())
    )


def _by_parameter(outcomes: pl.DataFrame) -> pl.DataFrame:
    means = (pl.col("miss", "bias").sum() / pl.col("measured").sum()).fill_nan(None)
    return outcomes.group_by(_PARAMETER).agg(pl.col("replaced", "inside").sum(), means).sort(_PARAMETER)
