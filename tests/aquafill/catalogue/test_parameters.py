import math

import pytest

from aquafill.catalogue.parameters import Catalogue
from aquafill.settings.inputs import InputSettings


def catalogue(**settings):
    return Catalogue(InputSettings.model_validate(settings))


@pytest.mark.parametrize(
    ("parameter", "unit", "possible", "impossible"),
    [
        ("pH", None, 2.1, 71),
        ("pHSurface", None, 9, -5),
        ("pH", "无量纲", 7, 71),
        ("Salinity", "Practical Salinity Scale", 35, 3500),
        ("pH", "SU", -3.6, 15),
        ("Alkalinity", "mg/L", -4, -1e7),
        ("Salinity", "ppt", 340, 600),
        ("Water temperature", "°C", -17, -40),
        ("Temperature, water", "degrees Celsius", -0.4, 140),
        ("Water Temp", "°F", 140, -20),
        ("Dissolved Oxygen", "mg/L", 25, 95),
        ("Dissolved Oxygen", "%saturation", 95, -50),
        ("DO_Pct", "%", 250, -50),
        ("Total Phosphorus", "µg/L", 90_000, -500),
        ("Flow", "m³/s", -552, 1e7),
        ("OXIGENO DISUELTO", "mg/L", 9, 95),
        ("Oxygène dissous", "mg(O2)/L", 9, 95),
        ("수온", "°C", 25, 250),
    ],
)
def test_plausible_ranges(parameter, unit, possible, impossible):
    limits = catalogue().limits(parameter, unit)
    assert limits.low <= possible <= limits.high
    assert not limits.low <= impossible <= limits.high


@pytest.mark.parametrize(("parameter", "unit"), [("Caffeine", "mg/L"), ("pH", "mV"), ("Oxygen", "jars")])
def test_nothing_is_assumed_of_an_unknown_name_or_unit(parameter, unit):
    assert catalogue().limits(parameter, unit) is None


def test_a_sensor_may_read_below_zero_where_an_estimate_may_not():
    turbidity, temperature = catalogue().limits("Turbidity", "NTU"), catalogue().limits("Temperature", "°C")
    assert turbidity.low < turbidity.floor == 0
    assert temperature.floor < 0
    assert (catalogue().floor("ng/L"), catalogue().floor("mV")) == (0, -math.inf)


def test_settings_extend_and_override_it():
    entries = [
        {"name": "Caffeine", "spellings": ["CAF"], "unit": "ug/L", "low": 0, "high": 500},
        {"name": "pH", "low": 5, "high": 9},
    ]
    own = catalogue(catalogue=entries, aliases={"parameters": {"Acidity": "pH"}})
    assert own.limits("caf", "mg/L").high == 0.5
    assert own.limits("Acidity", None).low == 5


def test_an_empty_range_is_refused():
    with pytest.raises(ValueError, match="`low` must be less than `high`"):
        catalogue(catalogue=[{"name": "pH", "low": 9, "high": 5}])
