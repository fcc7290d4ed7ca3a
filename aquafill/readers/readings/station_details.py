"""The names and coordinates that a table gives for its stations."""

import re
from functools import lru_cache

import numpy as np
import polars as pl

from aquafill.readers.containers.grid import as_text, respell
from aquafill.readers.layout.labels import stated_or_none
from aquafill.readers.layout.table import Table
from aquafill.readers.parsed import STATION_DETAILS

_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|[\W_]+")
_AXES = {
    "latitude": (r"lat|latit|latitude|latitud|latitudine|breite|breitengrad|breedtegraad|широта|[纬緯]度|위도", 90),
    "longitude": (
        r"lon|lng|long|lontit|longitude|longitud|longitudine|längengrad|lengtegraad|долгота|[经經経]度|경도",
        180,
    ),
}
_SIDES = {"latitude": re.compile(r"\b(?:[ns]|north|south)\b"), "longitude": re.compile(r"\b(?:[ew]|east|west)\b")}
_UNSIGNED = "The coordinates have no sign or letter, and were read as north and east; if they are not, add minus signs."
_NO_COORDINATE = re.compile(r"\b(?:datum|accuracy|term|method|source|end|flag|min|minutes|sec|seconds)\b")
_NAME = re.compile(
    r"(?:sd|sample|long)?(?:station|site|(?:monitoring)?location|sampl(?:e|ing)(?:point|site)|well)"
    r"(?:name|nm|(?:pref)?label)|monitoringlocation|monitoringsitename|nomstation|libellestation"
    r"|lbstationmesureeauxsurface|messstellenname|nombreestacion|meetpuntidentificatie|站名|站点名称"
)
# Degrees, with or without minutes and seconds, and a hemisphere before or after.
_ANGLE = (
    r"^(?<before>[NSEW])?\s*(?<sign>[-−+])?(?<degrees>\d{1,3}(?:\.\d+)?)(?:[°º:\s]+(?<minutes>\d\d?(?:\.\d+)?)"
    r"""(?:['′’:\s]+(?<seconds>\d\d?(?:\.\d+)?))?)?[°º'′’"″\s]*(?<after>[NSEW])?$"""
)


def station_details(table: Table, stations: pl.Series, station_column: int | None) -> tuple[pl.DataFrame, list[str]]:
    """A row in the schema `STATION_DETAILS` for each station of which the table says anything; and notes.

    `stations` gives each row's station. Where its rows differ, as a boat's do, a station lies at their median.
    """
    own = None if station_column is None else table.keys[station_column]
    name = next((at for at, key in enumerate(table.keys) if key != own and _NAME.fullmatch(key)), None)
    given = {axis: cells for axis in _AXES if (cells := _coordinates(table, axis)) is not None}
    given = given if len(given) == len(_AXES) else {}
    if name is not None:
        given["name"] = pl.lit(as_text(table.columns[name]))
    if not given:
        return STATION_DETAILS.to_frame(), []
    absent = {column: pl.lit(None, pl.String) for column in ("name", *_AXES) if column not in given}
    rows = stations.to_frame("station").with_columns(**given).unique(maintain_order=True).with_columns(**absent)
    signed = any(rows[axis].str.contains(r"(?i)[-−+NSEW]\s*\d|\d\W*[NSEW]").any() for axis in _AXES)
    rows = rows.with_columns(
        *(_degrees(rows[axis], limit).alias(axis) for axis, (_, limit) in _AXES.items()),
        name=respell(rows["name"], stated_or_none),
    )
    latitude, longitude = pl.col("latitude"), pl.col("longitude")
    # A logger that was never told its place writes zeros.
    placed = latitude.is_not_null() & longitude.is_not_null() & ((latitude != 0) | (longitude != 0))
    details = rows.group_by("station", maintain_order=True).agg(
        pl.col("name").drop_nulls().last(), pl.col(*_AXES).filter(placed).quantile(0.5, "lower")
    )
    known = pl.col("station").is_not_null() & (pl.col("name").is_not_null() | latitude.is_not_null())
    details = details.filter(known).select(STATION_DETAILS.names())
    return details, [_UNSIGNED] if details["latitude"].count() and not signed else []


def _coordinates(table: Table, axis: str) -> pl.Expr | None:
    """The cells of a column of angles on this axis, or else what the lines above the header state."""
    words, limit = _AXES[axis]
    named = (at for at, header in enumerate(table.names) if _axis_of(header) == axis)
    angles = {at: _degrees(pl.Series(table.sample(at), dtype=pl.String), limit) for at in named}
    if columns := [at for at, degrees in angles.items() if degrees.count()]:
        # Degrees and minutes may lack the sign that the decimal degrees beside them have.
        opposite = (at for at in columns[1:] if _mirrors(angles[at], angles[columns[0]]))
        column = next(opposite, columns[0])
        cells = pl.lit(as_text(table.columns[column]))
        side = _SIDES[axis].search(_WORD_BREAK.sub(" ", f"{table.names[column]} {table.units.get(column, '')}").lower())
        return cells.str.replace(r"^([^\p{L}]*\d[^\p{L}]*)$", f"${{1}}{side[0][0]}") if side else cells
    pattern = re.compile(
        rf"[#%\s]*(?:(?:start|initial|station)[ _])?(?:{words})(?:\s*[(\[].*[)\]])?\s*[:=,][\s,]*(.+)", re.IGNORECASE
    )
    return next((pl.lit(found[1]) for found in map(pattern.match, table.preamble) if found), None)


def _mirrors(signed: pl.Series, unsigned: pl.Series) -> bool:
    one, other = (float(np.median(degrees.drop_nulls())) for degrees in (signed, unsigned))
    return one < 0 < other and abs(one + other) < 1


@lru_cache(maxsize=16_384)
def _axis_of(header: str) -> str | None:
    words = _WORD_BREAK.sub(" ", header[:200]).lower()
    if _NO_COORDINATE.search(words):
        return None
    return next((axis for axis, (pattern, _) in _AXES.items() if re.search(rf"\b(?:{pattern})\b", words)), None)


def _degrees(cells: pl.Series, limit: int) -> pl.Series:
    """Signed degrees; null for what is no angle, or one beyond `limit`."""
    texts = cells.str.strip_chars().str.to_uppercase().str.replace_all(",", ".", literal=True)
    degrees, minutes, seconds = (
        pl.col(part).cast(pl.Float64, strict=False) for part in ("degrees", "minutes", "seconds")
    )
    size = degrees + minutes.fill_null(0) / 60 + seconds.fill_null(0) / 3600
    negative = pl.any_horizontal(pl.col("before", "sign", "after").is_in(["-", "−", "S", "W"]))
    signed = pl.when(negative).then(-size).otherwise(size).round(7)
    return texts.str.extract_groups(_ANGLE).struct.unnest().select(pl.when(size <= limit).then(signed)).to_series()
