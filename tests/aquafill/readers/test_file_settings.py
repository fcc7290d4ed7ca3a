"""Settings by file pattern, and what stands in for a station that a file does not name."""

import tomllib

import pytest
from pydantic import ValidationError

from aquafill.settings.inputs import FileSettings, InputSettings

LOG = "Date,Temp (°C)\n2024-01-15 12:00,5.5\n"


def settings(text):
    return InputSettings.model_validate(tomllib.loads(text))


@pytest.mark.parametrize(
    ("path", "station", "source"),
    [
        ("Weir 3/june.csv", "Weir 3", "its folder"),
        ("loggers/Weir 3/2024/june.csv", "Weir 3", "its folder"),
        ("Weir 3.csv", "Weir 3", "its own name"),
    ],
)
def test_a_file_with_no_station_takes_one_from_its_path(read, path, station, source):
    found = read(LOG, path)
    assert found["station"] == [station]
    assert f'"{station}" from {source}' in found.notes


@pytest.mark.parametrize(
    ("pattern", "matches"),
    [
        *(
            (pattern, True)
            for pattern in ("*", "*.CSV", "loggers", "loggers/*.csv", "inbox/loggers/**/*.csv", "a[1].csv")
        ),
        *((pattern, False) for pattern in ("*.txt", "log", "lab/*.csv", "1].csv")),
    ],
)
def test_patterns(pattern, matches):
    assert FileSettings(pattern=pattern).matches("loggers/weir/a[1].csv") is matches


def test_a_later_table_overrides_an_earlier_one_key_by_key(read):
    text = '[[files]]\npattern = "*"\nstation = "X"\ntimezone = "+02:00"\n[[files]]\npattern = "b.csv"\nstation = "Y"'
    first, second = read(LOG, "a.csv", text), read(LOG, "b.csv", text)
    assert (first["station"], second["station"], second.times) == (["X"], ["Y"], ["2024-01-15 10:00"])


def test_a_station_setting_never_merges_stations(read):
    assert read("Station,Date,pH\nA,2024-01-01,7\nB,2024-01-01,7\n,2024-01-01,7\n", station="C")["station"] == [*"ABC"]


def test_missing_codes_can_be_added_and_taken_back(read):
    text = "Station,Date,Flow\nA,2024-01-01,-99\nA,2024-01-02,off\nA,2024-01-03,-999\n"
    found = read(text, missing=[-99, "OFF"], not_missing=["-999"])
    assert (found.values, found.parsed.missing_codes) == ([-999], 2)


def test_column_roles(read):
    columns = {"station": "a", "date": "b", "time": "c", "depth": "d", "parameter": "e", "unit": "f", "value": "g"}
    found = read("a,b,c,d,e,f,g,h\nX,2024-01-15,9:30,top,Lead,mg/L,0.5,<\n", columns=columns | {"censoring": "h"})
    assert found["station", "depth", "parameter", "unit"] == [("X", "top", "Lead", "mg/L")]
    assert (found.times, found.values) == (["2024-01-15 09:30"], ["<0.5"])


def test_value_columns_and_their_units(read):
    text = "Station,Date,Temp,Lead,Zinc\nA,2024-01-01,1,2,3\n"
    assert read(text, columns={"values": ["Lead"]}, units={"Lead": "µg/L"})["parameter", "unit"] == [("Lead", "µg/L")]
    assert read(text, columns={"ignore": ["lead"]})["parameter"] == ["Temp", "Zinc"]


def test_a_column_for_each_station(read):
    found = read("Date,North,South\n2024-01-01,1,2\n", parameter="Flow")
    assert found["station", "parameter"] == [("North", "Flow"), ("South", "Flow")]


def test_methods_share_a_series_unless_kept_apart(read):
    text = "Station,Date,Analyte,Method,Result\nA,2024-01-01,Lead,200.7,1\nA,2024-01-01,Lead,200.8,1\n"
    assert read(text)["parameter", "copy"] == [("Lead", False)] * 2
    assert read(text, keep_methods_apart=True)["parameter"] == ["Lead, 200.7", "Lead, 200.8"]


def test_a_mistyped_column_gets_the_nearest(refusal):
    assert 'write "Temp (°C)" if that is meant' in refusal(LOG, columns={"values": ["Tmep (°C)"]})


def test_only_the_files_that_a_setting_matches_are_read_again():
    before, after = InputSettings(), settings('[[files]]\npattern = "loggers"\ndate_order = "dmy"')
    assert before.reading_key("loggers/a.csv") != after.reading_key("loggers/a.csv")
    assert before.reading_key("lab.csv") == after.reading_key("lab.csv")


@pytest.mark.parametrize("line", ['encoding = "klingon"', 'timezone = "Mars"', 'date_order = "ydm"', "header_line = 0"])
def test_a_bad_setting_stops_only_the_files_that_it_matches(read, refusal, line):
    text = f'[[files]]\npattern = "a.csv"\n{line}'
    assert f'table for "a.csv", `{line.split()[0]}` is wrong' in refusal(LOG, "a.csv", text)
    assert read(LOG, "b.csv", text).values == [5.5]
    assert settings(text).reading_key("a.csv") != InputSettings().reading_key("a.csv")
    assert settings(text).reading_key("b.csv") == InputSettings().reading_key("b.csv")


def test_a_mistyped_key_gets_the_nearest(refusal):
    assert "`columns.staton` is not a setting, but `station` is" in refusal(LOG, columns={"staton": "A"})


def test_a_table_with_no_pattern_is_an_error():
    with pytest.raises(ValidationError, match="pattern"):
        settings('[[files]]\nstation = "A"')


@pytest.mark.parametrize("name", ["a.csv", "a.zip"])
def test_the_mode_has_no_file_read_again(name):
    assert settings('[[files]]\npattern = "*"\nmode = "append"').reading_key(name) == InputSettings().reading_key(name)


def test_readings_carry_their_sample_and_method(read):
    text = "Station,Date,Sample ID,Sample type,Method,Lead\nA,2024-01-01, s1 ,Routine,200.8,1\nA,2024-01-02,,,,2\n"
    assert read(text)["sample", "method"] == [("s1, Routine", "200.8"), (None, None)]
