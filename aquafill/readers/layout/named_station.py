"""Check that the column which a header calls the station gives each place one name of its own."""

import re

import numpy as np
import polars as pl

from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.contents import (
    holds_codes,
    holds_whole,
    holds_words,
    is_place_name,
    labels,
    looks_like_place,
    share,
)
from aquafill.readers.layout.station_evidence import DatedRows, is_filled, position_columns, series_columns
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.tallies import Tally
from aquafill.readers.layout.vocabulary import Role, hints_at, why_no_measurement
from aquafill.readers.refusals import quote
from aquafill.readers.times.offsets import DAY
from aquafill.readers.times.stamps import Stamps

_CLIENTS_NAMES = ("fieldid", "clientsampleid", "clientid", "fieldsampleid")
_ENDS_IN_DATE = re.compile(r"[-_ ](?:\d{6}|\d{8})$")


def check_named_station(table: Table, layout: Layout, stamps: Stamps) -> None:
    """Where the station column gives one name to several places, take a finer column, or join a second to it."""
    if (column := _fits_positions(table, layout)) is not None:
        _replace_station(table, layout, column, "gives one name to places that lie apart")
        return
    station = layout.roles[Role.STATION][0]
    spare = [at for at in layout.spare(table) if not hints_at(table.names[at], "about")]
    for column in spare if table.by_sample else ():
        # A laboratory's "Site" is the client's whole project.
        named = hints_at(table.names[column], "client") and hints_at(table.names[column], "sample")
        if named and table.columns[station].n_unique() == 1 < table.columns[column].n_unique():
            _replace_station(table, layout, column, "is the same for every sample")
            return
    if (names := table.find(*_CLIENTS_NAMES)) is not None and _is_one_delivery(table, station, names, stamps):
        _replace_station(table, layout, names, "is the same for every sample")
        if share(table, names, _ENDS_IN_DATE.search) > 0.5:
            layout.roles[Role.STATION_STEM] = layout.roles.pop(Role.STATION)
        return
    finer = [at for at in spare if at not in layout.rivals and hints_at(table.names[at], "station")]
    finer = layout.rivals + [at for at in finer if holds_words(table, at) or holds_whole(table, at, 0, 10**18)]
    coded_rivals = layout.rivals
    layout.rivals = [column for column in finer if column in coded_rivals or is_filled(table, column)]
    waters = [
        at for at in spare if at not in finer and hints_at(table.names[at], "water body") and holds_words(table, at)
    ]
    if holds_whole(table, station, 0, 99):  # points may be numbered anew within each named place
        waters += [at for at in spare if at not in (*finer, *waters) and _names_places(table, at)]
    spots = [at for at in spare if at not in (*finer, *waters) and _names_spots(table, station, at)]
    waters += spots
    # Each of several sites may have its own "Inflow" and "Outflow".
    waters += [at for at in coded_rivals if is_filled(table, at) and _holds_spots(table, station)]
    waters = [column for column in waters if _may_vary_within(table, station, column)]
    if not finer and not waters:
        return
    rows = DatedRows(table, layout, stamps)
    for column in coded_rivals if not holds_codes(table, station) else ():
        # Names that are typed anew at each visit vary, where the code beside them does not.
        tally = rows.tally
        coded = holds_codes(table, column) and is_filled(table, column) and tally.count(column) < tally.count(station)
        if coded and tally.determines(tally.key(rows.when, column, *series_columns(layout)), station, 0.05):
            _replace_station(table, layout, column, "spells some of its stations in several ways")
            return
    for column in finer:
        if not rows.tally.determines(column, station, 0.1) or rows.tally.count(
            column, rows.when
        ) < 1.25 * rows.tally.count(column):
            continue
        if is_filled(table, column) and rows.share_of_namesakes(station, column) >= 1 / 3:
            _replace_station(table, layout, column, "gives one name to several of its places")
            return
    for column in sorted(waters, key=lambda column: -rows.tally.count(station, column)):
        visit = rows.tally.key(rows.when, station, *series_columns(layout))
        if column in spots and not rows.tally.determines(visit, column, 0.25):
            continue  # its rows meet, and are kept apart only at the stations where they do
        if rows.share_of_namesakes(station, column) >= 1 / 3:
            layout.assign(Role.PLACE, column)
            layout.notes.append(
                f"{quote(table.names[column])} joins the station's name, since {quote(table.names[station])} repeats "
                "across it; `columns.ignore` under [[files]] leaves it out."
            )
            return


