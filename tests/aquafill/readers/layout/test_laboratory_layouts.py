"""Tables that run across, headers of several rows, and what a spreadsheet shows."""

import io
from datetime import date

import polars as pl
import pytest
import xlsxwriter

READINGS = {
    ("W1", "2024-01-15 00:00", "pH", None, 7.1), ("W1", "2024-01-15 00:00", "Nitrate", "mg/L", "<0.5"),
    ("W1", "2024-02-15 00:00", "pH", None, 7.2), ("W1", "2024-02-15 00:00", "Nitrate", "mg/L", 1.5),
    ("W2", "2024-01-15 00:00", "pH", None, 7.3), ("W2", "2024-01-15 00:00", "Nitrate", "mg/L", 2.5),
    ("W2", "2024-02-15 00:00", "pH", None, 7.4), ("W2", "2024-02-15 00:00", "Nitrate", "mg/L", 3.5),
}  # fmt: skip
DATES = "2024-01-15,2024-02-15"
BODY = "pH,,7.1,7.2,7.3,7.4\nNitrate,mg/L,<0.5,1.5,2.5,3.5\n"
BY_STATION = "2024-01-15,7.1,<0.5,7.3,2.5\n2024-02-15,7.2,1.5,7.4,3.5\n"
LAYOUTS = {
    "samples in columns": f"Certificate 17\nClient:,ACME\n,Lab no.,L1,L2,L3,L4\n,Client ID,W1,W1,W2,W2\n"
    f",Date received,{'2024-03-01,' * 3}2024-03-01\n,Date sampled,{DATES},{DATES}\n"
    f"Analyte,Units,,,,\nInorganics,,,,,\n{BODY}",
    "merged stations over dates": f",Site,W1,,W2,\nParameter,Unit,{DATES},{DATES}\n{BODY}",
    "samples under their dates": f"Date,,{DATES},{DATES}\nParameter,Unit,W1,W1,W2,W2\n{BODY}",
    "unknown words": f",Hely,W1,W1,W2,W2\n,Nap,{DATES},{DATES}\n{BODY}",
    "results and qualifiers": f"Well,,W1,,W1,,W2,,W2,\nDate,,{(DATES.replace(',', ',,') + ',,') * 2}\n"
    f"Analyte,Unit{',Result,Qual' * 4}\npH,,7.1,,7.2,,7.3,,7.4,\nNitrate,mg/L,0.5,U,1.5,,2.5,,3.5,\n",
    "a page for each station": f"Site,,W1,W1\nDate,,{DATES}\npH,,7.1,7.2\nNitrate,mg/L,<0.5,1.5\n\n"
    f"Site,,W2,W2\nDate,,{DATES}\npH,,7.3,7.4\nNitrate,mg/L,2.5,3.5\n",
    "dates across, stations written once": f"Station,Parameter,Unit,{DATES}\nW1,pH,,7.1,7.2\n,Nitrate,mg/L,<0.5,1.5\n"
    "W2,pH,,7.3,7.4\n,Nitrate,mg/L,2.5,3.5\n",
    "semicolons": "Messstelle;Stoff;Einheit;15.01.2024;15.02.2024\nW1;pH;;7,1;7,2\nW1;Nitrate;mg/L;<0,5;1,5\n"
    "W2;pH;;7,3;7,4\nW2;Nitrate;mg/L;2,5;3,5\n",
    "stations across": "Date,Parameter,Unit,W1,W2\n2024-01-15,pH,,7.1,7.3\n2024-01-15,Nitrate,mg/L,<0.5,2.5\n"
    "2024-02-15,pH,,7.2,7.4\n2024-02-15,Nitrate,mg/L,1.5,3.5\n",
    "stations above": f",W1,,W2,\nDate,pH,Nitrate (mg/L),pH,Nitrate (mg/L)\n{BY_STATION}",
    "stations beside the date": f"Date,W1,,W2,\n,pH,Nitrate,pH,Nitrate\n,,mg/L,,mg/L\n{BY_STATION}",
    "repeated cells": f"Date,W1,W1,W2,W2\nDate,pH,Nitrate (mg/L),pH,Nitrate (mg/L)\n{BY_STATION}",
    "three rows": f",W1,,W2,\n,pH,Nitrate,pH,Nitrate\nDate,,mg/L,,mg/L\n{BY_STATION}",
    "parameters over stations": "Date,pH,,Nitrate (mg/L),\n,W1,W2,W1,W2\n2024-01-15,7.1,7.3,<0.5,2.5\n"
    "2024-02-15,7.2,7.4,1.5,3.5\n",
    "flags under parameters": "Station,Date,pH,Nitrate (mg/L),\n,,Result,Result,Flag\nW1,2024-01-15,7.1,0.5,U\n"
    "W1,2024-02-15,7.2,1.5,\nW2,2024-01-15,7.3,2.5,\nW2,2024-02-15,7.4,3.5,\n",
    "side by side": "W1,,,W2,,\nDate,pH,Nitrate (mg/L),Date,pH,Nitrate (mg/L)\n2024-01-15,7.1,<0.5,2024-02-15,7.4,3.5\n"
    "2024-02-15,7.2,1.5,2024-01-15,7.3,2.5\n",
    "one below another": "W1\nDate,pH,Nitrate (mg/L)\n2024-01-15,7.1,<0.5\n2024-02-15,7.2,1.5\n\n"
    "W2\nDate,pH,Nitrate (mg/L)\n2024-01-15,7.3,2.5\n2024-02-15,7.4,3.5\n",
    "numbered pairs": "Station,Date,Parameter1,Value1,Unit1,Parameter2,Value2,Unit2\n"
    "W1,2024-01-15,pH,7.1,,Nitrate,<0.5,mg/L\nW1,2024-02-15,Nitrate,1.5,mg/L,pH,7.2,\n"
    "W2,2024-01-15,pH,7.3,,Nitrate,2.5,mg/L\nW2,2024-02-15,pH,7.4,,Nitrate,3.5,mg/L\n",
    "dates written once": "Date,Station,pH,Nitrate (mg/L)\n2024-01-15,W1,7.1,<0.5\n,W2,7.3,2.5\n"
    "2024-02-15,W1,7.2,1.5\n,W2,7.4,3.5\n",
}


