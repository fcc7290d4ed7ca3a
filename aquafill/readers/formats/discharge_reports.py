"""Discharge monitoring reports, as the US EPA's ECHO site gives them for each permit."""

import polars as pl

from aquafill.readers.formats._cells import text_of
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role

_PLACE = (
    ("npdespermitnumber", "externalpermitnmbr", "npdesid"),
    ("outfallnumber", "permfeaturenmbr"),
    ("monitoringlocationcode",),
)
_ROLES = {
    Role.STATION: "permitoutfallandlocation",
    Role.DATE: "monitoringperioddate monitoringperiodenddate",
    Role.PARAMETER: "parameterdescription parameterdesc parametercode",
    Role.FLAG: "dmrvaluequalifiercode",
    Role.FRACTION: "statistic",
}
# As reported, or else as converted.
_RESULTS = {
    "dmrvalue": "dmrvalueunit",
    "dmrvaluenmbr": "dmrunitdesc",
    "dmrvaluestandardunits": "standardunitdesc",
}
_STATISTICS = ("statisticalbase", "statisticalbaseshortdesc", "statisticalbasecode")


def recognise(table: Table) -> Source | None:
    """A table of permits and their reported values. Its limits are the permit's, and bound no result."""
    value = next((key for key, unit in _RESULTS.items() if key in table.keys and unit in table.keys), None)
    if value is None or table.find(*_PLACE[0]) is None or table.find(*_STATISTICS) is None:
        return None
    parts = [pl.lit(text_of(table, *keys)) for keys in _PLACE]
    stations = pl.select(pl.concat_str(parts, separator="-", ignore_nulls=True).replace("", None)).to_series()
    table = table.with_column("Permit, outfall and location", stations)
    table = table.with_column("Statistic", text_of(table, *_STATISTICS))
    roles = _ROLES | {Role.VALUE: value, Role.UNIT: _RESULTS[value]}
    return Source("EPA discharge monitoring report", table, roles, complete=True, date_order="mdy")
