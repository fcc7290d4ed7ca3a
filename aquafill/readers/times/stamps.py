"""Read the date, time of day and zone of each row."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, tzinfo

import numpy as np
import polars as pl

from aquafill.readers.containers.grid import Indices, Mask, as_text, clean, distinct, respell
from aquafill.readers.reasons import Reason, Reasons
from aquafill.readers.refusals import NoReadingsError, RefusalError, quote, toml_text
from aquafill.readers.times import dates, offsets
from aquafill.readers.times.offsets import DAY, Micros
from aquafill.readers.values.numbers import is_missing_code
from aquafill.zones import parse_zone

EARLIEST_YEAR = 1850
_UNREAD = np.iinfo(np.int64).min
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25_569  # days from a spreadsheet's day 0 to 1970
_CLOCK_ONWARD = r"(?:[上下]午 ?)?(?:[0-9]{1,2}(?::|h)[0-9]{2}|\b[0-9]{1,2} ?[AaPp]\.?[Mm]\b)(?s:.*)"
_CLOCK = (
    r"(?i)^[ T]?(?<before>[上下]午)? ?(?<hour>[0-9]{1,2})"
    r"(?:[:h.](?<minute>[0-9]{2})(?:[:.](?<second>[0-9]{2}(?:[.,][0-9]+)?))?)?"
    r"\s*(?:(?<half>[ap])\.? ?m\b\.?|hr?s?\b|horas\b|min\b|uhr\b)?\s*(?<zone>[-+−(a-z].*)?$"
)
# What is written where nobody noted the time: a word for that, or a code in capitals other than a half of the day.
_NO_CLOCK = re.compile(r"(?i:unk(?:nown)?|not (?:noted|known|given)|no time)|(?![AP]M)[A-Z]{2,3}\**")
_BUDDHIST_YEAR = re.compile(r"\b25[2-9]\d\b")
_YEAR_LAST = r"^([0-3]?[0-9])([0-3][0-9])((?:19|20)[0-9]{2})$"
_YEAR_FIRST = r"^(?:19|20)[0-9]{2}[01][0-9][0-3][0-9]$"
_SPAN = r"^ *([0-9]{1,2}:[0-9]{2}) ?[-–~] ?([0-9]{1,2}:[0-9]{2}) *$"
_USUAL = r"^[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}(?:[ T][0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?(?:[ -9;-~][ -~]*)?)?$"
# Spellings that are first rewritten as a date, a space and a time with colons.
_REWRITES = {
    r"^([0-9]{1,2}:[0-9:]{2,5}(?: ?[AaPp][Mm])?),? ([0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4})$": "$2 $1",
    r"^([0-9]{2}:[0-9]{2})([0-9]{2}\.[0-9]{2}\.[0-9]{4})$": "$2 $1",
    r"([0-9]{1,2}) ?[时時시] ?([0-9]{2}) ?[分분](?: ?([0-9]{2}) ?[秒초])?$": " $1:$2:${3}",
    r"([0-9]{1,2}) ?[时時시]$": " $1:00",
    r":$": "",
    r"( GMT[+-][0-9]{4}) \([^()]*\)$": "$1",  # JavaScript names the zone after its offset
    r"오전": "上午",
    r"오후": "下午",
    r" (?:klo|kl\.?|um|à|às) ([0-9])": " $1",
    r"([ T][0-9]{1,2})-([0-9]{2})-([0-9]{2})$": "$1:$2:$3",
    r"(:[0-9]{2}:[0-9]{2}):([0-9]{3})$": "$1.$2",
    r"^((?:19|20)[0-9]{6})([0-9]{2})$": "$1 $2:00",
    r"^([0-9]{8}|[0-9]{4}-[0-9]{2}-[0-9]{2})[T _]?([0-9]{2})([0-9]{2})([0-9]{2})($|[Z.+-])": "$1 $2:$3:$4$5",
    r"^([0-9]{8}|[0-9]{1,4}[-/][0-9]{1,2}[-/][0-9]{2,4}[T _])[T _]?([0-9]{2})([0-9]{2})($|[Z+-])": "$1 $2:$3$4",
    r"^([0-9]{4}-[0-9]{2}-[0-9]{2})[T ]([0-9]{2})$": "$1 $2:00",
    r"^([0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2,4}) ([0-9]{1,2})\.([0-9]{2})": "$1 $2:$3",
    r"^([0-9]{4}-[0-9]{2}-[0-9]{2}) ?(Z|[A-Z]{3,4}|[+-][0-9]{2}:[0-9]{2})$": "$1 00:00 $2",
    r"^([0-9]{1,2}-?[A-Za-z]{3}-?[0-9]{2,4}):": "$1 ",
    r"^([A-Za-z]{3} [A-Za-z]{3} +[0-9]{1,2}) ([0-9:]{8}(?: [A-Z]+)?) ([0-9]{4})$": "$1 $3 $2",
}


@dataclass(frozen=True)
class WrittenTimes:
    """The cells that say when each row was measured, and what the file states about them."""

    header: str  # of the dates
    dates: pl.Series
    lines: Indices
    series: pl.DataFrame  # the cells that tell one series from another
    clocks: pl.Series | None = None
    halves: pl.Series | None = None  # AM or PM
    zones: pl.Series | None = None
    zone: str | None = None
    date_order: str | None = None
    standard_time: bool = False  # the stamps ignore daylight saving


@dataclass
class Stamps:
    """For each row, its moment in UTC, or the reason why it has none."""

    utc: Micros
    reasons: Reasons
    written: list[pl.Series]  # the cells that were read
    moved: Mask  # the local time never occurred
    order: str | None
    zone: str
    notes: list[str] = field(default_factory=list)


@dataclass
class _Local:
    """Local times, with for each the position of its own zone in `zones`, where "" stands for none."""

    micros: Micros
    zone_codes: Indices
    zones: list[str]
    order: str | None = None
    unswapped: bool = False


def read_stamps(times: WrittenTimes, order: str | None, usual_zone: str) -> Stamps:
    """Read each row's moment. `order` is that of the settings; `usual_zone` serves where the file names none."""
    written, clock = times.dates, times.clocks
    if times.halves is not None:
        written, clock = (
            (_with_half(written, times.halves), None)
            if clock is None
            else (written, _with_half(respell(clock, _spell_clock), times.halves))
        )
    local = _read_column(written, times.lines, order, times.date_order)
    reasons = np.where(local.micros == _UNREAD, np.uint8(Reason.BAD_DATE), np.uint8(Reason.NONE))
    cells = [written]
    if reasons.all() and written.count():
        first = int(written.is_not_null().arg_true()[0])
        # A sheet whose "dates" hardly have digits holds no readings.
        worded = as_text(written).str.contains(r"\d").sum() < written.count() / 2
        raise (NoReadingsError if worded else RefusalError)(
            f"no date can be read, such as {quote(written[first])}",
            "write dates as 2024-06-30, or check their column and order",
            int(times.lines[first]),
            [f"columns.time = {toml_text(times.header)}", f'date_order = "{order or "dmy"}"'],
        )
    if clock is not None:
        cells.append(clock)
        _add_clock(local, clock, reasons)
    if times.zones is not None:
        cells.append(times.zones)
        codes, names = distinct(times.zones)
        _add_zones(local, codes, ["" if is_missing_code(name) else name for name in map(clean, names)] + [""])

    earliest, latest = (date(EARLIEST_YEAR, 1, 1).toordinal() - _EPOCH) * DAY, _latest()
    reasons[(reasons == Reason.NONE) & ((local.micros < earliest) | (local.micros > latest))] = Reason.IMPLAUSIBLE_DATE
    stamps = Stamps(local.micros, reasons, cells, np.zeros(len(reasons), bool), local.order, times.zone or usual_zone)
    if local.unswapped:
        stamps.notes.append(
            "A spreadsheet has swapped day and month wherever both were 12 or less, and left the other dates as text; "
            "they were swapped back."
        )
    _place(stamps, local, times, parse_zone(usual_zone))
    return stamps


