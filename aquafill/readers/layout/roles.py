"""Decide each column's role: from the settings, then from the format, then from its header and contents."""

import re

from aquafill.catalogue.units import unit_kind
from aquafill.readers.layout import contents, long_form, long_values
from aquafill.readers.layout.columns import PART_OF_DATE, Layout, Measure, Source
from aquafill.readers.layout.contents import holds_numbers, holds_only, holds_signs
from aquafill.readers.layout.depth_columns import assign_depths
from aquafill.readers.layout.mapping import apply_settings, listed
from aquafill.readers.layout.measures import assign_measures
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.time_cells import may_be_part
from aquafill.readers.layout.time_columns import assign_time
from aquafill.readers.layout.vocabulary import (
    Role,
    header_words,
    hints_at,
    named_role,
    names_a_measurement,
    role_of,
    speaks_of_time,
    split_unit,
    unit_in_name,
    why_no_measurement,
)
from aquafill.readers.refusals import quote
from aquafill.readers.values.qualifiers import Qualifier, common_qualifier, is_control
from aquafill.settings.inputs import FileSettings

# Roles that several columns can share; any other goes to the best-named column alone.
_SHARED = {Role.FLAG, Role.LIMIT, Role.LIMIT_UNIT, Role.LIMIT_KIND, Role.FRACTION, Role.SAMPLE, Role.SAMPLE_TYPE}
_SHARED |= {Role.SERIES}
_OF_TIME = {Role.DATE, Role.CLOCK, Role.YEAR, Role.MONTH, Role.DAY, Role.HOUR, Role.MINUTE}
_OF_VALUE = (Role.FLAG, Role.LIMIT, Role.UNIT)
_FRACTION = re.compile("fra[ck]+[tc]i[oe]|fracao|frazion|frakcj")
_OFFSET = re.compile("(?:utc|gmt|zone|tz)offset|offset(?:from|to)?(?:utc|gmt)")
_Named = dict[Role, list[int]]


def infer_layout(source: Source, options: FileSettings) -> Layout:
    """The layout of a table, long or wide. A station that no header names is found later, from the rows."""
    table, layout = source.table, Layout()
    apply_settings(table, layout, options)
    for role, keys in source.roles.items():
        columns = [table.keys.index(key) for key in keys.split() if key in table.keys]
        columns = [column for column in columns if column not in layout.taken()]
        if columns and role not in layout.roles:
            layout.roles[role] = columns if role in _SHARED else columns[:1]
    settled = bool(layout.roles) or source.logger or bool(options.columns.values or options.parameter)
    if table.stacked is not None:
        layout.roles.setdefault(Role.VALUE, [table.stacked])
        settled = True
    assign_time(source, layout)
    values = listed(table, options.columns.values, "values")
    if not source.complete:
        named = _named_columns(table, layout, values or [])
        dates = [table.names[column] for role in _OF_TIME for column in layout.roles.get(role, ())]
        settled |= sum(map(names_a_measurement, table.names)) > 1
        settled |= any(len(table.keys[column]) > 3 for columns in named.values() for column in columns)
        layout.blind = not (settled or any(map(speaks_of_time, dates)) or {Role.PARAMETER, Role.VALUE} & set(named))
        _assign_named(table, layout, named)
        values = values or _settle_form(source, layout, named, options)
        long = not values and layout.column(Role.VALUE) is not None
        if long or layout.column(Role.PARAMETER) is not None:
            for role in _OF_VALUE:
                _assign_best(table, layout, role, named.get(role, []))
        assign_depths(table, layout, named.get(Role.DEPTH, []), long, values or [])
        _assign_by_contents(table, layout, options, long, values or [])
        if long and options.columns.value is None and table.stacked is None:
            _prefer_values_as_reported(table, layout)
        if long and options.columns.unit is None and table.stacked is None:
            long_values.pair_unit(table, layout)

    if (value := layout.column(Role.VALUE)) is not None:
        unit = options.units.get(table.names[value]) or table.units.get(value) or split_unit(table.names[value])[1]
        has_names = layout.column(Role.PARAMETER) is not None
        parameter = None if has_names else options.parameter or split_unit(table.names[value])[0]
        layout.measures = [Measure(value, parameter, unit)]
    else:
        assign_measures(source, layout, options, values)
        if layout.column(Role.PARAMETER) is not None and len(layout.measures) > 1:
            long_values.assign_several(table, layout)
    return layout


