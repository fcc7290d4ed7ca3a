"""What a header says about its column."""

import re
import unicodedata
from enum import StrEnum
from functools import cache, lru_cache

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.catalogue.units import parse_unit
from aquafill.readers.layout import words


class Role(StrEnum):
    """What a column says about the readings of its row."""

    STATION = "station"
    OTHER_STATION = "station, where the first has none"
    PLACE = "part of the station's name"
    STATION_STEM = "station, without its last number"
    POSITION = "station, by its position"
    DATE = "date"  # with or without a time of day
    CLOCK = "time of day"
    YEAR = "year"
    MONTH = "month"
    DAY = "day"
    HOUR = "hour"
    MINUTE = "minute"
    SECOND = "second"
    DAY_OF_YEAR = "day of the year"
    HALF_DAY = "AM or PM"
    ZONE = "time zone"
    DEPTH = "sampling depth"
    DEPTH_END = "lower end of the sampling depth"
    DEPTH_UNIT = "depth unit"
    PARAMETER = "parameter"
    UNIT = "unit"
    VALUE = "value"
    FLAG = "flag"
    REJECTED = "rejected or not"
    ACCEPTED = "valid or not"
    DETECTED = "detected or not"
    UNDETECTED = "non-detect or not"
    EXCEEDED = "above its value or not"
    LIMIT = "detection limit"
    LIMIT_UNIT = "limit unit"
    LIMIT_KIND = "kind of limit"
    FRACTION = "part of the parameter's name"
    SERIES = "tells series apart"  # joins the parameter's name where its labels overlap in time
    MEDIUM = "medium"
    METHOD = "method"
    SAMPLE = "sample"
    SAMPLE_TYPE = "sample type"


TIME_ROLES = (Role.DATE, Role.CLOCK, Role.YEAR, Role.MONTH, Role.DAY)

_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|[\s,_]+(?:gmt|utc)\s*[+-][\d:]+|[\s_][mdy]+[-/.][mdy]+[-/.][mdy]+$")
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|[\W_]+")
_NO_MEASUREMENT = {why: re.compile(pattern) for why, pattern in words.NO_MEASUREMENT.items()}
_HINTS = {hint: re.compile(pattern) for hint, pattern in words.HINTS.items()}
_UNIT_IN_NAME = re.compile(
    r"(?:[mnuµμ]g|mol|eq|[muμ] ?s|cfu|mpn) ?(?:per ?)?(?:l|cm|m3|kg|100 ?ml)\b|\b(?:[fn]tu|psu|pp[bmt])\b"
)
_LAST_BRACKET = re.compile(r"(.*?)[\s_,]*[(\[（]((?:[^()\[\]（）]|\([^()]*\))*)[)\]）]")
_NO_UNIT = re.compile(
    r"(?i:as .*|total|dissolved|diss|tot|(un)?filtered|field|lab|surface|middle|bottom|top|mean|median|avg"
    r"|m(in|ax)(imum)?|raw|calc(ulated)?|air|water|free|reactive|soluble|suspended|particulate|(un)?corrected)"
    r"|[A-Z][A-Z\d+-]*|[A-Z][a-z]?|\d[\d.]* ?\w*|[^/%°]+ [^/%°]+|\w+:\d+"
    r"|[\d.,]+ ?[~–-] ?[\d.,]+ ?\D*|[<>≤≥].*|\d.*(?:이하|미만|以下|未満)"  # what a standard allows
)
# A lone word in brackets says how something was measured, as "(comp)" does, unless it is one of these.
_WORD = re.compile(r"[A-Za-zÀ-ÿ][a-zà-ÿ]{3,}\.?|(?i:est|adj|cor|abs|rel|ref|old|new|top|bot|dup|sum|ave)\.?")
_UNIT_WORD = re.compile(
    r"(?i)(?:deg\w*|gra[dud]\w*|count|unit\w*|unid\w*|none|ratio|(?:dimension|unit)less|sec\w*|min\w*|hour|day|year"
    r"|ton(?:ne)?|pound|\w*gram|gallon|\w*lit(?:er|re|ro)|\w*met(?:er|re|ro)|mile|acre|hectare|pro?[cz]ent\w*|p\w\wmill?e?"
    r"|\w*(?:volt|watt|amp|ohm|mol|mho|bar|pascal|siemen)|cell|okta|tip|pulse|beaufort|absorbance|ppmv|uatm|psig|mbgl"
    r"|masl|mbtoc|\w*einstein|lumen|langley|ppbv|ugl|mgl)e?s?\.?"
)
_SHORT_UNITS = re.compile(r"temp.*\b[cfk]|(depth|dep|level|stage|height|position|secchi).*\b(m|in)", re.IGNORECASE)
_JOINED_UNIT = re.compile(r"(.+?)([munµμ]g)[/_.]?[lL]")
_GLUED_UNIT = re.compile(r"(\w*[Tt]emp)([CF])|(.+?)((?i:pp[mbt]|psu|[nf]tu|fnu|cfs)|[um]Scm)")
_RATE = re.compile(r"(?:[mck]?[gm]|m3|[lLt])(?:/(?:m2|ha))?/\d*(?:s|min|h|hr|d|day|yr|year)")
_AFTER_MARK = re.compile(r"([^/{]+?) ?[/{] ?(°.|[^{}]{3,})\}?")
_OVER_DATUM = re.compile(r"[(\[](c?m|ft|feet|met(?:er|re)s),? (?:[A-Z]{2,}[ \d]*|(?:above|below|over) [\w .]+)[)\]]$")
_ALLOWED = re.compile(r"[(\[][<>≤≥]?[\d.,~– -]*\d ?([^\d()\[\]][^()\[\]]*?) ?(?:이하|미만|以下|未満)?[)\]]$")
_UNIT_WITHIN = re.compile(r"(.{1,200})_(?:\d+(?:[p.]\d+)?m|(?<=g_L_)(?!Si$)[A-Z][a-z])")  # a depth, a metal
_MOLAR = ("uM", "µM", "nM")
_SHORT_TAILS = re.compile(
    r"\D*temp\w*(?:(?: [a-z]{3,})* [cf]|(?: [a-z]+)* o[cf])"
    r"|\D*(?:depth|level|stage|height|secchi|rain|precip)\D* (?:[cm]?m|ft)|.* mv"
)


