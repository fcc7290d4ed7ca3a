"""Find the column that names stations: it repeats over time, and makes the rows unique."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from aquafill.readers.containers.grid import respell
from aquafill.readers.layout import contents
from aquafill.readers.layout.columns import Layout, Source
from aquafill.readers.layout.contents import holds_codes, holds_whole, holds_words, looks_like_place, share
from aquafill.readers.layout.depth_columns import may_be_depth
from aquafill.readers.layout.mapping import ask_for_mapping
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.tallies import Tally, key_of
from aquafill.readers.layout.vocabulary import Role, header_words, hints_at, names_a_measurement, why_no_measurement
from aquafill.readers.refusals import RefusalError, quote, toml_text
from aquafill.readers.times.offsets import DAY
from aquafill.readers.times.stamps import Stamps
from aquafill.readers.values.numbers import is_missing_code

_NO_SITE = "<None>"  # what a sonde writes until a site is chosen
_OF_SERIES = (Role.DEPTH, Role.PARAMETER, Role.UNIT, Role.FRACTION, Role.MEDIUM, Role.SERIES, Role.METHOD)
_MOST_REPLICATES = 5
_APART = 0.005  # degrees; a boat that returns to its station comes nearer than this


@dataclass(frozen=True)
class _Candidate:
    column: int
    hint: int  # 3 for a word such as "station", 2 for a water body, 1 for an id or a name
    labels: int
    gain: int  # rows that it tells apart
    recurs: bool
    placelike: bool


class _Rows:
    """The dated rows of a table."""

    def __init__(self, table: Table, layout: Layout, stamps: Stamps) -> None:
        dated = np.flatnonzero(stamps.reasons == 0)
        self.table, self.layout, self.times = table, layout, stamps.utc[dated]
        self.tally = Tally(table, None if len(dated) == len(table.lines) else dated)
        self.when = key_of(pl.Series(self.times))

    def candidate(self, column: int, visit: list[int]) -> _Candidate:
        tally, name = self.tally, self.table.names[column]
        about = hints_at(name, "about") and not re.search("desc", name, re.IGNORECASE)
        hints = (hints_at(name, "station"), hints_at(name, "water body"), hints_at(name, "label", "sample"))
        labels = tally.count(column)
        return _Candidate(
            column,
            0 if about or not any(hints) else 3 - hints.index(True),
            labels,
            tally.count(self.when, *visit, column) - tally.count(self.when, *visit),
            tally.count(column, self.when) >= 1.25 * labels,
            share(self.table, column, looks_like_place) > 0.5,
        )

    def share_of_namesakes(self, station: int, other: int) -> float:
        """The share of stations that go with several labels of another column during the same period."""
        if self.tally.determines(station, other):
            return 0.0
        cells = {"station": self.tally.cells(station), "other": self.tally.cells(other).str.to_lowercase()}
        rows = pl.DataFrame(cells | {"time": self.times}).drop_nulls()
        spans = rows.group_by("station", "other").agg(start=pl.min("time"), end=pl.max("time")).sort("start")
        overlaps = pl.col("start") <= pl.col("end").cum_max().shift()
        return float(spans.group_by("station").agg(both=overlaps.any()).select(pl.mean("both")).item() or 0)

    def sways_values(self, column: int) -> bool | None:
        """Whether the values differ between a column's labels far more than within them; None with too few rows."""
        parameter = self.layout.column(Role.PARAMETER)
        parts = [
            pl.DataFrame({"label": self.tally.key(column), "value": self.tally.cells(measure.column)}).with_columns(
                pl.col("value").str.replace(",", ".").str.strip_chars("<> ").cast(pl.Float64, strict=False),
                series=at if parameter is None else self.tally.key(parameter),
            )
            for at, measure in enumerate(self.layout.measures[:20])
        ]
        rank, size, labels = pl.col("rank"), pl.len(), pl.col("label").n_unique()
        ranked = pl.concat(parts).drop_nulls().with_columns(rank=pl.col("value").rank().over("series"))
        ranked = ranked.with_columns(usual=rank.mean().over("series", "label"))
        between = (pl.col("usual") - rank.mean()).pow(2).sum() / (labels - 1)
        within = (rank - pl.col("usual")).pow(2).sum() / (size - labels)
        judged = ranked.group_by("series").agg(size=size, ratio=between / within).filter(pl.col("size") >= 15)
        ratios = judged["ratio"].drop_nans()
        return bool((ratios > 5).sum() >= len(ratios) / 3) if len(ratios) else None

    def is_logged(self) -> bool:
        """Whether rows follow each other at one steady pace, as those of one instrument do."""
        steps = np.diff(self.times)
        return len(steps) > 9 and bool(np.mean((steps == np.median(steps)) & (steps != 0)) > 0.8)


