"""`aquafill backtest`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aquafill.deployments.cli.common import Directory, console, progress

if TYPE_CHECKING:
    import polars as pl
    from rich.table import Table


class Gap(StrEnum):
    """The choices of --gap."""

    SCATTER = "scatter"
    OUTAGE = "outage"
    VISIT = "visit"
    SPARSE = "sparse"


TITLES = {
    "scatter": "scatter: 20% of readings hidden, one by one",
    "outage": "outage: 20% hidden, as one parameter at one station for a long stretch",
    "visit": "visit: 20% hidden, as everything at one station for a short stretch",
    "sparse": "sparse: 70% of readings hidden, one by one",
}
HEADINGS = {
    "hidden": ("hidden", ","),
    "error": ("error", ".3f"),
    "coverage": ("cover", ".0%"),
    "width": ("width", ".2f"),
    "interpolation_error": ("line", ".3f"),
    "seasonal_error": ("season", ".3f"),
    "paper_error": ("paper", ".3f"),
}
LEGEND = """\
error: the model's root mean square miss, in standard deviations of the parameter; its mean would score about 1.
cover, width: the share of hidden readings inside the 90% interval, and its mean size in standard deviations.
line, season, paper: the error of linear interpolation, of the seasonal mean, and of the paper's model."""


def backtest(
    directory: Directory = Path(),
    gap: Annotated[
        list[Gap] | None, typer.Option(help="Try only this kind of gap; may be repeated.", show_default="all four")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the figures as CSV.")] = False,
) -> None:
    """Hide known readings in four ways, and score the model's estimates of them beside simpler methods."""
    import polars as pl

    from aquafill.evaluation.backtest import run_backtest
    from aquafill.evaluation.holdout import GAP_KINDS
    from aquafill.evaluation.skill import pool
    from aquafill.flows.pipeline import load_tensors

    kinds = [kind for kind in GAP_KINDS if not gap or kind in gap]
    with progress():
        settings, tensors = load_tensors(directory)
        figures = run_backtest(tensors, settings, kinds)
    if csv:
        typer.echo(figures.write_csv(float_precision=4), nl=False)
        return
    for kind in kinds:
        console.print(TITLES[kind], style="bold")
        rows = figures.filter(gap=kind)
        if rows.is_empty():
            console.print("Too few readings were left to score.\n")
            continue
        console.print(_table(rows, pool(rows, "gap").row(0, named=True)))
        if weak := [_label(row) for row in rows.filter(pl.col("error") >= pl.col("seasonal_error")).to_dicts()]:
            console.print(f"No better than the seasonal mean: {'; '.join(weak)}")
        console.print()
    console.print(LEGEND)
    known = {name for tensor in tensors for name in tensor.parameters.values()}
    if unscored := known - set(figures.select("parameter", "unit").iter_rows()):
        names = sorted(_label({"parameter": parameter, "unit": unit}) for parameter, unit in unscored)
        console.print(f"Not scored (too few readings, constant, or mostly non-detects): {'; '.join(names)}")


def _table(rows: "pl.DataFrame", total: dict[str, Any]) -> "Table":
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("parameter", overflow="fold")
    for heading, _ in HEADINGS.values():
        table.add_column(heading, justify="right", no_wrap=True)
    for row in rows.iter_rows(named=True):
        table.add_row(Text(_label(row)), *_figures(row))
    table.add_row("all", *_figures(total), style="bold")
    return table


def _figures(row: dict[str, Any]) -> list[str]:
    return [format(row[name], layout) for name, (_, layout) in HEADINGS.items()]


def _label(row: dict[str, Any]) -> str:
    return f"{row['parameter']} ({row['unit']})" if row["unit"] else str(row["parameter"])
