"""Find the series that holds another, as total phosphorus holds the dissolved."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from aquafill.catalogue.kinds import Whole, wholes_of
from aquafill.catalogue.parameters import fold_name
from aquafill.catalogue.units import conversion
from aquafill.settings.file import Settings

# A pair that the names leave open holds if, in so many slots or more, the part seldom measures more than its whole.
_FEWEST_SLOTS, _MOST_EXCESS = 8, 0.05


def with_wholes(series: pl.DataFrame, cells: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Add each part's whole at the same station and depth: `whole` (the parameter), `whole_unit`, `whole_series`."""
    measured = cells.lazy().filter(pl.col("censoring") == 0).select("series", "slot", "value").drop_nulls()
    schema = dict.fromkeys(("parameter", "unit", "whole", "whole_unit"), pl.String)
    offers = pl.DataFrame(
        list(_offers(series, settings)), schema | {"scale": pl.Float64, "certain": pl.Boolean}, orient="row"
    )
    names = series.select("series", "station", "depth", "parameter", "unit")
    wholes = names.rename({"series": "whole_series", "parameter": "whole", "unit": "whole_unit"})
    pairs = names.join(offers.with_row_index("offer"), on=["parameter", "unit"], nulls_equal=True).join(
        wholes, on=["station", "depth", "whole", "whole_unit"], nulls_equal=True
    )
    if len(open_pairs := pairs.filter(~pl.col("certain"))):
        borne_out = (
            open_pairs.lazy()
            .select("offer", "series", "whole_series", "scale")
            .join(measured, on="series")
            .join(measured.rename({"series": "whole_series", "value": "bound"}), on=["whole_series", "slot"])
            .group_by("offer")
            .agg(excess=(pl.col("value") > pl.col("bound") * pl.col("scale")).mean(), count=pl.len())
            .filter(pl.col("excess") <= _MOST_EXCESS, pl.col("count") >= _FEWEST_SLOTS)
            .collect()
        )
        pairs = pairs.filter(pl.col("certain") | pl.col("offer").is_in(borne_out["offer"].implode()))
    chosen = pairs.sort("offer").unique("series", keep="first").select("series", "whole", "whole_unit", "whole_series")
    return series.join(chosen, on="series", how="left", maintain_order="left")


def _offers(series: pl.DataFrame, settings: Settings) -> Iterator[tuple[str, str | None, str, str | None, float, bool]]:
    """Each part with a possible whole, the factor from the whole's unit to its own, and whether the pair is certain."""
    units = defaultdict(list)
    for parameter, unit in series["parameter", "unit"].unique(maintain_order=True).rows():
        units[parameter].append(unit)
    published = {fold_name(name): name for name in units}
    given = {fold_name(part): published.get(fold_name(whole)) for part, whole in settings.parts.items()}
    for part, own_units in units.items():
        if fold_name(part) in given:
            wholes = [Whole(name, True) for name in [given[fold_name(part)]] if name and name != part]
        else:
            wholes = wholes_of(part, units)
        for whole, certain in wholes:
            for unit, whole_unit in ((unit, other) for unit in own_units for other in units[whole]):
                if factor := conversion(whole_unit, unit):
                    yield part, unit, whole, whole_unit, factor[0], certain
