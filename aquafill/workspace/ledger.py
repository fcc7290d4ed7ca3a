"""The ledger: which files were delivered, what became of each, and what the steward decided."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Self

from pydantic import Field

from aquafill.version import STORE_FORMAT
from aquafill.workspace import durable
from aquafill.workspace.decisions import Entry, Jump, Rejection
from aquafill.workspace.deliveries import Counted, Delivery, FileRecord
from aquafill.workspace.migration import upgraded
from aquafill.workspace.paths import Workspace
from aquafill.workspace.records import Record
from aquafill.workspace.states import COUNTING, State


class Ledger(Record):
    """Files in the order of their first delivery. Writing it is the store's only commit point."""

    format: int = STORE_FORMAT
    night: int = 0  # of the newest delivery or decision
    files: dict[str, FileRecord] = Field(default_factory=dict)
    rejections: list[Rejection] = Field(default_factory=list)
    rejections_made: int = 0
    accepted_days: dict[str, list[str]] = Field(default_factory=dict)  # slips that are none, by `Delivery.read_as`
    jumps: list[Jump] = Field(default_factory=list)
    pins: dict[str, str] = Field(default_factory=dict)  # release ids, each with its reason
    journal: list[Entry] = Field(default_factory=list)

    @classmethod
    def of(cls, workspace: Workspace) -> Self:
        """The workspace's ledger; its spare copy if it is gone; an empty one in a new workspace."""
        for path, remedy in (
            (workspace.ledger, "delete it and run again, and its spare copy takes over"),
            (workspace.spare_ledger, "restore store/ from a backup, or delete it to read the inbox anew"),
        ):
            if path.exists():
                return cls.read(path, remedy, lambda content: upgraded(content, workspace))
        return cls()

    def commit(self, workspace: Workspace) -> None:
        """Store the ledger, then its spare copy. Defaults are left out, since it gains a version every night."""
        content = {"format": self.format} | self.model_dump(mode="json", exclude_defaults=True)
        data = json.dumps(content, separators=(",", ":")).encode()
        for path in (workspace.ledger, workspace.spare_ledger):
            durable.write_bytes(path, data)

    def deliveries(self) -> Iterator[tuple[str, Delivery]]:
        """Every version on record, with its file's name."""
        return ((name, delivery) for name, record in self.files.items() for delivery in record.versions)

    def counted(self) -> list[Counted]:
        """The tables whose readings count, in the order of the files and their versions. Copies count once."""
        found: dict[object, Counted] = {}
        for name, record in self.files.items():
            for number, delivery in record.numbered(COUNTING):
                if delivery.tables:
                    key = delivery.identity if delivery.state is State.LOADED else delivery.tables.id
                    if key not in found or delivery.night > found[key].delivery.night:
                        found[key] = Counted(name, number, delivery, delivery.tables)
        return list(found.values())

    def contents(self) -> list[object]:
        """What the steward has delivered and decided, however it is read."""
        deliveries = dict.fromkeys(
            f"{delivery.sha256} {delivery.night} {delivery.read_as}" if delivery.night else delivery.sha256
            for _, delivery in self.deliveries()
            if delivery.state in COUNTING
        )
        return [*deliveries, *(rejection.number for rejection in self.rejections), *self.accepted_days.items()]

    def next_night(self) -> int:
        """A number that is later than every delivery and decision so far."""
        self.night += 1
        return self.night

    def note(self, text: str, file: str | None = None) -> None:
        """Add a sentence to the journal."""
        self.journal.append(Entry(time=datetime.now(UTC), text=text, file=file))
