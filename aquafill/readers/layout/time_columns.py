"""Find the columns that say when a row was measured."""

import re
from datetime import date
from statistics import median

import polars as pl

from aquafill.readers.containers.grid import as_text, clean
from aquafill.readers.layout import contents
from aquafill.readers.layout.columns import Layout, Source
from aquafill.readers.layout.contents import holds_whole, share, share_of_dates
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.time_cells import QUARTERS, lacks_year, may_be_part
from aquafill.readers.layout.vocabulary import Role, hints_at, named_role, names_a_measurement, role_of, speaks_of_time
from aquafill.readers.refusals import NoReadingsError, RefusalError, quote, toml_text
from aquafill.readers.times.dates import LONGEST_WAIT, ORDERS, order_in_header, read_date
from aquafill.readers.times.months import month_number
from aquafill.readers.times.offsets import zone_in

_COUNT = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?|1\d{9}(?:\d{3})?(?:\.\d+)?|\d{9}|20\d\d[01]\d[0-3]\d[0-2]\d")
_HALF_DAY = re.compile(r"[ap]\.?m\.?", re.IGNORECASE)
_PART_OF_DAY = re.compile(
    r"(?i)[ap]\.?m\.?|morning|afternoon|evening|day|night|dawn|dusk|ma[nñ]ana|manh[aã]|tarde|noche|noite|matin|soir"
    r"|pagi|siang|sore|[上下]午|午[前後]|오[전후]"
)
_ERA_DATE = re.compile(r"(?:[RHS]|令和|平成|昭和|民國)\d{1,3}[./年]\d\d?[./月]\d")  # or the name of a sample
_TIMES_ARE = re.compile(
    r"(?i)\b(?:times|time ?stamps|all (?:data|dates))(?: (?:are|is|shown|given|reported|recorded))*"
    r"(?: in |: ?| are )(.{1,30})"
)
_ZONE_IN_BRACKETS = re.compile(r"[(\[]((?!L[SD]T)[A-Z]{2,3}T|WI[BT]A?)[)\]]")
_DURATION = re.compile(r"(?i)[(\[](?:s|ms|secs?|seconds|min|minutes)[)\]]|fract|elaps")
_CLOCK_MARK = re.compile(r":|\dh\d\d")
_TIMED = re.compile(r"[ T](?!0?0:00|12:00(?::00)? ?AM)\d\d?:\d\d")
_TAKEN = re.compile("colet|collect|prelev|preliev|entnahme")
_YEARS = (1850, 2200)


def assign_time(source: Source, layout: Layout) -> None:
    """Give `layout` its date and time columns, where settings and format have not, and what their headers state."""
    table = source.table
    if Role.DATE not in layout.roles and Role.YEAR not in layout.roles:
        _assign_date(table, layout, layout.free(table))
    if not source.complete:
        if Role.CLOCK not in layout.roles:
            _assign_clock(table, layout, layout.free(table))
        if Role.CLOCK not in layout.roles and Role.HOUR not in layout.roles:
            _take_clock_from_stamps(table, layout)
        if halves := [at for at in layout.free(table) if _holds_halves(table, at)]:
            layout.roles[Role.HALF_DAY] = halves[:1]
    columns = [*layout.roles.get(Role.CLOCK, ()), *layout.roles.get(Role.DATE, ()), *layout.roles.get(Role.HOUR, ())]
    headers = " ".join(f"{table.names[column]} {table.units.get(column, '')}" for column in columns)
    stated = table.stated(r"time ?zone|zeit(?:zone|bezug)|tijdzone|fuseau horaire|zona horaria")
    told = (zone_in(found[1]) for line in table.preamble if (found := _TIMES_ARE.search(line[:300])))
    layout.zone = zone_in(headers) or source.zone or zone_in(stated) or next(filter(None, told), None)
    stated = stated or next(iter(_ZONE_IN_BRACKETS.findall(headers)), None)
    if layout.zone is None and stated:
        layout.notes.append(
            f"The time zone {quote(stated)} is not known, so that of the settings serves; `timezone` under [[files]] "
            "sets it."
        )
    layout.date_order = order_in_header(headers) or source.date_order
    layout.standard_time = source.standard_time


def _holds_some_dates(table: Table, column: int) -> bool:
    if share_of_dates(table, column) > 0.2:
        return True
    return speaks_of_time(table.names[column]) and share(table, column, _ERA_DATE.match) > 0.5


