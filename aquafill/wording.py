"""How names, times and values of a release are written for people."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from aquafill.flags import Origin
from aquafill.phrases import counted
from aquafill.zones import parse_zone

_SLOT_UNITS = {
    "s": "second",
    "m": "minute",
    "h": "hour",
    "d": "day",
    "w": "week",
    "mo": "month",
    "q": "quarter",
    "y": "year",
}


def wall_clock(time: pl.Expr, timezone: str) -> pl.Expr:
    """What the clocks of a zone show at each instant. Polars itself knows no offsets such as +05:30."""
    zone = parse_zone(timezone)
    if isinstance(zone, ZoneInfo):
        return time.dt.convert_time_zone(zone.key).dt.replace_time_zone(None)
    return time.dt.convert_time_zone("UTC").dt.replace_time_zone(None) + (zone.utcoffset(None) or timedelta())


def parameter_label(row: Mapping[str, Any]) -> str:
    """Such as "Nitrate (mg/L)"."""
    return f"{row['parameter']} ({row['unit']})" if row["unit"] else str(row["parameter"])


def series_label(row: Mapping[str, Any]) -> str:
    """Such as "VM1, Surface, Nitrate (mg/L)"."""
    return ", ".join(filter(None, (row["station"], row["depth"], parameter_label(row))))


def slot_label(row: Mapping[str, Any]) -> str:
    """A row's `time`, as finely as its `slot` needs."""
    slot = row["slot"]
    if slot.endswith(("mo", "q", "y")):
        return f"{row['time']:%Y-%m}"
    return format(row["time"], {"s": "%F %T", "m": "%F %R", "h": "%F %R"}.get(slot[-1], "%F"))


def rounded(number: float | None, digits: int = 4) -> str:
    """A figure to so many significant digits, with no exponent at everyday sizes; a dash for none."""
    return "–" if number is None else f"{float(f'{number:.{digits}g}'):,.15g}"


def cell_label(row: Mapping[str, Any], suffix: str = "") -> str:
    """What a row says, so that no estimate looks like a measurement: "7.3", "<0.02" or "estimate 6.9 (6.1 to 7.7)"."""
    origin, value, limit = (row[name + suffix] for name in ("origin", "value", "limit"))
    if origin is None:
        return "no row"
    if origin == Origin.MEASURED:
        return rounded(value, 15)
    if origin == Origin.IMPUTED:
        return f"estimate {rounded(value)} ({rounded(row['lower' + suffix])} to {rounded(row['upper' + suffix])})"
    return ("<" if origin == Origin.BELOW_LIMIT else ">") + ("unstated limit" if limit is None else rounded(limit, 15))


def slot_length(slot: str) -> str:
    """Such as "30 minutes" for "30m"."""
    unit = slot.lstrip("0123456789")
    return counted(int(slot.removesuffix(unit)), _SLOT_UNITS[unit])
