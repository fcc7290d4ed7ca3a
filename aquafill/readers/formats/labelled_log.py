"""Logs with no header, in which each line has a stamp and then names its own values: `… Temp=13.6 pH=7.9`."""

import re

import polars as pl

from aquafill.readers.formats._lines import head, numbered_lines
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, names_a_measurement
from aquafill.settings.inputs import FileSettings

RANK = 1
_STAMP = (
    r"^\[?(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T,;\t]+\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M\b)?(?:Z|[+-]\d\d:?\d\d)?)\]?"
)
_PAIR = r"[ ,;\t|]+([A-Za-z][\w.%/()]*)(?: *[:=] *| +)([<>]?-?\d+(?:\.\d+)?|(?i:nan))"
_LINE = re.compile(rf"{_STAMP}(?:{_PAIR})+[ ,;\t]*")
_LINES_TO_BE_SURE = 3


def unpack(data: bytes, options: FileSettings) -> list[Source] | None:
    """A file whose first lines are all of that kind, and name some known parameter."""
    if not (start := head(data)).lstrip(b"[")[:1].isdigit():
        return None
    first = start.decode("latin-1").splitlines()[:_LINES_TO_BE_SURE]
    if len(first) < _LINES_TO_BE_SURE or not all(map(_LINE.fullmatch, first)):
        return None
    names = [name for name, _ in re.findall(_PAIR, re.sub(_STAMP, "", first[0]))]
    if len(set(names)) < len(names) or not any(map(names_a_measurement, names)):
        return None
    text = pl.col("text")
    whole = text.str.contains(f"{_LINE.pattern}$")
    rows = numbered_lines(data, options).select(
        "line",
        stamp=text.str.extract(_STAMP).str.replace(r"[,;\t]+", " "),
        # Any other line is quarantined, as a value that is no number.
        pair=pl.when(whole).then(text.str.replace(_STAMP, "").str.extract_all(_PAIR)).otherwise(pl.concat_list(text)),
        whole=whole,
    )
    rows = rows.explode("pair").with_columns(
        name=pl.when("whole").then(pl.col("pair").str.extract(_PAIR, 1)).otherwise(pl.lit(names[0])),
        value=pl.when("whole").then(pl.col("pair").str.extract(_PAIR, 2)).otherwise("pair"),
    )
    wide = rows.with_columns(turn=pl.int_range(pl.len()).over("line", "name"))
    wide = wide.pivot("name", index=["line", "turn", "stamp"], values="value", maintain_order=True)
    table = Table(["Date", *wide.columns[3:]], wide.get_columns()[2:], wide["line"].to_numpy(), separator=" ")
    return [Source("labelled log", table, {Role.DATE: "date"})]
