"""What a column holds, whatever its header says."""

import re
from collections.abc import Callable
from datetime import UTC
from functools import wraps
from typing import TypeVar, cast

import polars as pl

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.catalogue.units import parse_unit
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import header_words, hints_at, split_unit
from aquafill.readers.times.dates import looks_like_date
from aquafill.readers.times.months import month_number
from aquafill.readers.times.offsets import read_zone
from aquafill.readers.values.numbers import is_missing_code
from aquafill.readers.values.qualifiers import NO, YES, Qualifier, common_qualifier, is_control

_Answer = TypeVar("_Answer")

NUMBER = re.compile(
    r"[<>＜＞≤≥]?=? ?[-+−]?[\d.,]*\d(?:e[-+]?\d+)?(?: ?%| U?[UJ])?|n\.?d\.?|bdl?|< ?[a-z]{2,3}", re.IGNORECASE
)
DECIMAL = re.compile(r"[<>]?-?\d*[.,]\d*[1-9]\d*")
CLOCK = re.compile(
    r"(?:1899-12-3\d |1900-01-0\d |1904-01-01 )?[0-2]?\d[:h][0-5]\d(?::[0-6]\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?|Z)?", re.I
)
LAYER = re.compile(
    r"(?:near[- ])?(?:surface|top|mid(?:dle)?|bottom)(?:[- ](?:water|depth|layer))?|(?:epi|meta|hypo)(?:limnion)?"
    r"|superf[ií]cie|fondo?|fundo|oberfl[äa]che|grund|oppervlak|bodem|yta|botten|pinta|pohja|[表中底上下][层層]|[표중저]층"
    r"|поверхность|дно",
    re.IGNORECASE,
)
LENGTH = re.compile(r"(-?\d+(?:[.,]\d+)?) ?(m|cm|ft|feet|met(?:er|re)s?)", re.IGNORECASE)
FRACTION = re.compile(
    r"total(?: recoverable)?|dissolved|(?:un)?filtered|particulate|suspended|gesamt|gel[öo]st|totaal|opgelost|dissous"
    r"|disuelto|dissolvido|disciolto|totale|[uo]?filtre(?:rt|rat|ret)|gesamtgehalt",
    re.IGNORECASE,
)
STATISTIC = re.compile(
    r"(?:daily |monthly |annual )?(?:(?:m[ií]n|m[áa]x)(?:im[aou]m?)?\.?|mean|average|median)"
    r"|avg|sum|mittel(?:wert)?|moyenne|m[ée]dia|promedio|gemiddelde?|最[大小高低][值値]?|平均[值値]?",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"\b(?:(?:geo ?)?mean|average|median|max(?:imum)?|min(?:imum)?|percentile)\b")
