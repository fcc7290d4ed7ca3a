"""Read calendar dates, and decide for a whole file whether day, month or year comes first."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import pairwise

from aquafill.readers.refusals import AmbiguousDatesError, RefusalError, quote
from aquafill.readers.times.months import month_number

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
LONGEST_WAIT = 120  # days from a sample to its analysis
# How the names of months begin in the commonest languages. Between a day and a full year, any word may be one.
_MONTH = (
    r"(?:jan|ene|gen|f[eé][bv]|m[aä]r|mrt|maa|a[pvb]r|mei|ma[yigj]|ju[nli]|giu|lug|aug|ao[uû]|ago|se[pt]|o[ckut]t|nov"
    r"|d[eé][cz]|dic)[^\W\d_]{0,7}"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
# How a cell begins if it holds a date in one of the usual spellings.
DATE_START = (
    r"(?!(?!(?:19|20)\d\d-[01])\d{2,4}-\d\d-\d(?![\d-]))"  # no CAS number, such as 7440-38-2
    rf"{_WEEKDAY}(?:(?:令和|平成|昭和|民國)?\d{{1,4}}"
    rf"(?:[-/]\d\d?[-/]|\. ?\d\d?\. ?(?=\d)|[年년] ?\d\d?[月월] ?)\d{{1,4}}"
    r"|(?:19|20)\d\d(?:_\d\d_\d\d(?!\w)|[- ]?q[1-4]\b|[年년] ?\d\d?[月월])"
    r"|(?:19|20)\d\d[-/][01]\d(?![\d.])"
    rf"|\d{{1,4}}(?:st|nd|rd|th)?[-/. ]*{_MONTH}[-/., ]*\d\d|{_MONTH}[-/._ ]+\d{{1,4}}(?:st|nd|rd|th)?\b"
    r"|\d\d?\.?[- ][^\W\d_]{3,12}\.?[- ](?:19|20)\d\d"
    r"|(?:19|20)\d\d[01]\d[0-3]\d(?:\d{4}|\d{6})?(?![\d.]))"
)
_DATE_START = re.compile(DATE_START, re.IGNORECASE)
_NUMERIC = re.compile(r"(\d{1,4})(?:[-/._年 ] ?)(\d\d?)(?:[-/._月 ] ?)(\d{1,4})[日.]?")
_KOREAN = str.maketrans("년월일", "年月日")
# The year before the first of each era in Japan and Taiwan. Three digits can only be a year of Taiwan's.
_ERAS = {"令和": 2018, "R": 2018, "平成": 1988, "H": 1988, "昭和": 1925, "S": 1925, "民國": 1911, "": 1911}
_ERA_YEAR = re.compile(r"^(令和|平成|昭和|民國|[RHS](?=\d\d?[./年]\d\d?[./月])|(?=1[0-3]\d[-/.年]\d\d?[-/.月]))(\d+)")
_PLACES = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
_CENTURY_TURN = 50
_TYPOS_FORGIVEN = 0.05


@dataclass(frozen=True)
class DateText:
    """What a text can mean: one sure date, or a date for each order that it fits."""

    sure: date | None = None
    by_order: tuple[tuple[str, date], ...] = ()

    def under(self, order: str | None) -> date | None:
        """The date in a file of the given order."""
        return self.sure or next((day for own, day in self.by_order if own == order), None)


def looks_like_date(text: str) -> bool:
    """Whether a cell begins with a date."""
    return bool(_DATE_START.match(text))


def order_in_header(header: str) -> str | None:
    """The order that a header such as "Date (MM/DD/YYYY)" states."""
    found = re.search(r"\b([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])\3*\b", header.lower().replace("_", " "))
    return order if found and (order := "".join(found.groups())) in ORDERS else None


def _date(year: str, month: int | str, day: int | str) -> date | None:
    if len(year) not in (2, 4) or len(str(day)) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < _CENTURY_TURN else 1900
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None


@lru_cache(maxsize=65_536)
def read_date(text: str) -> DateText:
    """Read a date that has no time of day. A month, quarter or year alone stands for its first day."""
    if len(text) == 10 and text[4] == text[7] == "-":
        with suppress(ValueError):
            return DateText(date.fromisoformat(text))
    text = _ERA_YEAR.sub(lambda year: str(_ERAS[year[1]] + int(year[2])), text[:60].translate(_KOREAN))
    text = unicodedata.normalize("NFKD", text).lower().strip().rstrip(" ,_-:")
    text = re.sub(r"(?<=\d) ?t$| at$", "", text)
    if numeric := _NUMERIC.fullmatch(text):
        parts = numeric.groups()
        if len(parts[0]) == 4:
            return DateText(_date(*parts))
        fits = ((order, _date(*(parts[place] for place in places))) for order, places in _PLACES.items())
        return DateText(by_order=tuple((order, day) for order, day in fits if day))
    if compact := re.fullmatch(r"(\d{4})(?:(\d\d)(\d\d)|[-/年] ?(\d\d?)月?)?", text):
        return DateText(_date(compact[1], compact[2] or compact[4] or 1, compact[3] or 1))
    if quarter := re.fullmatch(r"(\d{4})[- ]?q([1-4])", text):
        return DateText(_date(quarter[1], 3 * int(quarter[2]) - 2, 1))
    if month_and_year := re.fullmatch(r"(\d\d?)[-/](\d{4})", text):
        return DateText(_date(month_and_year[2], month_and_year[1], 1))
    return DateText(_date_with_month_name(re.sub(rf"^{_WEEKDAY}|[\u0300-\u036f]|(?<=\d)(?:st|nd|rd|th)\b", "", text)))


def _date_with_month_name(text: str) -> date | None:
    words, numbers = (
        [word for word in re.findall(r"[^\W\d_]+", text) if word not in {"of", "de", "a", "г"}],
        re.findall(r"\d+", text),
    )
    # After a day, a name may be inflected. With a year alone, "Outono" is a season and no October.
    starts = [words[0][:length] for length in (20, 5, 4, 3)[: 4 if len(numbers) > 1 else 2]] if len(words) == 1 else []
    month = next(filter(None, map(month_number, starts)), None)
    # A spreadsheet writes a month as Jan-20, and a day with no year as 20-Jan.
    if month and len(numbers) == 1 and (len(numbers[0]) == 4 or re.fullmatch(r"[a-z]+-\d\d", text)):
        return _date(numbers[0], month, 1)
    if month and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return _date(year, month, day)
    return None


def decide_order(texts: Sequence[str], lines: Sequence[int], stated: str | None, logged: bool) -> str | None:
    """The one order that a file's distinct dates allow; None if they need none.

    `stated` is what the header or the format says, and settles only what the dates leave open. `logged` says
    that there are many stamps a day.
    """
    this_year = date.today().year
    open_dates = {}
    for at, text in enumerate(texts):
        if fits := dict(read_date(text).by_order):
            # With two-digit years, a reading that lies years ahead is no rival to one that does not.
            open_dates[at] = {order: day for order, day in fits.items() if day.year <= this_year} or fits
    if not open_dates:
        return None
    votes = Counter(order for fits in open_dates.values() for order in fits)
    best = [order for order in ORDERS if votes[order] == max(votes.values())]
    if against := [at for at, fits in open_dates.items() if best[0] not in dict(read_date(texts[at]).by_order)]:
        rival = next(iter(open_dates[against[0]]))
        backing = [at for at, fits in open_dates.items() if best[0] in fits and rival not in fits]
        if len(against) > _TYPOS_FORGIVEN * len(backing):
            raise RefusalError(
                f"the dates disagree: {quote(texts[against[0]].strip())} must be {ORDERS[rival]}, but "
                f"{quote(texts[backing[0]].strip())} on line {lines[backing[0]]} must be {ORDERS[best[0]]}",
                "mend the dates, or have those that do not fit quarantined by naming the order",
                lines[against[0]],
                [_setting([best[0], rival])],
            )
    if stated in best:
        return stated
    if logged and len(best) == 2 and "ymd" in best and len(open_dates) > 2:
        # A logger runs from one day into the next, not from one year into the same day of the next.
        daily = [order for order in best if _are_consecutive([fits.get(order) for fits in open_dates.values()])]
        best = daily or best
    unclear = [at for at, fits in open_dates.items() if len({fits.get(order) for order in best}) > 1]
    if not unclear:
        return best[0]
    at = min(unclear, key=lambda at: lines[at])
    choices = " or ".join(f"{day.day} {day:%B %Y}" for order in best if (day := open_dates[at].get(order)))
    error = AmbiguousDatesError(
        f"the order of day, month and year is ambiguous: {quote(texts[at].strip())} can be {choices}, and no "
        "date in the file settles it",
        "name the order",
        lines[at],
        [_setting(best)],
    )
    error.orders = best
    raise error


def _are_consecutive(days: list[date | None]) -> bool:
    numbers = {day.toordinal() for day in days if day}
    return max(numbers) - min(numbers) < 2 * len(numbers)


def _setting(orders: Sequence[str]) -> str:
    others = ", ".join(f'"{order}" for {ORDERS[order]}' for order in orders[1:])
    return f'date_order = "{orders[0]}"  # {ORDERS[orders[0]]}; or {others}'


def unswapped(texts: Sequence[DateText], order: str) -> list[date | None] | None:
    """The dates of a column that a spreadsheet of the other order has opened; None if nothing shows that one has.

    It converts each date that it can, with day and month exchanged, and leaves as text those with a day above 12.
    `texts` are the distinct dates as they come, and must run more smoothly once they are exchanged again.
    """
    converted = [text.sure for text in texts if text.sure]
    left = [day for text in texts if not text.sure and (day := text.under(order))]
    if min(len(converted), len(left)) < 4 or any(day.day > 12 for day in converted) or min(d.day for d in left) <= 12:
        return None
    written = [text.under(order) for text in texts]
    mended = [date(day.year, day.day, day.month) if (day := text.sure) else text.under(order) for text in texts]
    return mended if _travel(mended) < _travel(written) / 2 else None


def _travel(days: list[date | None]) -> int:
    return sum(abs((later - earlier).days) for earlier, later in pairwise(filter(None, days)))
