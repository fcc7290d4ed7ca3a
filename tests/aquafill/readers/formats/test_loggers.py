import pytest

XLE = """<?xml version="1.0" ?>{doctype}
<Body_xle><Instrument_info_data_header><Location>Well &amp; weir</Location><Latitude>41.5</Latitude>
<Longtitude>-111.25</Longtitude></Instrument_info_data_header>
<Ch1_data_header><Identification>LEVEL</Identification><Unit>ft</Unit></Ch1_data_header>
<Ch2_data_header><Identification>TEMPERATURE</Identification><Unit>°C</Unit></Ch2_data_header><Data>
<Log id="1"><Date>2021/05/04</Date><Time>10:00:00</Time><ms>0</ms><ch1>3.5</ch1><ch2>9.1</ch2></Log>
<Log id="2"><Date>2021/05/04</Date><Time>10:15:00</Time><ms>0</ms><ch2>9.2</ch2></Log>
</Data></Body_xle>"""


def cnv(columns, rows, start="Dec 31 2020 12:00:00", more=""):
    names = "".join(f"# name {at} = {column}\n" for at, column in enumerate(columns))
    scans = "".join("".join(f"{cell:>11}" for cell in row) + "\n" for row in rows)
    return f"* Sea-Bird SBE 9 Data File:\n{more}{names}# start_time = {start}\n# bad_flag = -9.990e-29\n*END*\n{scans}"


def test_toa5_summaries_belong_to_the_interval_before_their_stamp(case):
    found = case("toa5-daily.dat")
    days = {
        (parameter, value): time[:10]
        for (parameter, value), time in zip(found["parameter", "value"], found.times, strict=True)
    }
    assert (days["Rain_mm_Tot", 42], days["WTemp_Avg", 5.3], days["Algae", 120]) == ("2024-01-31",) * 3
    assert (len(found.values), found.parsed.missing_codes) == (8, 1)


def test_hobo_error_code_however_rounded(case):
    found = case("hobo-error-code.csv")
    assert (found.values, found.parsed.missing_codes) == ([8.1, 20.1, 20.2], 5)


def test_minidot(case):
    found = case("minidot.txt", timezone="-08:00")
    assert found["parameter", "unit", "value"][:2] == [
        ("Temperature", "deg C", 12.1),
        ("Dissolved Oxygen", "mg/l", 9.1),
    ]
    assert found.times[::2] == ["2020-09-13 12:30", "2020-09-13 12:40", "2020-09-13 12:50"]


def test_minidot_joined_file(read):
    found = read(
        "MiniDOT Logger Concatenated Data File\nSensor:   7450-000001\nConcatenation Date: 2020Sep14 09:00:00 PDT\n\n"
        "DO concentration compensated for salinity:  0.0 (ppt)\nSaturation computed at elevation: 0.0 (meters)\n\n"
        "Unix Timestamp, UTC_Date_&_Time, Pacific Standard Time, Battery, Temperature, Dissolved Oxygen, "
        "Dissolved Oxygen Saturation, Q\n(Second), (none), (none), (Volt), (deg C), (mg/l), (%), (none)\n"
        "1600000200, 2020-09-13 12:30:00, 2020-09-13 04:30:00, 3.5, 12.1, 9.1, 84.6, 0.99\n"
    )
    assert found["unit", "value"] == [("deg C", 12.1), ("mg/l", 9.1), ("%", 84.6)]
    assert set(found.times) == {"2020-09-13 12:30"}


def test_seabird_instrument_time_counts_from_2000(case):
    found = case("seabird.cnv")
    assert found["parameter", "unit", "value"] == [("Temperature", "deg C", value) for value in (9.1, 9.12, 9.15)]
    assert found.times == ["2020-05-10 18:00", "2020-05-10 18:30", "2020-05-10 19:00"]


@pytest.mark.parametrize("days", [(366.5, 367.5), (366.5, 1.5)])
def test_seabird_days_of_the_year_cross_into_the_next(read, days):
    found = read(cnv(["timeJ: Julian Days", "prdM: Pressure, Strain Gauge [db]"], zip(days, (1, 9), strict=True)))
    assert (found.times, found["depth", "unit"]) == (["2020-12-31 12:00", "2021-01-01 12:00"], [(None, "dbar")] * 2)


