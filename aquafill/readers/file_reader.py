"""Read a delivered file: each of its archive entries, sheets and tables."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import polars as pl

from aquafill.errors import UnreadableFileError
from aquafill.readers import formats
from aquafill.readers.containers.archives import Unpacker
from aquafill.readers.containers.decoding import to_utf8, was_guessed
from aquafill.readers.containers.delimited import read_grid
from aquafill.readers.containers.parquet import is_parquet, read_parquet
from aquafill.readers.containers.workbooks import is_workbook, read_sheets
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.crosstab import lengthen
from aquafill.readers.layout.header import header_merit, split_tables
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import named_role
from aquafill.readers.parsed import ParsedFile, TableReport
from aquafill.readers.refusals import AmbiguousDatesError, NoReadingsError, RefusalError, quote
from aquafill.readers.table_reader import Context, read_table
from aquafill.settings.inputs import BrokenFileSettings, FileSettings, InputSettings

logger = logging.getLogger(__name__)


@dataclass
class _Piece:
    """One table of a file, and what came of reading it."""

    entry: str
    sheet: str | None = None
    source: Source | None = None
    details: dict[str, str] = field(default_factory=dict)
    outcome: ParsedFile | RefusalError | None = None

    @property
    def part(self) -> str | None:
        return "/".join(filter(None, (self.entry, self.sheet))) or None


def parse_file(data: bytes, name: str, settings: InputSettings) -> ParsedFile:
    """Read the file whose POSIX path under `inbox/` is `name`. Raises `UnreadableFileError`, and nothing else."""
    try:
        pieces = [
            piece
            for entry, content in Unpacker(len(data)).entries(data)
            for piece in _read_entry(content, name, entry, settings)
        ]
        return _join(pieces, name)
    except RefusalError as refusal:
        raise refusal.about(name) from None
    except UnreadableFileError:
        raise
    except MemoryError:
        raise RefusalError("it does not fit in memory", "split it into smaller files").about(name) from None
    except (Exception, pl.exceptions.PanicException) as error:
        # One strange file must not stop the night's run.
        logger.debug("Reading %s failed", name, exc_info=True)
        cause = f"aquafill failed on it unexpectedly ({type(error).__name__}: {quote(error, 200)})"
        raise RefusalError(cause, "save it as plain CSV, and please report this").about(name) from error


def _path(name: str, entry: str) -> str:
    return f"{name}/{entry}" if entry else name


def _read_entry(data: bytes, name: str, entry: str, settings: InputSettings) -> list[_Piece]:
    path = _path(name, entry)
    context = Context(path, settings.for_file(path), settings.timezone)
    if isinstance(options := context.options, BrokenFileSettings):
        cause = f"in the [[files]] table for {quote(options.pattern)}, {options.problem}"
        return [_Piece(entry, outcome=RefusalError(cause, "mend that in aquafill.toml"))]
    try:
        pieces = list(_find_tables(data, entry, context.options))
    except RefusalError as refusal:
        return [_Piece(entry, outcome=refusal)]
    tables = [piece for piece in pieces if piece.source]
    for piece in tables:
        _read_piece(piece, context, name_by_sheet=False)
    # The dates of one table settle the order for the others; and only now is it known which sheets hold readings.
    read = [piece for piece in tables if not isinstance(piece.outcome, NoReadingsError)]
    orders = {report.date_order for piece in read for report in _reports(piece)} - {None}
    several_sheets = len({piece.sheet for piece in read}) > 1
    for piece in read:
        if isinstance(piece.outcome, AmbiguousDatesError) and len(orders) == 1 and orders <= set(piece.outcome.orders):
            options = context.options.model_copy(update={"date_order": next(iter(orders))})
            _read_piece(piece, replace(context, options=options), several_sheets)
        elif several_sheets and (
            isinstance(piece.outcome, RefusalError) or any(r.named_by_path for r in _reports(piece))
        ):
            _read_piece(piece, context, several_sheets)
    for piece in tables:
        piece.source = None
    return pieces


def _reports(piece: _Piece) -> list[TableReport]:
    return piece.outcome.tables if isinstance(piece.outcome, ParsedFile) else []


def _find_tables(data: bytes, entry: str, options: FileSettings) -> Iterator[_Piece]:
    if (sources := formats.unpack(data, options)) is not None:
        yield from (_Piece(entry, None, source) for source in sources)
    elif is_parquet(data):
        yield _Piece(entry, None, _as_source(Table.of(*read_parquet(data))), {"stored as": "Parquet"})
    elif is_workbook(data):
        for sheet, grid in read_sheets(data, options.sheets):
            try:
                yield from [
                    _Piece(entry, sheet, _as_source(table), {"stored as": "workbook"})
                    for table in split_tables(grid, options)
                ]
            except RefusalError as refusal:
                yield _Piece(entry, sheet, outcome=refusal)
    else:
        text, encoding = to_utf8(data, options.encoding, named_role)
        grid = read_grid(text, options.separator, lambda rows: header_merit(rows, options))
        for table in split_tables(grid, options):
            if not options.encoding and was_guessed(text, encoding):
                table.notes.append(f"The text was read as {encoding}; `encoding` under [[files]] sets another.")
            yield _Piece(entry, None, _as_source(table), {"encoding": encoding, "separator": quote(grid.separator)})


def _as_source(table: Table) -> Source:
    return formats.recognise(lengthen(table))


def _read_piece(piece: _Piece, context: Context, name_by_sheet: bool) -> None:
    if piece.source is None:
        return
    if piece.source.table.header_line:
        piece.details["header"] = f"line {piece.source.table.header_line}"
    try:
        piece.outcome = read_table(piece.source, replace(context, sheet=piece.sheet) if name_by_sheet else context)
    except RefusalError as refusal:
        piece.outcome = refusal


def _join(pieces: list[_Piece], name: str) -> ParsedFile:
    """One result for the file. A part with no readings is passed over; any other refusal refuses the whole."""
    read = [(piece, piece.outcome) for piece in pieces if isinstance(piece.outcome, ParsedFile)]
    refused = [(piece, piece.outcome) for piece in pieces if isinstance(piece.outcome, RefusalError)]
    for piece, refusal in sorted(refused, key=lambda pair: isinstance(pair[1], NoReadingsError)):
        if not read or not isinstance(refusal, NoReadingsError):
            raise refusal.about(_path(name, piece.entry), piece.sheet)
    if not read:
        raise NoReadingsError("there is nothing in it", "export or copy it again")

    readings = pl.concat([parsed.readings.with_columns(part=pl.lit(piece.part, pl.String)) for piece, parsed in read])
    if len(read) > 1:
        readings = _mark_copies_between(readings, [len(parsed.readings) for _, parsed in read])
    notes = [f"{piece.part}: {note}" if piece.part else note for piece, parsed in read for note in parsed.notes]
    notes += [
        f"{piece.part or f'The table on line {refusal.line}'} was passed over: {refusal.cause}."
        for piece, refusal in refused
    ]
    if len(readings) and not readings["reason"].has_nulls():
        reasons = "; ".join(readings["reason"].unique(maintain_order=True))
        notes.append(
            f"Every reading is quarantined ({reasons}). If its flags are misread, set `flags` under [[files]]."
        )
    return ParsedFile(
        readings,
        ", ".join(dict.fromkeys(parsed.format for _, parsed in read)),
        sum(parsed.missing_codes for _, parsed in read),
        list(dict.fromkeys(notes)),
        [
            replace(report, part=piece.part, details=piece.details | report.details)
            for piece, parsed in read
            for report in parsed.tables
        ],
        pl.concat(parsed.stations for _, parsed in read).unique(maintain_order=True),
    )


def _mark_copies_between(readings: pl.DataFrame, sizes: list[int]) -> pl.DataFrame:
    """A reading that an earlier table of the file already gave counts once, as it would from another file."""
    table = pl.concat([pl.repeat(number, size, dtype=pl.UInt32, eager=True) for number, size in enumerate(sizes)])
    same = ("station", "depth", "parameter", "unit", "time", "value", "censoring", "reason")
    later = pl.col("table") > pl.col("table").min().over(same)
    return (
        readings.with_columns(table=table)
        .with_columns(copy=pl.col("copy") | (later & pl.col("reason").is_null()))
        .drop("table")
    )
