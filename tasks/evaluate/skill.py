"""The evaluate step for one block: measure its skill, or keep the last figures while little has changed."""

import logging
import time

import polars as pl

from aquafill.evaluation.skill import measure_skill
from aquafill.tasks.refit.fit import FitResult, attempt
from aquafill.tasks.refit.jobs import HELD_OUT_FILE, FitJob, skill_file
from aquafill.tasks.tensor.labelled import load_tensor
from aquafill.workspace import durable
from aquafill.workspace.arrays import read_arrays
from aquafill.workspace.parquet import write_scratch
from aquafill.workspace.provenance import BlockRecord
from clr_core.base import HeldOut

logger = logging.getLogger(__name__)

# Skill is measured again once the number of filled cells has moved by this share.
_SKILL_DRIFT = 0.05


def evaluate(fit: FitResult) -> FitResult:
    """Leave a fitted block's skill figures in its folder."""
    record = fit.record
    return attempt(fit.job, lambda: _evaluate(fit.job, record)) if record else fit


def _evaluate(job: FitJob, record: BlockRecord) -> BlockRecord:
    block, earlier, start = job.block, job.earlier, time.perf_counter()
    target = block.folder / skill_file(block.name)
    # Whenever the model calibrates its intervals, the readings that it hid for that give its skill too.
    held_out = HeldOut(**read_arrays(file)) if (file := block.folder / HELD_OUT_FILE).exists() else None
    if job.parent and earlier and not held_out and _still_holds(earlier, record):
        durable.write_scratch(target, (job.parent / skill_file(earlier.name)).read_bytes())
        readings = earlier.skill_readings
    else:
        logger.info("Measuring the skill of %s on hidden readings", block.name)
        tensor = load_tensor(block)
        skill = measure_skill(tensor.observations, job.settings, tensor.slot_seconds, held_out)
        skill = skill.filter(~pl.col("parameter").is_in(tensor.unscored))
        names = [tensor.parameters[label] for label in skill["parameter"]]
        labels = pl.DataFrame(names, schema={"parameter": pl.String, "unit": pl.String}, orient="row")
        write_scratch(target, labels.hstack(skill.drop("parameter")))
        readings = record.readings
    timings = record.timings | {"skill": round(time.perf_counter() - start, 3)}
    return record.model_copy(update={"skill_readings": readings, "timings": timings})


def _still_holds(earlier: BlockRecord, record: BlockRecord) -> bool:
    if record.solved_slots:  # nothing was learned
        return True
    return (
        record.start == "warm"
        and (earlier.stations, earlier.parameters) == (record.stations, record.parameters)
        and abs(record.readings - earlier.skill_readings) <= _SKILL_DRIFT * earlier.skill_readings
    )