_RELATIVE = re.compile(r"\b(?:above|below|near|than|high|low|ebb|flood)\b")  # as in a flow that is "below average"
_SINGLE = re.compile(r"\b(?:single|individual|grab|spot|discrete|instant(?:aneous)?)\b")
_SIGNS = {"<", ">", "=", "<=", ">=", "≤", "≥", "＜", "＞"}
_SPREADSHEET_DAY_ZERO = ("1899-12-3", "1900-01-0", "1904-01-01", "1970-01-01")
_UNIT_LIKE = re.compile(r"[^\W\d]{1,5}[\w -]{0,6}/ ?\d* ?[^\W\d]{1,3}[23²³]?\b.{0,12}|°.{1,3}|%.{0,12}|unitless|units?")
_ZONE = re.compile(r"(?:UTC|GMT)? ?[-+−]\d\d:?\d\d|(?:UTC|GMT)(?: ?[-+−]\d\d?)?|[A-Z]{3,4}|Z|[A-Z][a-z]+/[A-Z][\w/]+")
_MEDIUM = re.compile(r"(?:(?:surface|ground|sea|waste|fresh|pore) ?)?water|sediment|soil|tissue|biota", re.IGNORECASE)
_METHOD = re.compile(r"(?:US ?)?(?:EPA|SM|APHA|ASTM|ISO|DIN|NEN|NF|EN)[ _-]?\w? ?\d{3}.*|(?:ICP|GC|LC|HPLC|AAS)\b.*")
_REPEAT = re.compile(
    r"(?:field |lab |sample[- ]*)?(?:d[uo]p(?:li\w+)?|r[ée]p(?:li\w+)?|split|(?-i:FD))\.?[ _-]?\d?", re.I
)
_OF_SAMPLE = re.compile(r"\b(?:samp\w*|result|q[ac]\w*) ?(?:type|class|category|purpose|kind)")
_OF_REVIEW = re.compile(r"quality|status|valid|review|approv|\bq[ac]")
_VERDICT = re.compile(r"(?i)rejected|invalid|erroneous|suspect|questionable|doubtful|estimated|interpolated")
_CODE = re.compile(r"(?=.*\d)(?=.*[^\W\d])[\w./-]+(?: [\w.-]{1,4})?|[A-Z]")
_PLACE = re.compile(
    r"\b(?:brook|bridge|weir|dam|harbou?r|beach|spring|canal|inlet|outlet|inflow|outflow|raw|treated|intake|outfall|upstream"
    r"|downstream|influent|effluent|mouth|pier|dock|marina|island|north|south|east|west|upper|lower|ponte|puente|pont"
    r"|street|road|avenue|shore|cove)\b"
)
_KIND_OF_WATER = re.compile(r"(?i)(?:lake|river|stream|creek|reservoir|pond|estuary|canal|well|spring)s?")
_CIRCUMSTANCE = re.compile(
    r"\b(?:sunny|clear|cloudy|overcast|rain\w*|dry|wet|calm|windy|fog\w*|spring|summer|autumn|fall|winter|high|low|ebb"
    r"|flood|normal|good|fair|poor|moderate|brown|green|turbid|day|night|morning|afternoon|dawn|dusk|[ap]m|(?:mon|tues|wednes"
    r"|thurs|fri|satur|sun)day)$|^q[1-4]$|^[iv]+$",
    re.IGNORECASE,
)


def _remembered(question: Callable[[Table, int], _Answer]) -> Callable[[Table, int], _Answer]:
    @wraps(question)
    def answer(table: Table, column: int) -> _Answer:
        if (key := (question.__name__, column)) not in table.findings:
            table.findings[key] = question(table, column)
        return cast("_Answer", table.findings[key])

    return answer


@_remembered
def said(table: Table, column: int) -> list[str]:
    """Some of a column's cells that are neither empty nor a missing code."""
    cells = [cell for cell in table.sample(column) if not is_missing_code(cell)]
    return cells or (labels(table, column) if table.columns[column].count() else [])


@_remembered
def labels(table: Table, column: int) -> list[str]:
    """The first of a column's distinct texts, other than missing codes."""
    return [cell for cell in table.distinct_sample(column) if not is_missing_code(cell)]


def share(table: Table, column: int, fits: Callable[[str], object]) -> float:
    """The share of a column's cells that fit, as a sample shows it."""
    cells = said(table, column)
    fitting = {cell for cell in set(cells) if fits(cell)}
    return sum(map(fitting.__contains__, cells)) / max(1, len(cells))


def holds_only(table: Table, column: int, fits: Callable[[str], object]) -> bool:
    """Whether a column holds something, and all of it fits."""
    cells = said(table, column)
    return bool(cells) and all(map(fits, cells)) and all(map(fits, labels(table, column)))


@_remembered
def holds_numbers(table: Table, column: int) -> bool:
    """Whether most of what a column holds are numbers."""
    return share(table, column, NUMBER.fullmatch) > 0.5


@_remembered
def holds_words(table: Table, column: int) -> bool:
    """Whether a column holds labels: neither numbers, dates nor times of day."""
    other = share(table, column, lambda cell: NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell) or _is_numeric_date(cell))
    return other <= 0.5 and bool(said(table, column))


