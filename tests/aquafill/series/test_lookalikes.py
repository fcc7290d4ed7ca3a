import re
import tomllib

import pytest

from aquafill.series.lookalikes import lookalike_notes


@pytest.mark.parametrize(
    ("kind", "usual", "other"),
    [
        ("parameters", "Sulfate", "Sulphate"),
        ("parameters", "Faecal coliforms", "Fecal Coliform"),
        ("parameters", "Total Phosphorus", "Total Phosporus"),
        ("parameters", "Temperature", "Temeprature"),
        ("parameters", "Water temperature", "Temp"),
        ("parameters", "Chlorophyll-a", "Chlorophyl a"),
        ("stations", "00421", "421"),
        ("stations", "VM-01", "VM1"),
        ("stations", 'The "Millbrook"', "The Milbrook\\"),
    ],
)
def test_the_alias_in_a_note_can_be_pasted(kind, usual, other):
    [note] = lookalike_notes([usual, other], kind)
    alias = tomllib.loads(re.search("add (.*) under", note)[1])
    assert {*alias, *alias.values()} == {usual, other}


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("parameters", ["Nitrate", "Nitrite", "Nitrato", "Nitrito", "Nitraat", "Nitriet", "Nitrit"]),
        ("parameters", ["Nitrate Nitrogen", "Nitrite Nitrogen", "NO2-N", "NO3-N", "Ammonia", "Ammonium"]),
        ("parameters", ["Sulfate", "Sulfite", "Sulphide", "Chloride", "Chlorine", "Chlorite", "Fluorene", "Fluorine"]),
        ("parameters", ["Diethyl phthalate", "Dimethyl phthalate", "Methylmercury", "Ethylmercury"]),
        ("parameters", ["Trichloroethane, total", "Trichloroethene, total", "Benzo(a)pyrene", "Benzo(e)pyrene"]),
        ("parameters", ["Chlorophyll a, corrected", "Chlorophyll b, corrected", "Chromium III", "Chromium II"]),
        ("parameters", ["PFHxS", "PFHx", "PFHxA", "Level", "Water level", "Air temperature", "Temperature"]),
        ("stations", ["Upper Mill Creek", "Upper Hill Creek", "Newton Bridge", "Newtown Bridge", "1/2", "12", "1.2"]),
        ("stations", ["Outfall A north", "Outfall B north", "Clear", "Clear Water", "Km -5", "Km 5"]),
    ],
)
def test_different_things_never_look_alike(kind, names):
    assert lookalike_notes(names, kind) == []
