import tomllib
from importlib.resources import files

import polars as pl
import pytest
from shared_data import shared

from aquafill.catalogue.codes import code_list
from aquafill.catalogue.parameters import unit_meant
from aquafill.catalogue.units import conversion
from aquafill.readers.values.qualifiers import Qualifier, common_qualifier, is_control, limit_sides, listed


def domain(name):
    """Each code of one of the EPA's lists, with the class that its TADA project gives it."""
    table = pl.read_csv(shared(f"codes/WQX{name}.csv"), infer_schema=False, encoding="utf8-lossy")
    return dict(table.select(pl.nth(2), pl.last()).rows())


@pytest.mark.parametrize("owner", ["aquo", "ices", "nerrs", "odv", "sandre", "usgs", "wqx"])
def test_a_list_names_its_source_and_gives_each_code_once(owner):
    text = files("aquafill.catalogue.codes").joinpath(f"{owner}.toml").read_text("utf-8")
    assert "# Source" in text
    for name, classes in tomllib.loads(text).items():
        if name not in ("parameters", "statistics"):
            assert len(listed(owner, name)) == sum(map(len, classes.values()))


def test_every_wqx_qualifier_is_known():
    assert set(code_list("wqx", "qualifiers")) == set(domain("MeasureQualifierCode")) - {None} | {"NA"}


def test_every_wqx_condition_is_known():
    own = listed("wqx", "conditions")
    assert [name for name in domain("ResultDetectionCondition") if own.get(name, common_qualifier(name)) is None] == []


def test_wqx_limits_bound_the_side_that_the_epa_gives_them():
    for name, kind in domain("DetectionQuantitationLimitType").items():
        if name not in ("Censoring level", "Laboratory Reporting Level"):
            sides = {"Non-Detect": Qualifier.BELOW, "Over-Detect": Qualifier.ABOVE, "Other": Qualifier.NONE}
            assert limit_sides(name) == sides[kind], name


def test_wqx_controls_are_no_samples_and_replicates_are():
    # A blind sample may be of any water; the description of a depletion replicate is a blank's by mistake.
    disputed = {"Quality Control Sample-Blind", "Sample-Depletion Replicate"}
    for name, kind in domain("ActivityType").items():
        if name not in disputed:
            assert is_control(name) == (kind in ("QC_blank", "QC_calibration", "QC_other")), name


@pytest.mark.parametrize(
    ("parameter", "other", "factor"),
    [("PFOA", "ppb", 0.001), ("Mercury, total", "ppm", 1e-6), ("Salinity", "‰", 1), ("Salinity", "ppb", None)],
)
def test_ppt_is_settled_by_its_parameter(parameter, other, factor):
    assert conversion(unit_meant(parameter, "ppt"), other) == (factor and (pytest.approx(factor), 0))


@pytest.mark.parametrize(
    ("spelled", "short"),
    [
        ("PERCENTAGE", "%"),
        ("NUMBER PER HUNDRED MILLILITRES", "no/100ml"),
        ("MICROGRAM PER LITRE", "ug/l"),
        ("PICOGRAM PER LITRE", "pg/l"),
        ("MILLIGRAM PER KILOGRAM", "mg/kg"),
        ("MICROSIEMENS PER CENTIMETRE", "us/cm"),
        ("CELSIUS", "cel"),
        ("PH UNITS", "phunits"),
        ("PARTS PER THOUSAND", "ppt"),
        ("NEPHELOMETRIC TURBIDITY UNIT", "ntu"),
        ("CUBIC METRE PER SECOND", "m3/s"),
        ("COLONY FORMING UNITS PER 100 MILLILITRE", "cfu/100ml"),
        ("NMP/100 mL", "MPN/100mL"),
    ],
)
def test_units_in_words(spelled, short):
    assert conversion(spelled, short) == (1, 0)


def test_a_megalitre_is_no_millilitre():
    assert conversion("ML/day", "m3/d") == (1000, 0)
    assert conversion("mL/day", "ML/day") is None
