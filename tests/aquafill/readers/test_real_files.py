"""Real records, read in place with no settings."""

from datetime import UTC, datetime
from functools import cache

import polars as pl
import pytest
from shared_data import shared

from aquafill.readers import parse_file
from aquafill.settings.inputs import InputSettings

READING = ["station", "depth", "parameter", "unit", "time", "value", "censoring"]


@cache
def parsed(name):
    path = shared(name)
    return parse_file(path.read_bytes(), path.name, InputSettings())


def folder(name):
    return pl.concat(
        parse_file(path.read_bytes(), path.name, InputSettings()).readings for path in sorted(shared(name).iterdir())
    )


def counts(cells):
    """Readings, stations and parameters."""
    filled = cells.filter(pl.col("value").is_not_null() | pl.col("censoring").is_not_null())
    return len(filled), filled["station"].n_unique(), filled.n_unique(["parameter", "unit"])


def signs(cells):
    return tuple((cells["censoring"] == sign).sum() for sign in "<>")


def test_victoria_harbour():
    cells = parsed("hk-marine/victoria-harbour.csv").readings
    assert (counts(cells), signs(cells), cells["depth"].n_unique()) == ((245_058, 17, 15), (1_705, 8), 3)
    assert cells.filter(parameter="Dissolved Oxygen")["unit"].n_unique() == 2


def test_two_exports_of_one_station_give_the_same_readings():
    one, bay = (parsed(f"hk-marine/{name}.csv").readings for name in ("dm1-24-parameters", "deep-bay"))
    assert (counts(one)[1:], one["time"].min()) == ((1, 24), datetime(1986, 2, 14, tzinfo=UTC))
    overlap = one.join(bay, on=READING[:5], how="semi", nulls_equal=True)
    assert len(overlap) > 5_000
    assert len(overlap.join(bay, on=READING, how="anti", nulls_equal=True)) == 0


def test_hong_kong_rivers():
    cells = folder("hk-river")
    count, *names = counts(cells)
    assert (round(count, -4), names, signs(cells)[0]) == (1_490_000, [87, 51], 438_510)
    assert cells.filter(censoring="<")["value"].null_count() == 656
    assert cells.drop_nulls("reason")["text"].to_list() == ["<null"]


def test_delta():
    cells = folder("delta")
    names = set(cells["parameter"])
    assert (counts(cells)[1], cells["depth"].count(), cells["reason"].count()) == (48, 0, 0)
    assert "Depth" in names
    assert not names & {"NorthLat", "WestLong", "FieldNotes", "Weather", "SampleDescription", "Time"}
    assert cells.filter(censoring="<")["value"].null_count() == signs(cells)[0] > 0
    assert cells["time"].min() == datetime(1975, 1, 7, 12, tzinfo=UTC)


def test_sondes():
    cells = folder("sondes")
    assert (counts(cells), signs(cells), cells["depth"].count()) == ((1_595_880, 12, 8), (0, 0), 0)
    assert cells["reason"].null_count() > 0.99 * len(cells)
    assert cells.filter(parameter="DO_Pct")["value"].min() <= -50


def test_nerrs_nutrients():
    below = parsed("formats/nerrs-cdmo/gndbcnut2012.csv").readings.filter(censoring="<")
    assert len(below) > 0
    assert (below["value"] > 0).all(ignore_nulls=False)


def test_both_profiles_of_the_portal_agree():
    legacy, newer = (parsed(f"formats/{name}/epa_data3_arsenic.csv").readings for name in ("wqp-legacy", "wqp-wqx3"))
    assert (len(legacy), counts(legacy)[1], counts(newer)[1]) == (len(newer), 81, 81)
    assert len(legacy.join(newer, on=READING, how="anti", nulls_equal=True)) <= 2
    assert legacy.filter(censoring="<")["value"].null_count() >= 772
    assert not len(legacy.filter(censoring="<", value=0))
    assert {"Arsenic, Dissolved", "Arsenic, Total"} < set(legacy["parameter"])
    assert "mg/kg" in legacy["unit"]
    assert legacy["reason"].str.contains("blank").any()
    assert parsed("formats/wqp-legacy/epa_empty_data.csv").readings.is_empty()


def test_usgs():
    cells = parsed("formats/usgs-rdb/03401385_uv.txt").readings
    assert (counts(cells), set(cells["station"]), cells["unit"].null_count()) == ((3_588, 1, 6), {"03401385"}, 0)
    assert cells["reason"].str.contains("own estimate").any()
    assert cells["time"].n_unique() == 598


def test_small_agency_files():
    assert counts(parsed("formats/uk-ea/2024-M_small.csv").readings)[0] == 100
    assert signs(parsed("formats/uk-ea/2024-M_small.csv").readings)[0] > 0
    assert counts(parsed("formats/european/test_fys_chem.csv").readings) == (1_155, 3, 4)
    laboratory = parsed("formats/lab-xlsx/WQDiscrete_SouthDelta_CY2022.xlsx").readings
    assert signs(laboratory)[0] == 451
    assert laboratory["reason"].str.contains("blank").any()


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("lab-xlsx/WQDiscrete_SouthDelta_CY2022.xlsx", 3_068),
        ("ysi/EMBData_Retrieved10.3.2019.csv", 1_775),
        ("campbell-toa5/Catwalk.csv", 2_155),
        ("hobo/hoboRaw.txt", 6_023),
        ("hobo/Charlies_Water_20170726_20170926.csv", 2_976),
        ("aquatroll/OBB_TEST.csv", 2_866),
        ("aquatroll/BAFF_BUOY_021224.csv", 541),
    ],
)
def test_rows(name, rows):
    assert [table.rows for table in parsed(f"formats/{name}").tables] == [rows]


@pytest.mark.parametrize("logger", ["ysi", "campbell-toa5", "hobo", "aquatroll"])
def test_loggers_give_only_water_parameters(logger):
    cells = folder(f"formats/{logger}")
    assert not cells["parameter"].str.contains(r"(?i)batt|wiper|record|coupler|date|time|\d{5}").any()
    assert (cells["reason"].count(), cells["depth"].count()) == (0, 0)
    assert cells["time"].dt.year().min() >= 2017
