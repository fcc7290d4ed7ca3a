"""Read value cells: numbers, limits, non-detects and missing codes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.readers.containers.grid import Indices, distinct
from aquafill.readers.refusals import RefusalError, quote

MISSING_WORDS = frozenset(
    {"na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "nat", "null", "(null)", "none", r"\n"}
    | {"missing", "no data", "nodata", "no value", "no sample", "not sampled", "not measured", "not recorded"}
    | {"not reported", "not available", "nr", "ns", "n/s", "n.s."}
    | {"n.m.", "n.g.", "k.a.", "n.v.t.", "nvt", "s/d", "s.d.", "sin dato", "sin datos", "sem dados", "no se midió"}
    | {"欠測", "欠测", "缺测", "未监测", "결측", "미측정", "점검중", "нет данных", "н/д"}
    | {"-", "--", "---", "----", "—", "–", "*", "**", "***", ".", "..", "?", "/"}
)
MISSING_NUMBERS = (
    *(float(f"-{'9' * whole}.{'9' * decimals}") for whole in range(3, 11) for decimals in range(5)),
    *(float(f"-1e{power}") for power in range(10, 39)),
    -9.99e-29,  # Sea-Bird's
    -32768.0,  # the least that two bytes can hold
    -2147483648.0,  # and four
)

LIMIT_WORD = (
    r"(?:[lmrs]?[dr]l|(?:m\.)?[dr]\.l\.?|l?lo[dqr]|p?ql|l[cdq]m?|l\.[cdq]\.?(?:m\.?)?|ld[dq]|bg|nw?g|[dr]g"
    r"|(?:detection|reporting) limit|detection|limit)"
)
NOT_DETECTED = (
    rf"n\.?d\.?|b(?:elow )?{LIMIT_WORD}|b\.d\.l\.?|b\.?d\.?|no[nt][- ]?detect(?:ed|s|able)?|undetected"
    r"|n\.?n\.?|nwb|nicht nachweisbar|niet aantoonbaar|non d[ée]tect[ée]e?|n[ãa]?o detecta(?:do|ble)|non rilevato"
    r"|未[检檢]出|不検出|検出されず|불검출|н/о|не обн(?:аружено|\.)?"
)
_PARTS = (
    rf"(?i)^'?(?:(?<below>(?:{NOT_DETECTED}) ?[<(@]*|<=?|≤|≦|lt\b|less than)|(?<above>>=?|≥|≧|gt\b|greater than)|=)? ?"
    r"(?:(?<digits>[-+]?[0-9.,](?:[0-9.,]|[ '’][0-9]{3})*(?:e[-+]?[0-9]+)?)\)? ?(?<suffix>[\p{L}%°‰].*)?"
    rf"|{LIMIT_WORD}|nd)?$"
)
# Other spellings, which are first rewritten as a sign, a number and a qualifier.
_REWRITES = {
    r"[\s\u200b]+": " ",
    r"^ | $": "",
    r"[−–]([0-9])": "-$1",
    r'^="(.*)"$': "$1",  # how a spreadsheet is told to keep a text
    r"^(?:&lt;|=<|< =)": "<",
    r"^(?:&gt;|=>|> =)": ">",
    r"^([EUJB]|UJ|JB|BJ)\*?(?: ([0-9][0-9.,]*)|([0-9]*[.,][0-9]+))$": "$2$3 $1",
    r"^([<>]? ?[0-9][0-9.,]*) ?\(([EUJB]|UJ)\)$": "$1 $2",
    r"^([0-9][0-9.,]*) ?(?:未満|以下|미만)$": "<$1",
    r"^([0-9][0-9.,]*) ?(?:以上|이상|\+)$": ">$1",
    r"(?i)^(?:inf\.?|inf[ée]rieure? [aà]|inferiore a|menor (?:a|que)|kleiner(?: als)?|менее) ?([0-9])": "<$1",
    r"(?i)^(?:sup\.?|sup[ée]rieure? [aà]|superiore a|ma[yi]or (?:a|que)|größer(?: als)?|более) ?([0-9])": ">$1",
    r"^(UJ?) ?< ?([0-9.][0-9.,]*)$": "<$2 $1",
    rf"(?i)^< ?{LIMIT_WORD} ?[(=] ?([0-9.,]+)\)?$": "<$1",
    r"(?i)^([0-9.,]+) ?\((?:nd|bdl)\)$": "<$1",
    r"(?i)^(nd|bdl|na|nr|ns)\*+$": "$1",
    r"([0-9]) ?[xX×*] ?10 ?[\^Ee] ?([-+]?[0-9]{1,2})$": "${1}e$2",
    r"^([<>]? ?[0-9][.,][0-9]+) ?[xX×] ?10$": "${1}e1",
    r"^([-+]?[0-9][0-9.,]*) ?(?:±|\+/-) ?[0-9][0-9.,]*$": "$1",  # a result and its uncertainty
    r"(?i)^\*(non-detect|not reported)$": "$1",
    r"(?i)^(?:tntc|too numerous to count|\*?present ?> ?ql)$": ">",
    r"(?i)^\*?present ?< ?ql$": "<",
}
# Digits that show the decimal mark to be a point, or a comma.
_SHOWS = {
    mark: rf"^[-+]?(?:(?:0?|[0-9]{{4,}}){own}[0-9]+|[0-9]+{own}(?:[0-9]{{1,2}}|[0-9]{{4,}}|[0-9]+e.*)"
    rf"|[0-9]{{1,3}}(?:(?:{other}|[ '’])[0-9]{{3}})+{own}[0-9]+|[0-9]{{1,3}}(?:{other}[0-9]{{3}}){{2,}})$"
    for mark, own, other in ((".", r"\.", ","), (",", ",", r"\."))
}
_GROUPED = r"^[-+]?[1-9][0-9]{{0,2}}(?:{0}[0-9]{{3}})+(?:{1}[0-9]*)?$"
_POWER = r"[0-9]+[Ee][-+]?[0-9]+"
_MANY_WHOLE_NUMBERS = 20
_OFTEN = 5


class Kind(IntEnum):
    """What a value cell holds."""

    NUMBER = 0
    BELOW = 1
    ABOVE = 2
    TEXT = 3
    MISSING = 4
    EMPTY = 5


@dataclass(frozen=True)
class Notation:
    """How a file writes its values."""

    decimal: str = "."
    grouping: bool = True  # whether the other mark may group thousands; not in a file that mixes decimal marks
    typed: bool = False  # numbers came as numbers, so a point in them is always decimal
    missing_words: frozenset[str] = MISSING_WORDS
    missing_numbers: tuple[float, ...] = MISSING_NUMBERS


@dataclass
class Values:
    """For each cell, its number (NaN where there is none) and its `Kind`; and any letters after the number."""

    numbers: NDArray[np.float64]
    kinds: NDArray[np.uint8]
    suffixes: pl.Series | None = None
    usual: bool = True  # nothing but numbers with decimal points, `<`, `>` and missing codes


def is_missing_code(text: str) -> bool:
    """Whether a cleaned text is one of the usual ways to say that there is nothing."""
    return text.lower() in MISSING_WORDS or (text.startswith("-999") and bool(re.fullmatch(r"-9+(?:\.0*)?", text)))


def missing_codes(
    added: Iterable[str | float], removed: Iterable[str | float]
) -> tuple[frozenset[str], tuple[float, ...]]:
    """The words and the numbers that mean a missing value."""
    codes = ({*MISSING_WORDS, *MISSING_NUMBERS} | set(map(_as_code, added))) - set(map(_as_code, removed))
    return frozenset(c for c in codes if isinstance(c, str)), tuple(c for c in codes if isinstance(c, float))


def _as_code(code: str | float) -> str | float:
    text = str(code).strip().lower()
    return float(text.replace(",", ".")) if re.fullmatch(r"[-+]?\d+(?:[.,]\d*)?(?:e[-+]?\d+)?", text) else text


def _split(texts: pl.Series) -> pl.DataFrame:
    # Superscripts are spoiled first, since normalising would turn 10³ into 103.
    text = pl.col("text").str.replace_all(r"([0-9])[⁰¹²³⁴-⁹⁻½¼¾]", "$1^").str.normalize("NFKC")
    for pattern, rewritten in _REWRITES.items():
        text = text.str.replace_all(pattern, rewritten)
    cleaned = texts.to_frame("text").select(text).to_series()
    return cleaned.str.extract_groups(_PARTS).struct.unnest().with_columns(text=cleaned)


def _digits(cells: pl.Series) -> pl.Series:
    parts = _split(cells.unique().drop_nulls()).drop_nulls("digits")
    return parts.filter(pl.col("suffix").fill_null("").str.len_chars() < 9)["digits"].str.to_lowercase()


def with_mark(column: pl.Series, decimal: str) -> pl.Series:
    """A column rewritten with the file's decimal mark, if it has the other one throughout.

    Where it has both, and the other is no lone slip, the cells in which that cannot group thousands are rewritten.
    """
    digits, other = _digits(column), "," if decimal == "." else "."
    if digits.str.contains(_SHOWS[other]).sum() > 1 and not digits.str.contains(_SHOWS[decimal]).any():
        return column.str.replace_all(rf"([0-9]?)[{other}]([0-9])", f"${{1}}{decimal}${{2}}")
    clear = rf"^([<>]? ?-?)(?:(0)[{other}]([0-9]+)|([0-9]+)[{other}]([0-9]{{1,2}}|[0-9]{{4,}}|{_POWER}))$"
    if column.str.contains(clear).sum() >= _OFTEN:
        return column.str.replace(clear, f"${{1}}${{2}}${{4}}{decimal}${{3}}${{5}}")
    return column


def decide_decimal(columns: Sequence[pl.Series], separator: str | None, lines: Indices) -> tuple[str, bool]:
    """The decimal mark of a table's values, and whether the other mark may group thousands."""
    texts = [column for column in columns if column.dtype == pl.String]
    if not texts:
        return ".", True
    cells = pl.concat(texts)
    has_comma = cells.str.contains(",", literal=True)
    if not has_comma.any() and separator != ";":
        return ".", True
    if separator is None:
        cells = cells.filter(cells.cast(pl.Float64, strict=False).is_null())
    digits = _digits(cells)
    points, commas = (digits.filter(digits.str.contains(_SHOWS[mark])) for mark in ".,")
    if len(points) != len(commas):
        return "." if len(points) > len(commas) else ",", points.is_empty() or commas.is_empty()
    unclear = commas if len(commas) else digits.filter(digits.str.contains(r"^[-+]?[0-9]{1,3},[0-9]{3}$"))
    # Decimal commas are rare between commas, and among many large whole numbers they would not all have three places.
    if commas.is_empty() and separator == "," and digits.str.contains(r"^[0-9]{3,}$").sum() >= _MANY_WHOLE_NUMBERS:
        return ".", True
    # Where fields end in semicolons, 1.200 among small whole numbers may well be twelve hundred.
    if unclear.is_empty() and separator == ";":
        unclear = _thousands_or_decimals(texts, digits)
    if unclear.is_empty():
        return ".", True
    example = str(unclear.min())
    found = (column.str.contains(example, literal=True).arg_true() for column in texts)
    raise RefusalError(
        f"the decimal mark is ambiguous: values such as {quote(example)} "
        + (f"stand beside {quote(points.min())}" if len(points) else "can hold decimals or thousands"),
        "name the mark",
        min((int(lines[rows[0]]) for rows in found if len(rows)), default=None),
        ['decimal = "."  # or ","'],
    )


