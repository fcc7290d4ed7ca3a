"""Solve only the stretches of a block that tonight's changes can move, with all that was learned held fixed."""

import logging
from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from aquafill.tasks.refit.jobs import FLAGS_FILE, ROWS_FILE, STRETCHES_FILE, FitJob, digest_file, model_file
from aquafill.tasks.refit.rows import published_rows
from aquafill.tasks.refit.stretches import Digest, Numbers, Stretch, around, gaps_at
from aquafill.tasks.tensor.drivers import LINKS_FILE
from aquafill.tasks.tensor.extent import modelled
from aquafill.tasks.tensor.labelled import Block, load_tensor
from aquafill.tasks.tensor.transforms import BRIDGED
from aquafill.workspace import durable
from aquafill.workspace.parquet import write_scratch
from aquafill.workspace.provenance import BlockRecord
from clr_core.base import ConvergenceError, Imputer

logger = logging.getLogger(__name__)

# The model learns again, from the whole record, once this share of the readings is new or changed.
LEARN_AFTER = 0.03
# Solving more of the record than this in stretches saves too little.
MOST_SOLVED = 0.5


class BlockCells:
    """A block's series and cells, before they are laid out as a tensor."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.series = pl.read_parquet(block.series_file, glob=False)

    @cached_property
    def cells(self) -> pl.DataFrame:
        return pl.read_parquet(self.block.cells_file, glob=False)

    @cached_property
    def digest(self) -> Digest:
        return Digest.of(self.series, self.cells)

    @property
    def is_local(self) -> bool:
        """Whether a reading moves only estimates near it. Regressions and bridges draw on a series' whole record."""
        return not ((self.block.folder / LINKS_FILE).exists() or self.series.select(BRIDGED.any()).item())

    def are_modelled(self, slots: Numbers) -> bool:
        """Whether none of these slots lies out among the lone samples that the model never sees."""
        first, last = modelled(self.series).select(pl.min("first"), pl.max("last")).row(0)
        return not np.isin(slots[(slots < first) | (slots > last)], self.digest.slots).any()

    def in_slots(self, slots: Numbers) -> pl.DataFrame:
        return self.cells.filter(pl.col("slot").is_in(pl.Series(slots).implode()))

    def rows(self, model: Imputer, stretch: Stretch, margin: int) -> pl.DataFrame | None:
        """The rows of a stretch, solved with `margin` slots of context. None if that cannot be done alone."""
        first, end = stretch.widened(margin)
        series = self.series.with_row_index("series").filter(pl.col("first") < end, pl.col("last") >= first)
        cells = self.cells.filter(pl.col("slot").is_between(first, end, closed="left"))
        if not cells["value"].count():
            return None
        numbers, window = series["series"], replace(self.block, folder=self.block.folder / f"from-{first}")
        clipped = series.drop("series").with_columns(pl.col("first", "last").clip(first, end - 1))
        write_scratch(window.series_file, clipped)
        write_scratch(window.cells_file, cells.with_columns(series=numbers.search_sorted(cells["series"])))
        tensor = load_tensor(window)
        try:
            estimate = model.predict_window(tensor.observations)
        except (ConvergenceError, np.linalg.LinAlgError) as error:
            logger.debug("A stretch of %s could not be solved alone: %s", self.block.name, error)
            return None
        if estimate is None:
            return None
        rows = published_rows(tensor, estimate, window.slots)
        rows = rows.with_columns(series=numbers.gather(rows["series"]), slot=window.slots.number(pl.col("time")))
        rows = rows.filter(pl.col("slot").is_between(*stretch, closed="left"))
        return rows.with_columns(gap=gaps_at(rows, self.cells)).drop("slot")  # the nearest reading may lie outside


def solve_in_part(job: FitJob, own: BlockCells, model: Imputer) -> BlockRecord | None:
    """Leave what replaces parts of the parent's rows in the block's folder, or return None if all must be solved."""
    block, earlier, margin = job.block, job.earlier, model.window_margin
    if not (job.parent and earlier and job.keeps_rows and margin and own.is_local):
        return None
    before, digest = Digest.read(job.parent / digest_file(earlier.name)), own.digest
    if before.series != digest.series:
        return None
    changed = digest.since(before)
    if not own.are_modelled(changed.moving):
        return None
    news = max(own.in_slots(changed.news)["value"].count(), abs(block.readings - earlier.readings))
    unlearned, stretches = earlier.unlearned_readings + news, around(changed.moving, margin)
    solved = sum(digest.count(stretch.widened(margin)) for stretch in stretches)
    if unlearned > LEARN_AFTER * earlier.learned_readings or not 0 < solved <= MOST_SOLVED * len(digest.slots):
        return None

    logger.info("Solving %s of the %s slots of %s again", f"{solved:,}", f"{len(digest.slots):,}", block.name)
    parts = []
    for stretch in stretches:
        if (rows := own.rows(model, stretch, margin)) is None:
            return None
        parts.append(rows)
    ends, reflagged = pl.DataFrame(stretches, Stretch._fields, orient="row"), own.in_slots(changed.reflagged)
    for name, table in {
        ROWS_FILE: pl.concat(parts).sort("series", "time"),
        STRETCHES_FILE: pl.DataFrame({end.name: block.slots.starts_of(end) for end in ends}),
        FLAGS_FILE: reflagged.select("series", block.slots.starts_of(reflagged["slot"]), "flag"),
    }.items():
        write_scratch(block.folder / name, table)
    durable.write_scratch(block.folder / model_file(block.name), (job.parent / model_file(earlier.name)).read_bytes())
    tonight = {"start": "warm", "reason": None, "passes": 0, "solved_slots": solved, "unlearned_readings": unlearned}
    same_as_block = {name: getattr(block, name) for name in ("name", "fingerprint", "readings")}
    return earlier.model_copy(update=tonight | same_as_block)
