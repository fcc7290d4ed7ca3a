"""Put the columns of a table that runs across one below another, so that it reads as a long table."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.readers.containers import limits
from aquafill.readers.containers.grid import Grid, as_text
from aquafill.readers.layout.blocks import with_titles
from aquafill.readers.layout.contents import NUMBER, holds_signs, holds_words, is_date
from aquafill.readers.layout.crosstab import ROWS_SEARCHED, Across, Row, across_in, clean_row, find_across, names_body
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import (
    Role,
    hints_at,
    names_a_measurement,
    role_of,
    speaks_of_time,
    split_unit,
    why_no_measurement,
)
from aquafill.readers.refusals import RefusalError
from aquafill.readers.times.dates import read_date
from aquafill.readers.times.months import month_number
from aquafill.readers.values.numbers import is_missing_code

_BESIDE_VALUE = {Role.FLAG: "Flag", Role.LIMIT: "Reporting limit", Role.UNIT: "Unit"}
_NOT_SPANNING = (Role.CLOCK, Role.DEPTH, Role.SAMPLE_TYPE, Role.FLAG)
_COPY_NUMBER = re.compile(r"(?<=\d\d:\d\d)\.\d\d?$|(?<=\d{4}-\d\d-\d\d)\.\d\d?$|(?<=\d/\d{4})\.\d\d?$")


def lengthen(table: Table) -> list[Table]:
    """A table of typed columns in long form, if its headers are dates; else as it is."""
    if across_in(0, table.names) is None:
        return [table]
    columns = [
        pl.concat([pl.Series([name]), as_text(cells)]) for name, cells in zip(table.names, table.columns, strict=True)
    ]
    frame = pl.DataFrame({str(at): cells for at, cells in enumerate(columns)})
    across = find_across(frame.iter_rows(buffer_size=16))
    return list(cut_across(Grid(frame, np.arange(len(frame), dtype=np.uint32)), across)) if across else [table]


def cut_across(grid: Grid, across: Across) -> Iterator[Table]:
    """The grid in long form. Each time that the row of dates comes again, as on a new page, a table begins."""
    rows = _dating_rows(grid, across)
    lead = across.row - _top(_rows(grid, 0, across.row), across)
    tops = [0, *(max(earlier + 1, row - lead) for earlier, row in pairwise(rows))]
    for top, row, end in zip(tops, rows, [*tops[1:], len(grid.frame)], strict=True):
        own = across_in(row - top, _rows(grid, row, row + 1)[0]) or replace(across, row=row - top)
        yield _melt(replace(grid, frame=grid.frame.slice(top, end - top), lines=grid.lines[top:end]), own)


def _rows(grid: Grid, start: int, end: int) -> list[Row]:
    return list(map(clean_row, grid.frame.slice(start, end - start).rows()))


def _dating_rows(grid: Grid, across: Across) -> list[int]:
    first = across.columns[0]
    label = _rows(grid, across.row, across.row + 1)[0][:first]
    same = [pl.nth(at).fill_null("").str.strip_chars() == cell for at, cell in enumerate(label)]
    again = grid.frame.select(pl.all_horizontal(same) & pl.nth(first).is_not_null()).to_series().arg_true()
    rows = [across.row]
    for row in again.filter(again > across.row + 1).head(limits.TABLES):
        cells = _rows(grid, row, row + 1)[0]
        if is_date(cells[first]) if across.header == "Date" else across_in(row, cells):
            rows.append(row)
    return rows


def _label(cells: Row, first: int) -> str:
    return next((cell for cell in reversed(cells[:first]) if cell), "")


def _top(above: list[Row], across: Across) -> int:
    """The first of the rows above the dates that also describe the columns."""
    return next((at for at, cells in enumerate(above) if _describes_columns(cells, across)), len(above))


def _describes_columns(cells: Row, across: Across) -> bool:
    first = across.columns[0]
    label, filled = _label(cells, first), sum(map(bool, cells[first:]))
    named = role_of(label) or hints_at(label, "station", "sample")
    return filled > 1 or (bool(cells[first]) and bool(named or (not label and across.header == "Month")))


def _is_heading(cells: Row, across: Across, by_station: bool) -> bool:
    """Whether a row under the dates still describes the columns, and holds no results."""
    first = across.columns[0]
    left, own = list(filter(None, cells[:first])), list(filter(None, cells[first:]))
    if names_body(left) or (left and role_of(left[0]) is Role.STATION and not any(map(NUMBER.fullmatch, own))):
        return True
    if not any(NUMBER.fullmatch(cell) or is_missing_code(cell) for cell in own):
        return not any(is_known_parameter(split_unit(cell)[0]) for cell in left)
    if not left or by_station or across.header != "Date" or len(left) > 1 + (role_of(left[0]) is Role.DEPTH):
        return not left
    sampled = hints_at(left[0], "sample") and not split_unit(left[0])[1] and not is_known_parameter(left[0])
    return bool(role_of(left[0]) or sampled or (len(left[0]) > 2 and why_no_measurement(left[0])))


def _melt(grid: Grid, across: Across) -> Table:
    first, head = across.columns[0], _rows(grid, 0, across.row + ROWS_SEARCHED // 2)
    dating = head[across.row]
    by_station = any(role_of(cell) is Role.STATION for cell in dating[:first])
    headings = [at for at in range(across.row) if _describes_columns(head[at], across)] + [across.row]
    start = across.row + 1
    for at in range(start, len(head)):
        if any(head[at][column] for column in across.columns) or names_body(head[at][:first]):
            if not _is_heading(head[at], across, by_station):
                break
            headings.append(at)
            start = at + 1
    naming = _naming_row(head, headings, across)

    frame = grid.frame.slice(start)
    body = with_titles(Table(list(frame.columns), frame.get_columns(), grid.lines[start:]))
    groups = _group_columns(body, across, [head[at] for at in headings], dating)
    grouped = {column for group in groups for column in group.values()}
    names, columns = [], []
    for column, cells in enumerate(body.columns):
        if column not in grouped and cells.count() and not first < column < max(grouped):
            name = body.names[column] if column >= len(dating) else head[naming][column] or dating[column]
            if across.header == "Date" and name == dating[min(column, first)] and speaks_of_time(name):
                # The corner speaks of the dates, as in "Parameter / Date".
                name = next((part for part in re.split(r"\s*[/\\]\s*", name) if not speaks_of_time(part)), "")
            names.append(name or ("Depth" if first == 1 and _goes_down(cells) else f"Column {column + 1}"))
            columns.append(cells[np.tile(np.arange(len(cells)), len(groups))])

    spread = np.arange(len(groups)).repeat(len(body.lines))
    for at in headings:
        label = "" if at == naming and at != across.row else _label(head[at], first)
        if at == across.row:
            name = (
                label
                if across.header == "Date" and speaks_of_time(label) and not re.search(r"[/\\]", label)
                else across.header
            )
            texts = _times(head[at], groups, across)
        else:
            name, texts = label, _attribute(head[at], groups, label)
            years = all(re.fullmatch(r"(?:19|20)\d\d", text) for text in texts if text)
            name = name or ("Year" if years else f"Line {grid.lines[at]}")
        if any(texts):
            names.append(name.rstrip(" :"))
            columns.append(pl.Series([text or None for text in texts], dtype=pl.String)[spread])
    _check_one_year(across, dating, names[-len(headings) :], int(grid.lines[across.row]))
    nothing = pl.repeat(None, len(body.lines), dtype=pl.String, eager=True)
    for name in dict.fromkeys(name for group in groups for name in group):
        names.append(name)
        columns.append(pl.concat([body.columns[group[name]] if name in group else nothing for group in groups]))
    above = [cells for at, cells in enumerate(head[: across.row]) if at not in headings and any(cells)]
    where = (np.tile(body.lines, len(groups)), int(grid.lines[across.row]), grid.separator, above)
    stacked = len(names) - 1 - names[::-1].index("Value")
    return Table(names, columns, *where, stacked=stacked, by_sample=len(headings) > 1)


def _naming_row(head: list[Row], headings: list[int], across: Across) -> int:
    """The heading row whose first cells head the columns at the side, and do not say what the row itself holds."""
    first, last = across.columns[0], headings[-1]
    found = [at for at in headings if names_body(head[at][:first])]
    found = found or [at for at in headings if sum(map(bool, head[at][:first])) > 1]
    if not found and last != across.row and role_of(_label(head[last], first)) is Role.STATION:
        own = [head[last][column] for column in across.columns]
        if head[last][:first] == head[across.row][:first] or sum(map(names_a_measurement, own)) > len(own) / 2:
            return last
    return found[-1] if found else across.row


def _goes_down(cells: pl.Series) -> bool:
    """Whether the only labels of the rows are numbers that rise from the surface, as in a table of profiles."""
    numbers = cells.cast(pl.Float64, strict=False).to_numpy()
    return len(numbers) > 2 and 0 <= numbers[0] < 1 and bool((np.diff(numbers) > 0).all())


def _group_columns(body: Table, across: Across, headings: list[Row], dating: Row) -> list[dict[str, int]]:
    """For each sample, its column of values and any of flags, limits and units, by the headers that they get."""
    groups: list[dict[str, int]] = []
    waiting: dict[str, int] = {}
    dated = set(across.columns)
    # A column with no date of its own lies under a merged one, unless the samples have theirs side by side.
    merged = sum(column + 1 in dated for column in dated) < len(dated) / 3
    described = [cells for cells in headings if cells is not dating and cells[across.columns[0]]]
    for column in range(across.columns[0], len(dating)):
        said = [cells[column] for cells in headings if cells[column]]
        beside = next((_BESIDE_VALUE[role] for cell in said if (role := role_of(cell)) in _BESIDE_VALUE), None)
        beside = beside or ("Reporting limit" if said and not dating[column] and hints_at(said[-1], "limit") else None)
        beside = beside or (
            "Flag"
            if any(cell.upper() in ("Q", "DQ", "VQ", "LQ") for cell in said[-1:]) and not dating[column]
            else None
        )
        if holds_signs(body, column):
            waiting["Sign"] = column
        elif beside and column > across.columns[-1] and len(groups) > 1 and not any(beside in own for own in groups):
            continue  # it speaks of the whole row
        elif beside and (column in dated or not groups or waiting):
            waiting[beside] = column
        elif beside:
            groups[-1].setdefault(beside, column)
        elif column in dated or (not dating[column] and (waiting or _is_sample(column, said, merged, described))):
            groups.append({"Value": column} | waiting)
            waiting = {}
        elif groups and not said and holds_words(body, column):
            groups[-1].setdefault("Flag", column)
    return groups or [{"Value": across.columns[0]}]


def _is_sample(column: int, said: list[str], merged: bool, described: list[Row]) -> bool:
    """Whether a column with no date of its own holds results."""
    if not said or hints_at(said[-1], "spread") or re.search(r"(?i)\b(?:batch|lot|qc|cq|method)\b", said[-1]):
        return False
    return merged or all(cells[column] for cells in described)


def _own_cells(cells: Row, groups: list[dict[str, int]]) -> list[str]:
    """What a heading row says over each sample. A heading such as "Result" says nothing of it."""
    over = ([cells[column] for column in sorted(group.values())] for group in groups)
    kinds = (Role.VALUE, *_BESIDE_VALUE)
    return [next((cell for cell in own if cell and role_of(cell) not in kinds and cell != "Q"), "") for own in over]


def _spanning(texts: list[str]) -> list[str]:
    """A merged cell leaves its text in the first of its columns."""
    return (
        pl.Series([text or None for text in texts], dtype=pl.String)
        .fill_null(strategy="forward")
        .fill_null("")
        .to_list()
    )


def _attribute(cells: Row, groups: list[dict[str, int]], label: str) -> list[str]:
    texts = _own_cells(cells, groups)
    optional = role_of(label) in _NOT_SPANNING or why_no_measurement(label) == "a note" or hints_at(label, "depth")
    return texts if optional or not texts[0] or any(text.endswith(":") for text in texts) else _spanning(texts)


def _times(cells: Row, groups: list[dict[str, int]], across: Across) -> list[str]:
    texts = _spanning([_COPY_NUMBER.sub("", text) for text in _own_cells(cells, groups)])
    if across.header != "Date":
        return texts
    # Dates after the first may leave out the year, which goes on from the last that gave it.
    year, month = None, 0
    for at, text in enumerate(texts):
        if short := re.fullmatch(r"\d\d?(?:\.(\d\d?)|\.?[- ]([^\W\d]+))\.?", text):
            if year and (own := int(short[1]) if short[1] else month_number(short[2])):
                month, year = own, year + (own < month)
                texts[at] = f"{text.rstrip('.')}{'.' if short[1] else ' '}{year}"
        elif whole := read_date(text.partition(" 00:")[0]).under("dmy"):
            month, year = whole.month, whole.year
    return texts


def _check_one_year(across: Across, dating: Row, described: list[str], line: int) -> None:
    months = [month_number(dating[column]) or 0 for column in across.columns] if across.header == "Month" else []
    turns = any(later < earlier for earlier, later in pairwise(months))
    if turns and len(set(months)) == len(months) and not any(role_of(name) is Role.YEAR for name in described):
        raise RefusalError(
            "the months run over the turn of a year, and nothing says which year each is in",
            "head each column with its month and year, as in 2024-10",
            line,
        )
