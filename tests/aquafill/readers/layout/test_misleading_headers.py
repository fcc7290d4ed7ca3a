"""Headers that point one way, over cells that point another."""

import pytest

DAYS = [f"2021-{month:02}-{13 + month}" for month in range(1, 13)]
ANALYTES = [("Nitrate", "mg/L", 0.05), ("Lead", "ug/L", 0.5), ("Zinc", "ug/L", 2)]


def number(at):
    return 3 + at * 37 % 41 / 8 + 0.01


def long(header, cells):
    """A long table that ends in `cells(row, limit)`."""
    rows = [(day, *analyte) for day in DAYS for analyte in ANALYTES]
    lines = (f"{day},{name},{unit},{cells(at, limit)}" for at, (day, name, unit, limit) in enumerate(rows))
    return "\n".join([f"Date,Analyte,Unit,{header}", *lines])


def wide(header, cells):
    lines = (f"A,{day},{number(at)},{cells(at)}" for at, day in enumerate(DAYS))
    return "\n".join([f"Site,Date,Temp,{header}", *lines])


@pytest.mark.parametrize(
    ("header", "beside"),
    [
        ("Final,Meth Lim", lambda at, limit: limit * (1 + at % 2)),
        ("Final,Floor", lambda at, limit: limit * (1 + at % 2)),
        ("Number,PREPDATE", lambda at, _: 44_200 + at * 7 % 30),
        ("Dato,Analizado", lambda at, _: 20210301 + at * 7 % 28),
    ],
)
def test_limits_and_dates_beside_results_are_no_stations(read, header, beside):
    found = read(long(header, lambda at, limit: f"{number(at)},{beside(at, limit)}"))
    assert found.values == [number(at) for at in range(36)]
    assert set(found["station"]) == {"file"}


def test_a_result_column_may_be_mostly_words(read):
    text = long("Result text,Lower,Upper", lambda at, limit: f"{'absent' if at % 3 else 1.5},{limit},{9 + at % 2}")
    assert set(read(text).values) == {1.5, "the value is not a number"}


def test_limits_alone_are_refused(refusal):
    text = long("LimInf,LimSup", lambda at, limit: f"{limit * (1 + at % 2)},{limit * (50 + at % 2)}")
    assert "may hold their values" in refusal(text)


@pytest.mark.parametrize("header", ["qTemp", "QTEMP", "Q0_Temp", "Temp_QV"])
def test_codes_under_a_q_are_flags(read, header):
    found = read(wide(header, lambda at: 4 if at == 2 else 1))
    assert set(found["parameter"]) == {"Temp"}
    assert found["flag"][:3] == [1, 1, 4]


def test_numbers_under_a_q_are_measured(read):
    assert set(read(wide("qTemp", number))["parameter"]) == {"Temp", "qTemp"}


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("MES", number),
        ("MES", lambda at: 20 + at * 7 % 31),
        ("MES (mg/L)", lambda at: 1 + at * 5 % 7),
        ("HR", lambda at: 60 + at * 7 % 31),
        ("Turbidity at time of visit", number),
    ],
)
def test_what_cannot_be_part_of_a_date_is_measured(read, header, cell):
    found = read(wide(header, cell))
    assert found.values[1::2] == [cell(at) for at in range(12)]
    assert found.times[0] == "2021-01-14 00:00"


def test_a_month_beside_the_date_is_left_out(read):
    assert set(read(wide("MES", lambda at: at + 1))["parameter"]) == {"Temp"}


@pytest.mark.parametrize("header", ["TAG", "Plant no"])
def test_varying_numbers_are_never_left_out_in_silence(read, header):
    assert f'may hold measurements: "{header}"' in read(wide(f"pH,{header}", lambda at: f"7,{number(at)}")).notes


@pytest.mark.parametrize(
    "header", ["Supply Current (mA)", "Internal Humidity (%)", "Signal Strength", "Vin", "Sal Pre Zero"]
)
def test_housekeeping_is_left_out(read, header):
    assert set(read(wide(header, number))["parameter"]) == {"Temp"}


