"""What the ledger records of one file: its versions, and the tables that were read from each."""

from collections.abc import Collection
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from pydantic import Field

from aquafill.workspace.records import Record
from aquafill.workspace.states import ADMITTED, KNOWN, Move, State, after


class Period(NamedTuple):
    """From the first instant to the last, in microseconds since 1970."""

    start: int
    end: int

    def overlaps(self, other: "Period") -> bool:
        """Whether some instant lies in both."""
        return self.start <= other.end and other.start <= self.end


class Step(StrEnum):
    """How a version's period lies to that of the version before it."""

    STAYS = "stays"  # it neither begins nor ends later
    GROWS = "grows"  # it only ends later
    SHRINKS = "shrinks"  # it only begins later
    SLIDES = "slides"  # it does both, and the two overlap
    FOLLOWS = "follows"  # it begins after the other's end


class Cut(Record):
    """What an earlier version gives up to later ones."""

    periods: list[Period] = Field(default_factory=list)  # all of its readings in these
    repeated_in: int | None = None  # the readings that the version of this number also holds

    def is_part_of(self, other: "Cut") -> bool:
        """Whether tables with this cut still hold all that the other cut would leave."""
        return set(self.periods) <= set(other.periods) and self.repeated_in in {None, other.repeated_in}


class StoredTables(Record):
    """A delivery's tables in the store, with the account of its values."""

    id: str
    hashes: dict[str, str]  # by kind
    content_key: str  # changes with the bytes, and with the way they are read
    layout: str = ""
    readings: int = 0
    series_key: str = ""  # the same for all tables that hold the same series
    shortest_series: int = 0  # its readings
    duplicates: int = 0
    missing_codes: int = 0
    unbounded: int = 0  # non-detects that came with no limit
    quarantined: dict[str, int] = Field(default_factory=dict)  # by reason
    slips: list[str] = Field(default_factory=list)  # the days that are quarantined as slips
    entries: list[str] = Field(default_factory=list)  # of an archive
    notes: list[str] = Field(default_factory=list)
    cut: Cut = Field(default_factory=Cut)


class Delivery(Record):
    """One version of one file."""

    sha256: str
    read_as: str  # the path under which it was first loaded, which decides its station, settings and group
    is_copy: bool = False  # `read_as` was taken from another file with the same bytes
    size: int | None = None
    arrived: datetime | None = None
    night: int = 0  # orders the deliveries; 0 for those of format 1, whose order is not known
    state: State = State.COPIED
    read_key: str | None = None  # the settings and version under which it was last read
    tables: StoredTables | None = None
    span: Period | None = None
    step: tuple[int, Step] | None = None  # from the version of that number
    news: tuple[int, list[Period]] | None = None  # where its readings are not those of the version of that number
    problem: str | None = None
    held_in_mode: str | None = None  # under another, it is judged again
    forgotten_on: int | None = None  # the night of the `forget` that turned it down; those of one come back together
    reverted_on: int | None = None  # likewise for `revert`
    purged: bool = False

    @property
    def identity(self) -> tuple[str, str]:
        """The same for a version and its copies. Two stations' files may hold the same bytes by chance."""
        return self.sha256, self.read_as

    def move(self, move: Move, problem: str | None = None) -> None:
        """Change state."""
        self.state, self.problem = after(self.state, move), problem


class FileRecord(Record):
    """A file under `inbox/`, or one that was. Its versions are numbered from 1, oldest first."""

    signature: tuple[int, ...] = ()  # empty once it has left the inbox
    versions: list[Delivery]

    @property
    def newest(self) -> Delivery:
        """The version that was last seen in the inbox."""
        return self.versions[-1]

    @property
    def loaded(self) -> Delivery | None:
        """The newest version that counts."""
        return next((version for version in reversed(self.versions) if version.state in ADMITTED), None)

    def own_path(self, before: int | None = None) -> str | None:
        """The path that the file's own versions are read as, as against those that are copies of other files."""
        versions = reversed(self.versions[: before and before - 1])
        return next((version.read_as for version in versions if version.state in KNOWN and not version.is_copy), None)

    def numbered(self, states: Collection[State] = frozenset(State)) -> list[tuple[int, Delivery]]:
        """The versions that are in one of these states, with their numbers."""
        return [(number, version) for number, version in enumerate(self.versions, 1) if version.state in states]


class Counted(NamedTuple):
    """Stored tables whose readings count, and where they came from."""

    name: str
    number: int
    delivery: Delivery
    tables: StoredTables