def _holds_counts(table: Table, column: int) -> bool:
    """Whether a column holds days or seconds since some date. TS is more often total solids."""
    if table.keys[column] == "ts":
        return holds_whole(table, column, 10**9, 2 * 10**12)
    vague = re.search(r"(?i)\bdat[ao]\b", table.names[column].replace("_", " "))
    return not vague and not names_a_measurement(table.names[column]) and share(table, column, _COUNT.fullmatch) > 0.5


def _holds_halves(table: Table, column: int) -> bool:
    """Whether a column says AM or PM. Under another header, those letters may name a shift or a tide."""
    return table.keys[column] in ("ampm", "meridiem", "") and share(table, column, _HALF_DAY.fullmatch) > 0.5


def _named(table: Table, columns: list[int], *roles: Role) -> list[int]:
    """The columns whose headers announce one of `roles`, best first; of equals, one that states its zone."""
    ranks = {column: found for column in columns if (found := named_role(table.names[column])) and found[0] in roles}
    ranks = {column: found for column, found in ranks.items() if may_be_part(table, column, found[0])}
    return sorted(ranks, key=lambda at: (roles.index(ranks[at][0]), ranks[at][1], not zone_in(table.names[at])))


def _assign_date(table: Table, layout: Layout, free: list[int]) -> None:
    named = _named(table, free, Role.DATE, Role.CLOCK)
    for holds in (_holds_some_dates, _holds_counts):
        if (column := next((column for column in named if holds(table, column)), None)) is not None:
            layout.roles[Role.DATE] = [_fuller(table, layout, column, free)]
            return
    # "Data" is a date in Portuguese, Italian and Polish.
    counted = [at for at in named if table.keys[at] == "data" and holds_whole(table, at, 25_000, 55_000)]
    if counted and not any(share_of_dates(table, column) > 0.8 for column in free):
        layout.roles[Role.DATE] = counted[:1]
        return
    parts = _date_parts(_rows_with_months(table, free), free)
    if Role.YEAR in parts and (Role.DAY_OF_YEAR in parts or {Role.MONTH, Role.DAY} <= set(parts)):
        layout.roles |= {role: [column] for role, column in parts.items()}
        return
    others = [column for column in free if not hints_at(table.names[column], "other event")]
    timely = [column for column in others if speaks_of_time(table.names[column]) or _begins_sampling(table, column)]
    found = [column for column in timely if _holds_some_dates(table, column) or _holds_counts(table, column)]
    found = found or [column for column in others if share_of_dates(table, column) > 0.8]
    # Eight digits may be a station's number as well as a date.
    found = [column for column in found if not contents.holds_numbers(table, column)] or found
    found = _earliest(table, layout, found) or [column for column in timely if lacks_year(table, column)]
    named = [column for column in named if table.keys[column] not in ("ts", "data")]
    if found := found or _named(table, named, Role.DATE):
        layout.roles[Role.DATE] = found[:1]
        if Role.YEAR in parts and lacks_year(table, found[0]):
            layout.roles[Role.YEAR] = [parts[Role.YEAR]]
    elif _are_enough(table, parts) and (Role.YEAR in parts or not _stamps_of_records(table, free)):
        layout.roles |= {role: [column] for role, column in parts.items()}
    elif named:
        layout.roles[Role.DATE] = named[:1]
    else:
        if stamps := _stamps_of_records(table, free):
            layout.roles[Role.DATE] = stamps
            return
        if not (dated := [column for column in free if _holds_some_dates(table, column)]):
            headed = any(map(speaks_of_time, table.names))
            cause = "no column holds dates" if headed else "no header with a date column was found"
            raise NoReadingsError(cause, "if it holds readings, add a column of dates", table.header_line)
        raise NoReadingsError(
            f"no column holds the dates of sampling, though {quote(table.names[dated[0]])} holds dates",
            "if those may serve, say so",
            table.header_line,
            [f"columns.time = {toml_text(table.names[dated[0]])}"],
        )


def _stamps_of_records(table: Table, free: list[int]) -> list[int]:
    """The only column of dates, if it says when a record was made or ended."""
    dated = [column for column in free if _holds_some_dates(table, column)]
    return dated if len(dated) == 1 and re.search(r"(?i)^(?:creat|end)|end$", table.names[dated[0]]) else []


