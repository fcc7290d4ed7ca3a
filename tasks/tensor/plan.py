"""The tensor step: from stored readings to blocks that are ready to fit."""

import hashlib
import logging
import math
import re
from dataclasses import dataclass, field, replace
from operator import itemgetter
from pathlib import Path

import numpy as np
import polars as pl

from aquafill.errors import TooLargeError, WorkspaceError
from aquafill.series.depths import metres
from aquafill.series.drivers import find_drivers, unmatched_drivers
from aquafill.series.readings import Gathered, gather_counted
from aquafill.slots import Slots
from aquafill.tasks.tensor import findings
from aquafill.tasks.tensor.cells import bound_unlimited, combine, each_series, find_early, in_order
from aquafill.tasks.tensor.drivers import write_drivers
from aquafill.tasks.tensor.extent import find_gaps, find_omitted, modelled, with_modelled, with_omitted, with_reach
from aquafill.tasks.tensor.faults import flag_faults
from aquafill.tasks.tensor.grouping import Group, Grouping, choose_layout, readings_of
from aquafill.tasks.tensor.labelled import SERIES_COLUMNS, Block
from aquafill.tasks.tensor.partition import choose_blocks, too_large
from aquafill.tasks.tensor.quantities import combining_kinds, describe
from aquafill.tasks.tensor.wholes import with_wholes
from aquafill.version import VERSION
from aquafill.workspace import durable
from aquafill.workspace.parquet import write_scratch
from aquafill.workspace.provenance import GroupRecord, Layout
from aquafill.workspace.run import Run
from aquafill.workspace.schemas import SERIES_KEY

logger = logging.getLogger(__name__)


@dataclass
class Plan:
    """The groups and blocks of one run. `findings` are the notes that must never be cut from a summary."""

    sources_file: Path
    notes: list[str]
    layout: Layout = field(default_factory=Layout)
    findings: list[str] = field(default_factory=list)
    groups: list[GroupRecord] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)

    @property
    def overruled_file(self) -> Path:
        return self.sources_file.with_name("overruled.parquet")

    @property
    def faults_file(self) -> Path:
        """A row for each run of cells that one check flagged."""
        return self.sources_file.with_name("faults.parquet")


def build_tensors(run: Run) -> Plan:
    """Put every counted reading on its group's slots, and write each block to the work folder."""
    layout = choose_layout(run)
    gathered = gather_counted(run, sampled_depths=layout.sampled_depths)
    logger.info("Putting %s readings on slots", f"{gathered.sources['readings'].sum():,}")
    readings = in_order(gathered.readings.drop("source", "impossible"))
    plan = Plan(run.workspace.work / "sources.parquet", list(gathered.notes), layout)
    write_scratch(plan.sources_file, gathered.sources)
    write_scratch(plan.overruled_file, gathered.overruled)
    _Planner(run, plan, replace(gathered, readings=readings)).plan_all()
    return plan


