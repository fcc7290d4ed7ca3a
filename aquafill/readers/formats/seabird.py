"""Sea-Bird's converted data (CNV): a header that names the columns, then scans in fields of eleven characters."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import polars as pl

from aquafill.readers.formats._lines import head, numbered_lines, table_of_fields
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.refusals import RefusalError
from aquafill.settings.inputs import FileSettings

_ROLES = {Role.DATE: "timeofthescan", Role.DEPTH: "depthofthescan", Role.REJECTED: "scanmarkedbad"}
_COLUMN = re.compile(r"# name \d+ = ([^:]+):\s*([^\[]*)(?:\[(.*)\])?")
# Columns of seconds, with the year from which they count and whether their clock is known to be on UTC.
_CLOCKS = {"timeK": (2000, False), "timeQ": (2000, True), "timeN": (1970, True), "timeY": (1970, True)}
_DAYS_OF_YEAR = ("timeJ", "timeJV2", "timeSCP")
_ELAPSED = {"timeS": 1, "timeM": 60, "timeH": 3600}
_NO_READING = re.compile(
    r"scan|time|julian|pump|descent|acceleration|latitude|longitude|voltage|frequency|bottle|modulo|\braw\b|byte count"
    r"|altimeter|phase|oxygen (temperature|current)|pressure temperature|^0\.0|^flag$|^$",
    re.IGNORECASE,
)
_UNITS = {"db": "dbar"}
_LONGEST_CAST = 12 * 3600  # seconds
_LEAST_DESCENT = 1.0  # metres


def unpack(data: bytes, options: FileSettings) -> list[Source] | None:
    """The scans of a file that starts as Sea-Bird's do."""
    if not re.match(rb"\* ?Sea-?Bird", head(data), re.IGNORECASE):
        return None
    lines = numbered_lines(data, options)
    ends = lines["text"].str.starts_with("*END*").arg_true()
    header = lines["text"].head(ends[0]).to_list() if len(ends) else []
    columns = [found for found in map(_COLUMN.match, header) if found]
    if not columns or "# file_type = binary" in header:
        raise RefusalError(
            "this Sea-Bird file is raw, binary, cut short or a summary of bottles",
            "convert it to an ASCII .cnv file in SBE Data Processing",
        )
    above = [[re.sub(r"^[*#\s]+(?:NMEA (?=L))?", "", line)] for line in header]
    codes = [found[1].strip() for found in columns]
    table = table_of_fields(_spaced(lines.slice(ends[0] + 1), len(codes)), codes, above)
    bad = float(found[0]) if (found := re.match(r"-?\d\.\d+e-\d+", table.stated("bad_flag") or "")) else -9.99e-29
    numbers = {code: cells.cast(pl.Float64, strict=False) for code, cells in zip(codes, table.columns, strict=True)}
    good = {code: cells.set((cells == bad).fill_null(False), None) for code, cells in numbers.items()}

    measures = {code: _measure(found[2].strip(), found[3]) for code, found in zip(codes, columns, strict=True)}
    times, on_utc = _times(table, good)
    if cast := _cast_depths(good, times):
        code, depths = cast
        measures |= {own: None for own in codes if own == code or re.match("dep|pr(?!ox)", own)}
        times = pl.repeat(times.min(), len(depths), dtype=pl.Datetime("us"), eager=True)
        table = table.with_column("Depth of the scan (m)", depths)
    if not times.count() and len(table.lines):
        raise RefusalError("the scans have no time", "add a time variable in SBE Data Processing's Data Conversion")
    table = table.with_column("Time of the scan", times)
    if "flag" in numbers:
        table = table.with_column("Scan marked bad", (numbers["flag"] == bad).cast(pl.String))
    table = replace(table, names=[_header(name, measures) for name in table.names])
    by_header = {_header(code, measures): measure for code, measure in measures.items()}
    zone = "UTC" if on_utc else None
    return [Source("Sea-Bird CNV", table, _ROLES, True, by_header.get, zone=zone, logger=True, missing=(bad,))]


