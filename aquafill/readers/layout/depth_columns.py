"""Find the sampling depth: in a column, in two that give a range, or in the headers of the value columns."""

import re
from collections import defaultdict

import numpy as np
import polars as pl

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.catalogue.units import parse_unit
from aquafill.readers.containers.grid import as_text
from aquafill.readers.layout import contents
from aquafill.readers.layout.columns import Layout, Measure, Source
from aquafill.readers.layout.contents import holds_numbers, holds_only
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, hints_at, names_a_measurement, role_of, split_unit
from aquafill.readers.refusals import quote, toml_text
from aquafill.readers.times.offsets import DAY
from aquafill.readers.times.stamps import Stamps
from aquafill.settings.inputs import FileSettings

_LONGEST_CAST = DAY // 24
_OF_SAMPLING = re.compile("sampl|collect|activity|layer|code|categ|relative|prov|entnahme|muestr|colet|采样|採|层|層")
_OF_LAYERS = re.compile("level|layer|strat|position|nive[la]|camada|schicht")
_SHORT_LAYER = re.compile(r"(?i)s(?:urf?|urface|fc)?|m(?:id|iddle)?|b(?:ott?|ottom|tm)?|f")
_BOTTOM = re.compile(r"(?i)bottom(?!.*depth)[ _]?")
_OF_WATER = re.compile("(?:total|tot|bottom|station|site|max|maximum)depth|depth(?:total|tobottom|max)")
_NUMBER = r"(\d{1,4}(?:[.,]\d+)?)"
_WITH_UNIT = re.compile(
    rf"(?i)(.*?)(?:^|[\s_@,(\[-]+|(?<=[a-z]))(?:at |z ?= ?)?{_NUMBER} ?_?(m|cm|ft)[)\]]?(?:[\s_]+(.*))?"
)
_BARE = re.compile(rf"(?:(.*[^\W\d])_)?{_NUMBER}")
_DEPTH_ALONE = re.compile(rf"([^\W\d_]+)[ _]?-?{_NUMBER}")
_METRES = re.compile("(?i)met(?:er|re)s?")
_POINT_AS_LETTER = re.compile(r"(?<=_)(\d+)p(\d+m)$")
_IN_BRACKETS = re.compile(r"(.+?) ?\((-?\d+(?:[.,]\d+)? ?(?:m|cm|ft))(?: ([^()]+))?\)")
# The names under which lake observatories exchange profiles; their numbers are always metres.
_GLEON = {"wtr", "doobs", "dosat"}
_PROFILED = re.compile(r"(?i)(?:water|w)?_?t(?:emp\w*)?|do|oxy\w*|sal\w*")
_ALOFT = re.compile(r"(?i)air|wind|wnd|humid|\brh|soil|^u_?$")


def assign_depths(table: Table, layout: Layout, named: list[int], long: bool, values: list[int]) -> None:
    """Assign the columns of sampling depths. Where a row has none in the first, it takes that of the next."""
    if Role.DEPTH in layout.roles:
        return
    free = [at for at in layout.free(table) if at not in values and at not in named]
    free = [at for at in free if not (known := parse_unit(split_unit(table.names[at])[1])) or known.family == "length"]
    free = [column for column in free if table.columns[column].count()]
    hinted = [at for at in free if hints_at(table.names[at], "depth") and not contents.holds_units(table, at)]
    if not long and any(names_a_measurement(_BOTTOM.sub("", name)) for name in table.names if _BOTTOM.search(name)):
        # Where the top and the bottom have value columns of their own, the depth of neither is the row's.
        hinted = [at for at in hinted if not hints_at(table.names[at], "upper", "lower")]
    # A plain "Depth" of numbers in a wide table is the water's depth, unless the rows prove to be profiles.
    found = [at for at in named if long or _OF_SAMPLING.search(table.keys[at]) or not holds_numbers(table, at)]
    upper = [at for at in hinted if hints_at(table.names[at], "upper") and holds_numbers(table, at)]
    lower = [at for at in hinted if hints_at(table.names[at], "lower") and at not in upper and holds_numbers(table, at)]
    ranged = upper and lower and not any(re.search("screen|secchi|well", table.keys[at]) for at in (*upper, *lower))
    fuller = ranged and all(2 * table.columns[at].count() < table.columns[upper[0]].count() for at in found)
    if ranged and (fuller or not any(contents.said(table, at) for at in found)):
        layout.left_out |= dict.fromkeys(found, f"another column is the {Role.DEPTH}")
        found, layout.roles[Role.DEPTH_END] = upper[:1], lower[:1]
    elif not found:
        plain = [
            at for at in hinted if not hints_at(table.names[at], "not sampling depth") and holds_numbers(table, at)
        ]
        plain.sort(key=lambda at: (not hints_at(table.names[at], "sample"), hints_at(table.names[at], "station")))
        found = [at for at in plain if long or _OF_SAMPLING.search(table.keys[at])][:1]
    found = sorted(found, key=lambda column: not contents.said(table, column))
    found += [at for at in free if at not in found and _holds_depths(table, at, hinted=at in hinted, long=long)][:1]
    layers = [column for column in found[1:] if not holds_numbers(table, column)]
    if found:
        layout.roles[Role.DEPTH] = [found[0], *layers[:1]]
        layout.left_out |= {
            at: f"another column is the {Role.DEPTH}" for at in found if at not in layout.roles[Role.DEPTH]
        }


