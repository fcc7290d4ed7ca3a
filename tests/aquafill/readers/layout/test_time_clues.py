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


def test_a_logger_that_runs_through_midnight_settles_the_order(read):
    found = read("Time,pH\n" + "".join(f"05/0{3 + hour // 24}/2021 {hour % 24}:00,7\n" for hour in range(9, 40)))
    assert found.times[-1] == "2021-05-04 15:00"
    assert "run through midnight" in found.notes


def test_casts_on_the_same_day_of_each_month_settle_nothing(refusal):
    rows = (f"05/0{month}/2021 10:{minute:02},7\n" for month in (3, 4, 5) for minute in range(20))
    assert "date_order" in refusal("Time,pH\n" + "".join(rows))


def test_the_sure_dates_around_it_settle_an_open_one(read, refusal):
    def text(day):
        return "Date,pH\n" + "".join(f"{day if month == 8 else f'2021-{month:02}-20'},7\n" for month in range(4, 11))

    assert read(text("08/02/2021")).times[4] == read(text("02/08/2021")).times[4] == "2021-08-02 00:00"
    assert "date_order" in refusal(text("08/07/2021").replace("2021-07-20", "2021-07-01"))


@pytest.mark.parametrize(
    ("header", "cell", "time"),
    [
        ("Time", "Wed Jul 14 2021 14:15:09 GMT+0530 (India Standard Time)", "2021-07-14 08:45"),
        ("Date", "14072021", "2021-07-14 00:00"),
        ("Date", "7142021", "2021-07-14 00:00"),
        ("Date", "July_2021", "2021-07-01 00:00"),
        ("採水年月日", "R3.7.14", "2021-07-14 00:00"),
        ("Created,YearDay", "2021-07-14 09:00,195", "2021-07-14 09:00"),
        ("วัน,เดือน,ปี พ.ศ.", "14,7,2564", "2021-07-14 00:00"),
        ("Date,Time", "2021-07-14,15h5min", "2021-07-14 15:05"),
        ("Date,Time", "2021-07-14,230 pm", "2021-07-14 14:30"),
        ("Date,Time", "2021-07-14,10:30-10:45", "2021-07-14 10:30"),
        ("Date,Time", "2021-07-14,10:30-05:00", "2021-07-14 15:30"),
    ],
)
def test_further_spellings_of_a_moment(read, header, cell, time):
    assert read(f"{header},pH\n{cell},7\n").times[0] == time


def test_a_formula_drawn_below_the_records_hides_no_year(read):
    found = read("Day,Month,Year,pH\n14,7,2021,7\n15,8,2021,8\n" + ",,-543,\n" * 5)
    assert found.times == ["2021-07-14 00:00", "2021-08-15 00:00"]


def test_morning_and_evening_stay_apart(read):
    rows = (f"A,2021-07-{day},{part},{7 + at},{8 + at}\n" for day in (14, 15) for at, part in enumerate(("AM", "PM")))
    assert set(read("Site,Date,Time,pH,DO\n" + "".join(rows))["parameter"]) == {"pH, AM", "pH, PM", "DO, AM", "DO, PM"}


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("# All times are in Pacific Standard Time\nDate,pH\n2021-07-14 09:00,7", "2021-07-14 17:00"),
        ("Times in AEST\nDate,pH\n2021-07-14 11:00,7", "2021-07-14 01:00"),
        ("Exported 2021-08-01 10:00 PST\nDate,pH\n2021-07-14 09:00,7", "2021-07-14 09:00"),
        ("Date_Local,Time_Local,Date_UTC,Time_UTC,pH\n2021-07-14,21:00,2021-07-15,02:00,7", "2021-07-15 02:00"),
        ("ts,pH\n1626253200000,7", "2021-07-14 09:00"),
        ("Date,Time,pH\n2021-07-14,9.25,7\n2021-07-14,9.75,7", "2021-07-14 09:15"),
        ("Date,Time,pH\n2021-07-14,9.25,7\n2021-07-14,9.45,7", "2021-07-14 09:25"),
        ("Period,Sampling month,pH,DO\n2021,7,7,9\n2021,8,7,9", "2021-07-01 00:00"),
    ],
)
def test_what_else_a_file_says_of_its_times(read, text, time):
    assert read(text).times[0] == time


def test_a_zone_in_the_header_that_is_not_known_is_reported(read):
    assert 'The time zone "IST" is not known' in read("Time (IST),pH\n2021-07-14 09:00,7\n").notes