@pytest.mark.parametrize(
    ("header", "series"),
    [
        ("Cond (comp)", ("Cond (comp)", None)),
        ("TP (Lachat)", ("TP (Lachat)", None)),
        ("Load (tons)", ("Load", "tons")),
        ("Current speed (m/s)", ("Current speed", "m/s")),
    ],
)
def test_a_word_in_brackets_is_seldom_a_unit(read, header, series):
    assert read(wide(header, number))["parameter", "unit"][1] == series


def test_long_whole_numbers_of_one_length_are_codes(read):
    assert set(read(wide("Hidro", lambda at: 33_698_000 + at % 3 * 50))["parameter"]) == {"Temp"}


def test_a_limit_with_no_unit_takes_its_parameters(read):
    text = "Date,Parameter,Value,Unit\n2021-01-14,Lead,<0.5,\n2021-02-15,Lead,3,ug/L\n"
    assert read(text)["unit"] == ["ug/L", "ug/L"]
    assert "1 limits have no unit" in read(text).notes
    assert read(f"{text}2021-03-16,Lead,0.004,mg/L\n")["unit"] == [None, "ug/L", "mg/L"]
    assert read(f"{text}2021-03-16,Lead,0.004,\n")["unit"] == [None, "ug/L", None]


def test_u_as_a_status_is_no_non_detect(read):
    found = read(long("Value,Status", lambda at, _: f"{number(at)},U"))
    assert not any(found["censoring"])
    assert '"U" (36)' in found.notes
    assert read(long("Value,Status", lambda at, limit: f"{limit},U" if at % 2 else "7,")).values[1] == "<0.5"
    assert all(read(long("Value,Qualifier", lambda at, _: f"{number(at)},U"))["censoring"])


def test_a_value_modifier_gives_bounds(read):
    found = read(wide("Value modifier code", lambda at: ["L", "G", ""][min(at, 2)]))
    assert found["censoring"][:3] == ["<", ">", None]


def test_a_rare_code_that_marks_the_lowest_results(read):
    found = read(long("Value,Kz", lambda at, limit: f"{limit},kl" if at % 4 == 0 else f"{number(at)},"))
    assert found.values[:2] == ["<0.05", number(1)]
    assert not any(read(long("Value,Kz", lambda at, _: f"{number(at)},{'' if at % 4 else 'kl'}"))["censoring"])


@pytest.mark.parametrize(("header", "hours"), [("Pos", (9, 10)), ("Comments", (9, 9))])
def test_places_under_any_header_stay_apart(read, header, hours):
    rows = [(day, *spot) for day in DAYS for spot in zip(hours, ("Upstream", "Downstream"), strict=True)]
    lines = (f"A,{day},{hour}:00,{spot},{number(at)},7" for at, (day, hour, spot) in enumerate(rows))
    found = read("\n".join([f"Site,Date,Time,{header},Temp,pH", *lines]))
    assert set(found["station"]) == {"A (Upstream)", "A (Downstream)"}


def test_the_quarters_of_the_wind_are_no_places(read):
    assert set(read(wide("Wind", lambda at: ["North", "South"][at % 2]))["station"]) == {"A"}


def test_sheets_that_share_one_stations_name(read, workbook):
    def sheet(stations, shift):
        return [["Site", "Date", "pH"], *([name, day, 7 + shift] for name in stations for day in DAYS)]

    found = read(workbook(Avon=sheet(["Bridge", "A1", "A2"], 0), Wye=sheet(["Bridge", "W1", "W2"], 1)), "book.xlsx")
    assert set(found["station"]) == {"Bridge (Avon)", "Bridge (Wye)", "A1", "A2", "W1", "W2"}
    assert set(found["parameter"]) == {"pH"}


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Temp_N", lambda at: 1 + at % 3),
        ("Temp_count", lambda at: 96 - at % 2),
        ("Temp_method", lambda at: 365 + at % 2),
        ("TempExpUncert", number),
        ("North", lambda at: 5_401_200.5 + at * 37 % 11),
        ("Temp_replaced", lambda at: at % 2),
    ],
)
def test_what_is_said_of_another_column_is_no_parameter(read, header, cell):
    assert set(read(wide(header, cell))["parameter"]) == {"Temp"}