def _holds_depths(table: Table, column: int, hinted: bool, long: bool) -> bool:
    """Whether a column says surface or bottom, or gives lengths, whatever its header."""
    name = table.names[column]
    if is_known_parameter(name) or contents.NUMBER.fullmatch(table.first(column) or ""):
        return False
    if _OF_LAYERS.search(table.keys[column]) and holds_only(table, column, _SHORT_LAYER.fullmatch):
        initials = {cell[0].lower() for cell in contents.labels(table, column)}
        return "s" in initials and bool(initials & {"b", "f"})
    if split_unit(name)[1]:
        return False
    if holds_only(table, column, contents.LAYER.fullmatch):
        return hinted or len(contents.labels(table, column)) > 1
    return (
        long
        and not hints_at(name, "not sampling depth", "size")
        and holds_only(table, column, contents.LENGTH.fullmatch)
    )


def settle_depth(source: Source, layout: Layout, stations: pl.Series, stamps: Stamps, options: FileSettings) -> None:
    """Make a numeric `Depth` the sampling depth if the rows are profiles: several depths within one short visit."""
    table = source.table
    depths = [m for m in layout.measures if not m.depth and may_be_depth(m.parameter or table.names[m.column])]
    if not depths or options.columns.depth is not None or options.columns.values or len(layout.measures) < 2:
        return
    if source.logger:
        if layout.column(Role.DEPTH) is None and _are_casts(stations, stamps, table.columns[depths[0].column]):
            _take_as_depth(table, layout, depths[0].column, "the instrument was lowered")
        return
    if (layer := layout.column(Role.DEPTH)) is not None:
        # A layer's name serves, unless one visit has several depths within it.
        within = stations + as_text(table.columns[layer]).fill_null("")
        column, worded = depths[0].column, not holds_numbers(table, layer)
        worded = worded or 2 * table.columns[layer].count() < table.columns[column].count()
        if worded and _are_profiles(within, stamps, table.columns[column]):
            layout.assign(Role.DEPTH, column)
            layout.roles[Role.DEPTH] = [column, layer]
        elif _are_profiles(stations, stamps, table.columns[column]):
            layout.measures.remove(depths[0])
            layout.left_out[column] = f"another column is the {Role.DEPTH}"
        return
    depths.sort(key=lambda measure: role_of(table.names[measure.column]) is not Role.DEPTH)
    for column in (measure.column for measure in depths):
        if any(test(stations, stamps, table.columns[column]) for test in (_are_profiles, _are_casts)):
            _take_as_depth(table, layout, column, "visits have several")
            return
    column = depths[0].column
    name, cells = table.names[column], table.columns[column]
    # One depth beside the many rows of a cast is that of the water.
    visits = pl.DataFrame({"station": stations, "time": stamps.utc}).n_unique()
    # With no x beside it, a z that is always below zero is counted from the water's surface.
    submerged = table.keys[column] == "z" and "x" not in table.keys and all(z[0] == "-" for z in table.sample(column))
    if (submerged or role_of(name) is Role.DEPTH) and holds_numbers(table, column) and len(cells) < 3 * visits:
        dated = cells.filter(pl.Series(stamps.reasons == 0))
        same = dated.count() > 1 and dated.n_unique() == 1
        if same or _is_chosen(table, layout, cells) or _is_fixed(stations, cells):
            _take_as_depth(table, layout, column, "it hardly changes")
            return
        if depths[0] is layout.measures[0] and _are_round(cells):
            _take_as_depth(table, layout, column, "it has a few round values")
            return
        if any(_OF_WATER.search(table.keys[measure.column]) for measure in layout.measures):
            _take_as_depth(table, layout, column, "another column has the depth of the water")
            return
    if table.keys[column] == "z" and {"x", "y"} <= set(table.keys):
        layout.measures.remove(depths[0])
        layout.left_out[column] = "a coordinate"
        return
    if (units := layout.column(Role.DEPTH_UNIT)) is not None:
        depths[0].companions.setdefault(units, Role.UNIT)
    layout.notes.append(
        f"{quote(name)} was read as a measurement; `columns.depth` under [[files]] makes it the sampling depth."
    )
    layout.alternatives.append(f"columns.depth = {toml_text(name)}  # if it is the sampling depth")