def _is_numeric_date(cell: str) -> bool:
    return cell[0].isdigit() and looks_like_date(cell)


def holds_whole(table: Table, column: int, least: int, most: int) -> bool:
    """Whether nearly all of a column are whole numbers within a range."""

    def fits(cell: str) -> bool:
        return bool(re.fullmatch(r"[0-9]{1,18}(?:\.0+)?", cell)) and least <= int(cell.partition(".")[0]) <= most

    return share(table, column, fits) > 0.9


def holds_decimals(table: Table, column: int) -> bool:
    """Whether a column's numbers vary and often have decimals, as those of no counter or code do."""
    return share(table, column, DECIMAL.fullmatch) > 0.3 and len(set(said(table, column))) > 2


def holds_signs(table: Table, column: int) -> bool:
    """Whether a column holds nothing but signs such as `<`."""
    cells = table.columns[column]
    if cells.dtype != pl.String or not cells.count() or NUMBER.fullmatch(cells[0] or ""):
        return False
    return holds_only(table, column, _SIGNS.__contains__)


def share_of_dates(table: Table, column: int) -> float:
    """The share of a column's cells that begin with a date."""
    if table.columns[column].dtype == pl.Datetime:
        return 1.0
    return share(table, column, lambda cell: is_date(cell.lstrip("'")) and not cell.startswith(_SPREADSHEET_DAY_ZERO))


def is_date(cell: str) -> bool:
    """Whether a cell begins with a date, and not with a name such as "Marina 2"."""
    if not looks_like_date(cell):
        return False
    return cell[0].isdigit() or any(map(month_number, re.findall(r"[^\W\d_]+", cell)[:2]))


def holds_grid_references(table: Table, column: int) -> bool:
    """Whether a column's numbers are as long as eastings and northings in metres."""
    return share(table, column, re.compile(r"\d{6,7}(?:[.,]\d+)?").fullmatch) > 0.9


def holds_zones(table: Table, column: int) -> bool:
    """Whether a column names time zones. Some abbreviations are also words, and EST on a few rows is an estimate."""
    if not holds_only(table, column, lambda cell: _ZONE.fullmatch(cell) and read_zone(cell, UTC)):
        return False
    if set(labels(table, column)) <= {"WET", "WEST", "SST", "Z"}:
        return False
    return hints_at(table.names[column], "zone", "time") or table.columns[column].count() > 0.9 * len(table.lines)


def holds_units(table: Table, column: int) -> bool:
    """Whether a column holds units. A lone letter or "pH" may as well be a station or a parameter."""

    def is_unit(cell: str) -> bool:
        if " " in cell and not re.search(r"(?i)[/%°^\d]|per|deg|unit", cell):
            return False
        return bool(parse_unit(cell) or _UNIT_LIKE.fullmatch(cell))

    if holds_numbers(table, column) or share(table, column, is_unit) < 0.4:
        return False
    cells = labels(table, column)
    clear = any(parse_unit(cell) and (len(cell) > 2 or not cell.isalpha()) for cell in cells)
    return (clear or hints_at(table.names[column], "unit")) and sum(map(is_unit, cells)) >= len(cells) / 2


def known_parameters(table: Table, column: int) -> tuple[int, int]:
    """How many of a column's distinct texts name a known parameter, and how many there are."""
    cells = labels(table, column)
    return sum(is_known_parameter(split_unit(cell)[0]) for cell in cells), len(cells)


def holds_qualifiers(table: Table, column: int) -> bool:
    """Whether a column holds a laboratory's qualifiers. A full column of letters such as A and B may be stations."""
    if not holds_only(table, column, lambda cell: not cell[-1].isdigit() and common_qualifier(cell) is not None):
        return False
    cells = labels(table, column)
    meanings = [common_qualifier(cell) for cell in cells]
    if any(meaning is None or meaning & Qualifier.UNKNOWN for meaning in meanings) or not any(meanings):
        return False
    return bool({"U", "J", "UJ"} & set(cells)) or any(len(cell) > 1 or cell in _SIGNS for cell in cells)


