"""Find the parameter, unit and value columns of a long table by what they hold."""

import re

import numpy as np

from aquafill.readers.containers.grid import as_text
from aquafill.readers.layout import contents
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.contents import holds_numbers, holds_words, known_parameters
from aquafill.readers.layout.mapping import ask_for_mapping
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.tallies import Tally
from aquafill.readers.layout.vocabulary import Role, hints_at, names_a_measurement, role_of, why_no_measurement
from aquafill.readers.refusals import quote

_ROWS_TO_JUDGE = 20_000


def _some_rows(table: Table) -> Tally:
    """Twenty stretches of a large table, so that both neighbouring and distant rows are seen."""
    if len(table.lines) <= _ROWS_TO_JUDGE:
        return Tally(table)
    stretch = _ROWS_TO_JUDGE // 20
    starts = np.linspace(0, len(table.lines) - stretch, 20).astype(np.int64)
    return Tally(table, (starts[:, None] + np.arange(stretch)).ravel())


def _when(layout: Layout) -> list[int]:
    roles = (Role.DATE, Role.CLOCK, Role.YEAR, Role.MONTH, Role.DAY, Role.DAY_OF_YEAR, Role.HOUR, Role.MINUTE)
    return [column for role in roles for column in layout.roles.get(role, ())]


def find_unit(table: Table, layout: Layout) -> int | None:
    """A column of units that is not that of a depth or a limit."""
    found = [column for column in layout.free(table) if contents.holds_units(table, column)]
    if not layout.blind or len(found) > 1:
        found = [column for column in found if not hints_at(table.names[column], "depth", "limit", "spread")]
    return max(found, key=lambda at: (hints_at(table.names[at], "unit"), len(contents.labels(table, at))), default=None)


def find_parameter(table: Table, layout: Layout, unit: int | None, valued: bool) -> int | None:
    """The column that names each row's parameter. `valued` says that some header speaks of a value or result."""
    worded = [at for at in layout.free(table) if at != unit and not role_of(table.names[at]) and holds_words(table, at)]
    worded = [at for at in worded if not hints_at(table.names[at], "station", "water body", "method", "unit")]
    counts = {column: known_parameters(table, column) for column in worded}
    least = 0.0 if valued or unit is not None else 0.2
    known = [at for at, (some, of) in counts.items() if some > of / 2 or (some > 1 and some > least * of)]
    if known:
        return max(known, key=lambda at: (counts[at][0], hints_at(table.names[at], "parameter")))
    if not valued and unit is None:
        return None
    hinted = [at for at in worded if hints_at(table.names[at], "parameter") and not hints_at(table.names[at], "about")]
    if hinted:
        return max(hinted, key=lambda at: (counts[at][1], not hints_at(table.names[at], "label")))
    worded = [at for at in worded if not why_no_measurement(table.names[at]) or table.keys[at] == "description"]
    worded = [column for column in worded if not contents.holds_methods(table, column)]
    tally = _some_rows(table)
    if unit is not None and tally.count(unit) > 1:
        # Each parameter has its unit, which no station has.
        found = [at for at in worded if tally.count(at) <= tally.size / 2 and tally.determines(at, unit, 0.15)]
        if len(found) == 1 or (found and not layout.blind):
            return max(found, key=lambda at: (tally.count(at), len("".join(table.sample(at)))))
    if len(found := [column for column in worded if counts[column][0]]) == 1:
        return found[0]
    if (station := layout.column(Role.STATION)) is not None:
        visit = tally.key(station, *_when(layout))
        found = [at for at in worded if not tally.determines(visit, at, 0.25) and tally.count(at) < tally.size]
        if found:
            return max(found, key=lambda at: tally.count(visit, at))
    numbered = [at for at in layout.free(table) if re.fullmatch("(?:variable|param\\w*)(?:id|no|nr)", table.keys[at])]
    return next((column for column in numbered if contents.said(table, column)), None)


