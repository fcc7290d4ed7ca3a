"""Find the stored rows that the ledger's rejections and jumps are about."""

from datetime import date, datetime, time, timedelta
from difflib import get_close_matches

import polars as pl

from aquafill.catalogue.parameters import fold_name
from aquafill.catalogue.units import conversion
from aquafill.errors import AquafillError
from aquafill.phrases import some
from aquafill.series.stored import Stored
from aquafill.workspace.decisions import Jump, Rejection
from aquafill.zones import parse_zone

_MICROSECONDS = pl.col("time").dt.epoch("us")
_ROUNDING = 1e-9


def series_named(sources: pl.DataFrame, **names: str | None) -> pl.DataFrame:
    """The rows of a `sources` table with this station, depth or parameter, as published or as the file spells it."""
    for key, name in names.items():
        if name is not None:
            columns = (key, f"source_{key}")
            spellings = {spelling for column in columns for spelling in sources[column].drop_nulls().unique()}
            alike = [spelling for spelling in spellings if fold_name(spelling) == fold_name(name)]
            sources = sources.filter(pl.any_horizontal(pl.col(columns).is_in(alike)))
    return sources


def require_names(sources: pl.DataFrame, **names: str | None) -> None:
    """Refuse a station, depth or parameter that no file has, and suggest the nearest."""
    for key, name in names.items():
        if name is not None and series_named(sources, **{key: name}).is_empty():
            known = sources[key].drop_nulls().unique().sort().to_list()
            nearest = get_close_matches(name, known, n=1)
            hint = f'did you mean "{nearest[0]}"?' if nearest else f"the loaded files have {some(known) or 'none'}."
            raise AquafillError(f'There is no {key} "{name}"; {hint}')


def in_period(since: date | None, until: date | None, timezone: str) -> pl.Expr:
    """True for the times on those local days, both included."""

    def midnight(day: date) -> int:
        return round(datetime.combine(day, time(), parse_zone(timezone)).timestamp()) * 1_000_000

    after_start = midnight(since) <= _MICROSECONDS if since else _MICROSECONDS.is_not_null()
    return after_start & (midnight(until + timedelta(days=1)) > _MICROSECONDS) if until else after_start


def find_rejected(stored: Stored, rejections: list[Rejection], timezone: str) -> pl.DataFrame:
    """The `row` of each accepted reading that the steward has rejected, with the `reason`."""
    rows = stored.rows.lazy().with_row_index("row").filter("accepted")
    found = [pl.LazyFrame(schema={"row": pl.UInt32, "reason": pl.String})]
    for rejection in rejections:
        sources = series_named(stored.sources, **rejection.model_dump(include={"station", "depth", "parameter"}))
        chosen = pl.col("series").is_in(sources["series"].unique().implode())
        reason = pl.lit(f"rejected by the steward (rejection {rejection.number}: {rejection.reason})")
        found.append(
            rows.filter(chosen, in_period(rejection.since, rejection.until, timezone)).select("row", reason=reason)
        )
    return pl.concat(found).unique("row", keep="first", maintain_order=True).collect()


def find_jumped(stored: Stored, jumps: list[Jump]) -> pl.Series:
    """The rows that were found to lie about a thousandfold from their history when they arrived."""
    spelled = ["source_station", "source_depth", "source_parameter"]
    series: dict[tuple[str | None, ...], list[tuple[int, str | None]]] = {}
    for *names, number, unit in stored.sources.select(*spelled, "series", "unit").unique().iter_rows() if jumps else []:
        series.setdefault(tuple(names), []).append((number, unit))
    ranges = [
        (number, *jump.period, jump.least * factors[0] + factors[1], jump.most * factors[0] + factors[1])
        for jump in jumps
        for number, unit in series.get((jump.station, jump.depth, jump.parameter), [])
        if (factors := conversion(jump.unit, unit))
    ]
    schema = {"series": pl.UInt32, "start": pl.Int64, "end": pl.Int64, "least": pl.Float64, "most": pl.Float64}
    if not ranges:
        return pl.Series("row", dtype=pl.UInt32)
    slack = pl.col("value").abs() * _ROUNDING
    return (
        stored.rows.lazy()
        .with_row_index("row")
        .join(pl.LazyFrame(ranges, schema, orient="row"), on="series")
        .filter(_MICROSECONDS.is_between("start", "end"))
        .filter(pl.col("value").is_between(pl.col("least") - slack, pl.col("most") + slack))
        .select(pl.col("row").unique())
        .collect()
        .to_series()
    )
