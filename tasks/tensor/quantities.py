"""Decide each series' kind of quantity, and the range that its estimates may take."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from aquafill.catalogue.kinds import Kind, Sensor, is_amount, named_kind, possible_kind, sensor_of
from aquafill.catalogue.parameters import Catalogue, fold_name
from aquafill.catalogue.units import parse_unit
from aquafill.series.discharge import is_discharge
from aquafill.settings.file import Settings
from aquafill.tasks.tensor.cells import each_series
from clr_core.observations import BELOW, Floats

TURN = 360.0
FEWEST_READINGS = 8
# The share of negative readings that shows more than a sensor's offset near zero.
_SIGNED_SHARE = 0.25
# The share of zeros that makes a series intermittent; less where the catalogue expects them.
_ZERO_SHARE, _EXPECTED_ZERO_SHARE = 0.2, 0.02
# In the dark a sensor reads a little below zero: by this share of its highest reading at most.
_DARK_OFFSET = 0.01
# An amount that rises this many times as often as it falls is a running total.
_RISES_TO_A_FALL = 10
# A counter is reset to this share of its reading at most.
_RESET_SHARE = 0.25
# A gauge that holds its catch changes by less than this share of its reading, and its range is so many such changes.
_HELD_SHARE, _STEPS_IN_RANGE = 0.03, 50
_LEAP = 0.75 * TURN
_WHOLE = 100.0  # per cent
_COMBINED = {Kind.DIRECTION, Kind.AMOUNT, Kind.RUNNING_TOTAL}


def given_kinds(series: pl.DataFrame, settings: Settings) -> dict[int, Kind]:
    """The kinds that the settings give, by series."""
    given = {fold_name(name): kind for name, kind in settings.kinds.items()}
    names = series["series", "parameter"].rows() if given else []
    return {number: given[fold_name(name)] for number, name in names if fold_name(name) in given}


def combining_kinds(series: pl.DataFrame, readings: pl.DataFrame, settings: Settings) -> dict[int, Kind]:
    """The kinds that must be known before readings are combined: by the settings, or by name and content.

    Args:
        readings: in order of series and time.
    """
    names = series["series", "parameter", "unit"].rows()
    hinted = {number: name for number, *name in names if named_kind(*name) in _COMBINED or possible_kind(*name)}
    kinds = {}
    if hinted:
        own = readings.filter("accepted", pl.col("series").is_in(list(hinted))).drop_nulls("value")
        values = own["value"].to_numpy()
        for number, place in each_series(own).items():
            if kind := _combining_kind(*hinted[number], values=values[place]):
                kinds[number] = kind
    return kinds | given_kinds(series, settings)


def _combining_kind(parameter: str, unit: str | None, *, values: Floats) -> Kind | None:
    named, possible = named_kind(parameter, unit), possible_kind(parameter, unit)
    changes = np.diff(values)
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    on_compass = values.min() >= -TURN / 2 and values.max() <= TURN
    if named == Kind.DIRECTION:
        return named if on_compass else None
    if possible == Kind.DIRECTION:  # only a bearing leaps from one end of its range to the other
        return possible if on_compass and np.abs(changes).max(initial=0) > _LEAP else None
    if named == Kind.RUNNING_TOTAL:
        # "Accumulation" may as well mean what came since the last reading.
        if falls < max(rises / 2, FEWEST_READINGS) or _counts_up(values):
            return named
        return Kind.AMOUNT if is_amount(parameter, unit) else None
    if named == Kind.AMOUNT:
        if unit is None and len(values) >= FEWEST_READINGS and values.min() > 0 and not _counts_up(values):
            return None  # with no unit and no dry spell, it may be something that is measured in the rain
        return Kind.RUNNING_TOTAL if _counts_up(values) else named
    return Kind.RUNNING_TOTAL if rises >= _RISES_TO_A_FALL * max(2 * int(falls), 2) else None


def _counts_up(values: Floats) -> bool:
    """Whether readings are those of a counter, which may be reset, or of a weighing gauge, which also wavers."""
    changes = np.diff(values)
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    if rises < _RISES_TO_A_FALL:
        return False
    resets = (changes < 0) & (values[1:] <= _RESET_SHARE * values[:-1])
    slips, gain = -changes[(changes < 0) & ~resets].sum(), changes.clip(0).sum()
    # Rain that is logged as it falls is gone in the next reading or soon after. A counter holds on to it.
    travelled = np.abs(changes).sum()
    holds = travelled < _HELD_SHARE * values.sum() and np.ptp(values) * len(changes) > _STEPS_IN_RANGE * travelled
    return bool(rises >= _RISES_TO_A_FALL * falls or holds or (rises >= 2 * falls and slips < 0.02 * gain))


class _Facts(NamedTuple):
    """What a series' cells show. `non_detects` is of its parameter at all stations."""

    series: int
    parameter: str
    unit: str | None
    readings: int
    least: float
    most: float
    zeros: int
    negatives: int
    non_detects: bool


