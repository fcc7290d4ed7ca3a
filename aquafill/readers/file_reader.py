"""Read a delivered file: each of its archive entries, sheets and tables."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby

import polars as pl

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.errors import UnreadableFileError
from aquafill.readers import formats
from aquafill.readers.containers.archives import Unpacker
from aquafill.readers.containers.decoding import to_utf8, was_guessed
from aquafill.readers.containers.delimited import read_grid
from aquafill.readers.containers.parquet import is_parquet, read_parquet
from aquafill.readers.containers.workbooks import is_workbook, read_sheets
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.header import header_merit, split_tables
from aquafill.readers.layout.melting import lengthen
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.unit_lists import listed_units, with_listed_units
from aquafill.readers.layout.vocabulary import Role, header_key, named_role, names_a_measurement, role_of
from aquafill.readers.parsed import ParsedFile, TableReport
from aquafill.readers.readings.parts import TITLES_AS_STATIONS, Part, keep_parts_apart, mark_copies_between
from aquafill.readers.readings.suggestions import tried, working
from aquafill.readers.refusals import AmbiguousDatesError, NoReadingsError, RefusalError, quote
from aquafill.readers.table_reader import NO_STATION, Context, read_table
from aquafill.settings.inputs import BrokenFileSettings, FileSettings, InputSettings

logger = logging.getLogger(__name__)

_ASIDE = re.compile(
    r"(?i)\W*(?:notes?|read.?me|meta.?data|legend|(?:data.?)?dictionary|instructions?|summary.*|resum[eo].*|statistics|change.?log"
    r"|log[ _-](?:de.)?cambios|notas|hinweise|legende|toelichting"
    r"|remarques.*|(?:field|lab)?.?blanks?|qa.?qc|aq.?cq|qc(?:.?(?:report|summary))?|calibrations?)\W*"
)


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
        try:
            return _parse(data, name, settings)
        except RefusalError as refusal:
            path = _path(name, refusal.entry)
            again = partial(_parse, data, name, only=refusal.entry)
            raise tried(refusal, path, settings, again).about(path, refusal.sheet) from None
    except UnreadableFileError:
        raise
    except MemoryError:
        raise RefusalError("it does not fit in memory", "split it into smaller files").about(name) from None
    except (Exception, pl.exceptions.PanicException) as error:
        # One strange file must not stop the night's run.
        logger.debug("Reading %s failed", name, exc_info=True)
        cause = f"aquafill failed on it unexpectedly ({type(error).__name__}: {quote(error, 200)})"
        raise RefusalError(cause, "save it as plain CSV, and please report this").about(name) from error


def tried_alternatives(data: bytes, name: str, settings: InputSettings, parsed: ParsedFile) -> list[str]:
    """The settings under which the file that gave `parsed` is read another way. Each costs one more parse."""
    return working(parsed, name, settings, partial(parse_file, data, name))


def _parse(data: bytes, name: str, settings: InputSettings, only: str | None = None) -> ParsedFile:
    """The file, or `only` that entry of it."""
    entries = ((entry, content) for entry, content in Unpacker(len(data)).entries(data) if only in (None, entry))
    return _join([piece for entry, content in entries for piece in _read_entry(content, name, entry, settings)])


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
    if len(tables) > 1:
        _pass_over_asides(pieces, context.options)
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
    if len(read) > 1 and context.options.columns.station is None:
        _share_stations(read, context, several_sheets)
    if len(read) > 1 and context.options.columns.depth is None and not context.options.columns.values:
        _share_depths(read, context, several_sheets)
    for piece in tables:
        piece.source = None
    return pieces


def _with_column(context: Context, parsed: ParsedFile, role: str, header: str) -> Context:
    """The context in which a table that gave `parsed` is read again, with this column in a role."""
    columns = context.options.columns.model_copy(update={role: header})
    given = {"columns": columns, "date_order": parsed.tables[0].date_order}
    return replace(context, options=context.options.model_copy(update=given))


def _share_stations(pieces: list[_Piece], context: Context, name_by_sheet: bool) -> None:
    """A table that has both a station's code and its name takes the one by which the largest table goes."""
    read = [(piece, piece.outcome) for piece in pieces if isinstance(piece.outcome, ParsedFile)]
    largest = max((parsed for _, parsed in read), key=lambda parsed: len(parsed.readings), default=None)
    if largest is None or not (chosen := [use for use in largest.tables[0].columns if use.role == Role.STATION]):
        return
    for piece, parsed in read:
        spare = (use.header for use in parsed.tables[0].columns if not use.used)
        header = next((own for own in spare if header_key(own) == header_key(chosen[0].header)), None)
        if header is None or _share_a_station(parsed, largest):
            continue
        _read_piece(piece, _with_column(context, parsed, "station", header), name_by_sheet)
        other, placed = piece.outcome, parsed.readings["station"].count()
        if (
            isinstance(other, ParsedFile)
            and other.readings["station"].count() >= placed
            and _share_a_station(other, largest)
        ):
            other.notes.append(f"{quote(header)} was taken for the station, as in the largest table.")
        else:
            piece.outcome = parsed


