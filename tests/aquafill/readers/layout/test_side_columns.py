"""Columns beside the readings: an instrument's workings, counters, places and layers."""

import pytest

DAYS = [f"2021-{month:02}-14" for month in range(1, 13)]


def table(header, *rows):
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    "header",
    ["ALTM_CTD [m]", "Next Speed (kn)", "PH_STD1_VALUE", "Volume filtered (mL)", "Permit Limit", "Bujur", "month_sin"],
)
def test_what_is_no_measurement(read, header):
    found = read(table(f"Site,Date,pH,{header}", "A,2021-06-14,7.1,2.5", "A,2021-07-14,7.2,3.4"))
    assert set(found["parameter"]) == {"pH"}


def test_z_beside_x_and_y_is_a_height(read):
    assert read(table("Site,x,y,z,Date,pH,Cl", "A,1,2,8.5,2021-06-14,7,20"))["parameter"] == ["pH", "Cl"]


def test_a_value_at_a_time_is_no_time(read):
    found = read(table("Date,pH,Pressure at time(i)", ",,inches Hg", "2021-06-14,7.1,30.1"))
    assert found["parameter", "unit"] == [("pH", None), ("Pressure at time(i)", "inches Hg")]


def test_the_number_of_a_line_names_no_series(read):
    depths = [*range(14), 0]
    rows = (f"A,{day},{at},{depth},{30 - at}.5,7" for day in DAYS[:3] for at, depth in enumerate(depths))
    assert set(read(table("Site,Date,Line,Depth,Temp,pH", *rows))["parameter"]) == {"Temp", "pH"}


def test_proper_names_along_the_top_are_stations(read):
    found = read(table("Date,Alder,North Shore,Birch,2nd Street,Cedar", "2021-06-14,10,20,30,40,50"), "E. coli.csv")
    assert found["station"] == ["Alder", "North Shore", "Birch", "2nd Street", "Cedar"]


def test_a_place_and_a_parameter_in_one_header_is_no_station(read):
    names = ["Influent BOD", "Effluent BOD", "Influent TSS"]
    assert read(table(",".join(["Date", *names]), "2021-06-14,200,12,180"))["parameter"] == names


def test_initials_of_layers_are_depths(read):
    found = read(table("Site,Date,Level (S/B),pH,DO", "A,2021-06-14,S,7.1,9", "A,2021-06-14,B,6.8,2"))
    assert found["station", "depth"] == [("A", "S")] * 2 + [("A", "B")] * 2


def test_most_sheets_show_what_depth_is(read, workbook):
    def sheet(name, depths):
        return [["Site", "Date", "Depth", name], *(["A", day, own, 7] for day, own in depths)]

    casts = [(day, depth) for day in DAYS[:2] for depth in (1, 3, 5)]
    found = read(workbook(a=sheet("Temp", casts), b=sheet("pH", casts), c=sheet("Chla", [(DAYS[0], 4), (DAYS[1], 6)])))
    assert found["parameter", "depth"][-2:] == [("Chla", "4"), ("Chla", "6")]


def test_sheets_that_differ_in_a_few_values_are_reported(read, workbook):
    raw = [["Site", "Date", "pH"], *(["A", day, 7] for day in DAYS)]
    found = read(workbook(raw=raw, edited=[*raw[:-1], ["A", DAYS[-1], 8]]))
    assert "2 readings share a series and time with a different value in another table" in found.notes


def test_numbers_headed_id_are_stations_if_they_last_through_the_same_period(read):
    together = (f"{own},{day[:-1]}{own},7,9" for own in (1, 2) for day in DAYS)
    in_turn = (f"{1 + at // 6},{day},7,9" for at, day in enumerate(DAYS))
    assert set(read(table("id,date,pH,DO", *together))["station"]) == {"1", "2"}
    assert set(read(table("id,date,pH,DO", *in_turn))["station"]) == {"file"}


@pytest.mark.parametrize(
    ("header", "sample", "control"),
    [("Site,QC", "A,", "A,FB"), ("Site,Type", "A,reg", "A,blk"), ("Site", "A", "DI water"), ("Site", "A", "Std 5ppm")],
)
def test_further_names_for_controls(read, header, sample, control):
    found = read(table(f"{header},Date,Chloride", f"{sample},2021-06-14,20", f"{control},2021-06-14,0.1"))
    assert found.values == [20, "a blank or another control, not a sample"]


def test_no_with_decimals_is_nitrogen_and_a_changing_elevation_is_reported(read):
    found = read(table("Date,elev,pH,NO", *(f"{day},142{at % 3}.5,7,0.{at + 1}" for at, day in enumerate(DAYS))))
    assert set(found["parameter"]) == {"pH", "NO"}
    assert 'may hold measurements: "elev"' in found.notes


@pytest.mark.parametrize(
    ("header", "places", "stations"),
    [
        ("WBIC", ("544800", "527200"), {"544800", "527200"}),
        ("Easting,Northing", ("500100,4100200", "509900,4100100"), {"4100200 500100", "4100100 509900"}),
    ],
)
def test_places_that_are_never_visited_on_one_day(read, header, places, stations):
    rows = (f"{day[:-1]}{at},7,9,{place}" for at, place in enumerate(places) for day in DAYS)
    assert set(read(table(f"Date,pH,DO,{header}", *rows))["station"]) == stations


def test_codes_of_the_weather_are_no_places(read):
    rows = (f"{1 + at % 2},{day},7,9" for at, day in enumerate(DAYS))
    assert set(read(table("Sky code,Date,pH,DO", *rows))["station"]) == {"file"}


