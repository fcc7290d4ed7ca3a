"""Find the bounds that a table marks in a column whose header does not say so."""

import re

import polars as pl

from aquafill.readers.containers.grid import as_text, respell
from aquafill.readers.layout import contents
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, hints_at, why_no_measurement
from aquafill.readers.refusals import quote
from aquafill.readers.values.numbers import LIMIT_WORD, NOT_DETECTED
from aquafill.readers.values.qualifiers import NO, YES

_BOUND = r"^\s*[<>] ?[0-9]*[.,]?[0-9]+\s*$"
_NOT_FOUND = re.compile(
    rf"(?i)(?:result |value )?(?:{NOT_DETECTED}|(?:<|below|less than|under) ?(?:the )?(?:method )?{LIMIT_WORD})\.?"
)
_REPORTED = "original|orig|raw|reported|text|txt|char"
_AS_REPORTED = re.compile(rf"(?:{_REPORTED})(.+)|(.+?)(?:{_REPORTED})")
_LEAST_MARKED = 5


def with_hidden_bounds(table: Table, layout: Layout) -> Table:
    """The table with such bounds in its value column. A column of yes and no that marks them gets its role."""
    value, parameter = layout.column(Role.VALUE), layout.column(Role.PARAMETER)
    table = _with_phrases_among_units(table, layout)
    if value is None or parameter is None:
        _place_bare_marks(table, layout)
        table = _with_bounds_of_twins(table, layout)
        return _with_remarks_as_marks(table, layout) if len(layout.measures) == 1 else table
    marked = any(role in layout.roles for role in (Role.DETECTED, Role.UNDETECTED))
    for column in layout.spare(table):
        name, cells = table.names[column], table.columns[column]
        if cells.dtype != pl.String or hints_at(name, "standard", "depth", "limit"):
            continue
        if (bounds := _bounds_beside(cells, table.columns[value])) is not None:
            layout.left_out[column] = f"goes with {quote(table.names[value])}"
            layout.notes.append(f"Where {quote(name)} gives a bound such as <0.1, that was taken for the result.")
            values = as_text(table.columns[value])
            bounds |= cells.str.contains(rf"(?i)^\s*(?:{NOT_DETECTED})\s*$").fill_null(False) & values.is_null()
            return table.with_cells(value, cells.zip_with(bounds, values))
        if not marked and contents.holds_answers(table, column) and (role := _marks(table, column, value, parameter)):
            layout.assign(role, column)
            layout.notes.append(
                f"{quote(name)} was read as saying which results are non-detects, since it marks the lowest; "
                "`columns.ignore` under [[files]] leaves it out."
            )
            break
        if not marked and (phrases := _phrases_for_non_detects(table, column)):
            return _take_phrases(table, layout, column, phrases)
        if not marked and (code := _marking_code(table, column, value, parameter)):
            layout.assign(Role.UNDETECTED, column)
            layout.notes.append(
                f"{quote(code)} in {quote(name)} was read as a non-detect, since it marks the lowest results; "
                "`columns.ignore` under [[files]] leaves that column out."
            )
            return _with_marks(table, column, [code])
    return table


def _with_bounds_of_twins(table: Table, layout: Layout) -> Table:
    """The table with the bounds that a column such as `Lead_orig` keeps, where `Lead` has stand-ins for them."""
    measures = {table.keys[measure.column]: measure.column for measure in layout.measures}
    for column, key in enumerate(table.keys):
        if not (twin := _AS_REPORTED.fullmatch(key)) or (owner := measures.get(twin[1] or twin[2])) is None:
            continue
        cells, values = as_text(table.columns[column]), as_text(table.columns[owner])
        if (bounds := _bounds_beside(cells, values)) is not None:
            layout.measures = [measure for measure in layout.measures if measure.column != column]
            layout.left_out[column] = f"goes with {quote(table.names[owner])}"
            layout.notes.append(
                f"Where {quote(table.names[column])} gives a bound, that was taken for {quote(table.names[owner])}."
            )
            table = table.with_cells(owner, cells.zip_with(bounds, values))
    return table


def _place_bare_marks(table: Table, layout: Layout) -> None:
    """A flag of yes and no that falls only on one column's few highest or lowest values says that they are bounds."""
    flags = [(at, layout.measures) for at in layout.roles.get(Role.FLAG, ())]
    flags += [(at, [own]) for own in layout.measures for at, role in own.companions.items() if role is Role.FLAG]
    for column, measures in flags:
        if table.columns[column].dtype != pl.String or contents.holds_numbers(table, column):
            continue
        if not contents.holds_answers(table, column):
            continue
        marked = _yeses(table.columns[column])
        ends = [(own, role) for own in measures if (role := _end_marked(_numbers(table.columns[own.column]), marked))]
        if len(ends) != 1:
            continue
        measure, role = ends[0]
        measure.companions[column] = role
        if column in layout.roles.get(Role.FLAG, ()):
            layout.roles[Role.FLAG].remove(column)
        layout.notes.append(
            f"{quote(table.names[column])} marks only the {'highest' if role is Role.EXCEEDED else 'lowest'} values of "
            f"{quote(table.names[measure.column])}, so those were read as bounds; `columns.ignore` under [[files]] "
            "leaves it out."
        )


def _end_marked(numbers: pl.Series, marked: pl.Series) -> Role | None:
    own, others = numbers.filter(marked), numbers.filter(~marked).drop_nulls()
    if (
        own.null_count() > len(own) / 10
        or own.count() < max(_LEAST_MARKED, 5 * own.n_unique())
        or others.n_unique() < 5
    ):
        return None
    if (own >= others.quantile(0.98)).all():
        return Role.EXCEEDED
    return Role.UNDETECTED if ((own <= others.quantile(0.02)) & (own > 0)).all() else None


