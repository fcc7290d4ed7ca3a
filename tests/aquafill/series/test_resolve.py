"""Which names and units join into one series."""

import polars as pl
import pytest

from aquafill.series import apply_series, resolve_series
from aquafill.series.resolve import KEYS
from aquafill.settings.inputs import InputSettings


def joined(*rows, **settings):
    """Rows of station, depth, parameter, unit and value as they would be published; and the notes."""
    schema = {**dict.fromkeys(KEYS, pl.String), "value": pl.Float64}
    cells = pl.DataFrame(rows, schema, orient="row").with_row_index("line").with_columns(part=pl.lit(None, pl.String))
    cells, notes = apply_series(cells, InputSettings.model_validate(settings))
    return cells.select(*KEYS, "value").rows(), " ".join(notes)


@pytest.mark.parametrize(
    ("first", "second", "value", "converted"),
    [
        ("mg/L", "µg/L", 50, 0.05),
        ("mg/L", "μg/L", 50, 0.05),
        ("ug/l", "mg/L", 0.007, 7),
        ("°C", "°F", 68, 20),
        ("deg C", "degF", 32, 0),
        ("mS/cm", "uS/cm@25C", 1500, 1.5),
        ("mg N/L", "ug/L as N", 100, 0.1),
    ],
)
def test_a_series_takes_its_first_unit(first, second, value, converted):
    rows, _ = joined(("A", None, "X", first, 1), ("A", None, "X", second, value))
    assert rows == [("A", None, "X", first, 1), ("A", None, "X", first, converted)]


@pytest.mark.parametrize(
    ("first", "second"),
    [("mg/L", "%"), ("mg/L", "mg/kg"), ("mg/L as N", "mg/L as NO3"), ("NTU", "FNU"), ("mg/L", "jars"), ("mg/L", None)],
)
def test_units_that_do_not_convert_stay_apart_with_the_reason(first, second):
    given = [("A", None, "X", first, 1), ("A", None, "X", second, 2)]
    rows, notes = joined(*given)
    assert rows == given
    assert "cannot all be converted" in notes


def test_the_first_spelling_wins():
    rows, notes = joined(("Mill Weir", "Surface", "pH", None, 7), ("MILL  WEIR", "surface", "PH", "pH units", 8))
    assert ([row[:4] for row in rows], notes) == ([("Mill Weir", "Surface", "pH", None)] * 2, "")


@pytest.mark.parametrize(
    ("first", "second", "reported"),
    [
        ("Sulphate", "Sulfate", True),
        ("Chlorophyll-a", "Chlorophyll a", True),
        ("Temperature", "Temprature", True),
        ("Nitrate nitrogen", "Nitrite nitrogen", False),
        ("Lead, Total", "Lead, Dissolved", False),
    ],
)
def test_near_names_are_reported_and_never_merged(first, second, reported):
    rows, notes = joined(("A", None, first, None, 1), ("A", None, second, None, 1))
    assert [row[2] for row in rows] == [first, second]
    assert ("[aliases.parameters]" in notes) is reported


def test_cobalt_is_not_carbon_monoxide():
    assert [row[2] for row in joined(("A", None, "Co", None, 1), ("A", None, "CO", None, 1))[0]] == ["Co", "CO"]


def test_a_lost_leading_zero_is_reported():
    rows, notes = joined(("00421", None, "X", None, 1), ("421", None, "X", None, 1))
    assert [row[0] for row in rows] == ["00421", "421"]
    assert '"421" = "00421" under [aliases.stations]' in notes


def test_aliases():
    aliases = {
        "stations": {"w3": "Weir"},
        "parameters": {"Pb": "Lead"},
        "depths": {"S": "Top"},
        "units": {"ppb": "ug/L"},
    }
    rows, _ = joined(("Weir", "Top", "Lead", "mg/L", 1), ("W3", "S", "Pb", "ppb", 500), aliases=aliases)
    assert rows[1] == ("Weir", "Top", "Lead", "mg/L", 0.5)


def test_later_keys_change_nothing_for_earlier_ones():
    rows = [(station, None, name, unit) for unit in ("ug/L", "mg/l", "%") for name in "Xx" for station in "aAB"]
    keys = pl.DataFrame(rows, dict.fromkeys(KEYS, pl.String), orient="row")
    whole = resolve_series(keys, InputSettings()).table
    for count in range(1, len(keys)):
        assert resolve_series(keys.head(count), InputSettings()).table.equals(whole.head(count))
