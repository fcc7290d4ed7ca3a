"""The audit step: read the staged release back from disk, and hold it against its inputs and its parent."""

import logging

import polars as pl
import pyarrow.parquet as pq

from aquafill.errors import AuditError
from aquafill.expectations import runner
from aquafill.tasks.publish.continuity import count_vanished, skill_figures
from aquafill.tasks.publish.probe import batches, expected, needs_checking, probe
from aquafill.tasks.tensor.plan import Plan
from aquafill.version import VERSION
from aquafill.workspace import schemas
from aquafill.workspace.chunks import one_ahead
from aquafill.workspace.publishing import reject
from aquafill.workspace.records import Record
from aquafill.workspace.releases import Release
from aquafill.workspace.run import Run
from aquafill.zones import column_zone

logger = logging.getLogger(__name__)

AUDIT_FILE = "audit.json"
_PLACE_NAMES = ["station", "parameter", "time"]


class AuditReport(Record):
    """Why a release was rejected."""

    failures: list[str]


def audit(run: Run, plan: Plan, staged: Release) -> None:
    """Run the suites `release_rows` and `release_totals`. A release that fails moves to `published/rejected/`."""
    logger.info("Auditing release %s", staged.id)
    zone = column_zone(run.settings.timezone)
    off_schema = sum(
        not pq.read_schema(staged.path / table.file).equals(table.arrow_schema(zone)) for table in schemas.TABLES
    )
    failures, totals = ([], {}) if off_schema else _check_rows(run, plan, staged)
    unknown = dict.fromkeys(expectation.column for expectation in runner.load_suite("release_totals").expectations)
    facts = pl.DataFrame([unknown | totals | {"tables_off_schema": off_schema}]).cast(pl.Float64)
    for failure in runner.check("release_totals", facts):
        failures.append(f"{failure.meta['reason']} ({failure.column} is {facts[failure.column].item():g})")
    if failures:
        AuditReport(failures=failures).write(staged.path / AUDIT_FILE)
        kept = reject(run.workspace, staged)
        stays = f"{run.parent.id} stays current" if run.parent else "nothing is published"
        raise AuditError(f"The new release failed its audit: {'; '.join(failures)}. Inspect it in {kept}; {stays}.")


def _check_rows(run: Run, plan: Plan, staged: Release) -> tuple[list[str], dict[str, float | None]]:
    series, cells = expected(plan, staged)
    audited = _audited_parent(run)
    failures: dict[str, str] = {}
    waiting: list[pl.DataFrame] = []
    rows = found = 0
    for batch in one_ahead(batches(staged, series, cells)):
        rows, found = rows + len(batch.rows), found + batch.rows["value_given"].count()
        due = batch.rows.filter(needs_checking(batch, audited)) if audited else batch.rows
        places = batch.names[due["run"]].with_columns(due["time"]).select(_PLACE_NAMES)
        waiting.append(probe(due.lazy()).collect().hstack(places))
        if sum(map(len, waiting)) >= runner.BATCH_ROWS // 2:
            failures, waiting = _failures(waiting) | failures, []
    failures = _failures(waiting) | failures
    unlisted = abs(rows - staged.scan(schemas.SERIES.name).select(pl.col("rows").sum()).collect().item())
    totals = {
        "rows": rows,
        "rows_unlisted": unlisted,
        "cells_left_out": len(cells) - found,
        "cells_vanished": None if unlisted else count_vanished(run, staged),
    }
    return list(failures.values()), totals | skill_figures(run, staged)


def _audited_parent(run: Run) -> Release | None:
    """The parent, if it is as it was when it passed the audit of this same version."""
    parent = run.parent
    if not parent or parent.provenance.versions["aquafill"] != VERSION or parent.damaged_tables():
        return None
    return parent if pq.read_schema(parent.path / schemas.IMPUTED.file).names == schemas.IMPUTED.names else None


def _failures(probes: list[pl.DataFrame]) -> dict[str, str]:
    """Each reason for which some of these rows fail, in a sentence that names the first of them."""
    if not sum(map(len, probes)):
        return {}
    rows, failures = pl.concat(probes), {}
    columns = rows.drop(_PLACE_NAMES).with_columns(pl.col("origin").cast(pl.Categorical))
    for failure in runner.check("release_rows", columns):
        reason = failure.meta["reason"]
        example = rows.row(failure.rows[0] if failure.rows else 0, named=True)
        place = f"{example['station']}, {example['parameter']}, {example['time']:%Y-%m-%d %H:%M}"
        failures[reason] = f"{reason} (first at {place})"
    return failures