def readings(found):
    return set(zip(found["station"], found.times, found["parameter"], found["unit"], found.values, strict=True))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_report_in_many_layouts(read, layout):
    assert readings(read(LAYOUTS[layout])) == READINGS


def test_a_report_on_one_sample(read):
    found = read("Sample ID:,W1\nDate Sampled:,15/01/2024\nAnalyte,Result,Units,RL\npH,7.1,,\nNitrate,ND,mg/L,0.5\n")
    assert readings(found) == {reading for reading in READINGS if reading[:2] == ("W1", "2024-01-15 00:00")}


def test_dates_across_in_parquet(read):
    frame = pl.DataFrame({"station": ["A"], "parameter": ["pH"], "2024-01-15": [7.1], "2024-02-15": [7.2]})
    frame.write_parquet(target := io.BytesIO())
    assert read(target.getvalue()).values == [7.1, 7.2]


@pytest.mark.parametrize(
    ("text", "times"),
    [
        (
            "Station,Year,Jan,Feb,Mar,Mean\nA,2020,1,2,3,2\n",
            ["2020-01-01 00:00", "2020-02-01 00:00", "2020-03-01 00:00"],
        ),
        (
            "Nitrate 2020\nStation,Enero,Febrero,Marzo\nA,1,2,3\n",
            ["2020-01-01 00:00", "2020-02-01 00:00", "2020-03-01 00:00"],
        ),
        (",2020,,2021\nStation,Nov,Dec,Jan\nA,1,2,3\n", ["2020-11-01 00:00", "2020-12-01 00:00", "2021-01-01 00:00"]),
        (
            "1,SUM of MPN,Date,,,\n2,Sample Site,1/13/2020,1/14/2020,1/15/2020,1/16/2020\n3,A,1,2,3,\n",
            ["2020-01-13 00:00", "2020-01-14 00:00", "2020-01-15 00:00"],
        ),
        ("Station,Jan-20,Feb-20,Mar-20\nA,1,2,3\n", ["2020-01-01 00:00", "2020-02-01 00:00", "2020-03-01 00:00"]),
        ("Station,2018,2019,2020\nA,1,2,3\n", ["2018-01-01 00:00", "2019-01-01 00:00", "2020-01-01 00:00"]),
        ("Year,Day,Jan,Feb,Mar\n2020,9,1,2,3\n", ["2020-01-09 00:00", "2020-02-09 00:00", "2020-03-09 00:00"]),
        (f"Year,Month,{','.join(map(str, range(1, 32)))}\n2020,5,1,2,3\n", [f"2020-05-0{day} 00:00" for day in "123"]),
        (f"Date,{','.join(map(str, range(24)))}\n2020-05-01,1,2,3\n", [f"2020-05-01 0{hour}:00" for hour in "012"]),
        (
            "Parameter / Datum;30.11.2020;28.12.;04.01.\npH;1;2;3\n",
            ["2020-11-30 00:00", "2020-12-28 00:00", "2021-01-04 00:00"],
        ),
    ],
)
def test_time_along_the_top(read, text, times):
    found = read(text)
    assert (found.times, found.values) == (times, [1, 2, 3])


