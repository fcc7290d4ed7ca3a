"""`aquafill preview`: show how a file is understood, storing nothing."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aquafill.deployments.cli.common import console, messages
from aquafill.errors import SettingsError, UnreadableFileError

if TYPE_CHECKING:
    import polars as pl

    from aquafill.readers.parsed import ParsedFile, TableReport
    from aquafill.settings.file import Settings

_CSV_COLUMNS = ("station", "depth", "parameter", "unit", "time", "value", "censoring", "rejected", "reason")
_EXAMPLES = 3


def preview(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to read.")],
    csv: Annotated[
        bool, typer.Option("--csv", help="Print every parsed reading as CSV, and whether it is rejected.")
    ] = False,
    config: Annotated[
        Path | None,
        typer.Option(help="A settings file.", show_default="that of the workspace whose inbox holds FILE"),
    ] = None,
) -> None:
    """Show how a file is understood, storing nothing."""
    from aquafill.readers import parse_file, tried_alternatives
    from aquafill.series import apply_series
    from aquafill.settings.file import SETTINGS_FILE, Settings, load_settings

    path = Path(os.path.abspath(file))  # noqa: PTH100 (a link in the inbox is known by its own name)
    inbox = next((folder for folder in path.parents if folder.name == "inbox"), None)
    if config and not config.exists():
        raise SettingsError(f"There is no settings file at {config}; check the path.")
    source = config or (inbox.parent / SETTINGS_FILE if inbox else None)
    settings = load_settings(source) if source else Settings()
    name = os.fsencode(path.relative_to(inbox).as_posix() if inbox else path.name).decode(errors="replace")
    data = _read(file)
    parsed = parse_file(data, name, settings)
    cells, series_notes = apply_series(_checked(parsed.readings, settings), settings)
    series_notes = [*series_notes, *_on_depths(parsed.readings, cells)]
    if csv:
        _print_csv(cells, settings.timezone, parsed.notes)
    else:
        _print_report(
            name, parsed, cells, [*parsed.notes, *series_notes], tried_alternatives(data, name, settings, parsed)
        )


def _on_depths(written: "pl.DataFrame", published: "pl.DataFrame") -> list[str]:
    before, after = (own["depth"].drop_nulls().n_unique() for own in (written, published))
    if before <= after:
        return []
    return [f"The {before:,} depths of the file become {after:,}; `depth_layers = []` keeps each as it is written."]


def _checked(readings: "pl.DataFrame", settings: "Settings") -> "pl.DataFrame":
    """The readings with the reasons that a run's checks of this file alone would give them."""
    import polars as pl

    from aquafill.catalogue.parameters import Catalogue
    from aquafill.expectations import screen
    from aquafill.tasks.validate import slips
    from aquafill.tasks.validate.readings import check_readings
    from aquafill.workspace import store

    readings = check_readings(readings, Catalogue(settings), screen.check)
    readings = slips.quarantine_slips(readings, slips.find_slips(readings.filter(store.HAS_PLACE)), ())
    return readings.with_columns(text=pl.coalesce("text", pl.when(pl.col("reason").is_not_null()).then(store.WRITTEN)))


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except IsADirectoryError:
        raise UnreadableFileError(f"{file} is a folder; name one of the files in it.") from None
    except OSError as error:
        raise UnreadableFileError(f"{file} cannot be opened ({error.strerror}); check the path.") from None


