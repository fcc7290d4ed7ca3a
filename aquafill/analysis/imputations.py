"""`aquafill.draws`: a release's record, filled in many times over."""

import os
from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np
import polars as pl

from aquafill.analysis.parts import Pair, keep_within_wholes, pairs_of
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
        listed, asked = record.listed.filter(block=block, station=station), own.select(SERIES_KEY).rows()
        keys, pairs = listed.select(SERIES_KEY).rows(), pairs_of(listed)
        for key in _with_relatives(asked, keys, pairs):
            series = sampler.distributions[key].series
            if (rows := series.between(options.since, options.until)).stop > rows.start:
                _refuse_outdated(series)
                wanted[key] = rows
        drivers = {record.regressed.driver(key) for key in wanted if key in record.regressed}
        others = {
            driver: sampler_of(*place) for driver in drivers for place in record.find(driver)["block", "station"].rows()
        }
        drawn, cells = sampler.draw(wanted, range(options.n), others), dict[Key, pl.DataFrame]()
        for key, rows in wanted.items():
            drawn[key] = sampler.distributions[key].as_reported(rows, drawn[key])
            cells[key] = sampler.distributions[key].series.rows[rows]
        _keep_parts_within(drawn, cells, keys, pairs)
        for key in wanted.keys() & asked:
            # A gathered copy, so that a short part does not keep its whole series in memory.
            labels = cells[key].select("time", "origin")[np.arange(len(cells[key]))]
            yield sampler.distributions[key].series.entry["number"], labels, drawn[key]


def _with_relatives(asked: list[Key], keys: list[Key], pairs: list[Pair]) -> list[Key]:
    """A series is drawn with its wholes and parts, so that it has the same values whether or not they are asked for."""
    found = set(asked)
    for part, whole, _ in (*reversed(pairs), *pairs):
        if found & (both := {keys[part], keys[whole]}):
            found |= both
    return [key for key in keys if key in found]


def _keep_parts_within(
    drawn: dict[Key, Floats], cells: dict[Key, pl.DataFrame], keys: list[Key], pairs: list[Pair]
) -> None:
    related = {number: keys[number] for pair in pairs for number in pair[:2] if keys[number] in drawn}
    if len(related) > 1:
        edges = pairwise(accumulate((len(drawn[key]) for key in related.values()), initial=0))
        places = {number: slice(*ends) for number, ends in zip(related, edges, strict=True)}
        values = np.vstack([drawn[key] for key in related.values()])
        keep_within_wholes(values.T, pl.concat([cells[key] for key in related.values()]), places, pairs)
        drawn |= {key: values[places[number]] for number, key in related.items()}


def _refuse_outdated(series: Series) -> None:
    if series.is_outdated and series.kind in {Kind.DIRECTION, Kind.RUNNING_TOTAL}:
        raise QuestionError(f"{series.label} cannot be drawn: {ONE_MORE_RUN}.")
