"""Roles that the cells show, and rows that are kept apart."""

import pytest

DAYS = [f"2024-0{month}-15" for month in range(1, 7)]


def table(header, *rows, days=DAYS):
    """Each row on each day. `{d}` stands for the date, and `{v}` for a value that differs from row to row."""
    cells = [(row, day) for day in days for row in rows]
    lines = (row.format(d=day, v=f"{(at * 37) % 23 + 1}.{at % 7}", n=at + 1) for at, (row, day) in enumerate(cells))
    return "\n".join([header, *lines]) + "\n"


def series(found):
    return list(dict.fromkeys(found["station", "depth", "parameter"]))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            table("Station,Date,Analyte,Result,Kenmerk", "A,{d},Lead,{v},alfa", "A,{d},Lead,{v},beta"),
            [("A", None, "Lead, alfa"), ("A", None, "Lead, beta")],
        ),
        (
            table("Station,Date,Bank,pH", "A,{d},east,{v}", "A,{d},west,{v}", "B,{d},east,{v}"),
            [("A (east)", None, "pH"), ("A (west)", None, "pH"), ("B", None, "pH")],
        ),
        (
            table("Station,Date,Soort,Temp (°C)", "A,{d},Max,{v}", "A,{d},Min,{v}", "B,{d},Max,{v}"),
            [("A", None, "Temp, Max"), ("A", None, "Temp, Min"), ("B", None, "Temp, Max")],
        ),
        (
            table("Station,Date,Sensor ID,pH", "A,{d},1,{v}", "A,{d},2,{v}", "B,{d},1,{v}"),
            [("A", None, "pH, Sensor ID 1"), ("A", None, "pH, Sensor ID 2"), ("B", None, "pH")],
        ),
        (
            table("Station,Date,Szint,pH", "A,{d},0.5,{v}", "A,{d},4,{v}"),
            [("A", None, "pH, Szint 0.5"), ("A", None, "pH, Szint 4")],
        ),
        (
            table("Station,Date,Mélység (m),pH", "A,{d},0.5,{v}", "A,{d},4,{v}"),
            [("A", "0.5 m", "pH"), ("A", "4 m", "pH")],
        ),
        (
            table(
                "Station,Date,Analyte,Result,X1,X2",
                *(f"A,{{d}},Lead,{{v}},{a},{b}" for a in ("uno", "dos") for b in ("ja1", "ja2")),
            ),
            [("A", None, f"Lead, {a}, {b}") for a in ("uno", "dos") for b in ("ja1", "ja2")],
        ),
        (
            table("Site,Sample,Date,pH", "A,MW-1,{d},{v}", "A,MW-1 DUP,{d},{v}", "A,MW-2,{d},{v}"),
            [("A (MW-1)", None, "pH"), ("A (MW-2)", None, "pH")],
        ),
        (
            table("Site,Sample type,Date,pH", "A,Influent,{d},{v}", "A,Effluent,{d},{v}"),
            [("A (Influent)", None, "pH"), ("A (Effluent)", None, "pH")],
        ),
        (
            table("Site,Date,Parameter,Value,Result type", "A,{d},pH,{v},Minimum", "A,{d},pH,{v},Maximum"),
            [("A", None, "pH, Minimum"), ("A", None, "pH, Maximum")],
        ),
        (
            table("Lake,Site,Date,pH", "Long,Deep,{d},{v}") + table("", "Round,Deep,{d},{v}", days=["2024-02-02"]),
            [("Deep (Long)", None, "pH"), ("Deep (Round)", None, "pH")],
        ),
        (
            table("Date,Latitude,Longitude,pH", "{d},51.1,4.2,{v}", "{d},51.3,4.2,{v}"),
            [("51.1 4.2", None, "pH"), ("51.3 4.2", None, "pH")],
        ),
    ],
)
def test_what_a_left_out_column_tells_apart_stays_apart(read, text, expected):
    found = read(text)
    assert series(found) == expected
    assert not any(found["copy"])


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Replicate", "1", "2"),
        ("Sample No", "1", "2"),
        ("Bottle", "A", "B"),
        ("Sample ID", "S1", "S2"),
        ("Sample ID", "L-10{n}", "L-10{n}"),
        ("Sample type", "Grab", "Composite"),
        ("Method", "200.7", "200.8"),
        ("Laboratory", "ALS", "SGS"),
        ("Comments", "first", "second"),
        ("Kenmerk", "", "Duplicate"),
        ("Kenmerk", "K{n}", "K{n}"),
        ("Uncertainty", "0.1", "0.2"),
        ("Analysis date", "2024-07-01", "2024-07-02"),
    ],
)
def test_replicates_and_methods_share_a_series(read, header, first, second):
    text = table(f"Station,Date,Analyte,Result,{header}", f"A,{{d}},Lead,{{v}},{first}", f"A,{{d}},Lead,{{v}},{second}")
    assert series(read(text)) == [("A", None, "Lead")]