def _share_a_station(one: ParsedFile, other: ParsedFile) -> bool:
    return bool(one.readings["station"].is_in(other.readings["station"].unique().implode()).any())


def _share_depths(pieces: list[_Piece], context: Context, name_by_sheet: bool) -> None:
    """Where most tables of one shape have sampling depths in a column, so have the others."""
    alike: dict[tuple[int, int, str], list[tuple[_Piece, ParsedFile]]] = {}
    for piece, parsed in ((own, own.outcome) for own in pieces if isinstance(own.outcome, ParsedFile)):
        columns = parsed.tables[0].columns
        depths = (at for at, use in enumerate(columns[:-1]) if use.used and role_of(use.header) is Role.DEPTH)
        if (at := next(depths, None)) is not None:
            alike.setdefault((len(columns), at, columns[at].header), []).append((piece, parsed))
    for (*_, header), tables in alike.items():
        if sum(parsed.readings["depth"].n_unique() > 2 for _, parsed in tables) <= len(tables) / 2:
            continue
        for piece, parsed in (pair for pair in tables if not pair[1].readings["depth"].count()):
            _read_piece(piece, _with_column(context, parsed, "depth", header), name_by_sheet)
            if isinstance(piece.outcome, ParsedFile):
                piece.outcome.notes.append(f"{quote(header)} was read as the sampling depth, as in the other tables.")


def _pass_over_asides(pieces: list[_Piece], options: FileSettings) -> None:
    """Beside tables of readings, pass over sheets of notes or controls, and a few lines that describe the stations."""

    def is_aside(piece: _Piece) -> bool:
        return bool(piece.sheet and options.sheets is None and _ASIDE.fullmatch(piece.sheet))

    sizes = [
        len(piece.outcome.readings) for piece in pieces if isinstance(piece.outcome, ParsedFile) and not is_aside(piece)
    ]
    refused = any(not is_aside(own) and not isinstance(own.outcome, ParsedFile | NoReadingsError) for own in pieces)
    for piece in pieces if any(sizes) or refused else ():
        line = piece.source.table.header_line if piece.source else None
        if is_aside(piece) and not isinstance(piece.outcome, NoReadingsError):
            piece.outcome = NoReadingsError("its name is that of notes or controls, and `sheets` does not list it", "")
        elif isinstance(piece.outcome, ParsedFile) and 0 < len(piece.outcome.readings) <= min(
            10, max(sizes, default=0) / 20
        ):
            names = piece.outcome.readings["parameter"].drop_nulls()
            others = (own.outcome for own in pieces if own is not piece and isinstance(own.outcome, ParsedFile))
            if (
                not any(map(names_a_measurement, names))
                and not any(other.readings["parameter"].is_in(names.implode()).any() for other in others)
                and not piece.outcome.readings["unit"].count()
            ):
                piece.outcome = NoReadingsError("its few numbers have no unit or known parameter", "", line)


