"""Refuse a table whose headers say nothing, if a column that was left out could change its readings."""

import numpy as np
import polars as pl

from aquafill.catalogue.units import parse_unit
from aquafill.readers.containers.grid import as_text
from aquafill.readers.layout import contents
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.mapping import ask_for_mapping
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.tallies import Key, Tally, key_of
from aquafill.readers.layout.vocabulary import Role, names_a_measurement
from aquafill.readers.refusals import quote, toml_text
from aquafill.readers.times.stamps import Stamps
from aquafill.readers.values.qualifiers import common_qualifier

_OF_SERIES = (Role.STATION, Role.DEPTH, Role.PARAMETER, Role.UNIT, Role.FRACTION, Role.MEDIUM, Role.METHOD)


def check_leftovers(table: Table, layout: Layout, stamps: Stamps) -> None:
    """Every column that was left out must show by its cells that it is no depth, flag, limit or part of a name."""
    if (parameter := layout.column(Role.PARAMETER)) is None:
        _check_wide(table, layout)
        return
    tally = Tally(table)
    when = key_of(pl.Series(stamps.utc))
    known = tally.key(when, *(at for role in (*_OF_SERIES, Role.SAMPLE_TYPE) for at in layout.roles.get(role, ())))
    for column in layout.spare(table):
        if contents.share_of_dates(table, column) > 0.8 or not contents.said(table, column):
            continue
        if contents.holds_numbers(table, column) and _holds_limits(layout, tally, column, parameter):
            layout.assign(Role.LIMIT, column)
            continue
        if contents.holds_numbers(table, column):
            guess = _doubt_on_numbers(table, layout, tally, column, parameter, stamps)
        else:
            guess = _doubt_on_words(table, tally, column, known, when)
        if guess:
            name = table.names[column]
            cause = f"no header is known, and what {quote(name)} holds may matter to the readings"
            other = f"# or, to leave that column out: columns.ignore = [{toml_text(name)}]"
            if guess == "series":
                raise ask_for_mapping(table, layout, cause, {}, [f"columns.series = [{toml_text(name)}]", other])
            if guess == "ignore":
                raise ask_for_mapping(table, layout, cause, {}, [f"columns.ignore = [{toml_text(name)}]"])
            raise ask_for_mapping(table, layout, cause, {guess: column}, [other])


def _check_wide(table: Table, layout: Layout) -> None:
    """With labels beside them, columns of numbers under unknown headers may as well be those of a long table."""
    if any(measure.sure or names_a_measurement(table.names[measure.column]) for measure in layout.measures):
        return
    worded = [at for at in layout.spare(table) if contents.holds_words(table, at)]
    worded.sort(key=lambda column: contents.holds_units(table, column))
    others = [at for role in (Role.STATION, Role.UNIT) for at in layout.roles.get(role, ())]
    if worded or others:
        value = max(layout.measures, key=lambda measure: table.columns[measure.column].n_unique()).column
        guesses = {"parameter": worded[0], "value": value} if worded else {}
        values = ", ".join(toml_text(table.names[measure.column]) for measure in layout.measures)
        raise ask_for_mapping(
            table,
            layout,
            "no header is known, and nothing shows which column names the parameters",
            guesses,
            [f"{'# or, if each is a parameter: ' if worded else ''}columns.values = [{values}]"],
        )


def _holds_limits(layout: Layout, tally: Tally, column: int, parameter: int) -> bool:
    """Whether a column gives each parameter one small fraction, under nearly all of its results."""
    if tally.count(column) < 2 or tally.count(parameter) > tally.size / 2 or not tally.determines(parameter, column):
        return False
    limits, values = (
        tally.cells(at).str.replace(",", ".").cast(pl.Float64, strict=False)
        for at in (column, layout.measures[0].column)
    )
    return ((limits > 0) & (limits < 1)).sum() > len(limits) / 2 and (values < limits).sum() <= 0.05 * len(values)


def _doubt_on_numbers(
    table: Table, layout: Layout, tally: Tally, column: int, parameter: int, stamps: Stamps
) -> str | None:
    """The setting that a column of numbers may need; None if it counts rows, or holds years, coordinates or codes."""
    cells = tally.cells(column)
    numbers = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
    years = pl.Series(stamps.utc).cast(pl.Datetime("us")).dt.year().to_numpy()
    if (len(numbers) > 9 and (np.diff(numbers) == 1).all()) or (np.abs(numbers - years) <= 1).all():
        return None
    station = layout.column(Role.STATION)
    precise = cells.str.contains(r"[1-9]\d*[.,]\d{3}").mean() == 1
    if station is not None and precise and tally.determines(station, column):
        return None
    if contents.holds_whole(table, column, 0, 9) and tally.determines(parameter, column):
        return "ignore"
    if tally.count(column) > 1 and tally.count(parameter) <= tally.size / 2 and tally.determines(parameter, column):
        values = as_text(table.columns[layout.measures[0].column])
        needs_limit = Role.FLAG in layout.roles or values.str.contains(r"^[^1-9]*(?:\p{L}|<)[^1-9]*$").any()
        return "limit" if needs_limit else None
    return "depth" if Role.DEPTH not in layout.roles and np.nanmax(np.abs(numbers), initial=0) < 1000 else "ignore"


def _doubt_on_words(table: Table, tally: Tally, column: int, known: Key, when: Key) -> str | None:
    """The setting that a column of words may need; None if it holds remarks, names of samples or the like."""
    cells = contents.labels(table, column)
    if any(common_qualifier(cell) for cell in cells) or contents.holds_answers(table, column):
        return "flag"
    if any(parse_unit(cell) or contents.CLOCK.fullmatch(cell) for cell in cells):
        return "ignore"
    parts = (contents.LAYER, contents.FRACTION, contents.STATISTIC, contents.LENGTH)
    if any(len(cell) < 2 or cell.startswith("as ") or any(part.fullmatch(cell) for part in parts) for cell in cells):
        return "series"
    recurs = tally.count(column, when) >= 1.25 * tally.count(column) or tally.count(when) == 1
    return "series" if recurs and not tally.determines(known, column) else None