def _rows_with_months(table: Table, free: list[int]) -> Table:
    """Below the last record, a formula that was drawn further down may still show a year."""
    months = [table.columns[column] for column in _named(table, free, Role.MONTH)[:1]]
    if not months or not 0.1 * len(table.lines) < months[0].null_count() < len(table.lines):
        return table
    return table.rows(months[0].is_not_null().to_numpy())


def _begins_sampling(table: Table, column: int) -> bool:
    return bool(re.fullmatch(r"(?:sampl|collect)\w*(?:start|begin)", table.keys[column]))


def _fuller(table: Table, layout: Layout, column: int, free: list[int]) -> int:
    """The column, unless it leaves most rows undated and another of sampling dates does not."""
    if not table.columns[column].null_count() > len(table.lines) / 2:
        return column
    # A programme may give a start only to its composite samples.
    ends = [at for at in free if table.keys[at] == table.keys[column].replace("start", "end")]
    others = [at for at in free if speaks_of_time(table.names[at]) and not hints_at(table.names[at], "other event")]
    others = [at for at in (*others, *ends) if table.columns[at].count() > 2 * table.columns[column].count()]
    if (other := next((at for at in others if share_of_dates(table, at) > 0.8), None)) is None:
        return column
    layout.notes.append(
        f"{quote(table.names[other])} dates the rows, since {quote(table.names[column])} is mostly empty; "
        "`columns.time` under [[files]] names another column."
    )
    return other


def _are_enough(table: Table, parts: dict[Role, int]) -> bool:
    """Whether a year, a month or both date the rows, with no finer part that would be lost."""
    finer = any(re.search("doy|julian|dayof|week|quarter|season(?!al)", key) for key in table.keys)
    if Role.MONTH in parts or Role.DAY_OF_YEAR in parts:
        return Role.YEAR not in parts or not any("week" in key for key in table.keys)
    return Role.YEAR in parts and Role.DAY not in parts and not finer


def _date_parts(table: Table, free: list[int]) -> dict[Role, int]:
    """The columns of year, month and day; or of year and day of the year."""
    parts = {role: found[0] for role in (Role.YEAR, Role.MONTH, Role.DAY) if (found := _named(table, free, role))}
    parts = {role: column for role, column in parts.items() if not _holds_some_dates(table, column)}
    if Role.DAY in parts and Role.MONTH in parts and len(table.lines) and not contents.said(table, parts[Role.DAY]):
        del parts[Role.DAY]

    def add(role: Role, columns: list[int], least: int, most: int) -> None:
        fitting = (at for at in columns if at not in parts.values() and holds_whole(table, at, least, most))
        if role not in parts and (column := next(fitting, None)) is not None:
            parts[role] = column

    def beside(role: Role, *keys: str) -> list[int]:
        near = (parts[role] + 1, parts[role] - 1) if role in parts else ()
        return [at for at in near if at in free and table.keys[at] in keys]

    add(Role.YEAR, [at for at in free if hints_at(table.names[at], "year") or table.keys[at] in ("yy", "y")], *_YEARS)
    add(Role.YEAR, [at for at in free if table.keys[at] == "yy"], 0, 99)
    short = [*beside(Role.YEAR, "mm", "mo", "m", "mth"), *beside(Role.DAY, "mm", "mo", "m", "mth")]
    add(Role.MONTH, [*short, *(at for at in free if hints_at(table.names[at], "month"))], 1, 12)
    add(Role.YEAR, [at for at in free if "period" in table.keys[at]], *_YEARS)
    if Role.YEAR in parts and Role.MONTH not in parts:
        worded = (at for at in free if at not in parts.values() and contents.holds_only(table, at, month_number))
        parts |= dict(zip([Role.MONTH], worded, strict=False))
    if Role.YEAR in parts and Role.MONTH not in parts:
        parts |= dict(zip([Role.MONTH], (at for at in free if table.keys[at] in QUARTERS), strict=False))
    if Role.MONTH in parts:
        days = [at for at in free if hints_at(table.names[at], "day") or role_of(table.names[at]) is Role.DATE]
        add(Role.DAY, [*beside(Role.MONTH, "d", "dy", "da"), *days], 1, 31)
    if not {Role.MONTH, Role.DAY} <= set(parts):
        counted = [at for at in free if hints_at(table.names[at], "day of year") and contents.holds_numbers(table, at)]
        if not counted and Role.DAY in parts and not holds_whole(table, parts[Role.DAY], 1, 31):
            counted = [parts[Role.DAY]]
        if counted and share(table, counted[0], re.compile(r"[0-3]?\d?\d(?:[.,]\d+)?").fullmatch) > 0.9:
            return {role: at for role, at in parts.items() if role is Role.YEAR} | {Role.DAY_OF_YEAR: counted[0]}
    return parts or _unnamed_parts(table, free)


