"""Each fault that the audit is there to catch is planted in a staged release."""

import polars as pl
import pytest
from tampering import Tampering, setting
from workspaces import configure, deliver, monthly, published, snapshot

from aquafill.errors import AuditError
from aquafill.expectations import runner
from aquafill.flows.pipeline import run_pipeline
from aquafill.workspace import schemas
from aquafill.workspace.paths import Workspace
from aquafill.workspace.status import inspect

IMPUTED = pl.col("origin") == "imputed"
FAULTS = {
    "declared schema": lambda table: table.drop("gap"),
    "keys are repeated": lambda table: pl.concat([table.head(1), table.head(-1)]),
    "`value` is not finite": setting(IMPUTED, value=float("nan")),
    "`value` lies above `upper`": setting(IMPUTED, upper=pl.col("lower")),
    "not physically possible": setting(IMPUTED, lower=-100),
    "wrong side of its limit": setting(pl.col("origin") == "below_limit", upper=9),
    "a measurement was changed": setting(pl.col("origin") == "measured", upper=pl.col("upper") + 1e-9),
    "does not match the accepted readings": setting(IMPUTED, origin=pl.lit("measured")),
    "`flag` or `limit` does not match": setting(pl.col("origin") == "below_limit", limit=9),
    "missing from the table": lambda table: table.filter(pl.col("station") != "B"),
}


@pytest.mark.parametrize(
    ("reason", "tampering"),
    [
        *((reason, Tampering(schemas.IMPUTED, change)) for reason, change in FAULTS.items()),
        ("skill has collapsed", Tampering(schemas.SKILL, setting(True, error=3.0, hidden=500))),
    ],
)
def test_a_faulty_release_is_kept_aside_and_the_old_one_stays(workspace, reason, tampering):
    before = snapshot(workspace / "published/releases"), (workspace / "published/current").resolve()
    deliver(workspace, "next.csv", monthly([36]))
    deliver(workspace, "limit.csv", "station,parameter,unit,time,value\nA,Nitrate,mg/L,2018-02-15,<0.4\n")
    with pytest.raises(AuditError, match=reason):
        run_pipeline(workspace, runner=tampering)
    assert (snapshot(workspace / "published/releases"), (workspace / "published/current").resolve()) == before
    (rejected,) = (workspace / "published/rejected").iterdir()
    assert reason in (rejected / "audit.json").read_text()
    assert (rejected / "imputed.parquet").exists()
    assert inspect(Workspace(workspace)).state == "failing"


@pytest.mark.parametrize("row", [36, 37, 100])
def test_a_repeated_key_is_found_where_a_series_or_a_batch_ends(workspace, monkeypatch, row):
    monkeypatch.setattr(runner, "BATCH_ROWS", 100)
    deliver(workspace, "next.csv", monthly([36], missing=0))
    repeating = Tampering(schemas.IMPUTED, lambda table: pl.concat([table[:row], table[row - 1], table[row + 1 :]]))
    with pytest.raises(AuditError, match="keys are repeated"):
        run_pipeline(workspace, runner=repeating)


def test_a_row_that_is_as_in_the_parent_is_still_held_against_tonights_readings(workspace):
    before = published(workspace)
    corrected = monthly().with_columns(value=pl.col("value") + 0.001 * (pl.int_range(pl.len()) == 3))
    deliver(workspace, "history.csv", corrected)
    with pytest.raises(AuditError, match="a measurement was changed"):
        run_pipeline(workspace, runner=Tampering(schemas.IMPUTED, lambda _: before))


def test_only_rows_that_differ_from_the_parents_go_to_great_expectations(workspace, monkeypatch):
    checked, check, before = [], runner.check, published(workspace)
    monkeypatch.setattr(runner, "BATCH_ROWS", 100)
    monkeypatch.setattr(runner, "check", lambda suite, rows: checked.append((suite, len(rows))) or check(suite, rows))
    deliver(workspace, "next.csv", monthly([36]))
    run_pipeline(workspace)
    after = published(workspace)
    changed = after.join(before, on=after.columns, how="anti", nulls_equal=True)
    assert 0 < sum(rows for suite, rows in checked if suite == "release_rows") == len(changed) < len(after) / 2


@pytest.mark.parametrize(
    ("before", "after", "passes"), [(0.55, 1.05, True), (0.5, 1.05, False), (0.3, 0.95, True), (1.4, 1.55, False)]
)
def test_an_error_that_doubles_and_loses_to_the_seasonal_mean_stops_a_release(workspace, before, after, passes):
    def night(month, error):
        deliver(workspace, f"{month}.csv", monthly([month]))
        skill = setting(True, error=error, seasonal_error=1.0, hidden=500)
        return run_pipeline(workspace, runner=Tampering(schemas.SKILL, skill, rehash=True))

    configure(workspace, "horizon = 5")  # the first night is not compared, as its settings are others
    night(36, before)
    if passes:
        assert night(37, after).published
    else:
        with pytest.raises(AuditError, match="more than doubled" if after > 2 * before else "far above the seasonal"):
            night(37, after)
