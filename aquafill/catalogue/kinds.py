"""What a parameter's name says of the kind of quantity that it is, the sensor behind it, and its whole."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Iterator
from enum import StrEnum
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from aquafill.settings.tensor import Kind

__all__ = ["Kind", "Sensor", "Whole", "is_amount", "named_kind", "possible_kind", "sensor_of", "wholes_of"]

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
    plain = unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFKD", _WORD_STARTS.sub(" ", name))))
    return re.sub(r"[\W_]+", " ", plain.casefold()).strip()


def _kinds(table: str, parameter: str, unit: str | None) -> Iterator[Kind]:
    words = _words(parameter)
    for entry in _catalogue()[table]:
        fits = re.search(entry["names"], words) and re.fullmatch(entry.get("units", ".*"), (unit or "").casefold())
        if fits and not ("unless" in entry and re.search(entry["unless"], words)):
            yield Kind(entry["is"])


@cache
def named_kind(parameter: str, unit: str | None) -> Kind:
    """The kind that a name and unit point to. The readings may yet show another."""
    return next(_kinds("kind", parameter, unit), Kind.ORDINARY)


@cache
def possible_kind(parameter: str, unit: str | None) -> Kind | None:
    """A kind that a name and unit allow, but that only the readings can show."""
    return next(_kinds("possible", parameter, unit), None)


def is_amount(parameter: str, unit: str | None) -> bool:
    """Whether it is something that adds up over time, be it kept as a running total or not."""
    return Kind.AMOUNT in _kinds("kind", parameter, unit)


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
    if not own.is_part and not any(re.fullmatch(pair["part"], own.substance) for pair in _catalogue()["parts"]):
        return []
    fractions = {name: _fraction(name) for name in others if name != parameter}
    wholes = [
        Whole(name, other.is_total)
        for name, other in fractions.items()
        if own.is_part and not other.is_part and other.substance == own.substance
    ]
    for pair in _catalogue()["parts"]:
        if re.fullmatch(pair["part"], own.substance):
            named = [name for name, other in fractions.items() if re.fullmatch(pair["whole"], other.substance)]
            # Phosphate lies within dissolved phosphorus, which lies within the total: the closest comes first.
            wholes += [Whole(name, False) for name in sorted(named, key=lambda name: not fractions[name].is_part)]
    return sorted(wholes, key=lambda whole: not whole.certain)
