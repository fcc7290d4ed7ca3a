"""Numbers that are missing codes only where the file shows it."""

import pytest

USUAL = [3.1, 4.7, 5.2, 6.8]


def column(numbers, above=""):
    return above + "\n".join(["Date,Level", *(f"2021-01-{13 + at},{number}" for at, number in enumerate(numbers))])


@pytest.mark.parametrize("codes", [[9999], [999.9] * 3, [99] * 3, [-99] * 2, [-88] * 2, [-9] * 3, [-8888]])
def test_a_code_far_from_all_values_is_missing(read, codes):
    found = read(column(USUAL + codes))
    assert (found.values, found.parsed.missing_codes) == (USUAL, len(codes))
    assert f"comes near: {codes[0]} ({len(codes)})" in found.notes
    assert read(column(USUAL + codes), not_missing=[codes[0]]).values == USUAL + codes


@pytest.mark.parametrize(
    "numbers",
    [
        [*USUAL, 99],
        [*USUAL, 999],
        [*USUAL, 80, 99, 99, 99],
        [*USUAL, -40, -99, -99],
        [*USUAL, -1, -9, -9, -9],
        [*USUAL, 2400, 9999],
        [0, 0, 99, 99, 99],
        [99, 99, 99],
    ],
)
def test_a_code_that_may_be_a_value_stays(read, numbers):
    assert read(column(numbers)).values == numbers


def test_each_parameter_of_a_long_table_is_judged_alone(read):
    series = {"Level": [*USUAL, 999, 999, 999], "Cond": [800, 950, 999, 999, 999, 700], "Eh": [99, 99]}
    lines = (f"2021-01-{13 + at},{name},{value}" for name, own in series.items() for at, value in enumerate(own))
    assert read("\n".join(["Date,Parameter,Value", *lines])).values == USUAL + series["Cond"]


@pytest.mark.parametrize(
    "line", ["# Missing values are coded as -1", "/missing=-1", "NoData value: -1.0", "-1 = missing"]
)
def test_a_stated_code_is_missing(read, line):
    assert read(column([*USUAL, -1], f"{line}\n")).values == USUAL


def test_a_stated_code_for_non_detects(read):
    assert read(column([*USUAL, -8888], "/below_detection_limit=-8888\n")).values == [*USUAL, "<"]


@pytest.mark.parametrize(("other", "depth"), [("1", None), ("-50", "-88")])
def test_a_code_is_no_depth(read, other, depth):
    text = f"Date,Depth,Parameter,Value\n2021-01-13,{other},pH,7\n2021-01-14,-88,pH,7\n"
    assert read(text)["depth"] == [other, depth]


def test_a_qualifier_may_stand_before_its_number(read):
    found = read(column([1.5, "U<0.1", "JB 0.2", "J* 0.3", "B 0.4"]))
    assert found.values == [1.5, "<0.1", 0.2, 0.3, 0.4]
    assert found["flag"][2:] == [3, 3, 3]


def test_one_negative_value_that_comes_often_is_reported(read):
    assert "-0.5 comes often" in read(column(USUAL + [-0.5] * 3)).notes
    assert "comes often" not in read(column([*USUAL, 0, *[-0.5] * 3])).notes


def test_several_series_of_nothing_but_nines_are_missing(read):
    rows = (f"2021-01-{13 + at},{level},99.0,99.00" for at, level in enumerate(USUAL))
    found = read("\n".join(["Date,Level,DO (%),Turbidity (FTU)", *rows]))
    assert (found.values, found.parsed.missing_codes) == (USUAL, 8)
