"""Units as monitoring files spell them, and the conversions between them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

# Each family lists its units, by their pint expression, with the spellings that `_fold` leaves of them.
# Units convert only within a family: pint alone would turn mg/kg into %, or colonies into cells.
_NAMED: dict[str, dict[str, str]] = {
    "temperature": {
        "degC": "c °c degc degreec degreesc celsius degreecelsius degreescelsius cel oc ?c degreescentigrade *c "
        "deg.c °с c° øc grc gradc gradic graderc gradosc",
        "degF": "f °f degf degreef degreesf fahrenheit degreefahrenheit degreesfahrenheit ?f *f",
        "kelvin": "k kelvin degk °k",
    },
    "percent": {
        "percent": "% percent percentage pct %sat %satn %saturation %saturatn percentsaturation %airsat %local "
        "pctsat percentsat sat% %rh %sat. %o2"
    },
    "pH": {
        "1": "ph phunit phunits su s.u. stdunits standardunits stdunit unitsph u.ph uph unitéph unitésph unidadesdeph"
    },
    "salinity": {
        "1": "psu pss pss78 pss-78 o/oopsu practicalsalinityunit practicalsalinityunits practicalsalinityscale"
    },
    "ppt": {"1": "ppt ppth ‰ permil permill permille promille 0/00 o/oo partsperthousand"},
    "ppm": {"1": "ppm partspermillion", "0.001": "ppb partsperbillion", "0.000001": "pptr partspertrillion"},
    "NTU": {"1": "ntu unt n.t.u. nephelometricturbidityunit nephelometricturbidityunits"},
    "FNU": {"1": "fnu nfu f.n.u. formazinnephelometricunits"},
    "FTU": {"1": "ftu formazinturbidityunit formazinturbidityunits"},
    "JTU": {"1": "jtu"},
    "FNU/NTU": {"1": "fnu/ntu ntu/fnu"},
    "RFU": {"1": "rfu"},
    "QSU": {"1": "qsu ppbqsu"},
    "colour": {"1": "pcu tcu upc hazen pt-co ptco"},
    "volume/volume": {"1": "ml/l"},
    "German hardness": {"1": "°dh"},
    "activity/volume": {"Bq/L": "bq/l", "mBq/L": "mbq/l", "Bq/m**3": "bq/m3", "pCi/L": "pci/l"},
    "attenuation": {"1/m": "1/m /m m-1", "1/cm": "1/cm /cm"},
    "irradiance": {"1": "w/m2"},
    "photon flux": {"1": "umol/m2/s umol/s/m2 ue/m2/s"},
    "illuminance": {"1": "lux"},
    "length": {
        "m": "m meter meters metre metres",
        "cm": "cm centimeter centimeters centimetre centimetres",
        "mm": "mm millimeter millimeters millimetre millimetres",
        "ft": "ft feet foot",
        "inch": "in inch inches",
    },
    "flow": {
        "m**3/s": "m3/s m3/sec m3s cms cumec cumecs",
        "ft**3/s": "ft3/s ft3/sec cfs cuft/sec",
        "L/s": "l/s l/sec",
        "L/min": "l/min",
        "m**3/hour": "m3/h m3/hr",
        "m**3/day": "m3/d m3/day",
        "gallon/min": "gal/min gpm",
        "megagallon/day": "mgd mgal/d mgal/day",
        "megaliter/day": "megal/d megal/day",
    },
    "speed": {
        "m/s": "m/s m/sec",
        "cm/s": "cm/s cm/sec",
        "ft/s": "ft/s ft/sec",
        "mph": "mph miles/hour",
        "km/hour": "km/h km/hr",
        "knot": "knots",
    },
    "pressure": {
        "psi": "psi",
        "kPa": "kpa",
        "hPa": "hpa mbar mbars mb millibar millibars",
        "bar": "bar",
        "decibar": "dbar decibar decibars",
        "mmHg": "mmhg mm/hg torr millimetersofmercury",
        "inHg": "inhg incheshg inchesofmercury",
        "atm": "atm",
    },
    "absolute pressure": {"psi": "psia"},
    "voltage": {"V": "v volt volts", "mV": "mv millivolt millivolts"},
    "resistivity": {"ohm*cm": "ohm-cm ohm.cm ohmcm ω-cm ω⋅cm ω·cm ohms-cm"},
    "density": {"g/cm**3": "g/cm3 g.cm.3"},
}
_SPELLINGS = {
    spelling: (family, expression)
    for family, units in _NAMED.items()
    for expression, spellings in units.items()
    for spelling in spellings.split()
}
_WORDS = {
    r"^parts per ": "partsper",
    r"[\s_]+per[\s_]+|(?<=[ms])per(?=lit|centim)": "/",
    "â(?=[u°])": "",  # UTF-8 that was once read as cp1252
    "^[?\ufffdæ](?=g/|s/|mol/)": "u",  # a mu that was lost, or read in a DOS code page
    "^\ufffd(?=[cf]$)|&deg;": "°",
    "&(?:micro|mu);": "u",
    r"^([munp]g|[mun]mol|[mu]eq)[._]?l$": r"\1/l",
    r"^([mu]g)([npc])l$": r"\1\2/l",
    r"^([mu]s)[._]?cm$": r"\1/cm",
    r"^([md]s)[._]m$": r"\1/m",
    "^мкг": "ug",
    "^мг": "mg",
    "/(?:л|дм3)$": "/l",
    "^([mu])(?:ekv|val)": r"\1eq",
    "/lt$": "/l",
    "^[个個]/": "no/",
    "^number/": "no/",
    "^colony forming units ?/": "cfu/",
    "^most probable number/": "mpn/",
    "/hundred ": "/100",
    "毫克": "mg",
    "微克": "ug",
    "/公?升": "/l",
    "micro": "u",
    "milli(?=gram|lit|siem|mol|equiv)": "m",
    "nano": "n",
    "pico": "p",
    "kilo(?=gram)": "k",
    "grams?": "g",
    "moles?(?=/)": "mol",
    "equivalents?(?=/)": "eq",
    "lit(?:er|re)s?": "l",
    "siemens|mhos?": "s",
    "/centimet(?:er|re)": "/cm",
    "/met(?:er|re)$": "/m",
    "/second": "/s",
    "^met(?:er|re)s?(?=/)": "m",
    "^centimet(?:er|re)s?(?=/)": "cm",
    "^feet(?=/)": "ft",
    r"(?<=.)[ ,]*\(?(?:its-90|(?<=[ (])pss-78)\)?$": "",  # the usual scales of temperature and salinity
    "as nitrogen$": "as n",
    "as phosphorus$": "as p",
    "as nitrate$": "as no3",
    "as calcium carbonate$": "as caco3",
    "cubic feet": "ft3",
    "cubic met(?:er|re)s?": "m3",
    r"[ ._·⋅*]?(100 ?ml|ml|l|kg|cm|(?<=[ ._·⋅*])[ms])\^?-1\b": r"/\1",
    r"[ ._·⋅*]m\^?-3\b": "/m3",
    r"(?:@|at|à|bei|\() ?25 ?(?:°|deg(?:rees)?)? ?(?:celsius|c)?\)?$": "",
}
_SHORTENINGS = [(re.compile(pattern), short) for pattern, short in _WORDS.items()]
_VOLUMES = {"l": "L", "dm3": "L", "ml": "mL", "100ml": "dL", "dl": "dL", "m3": "m**3"}
_BASIS = r"(?:n|p|c|s|si|cl|ca|mg|na|k|fe|mn|al|f|pt|o2|no2|no3|nh3|nh4|po4|so4|sio2|caco3|hco3)"
_RATIO = re.compile(
    rf"(?P<prefix>[kmunp]?)(?P<amount>g|mol|eq)-?(?P<inner>{_BASIS})?/(?P<per>{'|'.join(_VOLUMES)}|kg|g)"
    rf"(?:[-,]?(?:as(?P<stated>[a-z0-9]+)|(?P<bare>{_BASIS}|dry\w*|wet\w*|dw|ww)))?"
)
_COUNT = re.compile(
    rf"(cfu|mpn|nmp|npp|ufc|kve|kbe|#|n|no\.?|counts?|col|colonies|cells|orgs?|organisms)/({'|'.join(_VOLUMES)})"
)
_COUNTED = {"cfu": "cfu", "mpn": "mpn", "nmp": "mpn", "npp": "mpn", "cells": "cells"}
_CONDUCTIVITY = re.compile(r"([mud]?)s/(c?m)")
_MOLARITY = re.compile(r"([munµμ])M(?:/[Ll])?")
_NEVER_NEGATIVE = {"mass/volume", "mol/volume", "eq/volume", "mass/mass", "mol/mass", "count", "ppm", "ppt"}


@dataclass(frozen=True)
class Unit:
    """A unit that is understood. Two units convert if they share both family and basis."""

    family: str
    expression: str
    basis: str = ""  # what is weighed or counted, as in "mg/L as N" or "MPN/100mL"

    @property
    def is_amount(self) -> bool:
        """Whether this is a concentration or a count."""
        return self.family in _NEVER_NEGATIVE


def _fold(text: str) -> str:
    text = re.sub(r"^M[Ll](?=/d(?:ay)?$)", "megal", text)  # only the capital tells a megalitre from a millilitre
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).lower()
    text = text.replace("μ", "u").replace("−", "-").replace("mcg", "ug")
    for pattern, short in _SHORTENINGS:
        if pattern.search(text):
            text = pattern.sub(short, text)
    return re.sub(r"[\s^()_]", "", text)


@lru_cache(maxsize=8192)
def parse_unit(text: str | None) -> Unit | None:
    """The unit that `text` spells, or None if it is not known."""
    if not text or len(text) > 80:
        return None
    if match := _MOLARITY.fullmatch(text.strip()):
        return Unit("mol/volume", f"{_fold(match[1])}mol/L")
    folded = _fold(text)
    if folded in _SPELLINGS:
        return Unit(*_SPELLINGS[folded])
    if match := _RATIO.fullmatch(folded):
        amount = {"g": "mass"}.get(match["amount"], match["amount"])
        numerator = match["prefix"] + ("g" if amount == "mass" else "mol")
        family = f"{amount}/{'volume' if match['per'] in _VOLUMES else 'mass'}"
        basis = match["inner"] or match["stated"] or match["bare"] or ""
        return Unit(family, f"{numerator}/{_VOLUMES.get(match['per'], match['per'])}", basis)
    if match := _COUNT.fullmatch(folded):
        return Unit("count", f"1/{_VOLUMES[match[2]]}", _COUNTED.get(match[1], ""))
    if match := _CONDUCTIVITY.fullmatch(folded):
        return Unit("conductivity", f"{match[1]}S/{match[2]}")
    return None


def unit_kind(text: str | None) -> tuple[str, str]:
    """A key that two units share exactly when one converts to the other."""
    unit = parse_unit(text)
    return (unit.family, unit.basis) if unit else ("", _fold(text or ""))


def conversion(source: str | None, target: str | None) -> tuple[float, float] | None:
    """Scale and offset that turn a value in `source` into one in `target`; None where there are none."""
    if unit_kind(source) != unit_kind(target):
        return None
    start, end = parse_unit(source), parse_unit(target)
    return convert(start, end) if start and end else (1.0, 0.0)


@cache
def convert(source: Unit, target: Unit) -> tuple[float, float]:
    """Scale and offset between two units of one family, whatever their basis."""
    if source.expression == target.expression:
        return 1.0, 0.0
    if source.family == "ppm":
        return float(source.expression) / float(target.expression), 0.0
    zero, far = (_registry().convert(value, source.expression, target.expression) for value in (0.0, 1e6))
    # Rounded so that a factor such as 1000 is exact.
    return float(f"{(far - zero) / 1e6:.14g}"), float(f"{zero:.14g}")


@cache
def _registry() -> Any:
    import pint  # slow to load, and most runs convert nothing

    return pint.UnitRegistry()
