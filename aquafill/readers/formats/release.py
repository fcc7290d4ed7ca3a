"""A table that aquafill published. Only what was measured is a reading; an estimate never becomes one."""

import polars as pl

from aquafill.flags import Origin
from aquafill.readers.formats._cells import text_of
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.values.qualifiers import QARTOD, Qualifier

_ROLES = {
    Role.STATION: "station",
    Role.DEPTH: "depth",
    Role.PARAMETER: "parameter",
    Role.UNIT: "unit",
    Role.DATE: "time",
    Role.VALUE: "valueorlimit",
    Role.FLAG: "origin flagofthereading",
}
_CODES = QARTOD | {
    Origin.MEASURED.value: Qualifier.NONE,
    Origin.BELOW_LIMIT.value: Qualifier.BELOW | Qualifier.AT_LIMIT,
    Origin.ABOVE_LIMIT.value: Qualifier.ABOVE | Qualifier.AT_LIMIT,
    Origin.IMPUTED.value: Qualifier.ESTIMATE,
}


def recognise(table: Table) -> Source | None:
    """A table whose `origin` column holds the published words, even if other columns were dropped."""
    if not {"origin", "value", "time"} <= set(table.keys):
        return None
    origins = text_of(table, "origin")
    if not origins.count() or not set(origins.drop_nulls().unique()) <= set(Origin):
        return None
    # Beyond a limit, the published value is the model's. The reading was the limit.
    bounded = origins.is_in([Origin.BELOW_LIMIT.value, Origin.ABOVE_LIMIT.value]).fill_null(False)
    values = table.columns[table.keys.index("value")]
    limits = text_of(table, "limit").cast(values.dtype, strict=False)
    flags = pl.select(pl.when(origins != Origin.IMPUTED.value).then(text_of(table, "flag"))).to_series()
    table = table.with_column("Value or limit", limits.zip_with(bounded, values))
    table = table.with_column("Flag of the reading", flags)
    return Source("aquafill release", table, _ROLES, complete=True, scheme=_CODES.get)
