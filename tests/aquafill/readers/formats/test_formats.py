"""Made-up files in the formats of agencies and instruments."""

import pytest

from aquafill.flags import Flag

ESTIMATE, BLANK = "the source's own estimate, not a measurement", "a blank or another control, not a sample"
REJECTED, OUT_OF_RANGE = "rejected by the source", "beyond the sensor's range, says the source"
PORTAL = {
    "legacy": "MonitoringLocationIdentifier,ActivityTypeCode,ActivityStartDate,ActivityStartTime/Time,"
    "ActivityStartTime/TimeZoneCode,CharacteristicName,ResultSampleFractionText,ResultMeasureValue,"
    "ResultMeasure/MeasureUnitCode,MeasureQualifierCode,ResultDetectionConditionText,"
    "DetectionQuantitationLimitTypeName,DetectionQuantitationLimitMeasure/MeasureValue,"
    "DetectionQuantitationLimitMeasure/MeasureUnitCode",
    "WQX 3": "Location_Identifier,Activity_TypeCode,Activity_StartDate,Activity_StartTime,Activity_StartTimeZone,"
    "Result_Characteristic,Result_SampleFraction,Result_Measure,Result_MeasureUnit,Result_MeasureQualifierCode,"
    "Result_ResultDetectionCondition,DetectionLimit_TypeA,DetectionLimit_MeasureA,DetectionLimit_MeasureUnitA",
}


def tabs(text):
    return text.replace("|", "\t")


@pytest.mark.parametrize("profile", PORTAL)
@pytest.mark.parametrize(
    ("kind", "result", "expected"),
    [
        ("Sample-Routine", "1.5,ug/L,,,Method Detection Level,0.1,ug/L", 1.5),
        ("Sample-Routine", "1.5,ug/L,L,,,,", 1.5),
        ("Sample-Routine", "0,ug/L,U,,,,", "<"),
        ("Sample-Routine", "0.2,ug/L,DL;H,,,,", "<0.2"),
        ("Sample-Routine", "<2.50,ug/L,,,,,", "<2.5"),
        ("Sample-Routine", ",,,Not Detected,Method Detection Level,0.1,ug/L", "<0.1"),
        ("Sample-Routine", ",,,*Present <QL,Lower Quantitation Limit,0.1,ug/L", "<0.1"),
        ("Sample-Routine", ",,,Present Above Quantification Limit,Upper Quantitation Limit,90,ug/L", ">90"),
        ("Sample-Routine", "1.5,ug/L,R,,,,", REJECTED),
        ("Quality Control Sample-Field Blank", "1.5,ug/L,,,,,", BLANK),
    ],
)
def test_water_quality_portal(read, profile, kind, result, expected):
    found = read(f"{PORTAL[profile]}\nORG-1,{kind},2021-07-06,10:00:00,MDT,Zinc,Dissolved,{result}\n")
    assert found.parsed.format == f"Water Quality Portal ({profile})"
    assert found["station", "parameter", "unit"] == [("ORG-1", "Zinc, Dissolved", "ug/L")]
    assert (found.times, found.values) == (["2021-07-06 16:00"], [expected])


def test_usgs_series_of_two_sites(read):
    found = read(
        tabs(
            "# Data for site 0001\n#    501   00060   Discharge, cubic feet per second\n"
            "agency_cd|site_no|datetime|tz_cd|501_00060|501_00060_cd\n5s|15s|20d|6s|14n|10s\n"
            "USGS|0001|2021-03-14 01:30|EST|Ice|P\nUSGS|0001|2021-03-14 01:45|EST|12|P:e\n"
            "USGS|0001|2021-03-14 03:00|EDT|-552|A||\n"
            "# Data for site 0002\n#    7   00010   Temperature, water, degrees Celsius\n#    8   00065   Stage, feet\n"
            "agency_cd|site_no|datetime|tz_cd|7_00010|7_00010_cd|8_00065|8_00065_cd\n5s|15s|20d|6s|14n|10s|14n|10s\n"
            "USGS|0002|2021-03-14 01:00|CST|1.5|P ~|2|A:>\n"
        )
    )
    assert found["station", "parameter", "unit"][1:] == [
        ("0001", "Discharge", "cubic feet per second"),
        ("0002", "Temperature, water", "degrees Celsius"),
        ("0002", "Stage", "feet"),
    ]
    assert (found.values, found.parsed.missing_codes) == ([ESTIMATE, -552, ESTIMATE, ">2"], 1)
    assert found.times[:2] == ["2021-03-14 06:45", "2021-03-14 07:00"]


def test_usgs_samples(read):
    results = ["WS|<|0.02|R", "OAQ||0.5|R", "WS||0.5|Q", "WS|M||A", "WSQ||0.4|S", "SB||9|R"]
    found = read(
        tabs(
            "#  00618  - Nitrate, water, milligrams per liter as nitrogen\n"
            "agency_cd|site_no|sample_dt|parm_cd|rpt_lev_va|medium_cd|remark_cd|result_va|dqi_cd\n"
            + "".join(f"USGS|0001|2021-05-0{day}|00618|0.04|{result}\n" for day, result in enumerate(results, 1))
        )
    )
    assert found.values == ["<0.02", BLANK, REJECTED, "<0.04", 0.4, 9]
    assert found["parameter"] == [*["Nitrate, water"] * 5, "Nitrate, water, SB"]


