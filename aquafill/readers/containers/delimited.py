"""Split delimited text into rows and fields, keeping the line number of each row."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, zip_longest

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.readers.containers import limits
from aquafill.readers.containers.grid import Grid, Indices
from aquafill.readers.refusals import NoReadingsError, RefusalError

_SEPARATORS = ",;\t|"
_HEAD_BYTES = 256 * 1024
_LINES_JUDGED = 100
_BLOCK_BYTES = 4 * limits.MEBIBYTE
_GLANCE_BYTES = 8 * 1024
_WRAPPED = re.compile(rb'(?m)^"((?:[^"\n,;\t]|"")*+[,;\t](?:[^"\n]++|"")*+)"(?=\r?$)')
_QUOTED_FIELD = re.compile(rb'[,;\t]""[^"]*""(?:[,;\t]|$)|^""[^"]*""[,;\t]')
_SPACED = re.compile(r" *[-+]?\d[^\s,;|]*(?: +[^\s,;|]+){2,}\s*")
_NEWLINE, _RETURN, _QUOTE = b'\n\r"'

# How convincing some rows are as a table; a greater merit is better.
Merit = Callable[[Iterable[list[str]]], tuple[int, ...]]


def read_grid(text: bytes, separator: str | None, merit: Merit = lambda _: ()) -> Grid:
    """The rows of UTF-8 text. With no `separator`, the one whose rows have the greatest `merit` serves."""
    if b"\0" in text or text.endswith(b"\x1a"):
        text = text.replace(b"\0", b"").rstrip(b"\x1a")
    if b"\r" in text and _has_lone_returns(text):
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not text or text.isspace():
        raise NoReadingsError("the file is empty", "export or copy it again")
    _check_line_lengths(text)
    text = _unwrapped(text)
    separator = separator or _find_separator(text[:_HEAD_BYTES].decode(errors="ignore"), merit)
    padded = separator == " " or f'{separator} "'.encode() in text[:_HEAD_BYTES]
    frame, lines, fields = (not padded and _split_quickly(text, separator)) or _split_patiently(text, separator)
    if fields is not None and (spans := np.diff(lines, append=text.count(b"\n", 0, -1) + 2) > 1).any():
        _check_quoted_lines(frame, lines, np.flatnonzero(spans), separator)
    return Grid(frame, lines, separator, fields, not text.endswith(b"\n"))


def _blocks(text: bytes, overlap: int = 0) -> Iterator[NDArray[np.uint8]]:
    """The bytes in arrays of a modest size, which NumPy searches several times as fast as `bytes` does."""
    whole = np.frombuffer(text, np.uint8)
    return (whole[start : start + _BLOCK_BYTES + overlap] for start in range(0, len(whole), _BLOCK_BYTES))


def _count(text: bytes, mark: bytes) -> int:
    if len(mark) > 1:
        return text.count(mark)
    return sum(int(np.count_nonzero(block == mark[0])) for block in _blocks(text))


def _has_lone_returns(text: bytes) -> bool:
    lone = ((block[:-1] == _RETURN) & (block[1:] != _NEWLINE) for block in _blocks(text, overlap=1))
    return text.endswith(b"\r") or any(own.any() for own in lone)


def _check_line_lengths(text: bytes) -> None:
    start = 0
    while len(text) - start > limits.LINE_BYTES:
        end = text.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            raise RefusalError(
                f"the line is longer than the limit of {limits.LINE_BYTES:,} bytes",
                "check that this is a table with one row a line",
                text.count(b"\n", 0, start) + 1,
            )
        start = end + 1


def _unwrapped(text: bytes) -> bytes:
    """Text without the quotes that a spreadsheet puts around whole rows, once it has taken each for a single cell."""
    head = text[:_GLANCE_BYTES]
    if b'\n"' not in b"\n" + head or not (rows := _WRAPPED.findall(head)):
        return text
    throughout = len(rows) > max(2, 0.9 * head.count(b"\n") - 1)

    def unwrap(row: re.Match[bytes]) -> bytes:
        return row[1].replace(b'""', b'"') if throughout or _QUOTED_FIELD.search(row[1]) else row[0]

    return _WRAPPED.sub(unwrap, text) if throughout or any(map(_QUOTED_FIELD.search, rows)) else text


def _is_spaced(head: str) -> bool:
    """Whether the last rows are numbers with only spaces between them, whatever marks the titles above have."""
    rows = head[-_GLANCE_BYTES:].rsplit("\n", 6)[-6:-1]
    return len(rows) == 5 and all(map(_SPACED.fullmatch, rows))


def _find_separator(head: str, merit: Merit) -> str:
    if _is_spaced(head):
        return " "
    if declared := re.match(r'"?sep=([,;\t|])', head, re.IGNORECASE):
        present = [declared[1], *(mark for mark in _SEPARATORS if mark in head and mark != declared[1])]
    else:
        present = [mark for mark in _SEPARATORS if mark in head]
    if len(present) < 2:
        return present[0] if present else " "
    lines = io.StringIO(head).readlines()
    if len(lines) > 2 * _LINES_JUDGED:
        # Far below any titles, the separator is on nearly every line.
        shares = {mark: sum(mark in line for line in lines[-_LINES_JUDGED:]) / _LINES_JUDGED for mark in present}
        if max(shares.values()) > 0.95 and len(present := [mark for mark in present if shares[mark] > 0.5]) == 1:
            return present[0]
    return max(present, key=lambda separator: merit(row for _, row in _records(lines, separator)))


def _split_quickly(text: bytes, separator: str) -> tuple[pl.DataFrame, Indices, Indices | None] | None:
    """Split with Polars; None where the quotes are not as the CSV standard wants them."""
    mark = separator.encode()
    line_count = _count(text, b"\n") + (not text.endswith(b"\n"))
    width = text.count(mark, 0, text.find(b"\n") + 1 or None) + 1
    if _count(text, mark) == (width - 1) * line_count:
        frame = _read_csv(text, separator, line_count, width)
        if frame is not None and len(frame) == line_count:
            return frame, np.arange(1, line_count + 1, dtype=np.uint32), None
    lines, fields = _measure_rows(text, ord(separator))
    frame = _read_csv(text, separator, len(lines), int(fields.max()), int(lines[fields.argmax()]))
    if frame is None or len(frame) != len(lines):
        return None
    if len(lines) < line_count:
        breaks = frame.select(pl.sum_horizontal(pl.all().str.count_matches("\n", literal=True).sum())).item()
        if len(lines) + breaks != line_count:
            return None
    return frame, lines, fields


def _read_csv(text: bytes, separator: str, rows: int, width: int, line: int = 1) -> pl.DataFrame | None:
    _check_shape(rows, width, len(text), line)
    schema = dict.fromkeys(map(str, range(width)), pl.String)
    try:
        return pl.read_csv(
            text, has_header=False, separator=separator, schema=schema, missing_columns="insert", null_values=""
        )
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None


def _check_shape(rows: int, width: int, size: int, line: int) -> None:
    # One very wide line must not make a small file into a huge, empty table.
    limits.check_shape(rows, width, min(limits.CELLS, max(limits.SHEET_CELLS, 2 * size)), line)


def _measure_rows(text: bytes, separator: int) -> tuple[Indices, Indices]:
    """The line on which each row starts, and its number of fields."""
    codes = np.frombuffer(text, np.uint8)
    last_lines, separators_before = [], []
    quoted, lines_seen, separators_seen = False, 0, 0
    for start in range(0, len(codes), _BLOCK_BYTES):
        block = codes[start : start + _BLOCK_BYTES]
        outside = np.logical_xor.accumulate(block == _QUOTE) == quoted
        breaks, separators = np.flatnonzero(block == _NEWLINE), np.flatnonzero((block == separator) & outside)
        ends = np.flatnonzero(outside[breaks])
        last_lines.append(lines_seen + ends + 1)
        separators_before.append(separators_seen + np.searchsorted(separators, breaks[ends]))
        quoted, lines_seen, separators_seen = (
            not outside[-1],
            lines_seen + len(breaks),
            separators_seen + len(separators),
        )
    if quoted or codes[-1] != _NEWLINE:
        last_lines.append(np.array([lines_seen + 1]))
        separators_before.append(np.array([separators_seen]))
    first_lines = np.concatenate([np.array([0]), *last_lines])[:-1] + 1
    return first_lines.astype(np.uint32), (np.diff(np.concatenate(separators_before), prepend=0) + 1).astype(np.uint32)


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with its first line. A quote that is never properly closed counts as text, on its own line."""
    start = 0
    while start < len(lines):
        rest = (lines[at] for at in range(start, len(lines)))
        reader, offset = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True), start
        try:
            for row in reader:
                yield start + 1, row
                start = offset + reader.line_num
        except csv.Error:
            yield start + 1, _split_line(lines[start].rstrip("\r\n"), separator)
            start += 1


