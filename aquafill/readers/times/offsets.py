"""Turn local times into UTC."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import permutations
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.readers.containers.grid import Mask
from aquafill.zones import parse_zone

Micros = NDArray[np.int64]
DAY = 86_400_000_000

# An abbreviation is a fixed offset, whatever the season. Those with several meanings are North American here.
_HOURS = {
    -11: "SST", -10: "HST HAST", -9: "AKST HDT HADT", -8: "PST AKDT", -7: "MST PDT", -6: "CST MDT", -5: "EST CDT",
    -4: "AST EDT", -3.5: "NST", -3: "ADT BRT", -2.5: "NDT", 0: "UT WET", 1: "BST CET MEZ WEST", 2: "CEST MESZ EET SAST",
    3: "EEST MSK", 8: "HKT SGT AWST", 9: "JST KST", 9.5: "ACST", 10: "AEST CHST GST", 10.5: "ACDT",
    11: "AEDT", 12: "NZST", 13: "NZDT",
}  # fmt: skip
_ABBREVIATIONS = {name: timezone(timedelta(hours=hours)) for hours, names in _HOURS.items() for name in names.split()}
# A header such as "Date-Time (EST/EDT)" says that the stamps follow the clock.
_SEASONAL = {
    f"{first}/{second}": zone
    for names, zone in {
        "AST ADT": "America/Halifax", "EST EDT": "America/New_York", "CST CDT": "America/Chicago",
        "MST MDT": "America/Denver", "PST PDT": "America/Los_Angeles", "AKST AKDT": "America/Anchorage",
        "GMT BST": "Europe/London", "WET WEST": "Europe/Lisbon", "CET CEST": "Europe/Berlin",
        "MEZ MESZ": "Europe/Berlin", "EET EEST": "Europe/Helsinki", "AEST AEDT": "Australia/Sydney",
        "ACST ACDT": "Australia/Adelaide", "NZST NZDT": "Pacific/Auckland",
    }.items()
    for first, second in permutations(names.split())
}  # fmt: skip
_REGIONS = {"eastern": "EST/EDT", "central": "CST/CDT", "mountain": "MST/MDT", "pacific": "PST/PDT"}
_SPELLED_OUT = re.compile(
    r"(?<!aus )(?<!australian )(atlantic|eastern|central|mountain|pacific|alaska|hawaii)(?:n|an)?"
    r" (standard|daylight)(?: savings?)? time",
    re.IGNORECASE,
)
_STATED = re.compile(
    rf"(?<![a-z])(?:{'|'.join(_SEASONAL)}|(?:UTC|GMT)(?:\s*[+-]\d\d?(?::?\d\d)?)?"
    rf"|{'|'.join(_ABBREVIATIONS)}|(?-i:[A-Z][a-z]+/[A-Z]\w+))(?![a-z])",
    re.IGNORECASE,
)


def _abbreviated(text: str) -> str:
    return _SPELLED_OUT.sub(lambda name: f"{'AK' if name[1].lower() == 'alaska' else name[1][0]}{name[2][0]}T", text)


def read_zone(text: str, usual: tzinfo) -> tzinfo | None:
    """The zone that a stamp or a cell names. An abbreviation that the `usual` zone uses has its meaning there."""
    text = _abbreviated(text).strip(" ()[]").replace("−", "-")
    if text.upper() in _SEASONAL:
        return ZoneInfo(_SEASONAL[text.upper()])
    if seasons := _REGIONS.get(text.lower().removesuffix(" time")):
        return ZoneInfo(_SEASONAL[seasons])
    for month in (1, 7):
        moment = datetime(datetime.now(UTC).year, month, 15, tzinfo=usual)
        if moment.tzname() == text.upper():
            return timezone(moment.utcoffset() or timedelta())
    if text.upper() in _ABBREVIATIONS:
        return _ABBREVIATIONS[text.upper()]
    if re.fullmatch(r"[+-]?\d\d?(?:\.\d+)?", text):
        return timezone(timedelta(hours=float(text))) if abs(float(text)) <= 14 else None
    try:
        return parse_zone(re.sub(r"^([+-]?)(\d\d?:\d\d)(?::00)?$", lambda part: (part[1] or "+") + part[2], text))
    except ValueError:
        return None


def zone_in(text: str | None) -> str | None:
    """The zone that is mentioned in a header or a line such as "Date Time, GMT-04:00"."""
    found = _STATED.search(_abbreviated(text or "").replace("−", "-"))
    return found[0] if found and read_zone(found[0], UTC) else None


def standard_time(zone: tzinfo) -> tzinfo:
    """The zone's offset in winter, all year."""
    year = datetime.now(UTC).year
    return timezone(min(datetime(year, month, 15, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7)))


def to_utc(local: Micros, zone: tzinfo, series: pl.DataFrame) -> tuple[Micros, Mask, Mask]:
    """UTC for local times in file order; also which of them occur twice on the clock, and which never.

    Of a time that occurs twice, a series' first reading takes the earlier moment and any other the later.
    A time that never occurs is read with the offset from before the clocks changed.
    """
    if not isinstance(zone, ZoneInfo):
        offset = (zone.utcoffset(None) or timedelta()) // timedelta(microseconds=1)
        return local - offset, np.zeros(len(local), bool), np.zeros(len(local), bool)
    early, late = (_localise(local, zone, fold) for fold in (False, True))
    never, twice = early.is_null().to_numpy(), (early != late).fill_null(False).to_numpy()
    utc = early.fill_null(0).to_numpy(writable=True)
    if never.any():
        utc[never] = _localise(local[never] - DAY, zone, False).fill_null(0).to_numpy() + DAY
    if twice.any():
        rows = np.flatnonzero(twice)
        rows = rows[::-1] if np.sign(np.diff(local)).sum() < -len(local) / 2 else rows
        keys = pl.DataFrame({"local": local[rows]}).hstack(series[rows] if series.width else [])
        again = rows[~keys.select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()]
        utc[again] = late.gather(again).to_numpy()
    return utc, twice, never


def _localise(local: Micros, zone: ZoneInfo, later: bool) -> pl.Series:
    stamps = pl.Series(local).cast(pl.Datetime("us"))
    ambiguous = pl.Series(["latest" if later else "earliest"])
    return stamps.dt.replace_time_zone(zone.key, ambiguous=ambiguous, non_existent="null").to_physical()