def _latest() -> int:
    """The end of next year. Nearer dates are left to validation, which is repeated as time passes."""
    return (date(datetime.now(UTC).year + 2, 1, 1).toordinal() - _EPOCH) * DAY


def _with_half(cells: pl.Series, halves: pl.Series) -> pl.Series:
    """Put AM or PM after each time of day."""
    texts = as_text(cells)
    timed = texts.str.contains(r":|^[0-9]{1,2}$") & halves.is_not_null()
    return (texts + " " + as_text(halves)).zip_with(timed.fill_null(False), texts)


def _read_column(written: pl.Series, lines: Indices, order: str | None, stated: str | None) -> _Local:
    if isinstance(written.dtype, pl.Datetime):
        micros = written.dt.epoch("us").fill_null(_UNREAD).to_numpy(writable=True)
        return _Local(micros, np.zeros(len(micros), np.uint8), ["UTC" if written.dtype.time_zone else ""])
    codes, texts = distinct(written)
    counted, since_1970 = np.full(len(texts), _UNREAD), np.zeros(len(texts), bool)
    if texts.str.contains(_USUAL).all():
        days = texts.str.replace(r"[ T][ -~]*", "")
    else:
        texts = texts.str.normalize("NFKC").str.replace_all(r"\s+", " ").str.strip_chars(" '")
        texts = _with_marks(texts) if texts.str.contains(r"^[0-9]{6}$").all() else texts
        if texts.str.contains(_YEAR_LAST).all() and not texts.str.contains(_YEAR_FIRST).all():
            texts = texts.str.replace(_YEAR_LAST, "$1/$2/$3")
        counted, since_1970 = _read_counts(texts)
        texts = texts.set(pl.Series(counted > _UNREAD), "")
        for pattern, rewritten in _REWRITES.items():
            texts = texts.str.replace(pattern, rewritten)
        days = texts.str.replace(_CLOCK_ONWARD, "")
    day_codes, day_texts = distinct(days)
    spellings = day_texts.to_list()
    if sum(map(bool, map(_BUDDHIST_YEAR.search, spellings))) > 0.8 * len(spellings):
        spellings = [_BUDDHIST_YEAR.sub(lambda year: str(int(year[0]) - 543), text) for text in spellings]
    candidates = list(map(dates.read_date, spellings))
    if not any(candidate.by_order for candidate in candidates):
        order = None
    elif order is None:
        first_lines = np.zeros(len(spellings) + 1, np.int64)
        first_lines[np.append(day_codes, len(spellings))[codes][::-1]] = lines[::-1]
        by_line = np.argsort(first_lines[:-1])
        logged = len(texts) >= 8 * len(spellings)
        order = dates.decide_order([spellings[at] for at in by_line], first_lines[by_line].tolist(), stated, logged)
    found = [candidate.under(order) for candidate in candidates]
    mended = dates.unswapped(candidates, order) if order in ("dmy", "mdy") else None
    found = mended or found
    micros = np.array([(day.toordinal() - _EPOCH) * DAY if day else _UNREAD for day in found], np.int64)[day_codes]

    clock = _midnights(len(texts)) if days.equals(texts) else _read_clocks(texts.str.strip_prefix(days))
    micros = np.where((micros == _UNREAD) | (clock.micros == _UNREAD), counted, micros + clock.micros)
    zone_codes = np.append(np.where(since_1970, np.uint32(len(clock.zones)), clock.zone_codes), np.uint32(0))
    return _Local(
        np.append(micros, _UNREAD)[codes], zone_codes[codes], [*clock.zones, "UTC"], order, mended is not None
    )


