"""Find the columns of a long table that hold its results, among limits, dates and other numbers."""

import re

from aquafill.readers.containers.grid import as_text
from aquafill.readers.layout import contents
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.contents import holds_numbers, holds_words, known_parameters
from aquafill.readers.layout.long_form import some_rows, time_columns
from aquafill.readers.layout.mapping import ask_for_mapping
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.tallies import Tally
from aquafill.readers.layout.vocabulary import (
    Role,
    header_words,
    hints_at,
    names_a_measurement,
    role_of,
    speaks_of_time,
    why_no_measurement,
)
from aquafill.readers.refusals import quote

_PERCENTILE = re.compile(r"(?i)p(?:05|10|25|50|75|9[05])|percentile|geomean")
_LIMIT = re.compile(r"\b(?:lim|limites?|det|l[sc]l|u[sc]l)\b|grenz|grens|grans")


def find_values(table: Table, layout: Layout, parameter: int) -> list[int]:
    """The columns that hold results: their numbers follow neither from the parameter, the sample nor the row."""
    free = [at for at in layout.free(table) if role_of(table.names[at]) in (None, Role.DATE)]
    free = [at for at in free if _may_hold_results(table, at) and not _holds_dates(table, at)]
    numeric = [at for at in free if not _is_aside(table.names[at])]
    numeric = [at for at in numeric if not why_no_measurement(table.names[at]) or _outweighs_header(table, at)]
    hinted = [column for column in numeric if hints_at(table.names[column], "value")]
    if len(hinted) == 1:
        return hinted
    found = hinted or numeric
    if len(found) > 1:
        tally = some_rows(table)
        found = [column for column in found if _varies_as_results_do(tally, layout, parameter, column)] or found
        found = _without_limits(table, layout, tally, parameter, found)
    if not found:
        raise ask_for_mapping(table, layout, "a column names parameters, but none seems to hold their values", {})
    bounded = [column for column in found if has_bounds(table, column)]
    unstationed = layout.column(Role.STATION) is None and not layout.blind and not hinted
    if len(found) == 1 or (len(bounded) == 1 and not unstationed and not _is_statistic(table.names[bounded[0]])):
        return bounded or found
    paired = any(holds_words(table, at) and known_parameters(table, at)[0] > 1 for at in layout.free(table))
    if all(_is_statistic(table.names[at]) for at in found) or (hinted and not paired) or _are_layers(table, found):
        return found
    placed = any(hints_at(table.names[at], "station") for at in layout.spare(table) if at not in found)
    named = any(names_a_measurement(table.names[at]) or speaks_of_time(table.names[at]) for at in found)
    named = named or any(_LIMIT.search(header_words(table.names[at])) for at in found if at not in bounded)
    if unstationed and not placed and not named:
        return found
    likeliest = max(found, key=lambda column: table.columns[column].n_unique())
    names = " or ".join(quote(table.names[column]) for column in found[:5])
    raise ask_for_mapping(
        table, layout, f"a column names parameters, and {names} may hold their values", {"value": likeliest}
    )


def _may_hold_results(table: Table, column: int) -> bool:
    """A column that is headed as the result may be mostly words for non-detects."""
    name = table.names[column]
    if holds_numbers(table, column):
        return True
    return hints_at(name, "value") and any(map(contents.DECIMAL.fullmatch, contents.labels(table, column)))


def _holds_dates(table: Table, column: int) -> bool:
    """Whether numbers are dates: of eight digits, or counts of days under a header that speaks of time."""
    if speaks_of_time(table.names[column]) and contents.holds_whole(table, column, 20_000, 10**18):
        return True
    return contents.share_of_dates(table, column) > 0.8


def _outweighs_header(table: Table, column: int) -> bool:
    """Whether a column holds results, though its header is a lone word such as "Number" or, in Spanish, "Dato"."""
    lone = table.keys[column] in ("number", "num", "numero", "data", "dato", "obs")
    return lone and (has_bounds(table, column) or contents.holds_decimals(table, column))


