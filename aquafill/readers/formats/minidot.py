"""Files of PME's miniDOT oxygen loggers: those of a day, and those that its software has joined."""

from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, header_key, split_unit

# A day's file shortens the names; these are the joined file's, so that both feed the same series.
_NAMES = {
    "t": "Temperature",
    "temperature": "Temperature",
    "do": "Dissolved Oxygen",
    "dissolvedoxygen": "Dissolved Oxygen",
    "dissolvedoxygensaturation": "Dissolved Oxygen Saturation",
}


def recognise(table: Table) -> Source | None:
    """A table of Unix times, temperature, oxygen and `Q`, the logger's measure of its own optics."""
    keys = set(table.keys)
    if "q" not in keys or not ({"time", "t", "do"} <= keys or {"unixtimestamp", "dissolvedoxygen"} <= keys):
        return None
    return Source("PME miniDOT", table, {Role.DATE: "unixtimestamp time"}, True, _measure, logger=True)


def _measure(header: str) -> tuple[str, str | None] | None:
    name = _NAMES.get(header_key(header))
    return (name, split_unit(header)[1]) if name else None
