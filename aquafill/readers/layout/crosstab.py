"""Tell whether a table runs across: with dates, months, days or hours along the top, or a sample in each column."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice

import numpy as np

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.readers.containers.grid import clean
from aquafill.readers.layout.contents import CLOCK, NUMBER, is_date
from aquafill.readers.layout.vocabulary import Role, role_of, speaks_of_time, split_unit
from aquafill.readers.times.months import month_number

ROWS_SEARCHED = 60
Row = list[str]
_OF_BODY = (Role.PARAMETER, Role.UNIT, Role.LIMIT)
_DAY_AND_MONTH = re.compile(r"\d\d?[./]\d\d?\.?|\d\d?\.?[- ]([^\W\d]{3,9})")
_COUNTED_DAY = re.compile(r"(?:2[5-9]|[34]\d)\d{3}")  # 1968 to 2036
_DOTTED_MONTH = re.compile(r"(?:19|20)\d\d\.(?:0[1-9]|1[0-2])")
_DECIMAL = re.compile(r"<?\d+[.,]\d{1,2}(?<!\d\d\.[01]\d)")


@dataclass(frozen=True)
class Across:
    """The row along which time runs, the columns that it dates, and the header that its cells would have."""

    row: int
    columns: list[int]
    header: str


def find_across(rows: Iterable[Sequence[str | None]]) -> Across | None:
    """The first row of dates, or of parts of dates, that has numbers under it and no further dates."""
    rows = iter(rows)
    above: Row = []
    dated = 0
    for at, raw in enumerate(islice(rows, ROWS_SEARCHED)):
        if any(_heads_dates(above, raw, column) for column in range(min(len(above), len(raw)) - 1)):
            return None
        above = cells = clean_row(raw)
        if found := across_in(at, cells):
            below = [list(map(clean, row)) for row in islice(rows, ROWS_SEARCHED // 2)]
            if _has_body(found, cells, below):
                return found
            later = None if _is_record(cells) and any(map(_is_record, below[:2])) else find_across(below)
            return later and replace(later, row=later.row + at + 1)
        dated += _is_record(cells)
        if dated > 3:
            break
    return None


def clean_row(raw: Sequence[str | None]) -> Row:
    """The cleaned cells of a row. Where all its numbers are like 2025.03, they are written as the months they are."""
    cells = list(map(clean, raw))
    if not _DOTTED_MONTH.fullmatch(next(filter(None, reversed(cells)), "")):
        return cells
    numbers = list(filter(NUMBER.fullmatch, cells))
    months = len(set(numbers)) > 1 and all(map(_DOTTED_MONTH.fullmatch, numbers)) and not any(map(is_date, cells))
    return [cell.replace(".", "-") if months and cell in numbers else cell for cell in cells]


def _heads_dates(names: Row, below: Sequence[str | None], column: int) -> bool:
    """Whether this is an ordinary column of dates. A pivot table's "Date" stands alone, over a whole row of them."""
    if not names[column + 1] or role_of(names[column]) is not Role.DATE or is_date(names[column + 1]):
        return False
    return is_date(clean(below[column]))


def _is_record(cells: Row) -> bool:
    return any(map(NUMBER.fullmatch, cells)) and any(cell and is_date(cell) for cell in cells)


