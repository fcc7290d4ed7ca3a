"""The map of gaps: for each parameter and station, the share of slots with no reading in each stretch of time."""

import numpy as np
import polars as pl

from aquafill.report.curves import IMPUTED, Rows
from aquafill.report.packing import Integers, Packed, pack

MOST_COLUMNS = 500
MOST_CELLS = 2_500_000
OUTSIDE = -1  # the share where a station has no rows
_PERCENT_STEP = 5


class GapMap:
    """Counts rows into a grid with a line per station and parameter, and a column per stretch of its group's time.

    `series` needs the numbers `group`, `station` and `parameter`, and `first` (from its group's first slot) and `span`.
    """

    def __init__(self, series: pl.DataFrame) -> None:
        own = series.select("group", "station", "parameter")
        pooled = own.with_columns(parameter=pl.lit(-1, own.schema["parameter"]))  # all parameters together
        self.lines = pl.concat([own, pooled]).unique().sort("group", "parameter", "station")
        numbered = self.lines.with_row_index("line")
        self._line, self._pooled_line = (
            part.join(numbered, on=own.columns, maintain_order="left")["line"].to_numpy().astype(np.int64)
            for part in (own, pooled)
        )
        spans = series.group_by("group").agg(span=(pl.col("first") + pl.col("span")).max()).sort("group")["span"]
        self.spans: Integers = spans.to_numpy()
        self.columns = max(1, min(MOST_COLUMNS, MOST_CELLS // len(self.lines), int(self.spans.max())))
        self.strides: Integers = -(-self.spans // self.columns)
        self._first, self._stride = series["first"].to_numpy(), self.strides[series["group"].to_numpy()]
        self._counts = np.zeros((len(self.lines), self.columns, 2), np.int32)  # slots with a reading, and without

    def add(self, first_series: int, rows: Rows) -> None:
        """Count the rows of some neighbouring series."""
        number = len(rows.lengths)
        own = slice(first_series, first_series + number)
        slot = rows.position + np.repeat(self._first[own], rows.lengths)
        cell = slot // np.repeat(self._stride[own], rows.lengths)
        cell += np.repeat(np.arange(number) * self.columns, rows.lengths)
        counts = np.bincount(2 * cell + (rows.origin == IMPUTED), minlength=2 * number * self.columns)
        by_series = counts.astype(np.int32).reshape(number, self.columns, 2)
        for lines in (self._line[own], self._pooled_line[own]):
            order = np.argsort(lines, kind="stable")
            distinct, starts = np.unique(lines[order], return_index=True)
            self._counts[distinct] += np.add.reduceat(by_series[order], starts, dtype=np.int32)

    def percentages(self) -> Integers:
        """The grid, in steps of 5%. 0 means that no slot lacks a reading, and 100 that all do."""
        read, gaps = self._counts[..., 0], self._counts[..., 1]
        steps = 100 // _PERCENT_STEP
        share = np.rint(steps * gaps.astype(np.float32) / np.maximum(read + gaps, 1).astype(np.float32))
        percent = np.clip(share.astype(np.int32), gaps > 0, steps - (read > 0).astype(np.int32)) * _PERCENT_STEP
        return np.where(read + gaps > 0, percent, np.int32(OUTSIDE))

    def packed(self) -> Packed:
        """The lines' numbers and the grid."""
        return pack({column.name: column.to_numpy() for column in self.lines} | {"percent": self.percentages().ravel()})
