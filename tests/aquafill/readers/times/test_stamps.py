"""Dates, times of day and zones."""

from datetime import date, datetime, time

import pytest


def stamped(*stamps, header="Date"):
    return f"Station,{header},pH\n" + "".join(f"A,{stamp},7.{at}\n" for at, stamp in enumerate(stamps, 1))


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-06-25 14:30",
        "2024-06-25T14:30:00.000Z",
        "2024-06-25T22:30:00+08:00",
        "2024/6/25 2:30 PM",
        "6/25/2024 14:30",
        "25.06.2024 14.30",
        "25-Jun-24 14:30",
        '"June 25, 2024 2:30 pm"',
        "25JUN2024:14:30:00",
        "202406251430",
        "2024年6月25日 14:30",
        "45468.604166667",
        "1719325800",
    ],
)
def test_spellings_of_one_moment(read, stamp):
    assert read(stamped(stamp)).times == ["2024-06-25 14:30"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date,Time", "2024-06-25,14:30"),
        ("Date,Time", "2024-06-25,1430"),
        ("Date,Time", "2024-06-25 00:00:00,1899-12-31 14:30:00"),
        ("Date,Time,AM/PM", "2024-06-25,2:30,PM"),
        ("Date Time,AM/PM", "2024-06-25 2:30,PM"),
        ("Year,Month,Day,Hour,Minute", "2024,6,25,14,30"),
        ("Date,Time,Time Zone", "2024-06-25,09:30,CDT"),
        ("Local Date,Local Time,UTC Date,UTC Time", "2024-06-26,02:30,2024-06-25,14:30"),
        ("Analysis Date,Sample Date", "2024-07-02,2024-06-25 14:30"),
    ],
)
def test_a_moment_in_several_columns(read, header, cells):
    found = read(stamped(cells, header=header))
    assert (found.times, found["parameter"]) == (["2024-06-25 14:30"], ["pH"])


def test_a_local_date_is_not_joined_to_a_time_in_utc(read):
    text = stamped("2024-01-01,23:00,04:00", header="Date,Time,Time (UTC)")
    assert read(text, timezone="-05:00").times == ["2024-01-02 04:00"]


@pytest.mark.parametrize("month", ["2024-06", "Jun 2024", "Jun-24", "06/2024"])
def test_a_month_is_its_first_day(read, month):
    assert read(stamped(month)).times == ["2024-06-01 00:00"]


def test_a_bare_date_among_times_is_midnight(read):
    assert read(stamped("2024-06-01 23:45", "2024-06-02", "2024-06-02 00:15")).times[1] == "2024-06-02 00:00"


def test_dates_that_fit_both_orders_are_refused(read, refusal):
    text = stamped("01/02/2024", "03/04/2024")
    assert all(part in refusal(text) for part in ("file.csv, line 2", "01/02/2024", 'date_order = "dmy"'))
    assert read(text, date_order="mdy").times[0] == "2024-01-02 00:00"
    assert read(text.replace("Date", "Date (DD/MM/YYYY)")).times[0] == "2024-02-01 00:00"


@pytest.mark.parametrize(("last", "first"), [("13/04/2024", "2024-02-01 00:00"), ("04/13/2024", "2024-01-02 00:00")])
def test_one_date_settles_the_whole_file(read, last, first):
    assert read(stamped(*["01/02/2024"] * 500, last)).times[0] == first


def test_dates_of_both_orders_are_refused(refusal):
    assert "the dates disagree" in refusal(stamped("13/04/2024", "04/13/2024"))


def test_year_first_is_settled_by_the_file_or_refused(read, refusal):
    assert '"ymd"' in refusal(stamped("17/09/26", "17/08/25"))
    assert read(stamped("17/09/26", "17/09/00")).times[0] == "2026-09-17 00:00"
    assert read(stamped("17/09/26", "99/09/25")).times[0] == "2017-09-26 00:00"
    logged = [f"17/09/{day} {hour:02}:00" for day in (24, 25, 26) for hour in range(24)]
    assert read(stamped(*logged)).times[-1] == "2017-09-26 23:00"


