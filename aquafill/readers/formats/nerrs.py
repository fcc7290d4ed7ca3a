"""Sonde, nutrient and weather files of the National Estuarine Research Reserve System (NERRS), from its CDMO."""

from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, header_key
from aquafill.readers.values.qualifiers import Qualifier, bare_code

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
_FLAGS = {
    "-5": Qualifier.OUT_OF_RANGE,
    "-4": Qualifier.OUT_OF_RANGE,
    "-3": Qualifier.REJECTED,
    "-2": Qualifier.ABSENT,
    "-1": Qualifier.ABSENT,
    "0": Qualifier.PASS,
    "1": Qualifier.SUSPECT,
    **dict.fromkeys("2345", Qualifier.NONE),  # usable: reserved, calculated, historical, corrected
}
_NOTE = (
    "NERRS stamps are in the reserve's standard time, and were read as UTC; `timezone` under [[files]] places them, "
    'as in timezone = "-05:00".'
)


def sonde_qualifier(text: str) -> Qualifier | None:
    """The meaning of a flag such as `<-3> [SSM] (CSM)`; the codes after the number only give its cause."""
    return _FLAGS.get(bare_code(text))


def _nutrient_qualifier(text: str) -> Qualifier | None:
    if bare_code(text) != "-4":
        return sonde_qualifier(text)
    # SCB: a value could not be calculated, because one of its components was below the limit.
    return Qualifier.BELOW | Qualifier.AT_LIMIT | (Qualifier.IF_GIVEN if "SCB" in text.upper() else Qualifier.NONE)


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
        scheme=_nutrient_qualifier if nutrients else sonde_qualifier,
        date_order="mdy",
        standard_time=True,
        logger=True,
        zone_note=_NOTE,
    )
