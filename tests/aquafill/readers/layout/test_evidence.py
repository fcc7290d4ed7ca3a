"""What the cells must show before a column is taken for a measurement, a station, a depth or a mark."""

from datetime import date, timedelta

import pytest

DAYS = [date(2019, 1, 13) + timedelta(days=23 * at) for at in range(24)]


def wide(header, cell, stations="A"):
    """A table of pH and one more column, whose cells are `cell(row, day)`."""
    rows = [(station, day) for station in stations for day in DAYS]
    lines = (f"{station},{day},7.{at * 7 % 10},{cell(at, day)}" for at, (station, day) in enumerate(rows))
    return "\n".join([f"Station,Date,pH,{header}", *lines])


def scattered(at, _):
    return f"{at * 37 % 23}.{at % 7}"


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("WY2", lambda at, day: day.year + (at % 5 == 0)),
        ("Kod2", lambda _, day: f"{day:%Y%m}"),
        ("Fagyott", lambda at, _: int(at % 3 == 0)),
        ("Sorszam", lambda at, _: 400 + at * at),
        ("Kevert", lambda at, _: 100 + at * 7 % 24),
        ("MIDAS", lambda *_: 5448),
        ("pH_sd", scattered),
        ("pH guideline", scattered),
        ("Device tilt", scattered),
        ("VAL_QUAL", lambda at, _: -(at % 3)),
    ],
)
def test_numbers_that_measure_nothing_are_left_out(read, header, cell):
    found = read(wide(header, cell))
    assert set(found["parameter"]) == {"pH"}
    assert [column.header for column in found.parsed.tables[0].columns if not column.used] == [header]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Zavar", lambda at, _: at * 37 % 11),
        ("Cumulative tips", lambda at, _: 400 + at * at),
        ("Atrazin", lambda *_: 0),
        ("Sn", scattered),
        ("Y", scattered),
        ("Trophic index", scattered),
    ],
)
def test_a_measurement_that_nothing_vouches_for_is_read_and_reported(read, header, cell):
    found = read(wide(header, cell))
    assert set(found["parameter"]) == {"pH", header}
    assert f'no unit or known parameter: "{header}"' in found.notes


@pytest.mark.parametrize("odd", ["NA", "1S"])
def test_a_code_of_the_station_is_no_parameter(read, odd):
    found = read(wide("WBIC", lambda at, _: ("97800", odd, "5021")[at // len(DAYS)], "ABC"))
    assert set(found["parameter"]) == {"pH"}


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("TP_mgL", "mg/L"),
        ("Cond..uS.cm.", "uS/cm"),
        ("NH4-N_µg/l N", "µg/l N"),
        ("Water.Temp.C", "C"),
        ("NO3_uM", "uM"),
        ("SPC-uS/cm", "uS/cm"),
        ("FNU", "FNU"),
        ("Nitrate (mg/L) lab", "mg/L"),
        ("Vitamin_C", None),
        ("Temp_10_cm", None),
        ("pH (Median)", None),
        ("Salinity [p:1715]", None),
    ],
)
def test_a_unit_within_a_name(read, header, unit):
    assert read(f"Date,{header}\n2024-01-15,5\n")["parameter", "unit"] == [(header, unit)]


def test_units_in_a_legend(read):
    found = read("% TE90: Temperature [deg C]\n% PSAL: Salinity [psu]\nDate,TE90,PSAL\n2024-01-15,5,31\n")
    assert found["unit"] == ["deg C", "psu"]


@pytest.mark.parametrize(
    ("legend", "unit"),
    [
        ("#CONC Concentration in milligrams per liter", "milligrams per liter"),
        ("# CONC: the result, in ug/L.", "ug/L"),
        ("#CONC Except for metals, in mg/L", None),
        ("#CONC Measured in spring", None),
    ],
)
def test_a_unit_that_a_legend_gives_in_words(read, legend, unit):
    assert read(f"{legend}\nSite,Date,Parameter,CONC\nA,2024-01-15,Lead,5\nA,2024-01-15,Zinc,6\n")["unit"] == [unit] * 2


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("tp_unfiltered,flag_tp,tn", "0.5,U,2"),
        ("tp,tn,flagtp", "0.5,2,U"),
        ("Water.Temp,tn,Flag.Spike.Water.Temp", "0.5,2,U"),
        ("tp_lab,tp_is_below,tn", "0.5,yes,2"),
        ("RC_tp,tp,tn", "U,0.5,2"),
        ("tp,anm,tn", "0.5,U,2"),
        ("Top coliforms,Coliforms less or greater,Secchi", "0.5,<,2"),
    ],
)
def test_a_mark_finds_its_value_column(read, headers, cells):
    assert read(f"Site,Date,{headers}\nA,2024-01-15,{cells}\n").values == ["<0.5", 2]


