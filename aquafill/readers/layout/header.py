"""Find the header among titles and comments, and cut a grid into tables."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise

import numpy as np
import polars as pl

from aquafill.catalogue.units import parse_unit
from aquafill.readers.containers import limits
from aquafill.readers.containers.grid import Grid, Mask, clean
from aquafill.readers.layout import crosstab, headings, melting
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import (
    Role,
    header_key,
    hints_at,
    named_role,
    names_a_measurement,
    speaks_of_time,
)
from aquafill.readers.refusals import NoReadingsError, RefusalError
from aquafill.readers.times.dates import DATE_START, order_in_header
from aquafill.settings.inputs import FileSettings

_Row = Sequence[str | None]
_DATED = re.compile(rf"\0[\s']*{DATE_START}", re.IGNORECASE)
_NUMBER = re.compile(r"[<>]?\s*[-+]?[\d.,]*\d(?:e[-+]?\d+)?", re.IGNORECASE)
# What formats put between header and readings: a rule, the widths of RDB, a logger's kind of processing.
_FILLER = re.compile(r"-{2,}|={3,}|\d*[sdn]|smp|avg|min|max|tot|std|wvc|[ts]m[xnm]|med|hst", re.IGNORECASE)
_DATE_WORD = "(?i)date|datum|timestamp|fecha|日期"
_BARE_UNIT = re.compile(r"(?i)[mµμun]?(?:g|mol|s|eq)/\w{1,3}|[°º][cf]|%|[nf]tu")
_PURE_NUMBERS = ("1", "1e-3", "1E-3", "0.001")  # the units of pH and salinity under the CF conventions
_QUOTED = re.compile(r"'(.*)'")
_PADDING = re.compile(r"(?<=[^_])__+$")
_ROWS_TO_BE_SURE = 12
_UNDATED_ROWS = 500


@dataclass(frozen=True)
class Header:
    """A row that could be the header, the column that seems to hold its dates, and how convincing it is."""

    row: int
    time_column: int
    merit: tuple[int, ...]


def _is_dated(row: _Row) -> bool:
    return bool(_DATED.search("\0" + "\0".join(filter(None, row))))


def _is_decimal(cell: str) -> bool:
    return not cell.isdigit() and bool(_NUMBER.fullmatch(cell))


def _roles(row: _Row) -> list[Role]:
    return [role[0] for cell in row if cell and (role := named_role(cell))]


def find_header(rows: Iterable[_Row], options: FileSettings) -> Header | None:
    """The row of labels that best fits: it names a time, dated rows follow it, and its words are known."""
    mapped = {header_key(name) for name in (options.columns.time, options.columns.date) if name}
    labels: list[tuple[int, list[str], int]] = []
    dated: list[bool] = []
    measured: dict[int, bool] = {}  # whether a date and a number come next, past any filler
    numeric: set[int] = set()
    record: _Row = ()
    run = undated = 0
    for at, row in enumerate(islice(rows, limits.LINES_ABOVE_HEADER + 1)):
        if not any(row):
            continue
        dated.append(_is_dated(row) and sum(map(bool, row)) > 1)
        if dated[-1] and not run and _states_a_date(row):
            dated[-1] = False
            continue
        run = run + 1 if dated[-1] else 0
        if labels and run == 1 and any(_NUMBER.fullmatch(clean(cell)) for cell in row):
            measured |= dict.fromkeys(range(len(dated) - 3, len(dated)), True)
        if run > _ROWS_TO_BE_SURE and labels:
            record = row
            break
        if dated[-1]:
            continue
        cells = list(map(clean, row))
        filled = list(filter(None, cells))
        if filled[:1] in (["%"], ["#"]) and any(cell.endswith((":", "=")) for cell in filled[1:3]):
            continue  # a comment that was cut at its spaces
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
        if len(filled) > 1 and numbers <= len(filled) - (2 if labels and Role.DATE not in _roles(filled[:1]) else 0):
            labels.append((at, cells, len(dated)))
        if numbers:
            numeric.add(len(dated))
            undated += 1
            if undated % _UNDATED_ROWS == 0 and any(_heads_undated(own) for _, own, _ in labels[:50]):
                break
    found = []
    below = {after: cells for _, cells, after in labels}
    for at, cells, after in labels:
        timed = [column for column, cell in enumerate(cells) if _heads_times(cell, mapped)]
        follows, filled = any(dated[after : after + (8 if timed else 4)]), list(filter(None, cells))
        if not follows and {after - 1, after} <= numeric and sum(map(_is_decimal, filled)) > 2:
            continue  # a record, in which a code happens to be a word for time
        words = sum(not _NUMBER.fullmatch(cell) and not parse_unit(cell) for cell in filled)
        if (timed or follows) and words and not (_is_comment(filled) and _may_head(below.get(after + 1, []))):
            column = min(timed, key=lambda column: not named_role(cells[column]), default=0)
            known = len(set(_roles(cells)))
            found.append(Header(at, column, (bool(timed) + follows + (known > 1), words + 2 * known, -at)))
        elif after not in numeric and numeric & {after + 1, after + 2, after + 3}:
            if not _heads_undated(cells) and not {after + 1, after + 2} <= numeric:
                continue
            # The date may be in parts, or stand above the header.
            found.append(Header(at, 0, (int(_heads_undated(cells)), words, -at)))
    best = max(found, key=lambda header: header.merit, default=None)
    if best is None:
        return None
    best = _nearer(best, found, {at: cells for at, cells, _ in labels}, record)
    # Of several tables one below another, the first is wanted, even if a later one has the better header.
    heads_readings = {at for at, cells, after in labels if _names_dates(cells) and measured.get(after, False)}
    first = next((own for own in found if own.row in heads_readings and own.row < best.row), best)
    return replace(first, merit=best.merit)


def _nearer(best: Header, found: list[Header], labels: dict[int, list[str]], record: _Row) -> Header:
    """The header that has just the columns of a record, where the best one heads a table of settings above it."""
    filled = [at for at, cell in enumerate(record) if cell]
    if _is_dated(record[best.time_column : best.time_column + 1]):
        return best
    fitting = [own for own in found if [at for at, cell in enumerate(labels[own.row]) if cell] == filled]
    fitting = [own for own in fitting if not any(map(_NUMBER.fullmatch, labels[own.row]))]
    if best in fitting or not (later := [own for own in fitting if own.row > best.row + 3]):
        return best
    return replace(max(later, key=lambda header: header.merit), merit=best.merit)


def _states_a_date(row: _Row) -> bool:
    """Whether a row is a line such as "Date sampled:,2024-06-30", which is no record."""
    label, *rest = filter(None, row)
    return (len(rest) == 1 or label.endswith(":")) and not _is_dated([label]) and speaks_of_time(label)


def _heads_times(cell: str, mapped: set[str]) -> bool:
    return header_key(cell) in mapped or speaks_of_time(cell) or ("yy" in cell.lower() and bool(order_in_header(cell)))


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and len(cells[0]) > 1


def _may_head(cells: list[str]) -> bool:
    """Whether the row under a comment is the header, and not the units of a header that is written as a comment."""
    return any(map(speaks_of_time, cells)) and not (_is_comment(cells) and sum(map(bool, map(parse_unit, cells))) > 2)


def _heads_undated(cells: list[str]) -> bool:
    """Whether a row could head readings that have no whole dates."""
    roles = set(_roles(cells))
    return {Role.PARAMETER, Role.VALUE} <= roles or sum(map(names_a_measurement, filter(None, cells))) > 1


def header_merit(rows: Iterable[_Row], options: FileSettings) -> tuple[int, ...]:
    """How convincing the best header among the rows is."""
    rows = iter(rows)
    head = list(islice(rows, 3 * crosstab.ROWS_SEARCHED // 2))
    if across := crosstab.find_across(head):
        return 4, len(across.columns)
    found = find_header(chain(head, rows), options)
    return found.merit if found else ()


def _names_dates(row: _Row) -> bool:
    """Whether a row of words has a cell that could only be the header of a date."""
    cells = [clean(cell) for cell in row if cell]
    dating = [cell for cell in cells if _may_head_dates(cell, len(cells))]
    return bool(dating) and len(cells) > 1 and not any(map(_NUMBER.fullmatch, cells))


def _may_head_dates(cell: str, width: int) -> bool:
    if not re.search(_DATE_WORD, cell):
        return False
    return _roles([cell]) == [Role.DATE] or (width > 3 and len(cell) < 25 and not hints_at(cell, "other event"))


def split_tables(grid: Grid, options: FileSettings) -> Iterator[Table]:
    """The tables of a grid. There are several where the header comes again, as when exports were joined."""
    by_rows = options.columns.time or options.columns.date or options.columns.values
    across = None if by_rows else crosstab.find_across(grid.frame.iter_rows(buffer_size=8))
    if across and options.header_line in (None, grid.lines[across.row]):
        yield from melting.cut_across(grid, across)
        return
    header = _given_header(grid, options) or find_header(grid.frame.iter_rows(buffer_size=16), options)
    if header is None:
        raise NoReadingsError(
            "no header with a date column was found",
            "if it holds readings, give its header and that column as `header_line` and `columns.time` under [[files]]",
        )
    starts = [header.row, *_later_headers(grid, header)]
    tops = [0, *(_preamble_start(grid, row, earlier) for earlier, row in pairwise(starts))]
    above: list[list[str]] = []
    for top, row, end in zip(tops, starts, [*tops[1:], len(grid.frame)], strict=True):
        own = [list(map(clean, cells)) for cells in grid.frame.slice(top, row - top).rows() if any(cells)]
        above = (list(map(_rejoined, own)) if grid.separator == " " else own) or above
        table = _cut(grid, row, end, above)
        if (stray := sum(_is_dated(cells) and any(map(_NUMBER.fullmatch, cells)) for cells in own)) > 1:
            table.notes.append(
                f"{stray:,} rows above the header on line {table.header_line} hold a date and a number, and were not "
                "read; if they are readings, put a header over them."
            )
        yield from headings.side_by_side(table)


def _rejoined(cells: list[str]) -> list[str]:
    """A comment or a line such as "Site: Mill Weir" as one cell again, after it was cut at its spaces."""
    line = " ".join(filter(None, cells))
    return [line] + [""] * (len(cells) - 1) if re.search(r"^[#%*]|^[^\d:=]+[:=] ", line) else cells


def _given_header(grid: Grid, options: FileSettings) -> Header | None:
    if options.header_line is None:
        return None
    row = int(np.searchsorted(grid.lines, options.header_line))
    if row >= len(grid.lines):
        raise NoReadingsError(f"there is no line {options.header_line}", "check `header_line` in aquafill.toml")
    found = find_header([grid.frame.row(row)], options)
    return Header(row, found.time_column if found else 0, ())


def _later_headers(grid: Grid, header: Header) -> list[int]:
    stamps = grid.frame.to_series(header.time_column)
    is_worded = stamps.slice(header.row + 1).str.contains(r"^[^0-9]+$|^[^0-9]*(?i:date|time)")
    if not is_worded.any():
        return []
    worded = is_worded.arg_true() + (header.row + 1)
    name = re.escape(re.split(r"[,(]", clean(stamps[header.row]))[0].strip()).replace(r"\ ", " ").replace(r"\#", "#")
    again = pl.any_horizontal(pl.all().str.contains(rf"(?i)^\W*{name}\s*(?:$|[,(])")).fill_null(False)
    rows = worded.filter(grid.frame[worded].select(again).to_series()) if name else worded.clear()
    if len(rows) >= limits.TABLES:
        raise RefusalError(f"the header comes more than the limit of {limits.TABLES:,} times", "keep only the first")
    dating = pl.any_horizontal(pl.all().str.contains(_DATE_WORD)).fill_null(False)
    others = worded.filter(grid.frame[worded].select(dating).to_series()).head(limits.TABLES)
    found = {*rows, *(row for row in others if _names_dates(grid.frame.row(row)))}
    found = {row for row in found if not _is_dated(grid.frame.row(row))}
    # A merged cell may be repeated in the second row of a header.
    return sorted(row for row in found if row - 1 != header.row and row - 1 not in found)


def _preamble_start(grid: Grid, row: int, earlier_header: int) -> int:
    """Where the titles above a later header begin: after the last row that holds both a date and a number."""
    for top in range(row, max(earlier_header + 1, row - limits.LINES_ABOVE_HEADER), -1):
        cells = grid.frame.row(top - 1)
        filled = [clean(cell) for cell in cells if cell]
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
        titled = any(cell.endswith(":") or cell.startswith(("#", "TOA5")) for cell in filled[:1])
        if not titled and (numbers > 1 or (_is_dated(cells) and len(filled) > 1)):
            return top
    return max(earlier_header + 1, row - limits.LINES_ABOVE_HEADER)


def _cut(grid: Grid, row: int, end: int, above: list[list[str]]) -> Table:
    names = [_PADDING.sub("", clean(cell)) for cell in grid.frame.row(row)]
    if _has_row_names(grid, row, end):
        names = ["", *names[:-1]]
        grid = replace(grid, fields=None)
    if grid.separator == " " and names[0] in ("#", "%") and _is_one_too_wide(grid, row, end):
        names = [*names[1:], ""]
    if (split := _split_header(grid, names, row, end)) is not None:
        names = [*names[: split - 1], f"{names[split - 1]}, {names[split]}", *names[split + 1 :], ""]
    start, filler = row + 1, []
    first = list(map(clean, grid.frame.row(start))) if start < end else []
    if below := bool(first) and headings.continues_below(names, first):
        start += 1
    headers = headings.joined_below(names, first) if below else headings.Headers(names)
    for at, raw in enumerate(grid.frame.slice(start, min(6, end - start)).iter_rows(buffer_size=1), start):
        cells = {column: text for column, cell in enumerate(raw) if (text := clean(cell))}
        if not all(_FILLER.fullmatch(cell) for cell in cells.values()):
            if headers.units or _is_dated(raw) or not _are_units(cells, headers.names):
                break
            headers.units = {column: re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell) for column, cell in cells.items()}
        elif cells:
            filler.append(list(map(clean, raw)))
        start = at + 1
    headers = headings.joined_above(headers, above)
    headers.units = headers.units or headings.units_in_legend(headers.names, above)
    names, body = headers.names, grid.frame.slice(start, end - start)
    if any(_QUOTED.fullmatch(name) for name in names):
        names = [_QUOTED.sub(r"\1", name) for name in names]
        body = body.select(pl.all().str.replace(rf"^\s*{_QUOTED.pattern}\s*$", "$1"))
    misshapen, notes = _check_widths(grid, names, row, start, end)
    where = (grid.lines[start:end], int(grid.lines[row]), grid.separator, above)
    return Table(
        names, body.get_columns(), *where, headers.units, misshapen, notes, filler, headers.groups, grid.merged
    )


def _has_row_names(grid: Grid, row: int, end: int) -> bool:
    """Whether every row begins with a number of its own that has no header, as R writes them."""
    if grid.fields is None or grid.separator == "," or end - row < 3 or grid.fields[row] != grid.frame.width - 1:
        return False
    first, last = (grid.frame.to_series(at)[row + 1 : end] for at in (0, -1))
    numbered = first.str.contains(r"^\d+$").all() and first.n_unique() == len(first)
    return numbered and not last.has_nulls() and not hints_at(clean(grid.frame[row, 0]), "label")


def _is_one_too_wide(grid: Grid, row: int, end: int) -> bool:
    if grid.fields is None:
        return False
    fields = grid.fields[row + 1 : end]
    return bool((fields > 1).any() and (fields[fields > 1] == grid.fields[row] - 1).all())


def _split_header(grid: Grid, names: list[str], row: int, end: int) -> int | None:
    """The unit that a comma has cut off its header, as in `Lead, ug/L`, where each row is one field short."""
    if grid.separator != "," or not _is_one_too_wide(grid, row, end):
        return None
    units = [at for at, name in enumerate(names) if at and names[at - 1] and _BARE_UNIT.fullmatch(name)]
    return units[0] if len(units) == 1 else None


def _are_units(cells: dict[int, str], names: list[str]) -> bool:
    if any(_NUMBER.fullmatch(cell) and cell not in _PURE_NUMBERS for cell in cells.values()):
        return False
    shown = [cell for column, cell in cells.items() if Role.UNIT not in _roles([names[column]])]
    marks = r"[(\[].*[)\]]|TS|units?:?|[ymd]+[-/.][ymd]+[-/.][ymd]+.*|\w+/\w+"
    return any(
        parse_unit(cell.strip("()[]")) or (re.fullmatch(marks, cell, re.I) and cell.upper() != "N/A") for cell in shown
    )


def _check_widths(grid: Grid, names: list[str], header: int, start: int, end: int) -> tuple[Mask | None, list[str]]:
    """Mark the rows of text that do not fit the header, and mention those that merely stop early."""
    if grid.fields is None or start >= end:
        return None, []
    fields, lines, body = grid.fields[start:end], grid.lines[start:end], grid.frame.slice(start, end - start)
    named = max((column + 1 for column, name in enumerate(names) if name), default=1)
    long, short = fields > grid.fields[header], (fields < named) & (fields > 1)
    misshapen = np.zeros(len(fields), bool)
    if long.any():
        spills = pl.any_horizontal(pl.col(body.columns[named:]).str.contains(r"\S"))
        if grid.separator == "," and long.mean() <= 0.5 and named > 1:
            # A decimal comma splits one number in two, and may push nothing but an empty cell off the end.
            whole = [pl.col(name).str.contains(r"^[<>-]?[0-9]+$") for name in body.columns[:named]]
            spills |= pl.any_horizontal(left & right for left, right in pairwise(whole))
        misshapen[long] = body.filter(pl.Series(long)).select(spills.fill_null(False)).to_series().to_numpy()
    if grid.separator == " ":
        misshapen |= short
    elif grid.ends_in_mid_line and end == len(grid.frame) and short[-1] and not short[:-1].any():
        misshapen[-1] = True
    if misshapen.sum() > max(1, (fields > 1).sum() / 2):
        first = int(misshapen.argmax())
        raise RefusalError(
            f"most rows do not fit the header: this one has {fields[first]} fields, and the header {named}",
            "name every column, and put quotes around numbers that hold the separator",
            int(lines[first]),
        )
    short &= ~misshapen
    notes = [
        f"Rows with fewer fields than the header ({short.sum():,}, the first on line {lines[short.argmax()]}) "
        "were read as if their last cells were empty."
    ]
    return misshapen, notes if short.any() else []
