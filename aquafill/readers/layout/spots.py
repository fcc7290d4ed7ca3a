"""Find labels that name points within a station, where those are sampled one after another and so never meet."""

import re

import polars as pl

from aquafill.readers.layout import contents
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.station_evidence import DatedRows, is_filled, series_columns
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.tallies import key_of
from aquafill.readers.layout.vocabulary import Role, hints_at, names_a_measurement, why_no_measurement
from aquafill.readers.refusals import quote, toml_text
from aquafill.readers.times.offsets import DAY
from aquafill.readers.times.stamps import Stamps

_MOST_LABELS = 40
_REPEAT = re.compile(r"(?i)(?:r|rep|dup) ?\d")


def find_spots(table: Table, layout: Layout, stamps: Stamps) -> None:
    """Join such a column to the station's name if the values differ by its labels; else report it."""
    station = layout.column(Role.STATION)
    if station is None or Role.PLACE in layout.roles or not (stamps.utc[:50] % DAY).any():
        return
    if not (columns := [column for column in layout.spare(table) if _may_name_spots(table, layout, column)]):
        return
    rows = DatedRows(table, layout, stamps)
    tally, series = rows.tally, series_columns(layout)
    day = tally.key(station, key_of(pl.Series(rows.times // DAY)), *series)
    days, moments = tally.count(day), tally.count(day, rows.when)
    for column in columns if moments >= 1.3 * days else ():
        # Each label has one moment in a day, and comes again on other days.
        alternates = tally.count(day, column) >= 0.9 * moments >= 0.75 * tally.count(day, rows.when, column)
        if not alternates or tally.count(station, column, *series) > moments / 3:
            continue
        name = table.names[column]
        if rows.sways_values(column):
            layout.assign(Role.PLACE, column)
            layout.notes.append(
                f"{quote(name)} joins the station's name, since its labels alternate within a day and their values "
                "differ; `columns.ignore` under [[files]] leaves it out."
            )
        else:
            layout.notes.append(
                f"{quote(name)} was left out, though its labels alternate at a station within a day; if they name "
                "places, list it in `columns.series` under [[files]]."
            )
            layout.alternatives.append(f"columns.series = [{toml_text(name)}]  # if its labels name places")
        return


def _may_name_spots(table: Table, layout: Layout, column: int) -> bool:
    name = table.names[column]
    if column in layout.rivals or why_no_measurement(name) not in (None, "a counter or label"):
        return False
    if hints_at(name, "method", "replicate", "sensor", "flag", "time", "direction", "occasion", "kind", "owner"):
        return False
    if names_a_measurement(name) or not is_filled(table, column) or not contents.holds_words(table, column):
        return False
    cells = set(contents.said(table, column))
    few = len(cells) > 1 and len(contents.labels(table, column)) <= _MOST_LABELS
    return few and not any(map(_REPEAT.fullmatch, cells)) and not contents.holds_circumstances(table, column)
