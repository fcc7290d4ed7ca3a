"""Leave out the columns of a wide table that hold no measurements, though nothing in their headers says so."""

import re
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.catalogue.units import parse_unit
from aquafill.readers.containers.grid import Mask, as_text
from aquafill.readers.layout import contents
from aquafill.readers.layout.blocks import TITLES
from aquafill.readers.layout.columns import PART_OF_DATE, Layout, Measure
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.tallies import Key, Tally, key_of
from aquafill.readers.layout.vocabulary import (
    Role,
    header_words,
    hints_at,
    names_a_measurement,
    split_unit,
    unit_in_name,
)
from aquafill.readers.refusals import quote
from aquafill.readers.times.offsets import DAY, Micros
from aquafill.readers.times.stamps import Stamps
from aquafill.readers.values.numbers import Kind, Notation, is_missing_code, read_values

_SHARE_OF_NUMBERS = 0.2
_MAY_BE_VALUE = re.compile(r"(?i)^\W*(?:[a-z]{0,3}\W*\d|[nb]\W?[dn]\W?l?\W*$|no[nt].detect)|^<|[检檢検]出")
_BOUND = re.compile(r"[^-\d.]")
_SPREAD = re.compile(
    r"(?!(?:tot|dis)\w* se$)(.+?)(?: ?exp)? (?:s[de]|sem|st(?:an)?d(?:ard)? ?(?:dev|err)\w*|stdev|err|error|uncert\w*"
    r"|variance|std err? mean)"
)
_ABOUT = re.compile(
    r"(.+?) ?(?:(?<= )n|count|cnt|num ?(?:pts|obs|points)|n ?(?:obs|samples|reps)|method|meth|sensor|instrument|source"
    r"|grade|approval|dilution|version)"
)
_AXES = {"north", "east", "nord", "ost", "norte", "este", "n", "e"}  # or stations, or nitrogen
_TOTAL = re.compile(r"(?i)cum|tot|sum|tip|meter|odo|pulse")
_ROWS_TO_JUDGE = 5_000
_ENOUGH = 10  # numbers, for a pattern in them to be no chance
_MOST_LISTED = 8
_HOUR = DAY // 24
_TIME_UNITS = np.array([1e3, 1e6, 60e6, _HOUR, DAY, 365.25 * DAY])
_Numbers = NDArray[np.float64]


def leave_out_words(table: Table, layout: Layout) -> None:
    """Leave out columns whose headers are not known, and whose cells are nearly all words."""
    for measure in list(layout.measures):
        column, cells = measure.column, table.columns[measure.column]
        vouched = measure.sure and (parse_unit(measure.unit) or not measure.unit or "/" in measure.unit)
        if (
            vouched
            or is_known_parameter(measure.parameter or "")
            or cells.dtype == pl.Float64
            or not cells.count()
            or contents.holds_numbers(table, column)
        ):
            continue
        numbers, filled = 0, cells.count()
        texts = contents.labels(table, column)
        if not 0 < len(texts) < 150 or any(map(_MAY_BE_VALUE.search, texts)):
            numbers, filled = _count_numbers(as_text(cells))
        if numbers < _SHARE_OF_NUMBERS * filled:
            layout.measures.remove(measure)
            layout.left_out[column] = "holds words"
            if numbers and table.names[column] != TITLES and not hints_at(table.names[column], "label"):
                layout.notes.append(
                    f"{quote(table.names[column])} was left out, since only {numbers:,} of its {filled:,} "
                    "cells are numbers; `columns.values` under [[files]] would have it read."
                )


