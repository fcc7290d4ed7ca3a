"""The regressions of a whole array of observations."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from threadpoolctl import threadpool_limits

from clr_core.base import Estimate, HeldOut
from clr_core.links import Driver, Link, Position
from clr_core.observations import BELOW, Floats, Observations
from clr_core.regression.choice import can_drive, choose_drivers, is_sampled
from clr_core.regression.features import YEAR, Features, Trace
from clr_core.regression.kernel import Kernel
from clr_core.regression.learning import learn
from clr_core.regression.process import Process
from clr_core.regression.samples import Samples
from clr_core.regression.series import Regression
from clr_core.regression.storage import Learned, Name
from clr_core.regression.visits import loadings, visit_hints

RELEARN = 0.05  # the change in the number of samples at which hyperparameters are learned again


@dataclass
class Regressions:
    """The series that were regressed, by their positions in the observations.

    Attributes:
        traces: their drivers, by label.
        predictions: each one's slots, its estimate there, and its expected values.
    """

    series: dict[Position, Regression] = field(default_factory=dict)
    traces: dict[str, Trace] = field(default_factory=dict)
    predictions: dict[Position, tuple[slice, Estimate, Floats]] = field(default_factory=dict)

    @property
    def cells(self) -> list[Position]:
        """The station and column of each."""
        return list(self.series)

    def overwrite(self, estimate: Estimate) -> Estimate:
        """A copy of another model's estimate, with these series replaced."""
        if not self.series:
            return estimate
        result = Estimate(*(part.copy() for part in estimate))
        for (station, column), (slots, own, _) in self.predictions.items():
            for whole, part in zip(result, own, strict=True):
                whole[station, column, slots] = part
        return result

    def overwrite_means(self, means: Floats) -> Floats:
        """Put these series' expected values into `means`, and return it."""
        for (station, column), (slots, _, own) in self.predictions.items():
            means[station, column, slots] = own
        return means

    def overwrite_held_out(self, held_out: HeldOut, shape: tuple[int, ...]) -> HeldOut:
        """Another model's cross-validation, with these series estimated from the samples that each fold was given."""
        stations, columns, slots = np.unravel_index(held_out.cells, shape)
        figures = np.array([held_out.value, held_out.lower, held_out.upper])
        with threadpool_limits(1, user_api="blas"):
            for (station, column), regression in self.series.items():
                own = np.flatnonzero((stations == station) & (columns == column))
                for fold in np.unique(held_out.folds[own]):
                    hidden = own[held_out.folds[own] == fold]
                    figures[:, hidden] = regression.without(slots[hidden]) + 0 * figures[0, hidden]  # NaN stays
        return held_out._replace(value=figures[0], lower=figures[1], upper=figures[2])


def regress(
    data: Observations, estimate: Estimate | None = None, earlier: Mapping[Name, Learned] | None = None
) -> Regressions:
    """Regress each series of `data.links` that is sampled rarely, beside a driver that is not.

    Args:
        estimate: another model's, which fills the gaps of the drivers that lie in `data`.
        earlier: what the last fit learned, by the labels of station and column.
    """
    result, drivers = Regressions(), _Drivers(data, estimate)
    if not data.links or not data.periods:
        return result
    by_station: dict[int, list[Link]] = defaultdict(list)
    for link in data.links:
        by_station[link.position[0]].append(link)
    with threadpool_limits(1, user_api="blas"):
        for station, links in by_station.items():
            fitted, features = {}, dict[tuple[str, ...], Features]()
            for link in links:
                learned = (earlier or {}).get((data.labels.stations[station], data.labels.columns[link.position[1]]))
                if regression := _fit(data, link, drivers, features, learned):
                    fitted[link.position] = regression
            hints = visit_hints(list(fitted.values())) if fitted else []
            shared = loadings(list(fitted.values())).tolist()
            for (position, regression), own, loading in zip(fitted.items(), hints, shared, strict=True):
                _add(result, data, position, replace(regression, hints=own, loading=loading))
                result.traces |= {label: drivers.traces[label] for label in regression.drivers}
    return result


def _add(result: Regressions, data: Observations, position: Position, regression: Regression) -> None:
    start, last = np.flatnonzero(data.wanted[position])[[0, -1]].tolist()
    result.predictions[position] = (slice(start, last + 1), *regression.predict(start, last + 1))
    # A fresh process, so that the matrices of thousands of series are not all kept.
    result.series[position] = replace(regression, process=replace(regression.process))


class _Drivers:
    """The drivers of some observations. Each is traced once."""

    def __init__(self, data: Observations, estimate: Estimate | None) -> None:
        self._data, self._estimate = data, estimate
        self.traces: dict[str, Trace] = {}

    def offered(self, link: Link, samples: Samples) -> list[Driver]:
        """Those of the link that can serve; and the same column at other stations, which a joint model would use."""
        data, (station, column) = self._data, link.position
        counts = np.count_nonzero(~np.isnan(data.values[:, column]), axis=1)
        taken = [driver.source for driver in link.drivers if isinstance(driver.source, tuple)]
        neighbours = [
            Driver(json.dumps([data.labels.stations[other], data.labels.columns[column]]), (other, column), False)
            for other in np.flatnonzero(counts >= 3 * counts[station]).tolist()
            if (other, column) not in taken
        ]
        return [driver for driver in (*link.drivers, *neighbours) if can_drive(self._values(driver), samples)]

    def trace(self, driver: Driver) -> Trace:
        """The driver with its gaps filled."""
        if driver.label not in self.traces:
            filled, source = None, driver.source
            if self._estimate is not None and isinstance(source, tuple):
                filled = Estimate(
                    *(np.where(self._data.wanted[source], part[source], np.nan) for part in self._estimate)
                )
            self.traces[driver.label] = Trace.of(self._values(driver), filled)
        return self.traces[driver.label]

    def _values(self, driver: Driver) -> Floats:
        return self._data.values[driver.source] if isinstance(driver.source, tuple) else driver.source


def _fit(
    data: Observations,
    link: Link,
    drivers: _Drivers,
    features: dict[tuple[str, ...], Features],
    learned: Learned | None,
) -> Regression | None:
    at, slot_days = link.position, YEAR / max(data.periods)
    slots = np.flatnonzero(~np.isnan(data.values[at]))
    readings = Samples(slots, data.values[at][slots], data.censoring[at][slots])
    samples = readings.take(np.flatnonzero(~data.suspect[at][slots]))
    if not is_sampled(samples):
        return None
    offered = drivers.offered(link, samples)
    traces = {driver.label: drivers.trace(driver) for driver in offered}
    chosen = tuple(choose_drivers(samples, traces, [own.label for own in offered if own.leading], slot_days))
    if not chosen:
        return None
    if chosen not in features:
        features[chosen] = Features.of([traces[label] for label in chosen], slot_days)

    count, start = len(samples.slots), learned if learned and learned.drivers == chosen else None
    if start and abs(count - start.samples) < RELEARN * start.samples:
        kernel, count = Kernel(start.hyper), start.samples
    else:
        kernel = learn(samples, features[chosen], len(chosen), start.hyper if start else None)
    rests_at_zero = readings.values.min() == 0 and (readings.sides[readings.values == 0] == BELOW).all()
    bounds = 0.0 if rests_at_zero else float(data.floor[at[1]]), float(data.ceiling[at[1]])
    return Regression(Process(samples, features[chosen], kernel), chosen, count, readings, *bounds)
