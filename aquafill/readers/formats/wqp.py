"""Results from the Water Quality Portal, in its legacy and WQX 3 profiles; and from DataStream, which follows WQX."""

import re

import polars as pl

from aquafill.catalogue.units import conversion
from aquafill.readers.containers.grid import as_text, respell
from aquafill.readers.formats._cells import with_estimated_detections
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.values.qualifiers import Qualifier, combined, common_qualifier, listed

# Legacy headers first, then those of WQX 3, then those of DataStream and of WQX's upload templates.
_ROLES = {
    Role.STATION: "monitoringlocationidentifier locationidentifier monitoringlocationid",
    Role.DATE: "activitystartdate",
    Role.CLOCK: "activitystarttimetime activitystarttime",
    Role.ZONE: "activitystarttimetimezonecode activitystarttimezone",
    Role.DEPTH: "depthfromthedepthcolumns",
    Role.PARAMETER: "characteristicname resultcharacteristic",
    Role.UNIT: "resultmeasuremeasureunitcode resultmeasureunit resultunit",
    Role.VALUE: "resultmeasurevalue resultmeasure resultvalue",
    Role.FLAG: "resultdetectionconditiontext measurequalifiercode resultstatusidentifier resultvaluetypename "
    "resultresultdetectioncondition resultmeasurequalifiercode resultmeasurestatusidentifier resultmeasuretype "
    "resultdetectioncondition resultstatusid resultvaluetype resultmeasurequalifier resultqualifier",
    Role.LIMIT: "detectionquantitationlimitmeasuremeasurevalue detectionlimitmeasurea detectionlimitmeasureb "
    "resultdetectionquantitationlimitmeasure resultdetectionquantitationlimitvalue",
    Role.LIMIT_UNIT: "detectionquantitationlimitmeasuremeasureunitcode detectionlimitmeasureunita "
    "detectionlimitmeasureunitb resultdetectionquantitationlimitunit",
    Role.LIMIT_KIND: "detectionquantitationlimittypename detectionlimittypea detectionlimittypeb "
    "resultdetectionquantitationlimittype",
    Role.FRACTION: "methodspeciationname methodspeciation "
    "resultsamplefractiontext statisticalbasecode resulttimebasistext "
    "resultweightbasistext resultparticlesizebasistext subjecttaxonomicname "
    "resultmethodspeciation resultsamplefraction resultstatisticalbase resulttimebasis resultweightbasis "
    "resultmeasureparticlesizebasis resultbiologicaltaxon",
    Role.MEDIUM: "activitymedianame activitymedia",
    Role.METHOD: "resultanalyticalmethodmethodidentifier resultanalyticalmethodidentifier resultanalyticalmethodid",
    Role.SAMPLE: "activityidentifier activityactivityidentifier laboratorysampleid",
    Role.SAMPLE_TYPE: "activitytypecode activitytype",
}


def recognise(table: Table) -> Source | None:
    """A table with the Portal's headers for characteristic, result and date."""
    if any(table.find(*_ROLES[role].split()) is None for role in (Role.PARAMETER, Role.VALUE, Role.DATE)):
        return None
    name = "Water Quality Portal " + ("(legacy)" if "characteristicname" in table.keys else "(WQX 3)")
    if table.find("resultmeasurevalue", "resultmeasure") is None:
        if "monitoringlocationid" not in table.keys:
            return None
        name = "DataStream"
    table = _with_estimated_detections(table).with_column("Depth from the depth columns", _depths(table))
    return Source(name, table, _ROLES, complete=True, scheme=_qualifier)


def _qualifier(text: str) -> Qualifier | None:
    """A condition, status or type of result; or qualifiers, of which a cell may list several."""
    codes = listed("wqx", "qualifiers", "joined_qualifiers", "conditions")
    if text in codes:
        return codes[text]
    parts = list(filter(None, re.split(r"\s*[,;]\s*", text)))
    if len(words := text.split()) > 1 and all(word in codes for word in words):
        parts = words
    if not any(part in codes for part in parts):
        return common_qualifier(text)
    return combined(codes[part] if part in codes else common_qualifier(part) for part in parts)


def _with_estimated_detections(table: Table) -> Table:
    kind, unit = (
        table.find("resultvaluetypename", "resultmeasuretype", "resultvaluetype"),
        table.find(*_ROLES[Role.UNIT].split()),
    )
    if kind is None or unit is None:
        return table
    return with_estimated_detections(table, kind, unit, "Estimated")


def _depths(table: Table) -> pl.Series:
    """The result's depth, else the activity's, else the middle of its range, else its depth in words.

    One end of a range comes last, since a lone bottom depth is often that of the lake.
    """
    result = _metres(table, "resultdepthheightmeasure")
    activity = _metres(table, "activitydepthheightmeasure")
    top = _metres(table, "activitytopdepthheightmeasure", "activitytopdepthmeasure")
    bottom = _metres(table, "activitybottomdepthheightmeasure", "activitybottomdepthmeasure")
    metres, one_end = (
        pl.coalesce(choices).round(3).cast(pl.String) + " m"
        for choices in ((result, activity, (top + bottom) / 2), (top, bottom))
    )
    worded = table.find("activityrelativedepthname", "activityactivityrelativedepth")
    words = (
        pl.repeat(None, len(table.lines), dtype=pl.String) if worded is None else pl.lit(as_text(table.columns[worded]))
    )
    return pl.select(pl.coalesce(metres, words, one_end)).to_series()


def _metres(table: Table, *stems: str) -> pl.Expr:
    value = table.find(*(stem + ending for stem in stems for ending in ("measurevalue", "")))
    unit = table.find(*(stem + ending for stem in stems for ending in ("measureunitcode", "unit")))
    if unit is None:
        unit = table.find(*(stem.removesuffix("measure") + "unit" for stem in stems))
    if value is None:
        return pl.lit(None, pl.Float64)
    depths = as_text(table.columns[value]).str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False)
    if unit is None:
        return pl.lit(depths)
    scales = respell(table.columns[unit], lambda text: str((conversion(text, "m") or (1.0,))[0]))
    return pl.lit(depths * scales.cast(pl.Float64).fill_null(1.0))
