"""Decide each column's role: from the settings, then from the format, then from its header and contents."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from aquafill.catalogue.parameters import fold_name, is_known_parameter
from aquafill.catalogue.units import parse_unit
from aquafill.readers.containers.grid import as_text
from aquafill.readers.layout.columns import Layout, Measure, Source
from aquafill.readers.layout.measures import assign_measures, holds_numbers, holds_signs
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.time_columns import assign_time
from aquafill.readers.layout.vocabulary import PLACE_WORDS, Role, named_role, split_unit, why_no_measurement
from aquafill.readers.refusals import RefusalError, quote, toml_text
from aquafill.readers.values.qualifiers import Qualifier, common_qualifier, is_control
from aquafill.settings.inputs import FileSettings

_SETTINGS = {
    "station": Role.STATION,
    "zone": Role.ZONE,
    "depth": Role.DEPTH,
    "depth_unit": Role.DEPTH_UNIT,
    "parameter": Role.PARAMETER,
    "unit": Role.UNIT,
    "value": Role.VALUE,
    "censoring": Role.FLAG,
    "flag": Role.FLAG,
    "limit": Role.LIMIT,
    "limit_unit": Role.LIMIT_UNIT,
    "fraction": Role.FRACTION,
    "medium": Role.MEDIUM,
    "method": Role.METHOD,
    "sample": Role.SAMPLE,
    "sample_type": Role.SAMPLE_TYPE,
}
# Roles that several columns can share; any other goes to the best-named column alone.
_SHARED = {Role.FLAG, Role.LIMIT, Role.LIMIT_UNIT, Role.LIMIT_KIND, Role.FRACTION, Role.SAMPLE, Role.SAMPLE_TYPE}
_OF_TIME = {Role.DATE, Role.CLOCK, Role.YEAR, Role.MONTH, Role.DAY, Role.HOUR, Role.MINUTE}
_OF_VALUE = {Role.FLAG, Role.LIMIT, Role.UNIT}
_LAYER = re.compile(r"(?:surface|top|mid(?:dle)?|bottom)(?: water)?|[表中底][层層]", re.IGNORECASE)
_FRACTION = re.compile(r"total(?: recoverable)?|dissolved|(?:un)?filtered|particulate|suspended", re.IGNORECASE)


def infer_layout(source: Source, options: FileSettings) -> Layout:
    """The layout of a table, long or wide."""
    table, layout = source.table, Layout()
    _apply_settings(table, layout, options)
    for role, keys in source.roles.items():
        columns = [table.keys.index(key) for key in keys.split() if key in table.keys]
        columns = [column for column in columns if column not in layout.taken()]
        if columns and role not in layout.roles:
            layout.roles[role] = columns if role in _SHARED else columns[:1]
    assign_time(source, layout)
    if not source.complete:
        _assign_by_header(table, layout, options)

    if not source.complete and options.columns.value is None:
        _prefer_values_as_reported(table, layout)
    if (value := layout.column(Role.VALUE)) is not None:
        unit = options.units.get(table.names[value]) or table.units.get(value) or split_unit(table.names[value])[1]
        named = layout.column(Role.PARAMETER) is not None
        layout.measures = [
            Measure(value, None if named else options.parameter or split_unit(table.names[value])[0], unit)
        ]
        if not source.complete:
            _find_unnamed_flags(table, layout)
            _find_unnamed_fractions(table, layout, options)
    elif layout.column(Role.PARAMETER) is not None and not options.columns.values:
        raise ask_for_mapping(table, layout, "a column names parameters, but it is unclear which holds their values")
    else:
        assign_measures(source, layout, options, _listed(table, options.columns.values, "values"))
    return layout


def _find(table: Table, name: str, key: str) -> int:
    for fold in (str.strip, fold_name, lambda header: fold_name(split_unit(header)[0])):
        if fold(name) in (names := [fold(header) for header in table.names]):
            return names.index(fold(name))
    nearest = get_close_matches(name, table.names, n=1)
    raise RefusalError(
        f"there is no column {quote(name)}, which `columns.{key}` in aquafill.toml names",
        f"write {quote(nearest[0])} if that is meant, or narrow the pattern"
        if nearest
        else f"choose from {', '.join(map(quote, table.names[:40]))}, or narrow the pattern",
        table.header_line,
    )


def _listed(table: Table, names: Iterable[str] | None, key: str) -> list[int] | None:
    return None if names is None else [_find(table, name, key) for name in names]


def _apply_settings(table: Table, layout: Layout, options: FileSettings) -> None:
    columns = options.columns
    ignored = set(map(fold_name, columns.ignore or ()))
    for column, name in enumerate(table.names):
        if ignored & {fold_name(name), fold_name(split_unit(name)[0])}:
            layout.left_out[column] = "ignored by the settings"
    # Alone, either key names the stamp. Together, `time` is the time of day.
    times = {"date": Role.DATE, "time": Role.CLOCK if columns.date or columns.time == "" else Role.DATE}
    for key, role in (_SETTINGS | times).items():
        if (name := getattr(columns, key)) is not None:
            layout.roles.setdefault(role, []).extend([_find(table, name, key)] if name else [])
    if columns.time and not columns.date:
        stamp = layout.roles[Role.DATE][0]
        if (cells := table.sample(stamp)) and all(re.match(r"\d\d?:\d\d", cell) for cell in cells):
            layout.roles[Role.CLOCK] = layout.roles.pop(Role.DATE)


def _assign_by_header(table: Table, layout: Layout, options: FileSettings) -> None:
    taken = layout.taken() | set(_listed(table, options.columns.values, "values") or ())
    named: dict[Role, list[int]] = {}
    ranked = ((found, column) for column, name in enumerate(table.names) if (found := named_role(name)))
    for (role, _), column in sorted(ranked):
        if column in taken:
            continue
        if _fits(table, column, role):
            named.setdefault(role, []).append(column)
        elif role is Role.FLAG:
            layout.left_out[column] = "a note"
    if Role.VALUE in named and Role.PARAMETER not in named | layout.roles and not options.parameter:
        naming = [column for column in _unnamed(table, taken) if _names_parameters(table, column)]
        named |= {Role.PARAMETER: naming} if len(naming) == 1 else {}

    def has(role: Role) -> bool:
        return bool(layout.roles.get(role, named.get(role)))

    if not has(Role.VALUE) and Role.PARAMETER in named:  # PAR is also a kind of light
        named[Role.PARAMETER] = [column for column in named[Role.PARAMETER] if not holds_numbers(table, column)]
    if has(Role.PARAMETER) and not has(Role.VALUE) and not options.columns.values:
        free = [
            at
            for at in _unnamed(table, taken)
            if holds_numbers(table, at) and re.search("result|val|conc", table.keys[at])
        ]
        named[Role.VALUE] = free if len(free) == 1 else []
    long = has(Role.VALUE) and (has(Role.PARAMETER) or bool(layout.roles.get(Role.VALUE)))
    if not long and has(Role.VALUE):
        others = [column for column in _unnamed(table, taken) if holds_numbers(table, column)]
        long = not others and len(named[Role.VALUE]) == 1
        if not long:
            del named[Role.VALUE]
    for role, columns in named.items():
        if role in _OF_TIME:
            layout.left_out |= dict.fromkeys(columns, "part of a date")
        elif role in _OF_VALUE and not long and not has(Role.PARAMETER):
            continue  # in a wide table these belong to one of the value columns
        elif role is Role.DEPTH and not long and _may_be_measured(table, columns[0]):
            continue
        elif role not in layout.roles and columns:
            filled = sorted(columns, key=lambda column: not table.columns[column].count())
            layout.roles[role] = columns if role in _SHARED else filled[:1]
            layout.left_out |= {at: f"another column is the {role}" for at in columns if at not in layout.roles[role]}
    if Role.DEPTH not in layout.roles and (layered := [at for at in layout.free(table) if _holds_layers(table, at)]):
        layout.roles[Role.DEPTH] = layered[:1]
    if Role.STATION not in layout.roles and not options.station:
        _assign_place(table, layout)


def _unnamed(table: Table, taken: set[int]) -> list[int]:
    return [
        column
        for column, name in enumerate(table.names)
        if column not in taken and not named_role(name) and not why_no_measurement(name)
    ]


def _names_parameters(table: Table, column: int) -> bool:
    cells = table.distinct_sample(column)
    return sum(is_known_parameter(split_unit(cell)[0]) for cell in cells) > len(cells) / 2


def _fits(table: Table, column: int, role: Role) -> bool:
    """Whether a column's contents bear out a header word that has other meanings."""
    key = table.keys[column]
    if key in {"operator", "symbol", "prefix", "sign"}:
        return holds_signs(table, column)
    if key in {"condition", "origin", "status", "remark", "quality"}:
        qualifiers = [common_qualifier(cell) for cell in table.distinct_sample(column)]
        bounds = any(qualifier and qualifier & (Qualifier.BELOW | Qualifier.ABOVE) for qualifier in qualifiers)
        return bounds or (key != "condition" and qualifiers.count(None) <= len(qualifiers) / 2)
    if key == "nd":  # also neodymium
        return not holds_numbers(table, column) or set(table.distinct_sample(column)) <= {"0", "1"}
    if key == "type":
        return any(is_control(cell) for cell in table.distinct_sample(column))
    if role is Role.LIMIT:
        return not holds_signs(table, column)
    if key in {"data", "ts", "hr", "dd", "td", "totaldissolved", "filtered", "basis"}:
        return not holds_numbers(table, column)
    return True