def test_values_that_are_not_valid_are_rejected(read):
    assert read(wide("Temp_valid", lambda at: int(at != 1)))["flag"][:3] == [2, 4, 2]
    assert read(long("Value,reportable_result", lambda at, _: f"5,{'No' if at == 1 else 'Yes'}"))["flag"][:2] == [2, 4]


@pytest.mark.parametrize(
    ("header", "usual", "control"),
    [("Sample Type New", "SAMP", "FCEB"), ("SAMPLE_CLASS", "Regular", "Blank - field"), ("result_type", "TRG", "SUR")],
)
def test_controls_under_a_kind_of_sample(read, header, usual, control):
    found = read(long(f"Value,{header}", lambda at, _: f"5,{control if at == 1 else usual}"))
    assert found.values[:3] == [5, "a blank or another control, not a sample", 5]


@pytest.mark.parametrize(("header", "word", "flag"), [("Data Quality", "Suspect", 3), ("Ecological status", "Bad", 2)])
def test_a_verdict_on_the_result_is_a_flag(read, header, word, flag):
    assert read(long(f"Value,{header}", lambda at, _: f"5,{word if at == 1 else 'Fair'}"))["flag"][1] == flag


def test_grades_that_nothing_would_pass_are_unknown(read):
    found = read(wide("Temp_qual", lambda at: 9 if at else 4))
    assert set(found["flag"]) == {2}
    assert '"9" (11)' in found.notes


def test_the_flags_of_hydrographic_exchange_files(read):
    assert read(wide("Temp_FLAG_W", lambda at: [2, 3, 4, 6][at % 4]))["flag"][:4] == [1, 3, 4, 2]


def test_a_type_that_goes_with_the_unit_names_the_parameter(read):
    sensors = [("EL CND", "uS/cm"), ("TMP W", "DEG F")]
    lines = (f"AB,{day},{name},{number(at)},{unit}" for at, day in enumerate(DAYS) for name, unit in sensors)
    assert read("\n".join(["Station,Date,SENSOR_TYPE,VALUE,UNITS", *lines]))["parameter"][:2] == ["EL CND", "TMP W"]


def test_offsets_tell_series_apart(read):
    lines = (f"A,{day},pH,{number(at) + offset},{offset}" for at, day in enumerate(DAYS) for offset in (1, 5))
    assert len(set(read("\n".join(["Site,Date,Variable,DataValue,OffsetValue", *lines]))["parameter"])) == 2


def test_codes_win_over_names_that_are_spelled_anew(read):
    ponds = [("Mill", "MIL"), ("Kiln", "KIL")]
    lines = (f"{day},{name}{' pond' * (at % 2)},{code},7,5" for at, day in enumerate(DAYS) for name, code in ponds)
    assert set(read("\n".join(["Date,pond_name,pond_id,pH,DO", *lines]))["station"]) == {"MIL", "KIL"}


@pytest.mark.parametrize(("header", "depth"), [("depth.cm", "3 cm"), ("DepthFt", "3 ft"), ("Depth in lake", "3")])
def test_the_unit_of_a_depth_may_be_any_word_of_its_header(read, header, depth):
    assert read(long(f"Value,{header}", lambda *_: "5,3"), columns={"depth": header})["depth"][0] == depth


