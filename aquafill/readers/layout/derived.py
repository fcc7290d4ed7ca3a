"""Leave out the columns of a wide table that hold no measurements, though nothing in their headers says so."""

import re
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.readers.containers.grid import as_text
from aquafill.readers.layout import contents
from aquafill.readers.layout.blocks import TITLES
from aquafill.readers.layout.columns import Layout, Measure
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.tallies import Tally, key_of
from aquafill.readers.layout.vocabulary import hints_at, names_a_measurement
from aquafill.readers.refusals import quote
from aquafill.readers.times.offsets import DAY, Micros
from aquafill.readers.times.stamps import Stamps
from aquafill.readers.values.numbers import Kind, Notation, is_missing_code, read_values

_SHARE_OF_NUMBERS = 0.2
_MAY_BE_VALUE = re.compile(r"(?i)^\W*(?:[a-z]{0,3}\W*\d|[nb]\W?[dn]\W?l?\W*$|no[nt].detect)|^<|[检檢検]出")
_ROWS_TO_JUDGE = 5_000
_HOUR = DAY // 24
_TIME_UNITS = np.array([1e3, 1e6, 60e6, _HOUR, DAY, 365.25 * DAY])
_Numbers = NDArray[np.float64]


def leave_out_words(table: Table, layout: Layout) -> None:
    """Leave out columns whose headers are not known, and whose cells are nearly all words."""
    for measure in list(layout.measures):
        column, cells = measure.column, table.columns[measure.column]
        if measure.sure or cells.dtype == pl.Float64 or not cells.count() or contents.holds_numbers(table, column):
            continue
        numbers, filled = 0, cells.count()
        texts = contents.labels(table, column)
        if not 0 < len(texts) < 150 or any(map(_MAY_BE_VALUE.search, texts)):
            numbers, filled = _count_numbers(as_text(cells))
        if numbers < _SHARE_OF_NUMBERS * filled:
            layout.measures.remove(measure)
            layout.left_out[column] = "holds words"
            if numbers and table.names[column] != TITLES:
                layout.notes.append(
                    f"{quote(table.names[column])} was left out, since only {numbers:,} of its {filled:,} "
                    "cells are numbers; `columns.values` under [[files]] would have it read."
                )


def _count_numbers(texts: pl.Series) -> tuple[int, int]:
    """How many cells are numbers or limits, and how many say anything."""
    values = read_values(texts.str.replace_all(",", ".", literal=True), Notation())
    readable = values.kinds <= Kind.ABOVE
    if values.suffixes is not None:  # "7.2 mg/L" is a number, and "12 North" is not
        readable &= values.suffixes.str.contains(r"^(?:[UJL]|%|\S*[/°]\p{L}+)$").fill_null(True).to_numpy()
    words = texts.filter(pl.Series(values.kinds == Kind.TEXT))
    # One short code, such as NP, is how this file says that there is no result.
    coded = int(readable.sum()) >= 10 and words.n_unique() == 1 and len(words[0]) <= 3
    return int(readable.sum()), int((values.kinds < Kind.MISSING).sum()) - coded * len(words)


def leave_out_derived(table: Table, layout: Layout, stamps: Stamps) -> None:
    """Leave out years, day numbers and running counts: they follow from the date or the row."""
    rows = np.flatnonzero(stamps.reasons == 0)[:_ROWS_TO_JUDGE]
    found = {}
    for measure in layout.measures:
        if measure.depth or measure.station or names_a_measurement(table.names[measure.column]) or len(rows) < 2:
            continue
        if not _may_follow(table.sample(measure.column)):
            continue
        numbers = _numbers(table.columns[measure.column][rows])
        if (given := ~np.isnan(numbers)).mean() < 0.95:
            continue
        numbers, times = numbers[given], stamps.utc[rows][given]
        if _follows_date(numbers, times):
            found[measure.column] = "follows from the date"
        elif _counts(numbers, times) or _numbers_stretches(numbers, table.names[measure.column]):
            found[measure.column] = "a running count"
    _leave_out(table, layout, found)


def _may_follow(sample: list[str]) -> bool:
    """A quick look: what follows from the date or the row is whole, or mostly runs one way."""
    try:
        numbers = [float(cell.replace(",", ".")) for cell in sample if not is_missing_code(cell)]
    except ValueError:
        return False
    rises = sum(later >= earlier for earlier, later in pairwise(numbers))
    return (
        all(number % 1 == 0 for number in numbers)
        or not 0.2 * len(numbers) < rises < 0.8 * len(numbers) - 1
        or min(numbers, default=0) > 1800
    )


def _numbers(cells: pl.Series) -> _Numbers:
    cells = cells.str.strip_chars().str.replace(",", ".", literal=True) if cells.dtype == pl.String else cells
    return cells.cast(pl.Float64, strict=False).to_numpy()


