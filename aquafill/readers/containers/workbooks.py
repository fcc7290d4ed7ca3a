"""Read the sheets of a workbook as text."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from aquafill.readers.containers import limits
from aquafill.readers.containers.archives import is_zip
from aquafill.readers.containers.grid import Grid
from aquafill.readers.containers.sheet_styles import SheetStyles
from aquafill.readers.refusals import RefusalError, quote

if TYPE_CHECKING:
    from fastexcel import ExcelReader

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FAR_CELL = re.compile(rb' r="[A-Z](?:[A-Z]{2}|[A-Z]?\d{5})')  # past column ZZ or row 9,999
_FILLED_COLUMN = re.compile(rb' r="([A-Z]{1,7})\d+"[^<>/]*>')
_FILLED_ROW = re.compile(rb' r="[A-Z]+(\d{1,12})"[^<>/]*>')


def is_workbook(data: bytes) -> bool:
    """Whether an entry that is no archive is a workbook."""
    return is_zip(data) or data.startswith(_OLD_EXCEL)


def read_sheets(data: bytes, wanted: Sequence[str] | None) -> Iterator[tuple[str, Grid]]:
    """Each sheet that is not empty, or each one in `wanted`, with its name."""
    import fastexcel

    try:
        if is_zip(data):
            _check_extent(data)
        book = fastexcel.read_excel(data)
        styles = SheetStyles(data) if is_zip(data) else None
        if absent := [name for name in wanted or () if name not in book.sheet_names]:
            sheets = ", ".join(map(quote, book.sheet_names))
            raise RefusalError(f"there is no sheet {quote(absent[0])}", f"choose `sheets` from {sheets}")
        for name in wanted or book.sheet_names:
            if not (frame := _read_sheet(book, name)).is_empty():
                grid = Grid(frame, np.arange(1, len(frame) + 1, dtype=np.uint32))
                yield name, styles.apply(name, grid) if styles else grid
    except (RefusalError, GeneratorExit, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in the library is no Exception
        raise RefusalError(
            f"the workbook is damaged, or locked by a password ({str(error).partition(chr(10))[0]})",
            "open it and save it again, with no password",
        ) from None


def _check_extent(data: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one far cell can ask for more memory than there is."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if name.endswith(".xml") and "sheet" in name.lower():
                if not _FAR_CELL.search(xml := archive.read(name)):
                    continue
                letters = max(set(_FILLED_COLUMN.findall(xml)), key=lambda found: (len(found), found), default=b"")
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
                rows = max(map(int, set(_FILLED_ROW.findall(xml))), default=0)
                limits.check_shape(rows, columns, limits.SHEET_CELLS)


def _read_sheet(book: "ExcelReader", name: str) -> pl.DataFrame:
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if not sheet.width or not sheet.height:
        return pl.DataFrame()
    limits.check_shape(sheet.height, sheet.width, limits.SHEET_CELLS)
    batch, errors = sheet.to_arrow_with_errors()
    texts = pl.DataFrame(batch).get_columns()
    failed: dict[tuple[int, str], list[int]] = {}
    for error in errors.errors if errors else ():
        row, column = error.offset_position
        failed.setdefault((column, "#N/A" if "(NA)" in error.detail else "#ERROR!"), []).append(row)
    for (column, shown), rows in failed.items():
        texts[column] = texts[column].scatter(rows, shown)
    # As text, a number is rounded to nine decimals; so the sheet is also loaded as numbers.
    numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    columns = []
    for at, (text, number) in enumerate(zip(texts, numbers.get_columns(), strict=True)):
        rounded = (text.cast(pl.Float64, strict=False) != number) & number.is_finite()
        columns.append(number.cast(pl.String).zip_with(rounded.fill_null(False), text).replace("", None).alias(str(at)))
    return pl.DataFrame(columns)
