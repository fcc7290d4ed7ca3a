"""Admit each newly read file, or hold it with the evidence until the steward accepts it."""

import logging
import shlex

import polars as pl

from aquafill.series.readings import gather
from aquafill.settings.file import Settings
from aquafill.tasks.validate import evidence
from aquafill.workspace.ledger import FileRecord, Ledger, State, Tables
from aquafill.workspace.paths import Workspace

logger = logging.getLogger(__name__)

_MOST_SHOWN = 4


def screen(workspace: Workspace, settings: Settings) -> list[str]:
    """Judge the files that have been read against what earlier runs loaded. Returns the names of those now held."""
    ledger = Ledger.of(workspace)
    counted = ledger.counted()
    known = {sha256 for sha256, _ in counted.values()}
    arrivals = {
        name: record for name, record in ledger.files.items() if record.waiting and record.waiting.state is State.READ
    }
    # A plain copy of a loaded file changes nothing, so there is nothing to judge.
    doubtful = {
        name: record
        for name, record in arrivals.items()
        if record.waiting and (record.loaded or record.waiting.sha256 not in known)
    }
    history = [tables for _, tables in counted.values()]
    findings = _examine(workspace, settings, history, doubtful) if history and doubtful else {}
    for name, record in arrivals.items():
        if record.waiting and (found := findings.get(name)):
            more = f"; and {len(found) - _MOST_SHOWN} more" if len(found) > _MOST_SHOWN else ""
            record.waiting.state = State.HELD
            record.waiting.problem = (
                f"{name} is held: {'; '.join(found[:_MOST_SHOWN])}{more}. Deliver a corrected file, or, if this one "
                f"is right, run `aquafill accept {shlex.quote(name)}`."
            )
        else:
            ledger.admit(record)
    if arrivals:
        ledger.commit(workspace)
    return [name for name, found in findings.items() if found]


def _examine(
    workspace: Workspace, settings: Settings, history: list[Tables], arrivals: dict[str, FileRecord]
) -> dict[str, list[str]]:
    logger.info("Comparing %d new files with the history", len(arrivals))
    others = [delivery.tables for record in arrivals.values() for delivery in record.deliveries() if delivery.tables]
    deliveries = list({tables.id: tables for tables in history + others}.values())
    gathered = gather(workspace, settings, deliveries)
    place = {tables.id: number for number, tables in enumerate(deliveries)}
    readings = gathered.readings.with_columns(delivery=gathered.sources["delivery"].gather(gathered.readings["source"]))
    measured, accepted = pl.col("censoring") == 0, pl.col("accepted")
    arrived = readings.filter(pl.col("delivery").is_in([place[tables.id] for tables in others]))
    earlier = readings.filter(
        pl.col("delivery") < len(history),
        measured,
        accepted,
        pl.col("series").is_in(arrived["series"].unique().implode()),
    )
    usual = evidence.summarise(earlier)
    rows = arrived.partition_by("delivery", as_dict=True)

    def rows_of(tables: Tables | None) -> pl.DataFrame:
        return rows.get((place[tables.id],), arrived.clear()) if tables else arrived.clear()

    findings = {}
    for name, record in arrivals.items():
        new = rows_of(record.waiting.tables if record.waiting else None)
        replaced = rows_of(record.loaded.tables if record.loaded else None).filter(accepted)
        # Values in the wrong unit or column often fail the range check, so those are evidence too.
        values = new.filter(accepted | pl.col("impossible"))
        levels = evidence.mostly_measured(values, gathered.series, ["series"])
        columns = evidence.mostly_measured(values, gathered.series, ["series"], ["parameter", "unit"])
        swaps = evidence.find_swaps(columns, usual, gathered.series)
        findings[name] = [
            *evidence.find_losses(new, replaced),
            *(swaps or evidence.find_jumps(levels, usual, gathered.series)),
        ]
    return findings
