"""Cells and lines that hold more than one thing: a name and a date, a unit or a remark, a whole row."""

import pytest

DAYS = [f"2021-{month:02}-14" for month in range(1, 13)]


def table(header, *rows):
    return "\n".join([header, *rows])


@pytest.mark.parametrize("form", ["Weir-2_2021_06_{}", "Weir-2 2021-06-{}", "Weir-2-202106{}"])
def test_a_samples_name_may_end_in_its_date(read, form):
    found = read(table("Sample Name,TOC,DOC", f"{form.format(14)},3.1,2.2", f"{form.format(28)},4.1,2.9"))
    assert set(found["station"]) == {"Weir-2"}
    assert found.times == ["2021-06-14 00:00"] * 2 + ["2021-06-28 00:00"] * 2
    assert "No column holds dates" in found.notes


def test_a_column_of_stations_outranks_the_samples_name(read):
    assert read(table("Sample,Site,pH,DOC", "X_2021-06-14,A,7.1,2"))["station"] == ["A", "A"]


@pytest.mark.parametrize("form", ["{} for {}", "{}@{}"])
def test_a_series_name_gives_parameter_and_station(read, form):
    names = (form.format("Nitrate", "W1"), form.format("Nitrate", "W2"), form.format("pH", "W1"))
    found = read(table("Series,Date,Value", *(f"{name},2021-06-14,7" for name in names)))
    assert found["parameter", "station"] == [("Nitrate", "W1"), ("Nitrate", "W2"), ("pH", "W1")]


@pytest.mark.parametrize("header", ["Site,Date,Enterococci,Units", "Site,Date,Enterococci,Notes"])
def test_words_for_a_non_detect_beside_an_empty_cell(read, header):
    found = read(table(header, "A,2021-06-14,20,MPN/100 mL", "A,2021-06-21,,Result below detection limit"))
    assert found.values == [20, "<"]
    assert len(set(found["unit"])) == 1


def test_a_remark_beside_several_values_marks_none(read):
    assert read(table("Site,Date,Lead,Zinc,Notes", "A,2021-06-14,2,3,below detection limit")).values == [2, 3]


@pytest.mark.parametrize(
    "text",
    [
        '"Site,Date,pH"\n"A,2021-06-14,7.1"\n"A,2021-06-21,7.2"\n',
        '"Site,""Date"",""pH"""\r\n"A,""2021-06-14"",""7.1"""\r\n"A,""2021-06-21"",""7.2"""\r\n',
        'Site,Date,pH,Note\nA,2021-06-14,7.1,\n"A,2021-06-21,7.2,""wet, cold"""\n',
    ],
)
def test_rows_that_a_spreadsheet_has_put_in_quotes(read, text):
    assert read(text)["station", "value"] == [("A", 7.1), ("A", 7.2)]


def test_a_title_in_quotes_stays_whole(read):
    found = read('"Site: A, Date, Lead"\nDate,pH\n2021-06-14,7.1\n2021-06-21,7.2\n')
    assert found["parameter"] == ["pH", "pH"]


def test_spaced_rows_under_comments_with_commas(read):
    above = ("% Station : Mill Weir", "% Start_Date: 2021-06-14", "% Temp: in situ, not potential [deg C]")
    found = read(
        table("\n".join(above), "Pres Temp O2", "---- ---- --", *(f"{at} {20 - at}.5 8" for at in range(1, 9)))
    )
    assert set(found["station", "parameter", "unit"]) == {("Mill Weir", "Temp", "deg C"), ("Mill Weir", "O2", None)}
    assert len(set(found["depth"])) == 8


def test_a_spaced_header_written_as_a_comment(read):
    assert read("# Date Temp Sal\n2021-06-14 12.5 31\n2021-06-15 12.6 32\n")["parameter"] == ["Temp", "Sal"] * 2


def test_a_header_and_its_units_both_written_as_comments(read):
    found = read("#YY MM DD hh mm OTMP COND SAL\n#yr mo dy hr mn degC mS/cm psu\n2021 06 14 09 30 12.5 40.1 31.2\n")
    assert found["parameter", "unit"] == [("OTMP", "degC"), ("COND", "mS/cm"), ("SAL", "psu")]
    assert set(found.times) == {"2021-06-14 09:30"}


