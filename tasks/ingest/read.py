"""Read one file from its copy in the store."""

import hashlib
import logging
from dataclasses import dataclass, field
from pathlib import Path

from aquafill.errors import UnreadableFileError, WorkspaceError
from aquafill.readers import parse_file
from aquafill.tasks.ingest.scan import ReadJob
from aquafill.workspace.parquet import write_frame

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ReadResult:
    """Where a file's cells wait for validation, or why it has none."""

    job: ReadJob
    cells: Path | None = None
    rows: int = 0
    layout: str = ""
    missing_codes: int = 0
    notes: list[str] = field(default_factory=list)
    problem: str | None = None


def read_file(job: ReadJob) -> ReadResult:
    """Parse a file into the run's work folder. A file that cannot be read never stops the others."""
    logger.info("Reading %s", job.name)
    data = _original(job)
    try:
        parsed = parse_file(data, job.name, job.settings)
    except UnreadableFileError as error:
        return ReadResult(job, problem=str(error))
    path = job.workspace.work / "cells" / f"{job.key}.parquet"
    write_frame(path, parsed.cells)
    return ReadResult(job, path, len(parsed.cells), parsed.format, parsed.missing_codes, parsed.notes)


def _original(job: ReadJob) -> bytes:
    path = job.workspace.originals / job.sha256
    data = path.read_bytes() if path.exists() else None
    if data is None or hashlib.sha256(data).hexdigest() != job.sha256:
        raise WorkspaceError(
            f"{path}, the store's copy of {job.name}, is damaged or missing; delete it and put that file back in "
            "the inbox, or withdraw the file with `aquafill forget`."
        )
    return data
