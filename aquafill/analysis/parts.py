"""Keep each estimated part within its whole, as dissolved phosphorus within the total."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from aquafill.catalogue.units import conversion
from aquafill.flags import Flag, Origin
from clr_core.observations import Floats

Pair = tuple[int, int, float]  # a part's series, its whole's, and the factor from the whole's unit to the part's


def pairs_of(series: pl.DataFrame) -> list[Pair]:
    """By row of `series`, with a whole before its own parts."""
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


def keep_within_wholes(figures: Floats, rows: pl.DataFrame, places: dict[int, slice], pairs: Sequence[Pair]) -> None:
    """Raise an estimated whole to its measured part, and lower an estimated part to its whole.

    No measurement changes, no estimate crosses its limit or bounds, and a suspect part raises no whole.

    Args:
        figures: figure × row, changed in place. A measured row holds its value in each.
        rows: with `slot`, the published columns, and `floor` and `ceiling`.
        places: the rows of each series.
    """
    origin, limit, slots = rows["origin"], pl.col("limit"), rows["slot"].to_numpy()
    measured, trusted = (origin == Origin.MEASURED).to_numpy(), (rows["flag"] != Flag.SUSPECT).to_numpy()
    # Where no limit was reported, the interval's end stands in for it.
    bounds = rows.select(
        least=pl.when(origin == Origin.ABOVE_LIMIT).then(limit.fill_null(pl.col("lower"))).otherwise("floor"),
        most=pl.when(origin == Origin.BELOW_LIMIT).then(limit.fill_null(pl.col("upper"))).otherwise("ceiling"),
    )
    least, most, shared = bounds["least"].fill_null(-np.inf).to_numpy(), bounds["most"].fill_null(np.inf).to_numpy(), []
    for part, whole, scale in pairs:
        if part in places and whole in places:
            _, own, other = np.intersect1d(slots[places[part]], slots[places[whole]], True, return_indices=True)
            shared.append((own + places[part].start, other + places[whole].start, scale))

    known = np.where(measured & trusted, figures[0], -np.inf)
    for parts, wholes, scale in reversed(shared):
        parts, wholes = parts[~measured[wholes]], wholes[~measured[wholes]]
        known[wholes] = np.maximum(known[wholes], np.minimum(known[parts] / scale, most[wholes]))
        figures[:, wholes] = np.maximum(figures[:, wholes], known[wholes])
    for parts, wholes, scale in shared:
        parts, wholes = parts[~measured[parts]], wholes[~measured[parts]]
        figures[:, parts] = np.minimum(figures[:, parts], np.maximum(figures[:, wholes] * scale, least[parts]))