def _unnamed_parts(table: Table, free: list[int]) -> dict[Role, int]:
    """Years, months and days side by side, in that order or its reverse, where a day above 12 shows which is which."""
    if any(share_of_dates(table, column) > 0.8 for column in free):
        return {}
    for year in (column for column in free if holds_whole(table, column, *_YEARS)):
        for month, day in ((year + 1, year + 2), (year - 1, year - 2), (year - 2, year - 1)):
            fit = {month, day} <= set(free) and holds_whole(table, month, 1, 12) and holds_whole(table, day, 1, 31)
            if fit and not holds_whole(table, day, 1, 12):
                return {Role.YEAR: year, Role.MONTH: month, Role.DAY: day}
    return {}


def _earliest(table: Table, layout: Layout, columns: list[int]) -> list[int]:
    """Of several columns of dates, the one that the others follow within weeks: a sample precedes its analysis."""
    fullest = max((table.columns[column].count() for column in columns), default=0)
    columns = [column for column in columns if table.columns[column].count() >= fullest / 2]
    if len(columns) < 2 or all(table.columns[columns[0]].equals(table.columns[other]) for other in columns[1:]):
        return columns
    texts = [[clean(cell) for cell in as_text(table.columns[column].head(200))] for column in columns]
    written = [[read_date(re.sub(r"[ T]\d\d?:.*", "", cell)) for cell in cells] for cells in texts]
    firsts = set()
    for order in ORDERS:
        if any(day.by_order and not day.under(order) for days in written for day in days):
            continue
        days = [[day.under(order) for day in own] for own in written]
        leading = [at for at, own in enumerate(days) if all(_precedes(own, other) for other in days)]
        # Of columns that agree on the day, one with a time of day says more.
        firsts.add(max(leading, key=lambda at: ":" in "".join(texts[at]), default=None))
    names = [quote(table.names[column]) for column in columns]
    zoned = [column for column in columns if zone_in(table.names[column])]
    if len(zoned) == 1 and all("local" in table.keys[at] for at in columns if at not in zoned):
        return zoned
    sampled = [at for at in columns if hints_at(table.names[at], "sample") or _TAKEN.search(table.keys[at])]
    if len(sampled) == 1:
        layout.notes.append(
            f"{' and '.join(names)} hold dates. {quote(table.names[sampled[0]])} was taken, since its header speaks of "
            "the sample; `columns.time` under [[files]] names another."
        )
        return sampled
    if len(firsts) == 1 and (first := firsts.pop()) is not None:
        layout.notes.append(
            f"{' and '.join(names)} hold dates. {names[first]} was taken, since it is never the later; "
            "`columns.time` under [[files]] names another."
        )
        return [columns[first]]
    raise RefusalError(
        f"{' and '.join(names)} all hold dates",
        "name the column that says when the sample was taken",
        table.header_line,
        [f"columns.time = {toml_text(table.names[columns[0]])}"],
    )


def _precedes(days: list[date | None], others: list[date | None]) -> bool:
    waits = [(other - day).days for day, other in zip(days, others, strict=True) if day and other]
    return bool(waits) and min(waits) >= 0 and median(waits) <= LONGEST_WAIT


