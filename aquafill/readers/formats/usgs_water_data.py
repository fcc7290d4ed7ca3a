"""CSV from the USGS's Water Data API: daily and continuous values, and field measurements."""

import re

import polars as pl

from aquafill.catalogue.codes import usgs_parameter, usgs_statistic
from aquafill.catalogue.units import parse_unit
from aquafill.readers.formats._cells import text_of
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.values.qualifiers import Qualifier, combined, listed

_ROLES = {
    Role.STATION: "monitoringlocationid",
    Role.DATE: "time",
    Role.CLOCK: "timeofday",
    Role.PARAMETER: "parameterfromitscode",
    Role.UNIT: "unitfromtheparameter",
    Role.VALUE: "value",
    Role.FLAG: "approvalstatus approvalsstatus qualifier",
    Role.FRACTION: "verticaldatum",
    Role.SERIES: "timeseriesid fieldmeasurementsseriesid",
    Role.METHOD: "observingprocedurecode observingprocedure",
    Role.SAMPLE: "fieldvisitid",
}
_CODES = ("parametercode", "statisticid", "unitofmeasure")


def recognise(table: Table) -> Source | None:
    """A table with the API's headers for location, parameter code, time and value."""
    if not {"monitoringlocationid", "parametercode", "time", "value"} <= set(table.keys):
        return None
    codes = pl.DataFrame({key: text_of(table, key) for key in _CODES})
    names = pl.DataFrame(
        [(*row, *_name_and_unit(*row)) for row in codes.unique().rows()],
        dict.fromkeys((*_CODES, "name", "unit"), pl.String),
        orient="row",
    )
    named = codes.join(names, on=_CODES, how="left", nulls_equal=True, maintain_order="left")
    table = table.with_column("Parameter from its code", named["name"])
    table = table.with_column("Unit from the parameter", named["unit"])
    if {"x", "y"} <= set(table.keys):
        table = table.with_column("Latitude (y)", text_of(table, "y")).with_column("Longitude (x)", text_of(table, "x"))
    return Source("USGS Water Data API", table, _ROLES, complete=True, scheme=_qualifier)


def _name_and_unit(code: str | None, statistic: str | None, unit: str | None) -> tuple[str | None, str | None]:
    if code is None:
        return None, unit
    code, unit = code.zfill(5), unit and unit.lstrip("_")  # a spreadsheet drops the zeros; turbidity comes in "_FNU"
    name, own_unit = usgs_parameter(code) or (code, None)
    # The API's unit leaves out what is weighed, as in "as N", where the parameter's own says it.
    if unit is None or ((own := parse_unit(own_unit)) and own.basis):
        unit = own_unit
    summary = usgs_statistic(statistic.zfill(5)) if statistic else ""
    return f"{name} ({summary})" if summary else name, unit


def _qualifier(text: str) -> Qualifier | None:
    """A status, or a list of qualifiers however it is written, as in "['ESTIMATED', 'ICE']"."""
    words = re.findall(r"[^\s\[\](){},;'\"]+", re.sub(r"^c\(|_", "", text).upper())  # R writes a list as c(...)
    codes = [word for word in words if word not in ("NA", "NAN", "NONE", "NULL")]
    return combined(map(listed("usgs", "water_data").get, codes)) if codes else Qualifier.NONE
