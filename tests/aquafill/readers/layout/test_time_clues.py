"""Times that the cells of the date's column do not settle alone."""

import pytest

OPEN = "Date,pH\n03/04/2021,7.1\n"


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("log_2021-03-04.csv", "2021-03-04"),
        ("log_20210403_1200.csv", "2021-04-03"),
        ("3Apr2021.csv", "2021-04-03"),
        ("weir 2021-03.csv", "2021-03-04"),
        ("results april.csv", "2021-04-03"),
        ("Mar21.csv", "2021-03-04"),
    ],
)
def test_the_files_name_settles_the_order(read, name, day):
    found = read(OPEN, name)
    assert found.times == [f"{day} 00:00"]
    assert "as the file's name shows" in found.notes


@pytest.mark.parametrize("name", ["export_2021-05-20.csv", "03-04-2021.csv", "agua de mar.csv", "2021.csv"])
def test_other_names_settle_nothing(refusal, name):
    assert "date_order" in refusal(OPEN, name)


def test_a_column_of_months_settles_the_order(read):
    assert read("Date,Month,pH\n03/04/2021,April,7.1\n").times == ["2021-04-03 00:00"]


@pytest.mark.parametrize("rest", [",,", " , , ", "A,2021-06-14,", ",2021-06-14,"])
def test_a_profile_is_dated_on_its_first_row(read, rest):
    lines = (f"{rest if depth else 'A,2021-06-14,10:30'},{depth},{20 - depth}.5,8" for depth in range(6))
    found = read("\n".join(["Site,Date,Time,Depth (m),Temp,DO", *lines]))
    assert set(found.times) == {"2021-06-14 10:30"}
    assert set(found["station"]) == {"A"}
    assert len(set(found["depth"])) == 6


def test_one_date_does_not_head_a_record_with_no_depths(read):
    lines = (f"{'' if at else '2021-06-14'},{at},{20 - at}.5,8" for at in range(6))
    assert read("\n".join(["Date,Record,Temp,DO", *lines])).times.count(None) == 10


@pytest.mark.parametrize("other", ["storm_start", "rain_startdate"])
def test_of_two_dates_the_samples_is_taken(read, other):
    text = f"{other},sample_start,pH\n2021-06-14,2021-06-15,7\n2021-07-13,2021-07-14,8\n"
    assert read(text).times == ["2021-06-15 00:00", "2021-07-14 00:00"]


def test_a_profile_may_have_its_depth_last(read):
    lines = (f"2021-06-14,{20 - depth}.5,8,{depth}" for depth in range(8))
    assert len(set(read("\n".join(["Date,Temp,DO,Depth", *lines]))["depth"])) == 8


def test_a_day_that_is_always_the_year_is_none(read):
    assert read("Date,Year,pH\n4-Oct,2004,7\n5-Jan,2005,7\n").times == ["2004-10-01 00:00", "2005-01-01 00:00"]
    assert read("Date,Year,pH\n4-Oct,2004,7\n9-Jan,2005,7\n").times == ["2004-10-04 00:00", "2005-01-09 00:00"]


def test_a_time_may_end_in_a_colon(read):
    assert read("Date,Time,pH\n2021-06-14,0910:,7\n").times == ["2021-06-14 09:10"]


def test_a_zone_may_be_named_without_its_season(read):
    text = "Date,Time Zone,pH\n2021-01-14 09:00,Eastern,7\n2021-07-14 09:00,Eastern,7\n"
    assert read(text).times == ["2021-01-14 14:00", "2021-07-14 13:00"]