def across_in(at: int, cells: Row) -> Across | None:
    """How time runs along this row, if it may."""
    filled = [column for column, cell in enumerate(cells) if cell]
    if len(filled) < 2 or any(map(_DECIMAL.fullmatch, cells)):
        return None
    if dates := [
        column for column in filled if len(cells[column]) > 5 and cells[column][-1] != ")" and is_date(cells[column])
    ]:
        rest = [column for column in filled if column > dates[0] and column not in dates]
        dates = sorted(dates + [column for column in rest if _DAY_AND_MONTH.fullmatch(cells[column])])
        others = [
            column for column in filled if column not in dates and (column or len(dates) < 4)
        ]  # rows may be numbered
        if any(NUMBER.fullmatch(cells[column]) for column in others) or not dates[0]:
            return None
        label = next((cell for cell in reversed(cells[: dates[0]]) if cell), "")
        return Across(at, dates, "Date") if len(dates) > 1 or speaks_of_time(label) or names_body(cells) else None
    months = [column for column in filled if len(cells[column]) < 13 and month_number(cells[column])]
    if len({month_number(cells[column]) for column in months}) > 2 and months[0]:
        return Across(at, months, "Month")
    if days := _counted_days(at, cells, filled):
        return Across(at, days, "Date")
    whole = [column for column in filled if re.fullmatch(r"[0-9]{1,4}", cells[column])]
    clocks = [column for column in filled if CLOCK.fullmatch(cells[column])]
    run = clocks if len(clocks) > 3 else whole
    if len(run) < 2 or not run[0] or any(NUMBER.fullmatch(cell) for cell in cells[: run[0]]):
        return None
    left = {role_of(cell) for cell in cells[: run[0]]}
    if run is clocks:
        return Across(at, run, "Time") if Role.DATE in left else None
    numbers = [int(cells[column]) for column in run]
    steps = np.diff(numbers)
    if min(numbers) >= 1900 and max(numbers) <= date.today().year:
        yearly = abs(np.median(steps)) == 1 and (len(run) > 2 or not at) and Role.YEAR not in left
        return Across(at, run, "Year") if yearly else None
    if (steps != 1).any() or numbers[0] > 1:
        return None
    if len(run) == 24 and Role.DATE in left:
        return Across(at, run, "Hour")
    if len(run) == 12 and Role.YEAR in left and Role.MONTH not in left:
        return Across(at, run, "Month")
    return Across(at, run, "Day") if 28 <= len(run) <= 31 and Role.MONTH in left else None


def _counted_days(at: int, cells: Row, filled: list[int]) -> list[int]:
    """The columns with a spreadsheet's day numbers, under a label for dates or in rising order along the first row."""
    days = [column for column in filled if _COUNTED_DAY.fullmatch(cells[column])]
    if len(days) < 2 or not days[0] or any(NUMBER.fullmatch(cells[column]) for column in filled if column not in days):
        return []
    steps = np.diff([float(cells[column]) for column in days])
    rising = len(days) > 2 and (steps >= 0).all() and 1 < np.median(steps) <= 366
    labelled = any(role_of(cell) is Role.DATE for cell in cells[: days[0]])
    return days if labelled or (rising and (not at or names_body(cells))) else []


def names_body(cells: Row) -> bool:
    """Whether a row heads the parameters, units or limits down the side."""
    return any(role_of(cell) in _OF_BODY for cell in cells if cell)


def _has_body(across: Across, cells: Row, below: list[Row]) -> bool:
    first = across.columns[0]
    numeric = []
    for row in below:
        own = [row[column] for column in across.columns if column < len(row) and row[column]]
        if any(map(NUMBER.fullmatch, own)) and not any(map(is_date, own)) and any(row[:first]):
            numeric.append(row)
    if not numeric or across.header not in ("Date", "Year"):
        return bool(numeric)
    # Dates above a table of dated rows say when it was exported, or its sensors calibrated.
    records = sum(map(_is_record, below))
    if records >= len(numeric) / 2 and not names_body(cells):
        return False
    if len(across.columns) > 1 and len(numeric) >= sum(map(any, below)) / 3:
        return not any(any(role_of(cell) in (Role.DATE, Role.YEAR) for cell in row[first:]) for row in below)
    # One sample is told from an ordinary table under a date by its width, and by the parameters down its side.
    known = sum(any(is_known_parameter(split_unit(cell)[0]) for cell in row[:first] if cell) for row in numeric)
    wider = len(across.columns) == 1 and any(any(row[first + 1 :]) for row in numeric)
    return (known > 1 or names_body(cells)) and not wider