def _may_be_measured(table: Table, column: int) -> bool:
    """A plain "Depth" of numbers in a wide table is the water's depth, unless the rows prove to be profiles."""
    plain = not re.search("sampl|collect|activity|layer|code|categ|relative|采样|层|層", table.keys[column])
    return plain and holds_numbers(table, column)


def _holds_layers(table: Table, column: int) -> bool:
    """Whether a column says surface or bottom, whatever its header."""
    if split_unit(table.names[column])[1]:
        return False
    cells = table.sample(column)
    return bool(cells) and all(map(_LAYER.fullmatch, cells)) and len(table.distinct_sample(column)) > 1


def _assign_place(table: Table, layout: Layout) -> None:
    taken = layout.taken()
    words = [place + ending for ending in ("id", "code", "no", "", "name") for place in PLACE_WORDS]
    found = [table.keys.index(word) for word in words if word in table.keys]
    found = [at for at in found if table.keys[at] not in PLACE_WORDS or not holds_numbers(table, at)]
    found += [
        at for at, key in enumerate(table.keys) if re.search("station|site", key) and not holds_numbers(table, at)
    ]
    for column in found:
        if column not in taken and not re.search("type|desc|note|comment|visit|composite", table.keys[column]):
            layout.roles[Role.STATION] = [column]
            return