def holds_verdicts(table: Table, column: int) -> bool:
    """Whether a column judges results. "Poor" or "Bad" alone may judge the water."""
    if not _OF_REVIEW.search(header_words(table.names[column])) or len(cells := labels(table, column)) > 10:
        return False
    return any(map(_VERDICT.fullmatch, cells))


def holds_statistics(table: Table, column: int) -> bool:
    """Whether a column says what each value sums up, as with "Max", or "30-day geomean" beside "single sample"."""

    def fits(cell: str) -> bool:
        words = header_words(cell)
        worded = len(words.split()) <= 4 and (_SUMMARY.search(words) or _SINGLE.search(words))
        return bool((worded and not _RELATIVE.search(words)) or STATISTIC.fullmatch(cell))

    if not holds_only(table, column, fits):
        return False
    return any(STATISTIC.fullmatch(cell) or _SUMMARY.search(header_words(cell)) for cell in labels(table, column))


def holds_media(table: Table, column: int) -> bool:
    """Whether a column says water, sediment or the like."""
    return holds_only(table, column, _MEDIUM.fullmatch)


def holds_methods(table: Table, column: int) -> bool:
    """Whether a column cites standard methods of analysis."""
    return share(table, column, _METHOD.fullmatch) > 0.5


def holds_sample_types(table: Table, column: int) -> bool:
    """Whether a column marks blanks or duplicates, among a few kinds of sample."""
    if len(set(said(table, column))) > 6:
        return False
    cells = labels(table, column)
    if _OF_SAMPLE.search(header_words(table.names[column])) and 0 < sum(map(is_control, cells)) < len(cells):
        return True
    marks = [cell for cell in cells if _REPEAT.fullmatch(cell) or (len(cell) > 4 and _is_blank(cell))]
    return bool(marks) and len(cells) - len(marks) <= 2 and not any(map(looks_like_place, {*cells} - {*marks}))


def _is_blank(cell: str) -> bool:
    return is_control(cell) and len(cell.split()) <= 4 and bool(re.search(r"(?i)\b(?:blank|spike)$", cell))


def holds_answers(table: Table, column: int) -> bool:
    """Whether a column says yes or no."""
    if not holds_only(table, column, lambda cell: cell.lower() in YES or cell.lower() in NO):
        return False
    return {cell.lower() for cell in labels(table, column)} != {"x", "y"}


def holds_circumstances(table: Table, column: int) -> bool:
    """Whether a column tells of weather, tide, season or rating, which name no place."""
    worded = share(table, column, lambda cell: _CIRCUMSTANCE.match(cell) or month_number(cell))
    return worded > 0.6 or holds_answers(table, column)


def looks_like_place(cell: str) -> bool:
    """Whether a text is written as stations are: a code such as VE-100, or a name such as Mill Creek."""
    return bool(_CODE.fullmatch(cell)) or is_place_name(cell)


def is_place_name(text: str) -> bool:
    """Whether a text has a word for a place, and is more than a kind of water."""
    worded = _PLACE.search(header_words(text)) or hints_at(text, "station", "water body")
    return bool(worded) and not _KIND_OF_WATER.fullmatch(text)


def without_repeat(label: str) -> str:
    """A sample's name without what marks it as a duplicate, as in "MW-1 DUP"."""
    return re.sub(rf"(?i)[ _(-]+(?:{_REPEAT.pattern}|fd)\)?$", "", label)


def holds_codes(table: Table, column: int) -> bool:
    """Whether a column holds short codes or whole numbers, as opposed to names."""
    return share(table, column, lambda cell: _CODE.fullmatch(cell) or cell.isdigit()) > 0.8
