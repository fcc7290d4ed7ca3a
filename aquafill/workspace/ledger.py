"""The ledger: which files were delivered, and what became of each."""

from collections.abc import Iterator
from enum import StrEnum
from typing import Self

from pydantic import Field

from aquafill.version import STORE_FORMAT
from aquafill.workspace.paths import Workspace
from aquafill.workspace.records import Record


class State(StrEnum):
    """How far a delivery has come."""

    COPIED = "copied"
    READ = "read"
    LOADED = "loaded"
    UNREADABLE = "unreadable"
    HELD = "held"
    FORGOTTEN = "forgotten"


class Tables(Record):
    """A delivery's readings and quarantine in the store, with the account of its cells."""

    id: str
    hashes: dict[str, str]
    meaning: str  # changes when the bytes, or the way they are understood, change; a new file name does not change it
    layout: str
    readings: int
    duplicates: int
    missing_codes: int
    unbounded: int  # non-detects that came with no limit
    set_aside: dict[str, int]
    notes: list[str]


class Delivery(Record):
    """One version of one file."""

    sha256: str
    state: State = State.COPIED
    read_key: str | None = None  # the settings and version under which it was last read
    tables: Tables | None = None
    problem: str | None = None


class FileRecord(Record):
    """A path under `inbox/`: the version that counts, and a newer one that does not count yet."""

    signature: tuple[int, ...] = ()
    loaded: Delivery | None = None
    waiting: Delivery | None = None

    def deliveries(self) -> list[Delivery]:
        """The versions on record, oldest first."""
        return [delivery for delivery in (self.loaded, self.waiting) if delivery]


class Ledger(Record):
    """Files in the order of their first delivery. Writing it is the store's only commit point."""

    format: int = STORE_FORMAT
    files: dict[str, FileRecord] = Field(default_factory=dict)
    withdrawn: list[str] = Field(default_factory=list)  # hashes of the versions that were replaced or forgotten

    @classmethod
    def of(cls, workspace: Workspace) -> Self:
        """The workspace's ledger; its spare copy if it is gone; an empty one in a new workspace."""
        if workspace.ledger.exists():
            return cls.read(workspace.ledger, "delete it and run again, and its spare copy takes over")
        if workspace.spare_ledger.exists():
            return cls.read(workspace.spare_ledger, "restore store/ from a backup, or delete it to read the inbox anew")
        return cls()

    def commit(self, workspace: Workspace) -> None:
        """Store the ledger, then its spare copy."""
        self.write(workspace.ledger)
        self.write(workspace.spare_ledger)

    def counted(self) -> dict[str, tuple[str, Tables]]:
        """The hash and tables of each file whose readings count, by name. The same bytes count once."""
        found: dict[str, tuple[str, Tables]] = {}
        for name, record in self.files.items():
            if record.loaded and record.loaded.tables:
                found.setdefault(record.loaded.sha256, (name, record.loaded.tables))
        return {name: (sha256, tables) for sha256, (name, tables) in found.items()}

    def contents(self) -> list[object]:
        """What the steward has delivered and decided, however it is read."""
        return [sha256 for sha256, _ in self.counted().values()]

    def deliveries(self) -> Iterator[tuple[str, Delivery]]:
        """Every version on record, with its file's name."""
        return ((name, delivery) for name, record in self.files.items() for delivery in record.deliveries())

    def withdraw(self, record: FileRecord) -> None:
        """Stop counting a file's loaded version, and note that this was meant."""
        if record.loaded and record.loaded.sha256 not in self.withdrawn:
            self.withdrawn.append(record.loaded.sha256)
        record.loaded = None

    def admit(self, record: FileRecord) -> None:
        """Let a file's waiting version count in place of the earlier one."""
        if record.waiting:
            self.withdraw(record)
            record.loaded, record.waiting = record.waiting, None
            record.loaded.state, record.loaded.problem = State.LOADED, None