def _with_marks(texts: pl.Series) -> pl.Series:
    """Dates of six digits, as months or as days. Those that could all be either, such as 200612, stay unread."""
    monthly = texts.str.contains(r"^(?:19|20)[0-9]{2}(?:0[1-9]|1[0-2])$").all()
    if monthly and not texts.str.contains(r"^..(?:0[1-9]|1[0-2])").all():
        return texts.str.replace(r"(....)(..)", "$1-$2")
    return texts if monthly else texts.str.replace(r"(..)(..)(..)", "$1/$2/$3")


def _read_counts(texts: pl.Series) -> tuple[Micros, Mask]:
    """Stamps that are one number: a spreadsheet's count of days, or (marked) seconds or milliseconds since 1970."""
    number = texts.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).fill_null(0).to_numpy()
    micros = np.full(len(number), _UNREAD)
    days = (number >= 10_000) & (number < 80_000)
    micros[days] = np.round((number[days] - _SPREADSHEET_EPOCH) * 86_400).astype(np.int64) * 1_000_000
    for per_second in (1, 1000):
        ticks = (number >= 3e8 * per_second) & (number < 1.98e9 * per_second)
        micros[ticks] = np.round(number[ticks] * (1_000_000 / per_second))
    return micros, (micros > _UNREAD) & ~days


