"""Settle, for each reading, whether it is a number or a bound, and in which unit."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.catalogue.parameters import fold_name
from aquafill.catalogue.units import convert, parse_unit, unit_kind
from aquafill.readers.containers.grid import Indices, respell
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.labels import stated_or_none
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, split_unit
from aquafill.readers.readings.flag_columns import Qualifiers, says
from aquafill.readers.values.numbers import Kind, Notation, read_values
from aquafill.readers.values.qualifiers import Qualifier, common_qualifier, limit_sides
from aquafill.readers.values.sentinels import without_fillers


@dataclass
class Found:
    """The readings that hold something, as parallel arrays."""

    rows: Indices
    measures: Indices
    numbers: NDArray[np.float64]
    kinds: NDArray[np.uint8]
    qualifiers: Qualifiers
    parameters: pl.Series
    units: pl.Series


def apply_suffixes(found: Found, suffixes: pl.Series) -> None:
    """Letters after a number are a qualifier ("0.5 U") or a unit ("7.2 mg/L"). Anything else spoils the cell."""
    pairs = pl.DataFrame({"unit": found.units, "suffix": suffixes}).with_row_index().drop_nulls("suffix")
    senses = pl.DataFrame(
        [
            (unit, suffix, *_read_suffix(unit, suffix))
            for unit, suffix in pairs.select("unit", "suffix").unique().rows()
        ],
        schema={"unit": pl.String, "suffix": pl.String, "qualifier": pl.UInt16, "own_unit": pl.String},
        orient="row",
    )
    pairs = pairs.join(senses, on=["unit", "suffix"], nulls_equal=True).sort("index")
    readings = pairs["index"].to_numpy()
    found.qualifiers[readings] |= pairs["qualifier"].fill_null(0).to_numpy()
    found.units = found.units.clone().scatter(readings, pairs["own_unit"])
    spoiled = readings[pairs["qualifier"].is_null().to_numpy()]
    found.kinds[spoiled], found.numbers[spoiled] = Kind.TEXT, np.nan


def _read_suffix(unit: str | None, suffix: str) -> tuple[int | None, str | None]:
    own = parse_unit(suffix)
    if suffix.lower() == (unit or "").lower() or (own and own == parse_unit(unit)):
        return Qualifier.NONE, unit
    if own and (not (suffix.isalpha() and len(suffix) < 3) or unit_kind(suffix) == unit_kind(unit)):
        return Qualifier.NONE, suffix
    # Chinese laboratories write a non-detect as its limit and an L.
    qualifier = Qualifier.BELOW if suffix == "L" else common_qualifier(suffix) if suffix.isalpha() else None
    return (int(qualifier) if qualifier else None), unit


def apply_bounds(found: Found, table: Table, layout: Layout, notation: Notation) -> None:
    """Turn flagged readings into bounds, and give each bound its limit: NaN where none is known."""
    written = (found.kinds == Kind.BELOW) | (found.kinds == Kind.ABOVE) | says(found.qualifiers, Qualifier.AT_LIMIT)
    open_to_flags = (found.kinds == Kind.NUMBER) | (found.kinds >= Kind.MISSING)
    for kind, qualifier in ((Kind.ABOVE, Qualifier.ABOVE), (Kind.BELOW, Qualifier.BELOW)):
        flagged = says(found.qualifiers, qualifier)
        # Beside "Not Detected", a word in the value cell only says the same.
        found.kinds[flagged & (open_to_flags | (found.kinds == Kind.TEXT) & (kind is Kind.ABOVE))] = kind
    below = found.kinds == Kind.BELOW
    found.numbers[below & ((found.numbers == 0) | ((found.numbers < 0) & ~written))] = np.nan
    own = [
        (at, column)
        for at, measure in enumerate(layout.measures)
        if (column := measure.companion(Role.LIMIT)) is not None
    ]
    if own or layout.roles.get(Role.LIMIT):
        _keep_estimated_detections(found, table, layout, notation)
        wanted = (below | (found.kinds == Kind.ABOVE)) & (np.isnan(found.numbers) | (below & ~written))
        for at, column in own:
            _fill(found, np.flatnonzero(wanted & (found.measures == at)), table, (column, None, None), notation)
        for columns in _limit_columns(table, layout):
            wanted[_fill(found, np.flatnonzero(wanted), table, columns, notation)] = False
    if layout.roles.get(Role.UNIT):
        _borrow_units(found, np.flatnonzero(np.isnan(found.numbers) & found.units.is_null().to_numpy()))


def give_bounds_units(found: Found, layout: Layout) -> None:
    """A bound with no unit takes that of its parameter, if every result of that in the table has the same."""
    if not found.units.has_nulls() or not found.units.count():
        return
    bounds = (found.kinds == Kind.BELOW) | (found.kinds == Kind.ABOVE)
    if not len(bare := np.flatnonzero(bounds & found.units.is_null().to_numpy())):
        return
    frame = pl.DataFrame({"parameter": respell(found.parameters, fold_name), "unit": found.units})
    stated = frame.filter(pl.Series(found.kinds == Kind.NUMBER) | pl.col("unit").is_not_null()).unique()
    spelled = stated.with_columns(same=respell(stated["unit"], lambda unit: str(parse_unit(unit) or unit)))
    sole = spelled.sort("unit").unique(["parameter", "same"], keep="first").unique("parameter", keep="none")
    units = frame[bare].select("parameter").join(sole, on="parameter", how="left", maintain_order="left")["unit"]
    if units.count():
        found.units = found.units.clone().scatter(bare, units)
        layout.notes.append(f"{units.count():,} limits have no unit, and take that of their parameter's other results.")


def _keep_estimated_detections(found: Found, table: Table, layout: Layout, notation: Notation) -> None:
    """An "estimated" result that has a detection limit was measured, though roughly: it is suspect, and is used."""
    estimated = np.flatnonzero(says(found.qualifiers, Qualifier.IF_NO_LIMIT))
    for at in np.unique(found.measures[estimated]):
        readings, own = estimated[found.measures[estimated] == at], layout.measures[at].companion(Role.LIMIT)
        for column in layout.roles.get(Role.LIMIT, ()) if own is None else [own]:
            detected = readings[read_values(table.columns[column].gather(found.rows[readings]), notation).numbers > 0]
            found.qualifiers[detected] &= ~np.uint16(Qualifier.ESTIMATE)
            found.qualifiers[detected] |= np.uint16(Qualifier.SUSPECT)


def _limit_columns(table: Table, layout: Layout) -> list[tuple[int, int | None, int | None]]:
    """Each limit column with the columns of its unit and kind, matched by how their headers begin and end."""

    def partner(limit: int, role: Role) -> int | None:
        key = table.keys[limit]
        others = layout.roles.get(role, ())
        return max(
            others, key=lambda at: (table.keys[at].startswith(key), table.keys[at][-1:] == key[-1:]), default=None
        )

    limits = layout.roles.get(Role.LIMIT, ())
    return [(limit, partner(limit, Role.LIMIT_UNIT), partner(limit, Role.LIMIT_KIND)) for limit in limits]


def _fill(
    found: Found, readings: Indices, table: Table, columns: tuple[int, int | None, int | None], notation: Notation
) -> Indices:
    """Take the limits of some readings from a limit column. Returns the readings for which it had one."""
    if not len(readings):
        return readings
    column, unit_column, kind_column = columns
    rows, header = found.rows[readings], table.names[column]
    values = read_values(table.columns[column].gather(rows), notation)
    frame = pl.DataFrame({"limit": without_fillers(values.numbers), "unit": found.units.gather(readings)}).with_columns(
        limit_unit=pl.coalesce(
            pl.lit(
                None if unit_column is None else respell(table.columns[unit_column].gather(rows), stated_or_none),
                pl.String,
            ),
            pl.lit(values.suffixes, pl.String),
            pl.lit(table.units.get(column) or split_unit(header)[1], pl.String),
        ),
        kind=pl.lit(
            re.sub(r"\W", "", header) if kind_column is None else respell(table.columns[kind_column].gather(rows))
        ),
    )
    pairs = frame.select("unit", "limit_unit").unique().rows()
    factors = pl.DataFrame(
        [(unit, limit_unit, *_factor(limit_unit, unit)) for unit, limit_unit in pairs],
        schema={"unit": pl.String, "limit_unit": pl.String, "scale": pl.Float64, "offset": pl.Float64},
        orient="row",
    )
    frame = frame.join(factors, on=["unit", "limit_unit"], how="left", nulls_equal=True, maintain_order="left")
    limit = pl.col("limit")
    sides = {kind: int(limit_sides(kind)) for kind in frame["kind"].unique().drop_nulls()}
    either = int(Qualifier.BELOW | Qualifier.ABOVE)
    bounded = frame["kind"].replace_strict(sides, default=either, return_dtype=pl.UInt16).to_numpy()
    needed = np.where(found.kinds[readings] == Kind.BELOW, Qualifier.BELOW, Qualifier.ABOVE)
    right_side = pl.lit(pl.Series(bounded & needed > 0))
    converted = (limit * pl.col("scale") + pl.col("offset")).round_sig_figs(12)
    frame = frame.select(
        pl.when((limit > 0) & right_side).then(pl.when(pl.col("scale") == 1).then(limit).otherwise(converted)),
        pl.coalesce("unit", "limit_unit"),
    )
    limits = frame.to_series().to_numpy()
    known = ~np.isnan(limits)
    # A number beside a non-detect flag may be the limit, half of it, or 0: the larger of the two is safe.
    found.numbers[readings[known]] = np.fmax(found.numbers[readings[known]], limits[known])
    if known.any():
        found.units = found.units.clone().scatter(readings[known], frame["unit"].filter(pl.Series(known)))
    return np.compress(known, readings)


def _factor(limit_unit: str | None, unit: str | None) -> tuple[float | None, float | None]:
    source, target = parse_unit(limit_unit), parse_unit(unit)
    if (
        source
        and target
        and source.family == target.family
        and (source.basis in ("", target.basis) or not target.basis)
    ):
        return convert(source, target)
    return (1.0, 0.0) if not limit_unit or not unit or unit_kind(limit_unit) == unit_kind(unit) else (None, None)


def _borrow_units(found: Found, readings: Indices) -> None:
    """A reading with neither number nor unit joins the series of its parameter's first unit in the file."""
    if len(readings):
        frame = pl.DataFrame({"parameter": found.parameters, "unit": found.units})
        first = frame.filter(pl.Series(~np.isnan(found.numbers))).unique("parameter", keep="first")
        borrowed = frame[readings].select("parameter").join(first, on="parameter", how="left", maintain_order="left")
        found.units = found.units.clone().scatter(readings, borrowed["unit"])
