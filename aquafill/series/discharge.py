"""Which series is a station's discharge."""

import re

from aquafill.catalogue.parameters import fold_name
from aquafill.catalogue.units import parse_unit
from aquafill.settings.drivers import DriverSettings

_NAMES = re.compile(
    r"q|(?:stream|river|in|out)?(?:flow|discharge)(?:rate)?|runoff|0006[01]"
    r"|d[ée]bit|debiet|afvoer|abfluss|durchfluss|caudal|vazão|portata|流量"
)
_QUALIFIERS = re.compile(
    r"stream|river|water|rate|daily|hourly|mean|average|avg|instantaneous|inst|gauged|gaged|cfs|cms|cumecs|m3|s|\d+"
)
_APPARATUS = re.compile(r"pump\w*|purge|sampler?|air|gas|cell")


def is_discharge(parameter: str, unit: str | None) -> bool:
    """Whether a series is a flow of water: by its unit where that is known, and else by its name alone."""
    words = re.findall(r"[^\W_]+", fold_name(parameter))
    if known := parse_unit(unit):
        return known.family == "flow" and not any(map(_APPARATUS.fullmatch, words))
    return any(map(_NAMES.fullmatch, words)) and all(
        _NAMES.fullmatch(word) or _QUALIFIERS.fullmatch(word) for word in words
    )


def gauge_of(station: str, settings: DriverSettings) -> tuple[str, str | None]:
    """The station whose flow carries this one's loads, and that flow's parameter if the settings name it."""
    for named in settings.drivers:
        if named.serves_station(station) and (not named.parameter or is_discharge(named.parameter, None)):
            return named.station or station, named.parameter
    return station, None
