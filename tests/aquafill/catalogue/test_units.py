import pytest

from aquafill.catalogue import units
from aquafill.catalogue.units import Unit, conversion, convert, parse_unit


@pytest.mark.parametrize(
    "spellings",
    [
        ("µg/L", "μg/L", "ug/l", "UG/L", "µg L-1", "µg·L⁻¹", "mcg/L", "micrograms per liter"),
        ("°C", "ºC", "℃", "deg C", "cel", "degrees Celsius", "degree_Celsius"),
        ("µS/cm", "umho/cm", "uS/cm @25C", "microsiemens per centimeter at 25 degrees Celsius"),
        ("mg/L as N", "mg N/L", "mg-N/l", "milligrams per liter as nitrogen"),
        ("%", "% sat", "%saturation"),
        ("m³/s", "m3/s", "cumecs"),
    ],
)
def test_spellings_of_one_unit(spellings):
    assert len({parse_unit(text) for text in spellings} - {None}) == 1
    assert all(conversion(text, spellings[0]) == (1, 0) for text in spellings)


@pytest.mark.parametrize(
    ("source", "target", "scale", "offset"),
    [
        ("mg/L", "ug/L", 1000, 0),
        ("mg/m3", "ug/L", 1, 0),
        ("°C", "°F", 1.8, 32),
        ("K", "°C", 1, -273.15),
        ("mS/m", "uS/cm", 10, 0),
        ("ft", "m", 0.3048, 0),
        ("cfs", "L/s", 28.316846592, 0),
        ("cfu/mL", "cfu/100mL", 100, 0),
        ("ppb", "ppm", 0.001, 0),
        ("mM", "umol/L", 1000, 0),
    ],
)
def test_conversions(source, target, scale, offset):
    assert conversion(source, target) == pytest.approx((scale, offset), rel=1e-12)


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("mg/kg", "%"),
        ("mg/L", "umol/L"),
        ("mg/L", "ppm"),
        ("mg/L as P", "mg/L"),
        ("MPN/100mL", "cfu/100mL"),
        ("a", "b"),
    ],
)
def test_what_does_not_convert(source, target):
    assert conversion(source, target) is None


def test_every_listed_unit_converts_there_and_back():
    for family, expressions in units._NAMED.items():
        first, *others = (Unit(family, expression) for expression in expressions)
        for other in others:
            (scale, offset), (back, back_offset) = convert(first, other), convert(other, first)
            assert (7 * scale + offset) * back + back_offset == pytest.approx(7)


@pytest.mark.parametrize(
    ("spellings", "plain"),
    [
        (("mg_L", "mgL", "mg.l", "milligramsPerLiter", "mg_per_L", "мг/дм³", "mg/Lt"), "mg/L"),
        (("Âµg/L", "?g/L", "\ufffdg/L", "ugL", "мкг/л"), "ug/L"),
        (("uS_cm", "æS/cm", "µS/cm à 25°C", "µS/cm (25°C)"), "uS/cm"),
        (("Â°C", "øC", "deg. C", "\ufffdC"), "°C"),
        (("µekv/l",), "ueq/L"),
    ],
)
def test_units_as_databases_and_broken_encodings_spell_them(spellings, plain):
    assert {conversion(text, plain) for text in spellings} == {(1, 0)}
