"""Turn the bytes of a delivered file into cells. docs/inputs.md gives the rules.

`file_reader` opens archives, workbooks and text down to a `Table`. `table_reader` has a module of `formats` say what
it knows of that table, finds each column's role, and builds the cells.
"""

from aquafill.readers.file_reader import parse_file
from aquafill.readers.parsed import ParsedFile

__all__ = ["ParsedFile", "parse_file"]
