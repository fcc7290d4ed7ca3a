"""Cases whose right result shows only in the published table."""

from datetime import UTC, datetime

import polars as pl
import pytest
from workspaces import configure, deliver, monthly, published

from aquafill.flows.pipeline import run_pipeline

HEADER = "Station,Date,Parameter,Method,Value,Unit\n"
CASES = [
    *(f"A,2016-01-15,Copies,,{value},mg/L" for value in (1.2, 1.2, 1.4)),
    "A,2016-01-15,Methods,first,1,mg/L",
    "A,2016-01-15,Methods,second,2,mg/L",
    "A,2016-01-15,Never,,NA,mg/L",
    "A,2016-01-15,Once,,3,mg/L",
    *(f"A,2016-0{month}-15,Constant,,4,mg/L" for month in (1, 2, 3, 5)),
    *(f"A,2016-0{month}-15,Falling,,{value},mg/L" for month, value in enumerate((9, 6, 3, 1, 0.1, 0), 1)),
    "A,2016-09-15,Falling,,0,mg/L",
    *(f"A,2016-0{month}-15,Lead,,{value},mg/L" for month, value in enumerate((0.5, "ND", 0.3, "BDL"), 1)),
    "A,2016-01-15,Zinc,,1,mg/L",
    "A,2016-02-15,Zinc,,2000,μg/L",
    "A,2016-03-15,Zinc,,7,mg/kg",
    "A,2016-04-15,Zinc,,see note,mg/L",
    "A,2204-01-15,Zinc,,1,mg/L",
    "A,0204-01-15,Zinc,,1,mg/L",
    "A,2016-01-15,Overlap,,5,mg/L",
]


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    root = tmp_path_factory.mktemp("cases")
    deliver(root, "history.csv", monthly())
    deliver(root, "cases.csv", HEADER + "\n".join(CASES))
    deliver(root, "again.csv", "Station,Date,Overlap (mg/L)\nA,2016/1/15,5\n")
    deliver(root, "Weir/log.csv", "Date,Salinity (psu)\n2016-01-15,30\n")
    for litter in (".DS_Store", "~$book.xlsx", "x.csv.part"):
        deliver(root, litter, HEADER + "Litter,2016-01-15,Lead,,1,mg/L\n")
    return root, "\n".join(run_pipeline(root).lines())


def series(night, parameter):
    return published(night[0]).filter(parameter=parameter)


@pytest.mark.parametrize(
    ("parameter", "value", "readings"), [("Copies", 1.3, 2), ("Methods", 1.5, 2), ("Overlap", 5, 1), ("Once", 3, 1)]
)
def test_the_readings_of_a_slot(night, parameter, value, readings):
    assert series(night, parameter).filter(origin="measured")["value", "readings"].rows() == [(value, readings)]


def test_thin_series(night):
    assert series(night, "Never").is_empty()
    assert series(night, "Constant")["origin"].to_list()[:5] == [*["measured"] * 3, "imputed", "measured"]
    numbers = published(night[0]).select(pl.col("value", "lower", "upper").is_finite().fill_null(False).all())
    assert numbers.row(0) == (True, True, True)


def test_a_falling_concentration_stays_possible(night):
    falling = series(night, "Falling")
    assert falling.filter(origin="measured")["value"][-1] == 0
    assert falling.filter(origin="imputed")["lower"].min() >= 0


def test_non_detects_with_no_limit_are_kept_and_counted(night):
    below = series(night, "Lead").filter(origin="below_limit")
    assert (len(below), below["limit"].count()) == (2, 0)
    assert 0 < below["value"].min() <= below["value"].max() <= 0.3
    assert "2 non-detects came with no limit" in night[1]


def test_units_convert_or_stay_apart(night):
    zinc = series(night, "Zinc").filter(origin="measured")
    assert zinc["unit", "value"].rows() == [("mg/L", 1), ("mg/L", 2), ("mg/kg", 7)]
    assert "cannot all be converted" in night[1]


def test_bad_rows_are_quarantined_and_stretch_nothing(night):
    times = published(night[0])["time"]
    assert (times.min(), times.max()) == (datetime(2015, 1, 1, tzinfo=UTC), datetime(2017, 12, 1, tzinfo=UTC))
    lines = [at for at, row in enumerate(CASES, 2) if "204-" in row or "see note" in row]
    aside = published(night[0], "quarantine").sort("line")
    assert aside["file", "line"].rows() == [("cases.csv", line) for line in lines]


def test_litter_is_ignored_and_a_station_from_a_folder_is_reported(night):
    assert set(published(night[0])["station"]) == {"A", "B", "C", "Weir"}
    assert '"Weir" from its folder' in night[1]


def test_a_changed_setting_reads_the_file_again(workspace):
    deliver(workspace, "log.csv", "Date,Salinity (psu)\n03/04/2016,30\n")
    for order, month in (("dmy", 4), ("mdy", 3)):
        configure(workspace, f'[[files]]\npattern = "log.csv"\ndate_order = "{order}"')
        run_pipeline(workspace)
        assert published(workspace).filter(station="log", origin="measured")["time"].dt.month().to_list() == [month]
