"""Run a stored Great Expectations suite on a Polars table."""

import json
import os
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any
from unittest.mock import patch

import polars as pl
import polars.selectors as cs

from aquafill.expectations.importing import import_great_expectations

# Great Expectations works on pandas and needs about 300 bytes a row, so long tables are checked in batches.
BATCH_ROWS = 1_000_000


@dataclass(frozen=True)
class Failure:
    """An expectation that was not met."""

    meta: dict[str, Any]  # as the suite gives it; `reason` says what is wrong, in words for the user
    column: str
    rows: list[int]  # empty where the expectation is about the table as a whole


@cache
def _engine() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import_great_expectations()
    import great_expectations as gx
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )

    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    source = gx.get_context(mode="ephemeral", project_config=config).data_sources.add_pandas("aquafill")
    return source.add_dataframe_asset("table").add_batch_definition_whole_dataframe("all")


def load_suite(name: str) -> Any:
    """The suite in `suites/NAME.json`. Each expectation's `meta` gains its `position` in the file."""
    _engine()
    from great_expectations import ExpectationSuite

    content = json.loads(files("aquafill.expectations.suites").joinpath(f"{name}.json").read_text(encoding="utf-8"))
    for position, expectation in enumerate(content["expectations"]):
        expectation["meta"]["position"] = position
    return ExpectationSuite(**content)


def _batch_of(rows: pl.DataFrame) -> Any:
    """Great Expectations would hash each cell of a table below a threshold, for a fingerprint that we do not keep."""
    definition = _engine()
    with patch("great_expectations.execution_engine.pandas_execution_engine.HASH_THRESHOLD", 0, create=True):
        return definition.get_batch(batch_parameters={"dataframe": rows.to_pandas()})


def check(suite: str, table: pl.DataFrame) -> list[Failure]:
    """The expectations of a suite that a table fails, in the suite's order."""
    expectations = load_suite(suite)
    failures: dict[int, Failure] = {}
    for start in range(0, len(table), BATCH_ROWS):
        # Great Expectations compares narrower integers one at a time.
        rows = table.slice(start, BATCH_ROWS).cast({cs.integer(): pl.Int64})
        batch = _batch_of(rows)
        # Only a failure is worth the cost of listing its rows.
        for outcome in batch.validate(expectations, result_format="BOOLEAN_ONLY").results:
            if not outcome.success:
                config = outcome.expectation_config
                detail = batch.validate(config.to_domain_obj(), result_format="COMPLETE").result
                column = config.kwargs.get("column", "")
                failure = failures.setdefault(config.meta["position"], Failure(config.meta, column, []))
                failure.rows.extend(start + row for row in detail.get("unexpected_index_list") or [])
    return [failures[position] for position in sorted(failures)]