def _named_columns(table: Table, layout: Layout, values: list[int]) -> _Named:
    """The free columns by the role that their headers announce and their contents allow, best first."""
    taken = layout.taken() | set(values)
    named: _Named = {}
    for (role, _), column in sorted((found, at) for at, name in enumerate(table.names) if (found := named_role(name))):
        if column in taken:
            continue
        if _fits(table, column, role):
            typed = role is Role.FLAG and table.keys[column] in ("qc", "qaqc") and _marks_controls(table, column)
            named.setdefault(Role.SAMPLE_TYPE if typed else role, []).append(column)
        elif role is Role.FLAG:
            layout.left_out[column] = "a note"
    if Role.PARAMETER not in named and len(results := named.get(Role.VALUE, [])) > 1:
        # Beside "Value", a column headed "Measurement" may say what was measured.
        for column in [at for at in results if contents.holds_words(table, at)]:
            if contents.known_parameters(table, column)[0]:
                results.remove(column)
                named.setdefault(Role.PARAMETER, []).append(column)
    return named


def _fits(table: Table, column: int, role: Role) -> bool:
    """Whether a column's contents bear out a header word that has other meanings."""
    key = table.keys[column]
    if not may_be_part(table, column, role):
        return False
    if key in {"operator", "symbol", "prefix", "sign"}:
        return holds_signs(table, column)
    if key in {"condition", "origin", "status", "remark", "quality"}:
        if key == "quality" and contents.holds_whole(table, column, 0, 9999):
            return True
        qualifiers = [common_qualifier(cell) for cell in table.distinct_sample(column)]
        bounds = any(qualifier and qualifier & (Qualifier.BELOW | Qualifier.ABOVE) for qualifier in qualifiers)
        return bounds or (key != "condition" and qualifiers.count(None) <= len(qualifiers) / 2)
    if key == "nd":  # also neodymium
        return set(contents.labels(table, column)) <= {"0", "1"} or not contents.share(table, column, _has_digit)
    if key == "type":
        return any(is_control(cell) for cell in table.distinct_sample(column))
    if role is Role.LIMIT:
        cells = contents.labels(table, column)
        return not holds_signs(table, column) and (
            not cells or any(cell.lstrip("<> ")[:1] in "0123456789.," for cell in cells)
        )
    if key in {"data", "dato", "ts", "hr", "dd", "td", "totaldissolved", "filtered", "basis", "ar", "media", "medium"}:
        return not holds_numbers(table, column)
    if key == "datum":  # a date in many languages, but in English the level from which heights are measured
        return not contents.holds_words(table, column)
    return True


def _marks_controls(table: Table, column: int) -> bool:
    """Whether a column has codes of blanks, and none that judges a result."""
    cells = contents.labels(table, column)
    return any(map(is_control, cells)) and not any(map(common_qualifier, cells))


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _assign_named(table: Table, layout: Layout, named: _Named) -> None:
    """Assign the roles that are the same in long and wide tables."""
    for role, columns in named.items():
        if role in _OF_TIME:
            layout.left_out |= dict.fromkeys(columns, PART_OF_DATE)
        elif role not in (*_OF_VALUE, Role.DEPTH, Role.PARAMETER, Role.VALUE):
            _assign_best(table, layout, role, columns)
    stations = [column for column in named.get(Role.STATION, ()) if contents.said(table, column)]
    layout.rivals = [column for column in stations if column in layout.left_out]
    if layout.column(Role.STATION) in named.get(Role.STATION, ()) and not stations and len(table.lines):
        layout.left_out[layout.roles.pop(Role.STATION)[0]] = "names no station"