def test_seabird_cast_is_a_profile(read):
    columns = [
        "scan: Scan Count",
        "depSM: Depth [salt water, m]",
        "t090C: Temperature [ITS-90, deg C]",
        "flag:  0.000e+00",
    ]
    rows = [(1, 1.5, "-1.23456789", 0), (2, 8.5, "-9.990e-29", 0), (3, 9.5, 4, "-9.990e-29"), (4, 10.5)]
    found = read(
        cnv(columns, rows, more="* NMEA Latitude = 02 30.00 S\n* NMEA Longitude = 038 15.00 W\n** Station: P4\n")
    )
    assert found["station", "depth", "parameter"] == [("P4", f"{depth} m", "Temperature") for depth in (1.5, 9.5)]
    assert (found.values, found.parsed.missing_codes) == ([-1.23456789, "rejected by the source"], 1)


def test_seabird_raw_file_is_refused(refusal):
    assert "convert it to an ASCII .cnv" in refusal("* Sea-Bird SBE 9 Data File:\n*END*\n0A53711BC722\n")


def test_zrxp(case):
    found = case("wiski.zrx")
    assert found["station", "parameter", "unit", "value", "line"] == [
        ("7", "WT", "degC", 4.1, 3),
        ("7", "WT", "degC", 4.2, 4),
    ]
    assert (found.times, found.parsed.missing_codes) == (["2019-12-31 23:00", "2019-12-31 23:15"], 1)


def test_zrxp_forecasts_are_refused(refusal):
    assert "line 1: this series is a forecast" in refusal("#SANR1|*|\n#LAYOUT(timestamp,forecast,member,value)|*|\n")


@pytest.mark.parametrize(("location", "station"), [("Well 3\n", "Well 3"), ("\n", "file")])
def test_solinst_csv(read, location, station):
    found = read(
        f"Serial_number:\n1000001\nProject ID:\nSurvey\nLocation:\n{location}LEVEL\nUNIT: m\nOffset: 0.000000 m\n"
        "TEMPERATURE\nUNIT: Deg C\nDate,Time,ms,LEVEL,TEMPERATURE\n2021/05/04,02:00:00 pm,0,0.8,9.5\n"
    )
    assert found["station", "parameter", "unit"] == [(station, "LEVEL", "m"), (station, "TEMPERATURE", "Deg C")]
    assert found.times == ["2021-05-04 14:00"] * 2


def test_solinst_xle(read):
    found = read(XLE.format(doctype="").encode("cp1252"))
    assert found["station", "unit", "value", "line"] == [
        ("Well & weir", "ft", 3.5, 6),
        ("Well & weir", "°C", 9.1, 6),
        ("Well & weir", "°C", 9.2, 7),
    ]


def test_xml_declares_no_entities_and_must_be_whole(refusal):
    assert "DOCTYPE" in refusal(XLE.format(doctype='<!DOCTYPE Body_xle [<!ENTITY a "b">]>'))
    assert "line 7: the XML is damaged or cut short" in refusal(XLE.format(doctype="")[:-30])


def test_diver_text(read):
    found = read(
        "Data file for DataLogger.\n[Logger settings]\n  Instrument number =UTC-8\n  Location =New\n[Channel 1]\n"
        "  Identification =1: CONDUCTIVITY\n  Reference level =0.000 mS/cm\n[Series settings]\n  Location =Old\n"
        "[Data]\n1\n2021/11/15 11:00:00.0   10.25\nEND OF DATA FILE OF DATALOGGER FOR WINDOWS\n"
    )
    assert found["station", "parameter", "unit", "value"] == [("Old", "CONDUCTIVITY", "mS/cm", 10.25)]
    assert found.times == ["2021-11-15 19:00"]


def test_vusitu_html(read):
    found = read(
        "<html><head><style>td { color: red }</style></head><body><table>\n<tr><td>Location Properties</td></tr>\n"
        "<tr><td><span>Location Name</span> = <span>Inlet</span></td></tr>\n"
        "<tr><td><span>Time Offset</span> = <span>08:00:00</span></td></tr>\n"
        '<tr><td isi-data-column-header="DateTime">Date Time</td><td>Temperature (&deg;C) (123456)</td>'
        "<td>pH (pH) (123457)</td><td>Battery Capacity (%) (123456)</td><td>Marked</td></tr>\n"
        '<tr><td>2024-10-09 16:30:00</td><td>25.1</td><td isi-data-quality="4">6.4</td><td>88</td><td></td></tr>\n'
        "</table></body></html>"
    )
    assert found["station", "parameter", "unit", "value", "flag", "line"] == [
        ("Inlet", "Temperature", "°C", 25.1, 2, 6),
        ("Inlet", "pH", "pH", 6.4, 3, 6),
    ]
    assert found.times == ["2024-10-09 08:30"] * 2


