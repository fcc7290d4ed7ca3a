"""Rows that stand in blocks: under a title, or beside a label that is written only once."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from aquafill.readers.containers.grid import as_text, clean, respell
from aquafill.readers.layout import contents
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.depth_columns import may_be_depth
from aquafill.readers.layout.labels import is_a_name
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.tallies import Tally
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.refusals import quote

TITLES = "Title above the rows"
_LABELLED = re.compile(r"([^\W\d][\w ]{1,30}?) ?[:：] ?(.+)")
_EXAMPLE = re.compile(r"(?i)\W*(?:example|e\.g\.|beispiel|exemple|ejemplo|exemplo|esempio|voorbeeld|記入例|示例)\W*")
_DITTO = {'"', "''", "〃", "同上", "ditto", "Ditto", "idem", "Idem", "-do-", "dito"}
_WRITTEN_ONCE = (Role.STATION, Role.DATE, Role.YEAR, Role.MONTH, Role.PARAMETER)
_KEYS = (*_WRITTEN_ONCE, Role.CLOCK, Role.DAY, Role.HOUR, Role.DEPTH, Role.SAMPLE, Role.UNIT, Role.FRACTION)


def with_titles(table: Table) -> Table:
    """Where the rows stand under titles, from the first on, those titles become a column."""
    if len(table.names) < 2 or len(table.lines) < 4:
        return table
    if sum(bool(table.first(column)) for column in range(min(len(table.names), 8))) > 1:
        return table
    frame = pl.DataFrame({str(at): as_text(cells) for at, cells in enumerate(table.columns)})
    frame = frame.select(pl.all().str.strip_chars().replace("", None))
    filled, texts = frame.select(count=pl.sum_horizontal(pl.all().is_not_null()), text=pl.coalesce(pl.all()))
    titled = ((filled == 1) & texts.str.contains(r"\p{L}|\d[-/.]\d+[-/.]\d")).fill_null(False).to_numpy()
    rows = (filled > 1).to_numpy()
    titles = texts.set(pl.Series(~titled), None).fill_null(strategy="forward").filter(pl.Series(rows))
    names = titles.unique().to_list()
    if None in names or len(names) < 2 or not all(is_a_name(name) or contents.is_date(name) for name in names):
        return table
    header, labelled = TITLES, [_LABELLED.fullmatch(clean(name)) for name in names]
    if all(labelled) and len(labels := {found[1] for found in labelled if found}) == 1:
        header, titles = labels.pop(), respell(titles, lambda title: _LABELLED.sub(r"\2", title))
    return table.rows(rows).with_column(header, titles)


def begins_with_example(table: Table) -> bool:
    """Whether the first row only shows how to fill in a form, and says so at its left."""
    marked = (at for at in range(min(len(table.names), 4)) if _EXAMPLE.fullmatch(table.first(at) or ""))
    return len(table.lines) > 1 and any(table.columns[at][1] != table.columns[at][0] for at in marked)


def fill_down(table: Table, layout: Layout) -> Table:
    """Repeat labels and dates down their blocks: those of merged cells, and those that a file writes only once."""
    first = min(measure.column for measure in layout.measures)
    keys = [column for role in _KEYS for column in layout.roles.get(role, ())]
    once = [column for role in _WRITTEN_ONCE for column in layout.roles.get(role, ())]
    if layout.column(Role.STATION) is None:
        once += [at for at in layout.spare(table) if at < first and contents.holds_words(table, at)][:1]
    columns = list(table.columns)
    measured = {at for measure in layout.measures for at in (measure.column, *measure.companions)}
    for column in set(table.merged) - measured - set(layout.roles.get(Role.FLAG, ())):
        columns[column] = _unmerged(columns[column], table, table.merged[column])
    padded = [at for at in (*once, *layout.roles.get(Role.CLOCK, ())) if _has_blanks(columns[at])]
    for column in padded:
        columns[column] = respell(columns[column])
    dittoed = [at for at in once if columns[at].dtype == pl.String and _DITTO.intersection(table.sample(at))]
    for column in dittoed:
        marks = columns[column].str.strip_chars().is_in(list(_DITTO)).fill_null(False)
        above = columns[column].set(marks, None).fill_null(strategy="forward")
        columns[column] = above.zip_with(marks, columns[column])
    profiled = _has_depths(table, layout)
    if profiled and (clock := layout.column(Role.CLOCK)) is not None:
        columns[clock] = _clock_of_cast(table, layout, columns, clock)
    sparse = [column for column in once if 0.4 * len(table.lines) <= columns[column].null_count() < len(table.lines)]
    if not sparse:
        return replace(table, columns=columns) if table.merged or profiled or dittoed or padded else table

    valued = np.flatnonzero(np.any([columns[measure.column].is_not_null() for measure in layout.measures], axis=0))
    if (station := layout.column(Role.STATION)) is not None and any(
        map(contents.STATISTIC.fullmatch, contents.labels(table, station))
    ):
        sparse = []  # rows that sum up others have no date
    others = [columns[rival] for rival in layout.rivals]
    sparse = [
        at
        for at in sparse
        if _heads_blocks(columns[at], valued, others if at in layout.roles.get(Role.STATION, ()) else [], profiled)
    ]
    filled = [cells.fill_null(strategy="forward") if at in sparse else cells for at, cells in enumerate(columns)]
    date, clock = layout.column(Role.DATE), layout.column(Role.CLOCK)
    if date in sparse and clock is not None and (columns[clock].is_null() >= columns[date].is_null()).all():
        filled[clock] = (
            columns[clock]
            .fill_null("")
            .zip_with(columns[date].is_not_null(), columns[clock])
            .fill_null(strategy="forward")
        )
    elif sparse and clock is not None:
        filled[clock] = _clock_of_block([filled[at] for at in once], columns[clock])
    result = replace(table, columns=filled)
    # The rows of a block differ in a key, or in a depth that is still taken for a measurement.
    inner = [measure.column for measure in layout.measures if may_be_depth(table.names[measure.column])][:1]
    inner += [at for at in layout.spare(table) if at < first]
    if not sparse or Tally(result, valued).count(*keys, *sparse, *inner) < 0.95 * len(valued):
        return replace(table, columns=columns)
    sparse += [clock] if clock is not None and filled[clock].count() > columns[clock].count() else []
    names = " and ".join(quote(table.names[column]) for column in sparse)
    layout.notes.append(f"Empty cells of {names} were read as repeating the cell above.")
    return result


def _clock_of_block(labels: list[pl.Series], clocks: pl.Series) -> pl.Series:
    """The times of day, repeated down the rows that have the same labels, if many have none."""
    if clocks.null_count() < 0.4 * len(clocks):
        return clocks
    rows = pl.DataFrame({str(at): cells for at, cells in enumerate(labels)}).select(block=pl.struct(pl.all()).rle_id())
    return rows.with_columns(clock=clocks).select(pl.col("clock").forward_fill().over("block")).to_series()


def _has_blanks(cells: pl.Series) -> bool:
    """Whether spaces stand for empty cells near the top of a column."""
    return cells.dtype == pl.String and any(cell and cell.isspace() for cell in cells.head(20).to_list())


def _has_depths(table: Table, layout: Layout) -> bool:
    return Role.DEPTH in layout.roles or any(may_be_depth(table.names[measure.column]) for measure in layout.measures)


def _clock_of_cast(table: Table, layout: Layout, columns: list[pl.Series], clock: int) -> pl.Series:
    """The times of day, repeated down each visit that has its date on every row but its time only on the first."""
    clocks, date = columns[clock], layout.column(Role.DATE)
    if date is None or not 0.4 * len(clocks) <= clocks.null_count() < len(clocks) or columns[date].has_nulls():
        return clocks
    keys = {str(at): columns[at].fill_null(strategy="forward") for at in (date, *layout.roles.get(Role.STATION, ()))}
    rows = pl.DataFrame(keys).select(visit=pl.struct(pl.all()).rle_id()).with_columns(clock=clocks)
    given, first = pl.col("clock").is_not_null(), pl.col("visit").is_first_distinct()
    if rows.select((given & first).sum() < 0.9 * given.sum()).item():
        return clocks
    filled = rows.select(pl.col("clock").fill_null(strategy="forward").over("visit")).to_series()
    if filled.count() > clocks.count():
        layout.notes.append(f"Empty cells of {quote(table.names[clock])} take the time of their visit's first row.")
    return filled


def _unmerged(cells: pl.Series, table: Table, spans: list[tuple[int, int]]) -> pl.Series:
    tops, bottoms = np.array(sorted(spans)).T
    span = np.maximum(np.searchsorted(tops, table.lines, side="right") - 1, 0)
    inside = (table.lines >= tops[span]) & (table.lines <= bottoms[span]) & (tops[span] >= table.lines[0])
    return cells[np.where(inside, np.searchsorted(table.lines, tops[span]), np.arange(len(cells)))]


def _heads_blocks(cells: pl.Series, valued: np.ndarray, others: list[pl.Series], profiled: bool) -> bool:
    """Whether each label stands at the head of rows that have none, and no other column speaks for those.

    One label alone may head a profile.
    """
    given = cells.is_not_null().to_numpy()
    if not len(valued) or not given[: valued[0] + 1].any() or given[valued].mean() > 0.6:
        return False
    if any(other.is_not_null().to_numpy()[valued][~given[valued]].any() for other in others):
        return False
    heads = np.flatnonzero(given[:-1])
    return len(heads) >= (1 if profiled else 2) and (~given[heads + 1]).mean() >= 0.6