def describe(series: pl.DataFrame, cells: pl.DataFrame, kinds: dict[int, Kind], settings: Settings) -> pl.DataFrame:
    """The series that have a reading, with their `first` and `last` slot, `readings`, `kind`, `floor` and `ceiling`."""
    value, measured, parameter = pl.col("value"), pl.col("censoring") == 0, ["parameter", "unit"]
    facts = cells.group_by("series").agg(
        first=pl.col("slot").min(),
        last=pl.col("slot").max(),
        readings=value.count(),
        least=value.min(),
        most=value.max(),
        zeros=(measured & (value == 0)).sum(),
        negatives=(value < 0).sum(),
        non_detects=(pl.col("censoring") == BELOW).any(),
    )
    table = series.join(facts.drop_nulls("least"), on="series", maintain_order="left").with_columns(
        pl.col("non_detects").any().over(parameter)
    )
    catalogue = Catalogue(settings)
    usual = {
        (name, unit): _usual_range(catalogue, name, unit, least, most)
        for name, unit, least, most in table.group_by(parameter).agg(pl.min("least"), pl.max("most")).rows()
    }
    rows = []
    for own in map(_Facts._make, table.select(_Facts._fields).rows()):
        possible = usual[own.parameter, own.unit]
        kind = kinds.get(own.series) or _kind_by_content(own, possible)
        rows.append((kind.value, *_range_of(kind, own, possible)))
    schema = {"kind": pl.String, "floor": pl.Float64, "ceiling": pl.Float64}
    return table.select(*series.columns, "first", "last", "readings").hstack(pl.DataFrame(rows, schema, orient="row"))


class _Range(NamedTuple):
    """An estimate lies from `floor` to `ceiling`, or from `low` if the series proves to be signed."""

    low: float
    floor: float
    ceiling: float
    signed: bool  # by the catalogue


def _usual_range(catalogue: Catalogue, parameter: str, unit: str | None, least: float, most: float) -> _Range:
    signed = named_kind(parameter, unit) == Kind.SIGNED
    if limits := catalogue.limits(parameter, unit):
        return _Range(limits.low, limits.low if signed else limits.floor, limits.ceiling, limits.floor < 0)
    floor = -math.inf if signed else 0.0 if least >= 0 else catalogue.floor(unit)
    # A percentage that has never passed 100 is taken for a share of a whole, as humidity and plant cover are.
    share = (known := parse_unit(unit)) and known.family == "percent" and least >= 0 and most <= _WHOLE
    return _Range(-math.inf, floor, _WHOLE if share else math.inf, False)


def _kind_by_content(own: _Facts, possible: _Range) -> Kind:
    expected = named_kind(own.parameter, own.unit)
    if expected == Kind.INTERMITTENT and own.least >= -_DARK_OFFSET * own.most:
        zeros, share = own.zeros + own.negatives * (not possible.signed), _EXPECTED_ZERO_SHARE
    else:
        zeros, share = own.zeros * (own.least >= 0), _ZERO_SHARE
    if zeros >= max(share * own.readings, FEWEST_READINGS) and not own.non_detects:
        return Kind.INTERMITTENT
    # Frost and a reversed flow pass; an isotope ratio does not change its sign.
    passing = sensor_of(own.parameter) == Sensor.TEMPERATURE or (possible.signed and expected != Kind.SIGNED)
    if own.most < 0 and own.readings >= FEWEST_READINGS and not passing:
        return Kind.NEGATIVE
    if expected == Kind.SIGNED or own.negatives >= _SIGNED_SHARE * own.readings:
        return Kind.SIGNED
    return Kind.SIGNED if own.negatives and possible.floor < 0 else Kind.ORDINARY


def _range_of(kind: Kind, own: _Facts, possible: _Range) -> tuple[float, float]:
    match kind:
        case Kind.SIGNED:
            return possible.low, possible.ceiling
        case Kind.NEGATIVE:
            return min(possible.low, own.least), 0.0
        case Kind.INTERMITTENT:
            return 0.0, possible.ceiling
        case Kind.AMOUNT | Kind.RUNNING_TOTAL:
            return 0.0 if own.least >= 0 else -math.inf, math.inf
        case Kind.DIRECTION:
            # An interval may reach half a turn past either end of the compass.
            start = 0.0 if own.least >= 0 else -TURN / 2
            return start - TURN / 2, start + 1.5 * TURN
    # A river that has never been seen to flow backwards is not estimated to.
    return max(possible.floor, 0.0) if is_discharge(own.parameter, own.unit) else possible.floor, possible.ceiling