def test_a_cast_under_its_station_date_and_time(read):
    above = "CTD,20210701LAB\nSTNNBR = 12\nDATE = 20210614\nTIME = 0930\nCTDPRS,CTDTMP,CTDSAL\nDBAR,DEG C,PSS-78"
    found = read(table(above, *(f"{at}.0,{20 - at}.5,3{at}.1" for at in range(1, 9))))
    assert (set(found["station"]), set(found.times), len(set(found["depth"]))) == ({"12"}, {"2021-06-14 09:30"}, 8)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Sound velocity (Meters per Second)", "Meters per Second"),
        ("SALT [psu (PSS-78)]", "psu (PSS-78)"),
        ("Runoff mm/15min", "mm/15min"),
        ("POC_uM_L", "uM/L"),
        ("NO3_mgNL", "mgNL"),
        ("Turbidity/NTU", "NTU"),
        ("Flow {cfs}", "cfs"),
        ("Nitrate/Nitrite", None),
    ],
)
def test_units_in_headers(read, header, unit):
    assert read(table(f"Site,Date,{header}", "A,2021-06-14,7.1"))["unit"] == [unit]


def test_units_among_a_loggers_settings(read):
    found = read("serial,0042\ntemperature,degrees Celsius\nheight,m\ntime,temp,pH\n2021-06-14 09:00,12.5,7.1\n")
    assert found["unit"] == ["degrees Celsius", None]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("0.5未満", "<0.5"),
        ("inf. 10", "<10"),
        ("mayor a 2400", ">2400"),
        ("120+", ">120"),
        ("2.1 (J)", 2.1),
        ("0.5 (U)", "<0.5"),
    ],
)
def test_bounds_and_qualifiers_in_other_words(read, cell, value):
    assert read(table("Site,Date,Lead", f"A,2021-06-14,{cell}", "A,2021-06-15,NA*")).values == [value]


def test_a_column_that_often_has_either_decimal_mark(read):
    cells = [*(f"{at}.25" for at in range(6)), *["<0,02"] * 5, "1,200"]
    found = read(table("Site;Date;Lead", *(f"A;{day};{cell}" for day, cell in zip(DAYS, cells, strict=True))))
    assert found.values[5:] == [5.25, *["<0.02"] * 5, "the value is not a number"]


def test_a_row_of_detection_limits_bounds_the_non_detects_under_it(read):
    found = read(table("Site,Date,Lead,Zinc", "(Detection limit),,0.2,", "A,2021-06-14,ND,ND", "A,2021-06-21,3,4"))
    assert found.values == ["<0.2", "<", 3, 4]


def test_a_row_of_permitted_limits_bounds_nothing(read):
    assert read(table("Site,Date,Lead,Zinc", "Limit,,10,50", "A,2021-06-14,ND,4")).values[-2:] == ["<", 4]


def test_a_unit_for_all_results_goes_to_those_that_can_have_it(read):
    found = read(table("All results in mg/L unless stated", "Site,Date,pH,Nitrate,Lead_ugL", "A,2021-06-14,7,2,3"))
    assert found["unit"] == [None, "mg/L", "ug/L"]


def test_a_column_of_texts_has_both_bounds_and_words(read):
    rows = ("A,2021-06-14,Lead,2,", "A,2021-06-15,Lead,,<0.1", "A,2021-06-16,Lead,,Not detected")
    assert read(table("Site,Date,Parameter,Result,Shown as", *rows)).values == [2, "<0.1", "<"]


@pytest.mark.parametrize(
    "lines",
    ["{header}\nMethod,,EPA 300,EPA 200.8\n{units}\n{row}", "{units}\n{header}\n{row}", "{header}\n{row}\n{units}"],
)
def test_a_row_of_units_away_from_the_header(read, lines):
    rows = "A,2021-06-14,2,3\nA,2021-06-15,2,3"
    found = read(lines.format(header="Site,Date,Nitrate,Lead", units="Units,,mg/L,ug/L", row=rows))
    assert found["parameter", "unit"][-2:] == [("Nitrate", "mg/L"), ("Lead", "ug/L")]


def test_a_header_that_goes_on_above_its_units(read):
    found = read(table("Date,Total,Dissolved", ",Phosphorus,Oxygen", ",ug/L,mg/L", "2021-06-14,20,9"))
    assert found["parameter", "unit"][-2:] == [("Total Phosphorus", "ug/L"), ("Dissolved Oxygen", "mg/L")]


def test_a_list_of_units_that_does_not_keep_to_the_columns(read):
    found = read(table("Units,mg/L,ug/L,", "Date,Time,Nitrate,Lead", "2021-06-14,09:00,2,3", "2021-06-15,09:00,2,3"))
    assert set(found["unit"]) == {None}
