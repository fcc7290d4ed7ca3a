"""What a value cell can hold, with the limits and flags beside it."""

import pytest

from aquafill.flags import Flag

NOT_A_NUMBER, REJECTED = "the value is not a number", "rejected by the source"
WITH_LIMITS = "Station,Date,Parameter,Result,Unit,Detection Condition,Detection Limit,Detection Limit Unit\n"


def column(*cells, separator=","):
    rows = [("Station", "Date", "Nitrate (mg/L)")]
    rows += [("A", f"2024-01-{day:02}", f'"{cell}"') for day, cell in enumerate(cells, 1)]
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("0", 0.0),
        ("-552", -552.0),
        ("-0.4", -0.4),
        ("−0.4", -0.4),
        (" 1.2E-3 ", 0.0012),
        ("1,269.4", 1269.4),
        ("7.2 mg/L", 7.2),
        ('=""1.5""', 1.5),
        *((cell, "<0.05") for cell in ("<0.05", "＜0.05", "< 0.05", "≤0.05", "&lt;0.05", "0.05 U", "U0.05", "0.05L")),
        *((cell, "<0.05") for cell in ("ND (0.05)", "ND<0.05", "<DL (0.05)")),
        *(
            (cell, "<")
            for cell in ("ND", "n.d.", "BDL", "< R.L.", "<LOD", "<0", "Not Detected", "*Non-detect", "未检出")
        ),
        *((cell, "<") for cell in ("bd", "b.d.", "n.n", "< L.Q.", "<LCM", "ND*", "不検出", "불검출", "н/о")),
        ("2.4 x 10^3", 2400),
        ("7.2 ± 0.3", 7.2),
        (">2400", ">2400"),
        ("TNTC", "above a limit that is not given"),
        ("E 0.3", "the source's own estimate, not a measurement"),
        *((cell, NOT_A_NUMBER) for cell in ("1-5", "trace", "see note", "1.2.3", "10³", "inf", "#VALUE!", "5 or 6")),
    ],
)
def test_a_cell_among_plain_numbers(read, cell, expected):
    assert read(column("1.5", cell, "2.25")).values == [1.5, expected, 2.25]


@pytest.mark.parametrize(
    "code", ["-9999", "-999", "-999999", "-9999.000", "-1E+10", "s/d", "NAN", "--", "*", "N/A", "null"]
)
def test_a_missing_code_is_counted_and_gives_no_reading(read, code):
    found = read(f"Station,Date,Temp (°F)\nA,2024-01-01,50\nA,2024-01-02,{code}\n")
    assert (found.values, found.parsed.missing_codes) == ([50], 1)


def test_a_cell_that_is_set_aside_keeps_its_line_and_text(read):
    found = read('Station,Date,Notes,pH\nA,2024-01-01,"two\nlines",7\n\nA,2024-01-02,,see note\n')
    assert found["line", "text", "flag"] == [(2, None, Flag.NOT_EVALUATED), (5, "see note", Flag.MISSING)]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (",mg/L,Not Detected,0.05,mg/L", ["<0.05"]),
        ("0,mg/L,Not Detected,0.05,mg/L", ["<0.05"]),
        ("0.025,mg/L,Below Reporting Limit,0.05,mg/L", ["<0.05"]),
        (",mg/L,,0.05,mg/L", []),
        (",mg/L,Not Detected,0.05,µg/L", ["<5e-05"]),
        (",mg/L,Not Detected,0.05,mg/kg", ["<"]),
        (",mg/L,Not Detected,,", ["<"]),
        ("<0.2,mg/L,,0.05,mg/L", ["<0.2"]),
        ("0.03,mg/L,,0.05,mg/L", [0.03]),
    ],
)
def test_a_condition_and_a_limit_beside_the_value(read, row, expected):
    assert read(f"{WITH_LIMITS}A,2024-01-01,Lead,1.5,mg/L,,,\nA,2024-02-01,Lead,{row}\n").values == [1.5, *expected]


@pytest.mark.parametrize(("header", "mark"), [("Sign", "<"), ("X", "<"), ("ResQualCode", "ND"), ("Lab mark", "ND")])
def test_censoring_in_a_column_of_its_own(read, header, mark):
    text = f"Station,Date,Parameter,{header},Value\nA,2024-01-01,Lead,{mark},0.5\nA,2024-02-01,Lead,=,0.7\n"
    assert read(text).values == ["<0.5", 0.7]


def test_north_dakota_is_no_non_detect(read):
    assert read("State,Station,Date,Parameter,Value\nND,A,2024-01-01,Lead,0.5\n").values == [0.5]


def test_the_result_as_reported_wins_over_its_stand_in(read):
    text = "Station,Date,Analyte,Result,Result Text\nA,2024-01-01,Lead,0.05,<0.1\nA,2024-02-01,Lead,0.5,0.5\n"
    assert read(text).values == ["<0.1", 0.5]


@pytest.mark.parametrize("header", ["Lead_Sign,Lead,Zinc_Sign,Zinc", ",Lead,,Zinc"])
def test_each_sign_goes_with_its_own_column(read, header):
    found = read(f"Station,Date,{header}\nA,2024-01-01,<,1,,2\nA,2024-02-01,,3,>,4\n")
    assert found.values == ["<1", 2, 3, ">4"]


