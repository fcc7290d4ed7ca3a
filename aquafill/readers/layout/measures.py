"""Find the value columns of a wide table, and the flags, limits and units that belong to each."""

import re
from collections import Counter
from functools import lru_cache

from aquafill.catalogue.parameters import fold_name, is_known_parameter
from aquafill.catalogue.units import parse_unit
from aquafill.readers.layout.columns import Layout, Measure, Source
from aquafill.readers.layout.contents import (
    FRACTION,
    LAYER,
    LENGTH,
    NUMBER,
    STATISTIC,
    holds_answers,
    holds_numbers,
    holds_qualifiers,
    holds_signs,
    holds_units,
)
from aquafill.readers.layout.depth_columns import read_header_depths
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import (
    Role,
    header_key,
    named_role,
    names_a_measurement,
    split_unit,
    why_no_measurement,
)
from aquafill.readers.refusals import RefusalError, quote, toml_text
from aquafill.readers.values.numbers import is_missing_code
from aquafill.settings.inputs import FileSettings

_AFFIXES = {
    Role.FLAG: r"(?:qc|qa|q|qartod|quality|data)?[\W_]*(?:flags?|qualifiers?|qual|qc|qa|qaqc|qartod|quality|status|cd"
    r"|code|remarks?|rmk|sign|symbol|censoring|cen|[qf])(?:_agg)?",
    Role.UNDETECTED: r"cens(?:ored)?|nd|bdl|non[\W_]?detect(?:ed)?|lt|below(?:[\W_]?\w+)?|less[\W_]?than",
    Role.LIMIT: r"rl|mdl|dl|lod|loq|(?:detection|reporting)?[\W_]*limit",
    Role.UNIT: "units?|uom",
}
_COMPANIONS = [
    (role, re.compile(pattern, re.IGNORECASE))
    for role, affix in _AFFIXES.items()
    for pattern in (rf"(.+?)(?:[\s_.:(-]+|(?-i:(?=[A-Z][a-z]{{3}})))(?:{affix})\)?", rf"(?:{affix})[\s_.:-]+(.+)")
]
_ORIGIN = re.compile(r"(?i)(?:field|lab\w*|in.situ|raw|corrected|sensor|probe|rep\w*)\b")
_NO_UNIT = {"", "none", "unitless", "ts", "rn"}


def assign_measures(source: Source, layout: Layout, options: FileSettings, listed: list[int] | None) -> None:
    """Make a measure of each column in `listed`; without a list, of each free column that may hold readings."""
    table, free = source.table, layout.free(source.table)
    companions = _named_companions(table, [column for column in free if column not in (listed or ())], free)
    loose: dict[int, Role] = {}
    for column in listed or free:
        name, role = table.names[column], named_role(table.names[column])
        found = source.measure(name)
        if listed:
            layout.measures.append(_measure(table, column, found or split_unit(name), options))
        elif column in companions:
            continue
        elif role and role[0] in (Role.FLAG, Role.LIMIT, Role.UNIT) and not holds_signs(table, column):
            loose[column] = role[0]
        elif not source.complete and not names_a_measurement(name) and holds_units(table, column):
            loose[column] = Role.UNIT
        elif re.search(r"(?i)^q?\W?flag\b", name):
            loose[column] = Role.FLAG
        elif not (found and found[1]) and holds_signs(table, column):
            loose[column] = Role.UNDETECTED
        elif (
            not name
            or found is None
            or why_no_measurement(found[0] if found[1] is None else f"{found[0]} ({found[1]})")
        ):
            layout.left_out[column] = (why_no_measurement(name) if name else "no header") or "no water parameter"
        else:
            measure = _measure(table, column, found, options)
            measure.sure = bool(measure.unit) or is_known_parameter(found[0])
            layout.measures.append(measure)
    by_column = {measure.column: measure for measure in layout.measures}
    for column, (owner, companion_role) in companions.items():
        if owner in by_column:
            by_column[owner].companions[column] = companion_role
        else:
            layout.left_out[column] = f"goes with {quote(table.names[owner])}"
    _attach_by_position(table, layout, loose)
    _read_groups(source, layout, options)
    if layout.column(Role.DEPTH) is None and options.columns.depth is None:
        read_header_depths(source, layout)
    _tell_twins_apart(table, layout)
    if any(measure.depth or measure.station for measure in layout.measures):
        return
    if layout.column(Role.STATION) is None and (options.parameter or layout.column(Role.PARAMETER) is not None):
        if not options.station:
            for measure in layout.measures:
                measure.station = measure.parameter
        if not options.station or len(layout.measures) == 1:
            for measure in layout.measures:
                measure.parameter = options.parameter


