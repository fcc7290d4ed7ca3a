"""The readings that count: those in the store, less what a later file or the steward has overruled."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from aquafill.flags import Flag
from aquafill.series.conflicts import NO_CONFLICTS, find_conflicts
from aquafill.series.decided import find_jumped, find_rejected
from aquafill.series.stored import SIGNIFICANT_DIGITS, SOURCE_KEY, Stored, load_stored
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.run import Run
from aquafill.workspace.schemas import SERIES_KEY
from aquafill.workspace.succession import dating
from clr_core.observations import ABOVE, BELOW

__all__ = ["SIGNIFICANT_DIGITS", "SOURCE_KEY", "Gathered", "gather_counted"]


@dataclass(frozen=True)
class Gathered:
    """The readings that a release is made from.

    Attributes:
        series: the published names in sorted order, numbered by `series`.
        sources: one row for each `file` and spelling, numbered by `source`, with its `series`, its accepted
            `readings`, and the path that the file is `read_as`.
        readings: `series`, `source`, `time`, `value`, `censoring`, `flag`, `repeat`, `accepted` and `impossible`.
            The rows that are not accepted are quarantined, but belong to a series and have a good date.
        overruled: the readings whose `outcome` is `rejected`, or that of a `Conflict`. Each has its `file`, `part`,
            `line`, `time`, `text`, both spellings of its key, and the `reason`, or the `rival` file and `rival_text`.
    """

    series: pl.DataFrame
    sources: pl.DataFrame
    readings: pl.DataFrame
    notes: list[str]
    overruled: pl.DataFrame = field(default_factory=pl.DataFrame)


def gather_counted(run: Run, *, sampled_depths: bool = False) -> Gathered:
    """Load every delivery that counts, settle the conflicts between them, and apply the ledger's decisions."""
    ledger = Ledger.of(run.workspace)
    counted = ledger.counted()
    stored, conflicts = load_stored(run, counted, sampled_depths=sampled_depths), NO_CONFLICTS
    if run.settings.conflicts == "latest":
        conflicts = find_conflicts(stored, lambda number: dating(ledger, counted[number].delivery))
    superseded = conflicts.filter(outcome="superseded")["row"]
    rejected = find_rejected(stored, ledger.rejections, run.settings.timezone)
    rejected = rejected.filter(~pl.col("row").is_in(superseded.implode())).with_columns(outcome=pl.lit("rejected"))
    conflicts = conflicts.join(rejected, on="row", how="anti")

    rows = stored.rows.drop("line", "sample", "method")
    suspect = pl.concat([conflicts.filter(outcome="tied")["row"], find_jumped(stored, ledger.jumps)])
    flag = rows["flag"].scatter(suspect.filter(rows["accepted"].gather(suspect)), Flag.SUSPECT)
    rows = rows.with_columns(
        flag.scatter(rejected["row"], Flag.FAILED), rows["accepted"].scatter(rejected["row"], False)
    )
    if len(superseded):
        rows = rows.filter(pl.repeat(True, len(rows), eager=True).scatter(superseded, False))

    sources, numbers = _by_file(stored.sources, rows)
    overruled = _described(stored, pl.concat([conflicts, rejected], how="diagonal"))
    return Gathered(stored.series, sources, rows.with_columns(numbers[rows["source"]]), stored.notes, overruled)


def _by_file(sources: pl.DataFrame, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """The sources with each file's versions and parts taken together, and the new number of each old source."""
    key = ["file", "read_as", *SOURCE_KEY, *SERIES_KEY, "series"]
    counts = np.bincount(rows["source"].filter(rows["accepted"]).to_numpy(), minlength=len(sources))
    sources = sources.with_columns(readings=pl.Series(counts, dtype=pl.UInt32))
    sources = sources.with_columns(pl.col("source").min().over(key).rank("dense").cast(pl.UInt32) - 1)
    return sources.group_by("source", *key, maintain_order=True).agg(pl.col("readings").sum()), sources["source"]


def _described(stored: Stored, found: pl.DataFrame) -> pl.DataFrame:
    def details(places: pl.Series) -> pl.DataFrame:
        rows = stored.rows[places]
        rows = rows.select("line", "time", "value", "censoring", "accepted").hstack(stored.sources[rows["source"]])
        own = ((pl.col("value") - pl.col("offset")) / pl.col("scale")).round_sig_figs(SIGNIFICANT_DIGITS)
        sign = pl.col("censoring").replace_strict({BELOW: "<", ABOVE: ">"}, default="")
        return rows.with_columns(text=sign + own.cast(pl.String).fill_null(""))

    found = found.sort("row")
    own, rivals = details(found["row"]), details(found["rival"].fill_null(0))
    rivals = rivals.select(
        rival="file",
        rival_unit="source_unit",
        rival_text=pl.when("accepted").then("text"),  # null for a rejection
    )
    columns = own.select("file", "part", "line", "time", "text", *SOURCE_KEY, *SERIES_KEY)
    return (
        columns.hstack(found.select("outcome", "reason"))
        .hstack(rivals)
        .sort("file", "part", "line", *SOURCE_KEY, "time")
    )
