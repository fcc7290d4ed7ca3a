"""Run the checks that suit each series, flag what they find, and list it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.catalogue.kinds import Kind, Sensor, sensor_of
from aquafill.catalogue.units import conversion
from aquafill.flags import Flag
from aquafill.slots import Slots
from aquafill.tasks.tensor import checks, sensor_checks
from aquafill.tasks.tensor.cells import each_series
from aquafill.tasks.tensor.checks import Trace
from aquafill.tasks.tensor.rhythm import logger_slot, steps_by_series
from aquafill.workspace.schemas import SERIES_KEY
from clr_core.observations import Mask

# What a sonde reads in the air, at most. Rain and meltwater conduct more than this.
DRY = {Sensor.CONDUCTIVITY: ("uS/cm", 10.0), Sensor.SALINITY: ("psu", 0.1)}
# Under ice, fresh and salt water rest between these, in °C.
FREEZING = (-2.0, 0.5)
# A sum is incomplete with less than this share of its readings. February has 0.92 of a mean month's.
LEAST_SUMMED = 0.9
STORM_QUANTILE = 0.9


class Fault(IntEnum):
    """Why a cell is suspect. Where several checks fire, the highest counts. Published by name, in lower case."""

    EXTREME = 1
    SPIKE = 2
    FLAT_LINE = 3
    STEP = 4
    OUT_OF_WATER = 5
    WRONG_SCALE = 6
    INCOMPLETE_SUM = 7


class _Series(NamedTuple):
    series: int
    station: str
    depth: str | None
    parameter: str
    unit: str | None
    kind: str


def flag_faults(
    series: pl.DataFrame, cells: pl.DataFrame, readings: pl.DataFrame, drivers: pl.DataFrame, slots: Slots
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The cells with their `fault` (0 for none) flagged suspect, and a row for each run of cells with one fault.

    Args:
        readings: of the whole workspace, since a driver may be in another group.
        drivers: from `find_drivers`.
    """
    filled = cells.drop("limit", "flag").with_row_index("row").drop_nulls("value")
    codes = find_faults(series, filled, slots.seconds)
    codes[_in_storms(filled, codes == Fault.EXTREME, readings, drivers, slots)] = 0
    codes[_incomplete_sums(series, filled, readings, slots)] = Fault.INCOMPLETE_SUM
    at = np.flatnonzero(codes)
    marked = filled.select("row", "series", "slot")[at].with_columns(place=pl.Series(at), code=pl.Series(codes[at]))
    cells = cells.with_columns(fault=pl.zeros(len(cells), pl.UInt8, eager=True).scatter(marked["row"], marked["code"]))
    if len(marked):
        cells = cells.with_columns(cells["flag"].scatter(marked["row"], Flag.SUSPECT.value))
    begins = (pl.col("place").diff() != 1) | (pl.col("series").diff() != 0) | (pl.col("code").cast(pl.Int8).diff() != 0)
    runs = (
        marked.group_by(run=begins.fill_null(True).cum_sum(), maintain_order=True)
        .agg(pl.col("series", "code").first(), start=pl.col("slot").min(), end=pl.col("slot").max(), cells=pl.len())
        .join(series.select("series", *SERIES_KEY), on="series", maintain_order="left")
    )
    names = {fault.value: fault.name.lower() for fault in Fault}
    return cells, runs.select(
        *SERIES_KEY,
        start=slots.starts_of(runs["start"]),
        end=slots.starts_of(runs["end"]),
        fault=pl.col("code").replace_strict(names, return_dtype=pl.String),
        cells=pl.col("cells").cast(pl.Int32),
    )


def find_faults(series: pl.DataFrame, filled: pl.DataFrame, slot_seconds: float) -> NDArray[np.uint8]:
    """A `Fault`, or 0, for each of the `filled` cells, which are sorted by `series` and `slot`."""
    slots, values, measured = filled["slot"].to_numpy(), filled["value"].to_numpy(), filled["censoring"].to_numpy() == 0
    codes, places = np.zeros(len(filled), np.uint8), each_series(filled)
    sondes = defaultdict(list)
    for own in map(_Series._make, series.select(_Series._fields).rows()):
        if own.kind not in {Kind.DIRECTION, Kind.AMOUNT}:
            sondes[own.station, own.depth].append(own)
    for sonde in sondes.values():
        traces = {own: Trace(slots[at := places[own.series]], values[at], measured[at], slot_seconds) for own in sonde}
        for own, fault, found in _check_sonde(traces):
            if found.any():
                own_codes = codes[places[own.series]]
                own_codes[found] = np.maximum(own_codes[found], fault)
    codes[~measured] = 0
    return codes


def _check_sonde(traces: Mapping[_Series, Trace]) -> Iterator[tuple[_Series, Fault, Mask]]:
    """Check the series of one station and depth."""
    witnesses = _witnesses(traces)
    yield from _out_of_water(traces, witnesses)
    for own, trace in traces.items():
        if trace.can_be_judged:
            for fault, found in _check_series(own, trace, witnessed=bool(witnesses)):
                yield own, fault, found