def _measure(table: Table, column: int, found: tuple[str, str | None], options: FileSettings) -> Measure:
    name, (parameter, unit) = table.names[column], found
    stated = table.units.get(column, "")
    if unit is None and stated.lower() not in _NO_UNIT and not is_missing_code(stated):
        unit = stated
    given = {fold_name(header): own for header, own in options.units.items()}
    return Measure(column, parameter, given.get(fold_name(name), given.get(fold_name(parameter), unit)) or None)


@lru_cache(maxsize=16_384)
def _possible_owners(name: str) -> list[tuple[str, Role]]:
    """The headers that a column so named could be speaking of, each with the role that it would have."""
    parameter, unit = split_unit(name)
    found = (
        (pattern.fullmatch((parameter if role is Role.LIMIT else name)[:200]), role) for role, pattern in _COMPANIONS
    )
    return [
        (match[1], role) for match, role in found if match and not (unit and parse_unit(unit) and role is Role.FLAG)
    ]


def _named_companions(table: Table, candidates: list[int], owners: list[int]) -> dict[int, tuple[int, Role]]:
    """Columns named after another, as `F_Temp` or `Nitrate flag` are, with that other and their role."""
    by_key: dict[str, list[int]] = {}
    for column in owners:
        for key in {table.keys[column], header_key(split_unit(table.names[column])[0])}:
            by_key.setdefault(key, []).append(column)
    companions, possible = {}, set(owners)
    for column in candidates:
        for name, role in _possible_owners(table.names[column]):
            fitting = [owner for owner in by_key.get(header_key(name), ()) if owner != column]
            if fitting and not _is_a_reading(table, column):
                exact = [owner for owner in fitting if table.names[owner].lower() == name.lower()]
                asks = role is Role.LIMIT and holds_answers(table, column) and not holds_numbers(table, column)
                nearest = min(exact or fitting, key=lambda owner: (abs(owner - column), owner))
                companions[column] = nearest, Role.UNDETECTED if asks else role
                break
        if column not in companions and column - 1 in possible and _qualifies_neighbour(table, column):
            companions[column] = column - 1, Role.FLAG
    return companions


def _qualifies_neighbour(table: Table, column: int) -> bool:
    """Whether a column of qualifiers is named after the one on its left, with an ending that is not known."""
    stem, key = table.keys[column - 1], table.keys[column]
    named = len(stem) > 1 and key.startswith(stem) and 0 < len(key) - len(stem) <= 8
    if not named or split_unit(table.names[column])[1] or is_known_parameter(table.names[column]):
        return False
    return holds_qualifiers(table, column) and any(map(str.isdigit, "".join(table.sample(column - 1))))


def _is_a_reading(table: Table, column: int) -> bool:
    """Whether a column such as `Temp_F` holds measurements, though its name could be that of a flag."""
    if not re.search(r"(?i)[\W_][fq]$|^(?:q|cd)[\W_]", table.names[column]):
        return False
    return any(not re.fullmatch(r"-?\d(?:\.0*)?", cell) for cell in table.sample(column) if NUMBER.fullmatch(cell))


