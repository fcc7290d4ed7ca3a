"""The tensor step: from stored readings to blocks that are ready to fit."""

import hashlib
import logging
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from aquafill.catalogue.parameters import Catalogue
from aquafill.errors import TooLargeError, WorkspaceError
from aquafill.series.readings import gather
from aquafill.slots import Slots
from aquafill.tasks.tensor.cells import bound_unlimited, combine
from aquafill.tasks.tensor.grouping import assign_groups, choose_blocks, most_stations
from aquafill.tasks.tensor.labelled import Block
from aquafill.tasks.tensor.rhythm import infer_slot
from aquafill.version import VERSION
from aquafill.workspace import durable
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.parquet import write_frame
from aquafill.workspace.provenance import GroupRecord
from aquafill.workspace.run import Run
from aquafill.workspace.schemas import SERIES_KEY

logger = logging.getLogger(__name__)


@dataclass
class Plan:
    """The groups and blocks of one run."""

    sources_file: Path
    notes: list[str]
    groups: list[GroupRecord] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)


def build_tensors(run: Run) -> Plan:
    """Put every counted reading on its group's slots, and write each block to the work folder."""
    deliveries = [tables for _, tables in Ledger.of(run.workspace).counted().values()]
    logger.info("Putting %s readings on slots", f"{sum(tables.readings for tables in deliveries):,}")
    gathered = gather(run.workspace, run.settings, deliveries)
    plan = Plan(run.workspace.work / "sources.parquet", gathered.notes)
    write_frame(plan.sources_file, gathered.sources)
    catalogue = Catalogue(run.settings)
    for name, series in assign_groups(gathered, run.settings).items():
        readings = gathered.readings
        if len(series) < len(gathered.series):
            readings = readings.filter(pl.col("series").is_in(series["series"].implode()))
        if readings["accepted"].any():
            _plan_group(run, plan, _choose_slot(run, name, readings), (series, readings), catalogue)
        elif any(group.name == name for group in run.settings.groups):
            plan.notes.append(f'The group "{name}" matches no reading.')
    if not plan.groups:
        raise WorkspaceError(
            "Every reading is a non-detect with no limit, so there is nothing to estimate from; "
            "deliver the limits, or some measured values."
        )
    return plan


def _choose_slot(run: Run, name: str, readings: pl.DataFrame) -> GroupRecord:
    if length := run.settings.slot_of(name):
        return GroupRecord(name=name, slot=length, slot_source="settings")
    for earlier in run.parent.provenance.groups if run.parent else []:
        if earlier.name == name and earlier.slot_source == "inferred":
            return GroupRecord(name=name, slot=earlier.slot, slot_source="inferred")
    if length := infer_slot(readings.filter("accepted")):
        return GroupRecord(name=name, slot=length, slot_source="inferred")
    return GroupRecord(name=name, slot="1d", slot_source="provisional")


def _plan_group(
    run: Run, plan: Plan, group: GroupRecord, tables: tuple[pl.DataFrame, pl.DataFrame], catalogue: Catalogue
) -> None:
    named, readings = tables
    slots = Slots(group.slot, run.settings.timezone)
    cells = bound_unlimited(combine(readings, slots), named)
    series = _describe_series(named, cells, run.settings.horizon, catalogue)
    unbounded = named.join(series, on="series", how="anti").join(readings.filter("accepted"), on="series", how="semi")
    if len(unbounded):
        plan.notes.append(
            f"{len(unbounded):,} series are left out, as their parameter has only non-detects with no limit: "
            f"{', '.join(unbounded['parameter'].unique().sort())}."
        )
    if series.is_empty():
        return
    plan.groups.append(group)
    try:
        most = most_stations(series, slots, run.settings)
    except TooLargeError as error:
        if not run.settings.groups:
            raise
        group.problem = str(error)
        return

    earlier = (
        [block.stations for block in run.parent.provenance.blocks if block.group == group.name] if run.parent else []
    )
    blocks = choose_blocks(series, cells, most, earlier)
    places = pl.DataFrame({"station": blocks}).with_row_index("block").explode("station")
    series = series.join(places, on="station", maintain_order="left").with_columns(
        local=pl.int_range(pl.len(), dtype=pl.UInt32).over("block")
    )
    cells = cells.join(series.select("series", "block", "local"), on="series", maintain_order="left")
    cells_by_block = (
        cells.with_columns(series="local").drop("local").partition_by("block", as_dict=True, include_key=False)
    )
    for number, stations in enumerate(blocks):
        name = f"{_file_name(group.name)}-{number + 1:03}"
        own_series = series.filter(block=number).drop("series", "block", "local")
        own_cells = cells_by_block.pop((number,))
        mark = durable.fingerprint(
            own_series.rows(), _hash_numbers(own_cells), slots.length, slots.timezone, run.settings.fitting(), VERSION
        )
        folder = run.workspace.work / "blocks" / name
        block = Block(name, group.name, stations, slots, folder, mark, own_cells["value"].count())
        write_frame(block.series_file, own_series)
        write_frame(block.cells_file, own_cells)
        plan.blocks.append(block)


def _describe_series(series: pl.DataFrame, cells: pl.DataFrame, horizon: int, catalogue: Catalogue) -> pl.DataFrame:
    """The series that have a reading, with the slots to publish and the range that an estimate may take."""
    spans = cells.group_by("series").agg(
        first=pl.col("slot").min(), last=pl.col("slot").max(), least=pl.col("value").min()
    )
    series = series.join(spans.drop_nulls("least"), on="series", maintain_order="left")
    bounds = []
    for parameter, unit, least in series.group_by("parameter", "unit").agg(pl.col("least").min()).iter_rows():
        if limits := catalogue.limits(parameter, unit):
            bounds.append((parameter, unit, limits.floor, limits.ceiling))
        else:
            bounds.append((parameter, unit, 0.0 if least >= 0 else catalogue.floor(unit), math.inf))
    schema = {"parameter": pl.String, "unit": pl.String, "floor": pl.Float64, "ceiling": pl.Float64}
    return series.join(
        pl.DataFrame(bounds, schema=schema, orient="row"),
        on=["parameter", "unit"],
        nulls_equal=True,
        maintain_order="left",
    ).select(
        "series",
        *SERIES_KEY,
        "first",
        pl.min_horizontal(pl.col("last") + horizon, pl.col("last").max()).alias("last"),
        "floor",
        "ceiling",
    )


def _hash_numbers(table: pl.DataFrame) -> str:
    digest = hashlib.sha256()
    for column in table:
        digest.update(column.fill_null(math.inf if column.dtype.is_float() else 0).to_numpy().tobytes())
    return digest.hexdigest()


def _file_name(group: str) -> str:
    plain = re.sub(r"[^a-z0-9]+", "_", group.lower())[:40]
    return plain if plain == group else f"{plain}_{durable.fingerprint(group)[:6]}"