def _assign_best(table: Table, layout: Layout, role: Role, columns: list[int]) -> None:
    if role in layout.roles or not columns:
        return
    if len(columns) > 1 and role not in _SHARED:
        # A parameter's name says more than its number.
        coded = [at for at in columns if role is Role.PARAMETER and holds_numbers(table, at)]
        columns = sorted(columns, key=lambda at: (not contents.said(table, at), at in coded))
    layout.roles[role] = columns if role in _SHARED else columns[:1]
    layout.left_out |= {at: f"another column is the {role}" for at in columns if at not in layout.roles[role]}


def _settle_form(source: Source, layout: Layout, named: _Named, options: FileSettings) -> list[int] | None:
    """Assign the parameter and value columns of a long table. Returns its columns of values, if there are several."""
    table = source.table
    free = [at for at in layout.free(table) if not role_of(table.names[at])]
    measured = [at for at in free if names_a_measurement(table.names[at]) and not hints_at(table.names[at], "value")]
    has_value = bool(layout.roles.get(Role.VALUE, named.get(Role.VALUE)))
    parameters = named.get(Role.PARAMETER, [])
    if not has_value:
        # PAR is also a kind of light, and beside many parameters a column so headed is something else.
        parameters = [at for at in parameters if table.keys[at] != "par" or not holds_numbers(table, at)]
        parameters = [at for at in parameters if len(measured) < 2 or contents.known_parameters(table, at)[0]]
    _assign_best(table, layout, Role.PARAMETER, parameters)
    if not has_value and Role.PARAMETER not in layout.roles and (len(measured) > 1 or source.logger):
        return None

    results = [table.names[at] for at in free if hints_at(table.names[at], "value") and holds_numbers(table, at)]
    # Columns in units that do not convert hold different things, whatever they are called.
    valued = has_value or (bool(results) and len({unit_kind(own) for own in map(unit_in_name, results) if own}) < 2)
    unit = next(iter(layout.roles.get(Role.UNIT, named.get(Role.UNIT, ()))), None)
    if unit is None and Role.UNIT not in layout.roles and (unit := long_form.find_unit(table, layout)) is not None:
        named[Role.UNIT] = [unit]
    parameter = layout.column(Role.PARAMETER)
    coded = parameter is not None and options.columns.parameter is None and holds_numbers(table, parameter)
    if (coded or Role.PARAMETER not in layout.roles) and not options.parameter and (valued or not measured):
        found = long_form.find_parameter(table, layout, unit, valued)
        if found is not None and (not coded or contents.known_parameters(table, found)[0]):
            layout.left_out |= dict.fromkeys(layout.roles.get(Role.PARAMETER, ()), "another column is the parameter")
            layout.roles[Role.PARAMETER], parameter = [found], found
            layout.notes.append(
                f'"{table.names[found]}" was taken to name the parameters; `columns.parameter` under [[files]] names '
                "another column."
            )
    if parameter is None:
        others = [at for at in free if not why_no_measurement(table.names[at]) and holds_numbers(table, at)]
        others = [at for at in others if not hints_at(table.names[at], "limit", "spread", "flag", "depth")]
        if not others and len(named.get(Role.VALUE, ())) == 1:
            _assign_best(table, layout, Role.VALUE, named[Role.VALUE])
    elif has_value:
        _assign_best(table, layout, Role.VALUE, named.get(Role.VALUE, []))
    elif len(values := long_values.find_values(table, layout, parameter)) > 1:
        return values
    else:
        layout.roles[Role.VALUE] = values
    return None


def _assign_by_contents(table: Table, layout: Layout, options: FileSettings, long: bool, values: list[int]) -> None:
    """Give roles to the remaining columns whose cells, or cells and a word of the header, show what they are."""
    given = options.columns
    for column in layout.free(table):
        name = table.names[column]
        if column in values or (not long and (role_of(name) or names_a_measurement(name))):
            continue
        if not table.columns[column].count():
            continue
        role: Role | None
        if _OFFSET.search(table.keys[column]) and contents.holds_numbers(table, column):
            role = _role_of_offsets(table, layout, column)
        elif long and (answered := _question(name)) and contents.holds_answers(table, column):
            role = answered
        elif holds_numbers(table, column) and not contents.holds_qualifiers(table, column):
            role = _role_of_numbers(table, column, long)
        else:
            role = _role_of_words(table, column, long)
        settled = {Role.FRACTION: given.fraction, Role.LIMIT: given.limit, Role.SAMPLE_TYPE: given.sample_type}
        if role and (role not in layout.roles or (role in _SHARED and settled.get(role) is None)):
            layout.assign(role, column)


