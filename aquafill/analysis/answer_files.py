"""Write a question's answer as Parquet, CSV or a workbook, and word it for people."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow.parquet as pq

from aquafill.analysis.export import EXCEL_ROWS, write_csv
from aquafill.analysis.selection import QuestionError
from aquafill.analysis.summaries import Answer
from aquafill.wording import parameter_label, rounded, wall_clock
from aquafill.workspace.parquet import RELEASE_KEY
from aquafill.zones import column_zone

QUESTION_KEY = "aquafill.question"


def write_table(answer: Answer, path: Path, suffix: str) -> None:
    """In the format that the suffix names."""
    if suffix == ".parquet":
        about = {RELEASE_KEY: answer.release.id, QUESTION_KEY: answer.question.model_dump_json(exclude_none=True)}
        schema = answer.schema.arrow_schema(column_zone(answer.timezone)).with_metadata(about)
        with path.open("wb") as file:
            pq.write_table(answer.table.to_arrow().cast(schema), file, compression="zstd")
    elif suffix == ".csv":
        write_csv(answer.table.lazy(), path, answer.timezone)
    else:
        _write_workbook(answer, path)


def _write_workbook(answer: Answer, path: Path) -> None:
    from aquafill.analysis.workbook import write_sheets

    if len(answer.table) >= EXCEL_ROWS:
        raise QuestionError(
            f"The answer has {len(answer.table):,} rows, and an Excel sheet holds {EXCEL_ROWS - 1:,}; "
            "write .parquet or .csv, or narrow it with `station` or `parameter`."
        )
    about = [
        ("question", answer.question.title),
        ("times", f"On the clock of {answer.timezone}."),
        *(("note", note) for note in answer.notes),
        *((column.name, column.description.replace("`", "")) for column in answer.schema.columns),
    ]
    write_sheets(path, on_local_clock(answer), {}, answer.release, about)


def on_local_clock(answer: Answer) -> pl.DataFrame:
    """The table, with its times as the network's clocks show them."""
    return answer.table.with_columns(wall_clock(pl.col(name), answer.timezone) for name in ("start", "end"))


def worded(answer: Answer, most: int | None = None) -> tuple[list[str], Iterator[list[str]]]:
    """The headings, and the cells of the first `most` rows."""
    trend = answer.question.statistic == "trend"
    headings = ["Station", "Parameter", "Period", "Value", "90% interval", "P(rise)" if trend else "Mean", "Unit"]
    rows = (
        [
            place_label(row),
            row["parameter"] if row["unit"] == row["series_unit"] or trend else series_name(row),
            period_label(row, answer),
            rounded(row["value"], figures(row)),
            interval_label(row),
            f"{row['probability_of_rise']:.2f}" if trend else rounded(row["mean"], figures(row)),
            row["unit"] or "",
            f"{row['measured']:,} of {row['slots']:,}",
        ]
        for row in on_local_clock(answer)[:most].iter_rows(named=True)
    )
    return [*headings, "Measured"], rows


def figures(row: Mapping[str, Any]) -> int:
    """How many significant digits to show: a count in full, and else enough to tell the interval's ends apart."""
    if row["unit"] == "slots":
        return max(3, len(str(int(row["upper"]))) + 1)
    if None in (row["lower"], row["upper"]):
        return 3
    return 3 if row["upper"] - row["lower"] > 0.1 * abs(row["value"]) else 4


def interval_label(row: Mapping[str, Any]) -> str:
    """Such as "1.2 to 3.4"; empty where the answer is certain."""
    return (
        ""
        if row["lower"] == row["upper"]
        else " to ".join(rounded(row[end], figures(row)) for end in ("lower", "upper"))
    )


def place_label(row: Mapping[str, Any]) -> str:
    """Such as "VM1, Surface"."""
    return ", ".join(filter(None, (row["station"], row["depth"])))


def series_name(row: Mapping[str, Any]) -> str:
    """Such as "Nitrate (mg/L)", whatever the answer's unit."""
    return parameter_label({"parameter": row["parameter"], "unit": row["series_unit"]})


def period_label(row: Mapping[str, Any], answer: Answer) -> str:
    """Such as "2019", "2019/20" for a water year, or "2019-03 (part)"; from a row on the local clock."""
    start, question = row["start"], answer.question
    if question.period == "all":
        label = f"{start:%Y-%m-%d} to {row['end'] - row['end'].resolution:%Y-%m-%d}"
    elif question.period == "month":
        label = f"{start:%Y-%m}"
    else:
        label = f"{start.year}/{row['end']:%y}" if question.year_starts > 1 else str(start.year)
    return f"{label} (part)" if row["partial"] else label