def _assign_clock(table: Table, layout: Layout, free: list[int]) -> None:
    free = [column for column in free if not _DURATION.search(table.names[column])]
    named = [column for column in _named(table, free, Role.CLOCK) if not _holds_parts_of_day(table, column)]
    # A local date does not go with a time in UTC, nor the other way round.
    zoned = any(zone_in(table.names[column]) for column in layout.roles.get(Role.DATE, ()))
    named.sort(key=lambda column: bool(zone_in(table.names[column])) != zoned)
    if (dates := layout.column(Role.DATE)) is not None and table.keys[dates] == "enddate":
        named = [at for at in free if table.keys[at] == "endtime"]
    hours = _named(table, free, Role.HOUR)
    hours = hours or [at for at in named[:1] if _is_part(table, at + 1, free, "min", "minute", "minuto", "minuut")]
    if hours and (not named or hours[0] == named[0]):
        layout.roles[Role.HOUR] = hours[:1]
        beside = [at for at in (hours[0] + 1,) if _is_part(table, at, free, "mm", "mn", "min", "mi", "分")]
        layout.roles[Role.MINUTE] = minutes = (_named(table, free, Role.MINUTE) or beside)[:1]
        layout.roles[Role.SECOND] = [at + 1 for at in minutes if _is_part(table, at + 1, free, "sec", "second", "秒")]
    elif named and share(table, named[0], _is_broken_clock) < 0.5:
        layout.roles[Role.CLOCK] = named[:1]
    elif found := [*named, *_unnamed_clocks(table, layout, free)]:
        layout.roles[Role.CLOCK] = [min(found, key=lambda column: share(table, column, _is_broken_clock) >= 0.5)]


def _holds_parts_of_day(table: Table, column: int) -> bool:
    """Morning and evening give no time of day, but may tell a day's readings apart."""
    return contents.holds_only(table, column, _PART_OF_DAY.fullmatch)


def _take_clock_from_stamps(table: Table, layout: Layout) -> None:
    """Beside bare dates, a column of stamps on the same days has their times of day."""
    if (dates := layout.column(Role.DATE)) is None or share(table, dates, _TIMED.search) > 0:
        return
    for column in layout.free(table):
        name = table.names[column]
        if not speaks_of_time(name) or hints_at(name, "other event") or share(table, column, _TIMED.search) < 0.5:
            continue
        rows = pl.DataFrame({"date": table.columns[dates], "stamp": table.columns[column]}).drop_nulls()
        pairs = rows.gather_every(len(rows) // 100 + 1).cast(pl.String).rows()
        if sum(bool(_days(day) & _days(stamp)) for day, stamp in pairs) >= max(1, 0.95 * len(pairs)):
            layout.roles[Role.CLOCK] = [column]
            return


def _days(stamp: str) -> set[date | None]:
    """The days that a stamp can mean."""
    written = read_date(re.sub(r"[ T]\d\d?:.*", "", clean(stamp)))
    return set(map(written.under, ORDERS)) - {None}


def _is_broken_clock(cell: str) -> bool:
    """A spreadsheet may have saved only minutes and seconds, as in 56:21.4."""
    return bool(re.fullmatch(r"\d\d:\d\d\.\d", cell))


def _is_part(table: Table, column: int, free: list[int], *keys: str) -> bool:
    return column in free and table.keys[column] in keys and holds_whole(table, column, 0, 59)


def _unnamed_clocks(table: Table, layout: Layout, free: list[int]) -> list[int]:
    """Columns that hold times of day; first those whose headers speak of time, then the nearest to the date."""
    found = []
    for column in free:
        name = table.names[column]
        if names_a_measurement(name) or hints_at(name, "other event") or (first := table.first(column)) is None:
            continue
        if hints_at(name, "time"):
            if share(table, column, _CLOCK_MARK.search) > 0.5 and not _holds_some_dates(table, column):
                found.append(column)
            elif (
                re.search(r"(?i)time\W*$|24 ?h|hhmm|時刻|heure|hora|tijd|uhrzeit", name)
                and share(table, column, _is_military) > 0.9
            ):
                varied = len(set(contents.said(table, column))) >= 8  # too many to keep under 60 minutes by chance
                found += [column] if varied or column - 1 == layout.column(Role.DATE) else []
        elif (
            not contents.NUMBER.fullmatch(first)
            and not first[:1].isalpha()
            and share(table, column, contents.CLOCK.fullmatch) > 0.8
        ):
            found.append(column)
    after = layout.column(Role.DATE) or 0
    # A time beside another date belongs to that one.
    found = [at for at in found if at - 1 in (after, -1) or not _holds_other_dates(table, at - 1, after)]
    return sorted(found, key=lambda at: (not hints_at(table.names[at], "time"), at < after, abs(at - after)))


def _holds_other_dates(table: Table, column: int, dates: int) -> bool:
    days = [{cell[:10] for cell in table.sample(at)} for at in (column, dates)]
    return _holds_some_dates(table, column) and hints_at(table.names[column], "time") and days[0] != days[1]


def _is_military(cell: str) -> bool:
    return bool(re.fullmatch(r"(?:[01]?\d|2[0-3])[0-5]\d", cell))
