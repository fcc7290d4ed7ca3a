"""`aquafill.summarize`: a statistic for each series and period, with its interval."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.analysis.loads import Loads, kilograms_per_cubic_metre
from aquafill.analysis.periods import Periods
from aquafill.analysis.published import ONE_MORE_RUN, PublishedRecord, Series
from aquafill.analysis.selection import QuestionError, UnanswerableError, checked, chosen_series, open_release
from aquafill.analysis.statistics import Figures, statistic_of
from aquafill.analysis.trends import trend_of
from aquafill.catalogue.kinds import Kind
from aquafill.catalogue.units import conversion
from aquafill.series.discharge import is_discharge
from aquafill.settings.summaries import Period, Question, Statistic
from aquafill.workspace.releases import Release
from aquafill.workspace.schemas import TableSchema, summary_schema
from aquafill.zones import column_zone

MOST_NAMED = 3
_ONLY = {
    Kind.DIRECTION: ("mean", 'a direction goes round in a circle, so it has only a "mean"'),
    Kind.RUNNING_TOTAL: ("total", 'a running total has only a "total", which is its rise in the period'),
}


@dataclass(frozen=True)
class Answer:
    """A question's table, and sentences on the series that it leaves out or that need care."""

    release: Release
    question: Question
    table: pl.DataFrame
    notes: list[str]

    @property
    def timezone(self) -> str:
        return str(self.release.provenance.settings["timezone"])

    @property
    def schema(self) -> TableSchema:
        return summary_schema("summary", self.question.statistic)


def summarize(
    directory: str | os.PathLike[str] = ".",
    statistic: Statistic = "mean",
    by: Period | None = None,
    *,
    threshold: float | None = None,
    unit: str | None = None,
    percentile: float | None = None,
    flow: str | None = None,
    flow_station: str | None = None,
    station: str | Sequence[str] | None = None,
    parameter: str | Sequence[str] | None = None,
    since: date | str | None = None,
    until: date | str | None = None,
    year_starts: int | str = 1,
    draws: int | None = None,
    seed: int = 0,
    release: str | int | None = None,
) -> pl.DataFrame:
    """One row for each series and period, with the statistic's median, expected value and 90% interval.

    The arguments are the options of `aquafill summarize`, which docs/answers.md describes. Series that are left out,
    or that need care, raise a warning. A question with no answer at all raises an `AquafillError`.
    """
    options = {name: value for name, value in locals().items() if name in Question.model_fields}
    question = checked(Question, options)
    found = answer(open_release(directory, release), question)
    for note in found.notes:
        warnings.warn(note, stacklevel=2)
    return found.table


def answer(release: Release, question: Question) -> Answer:
    """Answer for each series that can be. If none can, the error says why."""
    record = PublishedRecord(release)
    chosen = chosen_series(record.listed, question.station, question.parameter)
    _require_one_unit(chosen, question)
    loads = Loads(record, question) if question.statistic == "load" else None
    parts, left_out, cautions = [], dict[str, list[str]](), dict[str, list[str]]()
    for series in record.read(chosen):
        rows = series.between(question.since, question.until)
        if rows.stop <= rows.start or (loads and not question.parameter and is_discharge(*series.key[2:])):
            continue
        try:
            if loads:
                kilograms_per_cubic_metre(*series.key[2:])  # the first thing to tell of what is no concentration
            _require_meaning(series, question)
            periods = Periods.of(series, rows, question)
            if loads:
                figures = loads.of(series, periods)
            elif question.statistic == "trend":
                figures = trend_of(series, rows)
            else:
                figures = statistic_of(record, series, rows, periods, question)
        except UnanswerableError as reason:
            left_out.setdefault(str(reason), []).append(series.label)
            continue
        if series.suspect[rows].any():
            figures.cautions.append("measurements that a check found suspect count as reported")
        parts.append(_columns(series, rows, periods, figures))
        for caution in figures.cautions:
            cautions.setdefault(caution, []).append(series.label)

    if not parts:
        if left_out:
            raise QuestionError(" ".join(_sentences("No answer for", left_out)))
        if loads and not (question.since or question.until):
            raise QuestionError("These series are all flows; a load needs a concentration too.")
        raise record.no_rows(question, chosen)
    notes = _sentences("No answer for", left_out) + _sentences("For", cautions)
    if question.statistic == "percentile" and question.percent < 1:
        notes.append(f"Percentiles run to 100, so this is one of the lowest; {100 * question.percent:g} may be meant.")
    schema = summary_schema("summary", question.statistic)
    return Answer(release, question, _table(parts, schema, column_zone(record.timezone)), notes)


def _require_one_unit(chosen: pl.DataFrame, question: Question) -> None:
    """One number cannot be the threshold of a parameter that is in mg/L here and in µg/L there."""
    if question.statistic in {"above", "below"} and question.unit is None:
        for parameter, units in (
            chosen.group_by("parameter").agg(pl.col("unit").unique().sort()).sort("parameter").rows()
        ):
            for first, other in ((first, other) for first in units for other in units):
                if conversion(first, other) not in {None, (1.0, 0.0)}:
                    raise QuestionError(
                        f'"{parameter}" is published in {first} and in {other}; '
                        "say with `unit` which the threshold is in."
                    )


def _require_meaning(series: Series, question: Question) -> None:
    if series.is_outdated and series.kind in {*_ONLY, Kind.AMOUNT}:
        raise UnanswerableError(ONE_MORE_RUN)
    if series.kind in _ONLY and question.statistic != _ONLY[series.kind][0]:
        raise UnanswerableError(_ONLY[series.kind][1])


def _columns(series: Series, rows: slice, periods: Periods, figures: Figures) -> dict[str, Any]:
    """For the periods that have a row. Each name is given once."""
    columns: dict[str, NDArray[Any]] = {
        "start": periods.edges[:-1],
        "end": periods.edges[1:],
        "measured": periods.sums(series.measured[rows]),
        "censored": periods.sums(series.censored[rows]),
        "slots": periods.slots,
        "partial": periods.slots < periods.whole,
    } | figures.columns
    names = dict(zip(("station", "depth", "parameter", "series_unit"), series.key, strict=True), unit=figures.unit)
    names["caution"] = " ".join(f"{text[0].upper()}{text[1:]}." for text in figures.cautions) or None
    return names | {name: column[columns["slots"] > 0] for name, column in columns.items()}


def _table(parts: list[dict[str, Any]], schema: TableSchema, zone: str) -> pl.DataFrame:
    types = pl.DataFrame(schema.arrow_schema(zone).empty_table()).schema
    owners = np.repeat(np.arange(len(parts)), [len(part["start"]) for part in parts])
    return pl.DataFrame(
        pl.Series(name, np.concatenate([part[name] for part in parts]), nan_to_null=True).cast(kind)
        if isinstance(parts[0][name], np.ndarray)
        else pl.Series(name, [part[name] for part in parts], kind).gather(owners)
        for name, kind in types.items()
    )


def _sentences(opening: str, reasons: dict[str, list[str]]) -> list[str]:
    sentences = []
    for reason, labels in reasons.items():
        more = f" and {len(labels) - MOST_NAMED:,} more" if len(labels) > MOST_NAMED else ""
        sentences.append(f"{opening} {'; '.join(labels[:MOST_NAMED])}{more}: {reason}.")
    return sentences
