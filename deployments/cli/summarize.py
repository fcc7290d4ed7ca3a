"""`aquafill summarize`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aquafill.deployments.cli.common import Directory, console, messages

if TYPE_CHECKING:
    from aquafill.analysis.summaries import Answer

_SUFFIXES = (".parquet", ".csv", ".xlsx", ".html")
_NUMBERS = {"Value", "Mean", "P(rise)", "Measured"}
Names = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this one; may be repeated.")]


def summarize(
    directory: Directory = Path(),
    statistic: Annotated[
        str, typer.Option(metavar="S", help="mean, geomean, total, percentile, above, below, load or trend.")
    ] = "mean",
    by: Annotated[
        str | None, typer.Option(metavar="PERIOD", help="year, month or all. By default year; for a trend, all.")
    ] = None,
    file: Annotated[
        Path | None,
        typer.Option("--to", metavar="FILE", help="Write .parquet, .csv, .xlsx or .html. By default, print a table."),
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(metavar="X", help="What above and below compare with; for percentile, which one.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The threshold's unit. By default, that of each series.")
    ] = None,
    percentile: Annotated[float | None, typer.Option(metavar="P", help="Which percentile, such as 90.")] = None,
    flow: Annotated[
        str | None, typer.Option(metavar="NAME", help="The parameter that carries a load. By default, the discharge.")
    ] = None,
    flow_station: Annotated[
        str | None, typer.Option(metavar="NAME", help="Where that flow is measured, if at another station.")
    ] = None,
    parameter: Names = None,
    station: Names = None,
    since: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="Leave out what is before this day.")] = None,
    until: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="Leave out what is after this day.")] = None,
    year_starts: Annotated[
        str | None, typer.Option(metavar="MONTH", help="The first month of a water year, such as 10 or October.")
    ] = None,
    draws: Annotated[int | None, typer.Option(metavar="N", help="How many draws give the interval: 400.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The seed of the draws: 0.")] = None,
    release: Annotated[
        str | None, typer.Option(metavar="ID", help="The release, by id or number. By default, the current one.")
    ] = None,
) -> None:
    """Work out means, loads, exceedances or trends, each with a 90% interval that allows for the gaps."""
    given = dict(locals())

    import aquafill.flows  # noqa: F401  (finds numba a place for its kernels, before anything imports it)

    # isort: split
    from aquafill.analysis.export import check_target
    from aquafill.analysis.selection import QuestionError, checked, open_release
    from aquafill.analysis.summaries import answer
    from aquafill.settings.summaries import Question
    from aquafill.workspace.paths import Workspace

    def as_options(text: str) -> str:
        return re.sub(f"`({'|'.join(Question.model_fields)})`", lambda name: "--" + name[1].replace("_", "-"), text)

    try:
        question = checked(Question, {name: given[name] for name in Question.model_fields})
    except QuestionError as error:
        raise typer.BadParameter(as_options(str(error))) from None
    try:
        if file := file and file.expanduser():
            check_target(Workspace(directory.expanduser()), file, _SUFFIXES)
        found = answer(open_release(directory, release), question)
        if file:
            _write(found, file)
        else:
            _print(found)
    except QuestionError as error:
        raise QuestionError(as_options(str(error))) from None
    for note in found.notes:
        messages.print(_printable(as_options(note)), style="yellow")


def _write(found: Answer, file: Path) -> None:
    from aquafill.analysis.answer_files import write_table
    from aquafill.phrases import counted
    from aquafill.workspace.durable import replacing
    from aquafill.workspace.paths import plain_disk_errors

    with plain_disk_errors(file.resolve().parent), replacing(file) as partial:
        if file.suffix.lower() == ".html":
            from aquafill.report.answers import answer_page

            partial.write_bytes(answer_page(found).encode(errors="replace"))
        else:
            write_table(found, partial, file.suffix.lower())
    console.print(f"Wrote {counted(len(found.table), 'row')} from release {found.release.id} to {file}.")


def _print(found: Answer) -> None:
    """One line for each row however narrow the terminal, so that no number is cut."""
    from rich.cells import cell_len

    from aquafill.analysis.answer_files import worded

    headings, cells = worded(found)
    rows = [headings, *([_printable(cell) for cell in row] for row in cells)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def line(row: list[str]) -> str:
        pads = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        padded = zip(headings, row, pads, strict=True)
        return "  ".join(pad + cell if name in _NUMBERS else cell + pad for name, cell, pad in padded)

    console.print(f"{found.question.title}, from release {found.release.id}\n")
    console.print(line(headings), style="bold")
    console.out("\n".join(map(line, rows[1:])))


def _printable(text: str) -> str:
    """Names come from delivered files, and are no commands to the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