def check_named_station(table: Table, layout: Layout, stamps: Stamps) -> None:
    """Where the station column gives one name to several places, take a finer column, or join a second to it."""
    station = layout.roles[Role.STATION][0]
    spare = [at for at in layout.spare(table) if not hints_at(table.names[at], "about")]
    finer = [at for at in spare if at not in layout.rivals and hints_at(table.names[at], "station")]
    finer = layout.rivals + [at for at in finer if holds_words(table, at) or holds_whole(table, at, 0, 10**18)]
    coded_rivals, layout.rivals = layout.rivals, finer
    waters = [
        at for at in spare if at not in finer and hints_at(table.names[at], "water body") and holds_words(table, at)
    ]
    waters = [column for column in waters if _may_vary_within(table, station, column)]
    if not finer and not waters:
        return
    rows = _Rows(table, layout, stamps)
    for column in coded_rivals if not holds_codes(table, station) else ():
        # Names that are typed anew at each visit vary, where the code beside them does not.
        tally = rows.tally
        coded = holds_codes(table, column) and _is_filled(table, column) and tally.count(column) < tally.count(station)
        if coded and tally.determines(tally.key(rows.when, column, *_of_series(layout)), station, 0.05):
            _replace_station(table, layout, column, "spells some of its stations in several ways")
            return
    for column in finer:
        if not rows.tally.determines(column, station, 0.1) or rows.tally.count(
            column, rows.when
        ) < 1.25 * rows.tally.count(column):
            continue
        if _is_filled(table, column) and rows.share_of_namesakes(station, column) >= 1 / 3:
            _replace_station(table, layout, column, "gives one name to several of its places")
            return
    for column in waters:
        if rows.share_of_namesakes(station, column) >= 1 / 3:
            layout.assign(Role.PLACE, column)
            layout.notes.append(
                f"{quote(table.names[column])} joins the station's name, since {quote(table.names[station])} repeats "
                "across it; `columns.ignore` under [[files]] leaves it out."
            )
            return


def _may_vary_within(table: Table, station: int, column: int) -> bool:
    """A quick look at some 200 rows: whether any station goes with two labels."""
    step = len(table.lines) // 200 | 1
    pairs = set(zip(*(table.columns[at].gather_every(step).to_list() for at in (station, column)), strict=True))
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


def find_station(source: Source, layout: Layout, stamps: Stamps, otherwise: str) -> None:
    """Choose the station column of a table in which no header announces one.

    `otherwise` is the station that the file's readings get if there is none.
    """
    table = source.table
    columns = [column for column in _possible(source, layout) if _is_filled(table, column)]
    positions = _positions(table, layout)
    if not columns and source.logger:
        return
    rows = _Rows(table, layout, stamps)
    tally = rows.tally
    visit = _of_series(layout)
    visit += [m.column for m in layout.measures if may_be_depth(table.names[m.column]) and _repeats(tally, m.column)]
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
    if crowded > 0.8 * tally.size and not source.logger:
        _check_crowding(rows, visit, otherwise)
    chosen = (
        _choose_blindly(rows, candidates, crowded) if layout.blind else _choose(rows, candidates, crowded, otherwise)
    )
    if chosen is None:
        if positions and not source.logger and not rows.is_logged() and _lie_apart(table, positions):
            layout.assign(Role.POSITION, *positions)
            layout.notes.append(
                "No column names stations, so each position is one; `station` under [[files]] joins them."
            )
        return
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
    if not layout.blind:
        check_named_station(table, layout, stamps)


def _check_crowding(rows: _Rows, visit: list[int], otherwise: str) -> None:
    """Refuse a table in which many different rows share each time, and no column tells them apart."""
    table, layout, tally = rows.table, rows.layout, rows.tally
    values = [measure.column for measure in layout.measures]
    keys = [
        m.column
        for m in layout.measures[:-1]
        if may_be_depth(table.names[m.column]) or not m.sure or m.unit in ("m", "dbar")
    ]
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


def _of_series(layout: Layout) -> list[int]:
    return [column for role in _OF_SERIES for column in layout.roles.get(role, ())]


def _repeats(tally: Tally, column: int) -> bool:
    return tally.count(column) <= tally.size / 3


def _is_filled(table: Table, column: int) -> bool:
    sample = table.sample(column)
    given = sum(not is_missing_code(cell) for cell in sample)
    return table.columns[column].count() * given > 0.6 * len(table.lines) * len(sample)


def _possible(source: Source, layout: Layout) -> list[int]:
    table, found = source.table, list[int]()
    unsure = [m.column for m in layout.measures if not m.sure and not names_a_measurement(table.names[m.column])]
    unsure = unsure if len(layout.measures) > 1 else []
    samples = [at for at in layout.roles.get(Role.SAMPLE, ()) if not hints_at(table.names[at], "replicate", "method")]
    for column in sorted((*layout.spare(table), *unsure, *samples)):
        name = table.names[column]
        placed = hints_at(name, "station", "water body") and not hints_at(name, "about", "depth", "size", "value")
        if layout.blind and contents.holds_units(table, column):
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


