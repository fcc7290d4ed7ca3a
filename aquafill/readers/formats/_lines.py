"""Helpers for formats whose readings stand in rows of fields with white space between them, under no header."""

import numpy as np
import polars as pl

from aquafill.readers.containers import limits
from aquafill.readers.containers.decoding import to_utf8
from aquafill.readers.layout.table import Table
from aquafill.settings.inputs import FileSettings


def head(data: bytes) -> bytes:
    """The first bytes of a file, with no byte-order mark, and as in ASCII even if it is in UTF-16."""
    return data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def decoded(data: bytes, options: FileSettings) -> str:
    """The text of a file."""
    return to_utf8(data, options.encoding)[0].decode()


def numbered_lines(data: bytes, options: FileSettings) -> pl.DataFrame:
    """The `line` and `text` of each line that is not blank."""
    texts = pl.Series("text", [decoded(data, options)]).str.replace_all(r"\r+\n|\r", "\n").str.split("\n")
    lines = texts.explode().str.strip_chars_end(" \t\x1a").to_frame().with_row_index("line", offset=1)
    return lines.filter(pl.col("text") != "")


def table_of_fields(lines: pl.DataFrame, names: list[str], above: list[list[str]]) -> Table:
    """The lines cut into a field for each name. A line with more or fewer is misshapen."""
    limits.check_shape(len(lines), len(names))
    fields = lines["text"].str.extract_all(r"\S+")
    return Table(
        names,
        [fields.list.get(at, null_on_oob=True) for at in range(len(names))],
        lines["line"].to_numpy(),
        separator=" ",
        above=above,
        misshapen=np.asarray(fields.list.len() != len(names)),
    )
