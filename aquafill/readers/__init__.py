"""Turn the bytes of a delivered file into readings. docs/inputs.md gives the rules.

The work goes one way, and each part imports only those before it: `containers` (bytes to grids of text), `values` and
`times` (what one cell says), `layout` (header, orientation, each column's role), `formats` (each source's own rules)
and `readings`. `table_reader` takes one table through them, and `file_reader` each table of a file.
"""

from aquafill.readers.file_reader import parse_file, tried_alternatives
from aquafill.readers.parsed import ParsedFile

__all__ = ["ParsedFile", "parse_file", "tried_alternatives"]
