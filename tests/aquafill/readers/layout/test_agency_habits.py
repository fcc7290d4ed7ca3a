"""Columns that databases and laboratories add, and that decide a reading's place, time or bound."""

import pytest

DAYS = [f"2021-{month:02}-14" for month in range(1, 13)]


def table(header, *rows):
    return "\n".join([header, *rows])


def test_a_season_is_no_month(read):
    found = read(table("Data,pH", "14/06/2009,7.1", "Outubro/2009,7.2", "Outono/2009,7.3"))
    assert found.times == ["2009-06-14 00:00", "2009-10-01 00:00", None]


def test_a_twin_column_keeps_the_bounds(read):
    found = read(table("Site,Date,Nitrite,pH,ORIG_NITRITE", "A,2021-06-14,0.05,7,<0.1", "A,2021-07-14,0.3,7.2,0.3"))
    assert (found["parameter"], found.values) == (["Nitrite", "pH"] * 2, ["<0.1", 7, 0.3, 7.2])


def test_sheets_agree_on_the_column_of_stations(read, workbook):
    monthly = [["Site_ID", "Date", "pH"], *(["W2", day, 7.1] for day in DAYS)]
    storms = [["SITE_ID", "SITE", "Date", "pH"], ["W2", "Wai Two", "2021-06-20", 6.9]]
    assert set(read(workbook(Monthly=monthly, Storms=storms), "book.xlsx")["station"]) == {"W2"}


@pytest.mark.parametrize(("hours", "moment"), [("-8", "20:00"), ("8", "12:00")])
def test_hours_from_utc_need_a_sign(read, hours, moment):
    found = read(table("Site,Date,sample_utc_offset,Parameter,Value", f"A,2021-06-14 12:00,{hours},pH,7.1"))
    assert found.times == [f"2021-06-14 {moment}"]
    assert ("have no sign" in found.notes) == (hours == "8")


def test_a_project_is_no_station_in_a_report_on_one_visit(read):
    header = "Site,Field ID,Sampled Date Time,Parameter,Result"
    names = ["Vasa0.1", "Coal2.0", "Kelsey1.5"]
    visit = (f"City monitoring,{name}-20241021,2024-10-21 1{at}:00,Lead,{at}.5" for at, name in enumerate(names))
    assert read(table(header, *visit))["station"] == names
    record = (f"Weir,W-{at},{day},Lead,1.5" for at, day in enumerate(DAYS))
    assert set(read(table(header, *record))["station"]) == {"Weir"}


def test_grab_samples_have_only_an_end(read):
    rows = [f"1,{day},14:00,,,pH,7.1" for day in DAYS] + ["1,2021-12-21,09:00,2021-12-20,08:00,pH,7.2"]
    found = read(table("Station,End Date,End Time,Start Date,Start Time,Parameter,Value", *rows))
    assert (found.times[0], found.times[-1]) == ("2021-01-14 14:00", "2021-12-21 09:00")


def test_the_date_of_collection_in_portuguese(read):
    found = read(table("Ponto,Data Do Laudo,Data Da Coleta,Data De Entrada,pH", "A,2021-06-20,2021-06-14,2022-06-01,7"))
    assert found.times == ["2021-06-14 00:00"]


def test_a_field_duplicate_is_a_replicate(read):
    rows = (f"S01,{day},{kind},7.{at},1{at}" for day in DAYS for at, kind in enumerate(("N", "FD")))
    assert set(read(table("site,date,type,pH,Zinc", *rows))["station"]) == {"S01"}


@pytest.mark.parametrize("header", ["...1", "LATIT", "LONGI_NOM"])
def test_row_names_and_short_coordinates_are_no_measurements(read, header):
    found = read(table(f"{header},Site,Date,pH", "5607,A,2021-06-14,7.1", "1632,A,2021-07-14,7.2"))
    assert set(found["parameter"]) == {"pH"}


def test_a_power_of_ten_with_a_capital(read):
    assert read(table("Date;Coliforms", "2021-06-14;2,4X10^3", "2021-06-15;<1,8X10")).values == [2400, "<18"]


def test_signs_among_the_remarks_on_one_column_of_values(read):
    cells = ("10,<", "10,<10", "1000,>", "40,<10 birds", "35,<10", "20,calm")
    found = read(
        table("Site,Date,E. coli,Comments", *(f"A,{day},{own}" for day, own in zip(DAYS, cells, strict=False)))
    )
    assert found.values == ["<10", "<10", ">1000", 40, 35, 20]


@pytest.mark.parametrize("header", ["Calculated Method", "Kind"])
def test_means_stay_apart_from_samples_with_no_label(read, header):
    rows = ("A,2021-06-14,Lead,,1.5", "A,2021-06-21,Lead,,2.5", "A,2021-06-30,Lead,Monthly Average,2")
    assert read(table(f"Site,Date,Parameter,{header},Value", *rows))["parameter"] == [
        "Lead",
        "Lead",
        "Lead, Monthly Average",
    ]


def test_an_instrument_is_no_site(read):
    assert read(table("Site: YSI Sonde", "Date,pH", "2021-06-14,7.1"), "weir.csv")["station"] == ["weir"]


def test_a_unit_before_the_symbol_of_a_metal(read):
    assert read(table("Site,Date,zinco_total_mg_L_Zn", "A,2021-06-14,0.1"))["unit"] == ["mg/L"]


def test_the_limits_and_qualifiers_of_a_wqx_upload(read):
    header = (
        "Monitoring Location ID,Activity Start Date,Characteristic Name,Result Value,Result Unit,Result Measure "
        "Qualifier,Result Detection Condition,Result Detection/Quantitation Limit Value"
    )
    found = read(table(header, "A,2021-06-14,Lead,,mg/l,,Not Detected,0.1", "A,2021-07-14,Lead,2,mg/l,R,,"))
    assert found.values == ["<0.1", "rejected by the source"]
