"""Apply a stored suite with Polars alone. A preview uses this, since Great Expectations takes seconds to import."""

import json
from importlib.resources import files
from typing import Any

import polars as pl

from aquafill.expectations.runner import Failure


def check(suite: str, table: pl.DataFrame) -> list[Failure]:
    """What `runner.check` would find, for a suite of the three kinds of expectation that `readings` holds."""
    content = json.loads(files("aquafill.expectations.suites").joinpath(f"{suite}.json").read_text(encoding="utf-8"))
    failures = []
    for expectation in content["expectations"]:
        given = expectation["kwargs"]
        rows = table.select(_fails(expectation["type"], given).fill_null(False)).to_series().arg_true()
        if len(rows):
            failures.append(Failure(expectation["meta"], given.get("column", ""), rows.to_list()))
    return failures


def _fails(kind: str, given: dict[str, Any]) -> pl.Expr:
    match kind:
        case "expect_column_values_to_not_be_null":
            return pl.col(given["column"]).is_null()
        case "expect_column_values_to_be_between":
            low, high = given.get("min_value", float("-inf")), given.get("max_value", float("inf"))
            return ~pl.col(given["column"]).cast(pl.Float64).is_between(low, high)
        case "expect_column_pair_values_a_to_be_greater_than_b":
            first, second = pl.col(given["column_A"]), pl.col(given["column_B"])
            return first < second if given.get("or_equal") else first <= second
    raise ValueError(f"{kind} cannot be applied without Great Expectations")