def test_an_abbreviation_is_a_fixed_offset(read):
    assert read(stamped("2015-06-01 00:00 EST"), timezone="America/New_York").times == ["2015-06-01 05:00"]


def test_a_header_with_both_seasons_follows_the_clock(read):
    text = stamped("2024-01-15 12:00", "2024-07-15 12:00", header="Date-Time (EST/EDT)")
    assert read(text).times == ["2024-01-15 17:00", "2024-07-15 16:00"]


def test_a_zone_above_the_header_is_used_or_reported(read):
    rows = stamped("2024-07-15 12:00")
    assert read("Time Zone: Central Daylight Time\n" + rows).times == ["2024-07-15 17:00"]
    assert '"AUS Central Standard Time" is not known' in read("Time Zone: AUS Central Standard Time\n" + rows).notes


def test_an_unknown_zone_is_not_read_as_utc(read):
    assert read(stamped("2024-01-15 12:00 UTC", "2024-01-15 13:00 QQT")).values == [7.1, "the time zone is not known"]


def test_no_reading_is_lost_when_the_clocks_change(read):
    text = stamped("2024-03-10 02:30", "2024-11-03 01:30", "2024-11-03 01:30")
    found = read(text, settings='timezone = "America/New_York"')
    assert found.times == ["2024-03-10 07:30", "2024-11-03 05:30", "2024-11-03 06:30"]
    assert found.values == [7.1, 7.2, 7.3]
    assert "occurs twice" in found.notes


@pytest.mark.parametrize("typo", ["2204-03-15", "0204-03-15", "3/15/2204", "3/15/0204"])
def test_a_mistyped_year_sets_its_row_aside(read, typo):
    found = read(stamped("2024-03-14", typo))
    assert found["time", "reason", "text"][1] == (None, "the year is before 1850 or in the future", typo)
    assert found.values[0] == 7.1


def test_an_impossible_day_or_hour_sets_its_row_aside(read):
    found = read(stamped("2024-02-28,10:00", "2024-02-30,10:00", "2024-02-28,25:10", header="Date,Time"))
    assert found.values == [7.1, "the date is missing or cannot be read", "the time of day cannot be read"]


def test_an_excel_column_of_time_cells_and_text(read, workbook):
    clocks = [time(8, 15), "9:00", datetime(1900, 1, 1, 10, 30), 0.5, "1:05 PM", time(0, 0)]
    rows = [["Station", "Date", "Time", "pH"], *(["A", date(2024, 3, 4), clock, 7] for clock in clocks)]
    expected = ["08:15", "09:00", "10:30", "12:00", "13:05", "00:00"]
    assert read(workbook(Data=rows), "book.xlsx").times == [f"2024-03-04 {clock}" for clock in expected]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        *((text, "2020-01-14 00:00") for text in ("2020_01_14", "2020년 1월 14일", "109/01/14", "令和2年1月14日")),
        *((text, "2020-01-14 14:00") for text in ("2020年01月14日14时", "2020-01-14 오후 2:00", "2020011414")),
        *((text, "2020-01-14 10:30") for text in ("2020年1月14日 10時30分", "10:30 14/01/2020", "14.1.2020 klo 10.30")),
        *((text, "2020-01-14 10:30") for text in ("2020-01-14 10:30:00:123", "2020-01-14 10-30-00")),
        *((text, "2020-05-14 00:00") for text in ("14 maj 2020", "14 мая 2020 г.", "14-Mayıs-2020")),
        ("14. marraskuuta 2020", "2020-11-14 00:00"),
        ("2020-Q2", "2020-04-01 00:00"),
    ],
)
def test_stamps_of_other_countries_and_programs(read, written, expected):
    assert read(f"Station,Date,pH\nA,{written},7\n").times == [expected]


def test_a_time_that_nobody_noted_leaves_the_date(read):
    rows = "".join(f"A,2020-01-{day},{clock},7\n" for day, clock in enumerate(("09:30", "DNS", "unknown", "9:99"), 14))
    assert read(f"Station,Date,Time,pH\n{rows}").times == [
        "2020-01-14 09:30",
        "2020-01-15 00:00",
        "2020-01-16 00:00",
        None,
    ]
