"""Dutch measurements in the terms of Aquo: Rijkswaterstaat's Waterinfo, and the water boards' quality portal."""

import polars as pl

from aquafill.readers.formats._cells import text_of
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.values.qualifiers import Qualifier, common_qualifier, listed

_ROLES = {
    Role.STATION: "locatiecode meetobjectcode meetpuntidentificatie",
    Role.DATE: "dateofthesample",
    Role.CLOCK: "timeofthesample",
    Role.DEPTH: "depthfromtheheight",
    Role.PARAMETER: "parameterfromitscodes",
    Role.UNIT: "eenheidcode",
    Role.VALUE: "numeriekewaarde",
    Role.FLAG: "limietsymbool kwaliteitsoordeelcode",
    Role.FRACTION: "hoedanigheidcode waardebewerkingsmethodecode compartmentotherthanwater",
    Role.METHOD: "waardebepalingsmethodecode",
    Role.SAMPLE: "monsteridentificatie",
}
# Dates and their times of day, the best first. An export may have them all, and fill only some.
_STAMPS = {"waarnemingdatum": "waarnemingtijd", "monsterophaaldatum": "monsterophaaltijd", "begindatum": "begintijd"}
_NO_VALUE = (999999999.0, 999999999999.0)
_NOT_APPLICABLE = "NVT"


def recognise(table: Table) -> Source | None:
    """A table with Aquo's headers for quantity, unit and numeric value."""
    if not {"grootheidcode", "eenheidcode", "numeriekewaarde"} <= set(table.keys) or table.find(*_STAMPS) is None:
        return None
    stamps = [(pl.lit(text_of(table, date)), pl.lit(text_of(table, clock))) for date, clock in _STAMPS.items()]
    compartment = _stated(table, "analysecompartimentcode", "compartimentcode")
    substance, quantity = _stated(table, "parametercode"), _stated(table, "grootheidcode")
    added = {
        "Date of the sample": pl.coalesce(date for date, _ in stamps),
        "Time of the sample": pl.coalesce(pl.when(date.is_not_null()).then(at.fill_null("")) for date, at in stamps),
        "Depth from the height": _depths(table),
        # A concentration goes by its substance alone.
        "Parameter from its codes": pl.concat_str(
            substance, quantity.replace("CONCTTE", None), separator=", ", ignore_nulls=True
        ).replace("", None),
        "Compartment other than water": compartment.replace("OW", None),
    }
    on_winter_time = any("(MET" in name for name in table.names)
    for name, cells in added.items():
        table = table.with_column(name, pl.select(cells).to_series())
    zone = "+01:00" if on_winter_time else None
    return Source("Aquo", table, _ROLES, True, scheme=_qualifier, zone=zone, date_order="dmy", missing=_NO_VALUE)


def _stated(table: Table, *keys: str) -> pl.Expr:
    return pl.lit(text_of(table, *keys)).replace(_NOT_APPLICABLE, None)


def _depths(table: Table) -> pl.Expr:
    """A height in centimetres is a depth if it counts from the water's surface. Any other keeps its datum."""
    height, datum = _stated(table, "bemonsteringshoogte"), _stated(table, "referentievlak")
    depth = pl.when(datum == "WATSGL").then(height.str.strip_prefix("-") + " cm")
    return pl.when(height != "-999999999").then(pl.coalesce(depth, pl.format("{} {} cm", datum, height)))


def _qualifier(text: str) -> Qualifier | None:
    if text.startswith("Afgekeurde waarde"):
        return Qualifier.REJECTED
    judgements = listed("aquo", "judgements")
    return judgements.get(text.zfill(2), None if text.isdigit() else common_qualifier(text))
