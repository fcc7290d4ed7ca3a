"""Sizes past which a file is refused. docs/inputs.md lists them."""

from aquafill.readers.refusals import RefusalError

MEBIBYTE = 1 << 20
UNPACKED_BYTES = 2048 * MEBIBYTE
ALWAYS_UNPACKED_BYTES = 128 * MEBIBYTE
PACKING_RATIO = 200
ARCHIVE_ENTRIES = 10_000
ARCHIVE_DEPTH = 3
LINE_BYTES = MEBIBYTE
COLUMNS = 5_000
CELLS = 400_000_000
SHEET_CELLS = 50_000_000
LINES_ABOVE_HEADER = 5_000
TABLES = 1_000


def check_shape(rows: int, columns: int, most_cells: int = CELLS, line: int | None = None) -> None:
    """Refuse a table that is too wide or too large, before it is built."""
    if columns > COLUMNS:
        raise RefusalError(
            f"the table has {columns:,} columns, and the limit is {COLUMNS:,}",
            "remove stray cells, or save it with one reading a row",
            line,
        )
    if rows * columns > most_cells:
        raise RefusalError(
            f"the table spans {rows:,} rows by {columns:,} columns, and the limit is {most_cells:,} cells",
            "remove stray cells, or split it into several files",
            line,
        )
