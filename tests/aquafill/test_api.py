import io
import subprocess
import sys

import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from workspaces import deliver, monthly, published

import aquafill
from aquafill.errors import AquafillError
from aquafill.flows.in_memory import _as_polars
from aquafill.flows.pipeline import run_pipeline
from aquafill.readers import parse_file
from aquafill.settings.inputs import InputSettings


def test_importing_loads_no_heavy_library():
    code = "import sys, aquafill; aquafill.read; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "aquafill.workspace.releases" in loaded
    assert not {"numpy", "polars", "prefect", "numba", "great_expectations"} & set(loaded)


def test_read_stays_on_its_release(workspace):
    pinned, before = aquafill.read(workspace), published(workspace)
    deliver(workspace, "next.csv", monthly([36]))
    run_pipeline(workspace)
    assert_frame_equal(pinned.collect(), before)
    assert_frame_equal(aquafill.read(workspace, release="1").collect(), before)
    assert len(aquafill.read(workspace).collect()) > len(before)
    with pytest.raises(AquafillError, match="no release"):
        aquafill.read(workspace, release="../..")


def test_impute_gives_what_a_workspace_publishes(first_night):
    assert_frame_equal(aquafill.impute(monthly()), published(first_night))


def test_impute_takes_wide_pandas_with_a_time_index_and_mixed_cells():
    days = pd.date_range("2024-01-01", periods=6)
    frame = pd.DataFrame({"station": "A", "Nitrate (mg/L)": [0.4, "<0.05", None, 0.3, "trace", 0.2]}, index=days)
    with pytest.warns(UserWarning, match="1 set aside"):
        table = aquafill.impute(frame, slot="1d")
    assert table["origin"].to_list() == ["measured", "below_limit", "imputed", "measured", "imputed", "measured"]


def test_impute_refuses_what_it_cannot_use():
    with pytest.raises(AquafillError, match="did you mean `slot`"):
        aquafill.impute(monthly(), slots="1mo")
    with pytest.raises(AquafillError, match="no usable reading"):
        aquafill.impute(pl.DataFrame({"colour": ["red"]}))
    with pytest.raises(TypeError, match="Polars or pandas"):
        aquafill.impute([1, 2])


def test_a_release_goes_through_impute_with_its_estimates_still_estimates():
    days = pd.date_range("2024-01-01", periods=6)
    frame = pd.DataFrame({"station": "A", "Nitrate (mg/L)": [0.4, "<0.05", None, 0.3, None, 0.2]}, index=days)
    first = aquafill.impute(frame, slot="1d")
    with pytest.warns(UserWarning, match="2 .*estimate"):
        second = aquafill.impute(first, slot="1d")
    assert_frame_equal(second, first)


MONTHS = pd.period_range("2024-01", periods=3, freq="M")
NITRATE = {"station": "A", "Nitrate (mg/L)": [0.4, 0.5, 0.3]}


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(NITRATE, index=MONTHS),
        pd.DataFrame(NITRATE, index=MONTHS.rename("when")),
        pd.DataFrame(NITRATE | {"month": MONTHS}),
        pd.DataFrame(NITRATE | {"date": pd.Categorical(MONTHS)}, index=[7, 3, 9]),
        pd.DataFrame(NITRATE | {"date": MONTHS}).set_index("date", drop=False),
        pd.DataFrame(NITRATE, index=MONTHS.to_timestamp().date),
        pd.DataFrame(NITRATE, index=["2024-01-01", "2024-02-01", "2024-03-01"]),
        pd.DataFrame(NITRATE, index=MONTHS.to_timestamp().tz_localize("UTC").tz_convert("Asia/Tokyo")),
        pd.DataFrame(NITRATE, index=pd.interval_range(pd.Timestamp("2024-01-01"), periods=3, freq="MS")),
        pd.DataFrame(NITRATE, index=MONTHS).set_index("station", append=True),
    ],
)
def test_pandas_periods_and_time_indexes(frame):
    _as_polars(frame).write_parquet(file := io.BytesIO())
    readings = parse_file(file.getvalue(), "table.parquet", InputSettings()).readings
    assert readings.select("station", pl.col("time").dt.strftime("%F %R"), "value").rows() == [
        ("A", "2024-01-01 00:00", 0.4),
        ("A", "2024-02-01 00:00", 0.5),
        ("A", "2024-03-01 00:00", 0.3),
    ]