def _find_unnamed_flags(table: Table, layout: Layout) -> None:
    """In a long table, a column of `<` and `>`, or of qualifiers such as ND, is a flag whatever its header."""
    taken = layout.taken()
    for column, key in enumerate(table.keys):
        if column in taken:
            continue
        if re.search("flag|qual(?!it)|censor", key) or holds_signs(table, column) or _marks_non_detects(table, column):
            layout.roles.setdefault(Role.FLAG, []).append(column)


def _find_unnamed_fractions(table: Table, layout: Layout, options: FileSettings) -> None:
    if options.columns.fraction is None:
        for column in layout.free(table):
            if (cells := table.sample(column)) and all(_FRACTION.fullmatch(cell) for cell in cells):
                layout.roles.setdefault(Role.FRACTION, []).append(column)


def _prefer_values_as_reported(table: Table, layout: Layout) -> None:
    """Of two result columns, take the one that keeps `<0.1`; the other holds a stand-in for it, or nothing."""

    def has_bounds(column: int) -> bool:
        return bool(as_text(table.columns[column]).str.contains(r"^\s*[<>＜＞] ?[0-9.]").any())

    if (value := layout.column(Role.VALUE)) is None:
        return
    spare = [*layout.free(table), *(at for at, why in layout.left_out.items() if why.endswith(f"the {Role.VALUE}"))]
    for column in spare:
        rival = re.search("result|value", table.keys[column]) and holds_numbers(table, column)
        if rival and has_bounds(column) and table.columns[column].count() >= table.columns[value].count():
            if not has_bounds(value):
                layout.roles[Role.VALUE] = [column]
                layout.left_out.pop(column, None)
                layout.left_out[value] = f"another column is the {Role.VALUE}"
            return


def _marks_non_detects(table: Table, column: int) -> bool:
    if re.search("state|province", table.keys[column]) or holds_numbers(table, column):  # ND is also North Dakota
        return False
    if any(common_qualifier(cell) is None for cell in table.sample(column)):
        return False
    return any(re.fullmatch(r"(?i)<|nd|bdl|no[nt][- ]?detect\w*", cell) for cell in table.distinct_sample(column))


def ask_for_mapping(table: Table, layout: Layout, cause: str, station: str | None = None) -> RefusalError:
    """A refusal that shows a column mapping, filled in with the likeliest columns.

    `station` is the name that the file's readings would otherwise get, if no column names stations.
    """
    assigned = {column for columns in layout.roles.values() for column in columns}
    free = [at for at, name in enumerate(table.names) if name and at not in assigned and table.columns[at].count()]
    numeric = [column for column in free if holds_numbers(table, column)]
    worded = [column for column in free if column not in numeric and not holds_signs(table, column)]
    worded.sort(key=lambda column: bool(why_no_measurement(table.names[column])))

    def pick(role: Role, likely: Iterable[int]) -> int | None:
        column = layout.column(role)
        column = next(iter(likely), None) if column is None else column
        if column in worded:
            worded.remove(column)
        return column

    guesses = {"parameter": pick(Role.PARAMETER, (at for at in worded if _names_parameters(table, at)))}
    guesses["unit"] = pick(Role.UNIT, (at for at in worded if any(parse_unit(cell) for cell in table.sample(at))))
    labels = [column for column in numeric if why_no_measurement(table.names[column]) == "a counter or label"]
    if station is not None:
        guesses["station"] = pick(Role.STATION, [*worded, *labels])
    if guesses["parameter"] is None and (guesses["unit"] is not None or station is None or len(numeric) == 1):
        guesses["parameter"] = pick(Role.PARAMETER, worded)
    if guesses["parameter"] is not None:
        guesses["value"] = pick(Role.VALUE, sorted(numeric, key=lambda column: -table.columns[column].n_unique()))
    lines = [f"columns.{key} = {toml_text(table.names[at])}" for key, at in guesses.items() if at is not None]
    if guesses["parameter"] is not None and guesses["value"] is None:
        lines.append('columns.value = "the header of the values"')
    if station is not None:
        lines.append(f"# or, if all rows are from one place: station = {toml_text(station)}")
    return RefusalError(cause, "check this column mapping and put it", table.header_line, lines)