def find_values(table: Table, layout: Layout, parameter: int) -> list[int]:
    """The columns that hold results: their numbers follow neither from the parameter, the sample nor the row."""
    free = [at for at in layout.free(table) if role_of(table.names[at]) in (None, Role.DATE)]
    free = [column for column in free if holds_numbers(table, column)]
    numeric = [at for at in free if not why_no_measurement(table.names[at]) and not _is_aside(table.names[at])]
    hinted = [column for column in numeric if hints_at(table.names[column], "value")]
    if len(hinted) == 1:
        return hinted
    found = hinted or numeric
    if len(found) > 1:
        tally = _some_rows(table)
        found = [column for column in found if _varies_as_results_do(tally, layout, parameter, column)] or found
    if not found:
        raise ask_for_mapping(table, layout, "a column names parameters, but none seems to hold their values", {})
    bounded = [column for column in found if has_bounds(table, column)]
    unstationed = layout.column(Role.STATION) is None and not layout.blind and not hinted
    if len(found) == 1 or (len(bounded) == 1 and not unstationed and not _is_statistic(table.names[bounded[0]])):
        return bounded or found
    paired = any(holds_words(table, at) and known_parameters(table, at)[0] > 1 for at in layout.free(table))
    if all(_is_statistic(table.names[at]) for at in found) or (hinted and not paired):
        return found
    placed = any(hints_at(table.names[at], "station") for at in layout.spare(table) if at not in found)
    if unstationed and not placed and not any(names_a_measurement(table.names[at]) for at in found):
        return found
    likeliest = max(found, key=lambda column: table.columns[column].n_unique())
    names = " or ".join(quote(table.names[column]) for column in found[:5])
    raise ask_for_mapping(
        table, layout, f"a column names parameters, and {names} may hold their values", {"value": likeliest}
    )


def _is_aside(name: str) -> bool:
    return hints_at(name, "limit", "spread", "depth", "flag", "replicate") and not _is_statistic(name)


def _is_statistic(name: str) -> bool:
    words = re.split(r"[\W_]+", name)
    return any(contents.STATISTIC.fullmatch(word) or contents.FRACTION.fullmatch(word) for word in words)


def _varies_as_results_do(tally: Tally, layout: Layout, parameter: int, column: int) -> bool:
    when, cells = tally.key(*_when(layout)), tally.cells(column)
    if tally.determines(parameter, column) and tally.count(parameter) <= tally.size / 2:
        return False
    numbers = cells.cast(float, strict=False)
    steps = numbers.diff().drop_nulls()
    if len(numbers) > 3 and not numbers.has_nulls() and (steps == 1).all():
        return False
    if len(steps) > 20 and (steps % 1 == 0).all() and (steps > 0).sum() > 0.9 * len(steps):
        return False  # the numbers of rows, some of which were dropped
    # A depth or a coordinate is shared by the parameters of its sample.
    several = tally.count(when, parameter) >= 1.5 * tally.count(when)
    return not several or tally.count(when, column, parameter) < 1.45 * tally.count(when, column)


def has_bounds(table: Table, column: int) -> bool:
    """Whether any cell is like `<0.1`."""
    return bool(as_text(table.columns[column]).str.contains(r"^\s*[<>＜＞] ?[0-9.]").any())


def assign_several(table: Table, layout: Layout) -> None:
    """Say what tells several columns of results apart: their headers name statistics or fractions, or else stations."""
    names = [table.names[measure.column] for measure in layout.measures]
    unplaced = layout.column(Role.STATION) is None and not any(measure.depth for measure in layout.measures)
    by_station = unplaced and not any(_is_statistic(n) or hints_at(n, "value") for n in names)
    for measure in layout.measures:
        label, measure.parameter = measure.station or measure.parameter, None
        measure.station, measure.ending = (label, None) if by_station else (None, label)
    if by_station:
        layout.notes.append("Each column of values was read as a station; `columns.value` under [[files]] names one.")
