"""Tab-delimited (RDB) files from the USGS National Water Information System."""

import re
from collections.abc import Iterable
from dataclasses import replace

from aquafill.catalogue.codes import usgs_parameter, usgs_statistic
from aquafill.catalogue.units import parse_unit
from aquafill.readers.containers.grid import respell
from aquafill.readers.formats._cells import SUSPECT, with_estimated_detections
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.values.qualifiers import Qualifier, combined, listed

_ROLES = {
    Role.STATION: "siteno",
    Role.DATE: "datetime sampledt",
    Role.CLOCK: "sampletm",
    Role.ZONE: "tzcd samplestarttimedatumcd",
    Role.MEDIUM: "mediumfromitscode",
    Role.SAMPLE_TYPE: "sampletypefromthemedium",
    Role.REJECTED: "rejectedonreview",
}
_SAMPLE_ROLES = {
    Role.PARAMETER: "parameterfromthecomments",
    Role.UNIT: "unitfromthecomments",
    Role.VALUE: "resultva",
    Role.FLAG: "remarkcd",
    Role.LIMIT: "rptlevva",
    Role.METHOD: "methcd",
}
# "#  02  00065  00003  Gage height, feet (Mean)": series, parameter, and for daily values the statistic.
_SERIES = re.compile(r"#[\s,]+(\d+)[\s,]+(\d{2,5})(?:[\s,]+(\d{1,5}))?[\s,]+([^\d\s,].*[^\s,])")
_SITE = re.compile(r"#[\s,]+[A-Z]{2,5}\d*[\s,]+(\d{8,15})\b")
_PARAMETER = re.compile(r"#[\s,]+P?(\d{5})\s+- (.+)")
# Medium codes, new and old: surface water and groundwater with their replicates; artificial samples.
_WATER, _BLANK = re.compile("W[SG]Q?|[69RS]"), re.compile("OAQ?|Q")
_COLUMN_CODE = r"(?i:x?\d*_(\d{5})(?:_(\d{5}))?|p(\d{5}))"  # R puts an X before a name that begins with a digit


def recognise(table: Table) -> Source | None:
    """A table that starts with the agency and the site number."""
    if not {"agencycd", "siteno"} <= set(table.keys):
        return None
    table = _with_sample_codes(table)
    comments = [", ".join(filter(None, row)) for row in table.above]
    table = _with_whole_codes(table, comments)
    described = {_series_key(found.groups()[:3]): found[4] for found in map(_SERIES.match, comments) if found}
    coded = {found[1]: found[2] for found in map(_PARAMETER.match, comments) if found}
    if (column := table.find("parmcd")) is not None and "resultva" in table.keys:
        for at, header in enumerate(("Parameter from the comments", "Unit from the comments")):
            names = {code: _split(description)[at] for code, description in coded.items()}
            codes = table.columns[column]
            table = table.with_column(
                header, codes.replace_strict(names, default=None if at else codes, return_dtype=codes.dtype)
            )
        if (remark := table.find("remarkcd")) is not None:
            table = with_estimated_detections(table, remark, len(table.names) - 1, "E")
        return Source("USGS RDB", table, _ROLES | _SAMPLE_ROLES, complete=True, scheme=_qualifier, date_order="mdy")

    no_value = tuple(listed("usgs", "rdb_no_value"))
    if not any(re.fullmatch(_COLUMN_CODE, name) for name in table.names):  # someone has renamed the value columns
        table = _with_flags_renamed(table)
        return Source("USGS RDB", table, _ROLES, scheme=_qualifier, date_order="mdy", logger=True, missing=no_value)

    def measure(header: str) -> tuple[str, str | None] | None:
        if not (codes := re.fullmatch(_COLUMN_CODE, header)):
            return None
        code = codes[1] or codes[3]
        description = described.get(_series_key(re.findall(r"\d+", header))) or coded.get(code)
        if description and (_split(description)[1] or not usgs_parameter(code)):
            return _split(description)
        # The comments are gone, or a spreadsheet has cut them up.
        name, unit = usgs_parameter(code) or (header, None)
        statistic = usgs_statistic(codes[2]) if codes[2] and unit else ""
        return f"{name} ({statistic})" if statistic else name, unit

    return Source("USGS RDB", table, _ROLES, True, measure, _qualifier, date_order="mdy", logger=True, missing=no_value)


def _series_key(codes: Iterable[str | None]) -> tuple[int, ...]:
    return tuple(int(code) for code in codes if code)


def _with_whole_codes(table: Table, comments: list[str]) -> Table:
    """Undo what a spreadsheet does to the numbers of sites and parameters: it drops zeros, and rounds long ones."""
    sites = {found[1] for found in map(_SITE.match, comments) if found}

    def site(text: str) -> str:
        if not re.fullmatch(r"\d\.\d+E\+\d\d", text):
            return f"0{text}" if re.fullmatch(r"[1-9]\d{6}", text) else text
        fitting = [own for own in sites if f"{int(own):.{len(text) - 6}E}" == text]
        return fitting[0] if len(fitting) == 1 else text

    for key, spell in (("siteno", site), ("parmcd", lambda code: code and code.zfill(5))):
        if (column := table.find(key)) is not None:
            table = table.with_cells(column, respell(table.columns[column], spell))
    return table


def _with_flags_renamed(table: Table) -> Table:
    """Name each column of codes after the values on its left."""
    names = list(table.names)
    for column, name in enumerate(names[1:], 1):
        if re.fullmatch(f"{_COLUMN_CODE}_cd", name):
            names[column] = f"{names[column - 1]} flag"
    return replace(table, names=names)


def _with_sample_codes(table: Table) -> Table:
    """Spell out what the codes of a discrete sample say: its medium, whether it is a blank, and its review."""
    if (medium := table.find("mediumcd")) is not None:
        codes = table.columns[medium]
        media = respell(codes, lambda code: None if _WATER.fullmatch(code) or _BLANK.fullmatch(code) else code)
        types = respell(codes, lambda code: "blank" if _BLANK.fullmatch(code) else None)
        table = table.with_column("Medium from its code", media).with_column("Sample type from the medium", types)
    if (review := table.find("dqicd")) is not None:
        rejected = respell(table.columns[review], lambda code: "yes" if code in ("Q", "X") else None)
        table = table.with_column("Rejected on review", rejected)
    return table


def _split(description: str) -> tuple[str, str | None]:
    """Take the unit out of "Temperature, water, degrees Celsius, TOP (Mean)". The rest names the parameter."""
    found = re.fullmatch(r"(.*?)( \((?:Mean|Maximum|Minimum|Median|Sum|Observation at .*)\))?", description.strip())
    text, statistic = (found[1], found[2] or "") if found else (description, "")
    parts = text.split(", ")
    for at in range(len(parts) - 1, 0, -1):
        abbreviation = re.search(r"\((\w+)\)$", parts[at])
        unit = abbreviation[1] if abbreviation and parse_unit(abbreviation[1]) else parts[at]
        if parse_unit(unit) or " per " in unit:
            return ", ".join(parts[:at] + parts[at + 1 :]) + statistic, unit
    return text + statistic, None


def _qualifier(text: str) -> Qualifier | None:
    """Codes come joined, as in "A:e", "P <" or "A:[91]"; the numbers are grades of accuracy."""
    codes = listed("usgs", "rdb", "rdb_no_value")
    parts = re.findall(r"[A-Za-z]+|\*+|[^\s\d:,\[\]]", text)
    return Qualifier.SUSPECT if text == SUSPECT else combined(map(codes.get, parts))
