"""`aquafill.draws`: a release's record, filled in many times over."""

import os
from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache

import numpy as np
import polars as pl

from aquafill.analysis.published import ONE_MORE_RUN, PublishedRecord, Series
from aquafill.analysis.regressed import Key
from aquafill.analysis.sampling import Sampler, regions_of
from aquafill.analysis.selection import QuestionError, checked, chosen_series, open_release
from aquafill.catalogue.kinds import Kind
from aquafill.settings.summaries import DrawOptions
from aquafill.workspace.schemas import SERIES_KEY
from aquafill.zones import column_zone
from clr_core.observations import Floats

MOST_VALUES = 500_000_000  # 6 GB


def draws(
    directory: str | os.PathLike[str] = ".",
    n: int = 20,
    *,
    seed: int = 0,
    station: str | Sequence[str] | None = None,
    parameter: str | Sequence[str] | None = None,
    since: date | str | None = None,
    until: date | str | None = None,
    release: str | int | None = None,
) -> pl.DataFrame:
    """`n` complete versions of the published table, in which each estimate is drawn from its distribution.

    The columns are `draw` (from 0), `station`, `depth`, `parameter`, `unit`, `time`, `value` and `origin`. A part of
    the record gets the same values as it has in a draw of the whole.

    Args:
        directory: a workspace, or the folder of a release.
        station: one name or several; by default all. So is `parameter`.
        since: the first local day on which a slot may start; `until` is the last.
        release: an id, or the number that it begins with; by default the current one.
    """
    given = {"n": n, "seed": seed, "station": station, "parameter": parameter, "since": since, "until": until}
    options, record = checked(DrawOptions, given), PublishedRecord(open_release(directory, release))
    chosen = chosen_series(record.listed, options.station, options.parameter)
    _check_size(record, chosen, options)
    parts = sorted(_drawn(record, chosen, options), key=lambda part: part[0])
    if not parts:
        raise record.no_rows(options, chosen)
    owners = np.repeat([number for number, _, _ in parts], [len(rows) for _, rows, _ in parts])
    cells = record.listed.select(SERIES_KEY)[owners].hstack(pl.concat([rows for _, rows, _ in parts], rechunk=True))
    cells = cells.with_columns(
        pl.col("time").dt.convert_time_zone(column_zone(record.timezone)), pl.col("origin").cast(pl.String)
    )
    # All the draws share one copy of the names and times.
    return pl.concat(
        (
            cells.select(
                pl.lit(draw, pl.Int32).alias("draw"),
                *SERIES_KEY,
                "time",
                pl.Series("value", np.concatenate([values[:, draw] for _, _, values in parts])),
                "origin",
            )
            for draw in range(options.n)
        ),
        rechunk=False,
    )


def _check_size(record: PublishedRecord, chosen: pl.DataFrame, options: DrawOptions) -> None:
    rows = int(chosen["rows"].sum())
    if rows * options.n > MOST_VALUES and (options.since or options.until):
        rows = sum(len(series.numbers[series.between(options.since, options.until)]) for series in record.read(chosen))
    if rows * options.n > MOST_VALUES:
        raise QuestionError(
            f"{options.n:,} draws of {rows:,} rows pass the limit of {MOST_VALUES:,} values; lower `n`, or ask for one "
            "`station`, `parameter` or period at a time. With one `seed`, the parts fit together."
        )


def _drawn(
    record: PublishedRecord, chosen: pl.DataFrame, options: DrawOptions
) -> Iterator[tuple[int, pl.DataFrame, Floats]]:
    """Each series' number, its rows, and their draws. A station is always drawn as a whole."""

    @lru_cache(4)
    def sampler_of(block: str, station: str) -> Sampler:
        return Sampler(
            record,
            record.read(record.listed.filter(block=block, station=station)),
            options.seed,
            regions_of(record.release, block),
        )

    for (block, station), own in chosen.sort("block", "number").group_by("block", "station", maintain_order=True):
        sampler, wanted = sampler_of(block, station), dict[Key, slice]()
        for key in own.select(SERIES_KEY).rows():
            series = sampler.distributions[key].series
            if (rows := series.between(options.since, options.until)).stop > rows.start:
                _refuse_outdated(series)
                wanted[key] = rows
        drivers = {record.regressed.driver(key) for key in wanted if key in record.regressed}
        others = {
            driver: sampler_of(*place) for driver in drivers for place in record.find(driver)["block", "station"].rows()
        }
        for key, values in sampler.draw(wanted, range(options.n), others).items():
            distribution, rows = sampler.distributions[key], wanted[key]
            cells = distribution.series.rows.select("time", "origin")[np.arange(rows.start, rows.stop)]
            yield distribution.series.entry["number"], cells, distribution.as_reported(rows, values)


def _refuse_outdated(series: Series) -> None:
    if series.is_outdated and series.kind in {Kind.DIRECTION, Kind.RUNNING_TOTAL}:
        raise QuestionError(f"{series.label} cannot be drawn: {ONE_MORE_RUN}.")
