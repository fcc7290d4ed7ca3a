"""Read one file from its copy in the store."""

import logging
from dataclasses import dataclass, field
from pathlib import Path

from aquafill.errors import UnreadableFileError
from aquafill.readers import parse_file
from aquafill.tasks.ingest.scan import ReadJob
from aquafill.workspace import originals
from aquafill.workspace.parquet import write_scratch

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ReadResult:
    """Where a file's readings wait for validation, or why it has none."""

    job: ReadJob
    readings: Path | None = None
    stations: Path | None = None
    rows: int = 0
    layout: str = ""
    missing_codes: int = 0
    notes: list[str] = field(default_factory=list)
    problem: str | None = None


def read_file(job: ReadJob) -> ReadResult:
    """Parse a file into the run's work folder. A file that cannot be read never stops the others."""
    logger.info("Reading %s", job.name)
    data = originals.load(job.workspace, job.sha256, job.name)
    try:
        parsed = parse_file(data, job.name, job.settings)
    except UnreadableFileError as error:
        return ReadResult(job, problem=str(error))
    readings = job.workspace.work / "parsed" / f"{job.key}.parquet"
    write_scratch(readings, parsed.readings)
    stations = readings.with_suffix(".stations") if len(parsed.stations) else None
    if stations:
        write_scratch(stations, parsed.stations)
    return ReadResult(job, readings, stations, len(parsed.readings), parsed.format, parsed.missing_codes, parsed.notes)
