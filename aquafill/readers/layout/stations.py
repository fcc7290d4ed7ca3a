"""Find the column that names stations: it repeats over time, and makes the rows unique."""

import re

import numpy as np
import polars as pl

from aquafill.readers.containers.grid import respell
from aquafill.readers.layout import contents
from aquafill.readers.layout.columns import Layout, Source
from aquafill.readers.layout.contents import holds_codes, holds_grid_references, holds_whole, holds_words, share
from aquafill.readers.layout.depth_columns import may_be_depth
from aquafill.readers.layout.mapping import ask_for_mapping
from aquafill.readers.layout.named_station import check_named_station
from aquafill.readers.layout.station_evidence import Candidate, DatedRows, is_filled, position_columns, series_columns
from aquafill.readers.layout.station_names import stems
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.tallies import Tally, key_of
from aquafill.readers.layout.vocabulary import (
    Role,
    header_words,
    hints_at,
    names_a_measurement,
    role_of,
    why_no_measurement,
)
from aquafill.readers.refusals import RefusalError, quote, toml_text
from aquafill.readers.times.offsets import DAY
from aquafill.readers.times.stamps import Stamps

_MOST_REPLICATES = 5
_BARE_IDS = ("id", "code", "codigo", "codice", "kod", "kode")
_NORTHINGS = ("northing", "utmy", "utmn", "y", "north", "norte", "nord")
_EASTINGS = ("easting", "utmx", "utme", "x", "east", "este", "ost")
_METRES_IN_DEGREE = 111_000
_APART = 0.005  # degrees; a boat that returns to its station comes nearer than this


