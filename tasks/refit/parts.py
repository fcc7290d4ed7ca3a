"""Keep each estimated part within its whole."""

import numpy as np
import polars as pl

from aquafill.catalogue.units import conversion
from aquafill.flags import Flag, Origin
from aquafill.tasks.tensor.cells import each_series

_FIGURES = ("value", "lower", "upper", "mean")


def within_wholes(rows: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Raise an estimated whole to its measured part, and lower an estimated part to its whole.

    No measurement changes, no estimate crosses its limit or bounds, and a suspect part raises no whole.

    Args:
        rows: by `series` and `slot`, with the published columns and `floor` and `ceiling`.
    """
    if not (pairs := _pairs(series)):
        return rows
    figures = np.array([rows[name].to_numpy() for name in _FIGURES])
    origin, limit, slots = rows["origin"], pl.col("limit"), rows["slot"].to_numpy()
    measured, trusted = (origin == Origin.MEASURED).to_numpy(), (rows["flag"] != Flag.SUSPECT).to_numpy()
    # Where no limit was reported, the interval's end stands in for it.
    least, most = (
        rows.select(
            least=pl.when(origin == Origin.ABOVE_LIMIT).then(limit.fill_null(pl.col("lower"))).otherwise("floor"),
            most=pl.when(origin == Origin.BELOW_LIMIT).then(limit.fill_null(pl.col("upper"))).otherwise("ceiling"),
        )
        .to_numpy()
        .T
    )
    places, shared = each_series(rows), []
    for part, whole, scale in pairs:
        if part in places and whole in places:
            _, own, other = np.intersect1d(slots[places[part]], slots[places[whole]], True, return_indices=True)
            shared.append((own + places[part].start, other + places[whole].start, scale))

    known = np.where(measured & trusted, figures[0], -np.inf)
    for part, whole, scale in reversed(shared):
        part, whole = part[~measured[whole]], whole[~measured[whole]]
        known[whole] = np.maximum(known[whole], np.minimum(known[part] / scale, most[whole]))
        figures[:, whole] = np.maximum(figures[:, whole], known[whole])
    for part, whole, scale in shared:
        part, whole = part[~measured[part]], whole[~measured[part]]
        figures[:, part] = np.minimum(figures[:, part], np.maximum(figures[:, whole] * scale, least[part]))
    return rows.with_columns(pl.Series(name, figure) for name, figure in zip(_FIGURES, figures, strict=True))


def _pairs(series: pl.DataFrame) -> list[tuple[int, int, float]]:
    """Each part, its whole, and the factor from the whole's unit to the part's; a whole before its own parts."""
    names = series.with_row_index("series")
    wholes = names.select("station", "depth", of="series", whole="parameter", whole_unit="unit")
    table = names.drop_nulls("whole").join(wholes, on=["station", "depth", "whole", "whole_unit"], nulls_equal=True)
    of = dict(table["series", "of"].rows())
    pairs = [
        (part, whole, factor[0])
        for part, whole, unit, whole_unit in table["series", "of", "unit", "whole_unit"].rows()
        if (factor := conversion(whole_unit, unit))
    ]
    return sorted(pairs, key=lambda pair: (pair[1] in of, of.get(pair[1]) in of, pair))