def _take_as_depth(table: Table, layout: Layout, column: int, why: str) -> None:
    name = quote(table.names[column])
    layout.assign(Role.DEPTH, column)
    layout.notes.append(
        f"{name} was read as the sampling depth, since {why}; an empty `columns.depth` under [[files]] makes it a "
        "measurement."
    )
    layout.alternatives.append(f'columns.depth = ""  # if {name} is a measurement')


def _metres(cells: pl.Series) -> pl.Series:
    return as_text(cells).str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False).abs()


def _are_round(cells: pl.Series) -> bool:
    """Whether depths were chosen, to the half metre, and not read off a gauge."""
    depths = _metres(cells).drop_nulls()
    return len(depths) >= max(10, 4 * depths.n_unique()) and (depths % 0.5 == 0).sum() >= 0.85 * len(depths)


def _is_fixed(stations: pl.Series, cells: pl.Series) -> bool:
    """Whether each station is nearly always sampled at one depth of its own."""
    rows = pl.DataFrame({"station": stations, "depth": as_text(cells)}).filter(pl.col("depth").str.contains(r"\d"))
    usual = rows.group_by("station", "depth").len().group_by("station").agg(pl.max("len"))["len"]
    return len(rows) >= max(10, 3 * len(usual)) and len(usual) > 1 and usual.sum() >= 0.8 * len(rows)


def _is_chosen(table: Table, layout: Layout, cells: pl.Series) -> bool:
    """Whether the depths are mostly one near the surface, as those of the water never are."""
    depths = _metres(cells)
    if depths.count() < 10:
        return False
    usual, count = depths.drop_nulls().value_counts(sort=True).row(0)
    # A stream that is mostly dry has no concentrations while its depth is 0.
    amounts = (m.column for m in layout.measures if (unit := parse_unit(m.unit)) and unit.is_amount)
    wet = usual > 0 or any(table.columns[at].filter(depths == 0).count() > count / 2 for at in amounts)
    return bool(0 <= usual <= 1 and count >= 0.6 * depths.count() and wet)


def may_be_depth(name: str) -> bool:
    """Whether a header may be that of the sampling depth."""
    return role_of(name) is Role.DEPTH or (hints_at(name, "depth") and not hints_at(name, "not sampling depth"))


