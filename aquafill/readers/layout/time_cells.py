"""Gather the cells that say when each row was measured."""

import re
from dataclasses import replace
from datetime import date

import polars as pl

from aquafill.catalogue.units import parse_unit
from aquafill.readers.containers.grid import as_text, respell
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.contents import CLOCK, NUMBER, is_date, share
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, hints_at, speaks_of_time, split_unit
from aquafill.readers.refusals import RefusalError, quote
from aquafill.readers.times.months import month_number
from aquafill.readers.times.offsets import zone_in
from aquafill.readers.times.stamps import WrittenTimes

_CLOCK = r"(?<clock>(?:[ T]+\d\d?[:h].*)?)"
_NO_YEAR = (
    r"^\s*(?:(?<a>\d\d?)[-/.](?<b>\d\d?)\.?|(?<month>\d\d?)月(?<day>\d\d?)日?"
    rf"|(?<worded>\d\d?[-. ]*\p{{L}}{{3,9}}|\p{{L}}{{3,9}}\.? \d\d?)){_CLOCK}\s*$"
)
_LACKS_YEAR = re.compile(_NO_YEAR.replace("(?<", "(?P<").replace(r"\p{L}", r"[^\W\d]"))
_LONE_YEAR = re.compile(r"(?<![\d/.:-])(?:19|20)\d\d(?![\d/:-]|\.\d)")
_STATEMENT = re.compile(r"([^\W\d][^:=,]{0,60}?)\s*[:=,][\s,]*(?=\w*[ ./-]?\d)([^,]*[^,\s])")
QUARTERS = ("quarter", "qtr", "trimestre", "quartal", "kwartaal")
_CENTURY_TURN = 50
# The numbers that each part can be. A month may come with its year, a day may be one of the year, and an hour 0930.
_PARTS = {
    Role.YEAR: re.compile(r"\d{1,3}(?:\.0+)?|[12]\d{3}(?:[.,]\d+|\d\d)?"),
    Role.MONTH: re.compile(r"(?:0?\d|1[0-2])(?:\.0+)?|[12]\d{3}\.?\d\d?|\d\d?\.[12]\d{3}|\d{5}"),
    Role.DAY: re.compile(r"[\d.,]+"),
    Role.HOUR: re.compile(r"(?:[01]?\d|2[0-4])(?:[.,]\d+|[0-5]\d(?:[0-5]\d)?(?:\.0+)?)?"),
}


def lacks_year(table: Table, column: int) -> bool:
    """Whether a column holds days and months, such as "05-02 04:00" or "2 May", with no year."""

    def fits(cell: str) -> bool:
        found = _LACKS_YEAR.match(cell)
        if not found or (found["a"] and "." in cell and not (found["clock"] or cell.endswith("."))):
            return False
        return not found["worded"] or bool(month_number(re.sub(r"[\d\W]", "", found["worded"])))

    return table.columns[column].dtype == pl.String and share(table, column, fits) > 0.8


def may_be_part(table: Table, column: int, role: Role) -> bool:
    """Whether a column can be the part of a date that its header names. MES is a month, and also suspended matter."""
    if role not in _PARTS:
        return True
    if parse_unit(table.units.get(column) or split_unit(table.names[column])[1]):
        return False
    return share(table, column, lambda cell: NUMBER.fullmatch(cell) and not _PARTS[role].fullmatch(cell)) < 0.4


def with_stated_time(table: Table) -> Table | None:
    """The table with the date that stands above its header, as in "Date sampled: 2024-06-30"; None if none does."""
    dates, clocks = [], []
    for line in table.preamble:
        for label, text in _STATEMENT.findall(line):
            if speaks_of_time(label) or hints_at(label, "sample"):
                if not hints_at(label, "other event") and is_date(text):
                    dates.append((label, text))
                elif not hints_at(label, "other event") and CLOCK.fullmatch(text):
                    clocks.append(text)
                elif label.lower() == "time" and re.fullmatch(r"[0-2]\d[0-5]\d", text):
                    clocks.append(f"{text[:2]}:{text[2:]}")
    if not dates or any(share(table, column, is_date) > 0.5 for column in range(len(table.names))):
        return None
    label, text = min(dates, key=lambda pair: not re.search("(?i)sampl|start|collect", pair[0]))
    text += f" {clocks[0]}" if clocks and ":" not in text else ""
    zone = zone_in(label)
    table = table.with_column(f"Date ({zone})" if zone else "Date", pl.repeat(text, len(table.lines), eager=True))
    return replace(
        table, notes=[*table.notes, f"No column holds dates, so all rows take {quote(text)} from above the header."]
    )


def written_times(table: Table, layout: Layout, year: int | None, path: str) -> WrittenTimes:
    """The table's dates, times of day and zones, with parts that stand in several columns joined.

    `year` is that of the settings, and `path` names the file and sheet. They serve dates that have no year.
    """

    def cells(role: Role) -> pl.Series | None:
        return None if (column := layout.column(role)) is None else table.columns[column]

    column = layout.column(Role.DATE)
    if column is None:
        dates = _from_parts(table, layout, _years(table, layout, year, path))
    elif lacks_year(table, column):
        dates = _with_years(table.columns[column], _years(table, layout, year, path), Role.YEAR not in layout.roles)
    else:
        dates = table.columns[column]
    keys = (layout.column(role) for role in (Role.STATION, Role.DEPTH, Role.PARAMETER, Role.UNIT))
    return WrittenTimes(
        table.names[column or 0],
        dates,
        table.lines,
        pl.DataFrame({str(column): table.columns[column] for column in keys if column is not None}),
        _clock_cells(table, layout),
        cells(Role.HALF_DAY),
        cells(Role.ZONE),
        layout.zone,
        layout.date_order,
        layout.standard_time,
    )


