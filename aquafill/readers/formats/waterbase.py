"""Single results from Waterbase, in which the European Environment Agency gathers its members' monitoring."""

from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role

_ROLES = {
    Role.STATION: "monitoringsiteidentifier",
    Role.DATE: "phenomenontimesamplingdate",
    Role.DEPTH: "parametersampledepth",
    Role.PARAMETER: "observedpropertydeterminandlabel observedpropertydeterminandcode",
    Role.UNIT: "resultuom",
    Role.VALUE: "resultobservedvalue",
    Role.UNDETECTED: "resultqualityobservedvaluebelowloq",
    Role.LIMIT: "procedureloqvalue",
    Role.FRACTION: "procedureanalysedmatrix procedureanalysedfraction",
    Role.METHOD: "procedureanalyticalmethod",
    Role.SAMPLE: "sampleidentifier",
}


def recognise(table: Table) -> Source | None:
    """A table with Waterbase's headers for date, determinand and result."""
    if any(table.find(*_ROLES[role].split()) is None for role in (Role.DATE, Role.PARAMETER, Role.VALUE)):
        return None
    return Source("EEA Waterbase", table, _ROLES, complete=True)
