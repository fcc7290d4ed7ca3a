"""Regular slots of time, numbered from the start of 1970."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from aquafill.settings.tensor import SLOT_PATTERN
from aquafill.zones import parse_zone

DAY = 86_400
YEAR = 365.2425 * DAY
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": DAY, "w": 7 * DAY}
_MONTHS = {"mo": 1, "q": 3, "y": 12}
_FIRST_MONDAY = 4 * DAY
_MICROSECONDS = 1_000_000
# Slots up to this long keep their length when the clocks change; longer ones follow the clock on the wall.
_LONGEST_STEADY = 2 * 3600 - 1


@dataclass(frozen=True)
class Slots:
    """Slots of one length (a Polars duration such as "1mo"), with their boundaries placed in one time zone."""

    length: str
    timezone: str = "UTC"

    @property
    def _size(self) -> tuple[int, int]:
        """The length in months and in seconds; one of the two is 0."""
        match = SLOT_PATTERN.fullmatch(self.length)
        if not match:
            raise ValueError(f'"{self.length}" is no slot length')
        return int(match[1]) * _MONTHS.get(match[2], 0), int(match[1]) * _SECONDS.get(match[2], 0)

    @property
    def seconds(self) -> float:
        """The mean length of a slot."""
        months, seconds = self._size
        return seconds or months * YEAR / 12

    @property
    def periods(self) -> tuple[float, ...]:
        """A day and a year in slots, where they span at least two."""
        return tuple(round(cycle / self.seconds, 9) for cycle in (DAY, YEAR) if cycle >= 2 * self.seconds)

    @property
    def _shift(self) -> int:
        return _FIRST_MONDAY if self.length.endswith("w") else 0

    @property
    def _steady_offset(self) -> timedelta | None:
        """The distance from UTC at which all boundaries lie; None where they follow the wall clock."""
        zone = parse_zone(self.timezone)
        if isinstance(zone, ZoneInfo) and self.seconds > _LONGEST_STEADY:
            return None
        return zone.utcoffset(datetime(2020, 1, 1))

    def number(self, time: pl.Expr) -> pl.Expr:
        """The slot that each instant falls in."""
        offset = self._steady_offset
        local = (time.dt.convert_time_zone(self.timezone) if offset is None else time + offset).dt.replace_time_zone(
            None
        )
        months, seconds = self._size
        if months:
            return ((local.dt.year().cast(pl.Int64) - 1970) * 12 + local.dt.month() - 1) // months
        return (local.dt.epoch("us") - self._shift * _MICROSECONDS) // (seconds * _MICROSECONDS)

    def count_in(self, length: str) -> int:
        """How many whole slots a length of time such as "3mo" holds."""
        return int(Slots(length).seconds / self.seconds + 1e-9)

    def starts_of(self, numbers: pl.Series) -> pl.Series:
        """The instants, in UTC, at which the slots with these numbers begin."""
        months, seconds = self._size
        number = pl.lit(numbers).cast(pl.Int64)
        if months:
            local = pl.datetime(number * months // 12 + 1970, number * months % 12 + 1, 1)
        else:
            local = ((number * seconds + self._shift) * _MICROSECONDS).cast(pl.Datetime("us"))
        if (offset := self._steady_offset) is not None:
            return pl.select(time=(local - offset).dt.replace_time_zone("UTC")).to_series()
        # zoneinfo takes the first of two equal wall times, and moves one that the clocks skip past the jump.
        zone = parse_zone(self.timezone)
        instants = [wall.replace(tzinfo=zone).astimezone(UTC) for wall in pl.select(local).to_series()]
        return pl.Series("time", instants, dtype=pl.Datetime("us", "UTC"))

    def starts(self, first: int, count: int) -> pl.Series:
        """The instants, in UTC, at which `count` slots from number `first` begin."""
        return self.starts_of(pl.int_range(first, first + count, dtype=pl.Int64, eager=True))
