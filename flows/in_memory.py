"""`aquafill.impute`: the pipeline on a table in memory."""

import os
import tempfile
import warnings
from pathlib import Path
from typing import Any

import polars as pl
import tomlkit

from aquafill.flows.pipeline import run_pipeline
from aquafill.workspace.paths import Workspace
from aquafill.workspace.schemas import IMPUTED


def impute(frame: Any, **settings: Any) -> pl.DataFrame:
    """Fill the gaps of a Polars or pandas table, long or wide, and return the published table.

    The table is read by the same rules as a file, in a scratch folder that is gone afterwards. Values that are set
    aside are reported in a warning.

    Args:
        frame: readings, with a column (or a pandas index) of times.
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
    if any(frame.index.names):
        frame = frame.reset_index()
    elif isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names="time")
    # A column that mixes numbers with text such as "<0.05" has no Arrow type; as text it reads the same.
    mixed = {name: "string" for name, kind in frame.dtypes.items() if pd.api.types.is_object_dtype(kind)}
    return pl.DataFrame(pl.from_pandas(frame.astype(mixed).rename(columns=str)))
