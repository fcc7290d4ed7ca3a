"""Give each difference from the parent release its reason, from what the ledger and the two releases record."""

import polars as pl

from aquafill.series.stored import SOURCE_KEY
from aquafill.tasks.publish.inputs import IS_LEFT_OUT, OVERRULED_BECAUSE
from aquafill.workspace.deliveries import Delivery, Period
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.provenance import InputRecord
from aquafill.workspace.releases import Release
from aquafill.workspace.schemas import QUARANTINE, SERIES, SERIES_KEY, SOURCES
from aquafill.workspace.states import COUNTING, State

_INSTANT = pl.Datetime("us", "UTC")
_EVENT = {"file": pl.String, "reason": pl.String, "rank": pl.Int64, "start": pl.Int64, "stop": pl.Int64}
_ALWAYS = Period(-(2**60), 2**60)
_DECIDED, _DELIVERED, _READ_AGAIN = range(3)  # which cause is named where several fit
_MOST_NAMED = 3


def explain(
    found: pl.DataFrame, parent: Release, staged: Release, ledger: Ledger, overruled: pl.DataFrame
) -> pl.DataFrame:
    """The differences, each with a `reason`; null where nothing on record explains it."""
    numbers = parent.scan(SERIES.name).with_row_index("series").select("series", "group", *SERIES_KEY).collect()
    sources = parent.scan(SOURCES.name).collect().join(numbers, on=SERIES_KEY, nulls_equal=True)
    events = sources.select("series", "file").unique().join(_events(parent, staged, ledger), on="file")
    failed = [group.name for group in parent.provenance.groups if group.problem]

    found = found.with_columns(reason=pl.lit(None, pl.String)).sort("end")
    found = _in_period(found, _newly_overruled(overruled, parent, numbers))
    found = _for_series(found, _renamed(sources, staged))
    read_again = pl.col("series").is_in(events.filter(rank=_READ_AGAIN)["series"].implode())
    found = _where(found, pl.col("grew") & ~read_again, "further readings fell in their slots")
    for rank in (_DECIDED, _DELIVERED, _READ_AGAIN):
        found = _in_period(found, events.filter(rank=rank))
    found = _for_series(found, events.sort("rank", "reason"))
    stale = pl.col("series").is_in(numbers.filter(pl.col("group").is_in(failed))["series"].implode())
    found = _where(found, stale, "their group had kept older results")
    found = _where(found, pl.col("unbounded"), "no other reading gives these non-detects a bound")
    # Of the settings that read no file again, only these can make two readings one.
    before, now = parent.provenance.settings, staged.provenance.settings
    for key in ("conflicts", "aliases", "depth_layers", "units"):
        if key in before and before[key] != now[key]:
            found = _where(found, pl.lit(True), f"the setting `{key}` changed")
    return found


def _where(found: pl.DataFrame, condition: pl.Expr, reason: str) -> pl.DataFrame:
    return found.with_columns(pl.coalesce("reason", pl.when(condition).then(pl.lit(reason))))


def _for_series(found: pl.DataFrame, causes: pl.DataFrame) -> pl.DataFrame:
    first = causes.unique("series", keep="first").select("series", cause="reason")
    found = found.join(first, on="series", how="left", maintain_order="left")
    return found.with_columns(pl.coalesce("reason", "cause")).drop("cause")


def _in_period(found: pl.DataFrame, causes: pl.DataFrame) -> pl.DataFrame:
    """Explain each cell by the last cause of its series that starts before it ends, if that reaches into it."""
    causes = causes.select("series", pl.col("start", "stop").cast(_INSTANT), cause="reason").sort("start", "cause")
    found = found.join_asof(
        causes, left_on="end", right_on="start", by="series", allow_exact_matches=False, check_sortedness=False
    )
    reason = pl.coalesce("reason", pl.when(pl.col("stop") >= pl.col("time")).then("cause"))
    return found.with_columns(reason).drop("start", "stop", "cause")


