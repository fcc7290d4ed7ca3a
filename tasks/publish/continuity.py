"""What the audit asks of a release beside its parent: no measurement vanishes without cause, and skill holds."""

import math

import polars as pl

from aquafill.series.readings import SOURCE_KEY
from aquafill.tasks.publish.tables import numbered_rows
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.releases import Release
from aquafill.workspace.run import Run
from aquafill.workspace.schemas import SERIES, SERIES_KEY, SKILL, SOURCES

# Figures from fewer readings than these are too noisy to stop a release.
_FEWEST_HIDDEN = 300
_FEWEST_READINGS = 3_000


def count_vanished(run: Run, staged: Release) -> int:
    """How many of the parent's slots with a measurement have no reading now, with nothing to explain it.

    A series is excused when one of its files was replaced, forgotten or read under other settings, or when its slots
    changed. Series are followed through their files' own spellings, so renaming one excuses nothing.
    """
    parent = run.parent
    if not parent or parent.provenance.settings["timezone"] != run.settings.timezone or parent.damaged_tables():
        return 0
    if parent.provenance.layout != staged.provenance.layout:
        return 0
    now = {record.sha256: record for record in staged.provenance.inputs}
    withdrawn = set(Ledger.of(run.workspace).withdrawn)
    excused, names = [], {}
    for record in parent.provenance.inputs:
        if record.sha256 in now:
            names[record.name] = now[record.sha256].name
        if now[record.sha256].meaning != record.meaning if record.sha256 in now else record.sha256 in withdrawn:
            excused.append(record.name)
    # A group that had failed showed results older than the parent's list of files.
    failed = [group.name for group in parent.provenance.groups if group.problem]

    def spellings(release: Release) -> pl.LazyFrame:
        series = release.scan(SERIES.name).with_row_index("series")
        return release.scan(SOURCES.name).join(series, on=SERIES_KEY, nulls_equal=True)

    pairs = (
        spellings(parent)
        .with_columns(
            pl.col("file").replace(names), excused=pl.col("file").is_in(excused) | pl.col("group").is_in(failed)
        )
        .join(spellings(staged), on=["file", *SOURCE_KEY], how="left", nulls_equal=True, suffix="_now")
        .filter(~(pl.col("excused") | (pl.col("slot") != pl.col("slot_now")).fill_null(False)).any().over("series"))
        .select("series", "series_now")
        .unique()
        .collect()
    )
    before = numbered_rows(parent, ["time", "readings"]).lazy().filter(pl.col("readings") > 0)
    after = numbered_rows(staged, ["time", "readings"]).lazy().rename({"series": "series_now"})
    checked = before.join(pairs.lazy(), on="series")
    present = after.filter(pl.col("readings") > 0)
    missing = checked.join(present, on=["series_now", "time"], how="anti").group_by("series", "time").len()
    # A series may have been split in several; a slot has vanished only if it is in none of them.
    successors = pairs.lazy().group_by("series").agg(successors=pl.len())
    return int(
        missing.join(successors, on="series").select((pl.col("len") == pl.col("successors")).sum()).collect().item()
    )


def skill_figures(run: Run, staged: Release) -> dict[str, float | None]:
    """The worst group's error over its seasonal mean's, how that grew since the parent, and the worst validation."""
    ratios = _error_ratios(staged)
    parent = run.parent
    comparable = parent and parent.provenance.settings == staged.provenance.settings and not parent.damaged_tables()
    earlier = _error_ratios(parent) if parent and comparable else {}
    growth = [ratio / earlier[group] for group, ratio in ratios.items() if ratio > 1 and earlier.get(group)]
    errors = [block.validation_error for block in staged.provenance.blocks if block.readings >= _FEWEST_READINGS]
    return {
        "error_over_seasonal": max(ratios.values(), default=None),
        "error_growth": max(growth, default=None),
        "validation_error": max((error for error in errors if error is not None), default=None),
    }


def _error_ratios(release: Release) -> dict[str, float]:
    def total(name: str) -> pl.Expr:
        return (pl.col(name) ** 2 * pl.col("hidden")).sum().alias(name)

    groups = (
        release.scan(SKILL.name).group_by("group").agg(pl.col("hidden").sum(), total("error"), total("seasonal_error"))
    )
    # Where the seasonal mean is all but perfect, any model looks poor beside it; count it as 0.2 standard deviations.
    return {
        group: math.sqrt(error / max(seasonal, 0.2**2 * hidden))
        for group, hidden, error, seasonal in groups.collect().iter_rows()
        if hidden >= _FEWEST_HIDDEN
    }
