"""Means, totals, percentiles and counts of one series in each period, from its draws."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aquafill.analysis.distributions import TURN, compass_start, mean_direction, turn_from
from aquafill.analysis.periods import Periods
from aquafill.analysis.published import PublishedRecord, Series
from aquafill.analysis.sampling import Sampler
from aquafill.analysis.selection import UnanswerableError
from aquafill.catalogue.kinds import Kind
from aquafill.catalogue.parameters import unit_meant
from aquafill.catalogue.units import conversion
from aquafill.flags import Origin
from aquafill.settings.summaries import Question
from clr_core.observations import Floats

VALUES_AT_ONCE = 3_000_000
QUANTILES = (0.5, 0.05, 0.95)


@dataclass
class Figures:
    """One series' answer, as columns of the summary table with an entry for each period, and what to mind in it."""

    unit: str | None
    columns: dict[str, NDArray[Any]]
    cautions: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, unit: str | None, drawn: Floats, means: Floats | None = None, *, whole: bool = False) -> "Figures":
        """From period × draw. `means` are the expected values, where they are known exactly."""
        value, lower, upper = np.quantile(drawn, QUANTILES, axis=1, method="inverted_cdf" if whole else "linear")
        certain = (drawn == drawn[:, :1]).all(axis=1)
        means = np.where(certain, value, drawn.mean(axis=1) if means is None else means)
        return cls(unit, {"value": value, "mean": means, "lower": lower, "upper": upper})


def batches(draws: int, rows: int) -> Iterator[range]:
    """The draws, a few at a time where a series is long."""
    size = max(1, VALUES_AT_ONCE // rows)
    return (range(start, min(start + size, draws)) for start in range(0, draws, size))


def statistic_of(record: PublishedRecord, series: Series, rows: slice, periods: Periods, question: Question) -> Figures:
    """Any statistic but a load or a trend."""
    earlier = int(series.kind == Kind.RUNNING_TOTAL and rows.start > 0)  # a rise is counted from the slot before
    rows = slice(rows.start - earlier, rows.stop)
    sampler = Sampler(record, [series], question.seed)

    def drawn(statistic: Callable[[Floats], Floats], *, rounded: bool = False) -> Floats:
        parts = []
        for draws in batches(1 if series.measured[rows].all() else question.draws, rows.stop - rows.start):
            values = sampler.draw({series.key: rows}, draws)[series.key]
            parts.append(statistic(sampler.distributions[series.key].as_reported(rows, values) if rounded else values))
        return np.hstack(parts)

    unit, counts = series.key[3], periods.slots.clip(1)
    match question.statistic, series.kind:
        case "mean", Kind.DIRECTION:
            return _directions(series, drawn(_in_each(periods, mean_direction)))
        case "total", Kind.RUNNING_TOTAL:
            return Figures.of(unit, drawn(lambda totals: periods.sums(_rises(totals)[earlier:])))
        case "mean", _:
            return Figures.of(unit, drawn(periods.sums) / counts[:, None], periods.sums(series.means[rows]) / counts)
        case "total", _:
            return Figures.of(unit, drawn(periods.sums), periods.sums(series.means[rows]))
        case "geomean", _:
            least, undefined = _least_positive(series, rows, periods)
            logs = drawn(lambda values: periods.sums(np.log(np.maximum(values, least[:, None]))))
            figures = Figures.of(unit, np.where(undefined[:, None], np.nan, np.exp(logs / counts[:, None])))
            if undefined.any():
                figures.cautions.append(
                    "a period with a value of zero or less has no geometric mean, and is left empty"
                )
            return figures
        case "percentile", _:
            percentile = _in_each(periods, lambda values: np.percentile(values, question.percent, axis=0))
            return Figures.of(unit, drawn(percentile, rounded=True))
    threshold = _threshold(series, question)
    beyond = np.greater if question.statistic == "above" else np.less
    figures = Figures.of(
        "slots", drawn(lambda values: periods.sums(beyond(values, threshold)), rounded=True), whole=True
    )
    limits, below = series.rows["limit"].to_numpy()[rows], series.has_origin(Origin.BELOW_LIMIT)[rows]
    if (series.censored[rows] & np.where(below, limits > threshold, limits < threshold)).any():
        figures.cautions.append("the threshold lies beyond a reported limit, where no reading can check the estimates")
    return figures


def _in_each(periods: Periods, statistic: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    def apply(values: Floats) -> Floats:
        parts = (values[start:stop] for start, stop in pairwise(periods.cuts))
        return np.array([statistic(part) if len(part) else np.zeros(values.shape[1]) for part in parts])

    return apply


def _directions(series: Series, drawn: Floats) -> Figures:
    """The interval lies around the value, so it may pass either end of the compass."""
    centre, start = mean_direction(drawn.T), compass_start(series)
    columns = Figures.of(None, centre[:, None] + turn_from(drawn, centre[:, None])).columns
    turns = np.floor((columns["value"].round(9) - start) / TURN) * TURN
    return Figures(series.key[3], {name: (angles - turns).round(9) for name, angles in columns.items()})


def _rises(totals: Floats) -> Floats:
    """In each slot of a counter. One that falls by over half was reset, and has risen from zero since."""
    rises = np.diff(totals, axis=0, prepend=totals[:1])
    return np.where(-rises > np.abs(totals), totals, rises)


def _least_positive(series: Series, rows: slice, periods: Periods) -> tuple[Floats, NDArray[np.bool_]]:
    """What stands in for a draw at zero in each row; and the periods in which zero is real."""
    values, measured = series.values[rows], series.measured[rows]
    real = (values <= 0) & (measured | (series.kind != Kind.ORDINARY))
    undefined = periods.sums(real) > 0
    read = np.r_[series.values[series.measured], series.rows["limit"].drop_nulls().to_numpy()]
    if (undefined | (periods.slots == 0)).all() or not (read > 0).any():
        raise UnanswerableError('values of zero or less have no geometric mean; ask for "mean" or "percentile"')
    lower = series.rows["lower"].to_numpy()[rows]
    return np.minimum(read[read > 0].min(), np.where(lower > 0, lower, np.inf)) / 2, undefined


def _threshold(series: Series, question: Question) -> float:
    """In the series' unit."""
    threshold, (_, _, parameter, unit) = question.threshold or 0.0, series.key
    if question.unit is None:
        return threshold
    if not (factors := conversion(unit_meant(parameter, question.unit), unit_meant(parameter, unit))):
        raise UnanswerableError(f'the threshold\'s `unit`, "{question.unit}", does not convert to that of the series')
    return float(f"{threshold * factors[0] + factors[1]:.12g}")
