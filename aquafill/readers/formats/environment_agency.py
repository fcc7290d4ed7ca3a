"""The water quality archive of England's Environment Agency, in its older and newer downloads."""

from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role

_ROLES = {
    Role.STATION: "samplesamplingpointnotation samplingpointnotation samplesamplingpointlabel samplingpointpreflabel",
    Role.DATE: "samplesampledatetime phenomenontime",
    # The definition is the full name; the label is cut to twelve letters.
    Role.PARAMETER: "determinanddefinition determinandpreflabel determinandlabel",
    Role.UNIT: "determinandunitlabel unit",
    Role.VALUE: "result",
    Role.FLAG: "resultqualifiernotation",
    Role.MEDIUM: "samplesampledmaterialtypelabel samplematerialtype",
    Role.SAMPLE: "id",
}


def recognise(table: Table) -> Source | None:
    """A table with the archive's headers for sampling point and determinand."""
    if any(table.find(*_ROLES[role].split()) is None for role in (Role.STATION, Role.DATE, Role.PARAMETER)):
        return None
    return Source("Environment Agency archive", table, _ROLES, complete=True)
