"""Read what each row says of its station, depth, parameter and unit."""

import re
import unicodedata
from pathlib import PurePosixPath

import polars as pl

from aquafill.catalogue.parameters import fold_name, is_known_parameter
from aquafill.catalogue.units import parse_unit
from aquafill.readers.containers.grid import as_text, clean, respell
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, header_words, split_unit
from aquafill.readers.times.dates import looks_like_date
from aquafill.readers.times.months import month_number
from aquafill.readers.values.numbers import is_missing_code
from aquafill.readers.values.qualifiers import NO, YES

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:[a-z]*(?:ary|ber)|ch|il|e|y|ust|t)?"
_PERIOD = re.compile(rf"(?:{_MONTH}|(?:wy|fy)?(?:19|20)\d\d(?:[\W_]?\d\d){{0,2}}|[\W_])+(?:q[1-4])?", re.IGNORECASE)
_PERIOD_WORD = re.compile(r"(?i)week|wk|kw|woche|semana|semaine|day|d[ií]a|year|año|q|quarter|de|to")
_PLAIN_SHEET = re.compile(r"(?:sheet|tabelle|blad|feuil|hoja|工作表|data|results?|readings|table|page)[\W_]*\d*", re.I)
_WATER = re.compile(r"water|aqueous|wasser|eau\b|agua|^(?:w|w[gs]|[sg]w|aq|ow|liquid)$|水", re.IGNORECASE)
_NOT_WATER = re.compile("sediment|soil|tissue|biota|sludge|pore|interstitial", re.IGNORECASE)
_NO_FRACTION = {"not applicable", "not stated", "unspecified", "nvt", "ej oplyst", "keine angabe"}
_NO_DEPTH = re.compile(r"-(?:88|99)(?:\.[09]+)?")  # unless other depths have that sign too
_BARE_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?", re.IGNORECASE)


def is_a_name(sheet: str) -> bool:
    """Whether a sheet's title is more than a period, or a default such as "Sheet2"."""
    return not (_is_period(sheet) or _PLAIN_SHEET.fullmatch(sheet))


def _is_period(name: str) -> bool:
    words = re.findall(r"[^\W\d_]+", name)
    dated = bool(words) and all(month_number(word) or _PERIOD_WORD.fullmatch(word) for word in words)
    return bool(
        _PERIOD.fullmatch(name)
        or (dated and (len(words[0]) > 4 or re.search(r"\d", name)))
        or (looks_like_date(name) and not words)
    )


def station_from_path(path: str, sheet: str | None) -> tuple[str, str]:
    """The station of a file that names none, and what it was taken from.

    `sheet` is given where a workbook has several with readings. A name that is only a year or month is passed over.
    """
    if sheet and is_a_name(sheet) and not is_known_parameter(sheet):
        return clean(sheet), "its sheet"
    *folders, name = PurePosixPath(path).parts or ("",)
    for folder in reversed(folders):
        if not _is_period(folder) and not folder.lower().endswith((".zip", ".gz")):
            return clean(folder), "its folder"
    if folders and not folders[0].lower().endswith((".zip", ".gz")):
        return clean(folders[0]), "its folder"
    return clean(PurePosixPath(re.sub(r"(?i)\.gz$", "", name)).stem) or "unnamed", "its own name"


def stated_or_none(text: str) -> str | None:
    """A label, unless it only says that there is none."""
    return None if is_missing_code(text) else text


def read_depths(table: Table, layout: Layout) -> pl.Series | None:
    """Each row's sampling depth: its text, or its number with a decimal point and its unit."""
    if not (columns := layout.roles.get(Role.DEPTH)):
        return None
    depths = _depths_of(table, layout, columns[0])
    for column in columns[1:]:
        depths = depths.fill_null(respell(table.columns[column], _spell_depth))
    return depths


def _spell_depth(text: str) -> str | None:
    if re.fullmatch(r"#[A-Z/0]+[!?]|(?i:-?inf)", text):  # a formula that failed
        return None
    text = unicodedata.normalize("NFKC", text)
    return stated_or_none(re.sub(r"^(-?\d+),(\d+\s*\w*)$", r"\1.\2", text))


def _depths_of(table: Table, layout: Layout, column: int) -> pl.Series:
    name, unit_column = table.names[column], layout.column(Role.DEPTH_UNIT)
    stated = [table.units.get(column), split_unit(name)[1], re.split(r"[\s_]", name)[-1]]
    stated += [word for word in header_words(name).split()[1:] if word != "in"]
    unit = next((text for text in stated if (known := parse_unit(text)) and known.family == "length"), None)
    depths = respell(table.columns[column], _spell_depth)
    if len(negative := depths.filter(depths.str.starts_with("-")).unique()) == 1 and _NO_DEPTH.fullmatch(negative[0]):
        depths = depths.replace(negative[0], None)
    if (end := layout.column(Role.DEPTH_END)) is not None:
        ends = [cells.cast(pl.Float64, strict=False) for cells in (depths, respell(table.columns[end], _spell_depth))]
        middles = pl.select(pl.mean_horizontal(*map(pl.lit, ends)).round(6)).to_series()
        depths = as_text(middles).fill_null(depths)
    if unit_column is None:
        return (
            respell(depths, lambda text: f"{text} {unit}" if _BARE_NUMBER.fullmatch(text) else text) if unit else depths
        )
    units = respell(table.columns[unit_column], stated_or_none)
    numeric = depths.cast(pl.Float64, strict=False).is_not_null() & units.is_not_null()
    return (depths + " " + units).zip_with(numeric, depths)


def read_joined(table: Table, layout: Layout, *roles: Role) -> pl.Series | None:
    """The cells of every column in some roles, joined row by row; None if there is no such column."""
    parts = [
        pl.lit(as_text(table.columns[column])).str.strip_chars().replace("", None)
        for role in roles
        for column in layout.roles.get(role, ())
    ]
    if len(parts) > 1:
        parts = [pl.concat_str(parts, separator=", ", ignore_nulls=True).replace("", None)]
    return pl.select(parts).to_series() if parts else None


def split_names(names: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The parameters and units of a column with cells such as "Nitrate (mg/L)". Only a known unit is split off."""

    def split(name: str) -> tuple[str, str | None]:
        parameter, unit = split_unit(name)
        return (parameter, unit) if parse_unit(unit) else (name, None)

    return respell(names, lambda name: split(name)[0]), respell(names, lambda name: split(name)[1])


def read_name_endings(table: Table, layout: Layout, with_method: bool) -> pl.Series | None:
    """What each row adds to its parameter's name, so that fractions, bases and media stay apart."""
    spellers = {Role.FRACTION: _fraction, Role.MEDIUM: _medium} | ({Role.METHOD: _fraction} if with_method else {})
    parts = [
        respell(table.columns[column], _filtering if table.keys[column].endswith("filtered") else speller)
        for role, speller in spellers.items()
        for column in layout.roles.get(role, ())
    ]
    filled = [pl.lit(part) for part in parts if part.count()]
    return pl.select(pl.concat_str(filled, ignore_nulls=True)).to_series() if filled else None


def _fraction(text: str) -> str | None:
    if not text or is_missing_code(text) or text.lower() in _NO_FRACTION:
        return None
    return f" {text}" if text.lower().startswith("as ") else f", {text}"


def _filtering(text: str) -> str | None:
    return _fraction("filtered" if text.lower() in YES else "unfiltered" if text.lower() in NO else text)


def _medium(text: str) -> str | None:
    folded = fold_name(text)
    return None if _WATER.search(folded) and not _NOT_WATER.search(folded) else _fraction(text)