def _choose(rows: _Rows, candidates: list[_Candidate], crowded: int, otherwise: str) -> _Candidate | None:
    table, layout = rows.table, rows.layout
    measures = {measure.column for measure in layout.measures}
    several_times = rows.tally.count(rows.when) > 1

    def is_label(candidate: _Candidate) -> bool:
        """Numbers that never come again count rows, and those of a measurement are too many."""
        if holds_words(table, candidate.column) or candidate.hint > 1:
            name = table.names[candidate.column]
            plain = " " not in header_words(name) or hints_at(name, "label")  # unlike "Gauge height"
            return candidate.column not in measures or (
                (candidate.recurs or not several_times) and (plain or candidate.gain > 0)
            )
        return candidate.recurs and candidate.labels <= rows.tally.size / 2 and candidate.gain >= 0.9 * crowded > 0

    def merit(candidate: _Candidate) -> tuple[object, ...]:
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
        return max(samples, key=lambda one: (one.gain, *merit(one)))
    if telling:
        return max(telling, key=merit)

    # Each time has one row, so only the labels themselves and their place in the table can tell.
    date = layout.column(Role.DATE) or min(measures)
    recurring = [one for one in candidates if one.recurs and one.labels > 1]
    sways = {one.column: rows.sways_values(one.column) for one in recurring}
    likely = [one for one in recurring if one.placelike or one.hint or one.column < date or sways[one.column]]
    recurring = [one for one in recurring if sways[one.column] is None]
    if likely and (not rows.is_logged() or any(one.placelike for one in likely)):
        return max(likely, key=lambda one: (one.placelike, one.labels, *merit(one)))
    if recurring and not rows.is_logged():
        raise _ask(table, layout, max(recurring, key=merit).column, otherwise)
    # One place, or places that were each visited once.
    if (positions := _positions(table, layout)) and not rows.is_logged() and _lie_apart(table, positions):
        named = [one for one in candidates if rows.tally.determines(one.column, rows.tally.key(*positions), 0.05)]
        return max(named, key=lambda one: (one.placelike, -one.labels, *merit(one)), default=None)
    lone = [one for one in candidates if not hints_at(table.names[one.column], "sample", "sensor")]
    lone = [one for one in lone if (one.placelike or table.keys[one.column] == "name") and one.column < date]
    lone = [one for one in lone if one.labels == 1 or not holds_codes(table, one.column)]
    return lone[0] if len(lone) == 1 else None


def _choose_blindly(rows: _Rows, candidates: list[_Candidate], crowded: int) -> _Candidate | None:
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
    rows: _Rows, chosen: _Candidate, candidates: list[_Candidate], visit: list[int], otherwise: str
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


def _positions(table: Table, layout: Layout) -> list[int]:
    """The columns of latitude and longitude, if there are both."""
    spare = [at for at in layout.spare(table) if why_no_measurement(table.names[at]) == "a coordinate"]
    found = [
        next((at for at in spare if re.search(axis, header_words(table.names[at]))), None)
        for axis in ("lat|[纬緯]度", "lo?ng?|[经經]度")
    ]
    return [column for column in found if column is not None] if None not in found else []


def _lie_apart(table: Table, columns: list[int]) -> bool:
    for column in columns:
        degrees = respell(table.columns[column], lambda text: text.replace(",", ".")).cast(pl.Float64, strict=False)
        known = degrees.filter((degrees != 0) & (degrees.abs() <= 360)).to_numpy()
        if len(known) and np.quantile(known, 0.95) - np.quantile(known, 0.05) > _APART:
            return True
    return False


def read_stations(table: Table, layout: Layout) -> pl.Series | None:
    """Each row's station; None if no column gives any."""
    if columns := layout.roles.get(Role.POSITION):
        latitude, longitude = (_names(table, column) for column in columns)
        return latitude + " " + longitude
    if (column := layout.column(Role.STATION)) is None:
        return None
    stations = _names(table, column)
    for other in layout.rivals if stations.has_nulls() else ():
        names = _names(table, other)
        if other in layout.left_out and (stations.is_null() & names.is_not_null()).any():
            # A name that other rows give beside a code is that station.
            pairs = pl.DataFrame({"name": names, "code": stations}).drop_nulls().unique().unique("name", keep="none")
            stations = stations.fill_null(names.replace(pairs["name"], pairs["code"]))
            layout.assign(Role.OTHER_STATION, other)
    for other in layout.roles.get(Role.PLACE, ()):
        stations = (stations + " (" + _names(table, other) + ")").fill_null(stations)
    return stations


def _names(table: Table, column: int) -> pl.Series:
    def spell(name: str) -> str | None:
        if name == "NA":  # a code like any other, unless this file writes it for what is missing
            return None if any("NA" in table.sample(at) for at in range(len(table.names)) if at != column) else name
        return None if name == _NO_SITE or (is_missing_code(name) and name not in ("NR", "NS")) else name

    return respell(table.columns[column], spell)