def _print_csv(cells: "pl.DataFrame", zone: str, notes: list[str]) -> None:
    import polars as pl

    from aquafill.zones import column_zone

    is_parsed = pl.col("time").is_not_null() & (pl.col("value").is_not_null() | pl.col("censoring").is_not_null())
    readings = cells.filter(is_parsed).sort(pl.col("part").rle_id(), "line", maintain_order=True)
    readings = readings.with_columns(rejected=pl.col("reason").is_not_null())
    readings = readings.select(_CSV_COLUMNS).with_columns(pl.col("time").dt.convert_time_zone(column_zone(zone)))
    try:
        for start in range(0, max(1, len(readings)), 100_000):
            rows = readings.slice(start, 100_000)
            sys.stdout.buffer.write(rows.write_csv(include_header=not start, datetime_format="%FT%T%.f%:z").encode())
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        # The reader has seen enough. Python would complain again as it closes the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return
    for note in notes:
        messages.print(_printable(note))
    if unparsed := cells.filter(~is_parsed).height:
        messages.print(f"Cells with no readable date or value are not listed ({unparsed:,}):")
        for line in _reasons(cells.filter(~is_parsed)):
            messages.print(_printable(line))


def _print_report(
    name: str, parsed: "ParsedFile", cells: "pl.DataFrame", notes: list[str], alternatives: list[str]
) -> None:
    import polars as pl

    aside = cells.filter(pl.col("reason").is_not_null())
    readings = cells.filter(pl.col("reason").is_null() & ~pl.col("copy"))
    below, above = ((readings["censoring"] == sign).sum() for sign in "<>")
    lines = [f"{name}: {parsed.format}"]
    for table in parsed.tables:
        lines += _describe_table(table)
    lines += [
        "",
        f"Cells with a value: {len(cells) + parsed.missing_codes:,}",
        f"  readings       {len(readings):>12,}  ({below:,} below a limit, of which "
        f"{readings['value'].null_count():,} give none; {above:,} above one)",
        f"  duplicates     {len(cells) - len(readings) - len(aside):>12,}",
        f"  missing codes  {parsed.missing_codes:>12,}",
        f"  quarantined    {len(aside):>12,}",
        *_reasons(aside),
    ]
    if len(readings):
        parameters = readings.group_by("parameter", "unit", maintain_order=True).len().rows()
        first, last = readings.select(first=pl.col("time").min(), last=pl.col("time").max()).row(0)
        lines += [
            "",
            f"From {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC",
            _listing("Stations", readings["station"].unique(maintain_order=True).to_list()),
            _listing("Depths", readings["depth"].drop_nulls().unique(maintain_order=True).to_list()),
            f"Parameters: {len(parameters):,}",
            *(f"  {count:>10,}  {parameter}" + (f" ({unit})" if unit else "") for parameter, unit, count in parameters),
        ]
    if notes:
        lines += ["", "Notes", *(f"  {note}" for note in notes)]
    if alternatives:
        lines += ["", "Each of these lines under [[files]] was tried, and reads it another way"]
        lines += [f"  {line}" for line in alternatives]
    lines += ["", "A run also checks these readings against the other files."]
    text = "\n".join(map(_printable, lines))
    console.print(text.encode(console.encoding, "backslashreplace").decode(console.encoding))


def _describe_table(table: "TableReport") -> list[str]:
    details = ", ".join(f"{what} {value}" for what, value in table.details.items())
    width = min(48, max((len(column.header) for column in table.columns), default=0))
    lines = ["", f"{f'{table.part}: ' if table.part else ''}{table.rows:,} rows; {details}"]
    for title, used in (("Columns", True), ("Left out", False)):
        if columns := [column for column in table.columns if column.used == used]:
            lines += [title, *(f"  {column.header:<{width}}  {column.role}".rstrip() for column in columns)]
    return lines


def _reasons(aside: "pl.DataFrame") -> list[str]:
    lines = []
    for (reason,), cells in aside.group_by("reason", maintain_order=True):
        examples = (
            cells.unique(["part", "line"], keep="first", maintain_order=True).sort("part", "line").head(_EXAMPLES)
        )
        places = (
            f'{f"{part} " if part else ""}line {line}: "{text}"'
            for part, line, text in examples.select("part", "line", "text").rows()
        )
        lines.append(f"    {len(cells):,}: {reason} ({'; '.join(places)})")
    return lines


def _listing(title: str, names: list[str]) -> str:
    shown = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
    return f"{title}: {len(names):,}" + (f" ({shown})" if names else "")


def _printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