class _Planner:
    """Fills in a plan, group by group."""

    def __init__(self, run: Run, plan: Plan, gathered: Gathered) -> None:
        self._run, self._settings, self._plan, self._gathered = run, run.settings, plan, gathered
        self._pairs = find_drivers(gathered, run.settings)
        self._faults: list[pl.DataFrame] = []
        self._kinds: list[pl.DataFrame] = []

    def plan_all(self) -> None:
        plan, settings, series = self._plan, self._settings, self._gathered.series
        grouping = Grouping(self._run, self._gathered, plan.layout, set(self._pairs.filter("leading")["series"]))
        plan.notes += [*grouping.notes, *unmatched_drivers(series, settings), *findings.unknown_names(series, settings)]
        plan.findings += grouping.findings
        self._settle_layers()
        for group in grouping.groups:
            self._plan_group(group, named=len(grouping.groups) > 1)
        if not plan.groups:
            raise WorkspaceError(
                "Every reading is a non-detect with no limit, so there is nothing to estimate from; "
                "deliver the limits, or some measured values."
            )
        faults = pl.concat(self._faults).sort(*SERIES_KEY, "start")
        write_scratch(plan.faults_file, faults)
        plan.findings += findings.guessed_kinds(pl.concat(self._kinds), settings)
        plan.findings += findings.found_faults(faults, settings.timezone)

    def _settle_layers(self) -> None:
        """An older workspace keeps its fixed layers only if it has numeric depths in them."""
        if self._settings.depth_layers is None and not self._plan.layout.sampled_depths:
            depths = self._gathered.sources["source_depth"].drop_nulls().unique()
            if any(metres(depth) is not None for depth in depths):
                self._plan.findings.append(findings.KEPT_LAYERS)
            else:
                self._plan.layout.sampled_depths = True

    def _plan_group(self, group: Group, *, named: bool) -> None:
        plan, settings, record = self._plan, self._settings, group.record
        slots = Slots(record.slot, settings.timezone)
        series, cells = self._combine(group, slots)
        if series.is_empty():
            return
        plan.groups.append(record)
        filled = cells.select("series", "slot", "value", "censoring").drop_nulls("value")
        gaps = find_gaps(series, filled, slots, settings, inferred=record.slot_source != "settings")
        series = with_modelled(series, gaps, filled)
        try:
            series = series.with_columns(choose_blocks(modelled(series), filled, slots, settings))
            omitted = find_omitted(series, gaps, filled, slots, settings)
            if _slot_count(series) - _slot_count(omitted) > settings.max_rows:
                raise too_large(series, slots, f"`max_rows` ({settings.max_rows:,} published rows)")
        except TooLargeError as error:
            if not (named or settings.groups):
                raise
            record.problem = str(error)
            return
        title = f'Group "{record.name}": ' if named else ""
        plan.findings += (title + line for line in findings.omitted_rows(omitted, series, slots, settings))
        self._write_blocks(record.name, with_omitted(series, omitted), cells, slots)

    def _combine(self, group: Group, slots: Slots) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The series that have a reading, with all that is known of them, and their cells."""
        settings, named, own_slots = self._settings, group.series, self._plan.layout.own_slots
        readings = readings_of(self._gathered.readings, named, len(self._gathered.series))
        if not own_slots and group.record.slot_source == "inferred" and len(find_early(readings, slots)):
            self._plan.findings.append(findings.KEPT_STAMPS)
        kinds = combining_kinds(named, readings, settings)
        cells = bound_unlimited(combine(readings, slots, kinds, early_stamps=own_slots), named)
        series = describe(named, cells, kinds, settings)
        if len(series) < len(named):
            read = self._gathered.sources.filter(pl.col("readings") > 0)
            if len(unbounded := named.join(series, on="series", how="anti").join(read, on="series", how="semi")):
                self._plan.notes.append(
                    f"{len(unbounded):,} series are left out, as their parameter has only non-detects with no limit: "
                    f"{', '.join(unbounded['parameter'].unique().sort())}."
                )
        cells, faults = flag_faults(series, cells, self._gathered.readings, self._pairs, slots)
        self._faults.append(faults)
        self._kinds.append(series.select("parameter", "kind"))
        return with_wholes(with_reach(series, self._pairs, slots, settings.horizon), cells, settings), cells

    def _write_blocks(self, group: str, series: pl.DataFrame, cells: pl.DataFrame, slots: Slots) -> None:
        places = each_series(cells)
        for (number,), own in sorted(series.partition_by("block", as_dict=True).items(), key=itemgetter(0)):
            name = f"{_file_name(group)}-{number + 1:03}"
            folder = self._run.workspace.work / "blocks" / name
            own_series, own_cells = own.select(SERIES_COLUMNS), _cells_of(own["series"], cells, places)
            drivers = write_drivers(self._pairs, self._gathered, own["series"], slots, folder)
            shape = slots.length, slots.timezone, self._settings.fitting(), VERSION
            block = Block(
                name=name,
                group=group,
                stations=own["station"].unique().sort().to_list(),
                slots=slots,
                folder=folder,
                fingerprint=durable.fingerprint(own_series.rows(), _hash_numbers(own_cells), drivers, *shape),
                readings=own_cells["value"].count(),
                predecessor=min(own["earlier_block"].drop_nulls().mode(), default=None),
            )
            write_scratch(block.series_file, own_series)
            write_scratch(block.cells_file, own_cells)
            self._plan.blocks.append(block)


def _cells_of(series: pl.Series, cells: pl.DataFrame, places: dict[int, slice]) -> pl.DataFrame:
    """The cells of some series, which are numbered anew from 0."""
    starts, ends = np.array([(places[number].start, places[number].stop) for number in series]).T
    lengths = ends - starts
    if lengths.sum() < len(cells):
        cells = cells[np.arange(lengths.sum()) + np.repeat(ends - lengths.cumsum(), lengths)]
    return cells.with_columns(series=pl.Series(np.repeat(np.arange(len(series), dtype=np.uint32), lengths)))


def _slot_count(spans: pl.DataFrame) -> int:
    return int((spans["last"] - spans["first"] + 1).sum())


def _hash_numbers(table: pl.DataFrame) -> str:
    digest = hashlib.sha256()
    for column in table:
        if column.null_count() < len(column):
            digest.update(column.fill_null(math.inf if column.dtype.is_float() else 0).to_numpy().data)
    return digest.hexdigest()


def _file_name(group: str) -> str:
    plain = re.sub(r"[^a-z0-9]+", "_", group.lower())[:40]
    return plain if plain == group else f"{plain}_{durable.fingerprint(group)[:6]}"