def _attach_by_position(table: Table, layout: Layout, loose: dict[int, Role]) -> None:
    """Place columns headed only "Flag", "Unit" or the like: each beside its values, or one for the whole row."""
    if not loose:
        return
    measures = {m.column: m for m in layout.measures if m.sure or holds_numbers(table, m.column)}
    for role in set(loose.values()):
        columns = [column for column, own in loose.items() if own is role]
        repeated = len({table.keys[column] for column in columns}) < len(columns)
        for_all = role in (Role.FLAG, Role.UNIT) and not repeated and all(named_role(table.names[at]) for at in columns)
        if len(measures) < 2 or (for_all and not any(min(measures) < column < max(measures) for column in columns)):
            layout.roles.setdefault(role, []).extend(columns)
            continue
        before = [max((at for at in measures if at < column), default=None) for column in columns]
        after = [column + 1 if column + 1 in measures else None for column in columns]
        if role is Role.UNDETECTED and None not in before and None not in after:
            raise RefusalError(
                f"the signs in column {columns[0] + 1} may belong to the values on their left or on their right",
                f"head that column {toml_text(table.names[columns[0] + 1] + ' flag')} or the like",
                table.header_line,
            )
        for column, owner in zip(columns, after if None in before else before, strict=True):
            if owner is None:
                layout.roles.setdefault(role, []).append(column)
            else:
                measures[owner].companions[column] = role


def _read_groups(source: Source, layout: Layout, options: FileSettings) -> None:
    """Where a second row of headers tells the value columns apart, it names depths or stations."""
    groups = {measure.column: source.table.groups.get(measure.column, "") for measure in layout.measures}
    if not any(groups.values()):
        return
    lengths = [text for text in groups.values() if LAYER.fullmatch(text) or LENGTH.fullmatch(text)]
    small = all(re.fullmatch(r"\d\d?(?:[.,]\d+)?", text) for text in groups.values() if text)
    if layout.column(Role.DEPTH) is None and (
        lengths or (small and any(re.search("^0|[.,]", t) for t in groups.values()))
    ):
        for measure in layout.measures:
            if groups[measure.column] in lengths or (not lengths and groups[measure.column]):
                measure.depth = groups[measure.column].replace(",", ".")
        return
    counts = Counter((measure.parameter, measure.unit) for measure in layout.measures)
    crossed = sum(count for count in counts.values() if count > 1) >= len(layout.measures) / 2
    kinds = any(
        STATISTIC.fullmatch(text) or FRACTION.fullmatch(text) or _ORIGIN.match(text) for text in groups.values()
    )
    unplaced = layout.column(Role.STATION) is None and not options.station and not source.logger
    if crossed and unplaced and not kinds and all(groups[m.column] for m in layout.measures if m.sure):
        for measure in layout.measures:
            measure.station = groups[measure.column] or None
        layout.notes.append("The headings over the value columns were read as stations.")


def _tell_twins_apart(table: Table, layout: Layout) -> None:
    """Columns with one name and unit may be different sensors or places, so they are never averaged."""
    alike: dict[tuple[str | None, ...], list[Measure]] = {}
    for measure in layout.measures:
        alike.setdefault((measure.parameter, measure.unit, measure.station, measure.depth), []).append(measure)
    groups = table.above[-1] if table.above and sum(map(bool, table.above[-1])) > 1 else []
    for twin, twins in alike.items():
        if len(twins) < 2:
            continue
        serials = [" ".join(re.findall(r"\w*\d{5,}", table.names[measure.column])[-1:]) for measure in twins]
        headings = [
            table.groups.get(m.column) or next(filter(None, reversed(groups[: m.column + 1])), "") for m in twins
        ]
        numbers = ["", *map(str, range(2, len(twins) + 1))]
        labels = next(labels for labels in (serials, headings, numbers) if len(set(labels)) == len(twins))
        for measure, label in zip(twins, labels, strict=True):
            measure.parameter = f"{measure.parameter} ({label})" if label else measure.parameter
        names = ", ".join(quote(measure.parameter) for measure in twins[:10])
        layout.notes.append(f"{len(twins)} columns are headed {quote(twin[0])}; they are kept apart as {names}.")
