"""Copy new files into the store, and list those that need reading. Imports nothing heavy: most nights end here."""

import hashlib
import logging
from dataclasses import dataclass
from pathlib import Path

from aquafill.settings.file import Settings
from aquafill.version import VERSION
from aquafill.workspace import durable, inbox
from aquafill.workspace.ledger import Delivery, FileRecord, Ledger, State
from aquafill.workspace.paths import Workspace
from aquafill.workspace.provenance import FileAside

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ReadJob:
    """One version of one file, to be read under the present settings."""

    workspace: Workspace
    settings: Settings
    name: str
    sha256: str

    @property
    def key(self) -> str:
        return durable.fingerprint(self.name, self.sha256, self.settings.reading_key(self.name), VERSION)


@dataclass(frozen=True)
class Scan:
    """What the inbox holds for this run."""

    jobs: list[ReadJob]
    skipped: list[FileAside]


def ingest(workspace: Workspace, settings: Settings) -> Scan:
    """Record each new or changed file in the ledger, with a copy of its bytes."""
    ledger = Ledger.of(workspace)
    before = ledger.model_copy(deep=True)
    present = inbox.list_files(workspace.inbox)
    touched = {name: path for name, path in present.items() if inbox.is_new(workspace, ledger.files.get(name), path)}
    settled = inbox.settle(touched)
    skipped = [aside for name, path in touched.items() if (aside := _take(workspace, ledger, name, path, settled))]
    _drop_departed(ledger, set(present))
    if ledger != before or (ledger.files and not (workspace.ledger.exists() and workspace.spare_ledger.exists())):
        ledger.commit(workspace)

    jobs = []
    for name, delivery in ledger.deliveries():
        job = ReadJob(workspace, settings, name, delivery.sha256)
        if delivery.state is not State.FORGOTTEN and (delivery.read_key != job.key or _lost(workspace, delivery)):
            jobs.append(job)
    return Scan(jobs, skipped)


def _lost(workspace: Workspace, delivery: Delivery) -> bool:
    tables = delivery.tables
    return tables is not None and not all(workspace.table(kind, tables.id).exists() for kind in tables.hashes)


def _take(
    workspace: Workspace, ledger: Ledger, name: str, path: Path, settled: dict[str, inbox.Signature]
) -> FileAside | None:
    try:
        data = path.read_bytes() if name in settled else b""
    except OSError as error:
        problem = f"{name} cannot be opened ({error.strerror}); let this user read it."
        return FileAside(name=name, state="unreadable", problem=problem)
    if inbox.signature(path) != settled.get(name):
        return FileAside(name=name, state="changing", problem=f"{name} is still being written; the next run reads it.")

    sha256 = hashlib.sha256(data).hexdigest()
    if not (workspace.originals / sha256).exists():
        durable.write_bytes(workspace.originals / sha256, data)
    forgotten = {delivery.sha256 for _, delivery in ledger.deliveries() if delivery.state is State.FORGOTTEN}
    record = ledger.files.setdefault(name, FileRecord())
    record.signature = settled[name]
    if record.loaded and record.loaded.sha256 == sha256:
        record.waiting = None
    elif not record.waiting or record.waiting.sha256 != sha256:
        record.waiting = Delivery(sha256=sha256, state=State.FORGOTTEN if sha256 in forgotten else State.COPIED)
    return None


def _drop_departed(ledger: Ledger, present: set[str]) -> None:
    """Follow files that were renamed, and stop reporting unreadable ones that were taken away."""
    arrived = {
        record.waiting.sha256: name
        for name, record in ledger.files.items()
        if record.waiting and record.waiting.state is State.COPIED and not record.loaded
    }
    loaded_here = {record.loaded.sha256 for name, record in ledger.files.items() if record.loaded and name in present}
    files: dict[str, FileRecord] = {}
    for name, record in ledger.files.items():
        if name not in present:
            if record.waiting and record.waiting.state is State.UNREADABLE:
                record.waiting = None
            if record.loaded and not record.waiting:
                if new_name := arrived.pop(record.loaded.sha256, None):
                    logger.info("%s is now called %s", name, new_name)
                    record.signature = ledger.files[new_name].signature
                    files[new_name] = record
                    continue
                if record.loaded.sha256 in loaded_here:
                    continue
        if record.deliveries():
            files.setdefault(name, record)
    ledger.files = files
