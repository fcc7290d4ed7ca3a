"""Headers, the roles of columns, and the shapes that tables come in."""

import pytest

SERIES = ("station", "parameter", "unit", "value")
READINGS = [("A", "Temp", "°C", 5), ("A", "Oxygen", "mg/L", 10), ("B", "Temp", "°C", 6), ("B", "Oxygen", "mg/L", 11)]
WIDE_ROWS = "A,2024-01-15,5,10\nB,2024-01-15,6,11\n"


@pytest.mark.parametrize(
    "text",
    [
        "Station,Date,Temp (°C),Oxygen [mg/L]\n" + WIDE_ROWS,
        'Site ID,Sample Date,"Temp, °C",Oxygen mg/L\n' + WIDE_ROWS,
        "Station,Date,Temp,Oxygen\n,,°C,mg/L\n" + WIDE_ROWS,
        ",,Temp,Oxygen\nStation,Date,(°C),(mg/L)\n" + WIDE_ROWS,
        "River survey,Exported,2024-05-01\n\n# by the laboratory\nStation,Date,Temp (°C),Oxygen (mg/L)\n" + WIDE_ROWS,
        "Report date,Pages\n2024-05-01,12\nStation,Date,Temp (°C),Oxygen (mg/L)\n" + WIDE_ROWS,
        "Station,Date,Temp (°C),Oxygen (mg/L)\n" + WIDE_ROWS + "End of report\n",
        "".join(f"Station,Date,Temp (°C),Oxygen (mg/L)\n{row}\n" for row in WIDE_ROWS.split()),
        "Site: A\nDate,Temp (°C),Oxygen (mg/L)\n2024-01-15,5,10\n\n"
        "Site: B\nDate,Temp (°C),Oxygen (mg/L)\n2024-01-15,6,11\n",
        "Station,Parameter,Unit,2024-01-15\nA,Temp,°C,5\nA,Oxygen,mg/L,10\nB,Temp,°C,6\nB,Oxygen,mg/L,11\n",
        "Value,Unit,Parameter,Date,Station\n" + "".join(f"{v},{u},{p},2024-01-15,{s}\n" for s, p, u, v in READINGS),
        "Station,Date,Parameter,Value\n" + "".join(f"{s},2024-01-15,{p} ({u}),{v}\n" for s, p, u, v in READINGS),
        "Messstelle;Datum;Parameter;Wert;Einheit\n"
        + "".join(f"{s};15.01.2024;{p};{v};{u}\n" for s, p, u, v in READINGS),
    ],
)
def test_one_table_in_many_shapes(read, text):
    found = read(text)
    assert found[SERIES] == READINGS
    assert set(found.times) == {"2024-01-15 00:00"}


def test_a_short_first_table_is_kept_beside_a_wider_one(read):
    found = read("Station,Date,pH\nA,2024-01-01,7\n\nSite,Sample Date,Temp (°C),Lead (µg/L)\nB,2024-01-01,5,1\n")
    assert found[SERIES] == [("A", "pH", None, 7), ("B", "Temp", "°C", 5), ("B", "Lead", "µg/L", 1)]


def test_readings_above_the_header_are_reported(read):
    found = read("A,2024-01-01,7\nA,2024-01-02,8\nStation,Date,pH\nA,2024-01-03,9\n")
    assert found.values == [9]
    assert "2 rows above the header on line 3" in found.notes


def test_a_merged_heading_covers_the_units_under_it(read):
    found = read(",,Oxygen,,pH\nStation,Date,mg/L,%,\nA,2024-01-01,10,90,7\n")
    assert found["parameter", "unit"] == [("Oxygen", "mg/L"), ("Oxygen", "%"), ("pH", None)]


def test_stations_are_text(read):
    names = ["00421", "36", "29.5", "1E5", "NA"]
    assert read("Station,Date,pH\n" + "".join(f" {name} ,2024-01-01,7\n" for name in names))["station"] == names


def test_columns_that_are_no_parameters_are_left_out_and_listed(read):
    found = read(
        "Station,Date,Sample No,Latitude,Easting,Battery V,Record,Field Notes,Colour,Silica (as SiO2) (mg/L)\n"
        "A,2024-01-01,1,22.3,8000,12.1,7,windy,brown,1.5\n"
    )
    assert found["parameter", "unit"] == [("Silica (as SiO2)", "mg/L")]
    left_out = {column.header: column.role for column in found.parsed.tables[0].columns if not column.used}
    assert set(left_out) == {"Latitude", "Easting", "Battery V", "Record", "Field Notes", "Colour"}
    assert all(left_out.values())