def test_a_table_in_a_page_is_read_and_its_own_entities_are_not(read, refusal):
    found = read(
        '<!DOCTYPE html [<!ENTITY a "9">]><table><tr><th>Station<th>Date<th>Lead (ug/L)<th>Zinc (ug/L)'
        '<tr><td>A<td>2024-01-15<td>&lt;0.5<td>&a;<tr><td>A<td colspan="2">2024-02-15<td>7</table>',
        "export.xls",
    )
    assert found["parameter"] == ["Lead", "Zinc", "Zinc"]
    assert found.values == ["<0.5", "the value is not a number", 7]
    assert "web page with no table" in refusal("<html><body>Session expired</body></html>")


def test_hydrolab(read):
    found = read(
        '"Log File Name : bay"\n"Setup Date (MMDDYY) : 040105"\n\n"Date","Time","","Temp","","pH","","IBatt",""\n'
        '"MMDDYY","HHMMSS","","°C","","Units","","Volts",""\n\n"Power loss from 040105 081035 to 040105 081035"\n'
        '40205,1500,"",25.5,"",7.5,"?",12.1,""\n'
    )
    assert found["parameter", "unit", "value", "flag"] == [("Temp", "°C", 25.5, 2), ("pH", "pH", 7.5, 3)]
    assert found.times == ["2005-04-02 00:15"] * 2


def test_hydrolab_as_a_terminal_showed_it(read):
    header = "  Time    Temp      DO      pH    Batt\nHHMMSS   deg C   % Sat   units   volts\n\n"
    found = read(
        f"Log File Name : bay\nSetup Date (DDMMYY) : 010405\n\n{header}Date (DDMMYY) : 020405\n"
        f"230000   25.50*  101.5    7.50    12.1&\n\n{header}Date (DDMMYY) : 030405\n"
        "000000   25.25            7.25    12.1\n010000     25.00   99.5    7.00    12.1\nRecovery finished\n"
    )
    assert found["parameter", "unit", "value", "flag"][:5] == [
        ("Temp", "deg C", 25.5, 3),
        ("DO", "% Sat", 101.5, 2),
        ("pH", "pH", 7.5, 2),
        ("Temp", "deg C", 25.25, 2),
        ("pH", "pH", 7.25, 2),
    ]
    assert found.times[2:4] == ["2005-04-02 23:00", "2005-04-03 00:00"]
    assert found["value"][5:] == [None] * 3, "a row that is out of line is quarantined"


def test_a_terminal_log_that_is_too_wide_is_refused(refusal):
    header = "  Time" + "  Temp" * 5000 + "\nHHMMSS\n"
    message = refusal(f"Log File Name : bay\n{header}Date (DDMMYY) : 020405\n230000  25.5\n")
    assert "5,001 columns, and the limit is 5,000" in message


def test_star_oddi(read):
    found = read(
        "#B\tCreated:\t03-05-2024 18:00:00\n#7\tDate def.:\tdd-mm-yyyy\t-\n##\tSeries\t0\tTemp(°C)\tclRed\n"
        "1\t02-05-2024 22:00:00\t9,25\n"
    )
    assert (found["parameter", "unit", "value"], found.times) == ([("Temp", "°C", 9.25)], ["2024-05-02 22:00"])


@pytest.mark.parametrize("days", [("1/12/2024", "1/13/2024", "1/14/2024"), ("12/1/2024", "13/1/2024", "14/1/2024")])
def test_toa5_keeps_its_interval_after_a_spreadsheet_rewrote_its_dates(read, days):
    rows = "".join(f"{day} 0:00,4\n" for day in days)
    found = read(f"TOA5,Weir,CR300,1,OS,CPU:a,1,Table2\nTIMESTAMP,Rain_Tot\nTS,mm\n,Tot\n{rows}")
    assert found.times[0] == "2024-01-11 00:00"


def test_solinst_csv_from_older_software(read):
    found = read(
        "Serial Number\n\t1\nLocation\n\tP1\nLEVEL\n\tUnit\n\t\tcm\n,Date,Time,LEVEL\n1,2017-05-02,13:00:00,9.5\n"
    )
    assert found["station", "parameter", "unit", "value"] == [("P1", "LEVEL", "cm", 9.5)]


def test_a_controlled_file_is_no_troll(read):
    assert read("Quality controlled by the laboratory\nDate,pH\n2024-01-15,7\n").parsed.format == "table"


def test_a_vemco_receiver_gives_only_what_it_measures_of_the_water(read):
    events = ("Tilt angle,4,°", "Temperature,7.5,°C", "Noise,200,mV", "Seawater depth,20,m")
    rows = (f"2019-05-30 18:03,VR2AR-1,{event}" for event in events)
    found = read("\n".join(["Date and Time (UTC),Receiver,Description,Data,Units", *rows]))
    assert found["station", "parameter", "value"] == [
        ("VR2AR-1", "Temperature", 7.5),
        ("VR2AR-1", "Seawater depth", 20),
    ]
