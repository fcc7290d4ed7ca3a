from dataclasses import dataclass

import polars as pl
import pytest
from workspaces import configure, deliver

from aquafill.flows.intake import take_in, writing
from aquafill.flows.runner import Runner
from aquafill.tasks.tensor.labelled import published_slots
from aquafill.tasks.tensor.plan import Plan, build_tensors
from aquafill.workspace.run import Run


@dataclass
class Planned:
    """What the tensor step made of some readings, with nothing fitted."""

    plan: Plan

    @property
    def series(self):
        """With each one's `block`, `slot` and number of `rows`."""
        tables = [(block, pl.read_parquet(block.series_file)) for block in self.plan.blocks]
        return pl.concat(
            own.with_columns(
                block=pl.lit(block.name), slot=pl.lit(block.slots.length), rows=published_slots(own).sum(1)
            )
            for block, own in tables
        )

    @property
    def cells(self):
        return pl.concat(
            pl.read_parquet(block.series_file)
            .select("station", "depth", "parameter")[(cells := pl.read_parquet(block.cells_file))["series"]]
            .hstack(cells)
            for block in self.plan.blocks
        )

    @property
    def faults(self):
        return pl.read_parquet(self.plan.faults_file)

    def each(self, column, by="parameter"):
        return dict(self.series.select(by, column).rows())


@pytest.fixture
def planned(tmp_path):
    """Deliver long tables, and run the steps up to the tensor step."""

    def planned(*tables, settings=""):
        deliver(tmp_path, "readings.csv", pl.concat(tables, how="diagonal_relaxed"))
        configure(tmp_path, settings)
        with writing(tmp_path) as workspace:
            run = Run.open(workspace)
            take_in(run, Runner())
            return Planned(build_tensors(run))

    return planned
