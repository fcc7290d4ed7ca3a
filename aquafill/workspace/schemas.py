"""Each published table, declared once. The Arrow schemas, `datapackage.json` and the data dictionary come from here."""

from dataclasses import dataclass, replace
from typing import Literal

import polars as pl
import pyarrow as pa

from aquafill.flags import Flag, Origin
from aquafill.settings.tensor import Kind as Quantity

# Frictionless type names. They map to the few Arrow types that Polars, pandas, DuckDB and pyarrow all read alike.
Kind = Literal["string", "number", "integer", "boolean", "datetime"]

SERIES_KEY = ["station", "depth", "parameter", "unit"]


@dataclass(frozen=True)
class Column:
    """One column of a table."""

    name: str
    kind: Kind
    description: str
    nullable: bool = False
    allowed: tuple[str | int, ...] = ()


@dataclass(frozen=True)
class TableSchema:
    """One Parquet file of a release."""

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()

    @property
    def file(self) -> str:
        return f"{self.name}.parquet"

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def arrow_schema(self, zone: str = "UTC") -> pa.Schema:
        """The schema of the file, with times shown in `zone`."""
        types = {
            "string": pa.string(),
            "number": pa.float64(),
            "integer": pa.int32(),
            "boolean": pa.bool_(),
            "datetime": pa.timestamp("us", zone),
        }
        return pa.schema([pa.field(column.name, types[column.kind], column.nullable) for column in self.columns])

    def empty(self) -> pl.DataFrame:
        """The table with no rows."""
        return pl.DataFrame(self.arrow_schema().empty_table())


_STATION = Column("station", "string", "The station, as the files spell it unless the settings rename it.")
_DEPTH = Column("depth", "string", "The sampling depth or layer; null where there is none.", nullable=True)
_PARAMETER = Column("parameter", "string", "What was measured, as the files first spell it.")
_UNIT = Column("unit", "string", "The series' first unit; null where there is none.", nullable=True)
_SERIES = (_STATION, _DEPTH, _PARAMETER, _UNIT)
_GROUP = Column("group", "string", "The group that it is fitted in; `main` unless the settings name groups.")
_FILE = Column("file", "string", "The file's path under `inbox/`.")

IMPUTED = TableSchema(
    "imputed",
    "One row per series and slot: what was measured, or an estimate that says so.",
    (
        *_SERIES,
        Column("time", "datetime", "The start of the slot."),
        Column(
            "value",
            "number",
            "A measurement only where `origin` is `measured`: a lone one as reported, several as their mean. "
            "Otherwise the model's median.",
        ),
        Column("lower", "number", "The lower end of the 90% interval; equals `value` for a measurement."),
        Column("upper", "number", "The upper end of the 90% interval; equals `value` for a measurement."),
        Column(
            "origin",
            "string",
            "`measured`; `below_limit` or `above_limit` for an estimate beyond a reported limit; "
            "`imputed` for an estimate with no reading behind it.",
            allowed=tuple(origin.value for origin in Origin),
        ),
        Column("limit", "number", "The reported detection or range limit, else null.", nullable=True),
        Column("readings", "integer", "How many accepted readings fell in the slot."),
        Column("gap", "integer", "Slots to the series' nearest reading; 0 where there is one."),
        Column(
            "flag",
            "integer",
            "QARTOD code of the input: 1 pass, 2 not evaluated, 3 suspect, 4 failed (so the value is imputed), "
            "9 missing.",
            allowed=tuple(flag.value for flag in Flag),
        ),
        Column("mean", "number", "The expected value, which can be summed and averaged; `value` for a measurement."),
    ),
    key=(*SERIES_KEY, "time"),
)

SERIES = TableSchema(
    "series",
    "One row per series, in the order of `imputed`.",
    (
        *_SERIES,
        _GROUP,
        Column("block", "string", "The block of stations that it is fitted with; its factors are in `model/`."),
        Column("slot", "string", "The length of its slots, such as `1mo` or `30m`."),
        Column("rows", "integer", "How many rows it has in `imputed`."),
        Column("floor", "number", "The least that an estimate may be; null for no such bound.", nullable=True),
        Column("ceiling", "number", "The most that an estimate may be; null for no such bound.", nullable=True),
        Column(
            "kind",
            "string",
            f"What sort of quantity it is: {', '.join(f'`{kind}`' for kind in Quantity)}. "
            "Null for a series that is kept from a release of format 1.",
            nullable=True,
            allowed=tuple(kind.value for kind in Quantity),
        ),
        Column("whole", "string", "The parameter that it is a part of, at its station and depth.", nullable=True),
        Column("whole_unit", "string", "The unit of that series.", nullable=True),
    ),
    key=tuple(SERIES_KEY),
)