@lru_cache(maxsize=16_384)
def header_key(name: str) -> str:
    """A header without letter case, accents, punctuation, or anything in brackets."""
    folded = unicodedata.normalize("NFKD", name[:200]).casefold()
    return re.sub(r"[\W_]+", "", _BRACKETED.sub("", folded) or folded)


@lru_cache(maxsize=16_384)
def header_words(name: str) -> str:
    """A header as words in lower case, without accents, with one space between them."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name[:200]))
    return " ".join(_WORD_BREAK.sub(" ", unicodedata.normalize("NFC", bare)).casefold().split())


@cache
def _roles() -> dict[str, tuple[Role, int]]:
    listed = ((Role[role], text.split()) for role, text in words.NAMES.items())
    key = header_key.__wrapped__
    return {word if word.isascii() else key(word): (role, at) for role, own in listed for at, word in enumerate(own)}


@lru_cache(maxsize=16_384)
def named_role(name: str) -> tuple[Role, int] | None:
    """The role that a header announces, and its rank among the words for that role."""
    roles = _roles()
    return roles.get(header_key(name)) or roles.get(
        header_key(re.sub(r"(?i)[\s_,](m|ft|cm|feet|met[er]+s)$", "", name))
    )


def role_of(name: str) -> Role | None:
    """The role that a header announces."""
    return found[0] if (found := named_role(name)) else None


@lru_cache(maxsize=65_536)
def hints_at(name: str, *hints: words.Hint) -> bool:
    """Whether some word of a header points to one of these things. The column's contents must bear that out."""
    return any(_HINTS[hint].search(header_words(name)) for hint in hints)


def speaks_of_time(name: str) -> bool:
    """Whether a header may be that of a date or time."""
    role = role_of(name)
    return role in TIME_ROLES if role else hints_at(name, "time")


@lru_cache(maxsize=16_384)
def names_a_measurement(name: str) -> bool:
    """Whether a header shows a known parameter or a unit, also where it is written as one word, like `TP_ugL`."""
    parameter, unit = split_unit(name)
    if parse_unit(unit) or is_known_parameter(parameter):
        return not role_of(name)
    text = header_words(name)
    first = text.partition(" ")[0]
    known = _UNIT_IN_NAME.search(text) or ((len(first) > 3 or not name.isalpha()) and is_known_parameter(first))
    return bool(known) and not why_no_measurement(name) and not role_of(name)