def _midnights(count: int) -> _Local:
    return _Local(np.zeros(count, np.int64), np.zeros(count, np.uint32), [""])


def _read_clocks(cells: pl.Series) -> _Local:
    """Times of day, as time since midnight. An empty text is midnight."""
    codes, texts = distinct(cells)
    hour, minute, half = pl.col("hour").cast(pl.Int64), pl.col("minute").cast(pl.Int64).fill_null(0), pl.col("half")
    second = pl.col("second").str.replace(",", ".").cast(pl.Float64).fill_null(0)
    half = pl.coalesce(half.str.to_lowercase(), pl.col("before").replace({"上午": "a", "下午": "p"}))
    afternoon = (half == "p").cast(pl.Int64) * 12
    full_hour = (
        pl.when(half.is_null() | ((hour > 12) & (half == "p"))).then(hour).when(hour <= 12).then(hour % 12 + afternoon)
    )
    micros = (full_hour * 60 + minute) * 60_000_000 + (second * 1e6).round().cast(pl.Int64)
    parts = texts.str.extract_groups(_CLOCK).struct.unnest().with_columns(text=texts)
    parts = parts.select(
        micros=pl.when(pl.col("text") == "").then(0).when((minute < 60) & (second < 61) & (micros <= DAY)).then(micros),
        zone=pl.col("zone").fill_null(""),
    )
    zones = ["", *(zone for zone in parts["zone"].unique() if zone)]
    zone_codes = parts["zone"].cast(pl.Enum(zones)).to_physical().cast(pl.UInt32).to_numpy()
    since_midnight = np.append(parts["micros"].fill_null(_UNREAD).to_numpy(), 0)
    return _Local(since_midnight[codes], np.append(zone_codes, np.uint32(0))[codes], zones)


def _spell_clock(text: str) -> str:
    """A cell of a time column as hours and minutes: also 0930, a spreadsheet's fraction, or a stamp in 1899."""
    text = re.sub(r"(?i)^(\d\d?)(\d\d)(?= ?[ap]\.?m)", r"\1:\2", text.rstrip(":").lstrip("~"))
    text = "12:00" if text.lower() == "noon" else text
    if is_missing_code(text) or _NO_CLOCK.fullmatch(text):
        return ""
    if dates.looks_like_date(text) and ":" in text:
        return text[max(0, text.index(":") - 2) :].strip()
    whole, _, fraction = text.replace(",", ".").partition(".")
    if whole.isascii() and whole.isdigit() and len(whole) > 2 and not fraction.strip("0"):
        digits = whole.zfill(4 if len(whole) <= 4 else 6)
        return f"{digits[:2]}:{digits[2:4]}:{digits[4:] or '00'}"
    if whole == "0" and fraction.isascii() and fraction.isdigit():
        minutes, seconds = divmod(round(float(f"0.{fraction}") * 86_400), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return re.sub(r"^(\d\d?h)(\dmin)$", r"\g<1>0\2", text.replace("：", ":"))


def _clock_speller(texts: pl.Series) -> Callable[[str], str]:
    """How to read a column with these distinct times of day, where only all of them show what one means."""
    hours = texts.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).drop_nulls().to_numpy()
    if len(hours) and 1 < hours.max() <= 24 and np.mean(hours % 1 > 0.6) > 0.1:  # 9.75 shows that 9.25 is 09:15
        return _spell_hours
    # 10:30-10:45 is a span. Offsets from UTC are written alike, but a file has few.
    ends = texts.str.extract(_SPAN, 2).drop_nulls().unique()
    if len(ends) < 3 and ends.str.contains(r"^(?:0[0-9]|1[01]):00$|^0[239]:30$").all():
        return _spell_clock
    return lambda text: _spell_clock(re.sub(_SPAN, r"\1", text))