def test_times_with_no_colon_away_from_the_date(read):
    rows = (f"A,{day},7,9,{905 + 101 * at}" for at, day in enumerate(DAYS))
    assert read(table("Site,Date,pH,DO,Time_24h", *rows)).times[0] == "2021-01-14 09:05"


def test_a_z_below_the_surface_is_the_sampling_depth(read):
    rows = (f"{day},-2.0,{12 + at / 10},{33 + at / 7:.2f}" for at, day in enumerate(DAYS))
    found = read(table("time,z,temperature,salinity", "UTC,m,degree_Celsius,1e-3", *rows))
    assert set(found["depth", "parameter", "unit", "reason"]) == {
        ("-2.0 m", "temperature", "degree_Celsius", None),
        ("-2.0 m", "salinity", "1e-3", None),
    }


@pytest.mark.parametrize(
    ("header", "unit"), [("Level (m AHD)", "m"), ("Stage (ft NGVD 29)", "ft"), ("Head (m above sea level)", "m")]
)
def test_a_level_keeps_its_datum_and_gets_its_unit(read, header, unit):
    assert read(table(f"Site,Date,{header}", "A,2021-06-14,2.5"))["parameter", "unit"] == [(header, unit)]


def test_what_describes_a_mean_is_no_measurement_and_no_reason_for_replicates(read):
    header = "siteID,horizontalPosition,date,tempMean,tempVariance,tempNumPts,tempStdErMean,finalQF"
    rows = (
        f"A,{spot},{day},{(at * spot) % 17 + 0.5},0.0{at}{spot},{1800 - at % 2},0.00{spot}{at},{int(at == 3)}"
        for spot in (101, 102)
        for at, day in enumerate(DAYS)
    )
    found = read(table(header, *rows))
    assert (set(found["parameter"]), len(set(found["station"]))) == ({"tempMean"}, 2)
    assert found["flag"][:5] == [1, 1, 1, 2, 1]
    assert "count as replicates" not in found.notes


def test_flags_under_a_foreign_word_and_a_misspelt_name(read):
    header = "Station,Datum,Nitrat (umol/l),Q-flagga Nitrat,Organiskt Kol (umol/l),Q-flagga Organsikt Kol"
    found = read(table(header, "A,2021-06-14,0.1,<,5,<", "A,2021-07-14,2.5,,9,"))
    assert found.values == ["<0.1", "<5", 2.5, 9]


@pytest.mark.parametrize("header", ["Sample ID", "Field #"])
def test_a_blank_by_the_name_of_its_sample(read, header):
    names = ["W1 0614", "W1 BLANK", "PFLBLANK0614", "Blank Creek 2", "Blanket 1", "W2 0614"]
    rows = (f"A,{day},{name},Lead,1.5" for day, name in zip(DAYS, names, strict=False))
    found = read(table(f"Site,Date,{header},Parameter,Value", *rows))
    assert [reason is not None for reason in found["reason"]] == [False, True, True, False, False, False]


def test_decimal_places_are_no_places(read):
    rows = (f"A,{day},Lead,{value}" for day in DAYS for value in ("1.5,1", "1.62,2"))
    assert set(read(table("Site,Date,Parameter,Value,Decimal Places", *rows))["station", "parameter"]) == {
        ("A", "Lead")
    }


def test_each_site_has_its_own_inflow(read):
    rows = (
        f"{site},{end},2021-{month:02}-{day},7.{month}"
        for month in range(1, 10)
        for site, day in (("Apex", 14), ("Moreno", 15))
        for end in ("inflow", "outflow")
    )
    assert len(set(read(table("site,station,date,pH", *rows))["station"])) == 4


def test_labels_that_tell_one_parameter_apart_do_so_where_values_are_equal(read):
    kinds = ("Count,Baetis,12", "Count,Simulium,40", "Presence,Lymnaea,1", "Presence,Pisidium,1")
    found = read(table("Site,Date,Parameter,Navn,Value", *(f"A,{day},{kind}" for day in DAYS for kind in kinds)))
    assert len(set(found["station", "parameter"])) == 4


def test_layers_by_their_spanish_initials(read):
    rows = (f"A,{day},{layer},7.{at},9" for day in DAYS for at, layer in enumerate("SMF"))
    assert set(read(table("Estacion,Fecha,Nivel,pH,DO", *rows))["depth"]) == {"S", "M", "F"}


def test_the_top_and_bottom_of_a_sample_in_dutch(read):
    header = "Meetpunt,Datum,Bovenkant monster (cm tov MV),Onderkant monster (cm tov MV),Ca (mg/l),pH"
    assert read(table(header, "B1,2021-06-14,1500,1600,14,7"))["depth"] == ["1550 cm"] * 2


def test_a_limit_that_begins_with_zero_may_have_either_mark(read):
    cells = ["0,5", "1,25", "<0,001", "<0.002", "0.7"]
    found = read(table("Date;Lead (ug/L)", *(f"{day};{cell}" for day, cell in zip(DAYS, cells, strict=False))))
    assert found.values == [0.5, 1.25, "<0.001", "<0.002", "the value is not a number"]


def test_signs_among_letters_are_flags_under_any_header(read):
    rows = ("A,2021-06-14,0.1,<,7", "A,2021-07-14,2.5,S,7.2", "A,2021-08-14,0.1,<,7.1")
    found = read(table("Site,Date,Nitrate (mg/L),Anm,pH", *rows))
    assert found.values == ["<0.1", 7, 2.5, 7.2, "<0.1", 7.1]


def test_a_unit_with_an_entity_of_html(read):
    assert read(table("Date,Temp &deg;C", "2021-06-14,12"))["parameter"] == ["Temp"]


def test_a_time_with_no_gap_before_its_date(read):
    assert read(table("Datum,pH", "08:1531.05.2022,7.1")).times == ["2022-05-31 08:15"]