def _split_line(line: str, separator: str) -> list[str]:
    mark = re.escape(separator)
    fields = re.findall(rf'{mark}(?: *"((?:[^"]|"")*+)" *(?={mark}|$)|([^{mark}]*))', separator + line)
    return [quoted.replace('""', '"') or bare for quoted, bare in fields]


def _split_patiently(text: bytes, separator: str) -> tuple[pl.DataFrame, Indices, Indices]:
    lines = io.StringIO(text.decode()).readlines()
    records = _records([line.strip() + "\n" for line in lines] if separator == " " else lines, separator)
    frames, starts, fields = [], list[int](), list[int]()
    while batch := list(islice(records, 20_000)):
        numbers, rows = zip(*batch, strict=True)
        starts += numbers
        fields += map(len, rows)
        widest = max(fields[-len(rows) :])
        _check_shape(len(lines), widest, len(text), starts[fields.index(widest, -len(rows))])
        columns = list(zip_longest(*rows)) or [(None,) * len(rows)]
        frames.append(pl.DataFrame([pl.Series(str(at), cells, pl.String) for at, cells in enumerate(columns)]))
    frame = pl.concat(frames, how="diagonal").select(pl.all().replace("", None))
    return frame, np.array(starts, np.uint32), np.array(fields, np.uint32)


def _check_quoted_lines(frame: pl.DataFrame, lines: Indices, spanning: Indices, separator: str) -> None:
    """Refuse a cell that spans lines which are themselves rows: two stray quotes have swallowed them."""
    mark = re.escape(separator)
    swallowed = pl.all().str.count_matches(mark) >= max(2, frame.width - 1)
    dated = pl.all().str.contains(rf"(?:\n|\n.*{mark})\d{{1,4}}[-/.]\w{{1,3}}[-/.]\d{{2,4}}.*{mark}")
    found = frame[spanning].select(pl.any_horizontal(swallowed & dated).fill_null(False)).to_series().arg_true()
    if len(found):
        raise RefusalError(
            "a quotation mark opens here and swallows the rows that follow",
            "remove the mark or close it",
            int(lines[spanning[found[0]]]),
        )
