"""Sonde, nutrient and weather files of the National Estuarine Research Reserve System (NERRS), from its CDMO."""

import re

from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, header_key
from aquafill.readers.values.qualifiers import Qualifier, bare_code, listed

_ROLES = {Role.STATION: "stationcode", Role.DATE: "datetimestamp", Role.SAMPLE: "rep collmethd"}
_NUTRIENTS = "po4f nh4f no2f no3f no23f din don tdn tn tkn ton pn tp tdp dop php sio4f doc toc poc tss"
_UNITS = {
    key: unit
    for unit, keys in {
        "°C": "temp atemp wtemn",
        "mS/cm": "spcond",
        "psu": "sal",
        "%": "dopct rh",
        "mg/L": f"domgl {_NUTRIENTS}",
        "m": "depth cdepth level clevel secchi",
        "FNU/NTU": "turb",
        "µg/L": "chlfluor chlan uncchlan phea",
        "mb": "bp",
        "m/s": "wspd maxwspd",
        "mm": "totprcp cumprcp",
    }.items()
    for key in keys.split()
}
_NOTE = "NERRS stamps are in the reserve's standard time, and were read as UTC; `timezone` under [[files]] places them."


def sonde_qualifier(text: str) -> Qualifier | None:
    """The meaning of a flag such as `<-3> [SSM] (CSM)`; the codes after the number only give its cause."""
    return listed("nerrs", "flags").get(bare_code(text))


def nutrient_qualifier(text: str) -> Qualifier | None:
    """A flag and its remarks, as in `<-5> [SUL]` or, before 2007, `<4> B - S`."""
    found, remarks = sonde_qualifier(text), listed("nerrs", "nutrient_remarks")
    if found is None:
        return None
    for remark in re.findall("[A-Z]+", text.upper()):
        found |= remarks.get(remark, Qualifier.NONE)
    if bare_code(text) == "-4":
        found |= Qualifier.BELOW | Qualifier.AT_LIMIT
    # A result beyond a laboratory's range is a bound, where a sensor's is a fault.
    return found & ~Qualifier.OUT_OF_RANGE if found & (Qualifier.BELOW | Qualifier.ABOVE) else found


def recognise(table: Table) -> Source | None:
    """A table with `DateTimeStamp`, in which `F_` columns flag the values."""
    flagged = {header_key(name[2:]) for name in table.names if name[:2].lower() in ("f_", "f ")} & set(table.keys)
    if not flagged or "datetimestamp" not in table.keys:
        return None
    station = table.find("stationcode")
    codes = [] if station is None else table.sample(station)
    nutrients = any(code.lower().endswith("nut") for code in codes) or bool(flagged & {"chlan", *_NUTRIENTS.split()})

    def measure(header: str) -> tuple[str, str | None] | None:
        key = header_key(header)
        return (header, _UNITS.get(key)) if key in flagged or key in _UNITS else None

    return Source(
        "NERRS CDMO",
        table,
        _ROLES,
        complete="stationcode" in table.keys,
        measure=measure,
        scheme=nutrient_qualifier if nutrients else sonde_qualifier,
        date_order="mdy",
        standard_time=True,
        logger=True,
        zone_note=_NOTE,
    )