def _thousands_or_decimals(columns: Sequence[pl.Series], digits: pl.Series) -> pl.Series:
    """Those of `digits` that are like 1.200, if some column has such a one and also a small whole number."""
    doubtful = digits.filter(digits.str.contains(r"^[0-9]{1,3}\.[0-9]{3}$"))
    for own in map(_digits, columns if len(doubtful) else ()):
        if own.str.contains(r"^[0-9]{2,3}$").any() and own.is_in(doubtful.implode()).any():
            return own.filter(own.is_in(doubtful.implode()))
    return doubtful.clear()


def read_values(cells: pl.Series, notation: Notation) -> Values:
    """Read a column of cells. Plain numbers are cast, and each other text is parsed once, however often it comes."""
    numbers = cells.cast(pl.Float64, strict=False).to_numpy(writable=True)
    empty = cells.is_null().to_numpy()
    values = Values(numbers, empty.astype(np.uint8) * np.uint8(Kind.EMPTY))
    odd = ~np.isfinite(numbers) if notation.decimal == "." or notation.typed else np.ones(len(cells), bool)
    if len(rows := np.flatnonzero(odd & ~empty)):
        codes, texts = distinct(cells[rows])
        found = _parse_usual(texts, notation) or _parse(texts, notation)
        numbers[rows], values.kinds[rows] = found.numbers[codes], found.kinds[codes]
        values.usual = found.usual
        if found.suffixes is not None:
            suffixes = pl.repeat(None, len(cells), dtype=pl.String, eager=True)
            values.suffixes = suffixes.scatter(rows, found.suffixes.gather(codes))
    low, high = min(notation.missing_numbers, default=0.0), max(notation.missing_numbers, default=0.0)
    near = np.flatnonzero((numbers >= low) & (numbers <= high))
    coded = near[np.isin(numbers[near], notation.missing_numbers)]
    numbers[coded] = np.nan
    values.kinds[coded[values.kinds[coded] == Kind.NUMBER]] = Kind.MISSING
    return values


