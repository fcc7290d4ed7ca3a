"""Copy new files into the store, and list those that need reading. Imports nothing heavy: most nights end here."""

import logging
import shlex
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from aquafill.settings.file import Settings
from aquafill.tasks.ingest.moves import KNOWN, Arrival, beginnings, follow_moves, merge_copies, twins
from aquafill.version import VERSION
from aquafill.workspace import durable, inbox, originals
from aquafill.workspace.deliveries import Delivery, FileRecord
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.provenance import FileAside
from aquafill.workspace.states import COUNTING, TURNED_DOWN, WAITING, Move, State
from aquafill.workspace.succession import arrange

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ReadJob:
    """Bytes to be read under a path and the present settings."""

    workspace: Workspace
    settings: Settings
    name: str
    sha256: str
    accepted_days: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return durable.fingerprint(
            self.name, self.sha256, self.settings.reading_key(self.name), self.accepted_days, VERSION
        )


@dataclass(frozen=True)
class Scan:
    """What the inbox holds for this run."""

    jobs: list[ReadJob] = field(default_factory=list)
    skipped: list[FileAside] = field(default_factory=list)
    copies: list[str] = field(default_factory=list)  # new files with the same bytes as another


def ingest(workspace: Workspace, settings: Settings) -> Scan:
    """Record each new or changed file in the ledger, with a copy of its bytes."""
    ledger, scan = Ledger.of(workspace), Scan()
    before = ledger.model_dump_json()
    present = inbox.list_files(workspace.inbox)
    arrivals = _copy_new_files(workspace, settings, ledger, present, scan.skipped)
    for old, new in follow_moves(ledger, arrivals, present).items():
        logger.info("%s is now called %s", old, new)
        ledger.note(f"Moved {old} to {new}.", new)
    _record(ledger, arrivals, scan)
    for name, record in ledger.files.items():
        if name not in present:
            record.signature = ()
            for _, version in record.numbered({State.UNREADABLE}) if record.newest.state is State.UNREADABLE else []:
                version.move(Move.SKIP)
    merge_copies(ledger, present)
    arrange(ledger, settings)
    complete = workspace.ledger.exists() and workspace.spare_ledger.exists()
    if ledger.model_dump_json() != before or (ledger.files and not complete):
        ledger.commit(workspace)
    scan.jobs.extend(read_jobs(workspace, settings, ledger))
    return scan


def read_jobs(workspace: Workspace, settings: Settings, ledger: Ledger) -> list[ReadJob]:
    """What has not been read under the present settings and version, or has lost its tables."""
    jobs = {}
    for _, delivery in ledger.deliveries():
        if not delivery.purged and (delivery.state in WAITING | COUNTING or delivery.read_key):
            days = tuple(ledger.accepted_days.get(delivery.read_as, ()))
            job = ReadJob(workspace, settings, delivery.read_as, delivery.sha256, days)
            if delivery.read_key != (key := job.key) or _lost(workspace, delivery):
                jobs[key] = job
    return list(jobs.values())


def _lost(workspace: Workspace, delivery: Delivery) -> bool:
    tables = delivery.tables
    return tables is not None and not all(workspace.table(kind, tables.id).exists() for kind in tables.hashes)


def _copy_new_files(
    workspace: Workspace, settings: Settings, ledger: Ledger, present: dict[str, Path], skipped: list[FileAside]
) -> list[Arrival]:
    touched = {}
    for name, path in present.items():
        if inbox.is_new(workspace, ledger.files.get(name), path):
            if refusal := inbox.too_large(name, path, settings.max_file_gb):
                skipped.append(refusal)
            else:
                touched[name] = path
    # A log may have grown since the last run, before it was rotated or archived.
    last_seen = {
        record.newest.sha256: record.newest.size
        for name, record in ledger.files.items()
        if record.newest.size and record.newest.span and record.signature and (name in touched or name not in present)
    }
    sizes, settled, arrivals = set(last_seen.values()), inbox.settle(touched), []
    for name, path in touched.items():
        try:
            data = path.read_bytes() if name in settled else b""
        except OSError as error:
            skipped.append(_not_opened(name, error))
            continue
        if inbox.signature(path) != settled.get(name):
            problem = f"{name} is still being written; the next run reads it."
            skipped.append(FileAside(name=name, state="changing", problem=problem))
            continue
        sha256 = originals.keep(workspace, data)
        grew_from = frozenset() if sha256 in last_seen else beginnings(data, sizes, last_seen)
        arrivals.append(Arrival(name, sha256, settled[name], grew_from))
    return arrivals


def _not_opened(name: str, error: OSError) -> FileAside:
    if durable.is_held_open(error) or isinstance(error, FileNotFoundError):
        return FileAside(name=name, state="changing", problem=f"{name} is in use by a program; the next run reads it.")
    problem = f"{name} cannot be opened ({error.strerror}); let this user read it."
    return FileAside(name=name, state="unreadable", problem=problem)


def _record(ledger: Ledger, arrivals: list[Arrival], scan: Scan) -> None:
    known, night, seen = twins(ledger) if arrivals else {}, ledger.night + 1, set()
    for arrival in arrivals:
        name, record = arrival.name, ledger.files.get(arrival.name)
        if not record or record.newest.sha256 != arrival.sha256 or record.newest.state is State.SKIPPED:
            twin, ledger.night = known.get(arrival.sha256), night
            if not record and (arrival.sha256 in seen or (twin and twin.state is State.LOADED)):
                scan.copies.append(name)
            version = _new_version(arrival, record, known, night)
            record = ledger.files.setdefault(name, FileRecord(versions=[]))
            record.versions.append(version)
        # Size and time tell a file that was put there again from one that a backup or `chmod` has touched.
        if record.newest.state in TURNED_DOWN and record.signature[:2] != arrival.signature[:2]:
            problem = (
                f"{name} has come back, but does not count, as it was forgotten or reverted; "
                f"`aquafill accept {shlex.quote(name)}` lets it count."
            )
            scan.skipped.append(FileAside(name=name, state="forgotten", problem=problem))
        record.signature = arrival.signature
        seen.add(arrival.sha256)


def _new_version(arrival: Arrival, record: FileRecord | None, known: dict[str, Delivery], night: int) -> Delivery:
    """Known bytes keep the path that they were loaded under, and their night; so a copy overrules no correction."""
    versions = record.versions if record else []
    twin = known.get(arrival.sha256)
    own = next((version for version in reversed(versions) if version.state in KNOWN), None)
    source = twin or own or next((known[sha256] for sha256 in sorted(arrival.grew_from) if sha256 in known), None)
    # Putting an earlier version back in its own place is a correction like any other.
    put_back = twin and twin.state is not State.LOADED and any(version.sha256 == twin.sha256 for version in versions)
    return Delivery(
        sha256=arrival.sha256,
        read_as=source.read_as if source else arrival.name,
        size=arrival.signature[0],
        arrived=datetime.now(UTC),
        night=twin.night if twin and not put_back else night,
        state=State.DECLINED if twin and twin.state in TURNED_DOWN else State.COPIED,
    )
