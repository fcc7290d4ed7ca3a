"""Headers that take two rows, with merged or repeated cells; and tables that stand side by side."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.catalogue.units import parse_unit
from aquafill.readers.layout.contents import FRACTION, LAYER, LENGTH, NUMBER, STATISTIC, is_date
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import (
    Role,
    header_key,
    names_a_measurement,
    role_of,
    speaks_of_time,
    split_unit,
)

_BESIDE_VALUE = {Role.VALUE: "", Role.FLAG: " flag", Role.LIMIT: " limit", Role.UNIT: " unit"}
_LEGEND = re.compile(r"[#%*/\s]*([\w.-]+) ?[:=] .*[(\[]([^()\[\]]+)[)\]]")
_WORDED_LEGEND = re.compile(r"[#%*/\s]*([\w.-]+)[ :=,](?!.*\b(?i:except|unless|or|but)\b).*\bin ([^,;]+?)\.?")
_COPY_NUMBER = re.compile(r"(?:\.{1,3}|_duplicated_)\d+$")


@dataclass
class Headers:
    """What the header rows say of each column."""

    names: list[str]
    units: dict[int, str] = field(default_factory=dict)
    groups: dict[int, str] = field(default_factory=dict)


def _is_unit(cell: str) -> bool:
    bare = cell.strip("()[]")
    return bool(parse_unit(bare) or re.fullmatch(r"[mµμun][a-zA-Z]{1,5}/[a-zA-Z]{1,2}", bare)) and cell.lower() != "ph"


def _is_key(name: str) -> bool:
    return role_of(name) not in (None, *_BESIDE_VALUE) or speaks_of_time(name)


def _has_repeats(names: list[str]) -> bool:
    own = [name for name in names if name and not _is_key(name)]
    return len(set(own)) < len(own)


def continues_below(names: list[str], below: list[str]) -> bool:
    """Whether the row under the header divides its merged or repeated cells, as Min and Max do under Temp."""
    keys = [column for column, name in enumerate(names) if _is_key(name)]
    if not keys or any(below[column] not in ("", names[column]) for column in keys) or any(map(is_date, below)):
        return False
    filled = [column for column, cell in enumerate(below) if cell and column not in keys]
    merged = any(not names[column] for column in filled)
    repeated = _has_repeats(names) and not any(NUMBER.fullmatch(below[at]) or _is_unit(below[at]) for at in filled)
    return len(filled) > 1 and (merged or repeated)


def joined_below(names: list[str], below: list[str]) -> Headers:
    """The headers, where the row with the date's header is the upper of two."""
    return _join(names, [name if _is_key(name) else cell for name, cell in zip(names, below, strict=True)], {})


def joined_above(headers: Headers, above: list[list[str]]) -> Headers:
    """The headers, with what the rows directly above add: the parameters over units, or stations over parameters."""
    for upper in reversed(above[-2:]):
        valued = [at for at, name in enumerate(headers.names) if name and not _is_key(name)]
        if not valued or headers.groups or not any(upper[valued[0] :]):
            break
        if len(said := list(filter(None, upper[valued[0] :]))) > 1 == len(set(said)) and NUMBER.fullmatch(said[0]):
            continue  # a code that is the same for every column
        known = [column for column in valued if _is_unit(headers.names[column])]
        under_parameters = known and 2 * len(known) >= len(valued) - sum(map(bool, upper[: known[0]]))
        if (
            not headers.units
            and under_parameters
            and re.match(r"[^\W\d]|\d+[- ]", _spanning(upper, valued[0])[known[0]])
        ):
            headers = _join(upper, headers.names, {}, as_units=True)
        elif sum(map(bool, upper[valued[0] :])) > 1 and _has_repeats(headers.names) and not any(map(is_date, upper)):
            headers = _join(upper, headers.names, headers.units)
        else:
            break
    return headers


def units_in_legend(names: list[str], above: list[list[str]]) -> dict[int, str]:
    """The units that lines above the header give, as in "% TE90: Temperature [deg C]" or "# TP Phosphorus in mg/L"."""
    units = {}
    for line in (",".join(filter(None, row))[:300] for row in above):
        if (found := _LEGEND.fullmatch(line)) and (parse_unit(found[2]) or re.search(r"[/^]", found[2])):
            units[found[1]] = found[2]
        elif (found := _WORDED_LEGEND.fullmatch(line)) and parse_unit(found[2]):
            units.setdefault(found[1], found[2])
    settings = (cells for row in above if len(cells := list(filter(None, row))) == 2 and _is_unit(cells[1]))
    for label, unit in settings:  # a line such as "temperature, degrees Celsius", over a column "temp"
        key = re.sub("units?$", "", header_key(label))
        own = (name for name in names if name and key.startswith(header_key(name)) and is_known_parameter(name))
        units |= {name: unit for name in own if name not in units and (len(name) > 3 or key == header_key(name))}
    valued = (at for at, name in enumerate(names) if not _is_key(name) or header_key(name) == "par")  # a kind of light
    return {at: units[names[at]] for at in valued if names[at] in units}