def test_signs_that_are_named_after_the_values_on_their_right(read):
    assert read("Site,Date,DO,BODコメント,BOD\nA,2024-01-15,9,<,0.5\n").values == [9, "<0.5"]


def long(header, rows):
    lines = (f"A,{day},Lead,{row}" for day, row in zip(DAYS, rows, strict=False))
    return "\n".join([f"Station,Date,Analyte,Result,{header}", *lines])


def test_bounds_in_a_second_column(read):
    assert read(long("Szoveg", [",<0.5", "0,<0.2", "3,3"])).values == ["<0.5", "<0.2", 3]
    assert read(long("Norma", ["1,<10", "2,<10", "3,<10"])).values == [1, 2, 3]


def test_answers_that_fall_on_the_lowest_values_mark_non_detects(read):
    found = read(long("Pod mezí", ["0.5,ano" if at % 3 == 0 else f"{at}.5,ne" for at in range(24)]))
    assert found.values[:4] == ["<0.5", 1.5, 2.5, "<0.5"]
    assert '"Pod mezí"' in found.notes
    assert read(long("Akkreditált", [f"{at}.5,{'no' if at % 3 else 'yes'}" for at in range(24)])).values[0] == 0.5


@pytest.mark.parametrize(("header", "flag"), [("Remark code", "<W"), ("Qualifier", "lessThan"), ("Lippu", "L")])
def test_other_ways_to_say_below(read, header, flag):
    assert read(long(header, [f"0.5,{flag}"])).values == ["<0.5"]
    assert read(long(header, ["0.5(BDL),"])).values == ["<0.5"]


def test_measurements_beside_a_long_table_are_reported(read):
    assert '"Temp (°C)" may hold measurements' in read(long("Temp (°C)", ["1,5", "2,6"])).notes


def visits(header, *rows):
    """Each row on each day: `{d}` is the date, `{n}` counts the days, and `{v}` differs from row to row."""
    cells = [(row, at, day) for at, day in enumerate(DAYS) for row in rows]
    lines = (row.format(d=day, n=n, v=scattered(at, day)) for at, (row, n, day) in enumerate(cells))
    return "\n".join([header, *lines])


@pytest.mark.parametrize(
    ("text", "stations"),
    [
        (visits("Name,Station x coordinate,Date,pH", "Alder,51.5,{d},{v}", "Birch,72.5,{d},{v}"), ["Alder", "Birch"]),
        (visits("Town,RNQA,Date,pH", "Ana,K-1,{d} 9:00,{v}", "Ana,K-2,{d} 9:30,{v}"), ["K-1", "K-2"]),
        (visits("US06,LCOD,Date,pH", "Lake,P1,{d},{v}", "Lake,P2,{d},{v}", "Canal,P3,{d},{v}"), ["P1", "P2", "P3"]),
        (visits("Site,Kod,Lat,Lon,Date,pH", "A,x,50,4,{d} 9:00,{v}", "A,y,51,4,{d} 9:30,{v}"), ["x", "y"]),
        (visits("Sample,Date,pH", "BC-1{n},{d},{v}", "DR-1{n},{d},{v}"), ["BC", "DR"]),
        (visits("storm_id,Date,pH", "E-{n},{d},{v}", ",{d} 12:00,{v}"), ["file"]),
        (
            visits("Nombre,Punto,Date,pH", "Playa Sol,1,{d},{v}", "Playa Mar,1,{d},{v}"),
            ["1 (Playa Sol)", "1 (Playa Mar)"],
        ),
        (visits("Date,Upstream,Mill Bridge", "{d},{v},{v}"), ["Upstream", "Mill Bridge"]),
        (visits("Site,Kod,Date,pH,DO", "A,R1,{d},{v},9", "A,R2,{d},{v},8"), ["A (R1)", "A (R2)"]),
        ("Site:,<None>\nDate,pH\n2024-01-15,7\n", ["file"]),
    ],
    ids=range(10),
)
def test_the_station_among_several_columns(read, text, stations):
    assert list(dict.fromkeys(read(text)["station"])) == stations


@pytest.mark.parametrize(
    ("text", "depths"),
    [
        (visits("Site,Date,depth1,depth2,pH,Ca", "A,{d},0,1,{v},{v}"), {"0.5"}),
        (visits("Site,Date,pH,DEPTH", "A,{d},{v},2.2", "B,{d},{v},7.1"), {"2.2", "7.1"}),
        (wide("Depth,Total depth", lambda at, _: f"{2 + at % 2},{9 + at / 7}"), {"2", "3"}),
        (visits("Site,Date,DEPTH,CTDPRS,pH", *(f"A,{{d}},90,{z},{{v}}" for z in (2, 9, 30))), {"2", "9", "30"}),
        (visits("Site,Date,Top sample depth,Bottom sample depth,Top pH,Bottom pH", "A,{d},3,{v},7,8"), {None}),
        (visits("Site,Date,Station djup,Prov djup,Analyte,Result", "A,{d},21,1,Lead,{v}"), {"1"}),
    ],
    ids=range(6),
)
def test_the_sampling_depth_among_several_columns(read, text, depths):
    assert set(read(text)["depth"]) == depths


