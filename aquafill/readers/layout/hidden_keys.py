"""Find a key among the value columns of a wide table: numbers that tell apart the rows of one station and time."""

import re

import numpy as np
import polars as pl

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.catalogue.units import parse_unit
from aquafill.readers.layout.columns import Layout, Measure
from aquafill.readers.layout.contents import holds_whole
from aquafill.readers.layout.mapping import ask_for_mapping
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.tallies import Key, Tally, key_of
from aquafill.readers.layout.vocabulary import Role, names_a_measurement
from aquafill.readers.refusals import quote
from aquafill.readers.times.stamps import Stamps

_DECIBARS = ("dbar", "dbars", "db", "decibar", "decibars")
_KEYS = (Role.DEPTH, Role.PARAMETER, Role.FRACTION, Role.MEDIUM, Role.METHOD, Role.SAMPLE_TYPE)


def find_hidden_key(table: Table, layout: Layout, stations: pl.Series, stamps: Stamps) -> None:
    """Take such a column from the measures. Lengths are depths; other numbers are left to tell series apart."""
    doubtful = [
        m for m in layout.measures if _is_length(m) or _is_pressure(m) or not names_a_measurement(table.names[m.column])
    ]
    doubtful = [measure for measure in doubtful if not is_known_parameter(measure.parameter or "")]
    if not doubtful:
        return
    rows = np.flatnonzero(stamps.reasons == 0)
    tally, when = Tally(table, rows), key_of(pl.Series(stamps.utc[rows]))
    visit = tally.key(when, key_of(stations[rows]), *(at for role in _KEYS for at in layout.roles.get(role, ())))
    visits = tally.count(visit)
    if tally.size - visits < max(2, 0.2 * tally.size):
        return
    for measure in filter(_is_pressure, doubtful if Role.DEPTH not in layout.roles else ()):
        told = tally.count(visit, measure.column) - visits >= 0.8 * (tally.size - visits)
        if told and tally.size >= 3 * visits and (measure.unit or _goes_one_way(tally.cells(measure.column), visit)):
            _take_as_depth(table, layout, measure.column)
            return
    for column in (at for at in (*layout.spare(table), *layout.roles.get(Role.SAMPLE, ()))):
        if tally.count(column) <= tally.size / 2 and tally.count(visit, column) > 0.95 * tally.size:
            return  # a column of labels already explains it
    widest = int(np.unique(visit, return_counts=True)[1].max())
    for measure in doubtful:
        column = measure.column
        if tally.count(visit, column) - visits < 0.9 * (tally.size - visits):
            continue
        recurs = tally.count(column) <= min(1.5 * widest, 0.7 * tally.size)
        descends = tally.size >= 3 * visits and _goes_one_way(tally.cells(column), visit)
        if (recurs or descends) and _is_length(measure) and Role.DEPTH not in layout.roles:
            _take_as_depth(table, layout, column)
        elif descends and measure is layout.measures[0] and not (recurs and holds_whole(table, column, 1, widest)):
            name = quote(table.names[column])
            cause = f"most rows share their station and time with others, and {name} may be their depth"
            raise ask_for_mapping(table, layout, cause, {"depth": column})
        elif recurs:
            layout.measures.remove(measure)
        else:
            continue
        return


def _take_as_depth(table: Table, layout: Layout, column: int) -> None:
    layout.assign(Role.DEPTH, column)
    layout.notes.append(
        f"{quote(table.names[column])} was read as the sampling depth, since visits have several; "
        "`columns.values` under [[files]] lists the measurements."
    )


def _is_pressure(measure: Measure) -> bool:
    """Whether it may be in decibars, each of which is close to a metre of water."""
    if measure.unit:
        return measure.unit.lower() in _DECIBARS
    return bool(re.fullmatch(r"(?i)(?:ctd|sea)?[ _]?pre?s\w*", measure.parameter or ""))


def _is_length(measure: Measure) -> bool:
    return bool((unit := parse_unit(measure.unit)) and unit.family == "length")


def _goes_one_way(cells: pl.Series, visit: Key) -> bool:
    numbers = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
    steps = np.diff(numbers)[visit[1:] == visit[:-1]]
    return bool(len(steps)) and bool(max((steps > 0).mean(), (steps < 0).mean()) > 0.95)
