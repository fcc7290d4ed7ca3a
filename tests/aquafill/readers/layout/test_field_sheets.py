"""What people and databases write beside their readings: marks, stand-ins and second names."""

from datetime import date, timedelta

import pytest

DAYS = [date(2021, 1, 13) + timedelta(days=9 * at) for at in range(40)]


def table(header, *rows):
    return "\n".join([header, *rows])


@pytest.mark.parametrize(("limit", "bound"), [("9999999", "<"), ("999", "<"), ("0.2", "<0.2"), ("990", "<990")])
def test_a_run_of_nines_is_no_detection_limit(read, limit, bound):
    found = read(table("Site,Date,Parameter,Result,Detection limit", f"A,2024-01-15,Lead,ND,{limit}"))
    assert found.values == [bound]


def test_a_code_that_one_series_shows_is_missing_in_the_others(read):
    rows = (
        f"A,{day},{-9 if at % 8 == 0 else at},{-9 if at == 3 else at},{-9 if at == 5 else at - 12}"
        for at, day in enumerate(DAYS)
    )
    found = read(table("Site,Date,Turbidity,Water temperature,Air temperature", *rows))
    assert {name for name, value in found["parameter", "value"] if value == -9} == {"Air temperature"}


def test_blanks_and_duplicates_that_are_named_after_their_station(read):
    names = ("Weir", "Weir_dup", "Weir (Duplicate)", "Weir Field Blank", "Point Blank", "Mill Rep 2")
    found = read(table("Site,Date,Chloride", *(f"{name},2024-01-15,{at + 1}" for at, name in enumerate(names))))
    assert found["station"] == ["Weir"] * 3 + list(names[3:])
    assert found.values == [1, 2, 3, "a blank or another control, not a sample", 5, 6]
    assert 'count as replicates at "Weir"' in found.notes


def test_the_example_of_a_form_is_no_reading(read):
    found = read(table("Checked,Site,Date,pH", "Example:,A,2024-01-15,7.0", "yes,A,2024-02-15,7.4"))
    assert found.values == ["a blank or another control, not a sample", 7.4]
    assert read(table("Site,Date,pH", "Example,2024-01-15,7.0", "Example,2024-02-15,7.4")).values == [7.0, 7.4]


@pytest.mark.parametrize("header", ["secchi_on_bottom", "Disk hit bottom?", "Visible on bottom"])
def test_a_secchi_disc_on_the_bottom_gives_a_lower_bound(read, header):
    rows = ("A,2024-01-15,2.1,7.0,no", "A,2024-02-15,3.5,7.2,yes", "A,2024-03-15,,7.3,yes")
    assert read(table(f"Site,Date,Secchi (m),pH,{header}", *rows)).values == [2.1, 7.0, ">3.5", 7.2, 7.3]


@pytest.mark.parametrize(
    ("header", "stamps", "times"),
    [
        ("Profile date time", ("1/15/2024 9:30", "2/15/2024 14:05"), ["2024-01-15 09:30", "2024-02-15 14:05"]),
        ("Profile date time", ("1/16/2024 9:30", "2/18/2024 14:05"), ["2024-01-15 00:00", "2024-02-15 00:00"]),
        ("Analysis date time", ("1/15/2024 9:30", "2/15/2024 14:05"), ["2024-01-15 00:00", "2024-02-15 00:00"]),
    ],
)
def test_stamps_on_the_same_days_give_the_time_of_day(read, header, stamps, times):
    found = read(table(f"Site,Sampling date,{header},pH", f"A,01/15/24,{stamps[0]},7", f"A,02/15/24,{stamps[1]},8"))
    assert found.times == times


def test_a_column_of_days_that_is_empty_leaves_the_month(read):
    found = read(table("Site,Day,Month,Year,pH", "A,NA,5,2001,7.1", "A,NA,7,2001,7.4"))
    assert found.times == ["2001-05-01 00:00", "2001-07-01 00:00"]


def test_a_fraction_in_words_of_its_own_joins_every_name(read):
    rows = ("A,2024-01-15,Total,Bly,3", "B,2024-01-15,Opløst ved filtrering,Bly,1", "C,2024-01-15,Ej oplyst,Bly,2")
    found = read(table("Station,Dato,Analysefraktion,Parameter,Resultat", *rows))
    assert found["parameter"] == ["Bly, Total", "Bly, Opløst ved filtrering", "Bly"]


def test_only_remarks_that_name_places_join_a_station(read):
    rows = [f"A,{day},pH,{value},{point} weir" for day in DAYS[:6] for point, value in (("Upper", 7.1), ("Lower", 7.9))]
    found = read(table("Site,Date,Parameter,Value,Comments", *rows, "A,2024-01-15,pH,7.5,taken after heavy rain"))
    assert set(found["station"]) == {"A", "A (Upper weir)", "A (Lower weir)"}


def test_tanks_are_stations_and_time_points_are_none(read):
    rows = (f"{day},T{at},{tank},7.{at + tank}" for at, day in enumerate(DAYS[:4]) for tank in (1, 2, 3))
    assert set(read(table("Date,Time point,Tank,pH", *rows))["station", "parameter"]) == {
        (tank, "pH") for tank in "123"
    }


def test_the_units_of_a_plant_are_places(read):
    places = [(unit, tank) for unit in ("N1", "N2", "QT") for tank in (1, 2)]
    rows = (f"{day},{unit},{tank},7.{at},2{at}" for day in DAYS[:5] for at, (unit, tank) in enumerate(places))
    found = read(table("Date,Unit,Tank,pH,Salinity", *rows))
    assert set(found["station", "unit"]) == {(f"{tank} ({unit})", None) for unit, tank in places}


def test_counts_that_are_nearly_all_zero_are_not_the_hour(read):
    days = [date(2021, 1, 13) + timedelta(days=at) for at in range(200)]
    rows = (f"A,{day},7.{at % 9},{ {17: 40, 90: 10, 150: 300}.get(at, 0) }" for at, day in enumerate(days))
    assert set(read(table("Site,Date,pH,Vibrio", *rows))["parameter"]) == {"pH", "Vibrio"}


def test_a_water_year_with_a_few_halves_is_no_measurement(read):
    rows = (f"A,{day},7.{at % 9},{day.year + 0.5 * (at == 20)}" for at, day in enumerate(DAYS))
    assert set(read(table("Site,Date,pH,WY2", *rows))["parameter"]) == {"pH"}


@pytest.mark.parametrize(("header", "unit"), [("DOmgL", "mg/L"), ("TEMP_S oC", "oC"), ("d18O (per mill)", "per mill")])
def test_units_as_they_are_typed(read, header, unit):
    assert read(table(f"Site,Date,{header}", "A,2024-01-15,7.5"))["unit"] == [unit]