def test_the_settings_decide_what_tells_series_apart(read):
    text = table("Station,Date,Kenmerk,pH", "A,{d},alfa,{v}", "A,{d},beta,{v}")
    assert series(read(text, columns={"series": []})) == [("A", None, "pH")]
    alone = table("Station,Date,Kenmerk,pH", "A,{d},alfa,{v}")
    assert series(read(alone, columns={"series": ["Kenmerk"]})) == [("A", None, "pH, alfa")]


def test_sensors_that_follow_each_other_are_one_series(read):
    text = table("Station,Date,Sensor,pH", "A,{d},old,{v}", days=DAYS[:3]) + table("", "A,{d},new,{v}", days=DAYS[3:])
    assert series(read(text)) == [("A", None, "pH")]


@pytest.mark.parametrize(
    ("text", "stations"),
    [
        (table("id,name,date,pH", "{n},Alder,{d},{v}", "{n},Birch,{d},{v}"), ["Alder", "Birch"]),
        (table("id,name,date,pH", "17,Alder,{d},{v}", "23,Alder,{d},{v}"), ["17", "23"]),
        (table("Hely,date,pH", "4711,{d},{v}", "4712,{d},{v}"), ["4711", "4712"]),
        (table("Sample ID,Lab ID,Date,pH", "W1,L{n},{d},{v}", "W2,L{n},{d},{v}"), ["W1", "W2"]),
        (table("Hely,date,pH", "VE-1,{d},{v}"), ["VE-1"]),
        (
            table("date,pH,Ido", "{d},{v},sunny", days=DAYS[::2]) + table("", "{d},{v},cloudy", days=DAYS[1::2]),
            ["file"],
        ),
        ("Name,Lat,Lon,Date,pH\nAlder,10.1,20.2,2024-01-15,7\nBirch,10.5,20.9,2024-01-16,8\n", ["Alder", "Birch"]),
        ("Date,Sample ID,pH\n2024-01-15,S-001,7\n2024-02-15,S-002,8\n", ["file"]),
        (table("Date,Site 1,Site 2", "{d},{v},{v}"), ["Site 1", "Site 2"]),
        (table("Date,Replicate,pH", "{d},1,{v}", "{d},2,{v}"), ["file"]),
        (
            table("Date,Gauge height,pH", "{d},3,{v}", days=DAYS[::2]) + table("", "{d},4,{v}", days=DAYS[1::2]),
            ["file"],
        ),
        ("Station,Name,Date,pH\n1,Weir,2024-01-01,7\n,,,\nN/A,Weir,2024-01-02,7\n", ["1", None]),
        ("Station,Site name,Date,pH\n1,Weir,2024-01-01,7\nN/A,Weir,2024-01-02,7\n", ["1"]),
        ("Location,Station name,Date,pH\nMill Pond,W1,2024-01-01,7\nMill pd.,W1,2024-01-02,7\n", ["W1"]),
        ("Station,Date,pH\nA,2024-01-01,7\n,2024-01-02,7\nB,2024-01-01,7\n,2024-01-02,7\n", ["A", "B"]),
    ],
)
def test_the_station_that_the_data_supports(read, text, stations):
    assert list(dict.fromkeys(read(text)["station"])) == stations


def test_the_choice_of_station_is_reported(read):
    found = read(table("rio,ponto,data,ph", "X,P1,{d},{v}", "Y,P2,{d},{v}"))
    assert '"ponto" was taken for the station, and not "rio"' in found.notes


def test_what_follows_from_date_row_or_station_is_no_parameter(read):
    rows = [
        f"{place},2024-{month:02}-0{month},2024,{month},{at * 6 + month},{size},{(month * 7) % 5}.5,{month * 5 % 7}"
        for at, (place, size) in enumerate([("A", 12.5), ("B", 3)])
        for month in range(1, 7)
    ]
    found = read("\n".join(["Station,Date,Ev,Ho,Sor,Meret,pH,Zavar", *rows]))
    assert set(found["parameter"]) == {"pH", "Zavar"}
    assert all(f'"{name}"' in found.notes for name in ("Ev", "Ho", "Sor", "Meret"))


