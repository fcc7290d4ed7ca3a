"""Contaminants from ICES's DOME database, and the tables that OSPAR and HELCOM make of them."""

import re

import polars as pl

from aquafill.readers.containers.grid import respell
from aquafill.readers.formats._cells import text_of
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.values.qualifiers import Qualifier, combined, common_qualifier, listed

_FLAGS = {Role.FLAG: "qflag vflag censoring"}
_ROLES = _FLAGS | {
    Role.STATION: "stationfromitsnameorposition",
    Role.DATE: "date sdate",
    Role.CLOCK: "stime",
    Role.DEPTH: "dephu",
    Role.PARAMETER: "param",
    Role.UNIT: "munit",
    Role.VALUE: "value",
    Role.LIMIT: "detli lmqnt",
    Role.FRACTION: "fractionfromthematrixandpretreatment species",
    Role.METHOD: "metoa",
    Role.SAMPLE: "smpno subno tblsampleid",
}
_WATER = {"WT": None, "BF": "unfiltered", "AF": "filtered"}  # water; before and after filtration
_WEIGHTS = {"D": "dry weight", "W": "wet weight", "L": "lipid weight"}


def recognise(table: Table) -> Source | None:
    """A long table with a `qflag`, or with HARSAT's name for it."""
    keys = set(table.keys)
    flagged = "qflag" in keys or {"censoring", "limitdetection"} <= keys
    if not flagged or "value" not in keys or not keys & {"param", "parameter", "determinand"}:
        return None
    if not {"param", "munit", "statn"} <= keys or not keys & {"date", "sdate"}:
        return Source("ICES", table, _FLAGS, scheme=_qualifier)
    table = table.with_column("Station from its name or position", _stations(table))
    table = table.with_column("Fraction from the matrix and pretreatment", _fractions(table))
    return Source("ICES", table, _ROLES, complete=True, scheme=_qualifier)


def _qualifier(text: str) -> Qualifier | None:
    """Several codes are joined by a tilde."""
    codes = listed("ices", "flags")
    return combined(codes[code] if code in codes else common_qualifier(code) for code in text.split("~"))


def _stations(table: Table) -> pl.Series:
    """Each country names its own stations, and a sample taken on the way has only a position."""
    rows = pl.DataFrame({key: text_of(table, key) for key in ("statn", "country", "latitude", "longitude")})
    shared = pl.col("country").n_unique().over("statn") > 1
    return rows.select(
        pl.coalesce(
            pl.when(shared).then(pl.format("{} ({})", "statn", "country")),
            "statn",
            pl.format("{} {}", "latitude", "longitude"),
        )
    ).to_series()


def _fractions(table: Table) -> pl.Series:
    """Filtered or unfiltered for water; for sediment and biota, the matrix and the basis of the weight."""
    matrix = text_of(table, "matrx").fill_null("WT")
    rows = pl.DataFrame(
        {
            "matrix": matrix,
            "stated": respell(matrix, _WATER.get),
            "treated": respell(text_of(table, "metpt"), _filtering),
            "weight": respell(text_of(table, "basis"), _WEIGHTS.get),
        }
    )
    of_solids = pl.concat_str("matrix", "weight", separator=", ", ignore_nulls=True)
    in_water = pl.col("matrix").is_in(list(_WATER))
    return rows.select(pl.when(in_water).then(pl.coalesce("stated", "treated")).otherwise(of_solids)).to_series()


def _filtering(pretreatment: str) -> str | None:
    codes = pretreatment.split("~")
    if "NF" in codes:
        return "unfiltered"
    return "filtered" if any(re.match(r"F$|F[FM]-|PCF", code) for code in codes) else None
