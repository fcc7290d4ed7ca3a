"""Each fault that the audit is there to catch is planted in a staged release."""

import polars as pl
import pytest
from workspaces import deliver, monthly, snapshot

from aquafill.errors import AuditError
from aquafill.flows.pipeline import run_pipeline
from aquafill.flows.runner import Runner
from aquafill.tasks.publish.audit import audit
from aquafill.workspace import schemas
from aquafill.workspace.parquet import write_published
from aquafill.workspace.paths import Workspace
from aquafill.workspace.status import inspect

IMPUTED = pl.col("origin") == "imputed"


class Tampering(Runner):
    def __init__(self, table, change):
        super().__init__()
        self.table, self.change = table, change

    def call(self, step, *arguments):
        if step is audit:
            staged = arguments[-1]
            frame = self.change(staged.scan(self.table.name).collect())
            if frame.columns == self.table.names:
                write_published(staged.path, self.table, [frame], "UTC")
            else:
                frame.write_parquet(staged.path / self.table.file)
        return step(*arguments)


def setting(where, **values):
    return lambda table: table.with_columns(
        pl.when(where).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


FAULTS = {
    "declared schema": lambda table: table.drop("gap"),
    "keys are repeated": lambda table: pl.concat([table.head(1), table.head(-1)]),
    "`value` is not finite": setting(IMPUTED, value=float("nan")),
    "`value` lies above `upper`": setting(IMPUTED, upper=pl.col("lower")),
    "not physically possible": setting(IMPUTED, lower=-100),
    "wrong side of its limit": setting(pl.col("origin") == "below_limit", upper=9),
    "a measurement was changed": setting(pl.col("origin") == "measured", upper=pl.col("upper") + 1e-9),
    "does not match the accepted readings": setting(IMPUTED, origin=pl.lit("measured")),
    "missing from the table": lambda table: table.filter(pl.col("station") != "B"),
}


@pytest.mark.parametrize(
    ("reason", "runner"),
    [
        *((reason, Tampering(schemas.IMPUTED, change)) for reason, change in FAULTS.items()),
        ("skill has collapsed", Tampering(schemas.SKILL, setting(True, error=3.0, hidden=500))),
    ],
)
def test_a_faulty_release_is_kept_aside_and_the_old_one_stays(workspace, reason, runner):
    before = snapshot(workspace / "published/releases"), (workspace / "published/current").resolve()
    deliver(workspace, "next.csv", monthly([36]))
    deliver(workspace, "limit.csv", "station,parameter,unit,time,value\nA,Nitrate,mg/L,2018-02-15,<0.4\n")
    with pytest.raises(AuditError, match=reason):
        run_pipeline(workspace, runner=runner)
    assert (snapshot(workspace / "published/releases"), (workspace / "published/current").resolve()) == before
    (rejected,) = (workspace / "published/rejected").iterdir()
    assert reason in (rejected / "audit.json").read_text()
    assert (rejected / "imputed.parquet").exists()
    assert inspect(Workspace(workspace)).state == "failing"