def _are_casts(stations: pl.Series, stamps: Stamps, depths: pl.Series) -> bool:
    """Whether most rows belong to short visits in which one instrument passes through the water column."""
    times = stamps.utc[stamps.reasons == 0]
    if len(times) < 4 or np.median(np.abs(np.diff(times[:1000]))) > _LONGEST_CAST / 20:
        return False
    rows = pl.DataFrame({"station": stations, "time": stamps.utc, "depth": _metres(depths)})
    rows = rows.filter(pl.Series(stamps.reasons == 0)).drop_nulls()
    time, depth = pl.col("time"), pl.col("depth")
    # The quartiles pass over the readings in the air before a deployment.
    cast = (time.max() - time.min() <= _LONGEST_CAST) & (depth.quantile(0.75) - depth.quantile(0.25) >= 0.5)
    visits = rows.group_by("station", time // DAY).agg(size=pl.len(), cast=cast & (pl.len() > 3))
    return visits.filter("cast")["size"].sum() > len(rows) / 2


def _are_profiles(stations: pl.Series, stamps: Stamps, depths: pl.Series) -> bool:
    rows = pl.DataFrame({"station": stations, "time": stamps.utc, "depth": depths})
    rows = rows.filter(pl.Series(stamps.reasons == 0)).drop_nulls()
    time, count = pl.col("time"), pl.col("depth").n_unique()
    several_visits = rows.select("station", time // DAY).n_unique() > 1
    rows_in_all, rows = len(rows), rows.filter(pl.struct("station", time // DAY).is_duplicated())
    if rows.is_empty() or np.ptp(_metres(rows["depth"]).fill_null(0).to_numpy()) < 0.1:
        return False
    at_once = (count > 1).over("station", "time")
    in_one_cast = ((count > 2) & (time.max() - time.min() <= _LONGEST_CAST)).over("station", time // DAY)
    if not several_visits:  # one cast shows itself by going down all the way
        numbers = rows["depth"].cast(pl.Float64, strict=False).drop_nulls()
        several_visits = len(numbers) > 3 and bool((numbers.diff().drop_nulls() >= 0.2).all())
    if rows.select((at_once | (in_one_cast & several_visits)).sum()).item() > 0.3 * rows_in_all:
        return True
    twice = rows.group_by("station", "time").agg(size=pl.len(), differ=count > 1).filter(pl.col("size") > 1)["differ"]
    if twice.sum() >= max(3, len(twice) / 3):
        return True
    # Most visits may be to the surface alone. Then those with several rows show it, by depths that lie far apart.
    depth = pl.col("depth").cast(pl.String).str.replace(",", ".").cast(pl.Float64, strict=False).abs()
    steps = depth.sort_by("time").diff().drop_nulls()
    one_way = (count > 3) & ((steps > 0).all() | (steps < 0).all())
    visits = rows.group_by("station", time // DAY).agg(
        brief=(count > 1) & ((time.max() - time.min() <= _LONGEST_CAST) | one_way),
        deep=depth.max() >= 2 * depth.min() + 1,
    )
    deep = visits.filter("brief")["deep"]
    return bool(deep.sum() >= max(2, len(deep) / 4))


def read_header_depths(source: Source, layout: Layout) -> None:
    """Take depths out of headers such as `wtr_2.5`, `Temp 1m` or `0.5 m`, where several columns share a parameter."""
    stems: dict[tuple[str, str | None], list[tuple[Measure, str, str]]] = defaultdict(list)
    named = any(names_a_measurement(source.table.names[measure.column]) for measure in layout.measures)
    for measure in layout.measures:
        name = _POINT_AS_LETTER.sub(r"\1.\2", measure.parameter or "")
        if measure.depth or not any(map(str.isdigit, name)) or _ALOFT.search(name):
            continue
        if (found := _IN_BRACKETS.fullmatch(name)) and (found[3] or is_known_parameter(split_unit(found[1])[0])):
            measure.parameter, own_unit = split_unit(found[1])
            # Words such as "above the bottom" stay with the number.
            rest = "" if not found[3] or hints_at(found[3], "depth") else f" {found[3]}"
            measure.depth, measure.unit = found[2].replace(",", ".") + rest, measure.unit or own_unit
        elif (found := _DEPTH_ALONE.fullmatch(name)) and not named and _means_depth(found[1]):
            stems["", measure.unit].append((measure, found[2].replace(",", "."), "m"))
        elif found := _WITH_UNIT.fullmatch(name):
            stem = " ".join(filter(None, (found[1], found[4])))
            stems[stem, measure.unit].append((measure, found[2].replace(",", "."), found[3].lower()))
        elif (found := _BARE.fullmatch(name)) and not source.logger:
            stems[found[1] or "", measure.unit].append((measure, found[2].replace(",", "."), ""))
    profiled = {stem: columns for stem, columns in stems.items() if _is_profile(stem[0], columns)}
    for (stem, unit), columns in stems.items():
        if (stem, unit) in profiled or (profiled and stem and all(own for _, _, own in columns)):
            parameter, own_unit = split_unit(stem)
            for layer in (own for own in layout.measures if not stem and contents.LAYER.fullmatch(own.parameter or "")):
                layer.parameter, layer.depth = None, layer.parameter
            for measure, number, length in columns:
                measure.parameter, measure.unit = parameter or None, unit or own_unit
                measure.depth, measure.sure = f"{number} {length or 'm'}", True
    if profiled:
        layout.notes.append("The numbers in the headers of the value columns were read as sampling depths.")


def _means_depth(word: str) -> bool:
    return may_be_depth(word) or bool(_METRES.fullmatch(word))


def _is_profile(stem: str, columns: list[tuple[Measure, str, str]]) -> bool:
    """Bare numbers may count sensors, or name a wavelength or a congener. Depths start near the surface."""
    depths = sorted(float(number) for _, number, _ in columns)
    if stem.lower() in _GLEON:
        return True
    if len(set(depths)) < max(2, len(depths)):
        return False
    if all(unit for _, _, unit in columns):
        return True
    fractional = any(depth % 1 for depth in depths)
    counting = not fractional and depths[-1] - depths[0] == len(depths) - 1
    if depths[0] > 2 or counting:
        return False
    return bool(_PROFILED.fullmatch(stem)) or (
        (fractional or depths[0] == 0) and (not stem or is_known_parameter(stem))
    )
