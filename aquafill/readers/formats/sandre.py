"""French analyses in the terms of Sandre: exports of Hub'Eau, for rivers and groundwater, and of Naïades."""

import re

from aquafill.readers.containers.grid import respell
from aquafill.readers.formats._cells import text_of
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.values.qualifiers import listed

_ROLES = {
    Role.STATION: "codestation cdstationmesureeauxsurface codebss bssid libellestation",
    Role.DATE: "dateprelevement dateprel datedebutprelevement",
    Role.CLOCK: "heureprelevement heureprel",
    Role.PARAMETER: "libelleparametre lblongparametre nomparam codeparametre cdparametre",
    Role.UNIT: "symboleunite symunitemesure",
    Role.VALUE: "resultat rsana",
    Role.FLAG: "remarkontheanalysis qualificationoftheanalysis",
    Role.FRACTION: "libellefraction lbfractionanalysee nomfraction",
    Role.SAMPLE: "codeprelevement cdprelevement",
}
# Where an export has only the words for a remark, by how they begin.
_WORDED = {
    "r.+sultat <|traces|d.+nombrement <": "10",
    "r.+sultat > .*quanti|domaine": "1",
    ".*>": "3",
    "analyse non": "0",
}


def recognise(table: Table) -> Source | None:
    """A table of results with Sandre's remark on each, which is what tells a limit from a measurement."""
    coded = table.find("coderemarque", "cdrqana", "coderemarqueanalyse")
    worded = table.find("mnemoremarque", "mnemorqana", "nomremarqueanalyse")
    needed = (Role.DATE, Role.PARAMETER, Role.VALUE)
    if (coded is None and worded is None) or any(table.find(*_ROLES[role].split()) is None for role in needed):
        return None
    remarks = respell(table.columns[worded or 0], _code_of) if coded is None else respell(table.columns[coded])
    qualifications = text_of(table, "codequalification", "cdqualana")
    table = table.with_column("Remark on the analysis", "remark " + remarks)
    table = table.with_column("Qualification of the analysis", "qualification " + qualifications)
    return Source("Sandre", table, _ROLES, complete=True, scheme=listed("sandre", "codes").get)


def _code_of(words: str) -> str:
    return next((code for pattern, code in _WORDED.items() if re.match(pattern, words, re.IGNORECASE)), words)
