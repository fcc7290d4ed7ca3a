"""Decide which series each (station, depth, parameter, unit) of the files belongs to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import polars as pl

from aquafill.catalogue.parameters import fold_name, unit_meant
from aquafill.catalogue.units import conversion, parse_unit, unit_kind
from aquafill.series.depths import depth_layer
from aquafill.series.lookalikes import lookalike_notes
from aquafill.series.profiles import name_depths
from aquafill.settings.deliveries import DeliverySettings
from aquafill.settings.inputs import InputSettings

KEYS = ("station", "depth", "parameter", "unit")
# Letter case alone tells cobalt from carbon monoxide, or tin from soluble nitrogen.
_ELEMENTS = {"Co", "Sn", "No", "Po", "Sc"}


@dataclass(frozen=True)
class SeriesMap:
    """For each key, its published names, and the `scale` and `offset` that give its values in the published unit."""

    table: pl.DataFrame
    notes: list[str]


def resolve_series(
    keys: pl.DataFrame,
    settings: InputSettings,
    profiles: pl.LazyFrame | None = None,
    published: pl.DataFrame | None = None,
) -> SeriesMap:
    """Map distinct keys, in the order first seen, to series. No key's result depends on the keys after it.

    Args:
        profiles: the station, depth and time of every reading. With them, depths are those sampled, not layers.
        published: the keys of series that have been published. They keep their spellings and units.
    """
    aliases, given = settings.aliases, len(keys)
    keys = keys.select(pl.col(KEYS).cast(pl.String))
    if profiles is not None:
        keys = name_depths(keys, profiles, aliases.depths)
    if published is not None:
        # Where an alias joins two series, the one that keeps its name keeps its unit.
        renamed = pl.col("station").is_in(list(aliases.stations)) | pl.col("parameter").is_in(list(aliases.parameters))
        keys = pl.concat([published.select(KEYS).sort(renamed, maintain_order=True), keys])

    def layer(depth: str) -> str:
        return depth_layer(depth, settings.depth_layers if profiles is None else ())

    named = pl.DataFrame(
        [
            _respell(keys["station"], aliases.stations),
            _respell(_respell(keys["depth"], aliases.depths, layer), aliases.depths),
            _respell(keys["parameter"], aliases.parameters),
            keys["unit"].replace(aliases.units),
        ]
    )
    chosen = settings.units if isinstance(settings, DeliverySettings) else {}
    table = _in_first_units(named, chosen).tail(given)
    notes = [
        *lookalike_notes(table["station"].drop_nulls().unique(maintain_order=True), "stations"),
        *lookalike_notes(table["parameter"].drop_nulls().unique(maintain_order=True), "parameters"),
        *_unit_notes(table),
        *_unmet_units(table, chosen),
    ]
    return SeriesMap(table.drop("kind"), notes)


def apply_series(cells: pl.DataFrame, settings: InputSettings) -> tuple[pl.DataFrame, list[str]]:
    """Cells with the names and units that they would be published in if there were no others, and the notes."""
    keys = cells.sort(pl.col("part").rle_id(), "line", maintain_order=True).select(KEYS).unique(maintain_order=True)
    series = resolve_series(keys, settings, None if isinstance(settings.depth_layers, tuple) else cells.lazy())
    mapping = keys.hstack(series.table.rename({key: f"new {key}" for key in KEYS}))
    cells = cells.join(mapping, on=KEYS, how="left", nulls_equal=True, maintain_order="left")
    value, scale, offset = pl.col("value"), pl.col("scale"), pl.col("offset")
    # Rounding keeps 68 °F from becoming 20.000000000000004 °C.
    converted = (value * scale + offset).round_sig_figs(12)
    converted = pl.when(offset != 0).then(converted.round(10)).when(scale != 1).then(converted).otherwise(value)
    cells = cells.with_columns(*(pl.col(f"new {key}").alias(key) for key in KEYS), value=converted)
    return cells.drop("scale", "offset", *(f"new {key}" for key in KEYS)), series.notes


def _respell(names: pl.Series, aliases: Mapping[str, str], otherwise: Callable[[str], str] = str) -> pl.Series:
    """Apply aliases; then names that differ only in letter case or white space take their first spelling."""
    renamed = {_identity(old): new for old, new in aliases.items()}
    first = {_identity(new): new for new in reversed(list(aliases.values()))}
    spellings = {}
    for name in names.drop_nulls().unique(maintain_order=True):
        spelled = renamed.get(_identity(name)) or otherwise(name)
        spellings[name] = first.setdefault(_identity(spelled), spelled)
    return names.replace(spellings)


def _identity(name: str) -> str:
    return name if name in _ELEMENTS else fold_name(name)


def _in_first_units(named: pl.DataFrame, chosen: Mapping[str, str]) -> pl.DataFrame:
    """Give each series the first of its units, in the first spelling that its parameter has for that unit.

    The unit that is `chosen` for a parameter comes before those, wherever the readings convert to it.
    """
    chosen = {_identity(parameter): unit for parameter, unit in chosen.items()}
    spellings: dict[object, str | None] = {}
    rows = []
    for parameter, unit in named.select("parameter", "unit").unique(maintain_order=True).iter_rows():
        meant = unit_meant(parameter, unit) or ("pH" if fold_name(parameter or "") == "ph" else None)
        kind = unit_kind(meant)
        wanted = chosen.get(_identity(parameter or ""))
        own = spellings.setdefault((parameter, kind, parse_unit(meant)), unit)
        rows.append((parameter, unit, "/".join(kind), own, wanted if wanted and unit_kind(wanted) == kind else None))
    units = pl.DataFrame(rows, dict.fromkeys(("parameter", "unit", "kind", "own", "chosen"), pl.String), orient="row")
    table = named.join(units, on=["parameter", "unit"], how="left", nulls_equal=True, maintain_order="left")
    first = pl.col("own").first().over("station", "depth", "parameter", "kind")
    table = table.with_columns(unit=pl.coalesce("chosen", first)).drop("chosen")
    pair = ["parameter", "own", "unit"]
    factors = pl.DataFrame(
        [
            (name, own, unit, *(conversion(unit_meant(name, own), unit_meant(name, unit)) or (1.0, 0.0)))
            for name, own, unit in table.select(pair).unique().rows()
        ],
        {**dict.fromkeys(pair, pl.String), "scale": pl.Float64, "offset": pl.Float64},
        orient="row",
    )
    return table.join(factors, on=pair, how="left", nulls_equal=True, maintain_order="left").drop("own")


def _unit_notes(table: pl.DataFrame) -> list[str]:
    notes = []
    units = table.select("parameter", "unit", "kind").drop_nulls("parameter").unique(maintain_order=True)
    several = units.filter(pl.len().over("parameter") > 1).group_by("parameter", maintain_order=True).all()
    for parameter, own_units, kinds in several.iter_rows():
        listed = " and ".join(unit or "no unit" for unit in own_units)
        if len(set(kinds)) > 1:
            notes.append(f'"{parameter}" comes in {listed}, which cannot all be converted, so they are kept apart.')
        else:
            notes.append(f'"{parameter}" is published in {listed}, since each series keeps its own first unit.')
    return notes


def _unmet_units(table: pl.DataFrame, chosen: Mapping[str, str]) -> list[str]:
    met = {(_identity(parameter or ""), unit) for parameter, unit in table["parameter", "unit"].unique().iter_rows()}
    return [
        f'"{parameter}" = "{unit}" under [units] has no effect: no parameter of that name converts to that unit.'
        for parameter, unit in chosen.items()
        if (_identity(parameter), unit) not in met
    ]
