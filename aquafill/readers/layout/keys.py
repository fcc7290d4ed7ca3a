"""Checks on a layout that need the rows themselves: is `Depth` a key, and was a key column missed?"""

import numpy as np
import polars as pl

from aquafill.readers.containers.grid import as_text, clean
from aquafill.readers.layout.columns import Layout, Source
from aquafill.readers.layout.labels import is_a_name
from aquafill.readers.layout.measures import holds_numbers
from aquafill.readers.layout.roles import ask_for_mapping
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, named_role, why_no_measurement
from aquafill.readers.refusals import RefusalError, quote, toml_text
from aquafill.readers.times.offsets import DAY
from aquafill.readers.times.stamps import Stamps
from aquafill.settings.inputs import FileSettings

_LONGEST_CAST = DAY // 24


def settle_depth(source: Source, layout: Layout, stations: pl.Series, stamps: Stamps, options: FileSettings) -> None:
    """Make a numeric `Depth` the sampling depth if the rows are profiles: several depths within one short visit."""
    table = source.table
    depths = [m for m in layout.measures if (role := named_role(table.names[m.column])) and role[0] is Role.DEPTH]
    if not depths or Role.DEPTH in layout.roles or options.columns.values or len(layout.measures) < 2:
        return
    measure, name = depths[0], table.names[depths[0].column]
    if not source.logger:
        rows = pl.DataFrame({"station": stations, "time": stamps.utc, "depth": table.columns[measure.column]})
        rows = rows.filter(pl.Series(stamps.reasons == 0)).drop_nulls()
        time, varied = pl.col("time"), pl.col("depth").n_unique() > 1
        at_once = varied.over("station", "time")
        in_one_cast = ((pl.col("depth").n_unique() > 2) & (time.max() - time.min() <= _LONGEST_CAST)).over(
            "station", time // DAY
        )
        several_visits = rows.select("station", time // DAY).n_unique() > 1
        if (rows.select((at_once | (in_one_cast & several_visits)).mean()).item() or 0) > 0.3:
            layout.measures.remove(measure)
            layout.roles[Role.DEPTH] = [measure.column]
            layout.notes.append(
                f"{quote(name)} was read as the sampling depth, since visits have several; if it is a measurement, "
                'set columns.depth = "" under [[files]].'
            )
            return
        layout.notes.append(
            f"{quote(name)} was read as a measurement; if it is the sampling depth, set columns.depth = "
            f"{toml_text(name)} under [[files]]."
        )


def check_keys(source: Source, layout: Layout, stamps: Stamps, options: FileSettings, assumed: str | None) -> None:
    """Refuse a table in which a column of words that was left out looks like its stations or parameters.

    `assumed` is the station that was taken from the file's path, if any.
    """
    table, columns = source.table, options.columns
    has_parameters = layout.column(Role.PARAMETER) is not None
    if source.logger or source.complete or columns.values:
        return
    if assumed:
        _check_sections(table, layout, stamps, assumed)
    unused = [at for at in (*layout.free(table), *layout.left_out) if _may_be_key(table, layout, at)]
    if not unused:
        return
    key_roles = (Role.STATION, Role.DEPTH, Role.PARAMETER, Role.FRACTION, Role.MEDIUM, Role.SAMPLE, Role.SAMPLE_TYPE)
    keys = {str(column): table.columns[column] for role in key_roles for column in layout.roles.get(role, ())}
    known = pl.DataFrame({"time": stamps.utc, **keys})
    dated = np.flatnonzero(stamps.reasons == 0)
    known = known[dated] if len(dated) < len(known) else known
    visits = len(np.unique(known.hash_rows().to_numpy()))
    unnamed_values = layout.column(Role.VALUE) is not None or layout.column(Role.UNIT) is not None
    if not assumed and not unnamed_values and visits >= 0.8 * len(known):
        return
    for column in unused:
        name, cells = quote(table.names[column]), table.columns[column][dated].alias("cells")
        tells_apart = visits < 0.8 * len(known) and known.with_columns(cells).n_unique() > 1.25 * visits
        recurs = 1 < cells.n_unique() <= len(known) / 2 and cells.count() > 0.9 * len(known)
        if assumed and columns.station is None and (tells_apart or (recurs and not _is_logged(known["time"]))):
            raise ask_for_mapping(table, layout, f"no column is known to name stations, and {name} may", assumed)
        few = len(layout.measures) <= 3 and not any(measure.unit for measure in layout.measures)
        settled = has_parameters or options.parameter or columns.parameter is not None
        if not settled and ((tells_apart and few) or (unnamed_values and (tells_apart or not layout.measures[0].unit))):
            raise ask_for_mapping(table, layout, f"no column is known to name parameters, and {name} may", assumed)
        if tells_apart:
            layout.notes.append(
                f"Rows that differ only in {name}, which was left out, count as replicates; if they are not, give "
                "that column a role with `columns` under [[files]]."
            )


def _check_sections(table: Table, layout: Layout, stamps: Stamps, assumed: str) -> None:
    """Refuse a table that names no station, but whose rows stand in sections under titles: those may be stations."""
    dated = stamps.reasons == 0
    starts = np.flatnonzero(~dated[:-1] & dated[1:])
    if len(starts) < 2 or dated[: starts[0]].any() or layout.measures[0].station:
        return
    rows = pl.DataFrame({str(at): as_text(cells[starts]) for at, cells in enumerate(table.columns)}).head(100).rows()
    titles = [cells[0] for row in rows if len(cells := list(filter(None, map(clean, row)))) == 1]
    if len(names := [title for title in dict.fromkeys(titles) if is_a_name(title)]) > 1:
        raise RefusalError(
            f"the rows stand under titles such as {quote(names[0])} and {quote(names[1])}, which may be stations",
            "give the stations a column; or, if all rows are from one place, name it",
            int(table.lines[starts[0]]),
            [f"station = {toml_text(assumed)}"],
        )


def _may_be_key(table: Table, layout: Layout, column: int) -> bool:
    why = why_no_measurement(table.names[column]) if table.names[column] else None
    stated = layout.left_out.get(column, "")
    if why not in (None, "a counter or label") or stated.startswith(("ignored", "another", "goes", "part")):
        return False
    return table.columns[column].count() > 0 and (why is not None or not holds_numbers(table, column))


def _is_logged(times: pl.Series) -> bool:
    """Whether rows follow each other at one steady pace, as those of one instrument do."""
    steps = np.diff(times.to_numpy())
    return bool(len(steps)) and bool(np.mean((steps == np.median(steps)) & (steps != 0)) > 0.8)