@pytest.mark.parametrize("wrap", ["{}", "<{}>", "<{}> [CSM]"])
def test_a_flag_means_the_same_in_brackets(read, wrap):
    rows = "".join(f"A,2024-01-0{day},5,{wrap.format(flag)}\n" for day, flag in enumerate((0, 1, -3, 4), 1))
    found = read("Station,Date,Temp,F_Temp\n" + rows)
    assert found["flag"] == [Flag.PASS, Flag.SUSPECT, Flag.FAILED, Flag.NOT_EVALUATED]
    assert found.values == [5, 5, REJECTED, 5]


def test_flags_that_drop_every_reading_say_so_and_settings_mend_it(read):
    text = "Station,Date,Temp,Flag\nA,2024-01-01,5,4\nA,2024-01-02,6,4\n"
    assert read(text).values == [REJECTED] * 2
    assert "Every reading is quarantined" in read(text).notes
    assert read(text, flags={"4": "pass"}).values == [5, 6]


def test_an_unknown_flag_is_reported(read):
    found = read("Station,Date,Parameter,Value,Qualifier\nA,2024-01-01,Lead,5,ZZ\n")
    assert found.values == [5]
    assert '"ZZ"' in found.notes


@pytest.mark.parametrize(
    ("codes", "flags"),
    [
        (["1", "1", "3", ""], [1, 1, 3, 2]),
        (["", "", "1", ""], [2, 2, 2, 2]),
        (["0", "0", "7", ""], [1, 1, 2, 2]),
        (["1", "1", "0", "8"], [2, 2, 2, 2]),
        (["1", "130", "130", "2"], [2, 2, 2, 2]),
    ],
)
def test_a_number_is_a_pass_only_where_its_column_shows_the_scheme(read, codes, flags):
    rows = "".join(f"A,2024-01-0{day},5,{code}\n" for day, code in enumerate(codes, 1))
    assert read("Station,Date,Temp,Temp_qual\n" + rows)["flag"] == flags


def test_blanks_and_rejected_results_are_set_aside(read):
    found = read(
        "Station,Date,Analyte,Result,Sample Type,Result Rejected\nA,2024-01-01,Lead,1,Normal,N\n"
        "A,2024-01-01,Lead,2,Field Duplicate,N\nA,2024-01-01,Lead,3,Blank; Field,N\nA,2024-02-01,Lead,4,Normal,Y\n"
    )
    assert found.values == [1, 2, "a blank or another control, not a sample", REJECTED]
    assert found["flag"][2:] == [None, Flag.FAILED]


def test_one_value_settles_the_decimal_mark_for_the_file(read):
    assert read(column("1,200", "0,5", "<0,05", "1.234,5", separator=";")).values == [1.2, 0.5, "<0.05", 1234.5]
    assert read(column("1,200", "0.5")).values == [1200, 0.5]


def test_an_open_decimal_mark_is_refused_until_it_is_set(read, refusal):
    text = column("35", "1,200")
    assert all(part in refusal(text) for part in ("file.csv, line 3", '"1,200"', 'decimal = "."'))
    assert read(text, decimal=",").values == [35, 1.2]
    assert read(text, decimal=".").values == [35, 1200]


def test_three_decimals_are_no_thousands_because_another_column_has_whole_numbers(read, refusal):
    text = "Station;Date;Level (m);Chloride (mg/L)\nA;2024-01-01;12.758;102\nA;2024-01-02;12.754;{}\n"
    assert read(text.format("98")).values == [12.758, 102, 12.754, 98]
    assert '"1.200" can hold decimals or thousands' in refusal(text.format("1.200"))


def test_a_comma_among_many_large_counts_groups_thousands(read):
    assert read(column(*range(100, 2500, 100), "24,196")).values[-1] == 24196


@pytest.mark.parametrize(("flag", "expected"), [("<-4> [SBL]", "<0.5"), ("UQ", "<0.5"), ("BU", "<0.5"), ("DUP", 0.5)])
def test_a_non_detect_among_other_codes(read, flag, expected):
    assert read(f"Station,Date,Parameter,Value,Flag\nA,2024-01-01,Lead,0.5,{flag}\n").values == [expected]


def test_a_column_may_have_its_own_decimal_mark_but_a_cell_may_not(read):
    rows = ["Station;Date;Temp;pH", "A;2024-01-01;14,2;7.1", "A;2024-01-02;15,25;7.2", "A;2024-01-03;9;7.3"]
    found = read("\n".join([*rows, "A;2024-01-04;;7,4", "A;2024-01-05;;7.5"]))
    assert found.values == [14.2, 7.1, 15.25, 7.2, 9, 7.3, NOT_A_NUMBER, 7.5]


def test_every_cell_is_accounted_for(read):
    cells = ["1.2", "1.2", "1.4", "<0.1", "NA", "-999", "", "trace", "ND", "0", " "]
    found = read("Station,Date,Lead,Zinc\n" + "".join(f"A,2024-01-01,{cell},\n" for cell in cells) + "A,never,3,4\n")
    aside = sum(reason is not None for reason in found["reason"])
    counts = (len(found.readings) - aside - sum(found["copy"]), sum(found["copy"]), found.parsed.missing_codes, aside)
    assert counts == (5, 1, 2, 3)
    assert sum(counts) == sum(bool(cell.strip()) for cell in cells) + 2


def test_equal_values_of_two_samples_are_no_copies(read):
    found = read("Station,Date,Sample No,pH\nA,2024-01-01,1,7\nA,2024-01-01,2,7\nA,2024-01-01,2,7\n")
    assert found["copy"] == [False, False, True]
