"""A setting that a refusal or a preview prints has been tried."""

import io
import zipfile
from dataclasses import replace

import pytest

from aquafill.readers import tried_alternatives
from aquafill.settings.inputs import InputSettings

FILES = {
    "order": "Date,pH\n01/02/2024,7\n",
    "year": "Date,pH\n15/02 10:00,7\n",
    "year, order and decimal mark": "Date;Lead\n01/02 10:00;1,200\n02/02 10:00;12\n",
    "two dates": "Kelt,Kesz,pH\n2024-01-15,2020-01-01,7\n2024-02-15,2024-12-01,7\n",
    "only a later date": "Station,Date received,pH\nA,2024-01-15,7\n",
    "station": "Date,pH,Hely\n2024-01-01,7,Alder\n2024-01-09,8,Birch\n2024-02-01,7,Alder\n2024-02-20,8,Birch\n",
    "value": "Station,Date,Analyte,Egy,Ket\nA,2024-01-01,Lead,1.5,2.5\nA,2024-01-01,Zinc,3.5,4.5\n",
    "no header known": "aaa,bbb,ccc,ddd,eee\nW1,2024-01-01,Lead,1.5,3\nW1,2024-01-01,Zinc,3.5,3\n",
}


@pytest.mark.parametrize("doubt", FILES)
def test_one_paste_settles_the_file(read, refusal, doubt):
    message, _, settings = refusal(FILES[doubt], "lab [1]/a.csv").partition("\n\n")
    assert message.endswith("in aquafill.toml:")
    found = read(FILES[doubt], "lab [1]/a.csv", settings)
    assert set(found["reason"]) == {None}
    assert len(set(found["station", "depth", "parameter", "time"])) == len(found.readings)


def test_the_snippet_names_the_column_of_its_message(refusal):
    message = refusal(FILES["station"])
    assert '"Hely" may' in message
    assert 'columns.station = "Hely"' in message


def test_a_setting_that_does_not_help_is_not_printed(refusal):
    assert "[[files]]\n" not in refusal("Date,pH\nsoon,7\nlater,8\n")


def test_the_pattern_names_the_entry_of_an_archive(read, refusal):
    with zipfile.ZipFile(target := io.BytesIO(), "w") as archive:
        archive.writestr("a.csv", "Date,pH\n2024-01-01,7\n")
        archive.writestr("b.csv", FILES["order"])
    settings = refusal(target.getvalue(), "x.zip").partition("\n\n")[2]
    assert 'pattern = "x.zip/b.csv"' in settings
    assert read(target.getvalue(), "x.zip", settings).values == [7, 7]


def test_an_alternative_is_offered_only_if_it_reads_the_file_another_way(read):
    text = "Date,Depth,pH\n2024-01-15,1.2,7\n2024-02-15,3.4,8\n"
    parsed = read(text).parsed
    assert " = " not in " ".join(parsed.notes)
    offered = replace(parsed, alternatives=['columns.depth = "Tiefe"', "columns.series = []", *parsed.alternatives])
    (line,) = tried_alternatives(text.encode(), "file.csv", InputSettings(), offered)
    assert read(text, settings=f'[[files]]\npattern = "*"\n{line}')["depth"] == ["1.2", "3.4"]