@pytest.mark.parametrize(
    ("header", "cells", "time"),
    [
        ("Year,Month,Day,Hour,Min", "2024,3,15,9,30", "2024-03-15 09:30"),
        ("YY,MM,DD,hh,mm", "24,03,15,09,30", "2024-03-15 09:30"),
        ("Año,Mes,Día", "2024,Marzo,15", "2024-03-15 00:00"),
        ("year4,daynum,Time", "2024,75,930", "2024-03-15 09:30"),
        ("Year,DOY", "2024,75.5", "2024-03-15 12:00"),
        ("Year,Month,Date", "2024,Mar,15", "2024-03-15 00:00"),
        ("Year,Date", "2024,15-Mar", "2024-03-15 00:00"),
        ("Sample year,Sample month", "2024,3", "2024-03-01 00:00"),
        ("Ev,Ho,Nap", "2024,3,15", "2024-03-15 00:00"),
        ("Kelt,Kesz", "2024-03-15,2024-03-19", "2024-03-15 00:00"),
        ("Data,Hora", "45366,9:30", "2024-03-15 09:30"),
        ("Year,Quarter", "2024,Q2", "2024-04-01 00:00"),
        ("Date,Mikor,Hol", "2024-03-15,9:30,UTC+1", "2024-03-15 08:30"),
        ("Date,Time,Sonde time", "2024-03-15,30:00.0,09:30:00", "2024-03-15 09:30"),
    ],
)
def test_times_in_parts_and_under_unknown_headers(read, header, cells, time):
    found = read(f"Station,{header},pH,Temp (°C)\nA,{cells},7,5\n")
    assert (found.times, found["parameter"]) == ([time] * 2, ["pH", "Temp"])


def test_a_record_with_no_year_runs_into_the_next(read):
    found = read("Date,pH\n30/12 10:00,7\n31/12 10:00,7\n01/01 10:00,7\n", year=2020)
    assert found.times == ["2020-12-30 10:00", "2020-12-31 10:00", "2021-01-01 10:00"]


def test_a_cast_takes_its_time_from_above_the_header(read):
    found = read("Station: B1\nStart time: 2024-03-15 09:30\nDepth (m),Temp (°C),pH\n1,9.1,7\n2,8.5,7\n3,8,7\n")
    assert (set(found.times), set(found["station"])) == ({"2024-03-15 09:30"}, {"B1"})
    assert found["depth"][::2] == ["1 m", "2 m", "3 m"]


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ("Temp 1m (°C),Temp 5m (°C)", [("Temp", "1 m"), ("Temp", "5 m")]),
        ("DO_0.5,DO_3", [("DO", "0.5 m"), ("DO", "3 m")]),
        ("Temp (1 m),Temp (5 m)", [("Temp", "1 m"), ("Temp", "5 m")]),
        ("0.5 m,2 m", [("Temperature", "0.5 m"), ("Temperature", "2 m")]),
        ("Temp_1,Temp_2", [("Temp_1", None), ("Temp_2", None)]),
        ("BOD_5,BOD_20", [("BOD_5", None), ("BOD_20", None)]),
        ("Wind 2m,Wind 10m", [("Wind 2m", None), ("Wind 10m", None)]),
    ],
)
def test_depths_in_headers(read, headers, expected):
    assert read(f"Date,{headers}\n2024-01-15,5,4\n", "Temperature.csv")["parameter", "depth"] == expected


def test_a_range_of_depths_is_its_middle(read):
    assert read("Station,Date,Depth from (m),Depth to (m),pH\nA,2024-01-15,0,5,7\n")["depth", "parameter"] == [
        ("2.5 m", "pH")
    ]


def test_odd_cells_among_depths(read):
    rows = "".join(f"A,2024-01-15,{depth},Lead,1\n" for depth in ("０．５", "#DIV/0!", "5"))
    assert read("Station,Date,Depth (m),Analyte,Result\n" + rows)["depth"] == ["0.5 m", None, "5 m"]


@pytest.mark.parametrize(("header", "below", "measured"), [("Detect_YN", "N", "Y"), ("less_than", "1", "0")])
def test_yes_or_no_on_detection(read, header, below, measured):
    text = f"Station,Date,Analyte,Result,{header}\nA,2024-01-15,Lead,0.5,{below}\nA,2024-01-15,Zinc,2,{measured}\n"
    assert read(text).values == ["<0.5", 2]


