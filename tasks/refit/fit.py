"""The refit step for one block: fit, estimate, measure the skill, and leave the results in the block's folder."""

import io
import logging
import time
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from aquafill.errors import AquafillError, NewerFormatError
from aquafill.evaluation.skill import measure_skill
from aquafill.models import make_model, model_class
from aquafill.tasks.refit.jobs import FitJob, model_file, skill_file
from aquafill.tasks.refit.rows import published_rows
from aquafill.tasks.tensor.labelled import Block, Tensor, load_tensor
from aquafill.workspace import durable
from aquafill.workspace.parquet import write_frame
from aquafill.workspace.provenance import BlockRecord
from clr_core.base import ConvergenceError, DamagedModelError, Imputer, NewerModelError

logger = logging.getLogger(__name__)

ROWS_FILE = "rows.parquet"
# Skill is measured again once the number of filled cells has moved by this share.
_SKILL_DRIFT = 0.05


@dataclass(frozen=True)
class FitResult:
    """A block's record, or the problem that left it without one."""

    block: Block
    record: BlockRecord | None = None
    problem: str | None = None


def refit(job: FitJob) -> FitResult:
    """Fit one block. A failure of the fit is returned, so that other groups go on; one of the disk is raised."""
    try:
        return FitResult(job.block, _refit(job))
    except (OSError, NewerFormatError):
        raise
    except (ConvergenceError, AquafillError) as error:
        problem = f'{error}; try `aquafill run --cold`, or `model = "paper"` in the settings'
    except MemoryError:
        problem = "memory ran out; lower `max_cells` or `block_stations`"
    except Exception as error:
        logger.debug("The fit of %s failed", job.block.name, exc_info=True)
        problem = f"{type(error).__name__}: {error}; this is a fault in aquafill, so please report it"
    return FitResult(job.block, problem=f"The fit of {job.block.name} failed: {problem}.")


def _refit(job: FitJob) -> BlockRecord:
    block, marks = job.block, [time.perf_counter()]
    tensor = load_tensor(block)
    model, reason = _starting_model(job)
    size = " × ".join(f"{length:,}" for length in tensor.observations.values.shape)
    logger.info("Fitting %s, %s (stations × parameters × slots), %s", block.name, size, "cold" if reason else "warm")
    marks.append(time.perf_counter())
    (model.fit if reason else model.partial_fit)(tensor.observations)
    marks.append(time.perf_counter())

    logger.info("Working out the intervals of %s", block.name)
    write_frame(block.folder / ROWS_FILE, published_rows(tensor, model.predict_interval(), block.slots))
    factors = io.BytesIO()
    model.save(factors)
    durable.write_bytes(block.folder / model_file(block.name), factors.getbuffer())
    report = model.report_
    del model
    marks.append(time.perf_counter())

    skill_readings = _write_skill(job, tensor, warm=report.warm)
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
        skill_readings=skill_readings,
        parameters=sorted(tensor.parameters),
        notes=list(report.notes),
        timings=dict(zip(("tensor", "fit", "intervals", "skill"), seconds, strict=True)),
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


def _write_skill(job: FitJob, tensor: Tensor, *, warm: bool) -> int:
    """Measure the skill, unless little has changed. Returns the number of filled cells that the figures stand for."""
    block, earlier = job.block, job.earlier
    target = block.folder / skill_file(block.name)
    if (
        warm
        and job.parent
        and earlier
        and (earlier.stations, earlier.parameters) == (block.stations, sorted(tensor.parameters))
        and abs(block.readings - earlier.skill_readings) <= _SKILL_DRIFT * earlier.skill_readings
    ):
        durable.write_bytes(target, (job.parent / skill_file(earlier.name)).read_bytes())
        return earlier.skill_readings
    logger.info("Measuring the skill of %s on hidden readings", block.name)
    skill = measure_skill(tensor.observations, job.settings, tensor.slot_seconds)
    names = [tensor.parameters[label] for label in skill["parameter"]]
    labels = pl.DataFrame(names, schema={"parameter": pl.String, "unit": pl.String}, orient="row")
    write_frame(target, labels.hstack(skill.drop("parameter")))
    return block.readings