def _spaced(lines: pl.DataFrame, count: int) -> pl.DataFrame:
    """Part the numbers that fill their fields, and so run together."""
    text = pl.col("text")
    joined = (text.str.len_bytes() == 11 * count) & (text.str.count_matches(r"\S+") < count)
    return lines.with_columns(text=pl.when(joined).then(text.str.replace_all("(.{11})", "$1 ")).otherwise(text))


def _measure(name: str, bracket: str | None) -> tuple[str, str | None] | None:
    """The parameter and unit of "Density [sigma-theta, kg/m^3]"; None for what the instrument says of itself."""
    if _NO_READING.search(name):
        return None
    *kinds, unit = (bracket or "").split(", ")
    return ", ".join([name, *(kind for kind in kinds if kind != "ITS-90")]), _UNITS.get(unit, unit) or None


def _header(code: str, measures: dict[str, tuple[str, str | None] | None]) -> str:
    if code not in measures:
        return code
    return f"{measure[0]} [{code}]" if (measure := measures[code]) else f"Sea-Bird's {code} column"


def _times(table: Table, numbers: dict[str, pl.Series]) -> tuple[pl.Series, bool]:
    """Each scan's time, from the best column that tells it; and whether that is known to be UTC."""
    for code, (year, on_utc) in _CLOCKS.items():
        if code in numbers:
            return _after(datetime(year, 1, 1), numbers[code]), on_utc
    stated, start = table.stated("start_time") or "", None
    with suppress(ValueError):
        start = datetime.strptime(" ".join(stated.split()[:4]), "%b %d %Y %H:%M:%S")
    if start is None:
        return pl.repeat(None, len(table.lines), dtype=pl.Datetime("us"), eager=True), False
    by_satellite = " ".join((table.stated(r"NMEA UTC \(Time\)") or "").split())
    on_utc = bool(re.search("NMEA|UTC", stated)) or by_satellite == " ".join(stated.split())
    if days := next((code for code in _DAYS_OF_YEAR if code in numbers), None):
        return _from_days_of_year(start, numbers[days]), on_utc
    if elapsed := next((code for code in _ELAPSED if code in numbers), None):
        return _after(start, numbers[elapsed] * _ELAPSED[elapsed]), on_utc
    step = re.fullmatch(r"seconds: ([\d.]+)", table.stated("interval") or "")
    scans = numbers["scan"] - 1 if "scan" in numbers else pl.int_range(len(table.lines), eager=True)
    return _after(start, scans * (float(step[1]) if step else 0.0)), on_utc


def _after(start: datetime, seconds: pl.Series) -> pl.Series:
    micros = (seconds.cast(pl.Float64) * 1000).round().cast(pl.Int64, strict=False) * 1000
    return pl.select(pl.lit(start, pl.Datetime("us")) + pl.duration(microseconds=pl.lit(micros))).to_series()


def _from_days_of_year(start: datetime, days: pl.Series) -> pl.Series:
    """Day 1.0 is the first midnight of a year. The count may run on past the year's end, or start again."""
    before = days.fill_null(strategy="forward").shift(1).fill_null(start.timetuple().tm_yday)
    years = start.year + (days - before < -300).fill_null(False).cum_sum().cast(pl.Int32)
    seconds = ((days - 1) * 86_400).round().cast(pl.Int64, strict=False)
    return pl.select(pl.datetime(years, 1, 1) + pl.duration(seconds=pl.lit(seconds))).to_series()


def _cast_depths(numbers: dict[str, pl.Series], times: pl.Series) -> tuple[str, pl.Series] | None:
    """The column that gives the depths of a cast, and those in metres. None for a moored or under-way record."""
    for pattern, metres in ((r"dep[SF]M", 1.0), (r"dep[SF]F", 0.3048), (r"pr[DdS]?M?", 1.0)):
        code = next((code for code in numbers if re.fullmatch(pattern, code)), None)
        if code is None or not numbers[code].count():
            continue
        depths, seconds = numbers[code] * metres, times.dt.epoch("s").drop_nulls().sort()
        brief = not len(seconds) or seconds[-1] - seconds[0] < _LONGEST_CAST
        ordered = depths.drop_nulls().sort()
        if brief and ordered[-1] - ordered[0] > _LEAST_DESCENT:
            return code, depths.clip(lower_bound=0).round(3)
        break
    return None
