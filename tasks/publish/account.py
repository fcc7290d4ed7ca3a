"""Add to a release's provenance what the steward must hear: withdrawals, changes, conflicts, and each feed's rhythm."""

import polars as pl

from aquafill.series.stored import ever_published
from aquafill.tasks.publish.causes import explain
from aquafill.tasks.publish.differences import differences
from aquafill.tasks.publish.feeds import find_feeds
from aquafill.tasks.tensor.plan import Plan
from aquafill.wording import series_label, wall_clock
from aquafill.workspace.account import MOST_SERIES, Change, Conflict
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.releases import PROVENANCE_FILE, Release
from aquafill.workspace.run import Run
from aquafill.workspace.schemas import SERIES, SERIES_KEY

_UNEXPLAINED = "no cause is on record"


def with_account(run: Run, plan: Plan, staged: Release) -> Release:
    """The staged release, with the account added to its provenance."""
    ledger, parent = Ledger.of(run.workspace), run.parent
    overruled = pl.read_parquet(plan.overruled_file, glob=False)
    series = staged.scan(SERIES.name).collect()
    retired = ever_published(parent).join(series, on=SERIES_KEY, how="anti", nulls_equal=True)
    account = {
        "changes": [],
        "conflicts": _marked(_conflicts(overruled, run.settings.timezone), parent),
        "feeds": find_feeds(staged, ledger),
        "retired": retired.unique(maintain_order=True).rows(),
        "withdrawn": _gone(run, ledger),
    }
    if parent and not parent.damaged_tables() and len(found := differences(parent, staged)):
        account["changes"] = _changes(explain(found, parent, staged, ledger, overruled), run.settings.timezone)
    staged.provenance.model_copy(update=account).write(staged.path / PROVENANCE_FILE)
    return Release(staged.path)


def _gone(run: Run, ledger: Ledger) -> list[str]:
    """The parent's inputs of which no version counts, under whatever name."""
    names = {part.name for part in ledger.counted()}
    living = {version.sha256 for name in names for version in ledger.files[name].versions}
    return [file.name for file in (run.parent.provenance.inputs if run.parent else []) if file.sha256 not in living]


def _changes(found: pl.DataFrame, timezone: str) -> list[Change]:
    changes = []
    found = found.with_columns(wall_clock(pl.col("time", "last"), timezone))
    for (reason,), rows in found.partition_by("reason", as_dict=True).items():
        series = rows.group_by(SERIES_KEY).agg(pl.col("withdrawn", "changed").sum())
        series = series.sort("withdrawn", *SERIES_KEY, descending=[True, False, False, False, False])
        totals = rows.select(pl.col("withdrawn", "changed").sum(), pl.col("last").max(), first=pl.col("time").min())
        changes.append(
            Change(
                reason=str(reason or _UNEXPLAINED),
                explained=reason is not None,
                series=[series_label(row) for row in series.head(MOST_SERIES).iter_rows(named=True)],
                series_count=len(series),
                **totals.row(0, named=True),
            )
        )
    return sorted(changes, key=lambda change: (-change.withdrawn, -change.changed, change.reason))


def _marked(conflicts: list[Conflict], parent: Release | None) -> list[Conflict]:
    known = {conflict.sentence() for conflict in parent.provenance.conflicts} if parent else set()
    return [conflict.model_copy(update={"new": conflict.sentence() not in known}) for conflict in conflicts]


def _conflicts(overruled: pl.DataFrame, timezone: str) -> list[Conflict]:
    """One for each pair of files that disagree."""
    file, rival, superseded = pl.col("file"), pl.col("rival"), pl.col("outcome") == "superseded"
    in_order = superseded | (rival < file)
    pairs = (
        overruled.filter(pl.col("outcome") != "rejected")
        .with_columns(
            wall_clock(pl.col("time"), timezone),
            one=pl.when(in_order).then(rival).otherwise(file),
            other=pl.when(in_order).then(file).otherwise(rival),
        )
        .group_by("outcome", "one", "other", maintain_order=True)
        .agg(pl.all().first(), readings=pl.struct(*SERIES_KEY, "source_depth", "time").n_unique())
    )

    def amount(text: str | None, unit: str | None) -> str:
        return "a rejection" if text is None else f"{text} {unit or ''}".strip()

    return [
        Conflict(
            outcome=row["outcome"],
            files=[row["one"], row["other"]],
            readings=row["readings"],
            example=f"{row['parameter']} at {row['station']} on {row['time']:%Y-%m-%d %H:%M} "
            f"({amount(row['text'], row['source_unit'])} in {row['file']}, "
            f"{amount(row['rival_text'], row['rival_unit'])} in {row['rival']})",
        )
        for row in pairs.iter_rows(named=True)
    ]
