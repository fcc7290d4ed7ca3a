"""Find the value columns of a wide table, and what each measures."""

import re
from collections import Counter

from aquafill.catalogue.parameters import comes_in, fold_name, is_known_parameter
from aquafill.catalogue.units import parse_unit
from aquafill.readers.layout.columns import PART_OF_DATE, Layout, Measure, Source
from aquafill.readers.layout.companions import attach_by_position, is_stray_flag, loose_role, named_companions
from aquafill.readers.layout.contents import (
    FRACTION,
    LAYER,
    LENGTH,
    STATISTIC,
    holds_decimals,
    labels,
    share,
)
from aquafill.readers.layout.depth_columns import read_header_depths
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import (
    Role,
    header_words,
    hints_at,
    split_unit,
    unit_in_name,
    why_no_measurement,
)
from aquafill.readers.refusals import quote
from aquafill.readers.values.numbers import is_missing_code
from aquafill.readers.values.qualifiers import common_qualifier
from aquafill.settings.inputs import FileSettings

_ORIGIN = re.compile(r"(?i)(?:field|lab\w*|in.situ|raw|corrected|sensor|probe|rep\w*)\b")
_FRACTIONAL = re.compile(r"-?\d*[.,]\d*[1-9]\d*")
_LONGITUDE = re.compile(r"(?:long?|lng)(.+)")
_FOR_ALL = re.compile(
    r"(?i)\b(?:results|values|concentrations|units)(?: are)?(?: (?:expressed|reported|given))?(?: in |: ?)"
    r"([^\s,;()]+?)\.?(?:\)?$|,? unless)"
)
_NO_UNIT = {"", "none", "unitless", "ts", "rn"}


def assign_measures(source: Source, layout: Layout, options: FileSettings, listed: list[int] | None) -> None:
    """Make a measure of each column in `listed`; without a list, of each free column that may hold readings."""
    table, free = source.table, layout.free(source.table)
    companions = named_companions(table, [column for column in free if column not in (listed or ())], free)
    loose: dict[int, Role] = {}
    for column in listed or free:
        name = table.names[column]
        found = source.measure(name)
        if listed:
            layout.measures.append(_measure(table, column, found or split_unit(name), options))
        elif column in companions:
            continue
        elif role := loose_role(source, column, bool(found and found[1])):
            loose[column] = role
        elif is_stray_flag(table, column):
            layout.left_out[column] = "a flag of no known column"
            if any(map(common_qualifier, set(labels(table, column)) - {"0"})):
                layout.notes.append(
                    f"The flags in {quote(name)} were left out, since nothing shows which values they are for; head "
                    'that column as those are, with "flag" added.'
                )
        elif not name or found is None or _is_no_measurement(table, column, *found):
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
    attach_by_position(table, layout, loose)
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


def _is_no_measurement(table: Table, column: int, parameter: str, unit: str | None) -> bool:
    """Whether the header says so. A Y with no X is yttrium, and an index with decimals counts no rows."""
    if (east := _LONGITUDE.fullmatch(table.keys[column])) and f"lat{east[1]}" in table.keys:
        return True
    if not (why := why_no_measurement(parameter if unit is None else f"{parameter} ({unit})")):
        return False
    if parameter == "Y":
        return "x" in table.keys
    if why in (PART_OF_DATE, "a note", "a counter or label") and _has_parameter(parameter):
        return not holds_decimals(table, column)  # such as "Water temperature at time of sampling"
    counter = table.keys[column].endswith("index") or parameter == "NO"  # also oxidised nitrogen
    return not (counter and share(table, column, _FRACTIONAL.fullmatch) > 0.5)


def _has_parameter(name: str) -> bool:
    words = header_words(name).split()
    return any(len(word) > 3 and is_known_parameter(word) for word in words) and not hints_at(name, "other event")


def _measure(table: Table, column: int, found: tuple[str, str | None], options: FileSettings) -> Measure:
    name, (parameter, unit) = table.names[column], found
    stated = table.units.get(column, "").rstrip("_")
    if unit is None and stated.lower() not in _NO_UNIT and not is_missing_code(stated):
        unit = stated
    elif parse_unit(stated) and unit and unit.isalpha() and not parse_unit(unit) and unit == split_unit(name)[1]:
        parameter, unit = name, stated  # what the header has in brackets is then part of the name
    given = {fold_name(header): own for header, own in options.units.items()}
    return Measure(column, parameter, given.get(fold_name(name), given.get(fold_name(parameter), unit)) or None)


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
        endings = next(own for own in (serials, headings, numbers) if len(set(own)) == len(twins))
        for measure, label in zip(twins, endings, strict=True):
            measure.parameter = f"{measure.parameter} ({label})" if label else measure.parameter
        names = ", ".join(quote(measure.parameter) for measure in twins[:10])
        layout.notes.append(f"{len(twins)} columns are headed {quote(twin[0])}; they are kept apart as {names}.")


def read_units_in_names(table: Table, layout: Layout) -> None:
    """Give `TP_mgL` its unit, and `TP` that of a line such as "All results in mg/L".

    The name stays whole, so that `TP_mgL` and `TP_ugL` side by side are not averaged.
    """
    for measure in layout.measures:
        if measure.unit is None and not measure.station and measure.companion(Role.UNIT) is None:
            measure.unit = unit_in_name(table.names[measure.column])
    stated = (found[1] for line in table.preamble if (found := _FOR_ALL.search(line[:300])) and parse_unit(found[1]))
    if unit := next(stated, None):
        bare = [m for m in layout.measures if m.unit is None and m.companion(Role.UNIT) is None]
        for measure in (bare := [m for m in bare if comes_in(m.parameter or "", unit)]):
            measure.unit = unit
        if bare:
            layout.notes.append(
                f"{len(bare):,} known parameters with no unit take {quote(unit)} from above the header; `units` under "
                "[[files]] sets another."
            )
