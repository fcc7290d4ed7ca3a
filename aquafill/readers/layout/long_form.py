"""Find the parameter and unit columns of a long table by what they hold."""

import re

import numpy as np

from aquafill.readers.layout import contents
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.contents import holds_words, known_parameters
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.tallies import Tally
from aquafill.readers.layout.vocabulary import Role, hints_at, role_of, why_no_measurement

_ROWS_TO_JUDGE = 20_000


def some_rows(table: Table) -> Tally:
    """Twenty stretches of a large table, so that both neighbouring and distant rows are seen."""
    if len(table.lines) <= _ROWS_TO_JUDGE:
        return Tally(table)
    stretch = _ROWS_TO_JUDGE // 20
    starts = np.linspace(0, len(table.lines) - stretch, 20).astype(np.int64)
    return Tally(table, (starts[:, None] + np.arange(stretch)).ravel())


def time_columns(layout: Layout) -> list[int]:
    """The columns that say when a row was measured."""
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
    worded = [at for at in worded if not hints_at(table.names[at], "station", "water body", "owner", "method", "unit")]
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
    coded = [at for at in worded if why_no_measurement(table.names[at]) == "a counter or label"]
    worded = [at for at in worded if not why_no_measurement(table.names[at]) or table.keys[at] == "description"]
    worded = [column for column in worded if not contents.holds_methods(table, column)]
    tally = some_rows(table)
    if unit is not None and tally.count(unit) > 1:
        # Each parameter has its unit, which no station has.
        fitting = [at for at in worded + coded if tally.count(at) <= tally.size / 2]
        fitting = [at for at in fitting if tally.determines(at, unit, 0.15)]
        found = [at for at in fitting if at in worded] or (fitting if valued else [])
        if len(found) == 1 or (found and not layout.blind):
            return max(found, key=lambda at: (tally.count(at), len("".join(table.sample(at)))))
    if len(found := [column for column in worded if counts[column][0]]) == 1:
        return found[0]
    if (station := layout.column(Role.STATION)) is not None:
        visit = tally.key(station, *time_columns(layout))
        found = [at for at in worded if not tally.determines(visit, at, 0.25) and tally.count(at) < tally.size]
        if found:
            return max(found, key=lambda at: tally.count(visit, at))
    numbered = [at for at in layout.free(table) if re.fullmatch("(?:variable|param\\w*)(?:id|no|nr)", table.keys[at])]
    return next((column for column in numbered if contents.said(table, column)), None)