def test_a_few_profiles_among_visits_to_the_surface(read):
    text = table("Station,Date,Depth,pH", *(f"S{at},{{d}},0,{{v}}" for at in range(9)), "L,{d},1,{v}", "L,{d},20,{v}")
    assert set(read(text)["depth"]) == {"0", "1", "20"}


@pytest.mark.parametrize("header", ["chl_cens", "chl_below_lod", "chl_lod"])
def test_yes_or_no_beside_a_value_column(read, header):
    assert read(f"Site,Date,chl,{header}\nA,2024-01-15,0.5,TRUE\nA,2024-02-15,2,FALSE\n").values == ["<0.5", 2]


def test_qualifiers_under_an_unknown_ending(read):
    assert read("Site,Date,chl,chl_anm,pH\nA,2024-01-15,0.5,U,7\nA,2024-02-15,2,,7\n").values == ["<0.5", 7, 2, 7]


def test_units_beside_a_value_column(read):
    assert read("Site,Date,NO23,uni\nA,2024-01-15,0.5,mg/L\nA,2024-02-15,2,ug/L\n")["unit"] == ["mg/L", "ug/L"]


def test_numbered_stretches_are_no_parameter(read):
    rows = "".join(f"2024-01-{day:02},{1 + (day > 12)},7.{day % 3}\n" for day in range(1, 25))
    assert set(read("Date,pre_post,pH\n" + rows)["parameter"]) == {"pH"}


def test_a_depth_refines_its_layer(read):
    text = table("Station,Date,Layer,Depth,pH", "A,{d},Bottom,10,{v}", "A,{d},Bottom,20,{v}", "A,{d},Top,,{v}")
    assert set(read(text)["depth"]) == {"10", "20", "Top"}
    found = read(table("Station,Date,Layer,Depth,pH", "A,{d},Bottom,10,{v}", "A,{d},Top,1,{v}"))
    assert set(found["depth", "parameter"]) == {("Bottom", "pH"), ("Top", "pH")}


def test_many_rows_at_each_time_with_no_station_are_refused(read, refusal):
    text = table("Date,pH,Temp (°C)", *["{d},{v},{n}"] * 8)
    message, _, settings = refusal(text).partition("\n\n")
    assert "no column names their stations" in message
    assert len(read(text, settings=settings).readings) == 96


def test_sheets_named_for_periods_are_one_station(read, workbook):
    sheets = {f"marzo 0{day}": [["Date", "pH"], [f"2024-03-0{day}", 7]] for day in (8, 9)}
    assert set(read(workbook(**sheets), "Weir.xlsx")["station"]) == {"Weir"}


def test_a_cruise_is_no_station(read):
    rows = [f"WN{day[6]},F0{at},{day} 1{at}:00,7.{at}" for day in DAYS for at in range(3)]
    assert set(read("\n".join(["EVENT_ID,HELY_ID,Date,pH", *rows]))["station"]) == {"F00", "F01", "F02"}


def test_seasons_and_water_years_are_no_parameters(read):
    rows = [f"2020-{m:02}-{day},{2020 + (m > 4)},{1 + (4 < m < 11)},7.{day}" for m in range(1, 13) for day in (13, 27)]
    assert set(read("\n".join(["Date,WY,Nedves,pH", *rows]))["parameter"]) == {"pH"}


def test_the_date_that_every_row_has(read):
    found = read("Date of visit,Action date,pH\n2024-01-15,2020-01-01,7\n2024-01-16,,7\n2024-01-17,,7\n")
    assert found.times[0] == "2024-01-15 00:00"


def test_unnamed_depths_beside_dates_across(read):
    assert read(",2024-01-15,2024-02-15\n0,5,6\n1,4,5\n2,3,4\n")["depth"] == [*"001122"]


def test_sheets_that_disagree_stay_apart(read, workbook):
    def sheet(value):
        return [["Station", "Date", "Lead"], *(["A", day, value] for day in DAYS)]

    assert (
        series(read(workbook(Total=sheet(2), Dissolved=sheet(1))))
        == [("A", None, "Lead, Total"), ("A", None, "Lead, Dissolved")][::-1]
    )
    assert {*read(workbook(Surface=sheet(2), Bottom=sheet(1)))["depth"]} == {"Surface", "Bottom"}
    assert series(read(workbook(One=sheet(2), Two=sheet(2)))) == [("A", None, "Lead")]
    found = read(workbook(Data=sheet(2), Summary=sheet(1)))
    assert (set(found.values), "Summary was passed over" in found.notes) == ({2}, True)
