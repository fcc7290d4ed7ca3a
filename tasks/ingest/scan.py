"""Copy new files into the store, and list those that need reading. Imports nothing heavy: most nights end here."""

import logging
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath

from aquafill.errors import WorkspaceError
from aquafill.phrases import argument
from aquafill.settings.file import Settings
from aquafill.tasks.ingest.moves import Arrival, beginnings, follow_moves, is_edit, merge_copies, twins
from aquafill.version import VERSION
from aquafill.workspace import durable, inbox, originals
from aquafill.workspace.deliveries import Delivery, FileRecord
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.provenance import FileAside
from aquafill.workspace.states import COUNTING, TURNED_DOWN, WAITING, Move, State
from aquafill.workspace.succession import arrange, mode_of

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
    arrivals = _with_edits(workspace, ledger, arrivals, present)
    for old, new in follow_moves(ledger, arrivals, present).items():
        logger.info("%s is now called %s, and is read as before", old, new)
        ledger.note(f"Moved {old} to {new}.", new)
    _record(ledger, arrivals, scan)
    for name, record in ledger.files.items():
        for _, version in record.numbered({State.HELD}):
            if version.held_in_mode != mode_of(settings, name, record):
                version.move(Move.READ)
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
    jobs, stored = {}, workspace.stored_tables()
    for _, delivery in ledger.deliveries():
        if not delivery.purged and (delivery.state in WAITING | COUNTING or delivery.read_key):
            days = tuple(ledger.accepted_days.get(delivery.read_as, ()))
            job = ReadJob(workspace, settings, delivery.read_as, delivery.sha256, days)
            lost = delivery.tables and any((kind, delivery.tables.id) not in stored for kind in delivery.tables.hashes)
            if delivery.read_key != (key := job.key) or lost:
                jobs[key] = job
    return list(jobs.values())


def _copy_new_files(
    workspace: Workspace, settings: Settings, ledger: Ledger, present: dict[str, Path], skipped: list[FileAside]
) -> list[Arrival]:
    touched = {}
    for name, path in inbox.new_files(workspace, ledger, present).items():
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
        made_from = frozenset() if sha256 in last_seen else beginnings(data, sizes, last_seen)
        arrivals.append(Arrival(name, sha256, settled[name], made_from))
    return arrivals


def _with_edits(
    workspace: Workspace, ledger: Ledger, arrivals: list[Arrival], present: dict[str, Path]
) -> list[Arrival]:
    """The arrivals, each knowing the version that it is an edit of: a copy's own, or a departed namesake's."""
    known = twins(ledger) if arrivals else {}
    departed: dict[str, list[str]] = {}
    for name, record in ledger.files.items():
        if record.signature and name not in present:
            departed.setdefault(PurePosixPath(name).name.casefold(), []).append(record.newest.sha256)

    def traced(arrival: Arrival) -> Arrival:
        if arrival.made_from or arrival.sha256 in known:
            return arrival
        if record := ledger.files.get(arrival.name):
            candidates = [] if record.own_path() else [record.newest.sha256]
        else:
            candidates = departed.get(PurePosixPath(arrival.name).name.casefold(), [])
        for sha256 in filter(known.__contains__, candidates):
            with suppress(WorkspaceError):  # a version that was purged is like no other
                if is_edit(*(originals.load(workspace, own, arrival.name) for own in (sha256, arrival.sha256))):
                    return replace(arrival, made_from=frozenset({sha256}))
        return arrival

    return list(map(traced, arrivals))


def _not_opened(name: str, error: OSError) -> FileAside:
    if durable.is_held_open(error) or isinstance(error, FileNotFoundError):
        return FileAside(name=name, state="changing", problem=f"{name} is in use by a program; the next run reads it.")
    problem = f"{name} cannot be opened ({error.strerror}); let this user read it."
    return FileAside(name=name, state="unreadable", problem=problem)


def _record(ledger: Ledger, arrivals: list[Arrival], scan: Scan) -> None:
    known, night, seen = twins(ledger) if arrivals else {}, ledger.night + 1, set()
    homes = {
        arrival.name: ledger.files[arrival.name].own_path() for arrival in arrivals if arrival.name in ledger.files
    }
    tonight: dict[str, Delivery] = {}
    # Files that have a path of their own come first, so that a copy which arrives with one of them can follow it.
    for arrival in sorted(arrivals, key=lambda arrival: not homes.get(arrival.name)):
        name, record = arrival.name, ledger.files.get(arrival.name)
        if not record or record.newest.sha256 != arrival.sha256 or record.newest.state is State.SKIPPED:
            twin, ledger.night = (
                known.get(arrival.sha256) or (None if homes.get(name) else tonight.get(arrival.sha256)),
                night,
            )
            repeats = twin and twin.state is State.LOADED and twin.read_as != homes.get(name)
            if repeats or (not record and arrival.sha256 in seen):
                scan.copies.append(name)
            record = ledger.files.setdefault(name, FileRecord(versions=[]))
            source = next((known[sha256] for sha256 in sorted(arrival.made_from) if sha256 in known), None)
            record.versions.append(_new_version(arrival, record, twin, source, night))
            if homes.get(name):
                tonight.setdefault(arrival.sha256, record.newest)
        # Size and time tell a file that was put there again from one that a backup or `chmod` has touched.
        if record.newest.state in TURNED_DOWN and record.signature[:2] != arrival.signature[:2]:
            problem = (
                f"{name} has come back, but does not count, as it was forgotten or reverted; "
                f"`aquafill accept {argument(name)}` lets it count."
            )
            scan.skipped.append(FileAside(name=name, state="forgotten", problem=problem))
        record.signature = arrival.signature
        seen.add(arrival.sha256)


def _new_version(
    arrival: Arrival, record: FileRecord, twin: Delivery | None, source: Delivery | None, night: int
) -> Delivery:
    """The next version of a file, whose bytes may be those of a `twin`, or made from those of a `source`."""
    own_path = record.own_path()
    version = Delivery(
        sha256=arrival.sha256,
        read_as=own_path or (source.read_as if source else arrival.name),
        size=arrival.signature[0],
        arrived=datetime.now(UTC),
        night=night,
    )
    if twin:
        version.read_as, version.is_copy, version.span = twin.read_as, twin.read_as != own_path, twin.span
        version.state = State.DECLINED if twin.state in TURNED_DOWN else State.COPIED
        # A copy keeps its night, and so overrules no correction. An earlier version put back in its own place is one.
        if twin.state is State.LOADED or all(earlier.sha256 != twin.sha256 for earlier in record.versions):
            version.night = twin.night
    return version
