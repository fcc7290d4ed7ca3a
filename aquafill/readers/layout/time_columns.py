"""Find the columns that say when a row was measured."""

import re
from collections.abc import Callable

import polars as pl

from aquafill.readers.layout.columns import Layout, Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, named_role, speaks_of_time
from aquafill.readers.refusals import NoReadingsError, RefusalError, quote, toml_text
from aquafill.readers.times.dates import looks_like_date, order_in_header
from aquafill.readers.times.offsets import zone_in
from aquafill.readers.values.numbers import is_missing_code

_OTHER_EVENT = re.compile("anal[yi]|end|receiv|updat|modif|prep|report|creat|enter|load|extract|chang|fract|elaps|zone")
_COUNT = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?|1\d{9}(?:\d{3})?(?:\.\d+)?|\d{9}")
_HALF_DAY = re.compile(r"[ap]\.?m\.?", re.IGNORECASE)
_SPREADSHEET_DAY_ZERO = ("1899-12-3", "1900-01-0", "1904-01-01", "1970-01-01")


def assign_time(source: Source, layout: Layout) -> None:
    """Give `layout` its date and time columns, where settings and format have not, and what their headers state."""
    table = source.table
    if Role.DATE not in layout.roles:
        _assign_date(table, layout, layout.free(table))
    if Role.CLOCK not in layout.roles and not source.complete:
        _assign_clock(table, layout, layout.free(table))
    if not source.complete and (halves := [at for at in layout.free(table) if _holds_halves(table, at)]):
        layout.roles[Role.HALF_DAY] = halves[:1]
    columns = [*layout.roles.get(Role.CLOCK, ()), *layout.roles.get(Role.DATE, ())]
    headers = " ".join(f"{table.names[column]} {table.units.get(column, '')}" for column in columns)
    stated = table.stated(r"time ?zone")
    layout.zone = zone_in(headers) or source.zone or zone_in(stated)
    if layout.zone is None and stated:
        layout.notes.append(
            f"The time zone {quote(stated)} is not known, so that of the settings serves; `timezone` under [[files]] "
            "sets it."
        )
    layout.date_order = order_in_header(headers) or source.date_order
    layout.standard_time = source.standard_time


def _share(table: Table, column: int, fits: Callable[[str], object]) -> float:
    cells = [cell for cell in table.sample(column) if not is_missing_code(cell)]
    return sum(bool(fits(cell)) for cell in cells) / max(1, len(cells))


def _share_of_dates(table: Table, column: int) -> float:
    if table.columns[column].dtype == pl.Datetime:
        return 1.0
    return _share(table, column, lambda cell: looks_like_date(cell) and not cell.startswith(_SPREADSHEET_DAY_ZERO))


def _holds_some_dates(table: Table, column: int) -> bool:
    return _share_of_dates(table, column) > 0.2


def _holds_counts(table: Table, column: int) -> bool:
    """Whether a column holds days or seconds since some date. TS is more often total solids."""
    return table.keys[column] not in ("ts", "data") and _share(table, column, _COUNT.fullmatch) > 0.5


def _holds_halves(table: Table, column: int) -> bool:
    """Whether a column says AM or PM. Under another header, those letters may name a shift or a tide."""
    return table.keys[column] in ("ampm", "meridiem", "") and _share(table, column, _HALF_DAY.fullmatch) > 0.5


def _named(table: Table, columns: list[int], *roles: Role) -> list[int]:
    """The columns whose headers announce one of `roles`, best first; of equals, one that states its zone."""
    ranks = {column: found for column in columns if (found := named_role(table.names[column])) and found[0] in roles}
    return sorted(ranks, key=lambda at: (roles.index(ranks[at][0]), ranks[at][1], not zone_in(table.names[at])))


def _assign_date(table: Table, layout: Layout, free: list[int]) -> None:
    named = _named(table, free, Role.DATE, Role.CLOCK)
    for holds in (_holds_some_dates, _holds_counts):
        if (column := next((column for column in named if holds(table, column)), None)) is not None:
            layout.roles[Role.DATE] = [column]
            return
    parts = {role: _named(table, free, role)[:1] for role in (Role.YEAR, Role.MONTH, Role.DAY)}
    if all(parts.values()) and not _holds_some_dates(table, parts[Role.DAY][0]):
        layout.roles |= parts
        return
    others = [column for column in free if not _OTHER_EVENT.search(table.keys[column])]
    timely = [column for column in others if speaks_of_time(table.names[column])]
    found = [column for column in timely if _holds_some_dates(table, column) or _holds_counts(table, column)]
    found = found or [column for column in others if _share_of_dates(table, column) > 0.8]
    if len(found) > 1 and not all(table.columns[found[0]].equals(table.columns[other]) for other in found[1:]):
        raise RefusalError(
            f"{' and '.join(quote(table.names[column]) for column in found)} all hold dates",
            "name the column that says when the sample was taken",
            table.header_line,
            [f"columns.time = {toml_text(table.names[found[0]])}"],
        )
    named = [column for column in named if table.keys[column] not in ("ts", "data")]
    if found := found or _named(table, named, Role.DATE):
        layout.roles[Role.DATE] = found[:1]
    elif parts[Role.YEAR] and not any(re.search("doy|julian|dayof|week|quarter|season", key) for key in table.keys):
        layout.roles |= {role: parts[role] for role in (Role.YEAR, Role.MONTH) if parts[role]}
        if parts[Role.DAY]:
            raise _no_dates(table)
    elif named:
        layout.roles[Role.DATE] = named[:1]
    else:
        raise _no_dates(table)


def _no_dates(table: Table) -> NoReadingsError:
    return NoReadingsError(
        "no column holds dates",
        "if it holds readings, add a column of dates or name it",
        table.header_line,
        ['columns.time = "Date"'],
    )


def _assign_clock(table: Table, layout: Layout, free: list[int]) -> None:
    others = [column for column in free if not _OTHER_EVENT.search(table.names[column].lower())]
    loose = [column for column in others if "time" in table.keys[column] and ":" in "".join(table.sample(column))]
    named = _named(table, [column for column in free if "fract" not in table.names[column].lower()], Role.CLOCK)
    # A local date does not go with a time in UTC, nor the other way round.
    zoned = any(zone_in(table.names[column]) for column in layout.roles.get(Role.DATE, ()))
    named.sort(key=lambda column: bool(zone_in(table.names[column])) != zoned)
    if found := named or [column for column in loose if not _holds_some_dates(table, column)]:
        layout.roles[Role.CLOCK] = found[:1]
        return
    if hours := _named(table, free, Role.HOUR):
        layout.roles |= {Role.HOUR: hours[:1], Role.MINUTE: _named(table, free, Role.MINUTE)[:1]}
