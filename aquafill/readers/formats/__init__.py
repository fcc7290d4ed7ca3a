"""The formats of agencies and instruments.

To add one, write a module whose `recognise(table)` returns a `Source` for its own tables and None for others, and
list it here. It states only what the shared reader cannot find out.
"""

from aquafill.readers.formats import aquatroll, environment_agency, hobo, nerrs, toa5, usgs_rdb, wqp, ysi
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table

_FORMATS = (wqp, usgs_rdb, environment_agency, nerrs, toa5, hobo, aquatroll, ysi)


def recognise(table: Table) -> Source:
    """What is known of the table's format; an ordinary table if it is none of those listed."""
    return next(filter(None, (module.recognise(table) for module in _FORMATS)), None) or Source("table", table)
