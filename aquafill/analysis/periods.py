"""Years, water years and months on the local clock, and which slots start in each."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.analysis.published import Series
from aquafill.analysis.selection import UnanswerableError
from aquafill.settings.summaries import Question
from aquafill.slots import YEAR, Slots
from aquafill.wording import slot_length

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Periods:
    """Periods that follow one another, for some rows of a series.

    Attributes:
        edges: when each begins, and when the last ends, in microseconds since 1970.
        cuts: where each begins among the rows, and where the last ends. A period may have no row.
        whole: how many slots start in each, whether the series has them or not.
    """

    edges: Integers
    cuts: Integers
    whole: Integers

    @classmethod
    def of(cls, series: Series, rows: slice, question: Question) -> "Periods":
        slots, numbers = series.slots, series.numbers[rows]
        if question.period == "all":
            edges = instants(slots, np.array([numbers[0], numbers[-1] + 1]))
            edges[0] = midnight(question.since, slots.timezone) if question.since else edges[0]
            edges[1] = midnight(question.until, slots.timezone, 1) if question.until else edges[1]
            firsts = _first_slots(slots, edges)
        else:
            length, shift = (12, question.year_starts - 1) if question.period == "year" else (1, 0)
            if slots.seconds > length * YEAR / 12 or (shift and slots.seconds > YEAR / 2):
                raise UnanswerableError(
                    f"slots of {slot_length(slots.length)} do not fit into these periods; ask `by` a longer one"
                )
            months = month_numbers(series.rows["time"].gather([rows.start, rows.stop - 1]), slots.timezone)
            first, last = ((months - shift) // length * length + shift).tolist()
            edges, firsts = _calendar(slots, range(first, last + length + 1, length))
        return cls(edges, np.searchsorted(numbers, firsts), np.diff(firsts))

    @property
    def slots(self) -> Integers:
        """How many rows each has."""
        return np.diff(self.cuts)

    def sums(self, values: NDArray[np.generic]) -> NDArray[np.float64]:
        """Of each period's rows, along the first axis."""
        held = self.slots > 0
        sums = np.zeros((len(held), *values.shape[1:]))
        sums[held] = np.add.reduceat(values, self.cuts[:-1][held], axis=0, dtype=np.float64)
        return sums


def instants(slots: Slots, numbers: Integers) -> Integers:
    """When these slots begin, in microseconds since 1970."""
    return slots.starts_of(pl.Series(numbers)).dt.epoch("us").to_numpy().copy()


def midnight(day: date, timezone: str, days_later: int = 0) -> int:
    """When a local day begins, in microseconds since 1970."""
    number = (min(day, date(9000, 1, 1)) + timedelta(days_later) - date(1970, 1, 1)).days
    return int(instants(Slots("1d", timezone), np.array([number]))[0])


def month_numbers(times: pl.Series, timezone: str) -> Integers:
    """Of the local months that these instants lie in, counted from January 1970."""
    return pl.select(Slots("1mo", timezone).number(pl.lit(times))).to_series().to_numpy()


@lru_cache(1024)
def _calendar(slots: Slots, months: range) -> tuple[Integers, Integers]:
    edges = instants(Slots("1mo", slots.timezone), np.array(months))
    return edges, _first_slots(slots, edges)


def _first_slots(slots: Slots, edges: Integers) -> Integers:
    """The first slot that starts at or after each instant."""
    times = pl.Series(edges).cast(pl.Datetime("us", "UTC"))
    numbers = pl.select(slots.number(pl.lit(times))).to_series().to_numpy()
    return np.asarray(numbers + (instants(slots, numbers) < edges))