STATIONS = TableSchema(
    "stations",
    "One row per station, with what the newest file that tells says of it.",
    (
        _STATION,
        Column("name", "string", "Its longer name; null where no file gives one.", nullable=True),
        Column("latitude", "number", "Degrees north; null where no file gives a position.", nullable=True),
        Column("longitude", "number", "Degrees east; null where no file gives a position.", nullable=True),
    ),
    key=("station",),
)

SKILL = TableSchema(
    "skill",
    "How well readings that were hidden from the model were estimated. Errors are root mean squares in standard "
    "deviations of the parameter, so guessing its mean scores about 1.",
    (
        _GROUP,
        _PARAMETER,
        _UNIT,
        Column("hidden", "integer", "How many readings were hidden and scored."),
        Column("error", "number", "The error of the release's model.", nullable=True),
        Column("coverage", "number", "The share of hidden readings inside the 90% interval.", nullable=True),
        Column("width", "number", "The interval's mean width, in standard deviations.", nullable=True),
        Column("interpolation_error", "number", "The error of a straight line between readings.", nullable=True),
        Column("seasonal_error", "number", "The error of the series' seasonal mean.", nullable=True),
        Column("paper_error", "number", "The error of CLR as published.", nullable=True),
    ),
    key=("group", "parameter", "unit"),
)

SOURCES = TableSchema(
    "sources",
    "Which files, under which spellings, feed each series.",
    (
        *_SERIES,
        _FILE,
        *(
            Column(f"source_{column.name}", "string", f"The {column.name} as that file spells it.", column.nullable)
            for column in _SERIES
        ),
        Column("readings", "integer", "How many accepted readings the file has under that spelling."),
    ),
)

QUARANTINE = TableSchema(
    "quarantine",
    "Readings that cannot be used, in their file's own spelling and unit. None of them is fitted or published.",
    (
        _FILE,
        Column("part", "string", "The sheet or archive entry; null for a plain file.", nullable=True),
        Column("line", "integer", "The line or row, counted from 1.", nullable=True),
        *(Column(key, "string", f"The {key}, where it could be read.", nullable=True) for key in SERIES_KEY),
        Column("time", "datetime", "When the sample was taken, where that could be read.", nullable=True),
        Column("text", "string", "What the cell or its time stamp said.", nullable=True),
        Column("reason", "string", "Why it cannot be used."),
    ),
)

FAULTS = TableSchema(
    "faults",
    "One row per run of slots that a check flagged suspect. They stay in `imputed` as measured, and inform no "
    "estimate.",
    (
        *_SERIES,
        Column("start", "datetime", "The first slot."),
        Column("end", "datetime", "The last slot."),
        Column(
            "fault",
            "string",
            "What the check found.",
            allowed=("extreme", "spike", "flat_line", "step", "out_of_water", "wrong_scale", "incomplete_sum"),
        ),
        Column("cells", "integer", "How many slots were flagged."),
    ),
    key=(*SERIES_KEY, "start"),
)

SUMMARY = TableSchema(
    "summary-NAME",
    "One row per series and period: the answer to one entry of `[[summaries]]`.",
    (
        _STATION,
        _DEPTH,
        _PARAMETER,
        Column(
            "unit", "string", "The answer's: the series' own, `kg`, `slots`, or the series' per year.", nullable=True
        ),
        Column("start", "datetime", "When the period begins."),
        Column("value", "number", "The median of the statistic; null where the period has none.", nullable=True),
        Column("mean", "number", "Its expected value, which can be added up over rows.", nullable=True),
        Column("lower", "number", "The lower end of its 90% interval.", nullable=True),
        Column("upper", "number", "The upper end of its 90% interval.", nullable=True),
        Column("measured", "integer", "How many of the slots hold a measurement."),
        Column("slots", "integer", "How many of the series' slots the answer covers."),
        Column("partial", "boolean", "Whether those are only part of the period."),
        Column("censored", "integer", "How many of the slots are below or above a reported limit."),
        Column("end", "datetime", "When the period ends; that instant is not in it."),
        Column("series_unit", "string", "The unit of the series, as in `imputed`.", nullable=True),
        Column("caution", "string", "Why this series' answers need care; null where nothing is known.", nullable=True),
    ),
    key=("station", "depth", "parameter", "series_unit", "start"),
)
_ADDED_TO_SUMMARY = {
    "load": (Column("flow", "string", "For a load: the series whose flow carries it."),),
    "trend": (Column("probability_of_rise", "number", "For a trend: the probability that the slope is above 0."),),
}


def summary_schema(name: str, *statistics: str) -> TableSchema:
    """The table of answers under this name, with the columns that these statistics add."""
    added = (column for statistic in statistics for column in _ADDED_TO_SUMMARY.get(statistic, ()))
    return replace(SUMMARY, name=name, columns=(*SUMMARY.columns, *added))


TABLES = (IMPUTED, SERIES, STATIONS, SKILL, SOURCES, QUARANTINE, FAULTS)