def _witnesses(traces: Mapping[_Series, Trace]) -> list[tuple[Trace, float]]:
    """The series that can tell when a sonde is out of the water, each with the most that it then reads."""
    found = []
    for sensor, (unit, dry) in DRY.items():
        for own, trace in traces.items():
            if trace.is_sensor and sensor_of(own.parameter) == sensor and trace.can_be_judged:
                scale = conversion(unit, own.unit)
                # With no unit to go by, dry is a hundredth of the usual reading.
                found.append((trace, dry * scale[0] if scale else min(dry, float(np.median(trace.values)) / 100)))
        if found:
            break
    return found


def _out_of_water(
    traces: Mapping[_Series, Trace], witnesses: list[tuple[Trace, float]]
) -> Iterator[tuple[_Series, Fault, Mask]]:
    """A dry conductivity cell condemns the other sensors too, unless it is dry only briefly and they notice nothing."""
    spells = [spell for witness, dry in witnesses for spell in sensor_checks.dry_spells(witness, dry)]
    if not spells:
        return
    sensors = {own: trace for own, trace in traces.items() if sensor_of(own.parameter)}
    others = {own: trace for own, trace in sensors.items() if sensor_of(own.parameter) not in DRY}
    lifted = list(sensor_checks.lifted(spells, list(others.values())))
    for own, trace in sensors.items():
        found = trace.nothing()
        for first, last in lifted if own in others else spells:
            found[slice(*np.searchsorted(trace.slots, (first, last + 1)))] = True
        yield own, Fault.OUT_OF_WATER, found


def _check_series(own: _Series, trace: Trace, *, witnessed: bool) -> Iterator[tuple[Fault, Mask]]:
    if own.kind == Kind.RUNNING_TOTAL:  # it rests for weeks and leaps in a storm, but never comes straight back
        yield Fault.SPIKE, checks.spikes(trace) & np.pad(trace.values[2:] >= trace.values[:-2], 1)
        return
    sensor = sensor_of(own.parameter)
    if sensor or own.kind != Kind.INTERMITTENT:  # a flood in a dry stream, or the sun between clouds, comes alone
        yield Fault.EXTREME, checks.lone_extremes(trace)
        yield Fault.SPIKE, checks.spikes(trace)
    if sensor and trace.is_sensor:
        yield Fault.STEP, sensor_checks.steps(trace)
    if sensor != Sensor.TEMPERATURE:
        yield Fault.FLAT_LINE, checks.flat_lines(trace)
        return
    known = conversion("°C", own.unit)
    degree, zero = known or (1.0, 0.0)
    yield Fault.FLAT_LINE, checks.flat_lines(trace, (zero + degree * FREEZING[0], zero + degree * FREEZING[1]))
    yield Fault.WRONG_SCALE, sensor_checks.wrong_scale(trace, fahrenheit=degree > 1 if known else None)
    if trace.is_sensor and not witnessed:
        yield Fault.OUT_OF_WATER, sensor_checks.air_temperatures(trace, degree)


def _in_storms(
    filled: pl.DataFrame, extreme: Mask, readings: pl.DataFrame, drivers: pl.DataFrame, slots: Slots
) -> NDArray[np.uint32]:
    """The extreme cells in whose slot a leading driver ran high. The one sample from a storm tells most of a load."""
    value = pl.col("value")
    cells = filled.select("series", "slot").with_row_index("place").filter(extreme)
    cells = cells.join(drivers.filter("leading").select("series", "driver"), on="series")
    if cells.is_empty():
        return np.empty(0, np.uint32)
    storms = (
        readings.filter("accepted", pl.col("series").is_in(cells["driver"].implode()))
        .filter(value > value.quantile(STORM_QUANTILE).over("series"))
        .select(driver="series", slot=slots.number(pl.col("time")))
    )
    return cells.join(storms, on=["driver", "slot"], how="semi")["place"].to_numpy()


def _incomplete_sums(series: pl.DataFrame, filled: pl.DataFrame, readings: pl.DataFrame, slots: Slots) -> Mask:
    """The cells of an amount that lack some of a logger's readings, and so are too small."""
    amounts, due = series.filter(kind=Kind.AMOUNT.value)["series"], {}
    if len(amounts):
        own = readings.filter("accepted", pl.col("series").is_in(amounts.implode()))
        intervals = {number: logger_slot(steps) for number, steps in steps_by_series(own).items()}
        due = {number: slots.seconds // Slots(length).seconds for number, length in intervals.items() if length}
    if not due:
        return np.zeros(len(filled), bool)
    expected = pl.col("series").replace_strict(due, default=0.0, return_dtype=pl.Float64)
    return filled.select(pl.col("readings") < LEAST_SUMMED * expected).to_series().to_numpy()
