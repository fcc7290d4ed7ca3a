"""Regress a block's sampled series on their drivers, and keep what draws and the next night need."""

import io
import json
import logging
from collections import Counter

from aquafill.analysis.regressed import regression_file
from aquafill.errors import NewerFormatError
from aquafill.tasks.refit.jobs import FitJob
from aquafill.tasks.tensor.labelled import Tensor
from aquafill.workspace import durable
from clr_core.base import DamagedModelError, Estimate, NewerModelError
from clr_core.regression import Regressions, regress, storage
from clr_core.regression.choice import FEWEST_SAMPLES, LONG_INTERVAL

logger = logging.getLogger(__name__)

MOST_NAMED = 5


def regress_block(job: FitJob, tensor: Tensor, estimate: Estimate) -> Regressions:
    """The regressions that replace parts of the model's `estimate`. If there are any, their file is written."""
    if not tensor.observations.links:
        return Regressions()
    regressed = regress(tensor.observations, estimate, _learned_earlier(job))
    if regressed.series:
        file = io.BytesIO()
        storage.save(file, regressed.series, regressed.traces, tensor.observations.labels)
        durable.write_bytes(job.block.folder / regression_file(job.block.name), file.getbuffer())
    return regressed


def describe(regressed: Regressions, tensor: Tensor) -> list[str]:
    """Notes on which drivers were used, since they were mostly guessed, and on those that could not be."""
    data, uses, notes = tensor.observations, Counter[str](), []
    for (station, _), regression in regressed.series.items():
        for place, _, parameter, _ in map(json.loads, regression.drivers):
            uses[parameter if place == data.labels.stations[station] else f"{parameter} at {place}"] += 1
    if uses:
        named = [f"{name} ({count:,})" if len(uses) > 1 else name for name, count in uses.most_common(MOST_NAMED)]
        more = f" and {len(uses) - MOST_NAMED:,} more" if len(uses) > MOST_NAMED else ""
        notes.append(f"Estimated by regression on {', '.join(named)}{more}: {len(regressed.series):,} sampled series.")
    led = {link.position for link in data.links if any(driver.leading for driver in link.drivers)}
    if left := led - set(regressed.series):
        notes.append(
            f"Not regressed on their flow or named driver: {len(left):,} series. That takes {FEWEST_SAMPLES} detected "
            f"samples beside the driver, mostly {LONG_INTERVAL} slots or more apart."
        )
    return notes


def _learned_earlier(job: FitJob) -> dict[storage.Name, storage.Learned]:
    if not (job.parent and job.earlier and (path := job.parent / regression_file(job.earlier.name)).exists()):
        return {}
    try:
        return storage.Stored(path).learned
    except NewerModelError as error:
        raise NewerFormatError(f"{path} cannot be used: {error}; it was left untouched, so upgrade aquafill.") from None
    except DamagedModelError as error:
        logger.warning("The model file %s is damaged (%s), so its regressions are learned again.", path, error)
        return {}