def test_a_logger_that_was_lowered_gives_a_profile(read):
    def log(minutes):
        rows = (f"01/15/2024,{at * minutes // 60:02}:{at * minutes % 60:02}:00,7,9,{at}" for at in range(8))
        return read("\n".join(["Date,Time,pH-18H104867,DO mg/L-18F104867,DEP m-18J104867", *rows]))

    assert (len(set(log(1)["depth"])), set(log(1)["parameter"])) == (8, {"pH", "DO"})
    assert (set(log(60)["depth"]), set(log(60)["parameter"])) == ({None}, {"pH", "DO", "DEP"})


def test_rows_that_nothing_tells_apart_are_reported(read):
    assert "48 readings share a series and time" in read(visits("Site,Date,pH", *["A,{d},{v}"] * 2)).notes


@pytest.mark.parametrize(
    ("header", "cells", "first"),
    [
        ("年月", ["199101", "200612"], "1991-01-01 00:00"),
        ("Trial date,Reading date,Reading time", ["2019-03-25,2019-03-27,17:30"], "2019-03-25 00:00"),
        ("발생일시", ["2020101424", "2020101423"], "2020-10-15 00:00"),
        ("Date", ["250319", "260399"], "2019-03-25 00:00"),
        ("Date", ["25/3/2562", "26/3/2562"], "2019-03-25 00:00"),
        (
            "Sampling date,Cast time local",
            ["2019-03-20,2019-03-25 09:00", *[",2019-03-26 09:00"] * 3],
            "2019-03-25 09:00",
        ),
        ("Date,Time", [f"2019-03-2{at} 12:00,9:1{at}" for at in range(4)], "2019-03-20 09:10"),
        ("Date,Time", ["2019-03-25,  28", "2019-03-25, 930", "2019-03-25,1415"], "2019-03-25 00:28"),
    ],
)
def test_other_ways_to_date_a_row(read, header, cells, first):
    assert read("\n".join([f"{header},pH", *(f"{cell},7" for cell in cells)])).times[0] == first


def test_dates_that_a_spreadsheet_has_swapped(read):
    days = [date(2019, 3, 5) + timedelta(days=at) for at in range(14)]

    def dated(converted):
        rows = (f"{day:{converted if day.day <= 12 else '%d/%m/%Y'}},7" for day in days)
        return read("\n".join(["Date,pH", *rows]))

    swapped, sound = dated("%Y-%d-%m"), dated("%Y-%m-%d")
    assert swapped.times == sound.times == [f"{day} 00:00" for day in days]
    assert ("swapped back" in swapped.notes, "swapped back" in sound.notes) == (True, False)


@pytest.mark.parametrize(
    "text",
    [
        "Site,Parameter,44211,44242,44270\nW1,Lead,1,2,3\nW1,Zinc,4,5,6\n",
        "Site,W1,W1,W1\nDate,44211,44242,44270\nLead,1,2,3\nZinc,4,5,6\n",
        ",,Client sample ID,W1,W1,W1\n,,Date,2021-01-15,2021-02-15,2021-03-15\nAnalyte,CAS,Unit\n"
        "Lead,7439-92-1,mg/L,1,2,3\nZinc,7440-66-6,mg/L,4,5,6\n",
    ],
    ids=["day numbers", "day numbers under samples", "CAS numbers"],
)
def test_dates_across_the_top(read, text):
    found = read(text)
    assert (found.values, set(found["station"])) == ([1, 2, 3, 4, 5, 6], {"W1"})
    assert found.times[:3] == ["2021-01-15 00:00", "2021-02-15 00:00", "2021-03-15 00:00"]


def test_the_client_names_the_samples_of_one_site(read):
    head = ",Site,Mine,Mine\n,Client sample ID,SW1,SW2\n,Date,2021-01-15,2021-01-15\n"
    assert read(head + "Analyte,Unit\nLead,mg/L,1,2\nZinc,mg/L,3,4\n")["station"] == ["SW1", "SW2"] * 2


def test_a_mark_that_differs_in_a_few_replicates_tells_nothing_apart(read):
    rows = (f"S{at},2024-01-15,{value},{'H' * (at < 2 < value)}" for at in range(20) for value in (2, 3))
    assert set(read("\n".join(["Site,Date,pH,Jel", *rows]))["station", "parameter"]) == {
        (f"S{at}", "pH") for at in range(20)
    }


