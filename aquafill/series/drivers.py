"""Which continuous series can inform which sampled ones."""

from collections import defaultdict
from typing import NamedTuple

import polars as pl

from aquafill.catalogue.parameters import fold_name
from aquafill.series.discharge import is_discharge
from aquafill.series.readings import Gathered
from aquafill.settings.drivers import NamedDriver
from aquafill.settings.file import Settings

HOUR, DAY = 3600, 86_400
LONGEST_STEP = 26 * HOUR  # between the readings of a continuous series: a day, with room for the clock
SHORTEST_INTERVAL = 20 * HOUR  # between samples, on average
FEWEST_DRIVER_READINGS = 60
FEWEST_SAMPLES = 3  # within the driver's record
DENSER = 3  # how many times as often a driver is read, at the least
REACH = 45 * DAY  # how far before the first sample and after the last a driver carries the estimates

INSTANT = pl.Datetime("us", "UTC")
PAIRS = pl.Schema(
    {
        "series": pl.UInt32(),
        "driver": pl.UInt32(),
        "leading": pl.Boolean(),
        "step": pl.Float64(),
        "start": INSTANT,
        "end": INSTANT,
    }
)


class _Series(NamedTuple):
    """A series' names and the extent of its readings, in seconds."""

    series: int
    station: str
    parameter: str
    unit: str | None
    readings: int
    start: int
    end: int

    @property
    def interval(self) -> float:
        return (self.end - self.start) / max(self.readings - 1, 1)


def find_drivers(gathered: Gathered, settings: Settings) -> pl.DataFrame:
    """One row for each sampled `series` and each `driver` that can inform it.

    A driver is `leading` if it is named in the settings or is the station's discharge. `step` is the usual number of
    seconds between its readings. From `start` to `end` the series can be estimated: its own span, and as much of
    `REACH` on either side as the driver covers.
    """
    if not settings.regression or settings.model != "clr":
        return pl.DataFrame(schema=PAIRS)
    stations = _by_station(gathered)
    if not settings.drivers:
        stations = {name: own for name, own in stations.items() if any(map(_may_be_continuous, own))}
    offers = {
        sampled: [(driver, named) for driver, named in _offered(sampled, stations, settings) if _fits(sampled, driver)]
        for own in stations.values()
        for sampled in own
        if sampled.interval >= SHORTEST_INTERVAL
    }
    wanted = {driver.series for offer in offers.values() for driver, _ in offer}
    steps = _steps(gathered.readings, wanted) if wanted else {}
    rows = [row for sampled, offer in offers.items() for row in _pairs(sampled, offer, steps)]
    return pl.DataFrame(rows, schema=PAIRS, orient="row").sort("series", "driver")


def unmatched_drivers(series: pl.DataFrame, settings: Settings) -> list[str]:
    """A note for each entry of `[[drivers]]` that names no series, or serves none."""
    names, notes = series.select("station", "parameter", "unit").rows(), []
    for number, named in enumerate(settings.drivers, start=1):
        there = [name for name in names if not named.station or fold_name(name[0]) == fold_name(named.station)]
        if not there:
            fault = f'no station is called "{named.station}"'
        elif not any(_is_named(named, parameter, unit) for _, parameter, unit in there):
            what = f'is called "{named.parameter}"' if named.parameter else "is recognised as a discharge"
            fault = f"no parameter{f' at {named.station}' if named.station else ''} {what}"
        elif not any(named.serves_station(name[0]) and named.serves_parameter(name[1]) for name in names):
            fault = "`for_stations` and `for_parameters` match no series"
        else:
            continue
        notes.append(f"`drivers[{number}]` is not used, as {fault}. Give the names as they are published.")
    return notes


def _by_station(gathered: Gathered) -> dict[str, list[_Series]]:
    time = pl.col("time")
    extents = (
        gathered.readings.lazy()
        .filter("accepted")
        .group_by("series")
        .agg(readings=pl.len(), start=time.min().dt.epoch("s"), end=time.max().dt.epoch("s"))
    )
    table = gathered.series.join(extents.collect(), on="series", maintain_order="left")
    stations = defaultdict(list)
    for series in map(_Series._make, table.select(_Series._fields).iter_rows()):
        stations[series.station].append(series)
    return stations


def _offered(sampled: _Series, stations: dict[str, list[_Series]], settings: Settings) -> list[tuple[_Series, bool]]:
    """The series that the settings name for this one, and then its station's others; each with whether it is named."""
    named: list[_Series] = []
    for entry in settings.drivers:
        if entry.serves_station(sampled.station) and entry.serves_parameter(sampled.parameter):
            there = stations.get(entry.station or sampled.station) or next(
                (own for name, own in stations.items() if fold_name(name) == fold_name(entry.station or "")), []
            )
            matches = [series for series in there if _is_named(entry, series.parameter, series.unit)]
            if matches and (best := max(matches, key=lambda series: series.readings)) not in named:
                named.append(best)
    others = (series for series in stations[sampled.station] if _may_be_continuous(series) and series not in named)
    return [(series, True) for series in named] + [(series, False) for series in others]


def _may_be_continuous(series: _Series) -> bool:
    """A continuous series may have long gaps, but they do not bring its mean interval up to a week."""
    return series.readings >= FEWEST_DRIVER_READINGS and series.interval < 6 * DAY


def _is_named(entry: NamedDriver, parameter: str, unit: str | None) -> bool:
    return fold_name(parameter) == fold_name(entry.parameter) if entry.parameter else is_discharge(parameter, unit)


def _fits(sampled: _Series, driver: _Series) -> bool:
    """Whether the driver is read more often, and for long enough beside the samples."""
    samples = 1 + _overlap(sampled, driver) / sampled.interval
    return 2 * driver.interval < sampled.interval and samples >= FEWEST_SAMPLES


def _overlap(sampled: _Series, driver: _Series) -> int:
    return min(sampled.end, driver.end) - max(sampled.start, driver.start)


def _steps(readings: pl.DataFrame, series: set[int]) -> dict[int, float]:
    """The median seconds from one reading to the next."""
    chosen = readings.lazy().filter("accepted", pl.col("series").is_in(series))
    steps = chosen.group_by("series").agg(pl.col("time").dt.epoch("s").unique().sort().diff().median())
    return dict(steps.collect().drop_nulls().iter_rows())


def _pairs(
    sampled: _Series, offer: list[tuple[_Series, bool]], steps: dict[int, float]
) -> list[tuple[int, int, bool, float, int, int]]:
    usable = [
        (driver, named)
        for driver, named in offer
        if driver.series in steps
        and DENSER * steps[driver.series] <= sampled.interval
        and (named or steps[driver.series] <= LONGEST_STEP)
    ]
    leading = [driver for driver, named in usable if named]
    flows = [driver for driver, _ in usable if is_discharge(driver.parameter, driver.unit)]
    if flows and not set(flows) & set(leading):
        leading.append(max(flows, key=lambda flow: (_overlap(sampled, flow), flow.readings * steps[flow.series])))
    return [
        (
            sampled.series,
            driver.series,
            driver in leading,
            steps[driver.series],
            min(sampled.start, max(sampled.start - REACH, driver.start)) * 1_000_000,
            max(sampled.end, min(sampled.end + REACH, driver.end)) * 1_000_000,
        )
        for driver, _ in usable
    ]
