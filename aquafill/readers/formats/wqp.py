"""Results from the Water Quality Portal, in its legacy and WQX 3 profiles."""

import re
from functools import reduce
from operator import or_

import polars as pl

from aquafill.catalogue.units import conversion
from aquafill.readers.containers.grid import as_text, respell
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.values.qualifiers import Qualifier, common_qualifier

# Legacy headers first, then those of WQX 3.
_ROLES = {
    Role.STATION: "monitoringlocationidentifier locationidentifier",
    Role.DATE: "activitystartdate",
    Role.CLOCK: "activitystarttimetime activitystarttime",
    Role.ZONE: "activitystarttimetimezonecode activitystarttimezone",
    Role.DEPTH: "depthfromthedepthcolumns",
    Role.PARAMETER: "characteristicname resultcharacteristic",
    Role.UNIT: "resultmeasuremeasureunitcode resultmeasureunit",
    Role.VALUE: "resultmeasurevalue resultmeasure",
    Role.FLAG: "resultdetectionconditiontext measurequalifiercode resultstatusidentifier resultvaluetypename "
    "resultresultdetectioncondition resultmeasurequalifiercode resultmeasurestatusidentifier resultmeasuretype",
    Role.LIMIT: "detectionquantitationlimitmeasuremeasurevalue detectionlimitmeasurea detectionlimitmeasureb",
    Role.LIMIT_UNIT: "detectionquantitationlimitmeasuremeasureunitcode detectionlimitmeasureunita "
    "detectionlimitmeasureunitb",
    Role.LIMIT_KIND: "detectionquantitationlimittypename detectionlimittypea detectionlimittypeb",
    Role.FRACTION: "methodspeciationname resultsamplefractiontext statisticalbasecode resulttimebasistext "
    "resultweightbasistext resultparticlesizebasistext subjecttaxonomicname "
    "resultmethodspeciation resultsamplefraction resultstatisticalbase resulttimebasis resultweightbasis "
    "resultmeasureparticlesizebasis resultbiologicaltaxon",
    Role.MEDIUM: "activitymedianame activitymedia",
    Role.METHOD: "resultanalyticalmethodmethodidentifier resultanalyticalmethodidentifier",
    Role.SAMPLE: "activityidentifier activityactivityidentifier",
    Role.SAMPLE_TYPE: "activitytypecode",
}
# Where the Portal's vocabulary differs from the usual qualifiers, or adds to them.
_CODES = {
    **dict.fromkeys(("DL", "K", "DU"), Qualifier.BELOW),
    **dict.fromkeys(("BU", "UH"), Qualifier.BELOW | Qualifier.SUSPECT),
    # E is a laboratory's remark on a value that it did measure.
    **dict.fromkeys(("E", "SUS", "Above Operating Range"), Qualifier.SUSPECT),
}


def recognise(table: Table) -> Source | None:
    """A table with the Portal's headers for characteristic, result and date."""
    if any(table.find(*_ROLES[role].split()) is None for role in (Role.PARAMETER, Role.VALUE, Role.DATE)):
        return None
    name = "Water Quality Portal " + ("(legacy)" if "characteristicname" in table.keys else "(WQX 3)")
    table = table.with_column("Depth from the depth columns", _depths(table))
    return Source(name, table, _ROLES, complete=True, scheme=_qualifier)


def _qualifier(text: str) -> Qualifier | None:
    if text in _CODES:
        return _CODES[text]
    codes = re.split(r"[,;] ?", text)
    if not any(code in _CODES for code in codes):
        return common_qualifier(text)
    return reduce(or_, (_qualifier(code) or Qualifier.NONE for code in codes))


def _depths(table: Table) -> pl.Series:
    """The result's depth, else the activity's, else the middle of its range, else its depth in words."""
    result = _metres(table, "resultdepthheightmeasure")
    activity = _metres(table, "activitydepthheightmeasure")
    top = _metres(table, "activitytopdepthheightmeasure", "activitytopdepthmeasure")
    bottom = _metres(table, "activitybottomdepthheightmeasure", "activitybottomdepthmeasure")
    metres = pl.coalesce(result, activity, pl.mean_horizontal(top, bottom)).round(3).cast(pl.String) + " m"
    worded = table.find("activityrelativedepthname", "activityactivityrelativedepth")
    words = (
        pl.repeat(None, len(table.lines), dtype=pl.String) if worded is None else pl.lit(as_text(table.columns[worded]))
    )
    return pl.select(pl.coalesce(metres, words)).to_series()


def _metres(table: Table, *stems: str) -> pl.Expr:
    value = table.find(*(stem + ending for stem in stems for ending in ("measurevalue", "")))
    unit = table.find(*(stem + ending for stem in stems for ending in ("measureunitcode", "unit")))
    if value is None:
        return pl.lit(None, pl.Float64)
    depths = as_text(table.columns[value]).str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False)
    if unit is None:
        return pl.lit(depths)
    scales = respell(table.columns[unit], lambda text: str((conversion(text, "m") or (1.0,))[0]))
    return pl.lit(depths * scales.cast(pl.Float64).fill_null(1.0))
