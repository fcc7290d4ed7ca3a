"""The trend of a series, from its readings alone: an estimate is made of other readings, and is no new evidence."""

import numpy as np

from aquafill.analysis.periods import month_numbers
from aquafill.analysis.published import Series
from aquafill.analysis.selection import UnanswerableError
from aquafill.analysis.statistics import Figures
from aquafill.catalogue.kinds import Kind
from aquafill.flags import Origin
from clr_core.inference.trend import FEWEST_PAIRS, seasonal_trend

FEW_YEARS = 5


def trend_of(series: Series, rows: slice) -> Figures:
    """Each month is a season. Several readings in one give their median, or their mean if they are often zero."""
    read = np.arange(rows.start, rows.stop)[(series.measured | series.censored)[rows]]
    limits, lower, upper = (series.rows[name].to_numpy()[read] for name in ("limit", "lower", "upper"))
    below, above = (series.has_origin(origin)[read] for origin in (Origin.BELOW_LIMIT, Origin.ABOVE_LIMIT))
    # A measurement is both ends of its own interval, and the interval's end stands in for a limit that was not stated.
    stated = ~np.isnan(limits)
    lows = np.where(below, -np.inf, np.where(above & stated, limits, lower))
    highs = np.where(above, np.inf, np.where(below & stated, limits, upper))

    months, starts = np.unique(month_numbers(series.rows["time"].gather(read), series.slots.timezone), True)
    if len(months) < len(read):
        centre = np.mean if series.kind in {Kind.AMOUNT, Kind.INTERMITTENT} else np.median
        lows, highs = (np.array([centre(part) for part in np.split(ends, starts[1:])]) for ends in (lows, highs))
    trend = seasonal_trend(months // 12, months % 12, lows, highs) if len(months) else None
    if trend is None:
        raise UnanswerableError(
            f"a trend needs {FEWEST_PAIRS} pairs of readings from the same month of different years, "
            "which are not both beyond a limit"
        )
    columns = dict(zip(("value", "lower", "upper", "probability_of_rise"), np.array(trend)[:, None], strict=True))
    figures = Figures(f"{series.key[3] or ''} per year".strip(), columns | {"mean": columns["value"]})
    if np.ptp(months) < 12 * FEW_YEARS - 1:
        figures.cautions.append(f"in under {FEW_YEARS} years, a trend cannot be told from a run of wet or dry ones")
    if np.isnan(trend.lower + trend.upper):
        figures.cautions.append("the readings are too few to bound the slope, so an end of its interval is left empty")
    return figures