def _reports(piece: _Piece) -> list[TableReport]:
    return piece.outcome.tables if isinstance(piece.outcome, ParsedFile) else []


def _find_tables(data: bytes, entry: str, options: FileSettings) -> Iterator[_Piece]:
    if (sources := formats.unpack(data, options)) is not None:
        yield from (_Piece(entry, None, source) for source in sources)
    elif is_parquet(data):
        for table in lengthen(Table.of(*read_parquet(data))):
            yield _Piece(entry, None, formats.recognise(table), {"stored as": "Parquet"})
    elif is_workbook(data):
        sheets = dict(read_sheets(data, options.sheets))
        listed = listed_units(sheets.values()) if len(sheets) > 1 else {}
        for sheet, grid in sheets.items():
            try:
                yield from [
                    _Piece(entry, sheet, formats.recognise(with_listed_units(table, listed)), {"stored as": "workbook"})
                    for table in split_tables(grid, options)
                ]
            except RefusalError as refusal:
                yield _Piece(entry, sheet, outcome=refusal)
    else:
        text, encoding = to_utf8(data, options.encoding, _is_known_header)
        grid = read_grid(text, options.separator, lambda rows: header_merit(rows, options))
        for table in split_tables(grid, options):
            if not options.encoding and was_guessed(text, encoding):
                table.notes.append(f"The text was read as {encoding}; `encoding` under [[files]] sets another.")
            yield _Piece(
                entry, None, formats.recognise(table), {"encoding": encoding, "separator": quote(grid.separator)}
            )


def _is_known_header(text: str) -> bool:
    return bool(named_role(text)) or is_known_parameter(text)


def _read_piece(piece: _Piece, context: Context, name_by_sheet: bool) -> None:
    if piece.source is None:
        return
    if piece.source.table.header_line:
        piece.details["header"] = f"line {piece.source.table.header_line}"
    try:
        piece.outcome = read_table(piece.source, replace(context, sheet=piece.sheet) if name_by_sheet else context)
    except RefusalError as refusal:
        piece.outcome = refusal


def _join(pieces: list[_Piece]) -> ParsedFile:
    """One result for the file. A part with no readings is passed over; any other refusal refuses the whole."""
    read = [(piece, piece.outcome) for piece in pieces if isinstance(piece.outcome, ParsedFile)]
    refused = [(piece, piece.outcome) for piece in pieces if isinstance(piece.outcome, RefusalError)]
    for piece, refusal in sorted(refused, key=lambda pair: isinstance(pair[1], NoReadingsError)):
        if not read or not isinstance(refusal, NoReadingsError):
            refusal.entry, refusal.sheet = piece.entry, piece.sheet
            raise refusal
    if not read:
        raise NoReadingsError("there is nothing in it", "export or copy it again")

    notes = [f"{piece.part}: {note}" if piece.part else note for piece, parsed in read for note in parsed.notes]
    frames: list[pl.DataFrame] = []
    for _, own in groupby(read, lambda pair: pair[0].entry):
        apart, more = keep_parts_apart([_as_part(piece, parsed) for piece, parsed in own])
        frames, notes = frames + apart, notes + more
    readings = mark_copies_between(frames)
    if any(note.startswith(TITLES_AS_STATIONS) for note in notes):
        notes = [note for note in notes if NO_STATION not in note]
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
        list(dict.fromkeys(line for _, parsed in read for line in parsed.alternatives)),
    )


def _as_part(piece: _Piece, parsed: ParsedFile) -> Part:
    readings, report = parsed.readings.with_columns(part=pl.lit(piece.part, pl.String)), parsed.tables[0]
    return Part(readings, piece.sheet, report.title, not report.named_by_path)