def test_depth_is_a_measurement_unless_the_rows_are_profiles(read):
    visits = read("Station,Date,Depth (m),pH\nA,2024-01-01,3.5,7\nA,2024-02-01,3.9,8\n")
    assert (set(visits["parameter"]), set(visits["depth"])) == ({"Depth", "pH"}, {None})
    assert read("Station,Date,Depth (m),pH\nA,2024-01-01,3,7\nA,2024-02-01,3,8\n")["depth"] == ["3 m"] * 2
    profile = read("Station,Date,Depth (m),pH\nA,2024-01-01,0.5,7\nA,2024-01-01,3.9,8\n")
    assert profile["depth", "parameter"] == [("0.5 m", "pH"), ("3.9 m", "pH")]


@pytest.mark.parametrize(("header", "layers"), [("Position", ["Surface", "Bottom"]), ("水深", ["表層", "底層"])])
def test_layers_in_words_are_sampling_depths(read, header, layers):
    text = f"Station,Date,{header},pH\n" + "".join(f"A,2024-01-01,{layer},7\n" for layer in layers)
    assert read(text)["depth"] == layers


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Fraction", "Total", "Dissolved"),
        ("Portion", "Total", "Dissolved"),
        ("Filtered", "N", "Y"),
        ("Speciation", "as N", "as NO3"),
        ("Matrix", "Water", "Sediment"),
    ],
)
def test_what_differs_gets_a_name_of_its_own(read, header, first, second):
    found = read(f"Station,Date,Analyte,{header},Result\nA,2024-01-01,X,{first},1\nA,2024-01-01,X,{second},2\n")
    assert len(set(found["parameter"])) == 2


def test_an_unknown_column_that_tells_rows_apart_is_reported(read):
    rows = "".join(f"A,2024-01-0{day},{bank},Lead,{day}\n" for day in (1, 2, 3) for bank in ("east", "west"))
    assert '"Bank"' in read("Station,Date,Bank,Analyte,Result\n" + rows).notes


def test_two_columns_of_one_name_are_not_averaged(read):
    found = read("Station,Date,Temp (°C),Temp (°C)\nA,2024-01-01,5,9\n")
    assert found["parameter"] == ["Temp", "Temp (2)"]
    assert "kept apart" in found.notes


def test_a_row_with_a_field_too_many_is_set_aside(read):
    found = read("Station,Date,Temp,pH\nA,2024-01-01,5.5,7.1\nA,2024-01-02,5,6,7.2\nA,2024-01-03,5.7,7.3\n")
    assert found.values == [5.5, 7.1, *["the row has more or fewer fields than the header"] * 2, 5.7, 7.3]


def test_titles_over_rows_are_their_stations(read):
    text = "Date,pH,Temp\nNorth Pond,,\n2024-01-01,7,1\nSouth Pond,,\n2024-01-01,8,3\n"
    assert read(text)["station"] == ["North Pond"] * 2 + ["South Pond"] * 2
    named = read(text, station="Ponds")
    assert (set(named["station"]), len(set(named["parameter"]))) == ({"Ponds"}, 4)


def test_the_mapping_in_a_refusal_works_as_printed(read, refusal):
    rows = [f"{place};2024-01-0{day};{what};{day},5" for place in "XY" for what in ("ólom", "cink") for day in (1, 2)]
    text = "\n".join(["hely;date;anyag;szam", *rows])
    settings = refusal(text).partition("\n\n")[2]
    assert read(text, settings=settings)["station", "parameter", "value"][-1] == ("Y", "cink", 2.5)


def test_a_header_with_no_rows_is_no_error(read):
    found = read("Station,Date,pH\n")
    assert (len(found.readings), found.notes) == (0, "There is a header, but no rows.")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"%PDF-1.7\n\x01\x02", "not text"),
        ("Dear all,\nthe results follow next week.\n", "no header with a date column"),
        ("Station,Latitude,Longitude\nA,1,2\n", "no header with a date column"),
        ('Station,Date,Notes,pH\nA,2024-01-01,"6,7\nA,2024-01-02,x,7\nA,2024-01-03,y",7\n', "line 2: a quotation mark"),
    ],
)
def test_what_holds_no_table_is_refused(refusal, content, cause):
    assert refusal(content).startswith("file.csv")
    assert cause in refusal(content)
