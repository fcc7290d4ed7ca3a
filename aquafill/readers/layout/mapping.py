"""Column mappings: apply those of the settings, and put one to the steward where the file leaves a doubt."""

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

from aquafill.catalogue.parameters import fold_name
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, split_unit
from aquafill.readers.refusals import RefusalError, quote, toml_text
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


def apply_settings(table: Table, layout: Layout, options: FileSettings) -> None:
    """Give the columns that the settings name their roles."""
    columns = options.columns
    if ignored := set(map(fold_name, columns.ignore or ())):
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
    if columns.series:
        layout.roles[Role.SERIES] = listed(table, columns.series, "series") or []


def listed(table: Table, names: Iterable[str] | None, key: str) -> list[int] | None:
    """The columns that the setting `columns.key` lists."""
    return None if names is None else [_find(table, name, key) for name in names]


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


def ask_for_mapping(
    table: Table, layout: Layout, cause: str, guesses: Mapping[str, int], more: Sequence[str] = ()
) -> RefusalError:
    """A refusal that shows a mapping: the columns that were found, and `guesses` for those that `cause` doubts."""
    found = {key: layout.column(_SETTINGS[key]) for key in ("station", "parameter", "unit", "value")}
    found = {key: column for key, column in found.items() if column not in guesses.values()} | dict(guesses)
    if layout.blind and layout.column(Role.CLOCK) is None:
        found["time"] = layout.column(Role.DATE)
    elif layout.blind:
        found["date"] = layout.column(Role.DATE)
    lines = [f"columns.{key} = {toml_text(table.names[at])}" for key, at in found.items() if at is not None]
    return RefusalError(cause, "check this column mapping and put it", table.header_line, [*lines, *more])
