"""What is known of the common parameters: their spellings, and the values they can take."""

import math
import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from aquafill.catalogue.units import convert, parse_unit, unit_kind
from aquafill.settings.inputs import CatalogueEntry, InputSettings

# Words that tell two series apart but leave the plausible range as it is.
_QUALIFIERS = re.compile(
    r"\b(?:total|tot|dissolved|diss|filtered|unfiltered|recoverable|surface|middle|bottom|field|lab|in situ"
    r"|laboratory|mean|maximum|minimum|median|avg|max|min|as [a-z0-9]+"
    r"|totale?s|totais|totaal|gesamt|dissous|disuelt[oa]s?|dissolvid[oa]s?|disciolto|gelost|opgelost)\b"
)
# Organic pollutants, which are too many to list, by the parts of their names.
_TRACE_ORGANIC = re.compile(
    r"\bpf[a-z]{2,5}\b|(?:per|poly)fluoro|\bgenx\b|hfpo|\bfts\b|\bpcbs?\b|dioxin|\btcdd\b|\bndma\b|nitrosamine"
    r"|geosmin|isoborneol|\bmib\b|\bddt\b|azine\b|tributyltin|estradiol"
)
_WORD_STARTS = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Za-z])(?=Surface|Bottom)")


@dataclass(frozen=True)
class Limits:
    """A reading outside `low` to `high` is impossible. An estimate stays within `floor` to `ceiling`."""

    low: float
    high: float
    floor: float
    ceiling: float


@dataclass(frozen=True)
class _Entry:
    ranges: dict[str, tuple[float, float]]
    bare: tuple[float, float] | None
    signed: bool
    trace: bool = False


def fold_name(name: str) -> str:
    """A name without letter case, spare white space, or the difference between look-alike characters."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _keys(name: str) -> list[str]:
    """The forms under which a name is looked up, from the most exact."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", fold_name(_WORD_STARTS.sub(" ", name))))
    spaced = re.sub(r"[\W_]+", " ", bare)
    plain = _QUALIFIERS.sub("", spaced)
    return [text.replace(" ", "") for text in (spaced, plain, re.sub(r"\bwater\b", "", plain))]


@cache
def _built_in() -> dict[str, _Entry]:
    text = files("aquafill.catalogue").joinpath("parameters.toml").read_text(encoding="utf-8")
    return {
        _keys(spelling)[0]: _Entry(
            entry["ranges"], entry["bare"], entry.get("signed", False), entry.get("trace", False)
        )
        for entry in tomllib.loads(text)["parameter"]
        for spelling in entry["spellings"]
    }


def _known(name: str) -> _Entry | None:
    return next(filter(None, map(_built_in().get, _keys(name))), None)


def is_known_parameter(name: str) -> bool:
    """Whether the built-in catalogue has this spelling."""
    return _known(name) is not None


def comes_in(name: str, unit: str) -> bool:
    """Whether the built-in catalogue gives this parameter a range in a unit that converts to `unit`."""
    return (known := _known(name)) is not None and _range_in(known, unit) is not None


def unit_meant(parameter: str | None, unit: str | None) -> str | None:
    """The unit in a spelling that has one reading: "ppt" is per trillion for a trace pollutant, else per thousand."""
    if not parameter or not unit or fold_name(unit) != "ppt":
        return unit
    known = _known(parameter)
    trace = known.trace if known else _TRACE_ORGANIC.search(fold_name(parameter))
    return "parts per trillion" if trace else unit


def _range_in(entry: _Entry, unit: str | None) -> tuple[float, float] | None:
    if unit is None or fold_name(unit) in {"none", "-", "unitless", "units", "无量纲"}:
        return entry.bare
    wanted = parse_unit(unit)
    if wanted is None:
        return next((span for own, span in entry.ranges.items() if unit_kind(own) == unit_kind(unit)), None)
    related = [
        (own, span) for text, span in entry.ranges.items() if (own := parse_unit(text)) and own.family == wanted.family
    ]
    if not related:
        return None
    own, (low, high) = min(related, key=lambda pair: pair[0].expression != wanted.expression)
    scale, offset = convert(own, wanted)
    return low * scale + offset, high * scale + offset


def _from_settings(entry: CatalogueEntry) -> _Entry:
    span = (-math.inf if entry.low is None else entry.low, math.inf if entry.high is None else entry.high)
    unit = parse_unit(entry.unit)
    known = _known(entry.name)
    signed = not (unit and unit.is_amount) and (known is None or known.signed)
    return _Entry({entry.unit: span}, None, signed) if entry.unit else _Entry({}, span, signed)


class Catalogue:
    """The built-in parameters, and before them those of the settings."""

    def __init__(self, settings: InputSettings) -> None:
        self._parameters = {fold_name(old): new for old, new in settings.aliases.parameters.items()}
        self._units = settings.aliases.units
        self._own: dict[str, list[_Entry]] = {}
        for entry in settings.catalogue:
            for spelling in (entry.name, *entry.spellings):
                self._own.setdefault(_keys(spelling)[0], []).insert(0, _from_settings(entry))

    def limits(self, parameter: str, unit: str | None) -> Limits | None:
        """The limits of a parameter in `unit`; None if either is unknown."""
        names = (self._parameters.get(fold_name(parameter), parameter), parameter)
        unit = self._units.get(unit, unit) if unit else None
        for entry in (entry for name in names for key in _keys(name) for entry in self._own.get(key, ())):
            if span := entry.bare or _range_in(entry, unit):
                return _limits(entry, span)
        for known in filter(None, map(_known, names)):
            if span := _range_in(known, unit_meant(names[0], unit)):
                return _limits(known, span)
        return None

    def floor(self, unit: str | None) -> float:
        """The least that an estimate of an unknown parameter may be: 0 for a concentration or a count."""
        known = parse_unit(self._units.get(unit, unit) if unit else None)
        return 0.0 if known and known.is_amount else -math.inf


def _limits(entry: _Entry, span: tuple[float, float]) -> Limits:
    low, high = map(float, span)
    return Limits(low, high, low if entry.signed or high <= 0 else max(low, 0.0), high)
