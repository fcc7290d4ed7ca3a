"""The parts of a release's provenance that are addressed to the steward."""

from datetime import datetime, timedelta
from typing import Literal

from aquafill.phrases import counted, some
from aquafill.workspace.records import Record

MOST_SERIES = 200


class Change(Record):
    """Measurements of the parent release that are gone or different, for one reason."""

    reason: str
    withdrawn: int  # readings that left
    changed: int  # slots that lost none, and have another value
    series: list[str]  # the first `MOST_SERIES`, those that lost most first
    series_count: int
    first: datetime
    last: datetime
    explained: bool = True

    def sentence(self, most: int = 3) -> str:
        """How many, of which series, and why."""
        done = [f"withdrew {counted(self.withdrawn, 'measurement')}"] if self.withdrawn else []
        done += [f"changed {counted(self.changed, 'measured value')}"] if self.changed else []
        days = " to ".join(dict.fromkeys(f"{time:%Y-%m-%d}" for time in (self.first, self.last)))
        more = self.series_count - min(most, len(self.series))
        names = "; ".join(self.series[:most]) + (f"; and {more:,} more series" if more else "")
        return f"{' and '.join(done).capitalize()} ({names}), {days}: {self.reason}."


class Conflict(Record):
    """Readings on which files disagree.

    Attributes:
        outcome: `superseded` where `files[0]` came later and wins; `tied` where the files arrived together;
            `unordered` where all were loaded by format 1, which kept no order.
    """

    outcome: Literal["superseded", "tied", "unordered"]
    files: list[str]
    readings: int
    example: str
    new: bool = True  # since the parent release

    def sentence(self) -> str:
        """Who disagrees, and what is published."""
        what = f"{counted(self.readings, 'reading')}, such as {self.example}"
        if self.outcome == "superseded":
            return f"Conflict: {self.files[0]} came later and overrules {some(self.files[1:])} on {what}."
        why = "arrived together, so they have no order" if self.outcome == "tied" else "came in an unknown order"
        flagged = ", flagged suspect" if self.outcome == "tied" else ""
        return (
            f"Conflict: {' and '.join(self.files)} disagree on {what}. They {why}, and the mean is "
            f"published{flagged}; `aquafill accept FILE --prefer` lets one of them win."
        )


class Feed(Record):
    """The series of one station that share a rhythm."""

    station: str
    file: str  # the last that fed it
    last: datetime  # the slot of its newest reading
    rhythm: timedelta  # the usual step between its readings
    due: datetime  # with no newer reading by then, it has fallen silent
    part: str | None = None  # which series these are, where the station has others

    def sentence(self) -> str:
        """For a feed that has fallen silent."""
        seconds = self.rhythm.total_seconds()
        size, unit = next(
            pair for pair in ((86_400, "day"), (3600, "hour"), (60, "minute"), (0, "")) if seconds >= pair[0]
        )
        step = counted(round(seconds / size), unit) if size else counted(round(seconds), "second")
        name = self.part or self.station
        return f"{name} ({self.file}): no reading since {self.last:%Y-%m-%d}; the usual step is {step}."
