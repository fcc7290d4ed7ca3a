"""Event logs of Vemco (Innovasea) acoustic receivers, which also record temperature and depth."""

from aquafill.readers.formats._cells import text_of
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role

_ROLES = {
    Role.STATION: "receiver",
    Role.DATE: "dateandtime datetime",
    Role.PARAMETER: "description",
    Role.VALUE: "data",
    Role.UNIT: "units",
}


def recognise(table: Table) -> Source | None:
    """A table of receivers' events. Pings, noise, tilt and the rest are the receiver's own state."""
    if any(table.find(*keys.split()) is None for keys in _ROLES.values()):
        return None
    of_water = text_of(table, "description").str.contains(r"(?i)^(?:average )?(?:temperature|(?:seawater )?depth)$")
    return Source("Vemco receiver", table.rows(of_water.fill_null(False).to_numpy()), _ROLES, complete=True)