def test_nerrs_sonde_flags(read):
    rows = "".join(f"abcdewq  ,1/2/2021 {flag + 5}:00,1.5,<{flag}> (CSM)\n" for flag in range(-5, 6))
    found = read("StationCode,DateTimeStamp,Depth,F_Depth\n" + rows)
    assert found["flag"] == [4, 4, 4, 9, 9, 1, 3, 2, 2, 2, 2]
    assert found.values[:3] + found.values[5:] == [OUT_OF_RANGE, OUT_OF_RANGE, REJECTED, *[1.5] * 6]
    assert set(found["station", "depth", "parameter", "unit", "censoring"]) == {("abcdewq", None, "Depth", "m", None)}


def test_nerrs_nutrients_in_standard_time(read):
    text = "StationCode,DateTimeStamp,PO4F,F_PO4F,NO3F,F_NO3F\nabcdenut,7/2/2021 9:00,0.002,<-4> [SBL],,<-4> [SCB]\n"
    found = read(text, timezone="America/New_York")
    assert (found.values, found.times) == (["<0.002"], ["2021-07-02 14:00"])


def test_environment_agency(read):
    found = read(
        "@id,sample.samplingPoint.notation,sample.sampleDateTime,determinand.label,determinand.definition,"
        "resultQualifier.notation,result,determinand.unit.label,sample.samplingPoint.easting\n"
        '1,XX-1,2021-05-04T10:00:00,Zn Filtered,"Zinc, Dissolved",<,5,ug/l,400000\n'
    )
    assert (found["station", "parameter", "unit"], found.values) == ([("XX-1", "Zinc, Dissolved", "ug/l")], ["<5"])


def test_ysi(read):
    text = (
        "sep=,\nKorEXO MEASUREMENT DATA FILE EXPORT,,,,,,,\nFILE CREATED:,5/20/2021 09:00,,,,,,\n"
        ",,,MEAN VALUE:,5.5,1.2,6.1,1\n,,,STANDARD DEVIATION:,0.1,0.1,0,0\n"
        "Date (MM/DD/YYYY),Time (HH:mm:ss),Time (Fract. Sec),Site Name,Temp °C,Depth m,Battery V,Wiper Position volt\n"
        "5/4/2021,13:00:00,0,<None>,5.5,1.2,6.1,1\n"
    )
    found = read(text.encode("utf-16"), "Pier/log.csv")
    assert found["station", "parameter", "unit"] == [("Pier", "Temp", "°C"), ("Pier", "Depth", "m")]
    assert (found.parsed.format, found.times[0]) == ("YSI", "2021-05-04 13:00")


def test_hobo(read):
    found = read(
        tabs(
            '"Plot Title: 777"\n"#"|"Date Time, GMT-04:00"|"Range, μS/cm (LGR S/N: 777, SEN S/N: 777)"|'
            '"Stopped (LGR S/N: 777)"\n1|11/30/99 12:10:00 AM|1,269.4|\n2|11/30/99 02:10:00 PM|-888.88|\n'
            "3|11/30/99 02:11:00 PM||Logged\n"
        )
    )
    assert found["parameter", "unit", "value"] == [("Range", "μS/cm", 1269.4)]
    assert (found.parsed.format, found.times, found.parsed.missing_codes) == ("HOBO", ["1999-11-30 04:10"], 1)


@pytest.mark.parametrize(("named", "station"), [("Weir", "Weir"), ("555", "Dam"), ("CR1000", "Dam")])
def test_campbell_toa5(read, named, station):
    found = read(
        f'"TOA5","{named}","CR1000","555","OS","CPU:a.CR1","1","Hourly"\n"TIMESTAMP","RECORD","BattV","T(1)","T(2)"\n'
        '"TS","RN","Volts","Deg C","Deg C"\n"","","Min","Avg","Avg"\n"2021-05-04 24:00:00",0,12.5,4.5,"NAN"\n',
        "Dam/hourly.dat",
    )
    assert found["station", "parameter", "unit", "flag"] == [(station, "T(1)", "Deg C", Flag.NOT_EVALUATED)]
    assert (found.times, found.parsed.missing_codes) == (["2021-05-04 23:00"], 1)


def test_aqua_troll(read):
    found = read(
        "Location Properties\nLocation Name = Inlet\n\nReport Properties\nTime Offset = -06:00:00\n\n"
        "Date Time,Salinity (PSU) (123456),Depth (m) (654321),Marked\n2021-05-04 10:00:00,30.5,1.25,\n\n"
        "Log Notes\n2021-05-04 11:00:00,Stopped\n"
    )
    assert found["station", "parameter", "unit"] == [("Inlet", "Salinity", "PSU"), ("Inlet", "Depth", "m")]
    assert (found.parsed.format, found.times[0]) == ("Aqua TROLL", "2021-05-04 16:00")


@pytest.mark.parametrize(
    ("comment", "site", "station"),
    [
        ("#    501   00010   Temperature, water, degrees Celsius,,,", "1234567", "01234567"),
        ("#,501,10,Temperature,water,degrees Celsius", "4.01235E+14", "401234567890101"),
        ("#,,,,,", "1234567", "01234567"),
    ],
)
def test_rdb_that_a_spreadsheet_has_saved(read, comment, site, station):
    found = read(
        f"#    USGS 401234567890101 A WELL,,,,,\n{comment}\n"
        "agency_cd,site_no,datetime,tz_cd,501_00010,501_00010_cd\n5s,15s,20d,6s,14n,10s\n"
        f"USGS,{site},6/1/21 0:15,EDT,17.5,A\n"
    )
    assert found["station", "parameter", "value", "flag"] == [(station, "Temperature, water", 17.5, 1)]
    assert found.times == ["2021-06-01 04:15"]


def test_stations_that_a_spreadsheet_has_rounded_are_reported(read):
    assert "has rounded the numbers of stations" in read("Site,Date,pH\n4.01235E+14,2021-06-14,7\n").notes
