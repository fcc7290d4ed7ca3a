"""Times, units, depths and bounds that a file gives away from the reading, or in a shorthand."""

import pytest

DAYS = [f"2021-{month:02}-{day}" for month in range(1, 13) for day in (14, 28)]


def table(header, *rows):
    return "\n".join([header, *rows])


def test_replicates_take_the_time_of_their_block(read):
    blocks = [("2021-06-14", "10:00", "Bay"), ("", "10:40", "Weir"), ("2021-06-21", "09:00", "Bay"), ("", "", "Weir")]
    rows = (
        ",".join([*(block if rep == 1 else ["", "", ""]), str(rep), f"{7 + rep / 10 + at / 100}"])
        for at, block in enumerate(blocks)
        for rep in (1, 2, 3)
    )
    found = read(table("Date,Time,Site,Rep,pH", *rows))
    moments = ("2021-06-14 10:00", "2021-06-14 10:40", "2021-06-21 09:00", "2021-06-21 00:00")
    assert found.times == [moment for moment in moments for _ in range(3)]
    assert '"Time" were read as repeating' in found.notes


@pytest.mark.parametrize(
    ("headers", "parameter"), [("Tiefe_0.0,Tiefe_-1.5", "oxygen"), ("DO_mgl_0m,DO_mgl_1p5m", "DO_mgl")]
)
def test_depths_in_shorthand(read, headers, parameter):
    found = read(table(f"Date,{headers}", "2021-06-14,8.1,7.2"), "oxygen.csv")
    assert [(name, float(depth[:-2])) for name, depth in found["parameter", "depth"]] == [
        (parameter, 0),
        (parameter, 1.5),
    ]


@pytest.mark.parametrize(
    ("header", "unit"), [("pH (6.5-8.5)", None), ("Chlorine (0.4~4.0mg/L)", "mg/L"), ("Turbidity (<4 NTU)", "NTU")]
)
def test_a_standard_in_a_header_is_no_unit(read, header, unit):
    assert read(table(f"Site,Date,{header}", "A,2021-06-14,3.5"))["parameter", "unit"] == [(header, unit)]


@pytest.mark.parametrize("corner", ["Site", ""])
def test_months_with_a_point_along_the_top(read, corner):
    found = read(
        table(f"{corner},2021.09,2021.09,2021.10,2021.10", "Site,pH,DO (mg/L),pH,DO (mg/L)", "A,7.1,8.2,7.3,8.4")
    )
    assert sorted(zip(found.times, found["parameter"], found.values, strict=True)) == [
        ("2021-09-01 00:00", "DO", 8.2),
        ("2021-09-01 00:00", "pH", 7.1),
        ("2021-10-01 00:00", "DO", 8.4),
        ("2021-10-01 00:00", "pH", 7.3),
    ]


@pytest.mark.parametrize(
    ("marked", "expected"),
    [([2419.6] * 6, [">2419.6"] * 6), ([1] * 6, ["<1"] * 6), (range(900, 906), None), ([50] * 6, None)],
)
def test_a_yes_on_the_ends_of_one_column_marks_bounds(read, marked, expected):
    counts = [*marked, *range(10, 190, 10)]
    rows = (f"A,{day},{7 + at % 5 / 10},{counts[at]},{at < 6}" for at, day in enumerate(DAYS))
    found = read(table("Site,Date,pH,Ecoli,Flag", *rows))
    assert found.values[1:12:2] == (expected or list(marked))
    assert found.values[0] == 7


@pytest.mark.parametrize(
    ("heading", "units"),
    [(["Column", "Meaning", "Units"], ["mg/L", "ug/L"]), (["Column", "Limit", "Units"], [None, "ug/L"])],
)
def test_units_from_a_list_in_another_sheet(read, workbook, heading, units):
    data = [["Site", "Date", "TN", "TP (ug/L)"], ["A", "2021-06-14", 1.2, 30]]
    listing = [heading, ["TN", "Total nitrogen", "mg/L"], ["TP (ug/L)", "Total phosphorus", "mg/L"]]
    assert read(workbook(Data=data, Dictionary=listing), "book.xlsx")["unit"] == units


def test_powers_of_ten_as_typed(read):
    assert read(table("Date,Coliforms", "2021-06-14,2.4*10E4", "2021-06-15,>1.1 x 10e3")).values == [24_000, ">1100"]


@pytest.mark.parametrize("line", ["{} Temp {} pH  {}", "[{}], Temp={}, pH: {}"])
def test_a_log_that_names_its_values_on_each_line(read, line):
    lines = [line.format(f"2021-06-14 10:0{at}:00", 13 + at, 7.5) for at in range(3)]
    found = read("\n".join([*lines, "2021-06-14 10:04:00 restart"]), "pond.txt")
    assert found["parameter"][:2] == ["Temp", "pH"]
    assert found.values == [13, 7.5, 14, 7.5, 15, 7.5, "the value is not a number"]
    assert found.times[2] == "2021-06-14 10:01"


