"""What a reader hands to the rest of the pipeline."""

from dataclasses import dataclass, field

import polars as pl

# One row for each cell of a value column that is neither empty nor a missing code.
_COLUMNS: dict[str, pl.DataType | type[pl.DataType]] = {
    "station": pl.String,  # trimmed, as the file spells it
    "depth": pl.String,  # null where there is none
    "parameter": pl.String,
    "unit": pl.String,  # null where there is none
    "time": pl.Datetime("us", "UTC"),  # null where the stamp cannot be read
    "value": pl.Float64,  # the number or the limit; null for text, and for a non-detect with no limit
    "censoring": pl.String,  # "<", ">" or null
    # The source's qualifier as a `Flag`: PASS, NOT_EVALUATED or SUSPECT for a usable reading. For one with a
    # `reason`: FAILED if the source rejected it, MISSING otherwise, null if it is no sample (a field blank).
    "flag": pl.UInt8,
    "reason": pl.String,  # why the reading is quarantined, in words shared by all such readings; null for a usable one
    "text": pl.String,  # what the cell or its stamp said, where it is quarantined; else null
    "sample": pl.String,  # all that tells replicates apart: the sample's name and type; null where there is none
    "method": pl.String,  # null where there is none
    "copy": pl.Boolean,  # repeats an earlier row of the file: same series, time, value, sample and method
    "part": pl.String,  # sheet or archive entry; null for a plain file
    "line": pl.UInt32,  # from 1, as an editor or spreadsheet shows it
}
READINGS = pl.Schema(_COLUMNS)
# What a file says about its stations; null where it says nothing. Coordinates are in degrees north and east.
STATION_DETAILS = pl.Schema({"station": pl.String, "name": pl.String, "latitude": pl.Float64, "longitude": pl.Float64})


@dataclass(frozen=True)
class ColumnUse:
    """A column's role; or, if it is not `used`, why it was left out where that is known."""

    header: str
    role: str
    used: bool


@dataclass(frozen=True)
class TableReport:
    """How one table of a file was understood."""

    rows: int  # those with a date
    details: dict[str, str]
    columns: list[ColumnUse]
    date_order: str | None = None
    named_by_path: bool = False  # its station or parameter came from a folder, file or sheet name
    part: str | None = None
    title: str | None = None  # the line above its header


@dataclass(frozen=True)
class ParsedFile:
    """A file as it was understood."""

    readings: pl.DataFrame
    format: str
    missing_codes: int = 0
    notes: list[str] = field(default_factory=list)  # sentences for the run's summary
    tables: list[TableReport] = field(default_factory=list)
    stations: pl.DataFrame = field(default_factory=STATION_DETAILS.to_frame)
    # Lines for a `[[files]]` table that would reverse a reported choice. They have not been tried.
    alternatives: list[str] = field(default_factory=list)

    @property
    def cells(self) -> pl.DataFrame:
        """The readings, under their earlier name."""
        return self.readings


CELLS = READINGS
