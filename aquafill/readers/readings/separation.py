"""Keep apart readings that would share a series and a time, where a column that was left out tells them apart."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from aquafill.catalogue.units import unit_kind
from aquafill.readers.containers.grid import Indices, respell
from aquafill.readers.layout import contents
from aquafill.readers.layout.columns import Layout, Source
from aquafill.readers.layout.labels import stated_or_none
from aquafill.readers.layout.mapping import ask_for_mapping
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.tallies import Key, Tally
from aquafill.readers.layout.vocabulary import Role, hints_at, names_a_measurement, why_no_measurement
from aquafill.readers.refusals import quote, toml_text
from aquafill.settings.inputs import FileSettings

_SERIES = ("station", "depth", "parameter")
_SCOPE = ("station", "parameter")
_COUNTS_OFF = re.compile(r"(?i)[a-z]|(?:r|rep|s|sample) ?\d")
_ROW_NUMBERS = ("line", "row", "record", "seq", "sequence", "scan")
_MOST_COLUMNS = 4
_REPLICATES = "# or, if such rows are replicates: columns.series = []"


@dataclass(frozen=True)
class Crowd:
    """The readings whose rows share their station, time, depth and parameter with another row."""

    readings: Indices
    keys: Key  # for every row, a number that stands for those four


@dataclass(frozen=True)
class _Verdict:
    column: int
    told: int  # times at which it tells readings apart
    series: pl.DataFrame  # those in which it does so as a rule
    labels: list[str]


def keep_apart(
    readings: pl.DataFrame, at: Indices, crowd: Crowd, source: Source, layout: Layout, options: FileSettings
) -> pl.DataFrame:
    """The readings, with labels added to the names of those that differ. `at` gives the row of each."""
    table = source.table
    stated = layout.roles.get(Role.SERIES, [])
    if options.columns.series is not None:
        for column in stated:
            readings = _with_labels(
                readings, table, column, _labels(table, column)[at], _names_places(table, layout, column)
            )
        return readings
    spare = [] if source.complete else [column for column in layout.spare(table) if _may_tell(table, column)]
    if not source.complete and len(crowd.readings):
        samples = (*layout.roles.get(Role.SAMPLE, ()), *layout.roles.get(Role.SAMPLE_TYPE, ()))
        spare += [
            column for column in samples if options.columns.sample is None and _names_points(table, layout, column)
        ]
    kinds = [column for column in spare if _names_kinds(table, column)]
    for column in (*stated, *kinds, *(own for own in spare if hints_at(table.names[own], "series"))):
        labels = _labels(table, column)[at]
        # Beside monthly means, the samples themselves may have no label.
        compared = labels.fill_null("") if column in kinds and contents.holds_statistics(table, column) else labels
        if (mixed := _mixed(readings, compared, overlapping=column not in kinds)) is not None:
            readings = _split(readings, table, layout, column, labels, mixed)
            spare = [other for other in spare if other != column]
    if source.complete or not len(crowd.readings):
        return readings

    rows = np.unique(at[crowd.readings])
    tally = Tally(table, rows)
    varying = [column for column in spare if not tally.determines(crowd.keys[rows], column)]
    for splits in range(_MOST_COLUMNS):
        clashes = _clashes(readings, at, crowd.readings, table, layout)
        if varying and not splits and clashes.is_empty() and len(crowd.readings) >= len(readings) / 2:
            _note_replicates(table, layout, varying[:1])
        verdicts = [verdict for column in varying if (verdict := _judge(readings, clashes, table, column)).told]
        if not (sure := [verdict for verdict in verdicts if len(verdict.series)]):
            _report_replicates(readings, clashes, table, layout, verdicts)
            break
        best = max(sure, key=lambda verdict: (verdict.told, *_merit(table, verdict)))
        labels = _labels(table, best.column)[at]
        if _holds_remarks(table, best.column):
            labels = respell(labels, lambda label: label if _is_short_place(label) else None)
        readings = _split(readings, table, layout, best.column, labels, best.series, best.labels)
        varying.remove(best.column)
    return readings


def _may_tell(table: Table, column: int) -> bool:
    """Whether a column may name something else that was measured, as opposed to a remark, a method or a replicate."""
    name = table.names[column]
    if re.search("(?:first|last)name", table.keys[column]) or (
        names_a_measurement(name) and not hints_at(name, "depth", "method", "sensor")
    ):
        return False
    if hints_at(name, "owner", "kind", "sensor", "station", "water body") and not hints_at(name, "method", "about"):
        return True
    if table.keys[column] in _ROW_NUMBERS and len(contents.labels(table, column)) > 12:
        return False
    if name and why_no_measurement(name) in ("a note", "the instrument's own state"):
        return contents.share(table, column, _is_short_place) > 0.6 or table.keys[column].endswith("description")
    if hints_at(name, "value", "other event", "occasion") and not contents.holds_words(table, column):
        return "offset" in table.keys[column]  # from the surface or the bed
    if hints_at(name, "unit"):
        return hints_at(name, "spot") and not contents.holds_units(table, column)
    return not hints_at(name, "method", "replicate", "limit", "spread", "flag")


def _holds_remarks(table: Table, column: int) -> bool:
    name = table.names[column]
    naming = hints_at(name, "owner", "kind", "sensor", "station", "water body") and not hints_at(name, "about")
    return why_no_measurement(name) == "a note" and not naming and not table.keys[column].endswith("description")


def _is_short_place(text: str) -> bool:
    return len(text) < 30 and contents.is_place_name(text)


def _names_points(table: Table, layout: Layout, column: int) -> bool:
    """Whether a column of samples, or of their types, may name points within a site, such as Inlet or MW-2."""
    if hints_at(table.names[column], "replicate", "method") or not contents.holds_words(table, column):
        return False
    if column in layout.roles.get(Role.SAMPLE_TYPE, ()) and contents.holds_codes(table, column):
        return False
    return (
        contents.share(table, column, lambda cell: contents.looks_like_place(cell) and not _COUNTS_OFF.fullmatch(cell))
        > 0.5
    )


def _names_kinds(table: Table, column: int) -> bool:
    """Whether a column names statistics, fractions or datums, which differ even if never measured at one time."""
    if contents.NUMBER.fullmatch(table.first(column) or "") or hints_at(table.names[column], "method"):
        return hints_at(table.names[column], "kind") and "statisti" in table.keys[column]
    if hints_at(table.names[column], "kind"):
        # The species in a pond is a circumstance; that of a count is part of what was counted.
        few = len(contents.labels(table, column)) <= 12 and not re.search("species|taxon", table.keys[column])
        return few and contents.holds_words(table, column)
    return contents.holds_statistics(table, column) or contents.holds_only(table, column, contents.FRACTION.fullmatch)


def _labels(table: Table, column: int) -> pl.Series:
    return respell(table.columns[column], _label)


def _label(text: str) -> str | None:
    return stated_or_none(contents.without_repeat(text))


def _mixed(readings: pl.DataFrame, labels: pl.Series, overlapping: bool) -> pl.DataFrame | None:
    """The series that hold several labels; if `overlapping`, during the same period."""
    rows = readings.select(*_SERIES, "time", label=labels).drop_nulls(["time", "label"])
    spans = rows.group_by(*_SERIES, "label").agg(start=pl.min("time"), end=pl.max("time")).sort("start")
    mixed = (pl.col("start") <= pl.col("end").cum_max().shift()).any() if overlapping else pl.len() > 1
    found = spans.group_by(_SERIES).agg(mixed=mixed).filter("mixed").select(_SERIES)
    return found if len(found) else None


def _clashes(readings: pl.DataFrame, at: Indices, crowded: Indices, table: Table, layout: Layout) -> pl.DataFrame:
    """The readings that share a series and time with one of another value, and are no declared replicates of it."""
    own = readings[crowded].with_columns(row=at[crowded])
    declared = [column for column in layout.roles.get(Role.SAMPLE, ()) if hints_at(table.names[column], "replicate")]
    declared += [at for at in layout.roles.get(Role.SAMPLE_TYPE, ()) if not _names_points(table, layout, at)]
    own = own.with_columns(
        kind=respell(own["unit"], lambda unit: "/".join(unit_kind(unit))),
        replicate=Tally(table, at[crowded]).key(*declared),
    )
    own = own.with_columns(clash=pl.struct(*_SERIES, "kind", "time", "method", "replicate").hash())
    differs = pl.struct("value", "censoring").hash().n_unique().over("clash") > 1
    return own.filter(differs).select(*_SERIES, "time", "clash", "row")


def _judge(readings: pl.DataFrame, clashes: pl.DataFrame, table: Table, column: int) -> _Verdict:
    """Where a column tells readings apart as a rule: at most of their clashes, with the same few labels each time."""
    label = pl.col("label")
    rows = clashes.with_columns(label=respell(table.columns[column][clashes["row"]], _label))
    rows = rows.with_columns(width=label.n_unique().over("clash"))
    told = rows.filter(pl.col("width") > 1)
    occasions = told.n_unique(["station", "time"])
    names = told["label"].drop_nulls().unique().to_list()
    if not occasions or (len(names) < 2 and contents.holds_numbers(table, column)):
        return _Verdict(column, 0, told.select(_SERIES), names)
    series = rows.group_by(_SCOPE).agg(
        clashes=pl.col("clash").n_unique(),
        told=pl.col("clash").filter(pl.col("width") > 1).n_unique(),
        labels=label.filter(pl.col("width") > 1).drop_nulls().n_unique(),
        width=pl.max("width"),
    )
    times = readings.group_by(_SCOPE).agg(times=pl.struct("time", "depth").hash().n_unique())
    series = series.join(times, on=_SCOPE, nulls_equal=True)
    name, share = table.names[column], pl.col("told") / pl.col("times")
    hinted = hints_at(name, "owner", "kind", "station", "water body", "depth", "spot")
    hinted = hinted or sum(map(contents.is_place_name, names)) > max(1, len(names) / 2)
    recurs = len(names) <= 0.7 * told.drop_nulls("label").n_unique(["station", "time", "label"])
    if recurs and hints_at(name, "sensor"):  # a second sonde that is now and then taken along is another method
        often = share >= 0.25
    elif recurs:
        often = (
            (share >= 0.5)
            | ((pl.col("told") >= 2) & (share >= 0.1))
            | ((pl.col("told") >= 20) & (share >= 0.02))
            | hinted
        )
    else:
        # Labels that never come again name samples, unless there was no other visit at which they could.
        hinted = hinted or hints_at(name, "sensor")
        identifies = (why_no_measurement(name) or hints_at(name, "sample", "label")) and name and not hinted
        numeric = contents.holds_numbers(table, column) and not hinted
        identifies = identifies or (
            readings["time"].n_unique() > 2
            and table.columns[column].n_unique() > 0.8 * readings.n_unique(["station", "time"])
        )
        often = (share >= 0.5) & ((pl.col("told") == 1) | hinted) & (not (identifies or numeric))
    few = (pl.col("labels") <= 2 * pl.col("width") + 1) | hinted
    sure = series.filter((pl.col("told") >= pl.col("clashes") / 2) & often & few)
    if not hinted and occasions < clashes.n_unique(["station", "time"]) / 4:
        sure = sure.clear()  # by chance, in a few of many series
    return _Verdict(column, occasions, sure.select(_SCOPE), names)


def _merit(table: Table, verdict: _Verdict) -> tuple[object, ...]:
    hinted = hints_at(table.names[verdict.column], "owner", "kind", "station", "water body", "depth")
    return -len(verdict.labels), hinted, contents.holds_words(table, verdict.column), -verdict.column


def _split(
    readings: pl.DataFrame,
    table: Table,
    layout: Layout,
    column: int,
    labels: pl.Series,
    series: pl.DataFrame,
    shared: list[str] | None = None,
) -> pl.DataFrame:
    """Label the readings of these series, and those at other stations that carry one of the same labels."""
    name = table.names[column]
    places = _names_places(table, layout, column)
    whole_rows = layout.column(Role.PARAMETER) is None or places
    scope = ["station"] if whole_rows else ["station", "parameter"]
    keys, chosen = readings.select(scope).hash_rows(), series.select(scope).hash_rows()
    wanted = keys.is_in(chosen.implode())
    if not places and not hints_at(name, "sensor"):
        same = labels.is_in(pl.Series(shared or labels.filter(wanted).drop_nulls().unique(), dtype=pl.String).implode())
        wanted |= same.fill_null(False) & (whole_rows or readings["parameter"].is_in(series["parameter"].implode()))
        # In other series, its labels may meet on equal values, as those of taxa that are all "present" do.
        meet = pl.col("label").drop_nulls().n_unique().over(*_SERIES, "time") > 1
        wanted |= readings.select(*_SERIES, "time", label=labels).select(meet.any().over(_SCOPE)).to_series()
    elif places and not hints_at(name, "owner", "sensor") and why_no_measurement(name) != "a coordinate":
        # Namesakes that were never visited on one day are as much apart as those that were.
        several = pl.col("label").str.to_lowercase().drop_nulls().n_unique().over("station") > 1
        wanted |= readings.select("station", label=labels).select(several).to_series()
    labels = pl.select(pl.when(wanted).then(labels)).to_series()
    layout.left_out.pop(column, None)
    if column not in layout.roles.setdefault(Role.SERIES, []):
        layout.roles[Role.SERIES].append(column)
    shown = ", ".join(map(quote, labels.drop_nulls().unique(maintain_order=True).head(5)))
    layout.notes.append(
        f"{quote(name)} tells apart readings that would otherwise be one series ({shown}), so it joins their names; "
        "an empty `columns.series` under [[files]] makes them replicates."
    )
    layout.alternatives.append(f"columns.series = []  # if rows that differ in {quote(name)} are replicates")
    return _with_labels(readings, table, column, labels, places)


def _names_places(table: Table, layout: Layout, column: int) -> bool:
    name = table.names[column]
    if hints_at(name, "owner", "station", "water body", "spot") or why_no_measurement(name) == "a coordinate":
        return True
    # Where a row holds many parameters, a code that tells rows apart is that of a place.
    wide = layout.column(Role.PARAMETER) is None and len(layout.measures) > 1
    named = wide or column in layout.roles.get(Role.SAMPLE, ()) or not contents.holds_codes(table, column)
    named = named or layout.measures[0].parameter is not None
    worded = layout.column(Role.STATION) is not None and named
    if not worded or hints_at(name, "kind", "sensor"):
        return False
    numbered = hints_at(name, "label") and contents.holds_whole(table, column, 100, 10**18)
    return numbered or contents.share(table, column, contents.looks_like_place) > 0.5


def _with_labels(readings: pl.DataFrame, table: Table, column: int, labels: pl.Series, places: bool) -> pl.DataFrame:
    name = table.names[column]
    if hints_at(name, "depth") and not readings["depth"].count():
        return readings.with_columns(depth=labels)
    label = pl.lit(f"{name} " + labels if contents.holds_numbers(table, column) and name else labels)
    key, form = ("station", "{} ({})") if places else ("parameter", "{}, {}")
    return readings.with_columns(pl.coalesce(pl.format(form, key, label), key).alias(key))


def _report_replicates(
    readings: pl.DataFrame, clashes: pl.DataFrame, table: Table, layout: Layout, verdicts: list[_Verdict]
) -> None:
    """Say what the replicates differ in. Refuse if that is a number that may be a depth, in rows that mostly clash."""
    occasions, differing = clashes.n_unique(["station", "time"]), []
    for verdict in verdicts:
        name, column = table.names[verdict.column], verdict.column
        if verdict.told < occasions / 2:
            continue
        profiled = len(clashes) >= max(0.5 * len(readings), 2.5 * clashes["clash"].n_unique())
        measured = contents.holds_numbers(table, column) and not contents.holds_whole(table, column, 100, 10**18)
        if profiled and measured and not why_no_measurement(name) and Role.DEPTH not in layout.roles:
            cause = f"most readings share their station and time with others, and {quote(name)} may be their depth"
            raise ask_for_mapping(table, layout, cause, {"depth": column}, [_REPLICATES])
        if not why_no_measurement(name):
            differing.append(column)
    if differing:
        _note_replicates(table, layout, differing)
    elif occasions and (len(clashes) >= 0.05 * len(readings) or clashes["clash"].unique_counts().gt(3).any()):
        first = table.lines[clashes["row"].to_numpy()].min()
        layout.notes.append(
            f"{len(clashes):,} readings share a series and time with different values (the first on line {first}), "
            "and count as replicates; if a column tells them apart, list it in `columns.series` under [[files]]."
        )


def _note_replicates(table: Table, layout: Layout, columns: list[int]) -> None:
    names = [table.names[column] for column in columns[:_MOST_COLUMNS]]
    layout.notes.append(
        f"Rows that differ only in {' or '.join(map(quote, names))}, which was left out, count as replicates; if they "
        "are not, list that column in `columns.series` under [[files]]."
    )
    layout.alternatives.append(f"columns.series = [{toml_text(names[0])}]  # if such rows are no replicates")
