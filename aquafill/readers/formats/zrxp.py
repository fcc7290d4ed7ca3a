"""ZRXP, the exchange format of KISTERS' WISKI: for each series, lines of keywords and then lines of readings."""

import re

import numpy as np
import polars as pl

from aquafill.readers.formats._lines import head, numbered_lines
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.refusals import RefusalError
from aquafill.settings.inputs import FileSettings

_ROLES = {
    Role.STATION: "station",
    Role.DATE: "timestamp",
    Role.ZONE: "timezone",
    Role.PARAMETER: "parameter",
    Role.UNIT: "unit",
    Role.VALUE: "value",
    Role.FLAG: "status",
    Role.SERIES: "series",
}
# A keyword runs into its value with nothing between, so those that are used must be known beforehand.
_KEYWORD = re.compile(r"(SANR|SNAME|CNAME|CNR|CUNIT|TZ|RINVAL|LAYOUT|REXCHANGE|TSPATH|RTYPE)(.*)")
_ZONES = {"MEZ": "+01:00", "MESZ": "+02:00"}
_ABOUT = ("Station", "Station name", "Parameter", "Unit", "Time zone", "Series")
_SERIES = {"series": pl.UInt32, "invalid": pl.Float64, "value at": pl.Int64, "status at": pl.Int64}
_NOWHERE = 1000


def unpack(data: bytes, options: FileSettings) -> list[Source] | None:
    """Every series of a file whose first lines are keywords, in one long table."""
    if not re.match(rb"(?:##.*\s+)*#(?:.*[|;]\*[|;]|ZRXP|REXCHANGE|SANR)", head(data)):
        return None
    lines = numbered_lines(data, options).filter(~pl.col("text").str.starts_with("##"))
    keyed = pl.col("text").str.starts_with("#")
    starts = keyed & (~keyed.shift(fill_value=False) | pl.col("text").str.starts_with("#ZRXPVERSION"))
    lines = lines.with_columns(series=starts.cum_sum().cast(pl.UInt32))
    headers = lines.filter(keyed).group_by("series", maintain_order=True).agg("text", pl.col("line").first())
    series = pl.DataFrame(
        [(number, *_describe(texts, line)) for number, texts, line in headers.rows()],
        _SERIES | dict.fromkeys(_ABOUT, pl.String),
        orient="row",
    )
    fields = pl.col("text").str.extract_all(r'"[^"]*"|\S+')
    digits = fields.list.first()
    value = fields.list.get(pl.col("value at"), null_on_oob=True)
    invalid = value.str.replace(",", ".").cast(pl.Float64, strict=False) == pl.col("invalid")
    rows = lines.filter(~keyed).join(series, on="series", maintain_order="left")
    cells = rows.select(
        *(name for name in _ABOUT if series[name].count()),
        Timestamp=pl.when(digits.str.contains(r"^\d{8,14}$")).then(digits.str.pad_end(14, "0")).otherwise(digits),
        Value=pl.when(invalid).then(pl.lit("NA")).otherwise(value),
        Status=fields.list.get(pl.col("status at"), null_on_oob=True),
    )
    table = Table(cells.columns, cells.get_columns(), np.asarray(rows["line"]), separator=" ")
    # Each installation of WISKI has its own status codes.
    return [Source("WISKI ZRXP", table, _ROLES, complete=True, scheme=lambda _: None)]


def _describe(texts: list[str], line: int) -> tuple[str | float | None, ...]:
    """One series' code for no value, the places of its value and status, and its `_ABOUT`."""
    parts = (part.strip() for text in texts for part in re.split(r"[|;]\*[|;]", text.lstrip("#")))
    given = {found[1]: found[2].strip() for found in map(_KEYWORD.match, parts) if found}
    layout = re.findall(r"\w+", given.get("LAYOUT", "timestamp, value").lower())
    if "forecast" in layout:
        raise RefusalError("this series is a forecast, not measurements", "export the measured series only", line)
    if layout[:1] != ["timestamp"] or "value" not in layout:
        raise RefusalError("this series has no time stamp or no value", "export it as LAYOUT(timestamp,value)", line)
    invalid = re.fullmatch(r"-?\d+(?:\.\d*)?", given.get("RINVAL", ""))
    status = next((at for at, name in enumerate(layout) if name.endswith("status")), _NOWHERE)
    # A path is site/station/parameter/series.
    path = [*given.get("TSPATH", "").removeprefix("/").split("/"), "", "", ""]
    return (
        float(invalid[0]) if invalid else -777.0,
        layout.index("value"),
        status,
        given.get("SANR") or given.get("SNAME") or path[1] or None,
        given.get("SNAME") or None,
        given.get("CNAME") or given.get("CNR") or path[2] or given.get("REXCHANGE") or None,
        given.get("CUNIT") or None,
        _ZONES.get(given.get("TZ", ""), given.get("TZ")) or None,
        path[3] or given.get("REXCHANGE") or given.get("RTYPE") or f"line {line}",
    )