def _follows_date(numbers: _Numbers, times: Micros) -> bool:
    if not np.isfinite(numbers).all():
        return False
    if (numbers % 1 == 0).all():
        # The file's own dates are local, and may be a day from those in UTC.
        local = [pl.Series(times + hours * _HOUR).cast(pl.Datetime("us")).dt for hours in (0, 14, -12)]
        for part, least in (("year", 1), ("ordinal_day", 2), ("month", 3), ("day", 3), ("week", 3)):
            if len(np.unique(numbers)) >= least and (np.any([getattr(dt, part)() == numbers for dt in local], 0)).all():
                return True
        if _follows_month(numbers, times):
            return True
    if len(np.unique(times)) < 4 or numbers.min() == numbers.max():
        return False
    # A decimal year, a spreadsheet's day or the time elapsed.
    elapsed = (times - times.min()).astype(float)
    unit = _TIME_UNITS[np.argmin(np.abs(np.log(_TIME_UNITS * np.ptp(numbers) / elapsed.max())))]
    return bool(np.ptp(numbers - elapsed / unit) <= 0.005 * np.ptp(numbers))


def _follows_month(numbers: _Numbers, times: Micros) -> bool:
    """Whether numbers change only from one month to another, as a season or a water year does."""
    months = times.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)
    rows = pl.DataFrame({"month": months, "day": times // DAY, "number": numbers})
    count = rows["month"].n_unique()
    often = count >= 12 and rows["day"].n_unique() >= 2 * count
    return often and bool(0 < numbers.min() < numbers.max()) and rows.n_unique(["month", "number"]) <= 1.02 * count


def _counts(numbers: _Numbers, times: Micros) -> bool:
    """Whether whole numbers go up by one with each row or visit, and start again only from the beginning."""
    distinct = np.unique(numbers)
    if len(distinct) < (4 if distinct[0] <= 1 else 8) or (numbers % 1 != 0).any():
        return False
    steps, same_day = np.diff(numbers), np.diff(times // DAY) == 0
    if (steps == 1).all():
        return True
    by_visit = len(np.unique(times // DAY)) >= len(distinct)
    again = (numbers[1:] == distinct[0]) & (np.diff(times) <= 0)
    return by_visit and bool(((steps == 1) | ((steps == 0) & same_day) | again).all())


def _numbers_stretches(numbers: _Numbers, name: str) -> bool:
    """Whether long stretches of rows are numbered 1, 2, 3, as deployments are. A gauge's running total starts at 0."""
    steps = np.diff(numbers)
    stretches = 1 + np.count_nonzero(steps)
    counted = numbers[0] == 1 and stretches > 1 and np.isin(steps, (0, 1)).all()
    return bool(counted and len(numbers) >= 10 * stretches) and not re.search(r"(?i)cum|tot|sum|tip", name)


def leave_out_constants(table: Table, layout: Layout, stations: pl.Series, stamps: Stamps) -> None:
    """Leave out what describes a station and never changes, such as a lake's area."""

    def is_doubtful(measure: Measure) -> bool:
        name = table.names[measure.column]
        return not names_a_measurement(name) or (
            hints_at(name, "size") and not is_known_parameter(measure.parameter or "")
        )

    doubtful = [m.column for m in layout.measures if not m.depth and not m.station and is_doubtful(m)]
    if not doubtful:
        return
    rows = np.flatnonzero(stamps.reasons == 0)
    rows = rows[:: max(1, len(rows) // _ROWS_TO_JUDGE)]
    tally, station = Tally(table, rows), key_of(stations[rows])
    places, visits = tally.count(station), tally.count(station, key_of(pl.Series(stamps.utc[rows])))
    found = {}
    for column in (column for column in doubtful if len(set(table.sample(column))) <= places):
        if visits == places or not tally.determines(station, column) or tally.cells(column).str.contains(r"^\D").any():
            continue
        if hints_at(table.names[column], "size") or (
            visits >= 3 * places and tally.count(column) > min(2, places - 1) > 0
        ):
            found[column] = "describes the station"
    if found and not all(tally.determines(station, measure.column) for measure in layout.measures):
        _leave_out(table, layout, found)


def _leave_out(table: Table, layout: Layout, reasons: dict[int, str]) -> None:
    """Unless nothing would remain."""
    if reasons and len(reasons) < len(layout.measures):
        layout.measures = [measure for measure in layout.measures if measure.column not in reasons]
        layout.left_out |= reasons
        listing = ", ".join(f"{quote(table.names[column])} ({why})" for column, why in reasons.items())
        layout.notes.append(f"Left out as no measurements: {listing}; `columns.values` under [[files]] has them read.")