def _count_numbers(texts: pl.Series) -> tuple[int, int]:
    """How many cells are numbers or limits, and how many say anything."""
    values = read_values(texts.str.replace_all(",", ".", literal=True), Notation())
    readable = values.kinds <= Kind.ABOVE
    if values.suffixes is not None:  # "7.2 mg/L" is a number, and "12 North" is not
        units = [text for text in values.suffixes.drop_nulls().unique().head(50) if "/" in text and parse_unit(text)]
        fitting = values.suffixes.str.contains(r"^(?:[UJL]|%|\S*[/°]\p{L}+)$") | values.suffixes.is_in(units)
        readable &= fitting.fill_null(True).to_numpy()
    words = texts.filter(pl.Series(values.kinds == Kind.TEXT))
    # One short code, such as NP, is how this file says that there is no result.
    coded = int(readable.sum()) >= 10 and words.n_unique() == 1 and len(words[0]) <= 3
    return int(readable.sum()), int((values.kinds < Kind.MISSING).sum()) - coded * len(words)


def leave_out_asides(table: Table, layout: Layout) -> None:
    """Leave out the standards that values are to meet, grid references, and the errors and counts of other columns."""
    names = {m.column: header_words(m.parameter or "") for m in layout.measures if not m.station}
    spreads = {column: spread for column, words in names.items() if (spread := _SPREAD.fullmatch(words))}
    parts = (words.split() for column, words in names.items() if spreads and column not in spreads)
    found, stems = {}, {" ".join(own[:length]) for own in parts for length in (1, 2, 3, len(own))}
    wholes = {whole for words in names.values() for whole in (words, words.removesuffix(" mean"))}
    for column, words in names.items():
        if hints_at(words, "standard"):
            found[column] = "a standard to be met"
        elif table.keys[column] in _AXES and contents.holds_grid_references(table, column):
            found[column] = "a coordinate"
        elif (
            column in spreads
            and spreads[column][1] in stems
            and _may_be_error(table, layout, column, spreads[column][1])
        ):
            found[column] = "the error of another column"
        elif (about := _ABOUT.fullmatch(words)) and about[1] in wholes and _holds_counts(table, column):
            found[column] = "a count or code for another column"
    _leave_out(table, layout, found)


def _may_be_error(table: Table, layout: Layout, column: int, stem: str) -> bool:
    """Se is selenium, and SD a Secchi depth where it has a unit of length that its namesakes lack."""
    units = {m.column: parse_unit(m.unit or unit_in_name(table.names[m.column])) for m in layout.measures}
    if (own := units.pop(column)) is None or own.family != "length":
        return "Se" not in table.names[column]
    namesakes = (unit for at, unit in units.items() if header_words(table.names[at]).startswith(stem))
    return any(unit is None or unit.family == "length" for unit in namesakes)


def _holds_counts(table: Table, column: int) -> bool:
    """Whether a column has a few whole numbers and no unit. `Nitrate_N` beside `Nitrate` has many numbers."""
    whole = contents.holds_whole(table, column, 0, 10**18) and not split_unit(table.names[column])[1]
    return whole and len(contents.labels(table, column)) <= max(3, table.columns[column].count() / 4)


def leave_out_derived(table: Table, layout: Layout, stations: pl.Series, stamps: Stamps) -> None:
    """Leave out years, day numbers, running counts and answers of yes or no."""
    rows = np.flatnonzero(stamps.reasons == 0)[:_ROWS_TO_JUDGE]
    doubtful = [m for m in layout.measures if not (m.depth or m.station or names_a_measurement(table.names[m.column]))]
    doubtful = [measure for measure in doubtful if len(rows) > 1 and _may_follow(table.sample(measure.column))]
    if not doubtful:
        return
    found, calendar, station = {}, _Calendar(stamps.utc[rows]), key_of(stations[rows])
    for measure in doubtful:
        name, numbers = table.names[measure.column], _numbers(table.columns[measure.column][rows])
        given = np.isfinite(numbers)
        if given.mean() < 0.95 and given.sum() < _ENOUGH:
            continue
        numbers, times = numbers[given], calendar.times[given]
        if calendar.explains(numbers, given) or _follows_month(numbers, times) or _is_elapsed(numbers, times):
            found[measure.column] = "follows from the date"
        elif _counts(numbers, times) or _numbers_stretches(numbers, name):
            found[measure.column] = "a running count"
        elif not _has_unit(table, measure) and len(numbers) >= _ENOUGH and (numbers % 1 == 0).all():
            found |= {measure.column: why} if (why := _why_whole(numbers, station[given], name)) else {}
    _leave_out(table, layout, found)