def _parse_usual(texts: pl.Series, notation: Notation) -> Values | None:
    """A short cut for texts that are all like `<0.5`, `>90` or missing codes; None if there is any other."""
    if notation.decimal != "." or any(word[:1] in "<>" and word[-1:].isdigit() for word in notation.missing_words):
        return None
    limits = texts.str.replace("^[<>]", "").cast(pl.Float64, strict=False).to_numpy()
    bound = np.isfinite(limits)
    if not all(text.lower() in notation.missing_words for text in texts[np.flatnonzero(~bound)[:100]].to_list()):
        return None
    sides = np.where(texts.str.starts_with(">").to_numpy(), np.uint8(Kind.ABOVE), np.uint8(Kind.BELOW))
    kinds = np.where(bound, sides, np.uint8(Kind.MISSING))
    return Values(np.where(bound, limits, np.nan), kinds) if np.count_nonzero(~bound) <= 100 else None


def _parse(texts: pl.Series, notation: Notation) -> Values:
    own, other = (r"\.", ",") if notation.decimal == "." else (",", r"\.")
    digits, text = pl.col("digits"), pl.col("text")
    groups = f"(?:{other}|[ '’])" if notation.grouping else "[ '’]"
    with_both = digits.str.contains(_GROUPED.format(other, own)) & digits.str.contains(own)
    plain = (
        pl.when(digits.str.contains(_GROUPED.format(groups, own)))
        .then(digits.str.replace_all(groups, ""))
        .when(with_both)
        .then(digits.str.replace_all(other, ""))
        .when(~digits.str.contains(other) | (pl.col("below").is_not_null() & digits.str.contains(f"^0{other}[0-9]+$")))
        .then(digits)
    )
    number = pl.col("number")
    below, above = pl.col("below").is_not_null(), pl.col("above").is_not_null()
    kind = (
        pl.when(text == "")
        .then(Kind.EMPTY)
        .when(text.str.to_lowercase().is_in(list(notation.missing_words)))
        .then(Kind.MISSING)
        .when(digits.is_not_null() & ~number.is_finite().fill_null(False))
        .then(Kind.TEXT)
        .when(below)
        .then(Kind.BELOW)
        .when(above)
        .then(Kind.ABOVE)
        .when(number.is_null())
        .then(Kind.TEXT)
        .otherwise(Kind.NUMBER)
    )
    parts = _split(texts).with_columns(number=plain.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False))
    readable = pl.col("kind") <= Kind.ABOVE
    parts = parts.with_columns(kind=kind.cast(pl.UInt8))
    parts = parts.select("kind", pl.when(readable).then(pl.col("number", "suffix")))
    suffixes = parts["suffix"] if parts["suffix"].count() else None
    return Values(parts["number"].to_numpy(), parts["kind"].to_numpy(), suffixes, usual=False)