def test_sheets_of_parameters_with_a_column_for_each_station(read, workbook):
    names = [*(f"Alder{letter}" for letter in "abcdefghijk"), "Birch(b1)"]
    found = read(workbook(**{sheet: [["Date", *names], ["2024-01-15", *range(12)]] for sheet in ("BOD", "COD")}))
    assert set(found["station", "parameter"]) == {(name, sheet) for name in names for sheet in ("BOD", "COD")}


def test_the_missing_code_of_a_ctd(read):
    assert read("Date,Salinity\n2024-01-15,-9.99e-29\n2024-01-16,-0.01\n").values == [-0.01]


def test_many_numbered_ponds_in_the_last_column(read):
    found = read(visits("Date,pH,pond", *(f"{{d}},{{v}},{pond}" for pond in range(1, 9))))
    assert set(found["station"]) == set("12345678")


def test_the_row_numbers_that_r_writes(read):
    rows = [f"{3 * at + at % 2}\t{day}\t{('Lead', 'Zinc')[at % 2]}\t{at % 5}.5" for at, day in enumerate(DAYS)]
    for header in ("date\tVariable\tmean_daily", "X1\tdate\tVariable\tmean_daily"):
        assert read("\n".join([header, *rows])).values[:2] == [0.5, 1.5]


def test_a_table_of_settings_above_the_header(read):
    head = ["Location,Parameter,Blank,Time of Blank,Units", *(f"{at},Sensor,,,RFU" for at in "1234")]
    head += [",Depth,17,2024-01-01 13:55,m", "Channel,Turbidity,Temp,,", "Units,NTU,°C,,"]
    found = read("\n".join([*head, *(f"{day},1.5,9.5,," for day in DAYS)]))
    assert set(found["station", "parameter", "unit"]) == {("file", "Turbidity", "NTU"), ("file", "Temp", "°C")}


def test_an_empty_row_does_not_make_a_depth_a_measurement(read):
    assert read("Date,Depth,pH\n2024-01-15,0.5,7\n,,\n2024-01-16,0.5,8\n").values == [7, 8]


def test_the_areas_of_lakes_that_were_visited_once(read):
    rows = (f"L{at},{day},{at * 7 % 11}.5,7" for at, day in enumerate(DAYS))
    assert set(read("\n".join(["Site,Date,lake_area,pH", *rows]))["parameter"]) == {"pH"}


def test_a_spanish_survey(read):
    places = ("Puente Alto,Seco,238 msnm", "Villa Nueva,Seco,431 msnm", "Paso Hondo,Claro,900 msnm")
    head = "Nombre,Río,Altura,Fecha,Hora,Cadmio total (ug/l),Cadmio total (Cd),pH"
    found = read(visits(head, *(place + ",{d},08:05 Hs,{v},2.5,7" for place in places)))
    assert set(found["station"]) == {"Puente Alto", "Villa Nueva", "Paso Hondo"}
    assert "Cadmio total (Cd)" in found["parameter"]


def test_numbered_campaigns_tell_nothing_apart(read):
    assert set(read(visits("Site,idCampanha,Date,pH", "A,14,{d},{v}", "A,15,{d},{v}"))["parameter"]) == {"pH"}


@pytest.mark.parametrize(
    ("labels", "parameters"),
    [
        (("30-day geomean", "single_sample"), {"E. coli, 30-day geomean", "E. coli, single_sample"}),
        (("Above average", "Below average"), {"E. coli"}),
        (("Grab", "Single"), {"E. coli"}),
    ],
)
def test_summaries_and_single_samples_on_different_days_stay_apart(read, labels, parameters):
    rows = (f"A,{day},E. coli,{at + 3},{labels[at % 2]}" for at, day in enumerate(DAYS))
    assert set(read("\n".join(["Site,Date,Parameter,Value,Note2", *rows]))["parameter"]) == parameters


def test_namesakes_stay_apart_where_only_others_share_a_day(read):
    rows = [
        f"{town},{beach},{day},{scattered(at + len(town), day)},7"
        for beach, towns in (("White Beach", ("Alby", "Brenton")), ("Long Beach", ("Corwick", "Dunsmouth")))
        for step, town in enumerate(towns)
        for at, day in enumerate(DAYS[:6] if beach == "White Beach" else DAYS[6 * step : 6 * step + 6])
    ]
    rows += [f"Alby,Cove {at},{DAYS[0]},5.5,7" for at in range(9)]
    stations = set(read("\n".join(["Municipality,Site,Date,Turbidity,pH", *rows]))["station"])
    assert {"Long Beach (Corwick)", "Long Beach (Dunsmouth)", "White Beach (Alby)", "Cove 1"} <= stations


def test_a_column_headed_measurement_may_name_the_parameters(read):
    found = read(visits("Date,Measurement,Value", "{d},pH,7.5", "{d},Turbidity,{v}"))
    assert found["parameter", "value"][:2] == [("pH", 7.5), ("Turbidity", 14.1)]
