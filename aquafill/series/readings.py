"""All stored readings, under the names and units of the series that they belong to."""

from dataclasses import dataclass, field

import polars as pl

from aquafill.series.resolve import resolve_series
from aquafill.settings.file import Settings
from aquafill.workspace import store
from aquafill.workspace.ledger import Ledger, Tables
from aquafill.workspace.paths import Workspace
from aquafill.workspace.run import Run
from aquafill.workspace.schemas import SERIES_KEY
from clr_core.observations import ABOVE, BELOW

SOURCE_KEY = [f"source_{name}" for name in SERIES_KEY]
# Arithmetic on decimals leaves noise in the last digits; no instrument reports this many.
SIGNIFICANT_DIGITS = 12


@dataclass(frozen=True)
class Gathered:
    """The readings of some deliveries.

    Attributes:
        series: the published names in sorted order, numbered by `series`.
        sources: one row for each `delivery` and spelling, numbered by `source`, with its `series` and `readings`.
        readings: `series`, `source`, `time`, `value`, `censoring`, `flag`, `repeat`, `accepted` and `impossible`.
            The rows that are not accepted were set aside, but belong to a series and have a good date.
    """

    series: pl.DataFrame
    sources: pl.DataFrame
    readings: pl.DataFrame
    notes: list[str]
    overruled: pl.DataFrame = field(default_factory=pl.DataFrame)


def gather_counted(run: Run, *, sampled_depths: bool = False) -> Gathered:
    """Every reading that counts."""
    deliveries = [tables for _, tables in Ledger.of(run.workspace).counted().values()]
    return gather(run.workspace, run.settings, deliveries, sampled_depths=sampled_depths)


def gather(
    workspace: Workspace, settings: Settings, deliveries: list[Tables], *, sampled_depths: bool = False
) -> Gathered:
    """Load deliveries, the earlier of which decide spellings and units."""
    accepted = store.scan(workspace, store.READINGS, deliveries).with_columns(accepted=True, impossible=False)
    aside = store.scan(workspace, store.QUARANTINE, deliveries).drop_nulls(["flag", "time", "station", "parameter"])
    aside = aside.with_columns(repeat=pl.lit(0, pl.UInt32), accepted=False)
    columns = [*store.COLUMNS[store.READINGS], "delivery", "accepted", "impossible"]
    rows = pl.concat(frame.select(columns) for frame in (accepted, aside))

    spelling = ["delivery", *SERIES_KEY]
    spelled = (
        rows.with_row_index("seen")
        .group_by(spelling)
        .agg(pl.col("seen").min(), pl.col("file").first(), readings=pl.col("accepted").sum())
        .sort("seen")
        .drop("seen")
        .with_row_index("source")
        .collect()
    )
    keys = spelled.select(SERIES_KEY).unique(maintain_order=True)
    resolved = resolve_series(keys, settings, rows if sampled_depths else None)
    renamed = dict(zip(SERIES_KEY, SOURCE_KEY, strict=True))
    series = resolved.table.select(SERIES_KEY).unique().sort(SERIES_KEY).with_row_index("series")
    names = keys.rename(renamed).hstack(resolved.table.select(*SERIES_KEY, "scale", "offset"))
    names = names.join(series, on=SERIES_KEY, nulls_equal=True)
    sources = spelled.rename(renamed).join(names, on=SOURCE_KEY, nulls_equal=True).sort("source")
    sources = sources.with_columns(read_as="file")

    lookup = spelled.select(*spelling, "source").hstack(sources.select("series", "scale", "offset"))
    unchanged = (pl.col("scale") == 1) & (pl.col("offset") == 0)
    converted = pl.col("value") * pl.col("scale") + pl.col("offset")
    readings = rows.join(lookup.lazy(), on=spelling, nulls_equal=True).select(
        "series",
        "source",
        "time",
        "flag",
        "repeat",
        "accepted",
        "impossible",
        value=pl.when(unchanged).then("value").otherwise(converted.round_sig_figs(SIGNIFICANT_DIGITS)),
        censoring=pl.col("censoring").replace_strict({"<": BELOW, ">": ABOVE}, default=0, return_dtype=pl.Int8),
    )
    return Gathered(series, sources.drop("scale", "offset"), readings.collect(), list(resolved.notes))
