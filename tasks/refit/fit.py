"""The refit step for one block: fit, estimate, and leave the results in the block's folder."""

import io
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from aquafill.errors import AquafillError, NewerFormatError
from aquafill.models import make_model, model_class
from aquafill.tasks.refit.jobs import HELD_OUT_FILE, ROWS_FILE, FitJob, digest_file, model_file
from aquafill.tasks.refit.partial import BlockCells, solve_in_part
from aquafill.tasks.refit.rows import published_rows
from aquafill.tasks.tensor.labelled import Block, load_tensor
from aquafill.workspace import durable
from aquafill.workspace.arrays import write_arrays
from aquafill.workspace.parquet import write_scratch
from aquafill.workspace.provenance import BlockRecord
from clr_core.base import ConvergenceError, DamagedModelError, Imputer, NewerModelError

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class FitResult:
    """A block's record, or the problem that left it without one."""

    job: FitJob
    record: BlockRecord | None = None
    problem: str | None = None

    @property
    def block(self) -> Block:
        return self.job.block


def refit(job: FitJob) -> FitResult:
    """Fit one block, and estimate its gaps."""
    return attempt(job, lambda: _refit(job))


def attempt(job: FitJob, work: Callable[[], BlockRecord]) -> FitResult:
    """Work on one block. A failure of a fit is returned, so that other groups go on; one of the disk is raised."""
    try:
        return FitResult(job, work())
    except (OSError, NewerFormatError):
        raise
    except (ConvergenceError, AquafillError) as error:
        problem = f'{error}; try `aquafill run --cold`, or `model = "paper"` in the settings'
    except MemoryError:
        problem = "memory ran out; lower `max_cells` or `block_stations`"
    except Exception as error:
        logger.debug("The fit of %s failed", job.block.name, exc_info=True)
        problem = f"{type(error).__name__}: {error}; this is a fault in aquafill, so please report it"
    return FitResult(job, problem=f"The fit of {job.block.name} failed: {problem}.")


def _refit(job: FitJob) -> BlockRecord:
    start = time.perf_counter()
    (model, reason), cells = _starting_model(job), BlockCells(job.block)
    if record := solve_in_part(job, cells, model):
        record.timings = {"fit": round(time.perf_counter() - start, 3)}
    else:
        record = _solve_whole(job, model, reason)
    if model.window_margin and cells.is_local:
        cells.digest.write(job.block.folder / digest_file(job.block.name))
    return record


def _solve_whole(job: FitJob, model: Imputer, reason: str | None) -> BlockRecord:
    from aquafill.tasks.refit.regression import describe, regress_block  # slow to load, and most nights need none

    block, marks = job.block, [time.perf_counter()]
    tensor = load_tensor(block)
    size = " × ".join(f"{length:,}" for length in tensor.observations.values.shape)
    logger.info("Fitting %s, %s (stations × parameters × slots), %s", block.name, size, "cold" if reason else "warm")
    marks.append(time.perf_counter())
    (model.fit if reason else model.partial_fit)(tensor.observations)
    marks.append(time.perf_counter())

    logger.info("Working out the intervals of %s", block.name)
    estimate = model.predict_interval()
    regressed = regress_block(job, tensor, estimate)
    means = regressed.overwrite_means(np.full(estimate.value.shape, np.nan)) if regressed.series else None
    write_scratch(block.folder / ROWS_FILE, published_rows(tensor, regressed.overwrite(estimate), block.slots, means))
    factors = io.BytesIO()
    model.save(factors)
    durable.write_scratch(block.folder / model_file(block.name), factors.getbuffer())
    if model.held_out_:
        held_out = regressed.overwrite_held_out(model.held_out_, tensor.observations.values.shape)
        write_arrays(block.folder / HELD_OUT_FILE, held_out._asdict())
    report = model.report_
    marks.append(time.perf_counter())

    seconds = (round(end - start, 3) for start, end in pairwise(marks))
    return BlockRecord(
        name=block.name,
        group=block.group,
        stations=block.stations,
        fingerprint=block.fingerprint,
        fitting=job.settings.fitting(),
        start="warm" if report.warm else "cold",
        reason=reason or report.reason,
        passes=report.passes,
        validation_error=report.validation_error,
        readings=block.readings,
        parameters=sorted(tensor.parameters),
        learned_readings=block.readings,
        notes=[*report.notes, *describe(regressed, tensor)],
        timings=dict(zip(("tensor", "fit", "intervals"), seconds, strict=True)),
    )


def _starting_model(job: FitJob) -> tuple[Imputer, str | None]:
    """The parent's factors, or a new model and the reason for it."""
    if not (job.parent and job.earlier):
        return make_model(job.settings), job.reason
    path = job.parent / model_file(job.earlier.name)
    try:
        return model_class(job.settings).load(path), None
    except NewerModelError as error:
        raise NewerFormatError(f"{path} cannot be used: {error}; it was left untouched, so upgrade aquafill.") from None
    except DamagedModelError as error:
        logger.warning("The model file %s is damaged (%s), so its stations get a cold fit.", path, error)
        return make_model(job.settings), "the last model file is damaged"