def _has_unit(table: Table, measure: Measure) -> bool:
    return bool(measure.unit or unit_in_name(table.names[measure.column]))


def _why_whole(numbers: _Numbers, stations: Key, name: str) -> str | None:
    """What whole numbers with no unit are, if they vary as no measurement does."""
    distinct = np.unique(numbers)
    if distinct.tolist() == [0, 1]:
        return "yes or no"
    repeated = distinct[0] >= 1e5 and distinct[-1] < 10 * distinct[0] and len(distinct) <= len(numbers) / 2
    if repeated or (distinct[0] >= 1e7 and distinct[-1] < 1.2 * distinct[0] and not _TOTAL.search(name)):
        return "a code"
    if len(distinct) == 1:
        return "never changes" if distinct[0] else None
    steps = np.diff(numbers)[stations[1:] == stations[:-1]]
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    rising = rises >= _ENOUGH and falls <= rises / 20 and not _TOTAL.search(name)
    shuffled = len(numbers) == len(distinct) >= 2 * _ENOUGH and np.ptp(numbers) < 2 * len(numbers)
    return "a running count" if rising or shuffled else None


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


class _Calendar:
    """The parts of some rows' dates. The file's own dates are local, and may be a day from those in UTC."""

    def __init__(self, times: Micros) -> None:
        self.times = times
        shifted = pl.Series(np.concatenate([times + hours * _HOUR for hours in (0, 14, -12)])).cast(pl.Datetime("us"))
        year, month, day, ordinal, week = (
            getattr(shifted.dt, part)().to_numpy().astype(np.int64).reshape(3, -1)
            for part in ("year", "month", "day", "ordinal_day", "week")
        )
        minutes = times[None] % DAY // (_HOUR // 60)
        self._years = year.min() - 1, year.max() + 1  # a water year may be one off
        # Each part, and how many distinct numbers it takes to rule out chance.
        self._parts = [
            (year * 100 + month, 1),
            (year * 10_000 + month * 100 + day, 1),
            (ordinal, 2),
            *((part, 3) for part in (year % 100, month, day, minutes // 60, minutes // 60 * 100 + minutes % 60)),
            (np.vstack([week, (ordinal + 6) // 7]), 3),
        ]

    def explains(self, numbers: _Numbers, rows: Mask) -> bool:
        """Whether the numbers on these rows are one part of the date, but for a few slips."""
        whole = numbers % 1 == 0
        if whole.mean() >= 0.9 and ((numbers >= self._years[0]) & (numbers <= self._years[1])).mean() >= 0.97:
            return True
        if not whole.all():
            return False
        fits = (((part[:, rows] == numbers).any(axis=0), least) for part, least in self._parts)
        return any(fit.mean() >= 0.97 and len(np.unique(numbers[fit])) >= least for fit, least in fits)


def _is_elapsed(numbers: _Numbers, times: Micros) -> bool:
    """Whether numbers are a decimal year, a spreadsheet's day or the time elapsed."""
    if len(np.unique(times)) < 4 or numbers.min() == numbers.max():
        return False
    elapsed = (times - times.min()).astype(float)
    unit = _TIME_UNITS[np.argmin(np.abs(np.log(_TIME_UNITS * np.ptp(numbers) / elapsed.max())))]
    return bool(np.ptp(numbers - elapsed / unit) <= 0.005 * np.ptp(numbers))


def _follows_month(numbers: _Numbers, times: Micros) -> bool:
    """Whether numbers change only from one month to another, as a season or a water year does."""
    if (numbers % 1 != 0).any():
        return False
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
    return bool(counted and len(numbers) >= 10 * stretches) and not _TOTAL.search(name)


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
    for column in (column for column in doubtful if len(set(contents.said(table, column))) <= places):
        sized = hints_at(table.names[column], "size")
        if not tally.determines(station, column, 0.1 if sized else 0):
            continue
        if visits == places and (places < _ENOUGH or "volume" in table.keys[column]):
            continue
        if any(_BOUND.match(cell) for cell in contents.labels(table, column)):
            continue
        if sized or (visits >= 3 * places and tally.count(column) > min(2, places - 1) > 0):
            found[column] = "describes the station"
    if found and (visits == places or not all(tally.determines(station, m.column) for m in layout.measures)):
        _leave_out(table, layout, found)


def _leave_out(table: Table, layout: Layout, reasons: dict[int, str]) -> None:
    """Unless nothing would remain."""
    if reasons and len(reasons) < len(layout.measures):
        layout.measures = [measure for measure in layout.measures if measure.column not in reasons]
        layout.left_out |= reasons
        listing = ", ".join(f"{quote(table.names[column])} ({why})" for column, why in reasons.items())
        layout.notes.append(f"Left out as no measurements: {listing}; `columns.values` under [[files]] has them read.")


def report_doubtful(table: Table, layout: Layout) -> None:
    """Name the value columns that nothing vouches for: neither a unit nor a known parameter."""
    doubtful = [
        m.column
        for m in layout.measures
        if m.parameter and not (m.sure or m.station or _has_unit(table, m) or names_a_measurement(m.parameter))
    ]
    doubtful = [at for at in doubtful if not hints_at(table.names[at], "depth") and contents.said(table, at)]
    if doubtful:
        # Whole numbers are the likeliest to be codes.
        doubtful.sort(key=lambda column: not "".join(contents.said(table, column)).isdigit())
        more = f" and {len(doubtful) - _MOST_LISTED:,} more" if len(doubtful) > _MOST_LISTED else ""
        names = ", ".join(quote(table.names[column]) for column in doubtful[:_MOST_LISTED])
        layout.notes.append(
            f"Read as measurements, though with no unit or known parameter: {names}{more}; `columns.ignore` under "
            "[[files]] leaves out any that is none."
        )


def report_passed_over(table: Table, layout: Layout, stamps: Stamps) -> None:
    """Name the columns that a word of their header left out, though their numbers vary as measurements do."""
    dated = np.flatnonzero(stamps.reasons == 0)[:_ROWS_TO_JUDGE]
    names = []
    for column, why in layout.left_out.items():
        name = table.names[column]
        level = why == "a coordinate" and table.keys[column].startswith("elev") and layout.column(Role.STATION) is None
        worded = why in (PART_OF_DATE, "a note", "a counter or label", "no header")
        if not (worded or level) or hints_at(name, "time", "station"):
            continue
        if contents.holds_numbers(table, column) and contents.holds_decimals(table, column):
            steps = np.diff(_numbers(table.columns[column][dated]))
            if min((steps > 0).sum(), (steps < 0).sum()) >= max(1, len(steps) / 12):
                names.append(quote(name) if name else f"column {column + 1}, which has no header")
    if names:
        layout.notes.append(
            f"Left out, though they may hold measurements: {', '.join(names[:_MOST_LISTED])}; a header with a unit, or "
            "`columns.values` under [[files]], has them read."
        )


def report_unread(table: Table, layout: Layout) -> None:
    """Name the columns of a long table that look like measurements of their own."""
    unread = [at for at in layout.free(table) if names_a_measurement(table.names[at])]
    unread = [
        at for at in unread if not hints_at(table.names[at], "limit", "spread", "depth", "size", "value", "standard")
    ]
    if names := [quote(table.names[at]) for at in unread if contents.holds_numbers(table, at)][:_MOST_LISTED]:
        layout.notes.append(
            f"{', '.join(names)} may hold measurements, but each row was read as one result; with `columns.values` "
            "under [[files]], those columns are read instead."
        )
