"""Lay out plots of answers as coordinates for SVG, so that a page needs no script to show or print them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import polars as pl

from aquafill.analysis.answer_files import (
    figures,
    interval_label,
    on_local_clock,
    period_label,
    place_label,
)
from aquafill.analysis.summaries import Answer
from aquafill.wording import rounded

WIDTH, HEIGHT, ROW = 520, 230, 20
MOST_WHISKERS = 60  # with more periods, a plot is a line in a band
MOST_ROWS = 40  # of stations in one plot
LETTER = 6.5  # the width of one in a label
_SERIES = ["station", "depth", "parameter", "series_unit"]
_FROM_ZERO = {"total", "above", "below", "load"}
Row = dict[str, Any]


class Mark(NamedTuple):
    """A value at `x`, `y`, and its interval as a line from one point to another."""

    x: float
    y: float
    interval: tuple[float, float, float, float]
    partial: bool
    title: str


@dataclass(frozen=True)
class Plot:
    """`frame` is the left, top, right and bottom of the data; ticks are places with labels."""

    title: str
    unit: str
    height: int
    frame: tuple[float, float, float, float]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    marks: list[Mark]
    across: bool = False  # the values run from left to right, with a row for each station
    line: str = ""
    band: str = ""
    width: int = WIDTH


class _Scale(NamedTuple):
    low: float
    high: float
    start: float
    end: float

    def at(self, value: float) -> float:
        return round(self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start), 1)


def plots_of(answer: Answer, most: int) -> tuple[list[Plot], int]:
    """At most so many plots, and how many more there would be."""
    table = on_local_clock(answer).drop_nulls("value")
    if answer.question.period == "all":
        groups = table.sort("parameter", "series_unit", maintain_order=True).partition_by(_SERIES[2:])
        parts, lay_out = [part for group in groups for part in group.iter_slices(MOST_ROWS)], _across_stations
    else:
        parts, lay_out = table.partition_by(_SERIES), _over_time
    return [lay_out(part, answer) for part in parts[:most]], max(len(parts) - most, 0)


def _over_time(part: pl.DataFrame, answer: Answer) -> Plot:
    rows, ticks = part.to_dicts(), _value_ticks(part, answer)
    left, right, top, bottom = 12 + LETTER * max(len(rounded(tick, 8)) for tick in ticks), WIDTH - 16, 10, HEIGHT - 22
    ys, xs = (
        _Scale(ticks[0], ticks[-1], bottom, top),
        _Scale(_years(rows[0]["start"]), _years(rows[-1]["end"]), left, right),
    )
    middles = [xs.at((_years(row["start"]) + _years(row["end"])) / 2) for row in rows]
    marks = [
        Mark(
            x,
            ys.at(row["value"]),
            (x, ys.at(row["lower"]), x, ys.at(row["upper"])),
            row["partial"],
            _title(row, answer),
        )
        for x, row in zip(middles, rows, strict=True)
    ]
    if answer.question.period == "year" or len(rows) <= 12:
        labels = [period_label(row | {"partial": False}, answer) for row in rows]
        x_ticks = list(_apart(list(zip(middles, labels, strict=True))))
    else:
        x_ticks = list(_apart([(xs.at(year), str(year)) for year in range(math.ceil(xs.low), math.floor(xs.high) + 1)]))
    line = band = ""
    if len(rows) > MOST_WHISKERS:
        for run in _unbroken(rows, marks):
            line += "M" + " ".join(f"{mark.x},{mark.y}" for mark in run) + "h0"
            edge = [mark.interval[:2] for mark in run] + [mark.interval[2:] for mark in reversed(run)]
            band += "M" + " ".join(f"{x},{y}" for x, y in edge) + "z"
        marks = [mark for mark in marks if mark.partial]
    y_ticks, title = (
        [(ys.at(tick), rounded(tick, 8)) for tick in ticks],
        f"{place_label(rows[0])}: {rows[0]['parameter']}",
    )
    return Plot(title, _unit(rows[0]), HEIGHT, (left, top, right, bottom), x_ticks, y_ticks, marks, False, line, band)


def _across_stations(part: pl.DataFrame, answer: Answer) -> Plot:
    rows, ticks = part.to_dicts(), _value_ticks(part, answer)
    names = [name if len(name := place_label(row)) <= 28 else name[:27] + "…" for row in rows]
    left, right, bottom = 30 + LETTER * max(map(len, names)), WIDTH - 36, 16 + ROW * len(rows)
    xs, ys = _Scale(ticks[0], ticks[-1], left, right), [8 + ROW * (place + 0.5) for place in range(len(rows))]

    def ends(row: Row, y: float) -> tuple[float, float, float, float]:
        lower, upper = row["lower"], row["upper"]
        return left if lower is None else xs.at(lower), y, right if upper is None else xs.at(upper), y

    marks = [
        Mark(xs.at(row["value"]), y, ends(row, y), row["partial"], _title(row, answer))
        for y, row in zip(ys, rows, strict=True)
    ]
    x_ticks, y_ticks = [(xs.at(tick), rounded(tick, 8)) for tick in ticks], list(zip(ys, names, strict=True))
    return Plot(
        rows[0]["parameter"], _unit(rows[0]), bottom + 22, (left, 0, right, bottom), x_ticks, y_ticks, marks, True
    )


def _unit(row: Row) -> str:
    derived = row["unit"] in {"kg", "slots"} and row["series_unit"] not in {None, row["unit"]}
    return f"{row['unit']}, from {row['series_unit']}" if derived else row["unit"] or ""


def _title(row: Row, answer: Answer) -> str:
    interval = f" ({interval})" if (interval := interval_label(row)) else ""
    return f"{period_label(row, answer)}: {rounded(row['value'], figures(row))}{interval}"


def _years(time: datetime) -> float:
    return time.year + (time.month - 1) / 12


def _value_ticks(part: pl.DataFrame, answer: Answer) -> list[float]:
    """Round numbers that enclose all the intervals."""
    values = pl.concat([part[name] for name in ("value", "lower", "upper")]).drop_nulls().to_list()
    values += [0.0] * (answer.question.statistic in {*_FROM_ZERO, "trend"})
    low, high = min(values), max(values)
    if high - low <= 1e-7 * abs(high):
        high = low + (abs(low) / 10 or 1)
    power = 10 ** math.floor(math.log10((high - low) / 4))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= (high - low) / 4.5)
    step = max(step, 1) if part["unit"][0] == "slots" else step
    return [number * step for number in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _apart(ticks: list[tuple[float, str]]) -> Iterator[tuple[float, str]]:
    """Those of the labels that have room."""
    last = -math.inf
    for x, label in ticks:
        if x - last >= LETTER * len(label) + 20:
            last = x
            yield x, label


def _unbroken(rows: list[Row], marks: list[Mark]) -> Iterator[list[Mark]]:
    """A line never crosses a period that has no row."""
    start = 0
    for place in range(1, len(rows) + 1):
        if place == len(rows) or rows[place]["start"] != rows[place - 1]["end"]:
            yield marks[start:place]
            start = place
