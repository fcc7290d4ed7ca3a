"""Stored readings, under the names and units of the series that they belong to."""

from dataclasses import dataclass

import polars as pl

from aquafill.catalogue.parameters import fold_name
from aquafill.series.resolve import resolve_series
from aquafill.workspace import store
from aquafill.workspace.deliveries import Counted
from aquafill.workspace.releases import Release
from aquafill.workspace.run import Run
from aquafill.workspace.schemas import SERIES, SERIES_KEY
from clr_core.observations import ABOVE, BELOW

SOURCE_KEY = [f"source_{name}" for name in SERIES_KEY]
# Arithmetic on decimals leaves noise in the last digits; no instrument reports this many.
SIGNIFICANT_DIGITS = 12
KEY_SCHEMA = pl.Schema(dict.fromkeys(SERIES_KEY, pl.String()))


@dataclass(frozen=True)
class Stored:
    """The rows of some deliveries, before any of them overrules another.

    Attributes:
        series: the published names in sorted order, numbered by `series`.
        sources: one row for each `delivery`, `part` and spelling, numbered by `source`. It has the delivery's `file`
            and `read_as`; its `series`, with the `scale` and `offset` to that one's unit; and the `first`
            and `last` of its times.
        rows: `series`, `source`, `line`, `time`, `value`, `censoring`, `flag`, `repeat`, `accepted`, `impossible`,
            and hashes of `sample` and `method`. Rows that are not accepted are quarantined, but belong to a series
            and have a good date.
    """

    series: pl.DataFrame
    sources: pl.DataFrame
    rows: pl.DataFrame
    notes: list[str]


def load_stored(run: Run, deliveries: list[Counted], *, sampled_depths: bool = False) -> Stored:
    """Load deliveries. What has been published decides spellings and units, and after that the earlier delivery."""
    tables = [delivery.tables for delivery in deliveries]
    accepted = store.scan(run.workspace, store.READINGS, tables).with_columns(accepted=True, impossible=False)
    quarantined = store.scan(run.workspace, store.QUARANTINE, tables).filter(store.HAS_PLACE)
    quarantined = quarantined.with_columns(repeat=pl.lit(0, pl.UInt32), accepted=False)
    columns = [*store.SCHEMAS[store.READINGS], "delivery", "accepted", "impossible"]
    rows = pl.concat(frame.select(columns) for frame in (accepted, quarantined))

    spelling = ["delivery", "part", *SERIES_KEY]
    spelled = (
        rows.with_row_index("seen")
        .group_by(spelling)
        .agg(pl.col("seen").min(), first=pl.col("time").min(), last=pl.col("time").max())
        .sort("seen")
        .drop("seen")
        .with_row_index("source")
        .collect()
    )
    keys = spelled.select(SERIES_KEY).unique(maintain_order=True)
    resolved = resolve_series(keys, run.settings, rows if sampled_depths else None, _kept_series(run))
    renamed = dict(zip(SERIES_KEY, SOURCE_KEY, strict=True))
    series = resolved.table.select(SERIES_KEY).unique().sort(SERIES_KEY).with_row_index("series")
    names = keys.rename(renamed).hstack(resolved.table.select(*SERIES_KEY, "scale", "offset"))
    names = names.join(series, on=SERIES_KEY, nulls_equal=True)
    files = pl.DataFrame(
        [(part.name, part.delivery.read_as) for part in deliveries],
        {"file": pl.String, "read_as": pl.String},
        orient="row",
    )
    sources = spelled.hstack(files[spelled["delivery"]]).rename(renamed)
    sources = sources.join(names, on=SOURCE_KEY, nulls_equal=True).sort("source")

    lookup = spelled.select(*spelling, "source").hstack(sources.select("series", "scale", "offset"))
    unchanged = (pl.col("scale") == 1) & (pl.col("offset") == 0)
    converted = pl.col("value") * pl.col("scale") + pl.col("offset")
    rows = rows.join(lookup.lazy(), on=spelling, nulls_equal=True).select(
        pl.col("series", "source", "line", "time", "flag", "repeat", "accepted", "impossible"),
        *(_hashed(name) for name in ("sample", "method")),
        value=pl.when(unchanged).then("value").otherwise(converted.round_sig_figs(SIGNIFICANT_DIGITS)),
        censoring=pl.col("censoring").replace_strict({"<": BELOW, ">": ABOVE}, default=0, return_dtype=pl.Int8),
    )
    return Stored(series, sources, rows.collect(), list(resolved.notes))


def _hashed(name: str) -> pl.Expr:
    """Four bytes in place of a text. Only the few readings of one series and instant are ever compared by them."""
    return (
        pl.when(pl.col(name).is_not_null()).then(pl.col(name).hash().cast(pl.UInt32, wrap_numerical=True)).alias(name)
    )


def ever_published(release: Release | None) -> pl.DataFrame:
    """The keys of a release's series, and of those that only the releases before it had."""
    if not release:
        return KEY_SCHEMA.to_frame()
    retired = pl.DataFrame(release.provenance.retired, KEY_SCHEMA, orient="row")
    if not release.is_intact(SERIES.file):
        return retired
    return pl.concat([release.scan(SERIES.name).select(SERIES_KEY).collect(), retired])


def _kept_series(run: Run) -> pl.DataFrame:
    """The published series, but for the parameters whose unit a `[[files]]` table has since declared anew."""
    published = ever_published(run.parent)
    before = run.parent.provenance.settings.get("files", []) if run.parent else []
    earlier = {pair for table in before for pair in table.get("units", {}).items()}
    headers = [
        fold_name(header) for header, _ in earlier ^ {pair for t in run.settings.files for pair in t.units.items()}
    ]
    freed = [name for name in published["parameter"].unique() if any(h.startswith(fold_name(name)) for h in headers)]
    return published.filter(~pl.col("parameter").is_in(freed))