def _newly_overruled(overruled: pl.DataFrame, parent: Release, numbers: pl.DataFrame) -> pl.DataFrame:
    rows = overruled.filter(IS_LEFT_OUT).with_columns(reason=OVERRULED_BECAUSE)
    earlier = parent.scan(QUARANTINE.name).select(
        *(pl.col(name).alias(own) for name, own in zip(SERIES_KEY, SOURCE_KEY, strict=True)),
        pl.col("time").dt.convert_time_zone("UTC"),
        pl.col("line").cast(pl.UInt32),
        "text",
        "reason",
    )
    rows = rows.join(earlier.collect(), on=earlier.collect_schema().names(), how="anti", nulls_equal=True)
    return rows.join(numbers, on=SERIES_KEY, nulls_equal=True).select("series", "reason", start="time", stop="time")


def _renamed(sources: pl.DataFrame, staged: Release) -> pl.DataFrame:
    """The parent's series that some spelling no longer feeds, because it feeds another."""
    now = staged.scan(SOURCES.name).select(*SOURCE_KEY, *SERIES_KEY).unique().collect()
    moved = sources.join(now, on=[*SOURCE_KEY, *SERIES_KEY], how="anti", nulls_equal=True)
    moved = moved.join(now, on=SOURCE_KEY, how="semi", nulls_equal=True)
    return moved.select("series", reason=pl.lit("they are now published under another name, depth or unit"))


def _events(parent: Release, staged: Release, ledger: Ledger) -> pl.DataFrame:
    """What has happened to the parent's files, each with the period that it concerns."""
    versions: dict[object, tuple[str, Delivery]] = {}
    for name, version in sorted(
        ledger.deliveries(), key=lambda pair: (pair[1].state in COUNTING, pair[1].state is State.LOADED)
    ):
        versions[version.identity] = versions[version.sha256] = name, version
    inputs = {(file.sha256, file.read_as or file.name): file for file in staged.provenance.inputs}
    was, has = (release.provenance.versions["aquafill"] for release in (parent, staged))
    same_settings = parent.provenance.settings == staged.provenance.settings
    how = f"by aquafill {has}" if was != has else "at the steward's word" if same_settings else "under changed settings"

    events, read_again = [], []
    for file in parent.provenance.inputs:
        # By its hash alone, a version is still found after `accept --here`.
        found = [
            known
            for sha256 in (*file.earlier, file.sha256)
            if (known := versions.get((sha256, file.read_as or file.name)) or versions.get(sha256))
        ]
        newest = found[-1][1] if found and found[-1][1].sha256 == file.sha256 else None
        now = inputs.get(newest.identity) if newest else None
        for name, version in found:
            if event := _event(file, name, version, now):
                events.append((file.name, *event, *(version.span or _ALWAYS)))
        if (
            now.content_key != file.content_key
            if now
            else newest and file.earlier and (was != has or not same_settings)
        ):
            read_again.append(file)
    for file in read_again:
        which = "their files were" if len(read_again) > _MOST_NAMED else f"{file.name} was"
        events.append((file.name, f"{which} read again {how}", _READ_AGAIN, *_ALWAYS))
    return pl.DataFrame(events, _EVENT, orient="row")


def _event(file: InputRecord, name: str, version: Delivery, now: InputRecord | None) -> tuple[str, int] | None:
    """What became of one version that counted in the parent. `now` is the file's record if its newest is the same."""
    newest = version.sha256 == file.sha256
    if version.state is State.FORGOTTEN:
        return f"{name} was forgotten", _DECIDED
    if version.state is State.DECLINED:
        return f"{name} was reverted", _DECIDED
    if now and (newest or (version.state in COUNTING and now.earlier_readings == file.earlier_readings)):
        return None
    if now:
        return f"less of the earlier versions of {name} counts, as its `mode` or its versions changed", _DELIVERED
    return f"{name} was replaced by a new version", _DELIVERED
