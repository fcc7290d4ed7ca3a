"""What the ledger records beside the files: rejections, readings that jumped, and the journal."""

from datetime import date, datetime

from aquafill.workspace.deliveries import Period
from aquafill.workspace.records import Record


class Rejection(Record):
    """Readings that the steward withdrew. What is not given matches all; both days are included."""

    number: int
    reason: str
    station: str | None = None
    depth: str | None = None
    parameter: str | None = None
    since: date | None = None
    until: date | None = None

    def describe(self) -> str:
        """Such as "pH at Weir from 2024-05-01 to 2024-05-03"."""
        parts = {"at": self.station, "at depth": self.depth, "from": self.since, "to": self.until}
        return " ".join([self.parameter or "everything", *(f"{word} {part}" for word, part in parts.items() if part)])


class Jump(Record):
    """Readings that arrived about a thousandfold from their series' history, and stay suspect.

    The names are the file's own. A reading in the period whose value is no longer in the range has been corrected.
    """

    station: str
    depth: str | None
    parameter: str
    unit: str | None
    period: Period
    least: float
    most: float


class Entry(Record):
    """One line of `aquafill log`."""

    time: datetime | None
    text: str
    file: str | None = None