def _without_limits(table: Table, layout: Layout, tally: Tally, parameter: int, found: list[int]) -> list[int]:
    """Limits keep to a few numbers for each parameter, where the results beside them hardly repeat."""
    names = {column: table.names[column] for column in found}
    variety = {at: tally.count(parameter, at) / max(1, tally.cells(at).count()) for at in found}
    limits = [at for at in found if _LIMIT.search(header_words(names[at])) or variety[at] <= max(variety.values()) / 3]
    limits = [at for at in limits if not (contents.looks_like_place(names[at]) or _is_statistic(names[at]))]
    limits = [at for at in limits if not has_bounds(table, at) and variety[at] <= 0.6 * max(variety.values())]
    if not limits or layout.blind:
        return found
    layout.left_out |= dict.fromkeys(limits, "has few numbers for each parameter")
    layout.notes.append(
        f"Left out, with too few different numbers to be results: {', '.join(quote(names[at]) for at in limits)}; "
        "`columns.limit` under [[files]] names a column of limits, and `columns.values` those of results."
    )
    return [column for column in found if column not in limits]


def _are_layers(table: Table, columns: list[int]) -> bool:
    return all(contents.LAYER.fullmatch(table.names[column]) for column in columns)


def _is_aside(name: str) -> bool:
    return hints_at(name, "limit", "spread", "depth", "flag", "replicate") and not _is_statistic(name)


def _is_statistic(name: str) -> bool:
    kinds = (contents.STATISTIC, contents.FRACTION, _PERCENTILE)
    return any(kind.fullmatch(word) for word in re.split(r"[\W_]+", name) for kind in kinds)


def _varies_as_results_do(tally: Tally, layout: Layout, parameter: int, column: int) -> bool:
    when, cells = tally.key(*time_columns(layout)), tally.cells(column)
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
    if Role.DEPTH not in layout.roles and _are_layers(table, [measure.column for measure in layout.measures]):
        for measure, name in zip(layout.measures, names, strict=True):
            measure.parameter, measure.station, measure.depth = None, None, name
        return
    unplaced = layout.column(Role.STATION) is None and not any(measure.depth for measure in layout.measures)
    by_station = unplaced and not any(_is_statistic(n) or hints_at(n, "value") for n in names)
    for measure in layout.measures:
        label, measure.parameter = measure.station or measure.parameter, None
        measure.station, measure.ending = (label, None) if by_station else (None, label)
    if by_station:
        layout.notes.append("Each column of values was read as a station; `columns.value` under [[files]] names one.")


def pair_unit(table: Table, layout: Layout) -> None:
    """Where results are given twice, as reported and as converted, take the unit that goes with the chosen ones."""
    value, unit = layout.column(Role.VALUE), layout.column(Role.UNIT)
    if value is None or unit is None:
        return
    spare = [at for at in layout.spare(table) if not hints_at(table.names[at], "limit", "depth", "size", "standard")]
    spare = [at for at in spare if not re.search("uncert|error|precis", table.keys[at])]
    units = [at for at in spare if hints_at(table.names[at], "unit") and contents.holds_units(table, at)]
    rivals = [at for at in spare if units and hints_at(table.names[at], "value") and holds_numbers(table, at)]
    if not rivals:
        return

    def kinship(column: int, other: int) -> int:
        words = [set(header_words(table.names[at]).split()) for at in (column, other)]
        return sum(not hints_at(word, "unit", "value") for word in words[0] & words[1])

    def merit(column: int) -> tuple[int, bool, bool]:
        lead = kinship(column, value) - max(kinship(column, rival) for rival in rivals)
        return lead, column == value + 1 and unit - 1 in rivals, column == unit

    if (best := max([unit, *units], key=merit)) != unit:
        layout.roles[Role.UNIT] = []
        layout.assign(Role.UNIT, best)
        layout.left_out[unit] = f"another column is the {Role.UNIT}"
    layout.notes.append(
        f"{quote(table.names[value])} was read in the units of {quote(table.names[best])}, though other columns hold "
        "results and units too; `columns.value` and `columns.unit` under [[files]] name another pair."
    )