def test_months_over_the_turn_of_a_year_are_refused(refusal):
    assert "turn of a year" in refusal("Station,Year,Nov,Dec,Jan\nA,2020,1,2,3\n")


def test_sections_of_a_report_stay_apart(read):
    found = read(
        f"Site,W1,W1\nDate,{DATES}\nTotal metals,,\nLead,5,6\nZinc,7,8\nDissolved metals,,\nLead,1,2\nZinc,3,4\n"
    )
    assert {"Lead, Total metals", "Lead, Dissolved metals"} < set(found["parameter"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Date,Temp (°C),\n,Min,Max\n2024-01-15,1,2\n", [("Temp, Min", None), ("Temp, Max", None)]),
        ("Date,Temp (°C),\n,0.5 m,3 m\n2024-01-15,1,2\n", [("Temp", "0.5 m"), ("Temp", "3 m")]),
        (",Surface,Bottom\nDate,pH,pH\n2024-01-15,1,2\n", [("pH", "Surface"), ("pH", "Bottom")]),
        (",Field,Lab\nDate,pH,pH\n2024-01-15,1,2\n", [("pH (Field)", None), ("pH (Lab)", None)]),
        ("Date,Nutrients,\n,NO3,PO4\n2024-01-15,1,2\n", [("NO3", None), ("PO4", None)]),
        ("Date,Analyte,Total,Dissolved\n2024-01-15,Lead,2,<1\n", [("Lead, Total", None), ("Lead, Dissolved", None)]),
        ("Date,Parameter,Min,Max\n2024-01-15,Temp,1,2\n", [("Temp, Min", None), ("Temp, Max", None)]),
    ],
)
def test_a_second_row_of_headers(read, text, expected):
    assert read(text)["parameter", "depth"] == expected


def styled(fill):
    target = io.BytesIO()
    with xlsxwriter.Workbook(target, {"in_memory": True}) as book:
        fill(book.add_worksheet(), lambda code: book.add_format({"num_format": code}))
    return target.getvalue()


@pytest.mark.parametrize(
    ("code", "number", "value", "unit"),
    [
        ("0.0%", 0.955, 95.5, "%"),
        ('0"%"', 95, 95, "%"),
        ("\\<0.0", 0.25, "<0.25", None),
        ('"> "0', 2400, ">2400", None),
        ('0.00" U"', 0.5, "<0.5", None),
        ('[<0.5]"<0.5";0.0', 0.2, "<0.5", None),
        ('[<0.5]"<0.5";0.0', 0.7, 0.7, None),
        ('0.0;-0.0;"ND"', 0, "<", None),
        ('0.0" mg/L"', 1.25, 1.25, "mg/L"),
        ("0.0;[Red]-0.0", -1.25, -1.25, None),
        ("0.00E+00", 1250, 1250, None),
        ('_(* #,##0.00_);_(* \\(#,##0.00\\);_(* "-"??_)', 1250.5, 1250.5, None),
    ],
)
def test_number_formats_that_carry_meaning(read, code, number, value, unit):
    def fill(sheet, style):
        sheet.write_row("C3", ["Station", "Date", "Lead"])
        sheet.write("C4", 421, style("00000"))
        sheet.write("D4", date(2024, 1, 15), style("dd/mm/yyyy"))
        sheet.write("E4", number, style(code))

    found = read(styled(fill))
    assert (found["station", "unit"], found.values) == ([("00421", unit)], [value])


def test_merged_labels_are_repeated_and_merged_values_are_not(read):
    def fill(sheet, style):
        sheet.write_row("A1", ["Station", "Date", "pH", "Secchi (m)"])
        sheet.write_column("A2", ["A", "B", "C", "D"])
        sheet.merge_range("A5:A6", "D", style("General"))
        sheet.merge_range("D5:D6", 2, style("General"))
        sheet.write_column("B2", [f"2024-01-1{day}" for day in range(5)])
        sheet.write_column("C2", [7] * 5)

    found = read(styled(fill))
    assert found["station", "value"] == [("A", 7), ("B", 7), ("C", 7), ("D", 7), ("D", 2), ("D", 7)]
