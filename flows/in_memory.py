"""`aquafill.impute`: the pipeline on a table in memory."""

import os
import tempfile
import warnings
from pathlib import Path
from typing import Any

import polars as pl
import tomlkit

from aquafill.errors import AquafillError
from aquafill.flows.pipeline import run_pipeline
from aquafill.workspace.paths import Workspace
from aquafill.workspace.schemas import IMPUTED


def impute(frame: Any, **settings: Any) -> pl.DataFrame:
    """Fill the gaps of a Polars or pandas table, long or wide, and return the published table.

    The table is read by the same rules as a file, in a scratch folder that is gone afterwards. Quarantined values
    are reported in a warning.

    Args:
        frame: readings, with a column (or a pandas index) of times or periods. Of a table that aquafill published,
            only the measurements and limits are taken.
        settings: any keys of `aquafill.toml`, such as `slot="1mo"`.

    Raises:
        AquafillError: if the table or the settings cannot be used.
    """
    table = _as_polars(frame)
    with tempfile.TemporaryDirectory(prefix="aquafill-") as scratch:
        workspace = Workspace(Path(scratch))
        workspace.inbox.mkdir()
        chosen = {key: value for key, value in settings.items() if value is not None}
        workspace.settings_file.write_text(tomlkit.dumps(chosen), encoding="utf-8")
        table.write_parquet(path := workspace.inbox / "table.parquet")
        os.utime(path, (0, 0))  # it is complete, so there is no need to wait for it
        with warnings.catch_warnings():  # importing Great Expectations sends all later warnings to a silent logger
            summary = run_pipeline(scratch, describe=False)
        for record in summary.files_read:
            for reason, number in record.set_aside.items():
                warnings.warn(f"{number:,} set aside: {reason}", stacklevel=2)
        for group in summary.release.provenance.groups:
            if group.problem:
                warnings.warn(f'The group "{group.name}" is left out. {group.problem}', stacklevel=2)
        return summary.release.scan(IMPUTED.name).collect()


def _as_polars(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().collect()
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"impute takes a Polars or pandas table, not {type(frame).__name__}")
    frame = _with_index_as_columns(frame)
    columns = {}
    for at, name in enumerate(frame.columns):
        column = frame.iloc[:, at]
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = pd.Series(column.array.categories.array.take(column.array.codes, allow_fill=True))
        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.start_time
        elif isinstance(column.dtype, pd.IntervalDtype) and column.dtype.subtype.kind == "M":
            column = pd.Series(column.array.left)
        elif column.dtype.kind == "O":
            # A column that mixes numbers with text such as "<0.05" has no Arrow type; as text it reads the same.
            column = column.astype("string")
        header = " ".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name)
        if header in columns:
            raise AquafillError(f'The table has two columns named "{header}"; rename one of them.')
        columns[header] = pl.from_pandas(column)
    return pl.DataFrame(columns)


def _with_index_as_columns(frame: Any) -> Any:
    """Each level of a pandas index becomes a column, unless it only numbers the rows or repeats a column."""
    import pandas as pd

    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    frame = frame.reset_index(drop=True)
    for at, level in reversed(list(enumerate(levels))):
        name = level.name
        if name is None and (len(levels) > 1 or not pd.api.types.is_numeric_dtype(level)):
            timed = level.inferred_type in ("datetime64", "datetime", "date", "period", "interval")
            name = "time" if timed else f"level {at}"
        if name is not None and name not in frame.columns:
            frame.insert(0, name, level)
    return frame
