"""Decide for each block whether it is kept, refitted warm, or fitted cold."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from aquafill.settings.file import Settings
from aquafill.tasks.tensor.labelled import Block
from aquafill.tasks.tensor.plan import Plan
from aquafill.workspace.provenance import BlockRecord
from aquafill.workspace.run import Run
from aquafill.workspace.schemas import SERIES, SERIES_KEY

logger = logging.getLogger(__name__)

# What a fit leaves in its block's folder: the new rows, and the readings that a new calibration hid.
ROWS_FILE, HELD_OUT_FILE = "rows.parquet", "held_out.npz"
# If those rows replace only some of the parent's: in which stretches of time, and new flags for some of the others.
STRETCHES_FILE, FLAGS_FILE = "stretches.parquet", "flags.parquet"


def model_file(block: str) -> str:
    """Where in a release a block's factors are."""
    return f"model/{block}.npz"


def skill_file(block: str) -> str:
    """Where in a release a block's own skill figures are."""
    return f"model/{block}.skill.parquet"


def digest_file(block: str) -> str:
    """Where in a release the digest of a block's cells is."""
    return f"model/{block}.digest.npz"


@dataclass(frozen=True)
class FitJob:
    """One block to fit: warm from `earlier` in the release at `parent`, or cold for `reason`."""

    block: Block
    settings: Settings
    parent: Path | None = None
    earlier: BlockRecord | None = None
    reason: str | None = None
    keeps_rows: bool = False  # whether the rows of `earlier` may carry over wherever its cells are unchanged


def choose_fits(run: Run, plan: Plan) -> list[FitJob]:
    """A job for each block, but for those whose cells and settings are as they were in the parent release."""
    damaged = run.parent.damaged_tables() if run.parent else []
    if run.parent and damaged:
        logger.warning("%s is damaged, so every block is fitted again.", run.parent.path / damaged[0])
    jobs = [_job(run, block) for block in plan.blocks]
    return [
        replace(job, keeps_rows=not damaged and _keeps_rows(run, job))
        for job in jobs
        if damaged
        or not job.earlier
        or (job.earlier.name, job.earlier.fingerprint) != (job.block.name, job.block.fingerprint)
    ]


def _keeps_rows(run: Run, job: FitJob) -> bool:
    """Whether the parent has the earlier block's digest, and rows that come from its model alone."""
    if not (run.parent and job.earlier and run.parent.is_intact(digest_file(job.earlier.name))):
        return False
    # While a group kept its last results, another may have taken some of its series.
    held = run.parent.scan(SERIES.name).filter(block=job.earlier.name).select(SERIES_KEY).collect()
    return held.equals(pl.read_parquet(job.block.series_file, columns=SERIES_KEY, glob=False))


def _job(run: Run, block: Block) -> FitJob:
    def cold(reason: str) -> FitJob:
        return FitJob(block, run.settings, reason=reason)

    if run.cold:
        return cold("a cold fit was asked for")
    if not run.parent:
        return cold("there is no earlier release")
    provenance, stations = run.parent.provenance, set(block.stations)
    siblings = [earlier for earlier in provenance.blocks if earlier.group == block.group]
    # Blocks may share stations, so the series tell best which one this was. Where they were renamed, the stations do.
    earlier = max(
        siblings,
        key=lambda record: (record.name == block.predecessor, len(stations.intersection(record.stations))),
        default=None,
    )
    if not earlier or stations.isdisjoint(earlier.stations):
        return cold("its stations are new")
    if earlier.fitting["model"] != run.settings.model:
        return cold(f'the model changed from "{earlier.fitting["model"]}" to "{run.settings.model}"')
    if earlier.fitting != run.settings.fitting():
        return cold("the model's settings changed")
    slot = next(group.slot for group in provenance.groups if group.name == block.group)
    if (slot, provenance.settings["timezone"]) != (block.slots.length, block.slots.timezone):
        return cold("the settings for slot or time zone changed")
    for file in (model_file(earlier.name), skill_file(earlier.name)):
        if not run.parent.is_intact(file):
            logger.warning("The model file %s is damaged, so its stations get a cold fit.", run.parent.path / file)
            return cold("the last model file is damaged")
    return FitJob(block, run.settings, run.parent.path, earlier)
