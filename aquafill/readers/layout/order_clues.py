"""Settle the order of day and month, where the dates leave it open, by what else a file says."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import PurePosixPath

import numpy as np
import polars as pl

from aquafill.readers.containers.grid import as_text, respell
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, role_of, speaks_of_time
from aquafill.readers.refusals import quote
from aquafill.readers.times.dates import LONGEST_WAIT, read_date
from aquafill.readers.times.months import month_number
from aquafill.readers.times.offsets import DAY
from aquafill.readers.times.stamps import Stamps

_NAMED_DAY = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d|\d\d?[-_ ]?[^\W\d_]{3,9}[-_ ]?(?:19|20)\d\d(?!\d))"
)
_NAMED_MONTH = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]([01]\d)(?![-_.]?\d)")
_DAY = r"(\d{1,2}[-/.]\d{1,2}[-/.]\d{1,4})"
_ENOUGH_DAYS = 5
_ENOUGH_STAMPS = 24

_Days = list[date | None]


def settle_order(table: Table, dates: pl.Series, orders: Sequence[str], path: str) -> tuple[str, str] | None:
    """The only one of `orders` that agrees with another column or the file's name, and which of those it is."""
    texts = as_text(dates).str.extract(_DAY)
    spellings = texts.drop_nulls().unique().to_list()
    readings = {order: [read_date(text).under(order) for text in spellings] for order in orders}
    for column in (at for at, name in enumerate(table.names) if role_of(name) is Role.MONTH):
        stated = respell(table.columns[column], lambda text: str(month_number(text) or text.lstrip("0")))
        fitting = [order for order, days in readings.items() if _share_in(stated, texts, spellings, days) > 0.95]
        if len(fitting) == 1:
            return fitting[0], f"the column {quote(table.names[column])}"
    for column in (at for at, name in enumerate(table.names) if speaks_of_time(name)):
        if len(fitting := _orders_of_later_dates(table.columns[column], texts, orders)) == 1:
            return fitting[0], f"the column {quote(table.names[column])}"
    name = PurePosixPath(path).name
    for agrees in (_has_named_day, _lies_in_named_month):
        if len(fitting := [order for order, days in readings.items() if agrees(name, days)]) == 1:
            return fitting[0], "the file's name"
    return None


def _orders_of_later_dates(cells: pl.Series, texts: pl.Series, orders: Sequence[str]) -> list[str]:
    """The orders in which a column's dates can all be read, and follow `texts` as an analysis does a sample."""
    pairs = pl.DataFrame({"own": texts, "later": as_text(cells).str.extract(rf"^\s*{_DAY}")}).drop_nulls().unique()
    fitting = []
    for order in orders if len(pairs) else ():
        days = [[read_date(text).under(order) for text in pair] for pair in pairs.rows()]
        if all(own and later and 0 <= (later - own).days <= LONGEST_WAIT for own, later in days):
            fitting.append(order)
    # A wait that is merely shorter in one order proves nothing.
    unreadable = {order for order in orders for text in pairs["later"].unique() if not read_date(text).under(order)}
    return fitting if unreadable >= set(orders) - set(fitting) else []


def order_by_sequence(readings: Mapping[str, Stamps]) -> tuple[str, str] | None:
    """The only order in which a logger runs through midnight, or in which open dates fit in among the sure ones."""
    if len(fitting := [order for order, stamps in readings.items() if _runs_through_midnight(stamps)]) == 1:
        return fitting[0], "the logger's run through midnight"
    dated = np.all([stamps.reasons == 0 for stamps in readings.values()], axis=0)
    days = {order: stamps.utc[dated] // DAY for order, stamps in readings.items()}
    first, *others = days.values()
    sure = np.all([first == other for other in others], axis=0)
    if len(np.unique(first[sure])) < max(_ENOUGH_DAYS, len(np.unique(first[~sure]))):
        return None
    rising = [order for order, own in days.items() if (np.diff(own) >= 0).all()]
    return (rising[0], "the sequence of the other dates") if len(rising) == 1 else None


def _runs_through_midnight(stamps: Stamps) -> bool:
    """Whether at most changes of date the stamps go on at their usual short step."""
    times = np.unique(stamps.utc[stamps.reasons == 0])
    if len(times) < _ENOUGH_STAMPS or (step := np.median(np.diff(times))) > DAY / 12:
        return False
    days = np.unique(times // DAY)
    gaps = np.count_nonzero(np.diff(times) > max(2 * step, DAY / 24))
    return bool(times[-1] - times[0] > DAY / 2 and gaps < (len(days) - 1) / 2)


def _share_in(months: pl.Series, texts: pl.Series, spellings: list[str], days: _Days) -> float:
    own = texts.replace(spellings, [str(day and day.month) for day in days])
    same = (own == months).drop_nulls()
    return float(np.mean(same.to_numpy())) if len(same) else 0.0


def _has_named_day(name: str, days: _Days) -> bool:
    """A file is named after its first or its last day."""
    known = list(filter(None, days))
    named = {read_date(re.sub("_", "-", text)).sure for text in _NAMED_DAY.findall(name)}
    return bool(known and named & {min(known), max(known)})


def _lies_in_named_month(name: str, days: _Days) -> bool:
    months = {(day.year, day.month) for day in days if day}
    if len(months) != 1:
        return False
    year, month = months.pop()
    if (str(year), f"{month:02}") in _NAMED_MONTH.findall(name):
        return True
    # A short word may be a month by chance, as "mar" and "set" are, unless the year stands beside it.
    words = re.findall(rf"([^\W\d_]{{3,}})[-_ ]?((?:{year // 100})?{year % 100:02}(?!\d))?", name)
    return any(month_number(word) == month and (len(word) > 4 or dated) for word, dated in words)
