"""The made-up files of `cases/` that concern layout. Each stands for a fault seen in real files."""

import tomllib

import pytest

from aquafill.errors import UnreadableFileError
from aquafill.series import apply_series
from aquafill.settings.inputs import InputSettings


def test_two_agencies(case):
    assert case("two-agencies.csv")["station", "parameter", "value"] == [
        ("4604 (USGS)", "Water level", 10.2),
        ("4604 (MN040)", "Water level", 31.0),
    ]


def test_two_datums(case):
    found = case("two-datums.csv")
    assert set(found["station"]) == {"W1"}
    assert found["parameter"] == [f"Water level, {datum}" for datum in ["NGVD29", "NAVD88"] * 2 + ["NAVD88"]]


def test_two_sensors(case):
    names = case("two-sensors.csv")["parameter"]
    assert [name.rpartition(", ")[2] for name in names] == ["aaa111", "bbb222"] * 2
    assert len(set(names)) == 2


@pytest.mark.parametrize(
    ("name", "stations", "parameters"),
    [
        ("station-unknown-word.csv", ["VE-100", "VE-200"], ["ph", "od"]),
        ("station-not-unique.csv", ["AA1.1", "BB1.1", "AA2.1"], ["spcond"]),
        ("station-column-empty.csv", ["7001", "7002"], ["Cl"]),
        ("station-missing.csv", ["11", "12", "MILL CREEK", "SALT LAGOON"], ["Temp", "D.O.", "PH"]),
        ("counters.csv", ["A"], ["temperature_C"]),
    ],
)
def test_stations_and_parameters(case, name, stations, parameters):
    found = case(name)
    assert list(dict.fromkeys(found["station"])) == stations
    assert list(dict.fromkeys(found["parameter"])) == parameters
    assert set(found["reason"]) == {None}


def test_upper_and_lower_depth(case):
    found = case("depth-upper-lower.csv")
    assert found["depth", "value"] == [("0.5", 9.1), ("8", 6.0), ("25", 0.4)]
    assert set(found.times) == {"2020-07-06 10:00"}


def test_depths_in_headers(case):
    found = case("depth-in-header.wtr")
    assert found["parameter", "depth", "value"][:3] == [
        ("wtr", "0 m", 22.1),
        ("wtr", "2.5 m", 20.4),
        ("wtr", "10 m", 8.2),
    ]


def test_depths_in_words_and_numbers(case):
    found = case("depth-word-or-number.csv")
    assert found["depth", "value"] == [("Surface", 9), ("Bottom", 1), ("0.305 m", 8.6), ("6.096 m", 0.6)]


def test_units_under_an_unknown_header(case):
    readings, _ = apply_series(case("unit-unknown-word.csv").readings, InputSettings())
    assert readings["parameter", "unit", "value"].rows() == [
        ("ZINC TOTAL", "MG/L", value) for value in (0.02, 0.021, 0.019)
    ]


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("clock-unknown-word.csv", ["2020-05-27 00:00", "2020-05-27 06:00", "2020-05-27 12:00"]),
        ("zone-column.csv", ["2015-06-01 05:00", "2015-12-01 05:00"]),
        ("comment-with-commas.csv", ["2020-08-16 03:00", "2020-08-16 03:01", "2020-08-16 03:02"]),
        ("one-odd-sign.csv", ["2020-03-25 14:00", "2020-03-25 14:15"]),
    ],
)
def test_times(case, name, times):
    assert case(name).times == times


def test_a_comment_is_no_header(case):
    assert case("comment-with-commas.csv")["parameter", "unit", "value"][0] == ("buoy", "psu", 27.1)


def test_dates_with_no_year(case):
    with pytest.raises(UnreadableFileError, match="no year") as refused:
        case("no-year.csv")
    assert set(tomllib.loads(str(refused.value).partition("\n\n")[2])["files"][0]) == {"pattern", "year"}
    assert sorted(set(case("no-year.csv", year=2021).times)) == [
        "2021-05-02 04:00",
        "2021-05-02 08:00",
        "2021-05-13 12:00",
    ]


def test_dates_across(case):
    found = case("dates-across.csv")
    assert set(found["parameter", "unit"]) == {("Oxígeno", "mg/l")}
    assert found["station", "value"] == list(zip("AAABBB", [5.1, 6.2, 5.9, 3.1, 2.8, 3.3], strict=True))
    assert found.times == ["2024-01-09 00:00", "2024-02-05 00:00", "2024-03-06 00:00"] * 2


def test_samples_in_columns(case):
    found = case("samples-in-columns.csv")
    assert found["station", "parameter", "unit"] == [
        (station, *series) for series in (("pH", None), ("Nitrate", "mg/l")) for station in ("W1", "W2")
    ]
    assert (found.values, set(found.times)) == ([7.1, 7.6, "<0.5", 3.1], {"2020-03-12 00:00"})


def test_a_word_for_non_detects(case):
    readings = case("word-for-non-detect.csv").readings
    assert [readings.filter(parameter=name)["censoring"].count() for name in ("Cd", "Zn")] == [3, 11]
    assert (len(readings), readings["reason"].count()) == (24, 0)


def test_number_formats(case):
    found = case("number-formats.xlsx")
    assert (found.values, found["unit"]) == ([95, 0.5, 95, "<0.5"], ["%", "ug/L"] * 2)


def test_codes_of_quality_in_numbers(case):
    found = case("numeric-quality.csv")
    assert set(found["flag"]) == {2}
    assert all(part in found.notes for part in ('"180" (1)', '"255" (1)', "`flags`"))