def _with_remarks_as_marks(table: Table, layout: Layout) -> Table:
    """Beside a single column of values, a remark can speak of no other."""
    value = layout.measures[0].column
    for column in (at for at in layout.spare(table) if why_no_measurement(table.names[at]) == "a note"):
        remarks, values = respell(table.columns[column]), as_text(table.columns[value])
        same = _numbers(remarks) == _numbers(values)
        marked = (remarks.is_in(["<", ">"]) | (remarks.str.contains(_BOUND) & same)) & values.str.contains(r"^\d")
        if (marked := marked.fill_null(False)).any():
            layout.notes.append(
                f"Where {quote(table.names[column])} has < or >, the value was read as a bound; `columns.ignore` under "
                "[[files]] leaves that column out."
            )
            table = table.with_cells(value, (remarks.str.slice(0, 1) + values).zip_with(marked, values))
    found = ((column, _phrases_for_non_detects(table, column)) for column in layout.spare(table))
    return next((_take_phrases(table, layout, column, phrases) for column, phrases in found if phrases), table)


def _take_phrases(table: Table, layout: Layout, column: int, phrases: list[str]) -> Table:
    layout.assign(Role.UNDETECTED, column)
    layout.notes.append(
        f"Where {quote(table.names[column])} says {quote(phrases[0])}, the result was read as a non-detect; "
        "`columns.ignore` under [[files]] leaves that column out."
    )
    return _with_marks(table, column, phrases)


def _with_phrases_among_units(table: Table, layout: Layout) -> Table:
    """The table with a column of marks for each column of units that says "below detection limit" in place of some."""
    shared = layout.column(Role.UNIT) if len(layout.measures) == 1 else None
    for measure in layout.measures:
        if (column := measure.companion(Role.UNIT, shared)) is None:
            continue
        if phrases := list(filter(_NOT_FOUND.fullmatch, contents.labels(table, column))):
            name, units = table.names[column], respell(table.columns[column])
            marked = units.is_in(phrases).fill_null(False)
            measure.companions[len(table.names)] = Role.UNDETECTED
            table = table.with_cells(column, units.set(marked, None)).with_column(name, marked.cast(pl.String))
            layout.notes.append(f"Where {quote(name)} says {quote(phrases[0])}, the result was read as a non-detect.")
    return table


def _with_marks(table: Table, column: int, texts: list[str]) -> Table:
    """The table with a yes in a column where it has one of `texts`. Other short codes may be flags, and stay."""
    marks = respell(table.columns[column], lambda text: "yes" if text in texts else text if len(text) < 4 else None)
    return table.with_cells(column, marks)


def _phrases_for_non_detects(table: Table, column: int) -> list[str]:
    """The remarks of a column that say nothing but "below the detection limit", in some words."""
    if why_no_measurement(table.names[column]) != "a note":
        return []
    return list(filter(_NOT_FOUND.fullmatch, contents.labels(table, column)))


def _marking_code(table: Table, column: int, value: int, parameter: int) -> str | None:
    """The short code, in a column that is mostly empty, which falls only on each parameter's lowest few values."""
    cells = table.columns[column]
    if not 0.3 * len(cells) < cells.null_count() < len(cells) or len(codes := contents.labels(table, column)) > 4:
        return None
    short = [code for code in codes if len(code) < 4 and code.isalpha()]
    if len(short) < len(codes) or any(code.lower() in YES | NO for code in codes):
        return None
    low = (
        own for own in short if _are_lowest(table, (cells.str.strip_chars() == own).fill_null(False), value, parameter)
    )
    return next(low, None)


def _yeses(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars().str.to_lowercase().is_in(list(YES)).fill_null(False)


def _numbers(cells: pl.Series) -> pl.Series:
    return as_text(cells).str.strip_chars("<> ").str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)


def _bounds_beside(cells: pl.Series, values: pl.Series) -> pl.Series | None:
    """The rows on which a column has a bound, if the value there stands in for it: as nothing, 0, it or its half."""
    bounds = cells.str.contains(_BOUND).fill_null(False)
    if not bounds.any() or as_text(values.filter(bounds)).str.contains("[<>]").any():
        return None
    ratios = (_numbers(values.filter(bounds)) / _numbers(cells.filter(bounds))).round(2)
    standing_in = ratios.is_null() | ratios.is_in([0.0, 0.5, 1.0])
    return bounds if standing_in.sum() >= 0.9 * len(ratios) else None


def _marks(table: Table, column: int, value: int, parameter: int) -> Role | None:
    """The role of a column of answers, if one answer falls only on each parameter's lowest few values."""
    answers = _yeses(table.columns[column])
    sides = ((Role.UNDETECTED, answers), (Role.DETECTED, ~answers & table.columns[column].is_not_null()))
    return next((role for role, low in sides if _are_lowest(table, low, value, parameter)), None)


def _are_lowest(table: Table, low: pl.Series, value: int, parameter: int) -> bool:
    rows = pl.DataFrame({"parameter": table.columns[parameter], "value": _numbers(table.columns[value])})
    number, others = pl.col("value"), pl.col("value").filter(~pl.col("low"))
    judged = rows.with_columns(low=low).drop_nulls().with_columns(usual=others.quantile(0.1).over("parameter"))
    judged = judged.filter("low", pl.col("usual").is_not_null())
    lowest = judged.select((number <= pl.col("usual")).mean()).item() or 0
    return len(judged) >= max(_LEAST_MARKED, 3 * judged.n_unique(["parameter", "value"])) and lowest >= 0.9