def _role_of_offsets(table: Table, layout: Layout, column: int) -> Role | None:
    """Hours from UTC give the zone if they have a sign. In America, some write 8 for eight hours behind."""
    if any(cell[0] in "-+−" for cell in contents.labels(table, column)) or contents.holds_whole(table, column, 0, 0):
        return Role.ZONE
    layout.left_out[column] = PART_OF_DATE
    layout.notes.append(
        f"{quote(table.names[column])} was left out, since its hours have no sign; `timezone` under [[files]] sets the "
        "zone, or `columns.zone` reads them as ahead of UTC."
    )
    return None


def _question(name: str) -> Role | None:
    """The role of a column of yes and no, by what its header asks."""
    asked = (("below", Role.UNDETECTED), ("detected", Role.DETECTED), ("rejected", Role.REJECTED))
    accepts = Role.ACCEPTED if hints_at(name, "accepted") else None
    return next((role for hint, role in asked if hints_at(name, hint)), accepts)


def _role_of_numbers(table: Table, column: int, long: bool) -> Role | None:
    name = table.names[column]
    if hints_at(name, "zone") and contents.holds_zones(table, column):
        return Role.ZONE
    if hints_at(name, "replicate") and contents.holds_whole(table, column, 0, 10**18):
        return Role.SAMPLE
    if long and hints_at(name, "flag"):
        return Role.FLAG
    return Role.LIMIT if long and hints_at(name, "limit") else None


def _role_of_words(table: Table, column: int, long: bool) -> Role | None:
    name = table.names[column]
    if hints_at(name, "station") and not hints_at(name, "about"):
        return None
    if contents.holds_zones(table, column) and not hints_at(name, "flag"):
        return Role.ZONE
    if long:
        # ND is also North Dakota.
        qualified = contents.holds_qualifiers(table, column) and not re.search("state|province", table.keys[column])
        if hints_at(name, "flag") or holds_signs(table, column) or qualified:
            return Role.FLAG
        if contents.holds_units(table, column) and hints_at(name, "limit", "depth"):
            return Role.LIMIT_UNIT if hints_at(name, "limit") else Role.DEPTH_UNIT
        headed = _FRACTION.search(header_words(name)) and contents.share(table, column, contents.FRACTION.match) > 0
        if headed or holds_only(table, column, contents.FRACTION.fullmatch):
            return Role.FRACTION
    if contents.holds_methods(table, column):
        return Role.METHOD
    if why_no_measurement(name) == "a note":
        return None
    if contents.holds_verdicts(table, column):
        return Role.FLAG
    if contents.holds_media(table, column) and not hints_at(name, "water body"):
        return Role.MEDIUM
    return Role.SAMPLE_TYPE if contents.holds_sample_types(table, column) else None


def _prefer_values_as_reported(table: Table, layout: Layout) -> None:
    """Of two result columns, take the one that keeps `<0.1`; the other holds a stand-in for it, or nothing."""
    if (value := layout.column(Role.VALUE)) is None:
        return
    for column in layout.spare(table):
        name = table.names[column]
        rival = hints_at(name, "value") and not hints_at(name, "spread") and holds_numbers(table, column)
        if (
            rival
            and long_values.has_bounds(table, column)
            and table.columns[column].count() >= table.columns[value].count()
        ):
            if not long_values.has_bounds(table, value):
                layout.roles[Role.VALUE] = []
                layout.assign(Role.VALUE, column)
                layout.left_out[value] = f"another column is the {Role.VALUE}"
            return