def find_station(source: Source, layout: Layout, stamps: Stamps, otherwise: str) -> None:
    """Choose the station column of a table in which no header announces one.

    `otherwise` is the station that the file's readings get if there is none.
    """
    table = source.table
    columns = [column for column in _possible(source, layout) if is_filled(table, column)]
    positions = position_columns(table, layout)
    if not columns and source.logger:
        return
    rows = DatedRows(table, layout, stamps)
    tally = rows.tally
    visit = series_columns(layout)
    visit += [m.column for m in layout.measures if may_be_depth(table.names[m.column]) and _repeats(tally, m.column)]
    columns = [at for at in columns if not _names_occasions(table.names[at]) or _outlasts_occasions(rows, at)]
    candidates = [rows.candidate(column, visit) for column in columns]
    if (parameter := layout.column(Role.PARAMETER)) is not None and 1 < tally.count(parameter) <= tally.size / 2:
        # What follows from the parameter is its code, its method or its group.
        candidates = [c for c in candidates if c.hint > 1 or c.labels == 1 or not tally.determines(parameter, c.column)]
    # Cells that repeat the headers say which column is filled. A label that lasts a day names a cruise or a visit.
    candidates = [one for one in candidates if not set(contents.said(table, one.column)) <= set(table.names)]
    week = key_of(pl.Series(rows.times // (7 * DAY)))
    lasting = [one for one in candidates if one.hint > 1 or tally.count(one.column, week) >= 1.5 * one.labels]
    if any(one.labels > 1 and one.placelike for one in lasting) and not layout.blind:
        candidates = lasting
    crowded = tally.size - tally.count(rows.when, *visit)
    announced = any(one.hint > 1 and one.gain > 0 for one in candidates)
    if crowded > 0.8 * tally.size and not source.logger and not announced:
        _check_crowding(rows, visit, otherwise)
    chosen = (
        _choose_blindly(rows, candidates, crowded) if layout.blind else _choose(rows, candidates, crowded, otherwise)
    )
    if not layout.blind and (chosen is None or not chosen.recurs) and _take_stems(rows, candidates):
        return
    if chosen is None:
        positions = positions or _grid_references(rows)
        if positions and not source.logger and not rows.is_logged() and _lie_apart(table, positions):
            layout.assign(Role.POSITION, *positions)
            layout.notes.append(
                "No column names stations, so each position is one; `station` under [[files]] joins them."
            )
        return
    chosen = chosen if layout.blind else _coded(rows, _finest(rows, chosen, lasting), candidates)
    _check_against_parameters(rows, chosen, candidates, visit, otherwise)
    for role in (Role.SAMPLE, Role.STATION):
        layout.roles[role] = [column for column in layout.roles.get(role, ()) if column != chosen.column]
    layout.assign(Role.STATION, chosen.column)
    others = [quote(table.names[other.column]) for other in candidates if other is not chosen and other.labels > 1]
    layout.notes.append(
        f"{quote(table.names[chosen.column])} was taken for the station"
        + (f", and not {' or '.join(others[:4])}" if others else "")
        + "; `columns.station` under [[files]] names another column."
    )
    if rivals := [one for one in candidates if one is not chosen and one.labels > 1 and one.recurs]:
        other = table.names[max(rivals, key=lambda one: (one.hint, one.gain, one.placelike)).column]
        layout.alternatives.append(f"columns.station = {toml_text(other)}  # if that names the stations")
    if not layout.blind:
        check_named_station(table, layout, stamps)


def _check_crowding(rows: DatedRows, visit: list[int], otherwise: str) -> None:
    """Refuse a table in which many different rows share each time, and no column tells them apart."""
    table, layout, tally = rows.table, rows.layout, rows.tally
    values = [measure.column for measure in layout.measures]
    keys = [
        m.column
        for m in layout.measures[:-1]
        if may_be_depth(table.names[m.column]) or not m.sure or (m.unit or "").lower() in ("m", "dbar")
    ]
    keys += [column for column in values[1:][-1:] if role_of(table.names[column]) is Role.DEPTH]
    keys += [*layout.spare(table), *layout.roles.get(Role.SAMPLE, ())]
    told = tally.count(rows.when, *visit, *keys)
    if (different := tally.count(rows.when, *visit, *keys, *values)) > _MOST_REPLICATES * told:
        each = different / tally.count(rows.when, *visit)
        raise RefusalError(
            f"about {each:.0f} different rows share each time, and no column names their stations",
            "add a column of stations or times of day; or, if the rows are from one place and may be averaged, name it",
            table.header_line,
            [f"station = {toml_text(otherwise)}", "columns.series = []"],
        )


def _heads_places(name: str) -> bool:
    return hints_at(name, "station", "water body") and not hints_at(name, "about", "depth", "size", "value")


def _names_occasions(name: str) -> bool:
    return hints_at(name, "occasion") and not _heads_places(name)


def _outlasts_occasions(rows: DatedRows, column: int) -> bool:
    """Whether a column such as `Event site ID` has many codes that come again month after month."""
    month, labels = key_of(pl.Series(rows.times // (30 * DAY))), rows.tally.count(column)
    coded = hints_at(rows.table.names[column], "label") and holds_words(rows.table, column)
    return coded and labels > 3 and rows.tally.count(column, month) >= 3 * labels


def _repeats(tally: Tally, column: int) -> bool:
    return tally.count(column) <= tally.size / 3


def _possible(source: Source, layout: Layout) -> list[int]:
    table, found = source.table, list[int]()
    unsure = [m.column for m in layout.measures if not m.sure and not names_a_measurement(table.names[m.column])]
    unsure = unsure if len(layout.measures) > 1 else []
    samples = [at for at in layout.roles.get(Role.SAMPLE, ()) if not hints_at(table.names[at], "replicate", "method")]
    for column in sorted((*layout.spare(table), *unsure, *samples)):
        name = table.names[column]
        placed = _heads_places(name)
        if why_no_measurement(name) == "a coordinate" or (layout.blind and contents.holds_units(table, column)):
            continue
        if source.logger and not (placed and holds_words(table, column)):
            continue
        if layout.blind and holds_words(table, column):
            found.append(column)
            continue
        if not placed and name and why_no_measurement(name) not in (None, "a counter or label"):
            continue
        if not placed and hints_at(name, "method", "replicate", "parameter", "unit", "flag", "kind", "limit", "time"):
            continue
        if holds_words(table, column):
            found += [column] if placed or not contents.holds_circumstances(table, column) else []
        elif column not in samples and holds_whole(table, column, 0, 10**18):
            numbered = placed or hints_at(name, "label") or not name
            long = share(table, column, lambda cell: len(cell) > 3 or (cell[0] == "0" and len(cell) > 1)) == 1
            dating = contents.share_of_dates(table, column) > 0.8 or holds_whole(table, column, 1950, 2050)
            found += [column] if numbered or (long and not dating) else []
        elif placed and column not in unsure and contents.holds_numbers(table, column):
            found.append(column)
    return found


def _choose(rows: DatedRows, candidates: list[Candidate], crowded: int, otherwise: str) -> Candidate | None:
    table, layout = rows.table, rows.layout
    measures = {measure.column for measure in layout.measures}
    several_times = rows.tally.count(rows.when) > 1

    # Stations that are visited on different days never meet, so their numbers tell no rows apart.
    numbered = [one for one in candidates if not crowded and _numbers_places(rows, one)]

    def is_label(candidate: Candidate) -> bool:
        """Numbers that never come again count rows, and those of a measurement are too many."""
        if holds_words(table, candidate.column) or candidate.hint > 1:
            name = table.names[candidate.column]
            plain = " " not in header_words(name) or hints_at(name, "label")  # unlike "Gauge height"
            return candidate.column not in measures or (
                (candidate.recurs or not several_times) and (plain or candidate.gain > 0)
            )
        tells = candidate.recurs and candidate.labels <= rows.tally.size / 2 and candidate.gain >= 0.9 * crowded > 0
        return tells or candidate in numbered

    def merit(candidate: Candidate) -> tuple[object, ...]:
        lasting = candidate.recurs or candidate.labels < rows.tally.size or candidate.hint == 3
        # A laboratory's own numbers name no places.
        client = candidate.hint < 3 and hints_at(table.names[candidate.column], "client")
        order = (candidate.recurs, candidate.hint == 3, client, candidate.placelike or candidate.hint > 1)
        return lasting, *order, candidate.gain, candidate.hint, holds_codes(table, candidate.column), -candidate.column

    candidates = list(filter(is_label, candidates))
    hinted = [candidate for candidate in candidates if candidate.hint > 1]
    telling = [candidate for candidate in candidates if candidate.gain >= max(1, crowded / 2)]
    telling = [one for one in telling if one.hint > 1 or crowded >= 0.1 * rows.tally.size]
    if named := [candidate for candidate in hinted if candidate.hint == 3]:
        return max(named, key=lambda one: (one.labels > 1, one.recurs, one.gain, one.labels, *merit(one)))
    if hinted and not any(one.placelike and (one.recurs or not several_times) for one in telling):
        return max(hinted, key=lambda one: (one.gain, one.labels, *merit(one)))
    if table.by_sample and (samples := [one for one in candidates if hints_at(table.names[one.column], "client")]):
        return max(samples, key=lambda one: (one.gain, one.labels > 1, *merit(one)))
    if telling:
        return max(telling, key=merit)

    # Each time has one row, so only the labels themselves and their place in the table can tell.
    date = layout.column(Role.DATE) or min(measures)
    recurring = [one for one in candidates if one.recurs and one.labels > 1]
    sways = {one.column: rows.sways_values(one.column) for one in recurring}
    likely = [one for one in recurring if one.placelike or one.hint or one.column < date or sways[one.column]]
    likely += numbered
    recurring = [one for one in recurring if sways[one.column] is None]
    if likely and (not rows.is_logged() or any(one.placelike or one in numbered for one in likely)):
        return max(likely, key=lambda one: (one.placelike, one.labels, *merit(one)))
    if recurring and not rows.is_logged():
        raise _ask(table, layout, max(recurring, key=merit).column, otherwise)
    # One place, or places that were each visited once.
    if (positions := position_columns(table, layout)) and not rows.is_logged() and _lie_apart(table, positions):
        named = [one for one in candidates if rows.tally.determines(one.column, rows.tally.key(*positions), 0.05)]
        return max(named, key=lambda one: (one.placelike, -one.labels, *merit(one)), default=None)
    lone = [one for one in candidates if not hints_at(table.names[one.column], "sample", "sensor")]
    lone = [one for one in lone if (one.placelike or table.keys[one.column] == "name") and one.column < date]
    lone = [one for one in lone if one.labels == 1 or not holds_codes(table, one.column)]
    return lone[0] if len(lone) == 1 else None


def _numbers_places(rows: DatedRows, candidate: Candidate) -> bool:
    """Whether a few numbers last through one period, and either stand in blocks or are headed as ids are."""
    table, column = rows.table, candidate.column
    if holds_words(table, column) or not 1 < candidate.labels <= rows.tally.size / 5:
        return False
    if hints_at(table.names[column], "sample", "sensor", "owner") or not rows.run_side_by_side(column):
        return False
    labels = rows.tally.key(column)
    blocks = 1 + np.count_nonzero(labels[1:] != labels[:-1])
    first = column < (rows.layout.column(Role.DATE) or 0)
    return bool(blocks == candidate.labels) or (first and table.keys[column] in _BARE_IDS)


def _take_stems(rows: DatedRows, candidates: list[Candidate]) -> bool:
    """Take the stations from names of samples such as BC-210114, if each stem has one sample at each of its times."""
    tally, layout = rows.tally, rows.layout
    for column in (one.column for one in candidates if not one.recurs and holds_words(rows.table, one.column)):
        stem = key_of(stems(tally.cells(column)))
        places, visits = tally.count(stem), tally.count(stem, rows.when)
        together = tally.count(key_of(pl.Series(rows.times // DAY))) <= 0.7 * visits
        if places > 1 and visits >= 3 * places and together and tally.count(column) <= 1.05 * visits:
            layout.assign(Role.STATION_STEM, column)
            layout.notes.append(
                f"{quote(rows.table.names[column])} names samples, and without its last number was taken for the "
                "station; `columns.station` under [[files]] names a column to be taken whole."
            )
            return True
    return False


def _finest(rows: DatedRows, chosen: Candidate, lasting: list[Candidate]) -> Candidate:
    """Of a town, a river or a kind of water, and the codes or names of the places within it, the latter."""
    table = rows.table
    if chosen.hint == 3 or holds_codes(table, chosen.column):
        return chosen
    finer = [one for one in lasting if one.recurs and one.labels > chosen.labels and one.gain >= chosen.gain]
    finer = [one for one in finer if holds_words(table, one.column) and not hints_at(table.names[one.column], "sensor")]
    finer = [one for one in finer if holds_codes(table, one.column) or (one.hint and one.gain > chosen.gain)]
    finer = [one for one in finer if rows.tally.determines(one.column, chosen.column, 0.25)]
    return max(finer, key=lambda one: (one.hint > 0, one.gain, one.hint, one.labels), default=chosen)


def _coded(rows: DatedRows, chosen: Candidate, candidates: list[Candidate]) -> Candidate:
    """Of `pond_name` and `pond_id`, the codes, if the names are spelled in several ways."""
    stem = header_words(rows.table.names[chosen.column]).removesuffix(" name")
    coded = [
        one for one in candidates if re.fullmatch(f"{stem}(?: id| code)?", header_words(rows.table.names[one.column]))
    ]
    coded = [one for one in coded if 1 < one.labels < chosen.labels and one.gain >= 0.95 * chosen.gain]
    if not (coded := [one for one in coded if rows.tally.determines(chosen.column, one.column, 0.1)]):
        return chosen
    rows.layout.left_out[chosen.column] = f"goes with {quote(rows.table.names[coded[0].column])}"
    return coded[0]


def _choose_blindly(rows: DatedRows, candidates: list[Candidate], crowded: int) -> Candidate | None:
    """With no header to go by, take a column only if no other could be the station."""
    tally, table = rows.tally, rows.table
    measures = {measure.column for measure in rows.layout.measures}
    candidates = [one for one in candidates if one.column not in measures or (one.recurs and one.gain == crowded > 0)]
    candidates = [one for one in candidates if one.recurs or one.gain or not hints_at(table.names[one.column], "label")]
    if any(one.recurs and one.gain >= crowded / 2 for one in candidates):
        # Beside a column that comes again, one that never does names samples.
        candidates = [one for one in candidates if one.recurs]
    if len(candidates) < 2:
        return next(iter(candidates), None)
    finest = [one for one in candidates if all(tally.determines(one.column, other.column) for other in candidates)]
    if len(finest) > 1:
        finest = [one for one in finest if one.recurs and holds_codes(table, one.column)]
    if len(finest) == 1:
        chosen = finest[0]
        coarser = [other for other in candidates if other.labels < chosen.labels]
        # A coarser column could be the station, of which the finer tells apart methods or visits.
        clear = chosen.placelike and not any(holds_codes(table, other.column) for other in coarser)
        if not coarser or (clear and chosen.gain > max(other.gain for other in coarser)):
            return chosen
    likeliest = max(candidates, key=lambda one: (one.recurs, one.placelike, one.gain))
    others = [other for other in candidates if other is not likeliest]
    unique = (
        likeliest.recurs and likeliest.placelike and likeliest.gain == crowded > max(other.gain for other in others)
    )
    if unique and len(contents.said(table, likeliest.column)[0]) > 1 and not any(other.placelike for other in others):
        return likeliest
    names = " or ".join(quote(table.names[candidate.column]) for candidate in candidates[:5])
    cause = f"no header is known, and {names} may name the stations"
    raise ask_for_mapping(table, rows.layout, cause, {"station": likeliest.column})


def _check_against_parameters(
    rows: DatedRows, chosen: Candidate, candidates: list[Candidate], visit: list[int], otherwise: str
) -> None:
    """Beside a single column of unnamed values, the labels may be parameters as well as stations."""
    table, layout = rows.table, rows.layout
    if layout.column(Role.PARAMETER) is not None or chosen.hint > 1:
        return
    measures = [measure for measure in layout.measures if measure.column != chosen.column]
    some, of = contents.known_parameters(table, chosen.column)
    if measures and some > max(1, of / 2) and not any(measure.sure for measure in measures):
        value = max(measures, key=lambda measure: table.columns[measure.column].n_unique()).column
        cause = f"{quote(table.names[chosen.column])} seems to name parameters, and their values are unclear"
        raise ask_for_mapping(table, layout, cause, {"parameter": chosen.column, "value": value})
    if len(measures) != 1 or names_a_measurement(measures[0].parameter or "") or chosen.labels == 1:
        return
    known = rows.tally.key(rows.when, *visit, chosen.column)
    others = [one for one in candidates if one.recurs and not rows.tally.determines(known, one.column, 0.25)]
    if others or (not chosen.placelike and layout.column(Role.VALUE) is not None):
        guesses = {"station": chosen.column} if others else {}
        guesses |= {"parameter": (others or [chosen])[0].column, "value": measures[0].column}
        names = " and ".join(quote(table.names[one.column]) for one in (chosen, *others[:1]))
        raise ask_for_mapping(table, layout, f"{names} may name stations or parameters", guesses)


def _ask(table: Table, layout: Layout, column: int, otherwise: str) -> RefusalError:
    cause = f"no column is known to name stations, and {quote(table.names[column])} may"
    other = f"# or, if all rows are from one place: station = {toml_text(otherwise)}"
    return ask_for_mapping(table, layout, cause, {"station": column}, [other])


def _grid_references(rows: DatedRows) -> list[int]:
    """The columns of northings and eastings, if their pairs come again and again, or tell many rows apart."""
    table = rows.table
    axes = (table.find(*_NORTHINGS), table.find(*_EASTINGS))
    columns = [at for at in axes if at is not None and (at in rows.layout.left_out or holds_grid_references(table, at))]
    if len(columns) < 2:
        return []
    telling = rows.tally.count(rows.when, *columns) >= 2 * rows.tally.count(rows.when)
    return columns if telling or rows.tally.count(*columns) <= rows.tally.size / 3 else []


def _lie_apart(table: Table, columns: list[int]) -> bool:
    for column in columns:
        degrees = respell(table.columns[column], lambda text: text.replace(",", ".")).cast(pl.Float64, strict=False)
        metres = (degrees.abs() > 10_000).all() and table.keys[column][:2] not in ("la", "lo")
        degrees = degrees / _METRES_IN_DEGREE if metres else degrees
        known = degrees.filter((degrees != 0) & (degrees.abs() <= 360)).to_numpy()
        if len(known) and np.quantile(known, 0.95) - np.quantile(known, 0.05) > _APART:
            return True
    return False