def _spell_hours(text: str) -> str:
    if not re.fullmatch(r"[0-9]{1,2}(?:[.,][0-9]+)?", text):
        return _spell_clock(text)
    minutes, seconds = divmod(round(float(text.replace(",", ".")) * 3600), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _add_clock(local: _Local, cells: pl.Series, reasons: Reasons) -> None:
    """Give the time of day to dates that have none of their own."""
    cells = as_text(cells)
    if cells.str.contains(r"^ *[0-9]{3,4}$").sum() > cells.count() / 2:  # among 0930 and 1415, 15 is 00:15
        cells = cells.str.strip_chars().str.replace(r"^([0-9]{1,2})$", "00$1").str.replace(r"^([0-9]{3})$", "0$1")
    clock = _read_clocks(respell(cells, _clock_speller(cells.unique().drop_nulls())))
    dated = reasons == Reason.NONE
    if len(of_day := local.micros[dated] % DAY) > 3 and of_day.any():
        # A database may give every date one hour, such as noon, which in UTC changes with the season.
        hours, counts = np.unique(of_day, return_counts=True)
        usual = np.argsort(-counts)[: 2 if cells.n_unique() >= 8 else 1]
        if counts[usual].sum() >= (0.9 if len(usual) > 1 else 1) * len(of_day):
            nominal = dated & (clock.micros > 0) & np.isin(local.micros % DAY, hours[usual])
            local.micros[nominal] -= local.micros[nominal] % DAY
        elif np.mean((of_day > 0) & (clock.micros[dated] > 0) & (of_day != clock.micros[dated])) > 0.5:
            return  # the stamps keep another time than these clocks, so their midnights are real
    bare = (reasons == Reason.NONE) & (local.micros % DAY == 0)
    reasons[bare & (clock.micros == _UNREAD)] = Reason.BAD_CLOCK
    timed = bare & (clock.micros != _UNREAD)
    local.micros[timed] += clock.micros[timed]
    _add_zones(local, clock.zone_codes, clock.zones)


def _add_zones(local: _Local, codes: Indices, zones: list[str]) -> None:
    bare = np.array([not zone for zone in local.zones])[local.zone_codes]
    local.zone_codes = np.where(bare, codes + len(local.zones), local.zone_codes)
    local.zones += zones


def _place(stamps: Stamps, local: _Local, times: WrittenTimes, usual: tzinfo) -> None:
    """Move the local times to UTC, zone by zone."""
    stated = offsets.read_zone(times.zone, usual) if times.zone else None
    unstated = stated or (offsets.standard_time(usual) if times.standard_time else usual)
    zones = [offsets.read_zone(name, usual) if name else unstated for name in local.zones]
    used = np.bincount(local.zone_codes[stamps.reasons == Reason.NONE], minlength=len(zones)) > 0
    if all(name for name, is_used in zip(local.zones, used, strict=True) if is_used):
        stamps.zone = "as each row says"
    for zone in {zone for zone, is_used in zip(zones, used, strict=True) if is_used}:
        rows = np.array([own == zone for own in zones])[local.zone_codes] & (stamps.reasons == Reason.NONE)
        if zone is None:
            stamps.reasons[rows] = Reason.UNKNOWN_ZONE
        elif zone.utcoffset(None) is None or zone.utcoffset(None):
            own_series = times.series.filter(pl.Series(rows)) if times.series.width else times.series
            stamps.utc[rows], twice, stamps.moved[rows] = offsets.to_utc(stamps.utc[rows], zone, own_series)
            if twice.any() or stamps.moved[rows].any():
                stamps.notes.append(
                    f"As the clocks changed in {zone}, {twice.sum():,} rows have a time that occurs twice (a series' "
                    f"first takes the earlier moment) and {stamps.moved[rows].sum():,} a time that never occurs "
                    "(read with the offset from before the change)."
                )
