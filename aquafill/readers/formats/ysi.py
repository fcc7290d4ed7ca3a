"""Exports of YSI sondes and handhelds, from KOR and KorEXO."""

import re

from aquafill.catalogue.units import parse_unit
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import split_unit

RANK = 3
_TITLE = re.compile(r"\bkor(?:exo|dss)?\b.*export", re.IGNORECASE)
_SERIAL = re.compile(r"[\s-]*\(?\b\d\d[A-Z]\d{6}\)?$")
# Units that the shared reader would leave in the name: the variants of saturation, and a lone letter.
_OWN_UNIT = re.compile(
    r"(.+?)[ -](% ?(?:local\w*|cb|eu|rtb)|psi ?[ag]|V|volts?|m|ppb|cells/mL|[uµm]S/cm|PSU)", re.IGNORECASE
)


def recognise(table: Table) -> Source | None:
    """A table under KOR's title, with its column for fractions of a second, or with its sensors' serial numbers."""
    marked = any("fract. sec" in name.lower() for name in table.names) or any(map(_TITLE.search, table.preamble))
    if not marked and sum(name[-6:].isdigit() and bool(_SERIAL.search(name)) for name in table.names) < 3:
        return None
    return Source("YSI", table, measure=_measure, logger=True)


def _measure(header: str) -> tuple[str, str | None]:
    header = _SERIAL.sub("", header)
    if found := _OWN_UNIT.fullmatch(header):
        # Saturation against local pressure is not saturation against one atmosphere.
        return (header, "%") if found[2].startswith("%") else (found[1], found[2])
    return (header, header) if header != "pH" and parse_unit(header) else split_unit(header)