def _is_one_delivery(table: Table, station: int, names: int, stamps: Stamps) -> bool:
    """Whether a laboratory reports on a day or two at one "Site", with several samples that the client has named."""
    days = len(np.unique(stamps.utc[stamps.reasons == 0] // DAY))
    several = days <= 3 and len(labels(table, names)) > 2 * days and holds_words(table, names)
    return several and table.keys[station] == "site" and len(labels(table, station)) == 1


def _names_places(table: Table, column: int) -> bool:
    named = hints_at(table.names[column], "label") and holds_words(table, column) and not holds_codes(table, column)
    return named and share(table, column, looks_like_place) > 0.5


def _names_spots(table: Table, station: int, column: int) -> bool:
    """Whether a column has a few labels such as Upstream or North beach, whatever its header."""
    name = table.names[column]
    if why_no_measurement(name) or hints_at(name, "owner", "method", "direction"):
        return False
    return _may_vary_within(table, station, column) and _holds_spots(table, column)


def _holds_spots(table: Table, column: int) -> bool:
    if not holds_words(table, column):
        return False
    named = share(table, column, lambda cell: is_place_name(cell) and len(cell.split()) < 5) > 0.6
    return named and is_filled(table, column) and 1 < len(labels(table, column)) <= len(table.lines) / 3


def _fits_positions(table: Table, layout: Layout) -> int | None:
    """A column with one label for each position, where the station column has several positions under each name."""
    if not (positions := position_columns(table, layout)) or not is_filled(table, positions[0]):
        return None
    tally = Tally(table, np.arange(0, len(table.lines), len(table.lines) // 2_000 | 1))
    station, place = layout.roles[Role.STATION][0], tally.key(*positions)
    places = tally.count(place)
    if not 1.5 * tally.count(station) <= places <= tally.size / 3:
        return None
    unsure = [measure.column for measure in layout.measures if not measure.sure]
    labelled = [at for at in (*layout.spare(table), *unsure) if at not in positions and is_filled(table, at)]
    labelled = [at for at in labelled if not hints_at(table.names[at], "about", "size", "depth", "occasion", "time")]
    labelled = [at for at in labelled if why_no_measurement(table.names[at]) in (None, "a counter or label")]
    labelled = [at for at in labelled if holds_words(table, at) or hints_at(table.names[at], "label", "station")]
    fitting = [at for at in labelled if tally.determines(at, place, 0.1) and tally.determines(place, at, 0.1)]
    return max(fitting, key=lambda at: (hints_at(table.names[at], "station"), holds_codes(table, at)), default=None)


def _may_vary_within(table: Table, station: int, column: int) -> bool:
    """A quick look at some 200 rows: whether any station goes with two labels."""
    if not (cells := table.columns[column]).has_nulls() and cells.equals(cells.new_from_index(0, len(cells))):
        return False
    rows = pl.Series(np.arange(0, len(table.lines), len(table.lines) // 200 | 1, dtype=np.uint32))
    pairs = set(zip(*(table.columns[at][rows].to_list() for at in (station, column)), strict=True))
    return len(pairs) > len(dict(pairs))


def _replace_station(table: Table, layout: Layout, column: int, fault: str) -> None:
    former = layout.roles[Role.STATION].pop()
    layout.assign(Role.STATION, column)
    layout.left_out[former] = f"another column is the {Role.STATION}"
    layout.rivals = [former, *(other for other in layout.rivals if other != column)]
    layout.notes.append(
        f"{quote(table.names[column])} was taken for the station, since {quote(table.names[former])} {fault}; "
        "`columns.station` under [[files]] names another column."
    )