def _years(table: Table, layout: Layout, year: int | None, path: str) -> pl.Series:
    """Each row's year: from its column, from the settings, or from a title that names one year."""
    if (column := layout.column(Role.YEAR)) is not None:
        return respell(table.columns[column], _full_year)
    titles = [line for line in table.preamble if not re.search(r"(?i)export|print|creat|download|copyright|©", line)]
    stated = {int(found) for line in titles for found in _LONE_YEAR.findall(line)}
    if year is None and len(stated) == 1:
        year = stated.pop()
        note = (
            f"The dates have no year, so they take {year} from above the header; `year` under [[files]] sets another."
        )
        layout.notes += [] if note in layout.notes else [note]
    if year is None:
        shown = next(at for role in (Role.DATE, Role.MONTH, Role.DAY_OF_YEAR) for at in layout.roles.get(role, ()))
        likely = re.findall(r"(?<!\d)(?:19|20)\d\d", path) or [date.today().year - 1]
        raise RefusalError(
            f"the dates have no year, as in {quote(next(iter(table.sample(shown)), ''))}",
            "give the year",
            int(table.lines[0]),
            [f"year = {likely[-1]}  # check this: the year in which the file begins"],
        )
    return pl.repeat(str(year), len(table.lines), eager=True)


def _full_year(text: str) -> str:
    text = text.removesuffix(".0").rstrip("年년")
    if len(text) > 2 or not (text.isascii() and text.isdigit()):
        return text
    return str(int(text) + (2000 if int(text) < _CENTURY_TURN else 1900))


def _with_years(cells: pl.Series, years: pl.Series, running_on: bool) -> pl.Series:
    """Dates with their years. If `running_on`, a record that passes from December to January enters the next year."""
    parts = cells.str.extract_groups(_NO_YEAR).struct.unnest().with_columns(year=years, text=cells)
    leading = parts["worded"].str.extract(r"(\d+)").cast(pl.Int64)
    if not running_on and leading.n_unique() > 1:
        # A spreadsheet shows October 2004 as 4-Oct.
        same = (leading == years.cast(pl.Int64, strict=False) % 100).drop_nulls()
        if len(same) and same.sum() >= 0.95 * len(same):
            parts = parts.with_columns(pl.col("worded").str.replace(r"\d+", "1"))
    if running_on:
        named = respell(parts["worded"], lambda text: str(month_number(re.sub(r"[\d\W]", "", text)) or ""))
        first, second = (parts[name].cast(pl.Int64, strict=False) for name in "ab")
        numeric = second if (first > 12).any() else first if (second > 12).any() else None
        months = parts.select(pl.coalesce("month", pl.lit(named), pl.lit(numeric)).cast(pl.Int64, strict=False))
        parts = parts.with_columns(pl.col("year").cast(pl.Int64) + _in_next_year(months.to_series()))
    return parts.select(
        pl.coalesce(
            pl.format("{}/{}/{}{}", "a", "b", "year", "clock"),
            pl.format("{}-{}-{}{}", "year", "month", "day", "clock"),
            pl.format("{} {}{}", "worded", "year", "clock"),
            "text",
        )
    ).to_series()


def _in_next_year(months: pl.Series) -> pl.Series:
    """1 for the rows after the turn of the year: January follows December, in months that the file did not begin in."""
    known = months.drop_nulls()
    steps = known.diff().drop_nulls()
    moves = steps.filter(steps != 0)
    onward = ((moves > 0) | (moves <= -9)).sum() > len(moves) / 2
    turns = len(known) and onward and (moves <= -9).any()
    return (months < known[0]).fill_null(False).cast(pl.Int64) if turns else pl.zeros(len(months), pl.Int64, eager=True)


def _from_parts(table: Table, layout: Layout, years: pl.Series) -> pl.Series:
    if (column := layout.column(Role.DAY_OF_YEAR)) is not None:
        days = as_text(table.columns[column]).str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False)
        start = pl.date(pl.lit(years.cast(pl.Int32, strict=False)).clip(1, 9999), 1, 1).cast(pl.Datetime("us"))
        seconds = ((days - 1) * 86_400).round().cast(pl.Int64, strict=False)
        return pl.select(
            pl.when((days >= 1) & (days < 367)).then(start + pl.duration(seconds=pl.lit(seconds)))
        ).to_series()
    if (column := layout.column(Role.MONTH)) is not None and table.keys[column] in QUARTERS:
        return years + "-Q" + as_text(table.columns[column]).str.extract(r"^\D*([1-4])\D*$")
    month, day = (
        pl.lit("1") if (column := layout.column(role)) is None else pl.lit(respell(table.columns[column], spell))
        for role, spell in ((Role.MONTH, lambda text: str(month_number(text) or _whole(text))), (Role.DAY, _whole))
    )
    return pl.select(pl.concat_str(pl.lit(years), month, day, separator="-")).to_series()


def _whole(text: str) -> str:
    return text.removesuffix(".0")


def _clock_cells(table: Table, layout: Layout) -> pl.Series | None:
    if (column := layout.column(Role.CLOCK)) is not None:
        return table.columns[column]
    if (hour := layout.column(Role.HOUR)) is None:
        return None
    clocks = respell(table.columns[hour], _whole)
    for column in (*layout.roles.get(Role.MINUTE, ()), *layout.roles.get(Role.SECOND, ())):
        clocks = clocks + ":" + respell(table.columns[column], _whole).fill_null("0").str.zfill(2)
    return clocks