def test_a_measured_depth_keeps_its_column_of_units(read):
    found = read(wide("Depth,Depth Units", lambda at: f"{number(at)},{'ft' if at else 'm'}"))
    assert found["unit"][1:4:2] == ["m", "ft"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Unit_orig,Value_orig,Value,Unit_std", "ug/L,5000,5,mg/L"),
        ("Raw result,Unit,Value,Std unit", "5000,ug/L,5,mg/L"),
    ],
)
def test_results_given_twice_keep_their_own_unit(read, header, cells):
    found = read("\n".join([f"Date,Parameter,{header}", *(f"{day},Zinc,{cells}" for day in DAYS)]))
    assert found["value", "unit"][0] == (5, "mg/L")


def test_a_remark_may_mark_a_non_detect(read):
    remarks = ["below detection limit", "rain", "duplicate was below detection limit"]
    assert read(long("Value,Comment", lambda at, _: f"5,{remarks[at % 3]}")).values[:3] == ["<5", 5, 5]
    assert read(wide("Temp comment", lambda at: remarks[at % 3]))["censoring"][:3] == ["<", None, None]
    assert read(wide("Temp Cen", lambda at: "NY"[at % 2]))["censoring"][:2] == [None, "<"]


def test_layers_beside_a_column_of_parameters_are_depths(read):
    found = read(long("Surface,Bottom", lambda at, _: f"{number(at)},{number(at + 5)}"))
    assert found["station", "depth", "parameter"][:2] == [("file", "Surface", "Nitrate"), ("file", "Bottom", "Nitrate")]


def test_ditto_marks_and_controls_are_no_stations(read):
    found = read("Site,Date,pH\nA,2021-01-14,7\nditto,2021-02-14,7\n〃,2021-03-14,7\nDI blank,2021-03-14,5\n")
    assert found["station"][:3] == ["A"] * 3
    assert found["reason"][3] == "a blank or another control, not a sample"


@pytest.mark.parametrize(("apart", "stations"), [(9, {"A (Kiln)", "A (Ford)"}), (0, {"A"})])
def test_labels_that_alternate_within_a_day(read, apart, stations):
    rows = [(day, hour, spot) for day in DAYS for hour, spot in enumerate(("Kiln", "Ford"))]
    lines = (f"A,{day},{9 + hour}:00,{spot},{number(at) + apart * hour}" for at, (day, hour, spot) in enumerate(rows))
    found = read("\n".join(["Site,Date,Time,Hely,Temp", *lines]))
    assert set(found["station"]) == stations
    assert "alternate" in found.notes


def test_numbered_points_join_the_station(read):
    lines = (f"Long,{day},{point},{number(at) + point % 2}" for at, day in enumerate(DAYS) for point in (1401, 1402))
    found = read("\n".join(["Site,Date,AWQ_ID,Secchi", *lines]))
    assert (len(set(found["station"])), set(found["parameter"])) == (2, {"Secchi"})


def test_a_comma_before_a_unit_shifts_no_column(read):
    found = read("Date,Lead, ug/L,Zinc,pH\n2021-01-14,1,2,7\n2021-02-14,3,4,8\n")
    assert found["parameter", "unit", "value"][:3] == [("Lead", "ug/L", 1), ("Zinc", None, 2), ("pH", None, 7)]


def test_concentrations_in_different_units_are_parameters(read):
    lines = (f"A,{day},{form},{at},{number(at)}" for at, day in enumerate(DAYS) for form in ("colony", "filament"))
    found = read("\n".join(["Site,Date,Form,Cell_conc_cells_per_ml,Biomass_conc_mg_per_l", *lines]))
    assert all(name.startswith(("Cell", "Biomass")) for name in found["parameter"])


def test_a_flag_finds_its_values_from_afar(read):
    found = read(wide("TP_mg_L,pH,DO,Cond,Sal,Flag_TP", lambda at: f"0.5,7,8,90,1,{'' if at else '<'}"))
    assert found.values[1] == "<0.5"


def test_flags_of_no_column_are_reported(read):
    assert 'flags in "Xy flag 2" were left out' in read(wide("pH,Xy flag 2", lambda at: f"7,{'' if at else 'R'}")).notes
