"""What a parameter's name says of the kind of quantity that it is, the sensor behind it, and its whole."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from enum import StrEnum
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from aquafill.settings.tensor import Kind

__all__ = ["Kind", "Sensor", "Whole", "named_kind", "sensor_of", "wholes_of"]

_WORD_STARTS = re.compile(r"(?<=[a-z])(?=[A-Z])")
_ACCENTS = re.compile("[\u0300-\u036f]")


class Sensor(StrEnum):
    """What a sonde measures in the water."""

    TEMPERATURE = "temperature"
    CONDUCTIVITY = "conductivity"
    SALINITY = "salinity"
    OTHER = "other"


class Whole(NamedTuple):
    """A parameter that holds another. It is `certain` where the two are fractions of one substance by name."""

    parameter: str
    certain: bool


@cache
def _catalogue() -> dict[str, Any]:
    return tomllib.loads(files("aquafill.catalogue").joinpath("kinds.toml").read_text(encoding="utf-8"))


@cache
def _words(name: str) -> str:
    plain = _ACCENTS.sub("", unicodedata.normalize("NFKD", _WORD_STARTS.sub(" ", name)))
    return re.sub(r"[\W_]+", " ", plain.casefold()).strip()


@cache
def named_kind(parameter: str, unit: str | None) -> Kind:
    """The kind that a name and unit point to. The readings may yet show another."""
    words = _words(parameter)
    for entry in _catalogue()["kind"]:
        fits = re.search(entry["names"], words) and re.fullmatch(entry.get("units", ".*"), (unit or "").casefold())
        if fits and not ("unless" in entry and re.search(entry["unless"], words)):
            return Kind(entry["is"])
    return Kind.ORDINARY


@cache
def sensor_of(parameter: str) -> Sensor | None:
    """None for what is not measured by a sensor in the water."""
    # Splitting "SpCond" at its capital is harmless, but "pH" and "mS" come apart; the patterns allow for that.
    patterns, words = _catalogue()["sensors"], _words(parameter)
    if re.search(patterns["unless"], words):
        return None
    # "Conductivity, temperature compensated" is no temperature, so that is tried last.
    order = (Sensor.CONDUCTIVITY, Sensor.SALINITY, Sensor.OTHER, Sensor.TEMPERATURE)
    return next((sensor for sensor in order if re.search(patterns[sensor], words)), None)


class _Fraction(NamedTuple):
    substance: str
    is_part: bool
    is_total: bool


@cache
def _fraction(parameter: str) -> _Fraction:
    part, whole = (_catalogue()["fractions"][key] for key in ("part", "whole"))
    words = _words(parameter)
    substance = " ".join(re.sub(f"{part}|{whole}", "", words).split())
    is_part = bool(re.search(part, words))
    return _Fraction(substance, is_part, not is_part and bool(re.search(whole, words)))


def wholes_of(parameter: str, others: Iterable[str]) -> list[Whole]:
    """Those of `others` that may hold `parameter`, the likeliest first."""
    own = _fraction(parameter)
    totals = {name: fraction for name in others if name != parameter and not (fraction := _fraction(name)).is_part}
    alike = [name for name, total in totals.items() if own.is_part and total.substance == own.substance]
    patterns = [pair["whole"] for pair in _catalogue()["parts"] if re.fullmatch(pair["part"], own.substance)]
    unlike = [name for whole in patterns for name, total in totals.items() if re.fullmatch(whole, total.substance)]
    wholes = [Whole(name, totals[name].is_total) for name in alike] + [Whole(name, False) for name in unlike]
    return sorted(wholes, key=lambda whole: not whole.certain)