def _spanning(upper: list[str], start: int) -> list[str]:
    """A merged cell leaves its text in the first of its columns."""
    spread = list(upper)
    for column in range(start + 1, len(spread)):
        spread[column] = spread[column] or spread[column - 1]
    return spread


def _join(upper: list[str], lower: list[str], units: dict[int, str], as_units: bool = False) -> Headers:
    valued = [at for at, name in enumerate(lower) if not _is_key(name) and (name or upper[at])]
    if not valued:
        return Headers(lower, units)
    over = _spanning(["" if _is_key(cell) and cell == lower[at] else cell for at, cell in enumerate(upper)], valued[0])
    parts = [lower[at] for at in valued if lower[at]]
    divides = sum(map(_divides, parts)) > len(parts) / 2
    knows = [sum(names_a_measurement(row[at]) and not _is_unit(row[at]) for at in valued) for row in (over, lower)]
    headers = Headers(list(lower), dict(units))
    for column in valued:
        heading, own = over[column], lower[column]
        if not heading or heading == own:
            continue
        if not own or _is_unit(own) or (as_units and not _divides(own) and (upper[column] or not own.isalpha())):
            headers.names[column] = heading
            headers.units |= {column: own.strip("()[]")} if own else {}
        elif as_units and not _divides(own):
            continue
        elif not (divides or as_units) and knows[0] <= knows[1]:
            headers.groups |= {column: heading} if _has_repeats(lower) else {}
        elif (role := role_of(own)) in _BESIDE_VALUE:
            unit = split_unit(own)[1]
            headers.names[column] = heading + _BESIDE_VALUE[role]
            headers.units |= {column: unit} if unit else {}
        elif STATISTIC.fullmatch(own) or FRACTION.fullmatch(own):
            parameter, unit = split_unit(heading)
            headers.names[column] = f"{parameter}, {own}" + (f" ({unit})" if unit else "")
        elif is_known_parameter(split_unit(own)[0]) and not upper[column]:
            continue
        else:
            headers.names[column], headers.groups[column] = heading, own
    return headers


def _divides(cell: str) -> bool:
    """Whether a header can only be part of another."""
    patterns = (STATISTIC, FRACTION, LAYER, LENGTH, NUMBER)
    return role_of(cell) in _BESIDE_VALUE or _is_unit(cell) or any(pattern.fullmatch(cell) for pattern in patterns)


def side_by_side(table: Table) -> Iterator[Table]:
    """The blocks of a table in which each group of columns has its own dates, or its own parameters."""
    names = [_COPY_NUMBER.sub("", name) for name in table.names]
    numbered = [re.sub(r"[ _]?\d+$", "", name) if name[-1:].isdigit() else name for name in names]
    pairs = [[at for at, name in enumerate(numbered) if role_of(name) is role] for role in (Role.PARAMETER, Role.VALUE)]
    if len(pairs[0]) == len(pairs[1]) > 1 and len({numbered[at] for at in pairs[0]}) == 1:
        starts = [min(pair) for pair in zip(*pairs, strict=True)]
        if not any(map(speaks_of_time, names[starts[0] :])):
            blocks = [list(range(start, end)) for start, end in pairwise([*starts, len(names)])]
            yield from _blocks(table, numbered, list(range(starts[0])), blocks)
            return
    repeated = [name for name, count in Counter(names).items() if count > 1 and speaks_of_time(name)]
    repeated.sort(key=lambda name: role_of(name) is not Role.DATE)
    dates = [at for at, name in enumerate(names) if repeated and name == repeated[0]]
    if not dates or not all(any(map(is_date, table.sample(column))) for column in dates):
        yield table
        return
    lead = dates[0] if names[dates[1] - dates[0] : dates[1]] == names[: dates[0]] else 0
    shared = list(range(dates[0] - lead))
    blocks = [list(range(start, end)) for start, end in pairwise([*(at - lead for at in dates), len(names)])]
    if not all(any(names_a_measurement(names[at]) or role_of(names[at]) is Role.VALUE for at in own) for own in blocks):
        widths = {sum(bool(names[at]) for at in own) for own in blocks}
        if len(widths) > 1 or widths == {1}:
            yield table
            return
    yield from _blocks(table, names, shared, blocks)


def _blocks(table: Table, names: list[str], shared: list[int], blocks: list[list[int]]) -> Iterator[Table]:
    for block in blocks:
        kept = shared + block
        above = [cells for row in table.above if any(cells := [row[at] for at in block if at < len(row)])]
        yield replace(
            table,
            names=[names[at] for at in kept],
            columns=[table.columns[at] for at in kept],
            above=above or table.above,
            units={new: table.units[old] for new, old in enumerate(kept) if old in table.units},
            groups={},
            merged={new: table.merged[old] for new, old in enumerate(kept) if old in table.merged},
            filler=[],
        )