@lru_cache(maxsize=16_384)
def why_no_measurement(name: str) -> str | None:
    """What a column is, if its header shows that it is no water parameter."""
    parameter, unit = split_unit(name)
    known = parse_unit(unit)
    if (known and known.is_amount) or is_known_parameter(parameter):
        return None
    if name == "Sn":  # tin, where SN is a serial number
        return None
    if name.endswith("#") or re.fullmatch(r"\.\.\.\d+", name) or (unit or "").lower() in ("code", "id"):
        return "a counter or label"
    text = header_words(_BRACKETED.sub("", parameter[:200]))
    return next((why for why, pattern in _NO_MEASUREMENT.items() if pattern.fullmatch(text)), None)


@lru_cache(maxsize=16_384)
def split_unit(name: str) -> tuple[str, str | None]:
    """The parameter and the unit in a header such as "Silica (as SiO₂) (mg/L)", "Temp, °C" or "ODO % sat"."""
    if len(name) > 300:
        return name, None
    if (match := _LAST_BRACKET.fullmatch(name)) and match[1]:
        inside = match[2].strip()
        worded = _WORD.fullmatch(inside) and not _UNIT_WORD.fullmatch(inside)
        if parse_unit(inside) or not (worded or _NO_UNIT.fullmatch(inside)):
            return match[1], inside or None
    for gap in re.finditer(r",\s*|\s+(?:in\s+)?", name):
        parameter, rest = name[: gap.start()], name[gap.end() :]
        unit = parse_unit(rest)
        unclear = rest.isascii() and rest.isalpha() and len(rest) < 3 and rest.lower() not in {"mv", "ft", "cm", "mm"}
        unit = unit if parameter.count("(") == parameter.count(")") else None
        if parameter and unit and (not unclear or _SHORT_UNITS.search(name)) and not rest.lower().startswith("sat"):
            return parameter, rest
    return name, None


@lru_cache(maxsize=16_384)
def unit_in_name(name: str) -> str | None:
    """The unit in a header that `split_unit` leaves whole: `TP_mgL`, `Cond..uS.cm.`, `TP (mg/L) lab`, `H (m AHD)`."""
    if inside := next(filter(parse_unit, re.findall(r"[(\[]([^()\[\]]*[/%°][^()\[\]]*)[)\]]", name[:200])), None):
        return str(inside)
    if level := _OVER_DATUM.search(name[:200]):
        return level[1]
    if (allowed := _ALLOWED.search(name[:200])) and parse_unit(allowed[1]):
        return allowed[1]
    if (start := _UNIT_WITHIN.fullmatch(name)) and (unit := unit_in_name(start[1])):
        return unit
    for gap in re.finditer(r"(?<=.)[_. -]+", name := name[:200].rstrip("_.")):
        stem, tail = header_words(name[: gap.start()]), name[gap.end() :]
        if len(tail) < 3 and tail.isalpha():
            if _SHORT_TAILS.fullmatch(f"{stem} {tail.lower()}") or (
                tail in _MOLAR and not name[: gap.start()].endswith(_MOLAR)
            ):
                return tail
            continue
        if tail.count("(") != tail.count(")"):
            continue
        divided = re.sub(r"(?i)[_. ]per[_. ]|(?<=[a-z3])[_.](?=l$|cm$|s$|m3$|kg$|100)|(?<=[gs])p?(?=l$|cm$)", "/", tail)
        if unit := next((text for text in (divided, tail) if parse_unit(text) or _RATE.fullmatch(text)), None):
            return unit
    if (marked := _AFTER_MARK.fullmatch(name)) and parse_unit(marked[2]) and is_known_parameter(marked[1]):
        return marked[2]
    if (joined := _JOINED_UNIT.fullmatch(name)) and is_known_parameter(joined[1]):
        return f"{joined[2]}/L"
    if (glued := _GLUED_UNIT.fullmatch(name)) and (glued[1] or is_known_parameter(glued[3])):
        return glued[2] or glued[4]
    alone = parse_unit(name) and (len(name) > 2 or not name.isalpha()) and not is_known_parameter(name)
    return name if alone else None