def test_korean_names_are_not_read_as_chinese(read):
    names = ["고양시 어린이 놀이터", "수원시 중앙공원 바닥분수", "부천시 호수공원 물놀이장", "안산시 근린공원 거울못"]
    rows = (f"{name},2021-06-14,7.1" for name in names)
    assert read(table("시설명,채수및검사일자,pH", *rows).encode("cp949"))["station"] == names


def test_a_sign_for_a_wide_row_makes_no_non_detect_of_an_empty_cell(read):
    found = read(table("Date,Remark,Flow,TP,SRP", "2021-06-14,<,NA,0.01,", "2021-06-15,J,8.5,0.2,0.1"))
    assert found["parameter"] == ["TP", "Flow", "TP", "SRP"]
    assert "for several values" not in found.notes
    both = table("Date,Remark,TP,SRP", "2021-06-14,<,0.01,0.01", "2021-06-15,J,0.2,0.1")
    assert "for several values (1)" in read(both).notes


def test_the_dates_of_analysis_settle_the_order(read, refusal):
    text = table("Site,Date sampled,Date analysed,pH", "A,05/06/2021,{},7.1")
    assert read(text.format("05/18/2021")).times == ["2021-05-06 00:00"]
    assert "ambiguous" in refusal(text.format("05/12/2021"))


def test_dates_at_a_nominal_hour_take_the_column_of_times(read):
    rows = (f"A,{day} {16 + (at > 15)}:00,08:{10 + at},7.1" for at, day in enumerate(DAYS))
    assert {moment[11:13] for moment in read(table("Site,Date,Time,pH", *rows)).times} == {"08"}


def test_midnight_in_utc_takes_no_local_time(read):
    rows = (f"A,{(hour - 6) % 24}:00,2021-06-14 {hour:02}:00,7.1" for hour in range(10))
    assert read(table("Site,Time,DateTime,pH", *rows)).times[0] == "2021-06-14 00:00"


def test_blank_rows_hide_no_station(read):
    rows = (f"{site};{day};7.{at}\n" for day in DAYS for at, site in enumerate(("Canal Norte", "Río Luján")))
    assert set(read(table("sitios;fecha;pH", *rows))["station"]) == {"Canal Norte", "Río Luján"}


def test_codes_that_outlast_their_events_are_stations_and_a_company_is_none(read):
    sites = ["07-OW-1", "07-OW-2", "07-VE-1", "07-DU-3"]
    rows = (f"{site},{day},{'AB'[at // 2]}CO,7.{at}" for day in DAYS for at, site in enumerate(sites))
    assert set(read(table("Event history ID,Date,Sampling company code,pH", *rows))["station"]) == set(sites)


def test_grid_references_tell_places_apart(read):
    rows = (f"2021-06-14,7.{at},{1_060_000 + 900 * at},{1_050_000 - 700 * at},3{at}" for at in range(5))
    found = read(table("Fecha,pH,Norte (Y),Este(X),Cloruros", *rows))
    assert (len(set(found["station"])), set(found["parameter"])) == (5, {"pH", "Cloruros"})


@pytest.mark.parametrize(("other", "kept"), [("RB5 Temp (C)", True), ("RB5 Level (m)", False)])
def test_sd_in_metres_is_an_error_only_of_a_length(read, other, kept):
    found = read(table(f"Date,RB5 SD (m),{other}", "2021-06-14,1.2,3.1", "2021-07-14,1.4,3.6"))
    assert ("RB5 SD" in found["parameter"]) == kept


def test_units_with_no_gap_before_them(read):
    found = read(table("Date,DOppm,TempC,FlowCFS,ConduScm,DOC", "2021-06-14,8.1,12,40,300,4"))
    assert found["unit"] == ["ppm", "C", "CFS", "uScm", None]


def test_postcodes_and_longitudes_are_no_measurements(read):
    found = read(table("Site,Date,pH,PLZ,Lat_planned,Long_planned", "A,2021-06-14,7.1,14089,52.4,13.1"))
    assert found["parameter"] == ["pH"]


def test_a_record_with_a_code_for_time_is_no_header(read):
    rows = (f"Well {at},2020,7.{at},3.{at},9.{at},{'DT' if at == 3 else 'FE'},yes" for at in range(6))
    found = read(table("Site,Period,pH,Nitrate (mg/L),Sulfate (mg/L),Exceeds,Potable", *rows))
    assert (len(found.values), set(found.times)) == (18, {"2020-01-01 00:00"})


def test_a_parameter_by_its_name_and_not_its_number(read):
    rows = (f"A,{day},{code},1.5,mg/L" for day in DAYS for code in ("600,Quuxides", "625,Blargates"))
    found = read(table("Site,Date,Parameter code,Parameter description,Value,Unit", *rows))
    assert set(found["parameter"]) == {"Quuxides", "Blargates"}
