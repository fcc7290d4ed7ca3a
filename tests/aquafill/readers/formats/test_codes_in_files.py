import pytest

from aquafill.catalogue.parameters import Catalogue
from aquafill.series.resolve import apply_series
from aquafill.settings.inputs import InputSettings

ESTIMATE, CONTROL = "the source's own estimate, not a measurement", "a blank or another control, not a sample"
REJECTED = "rejected by the source"
PORTAL = (
    "MonitoringLocationIdentifier,ActivityStartDate,CharacteristicName,ResultMeasureValue,"
    "ResultMeasure/MeasureUnitCode,MeasureQualifierCode,ResultStatusIdentifier,ResultValueTypeName\n"
)


def test_wqx_qualifiers(case):
    found = case("wqx-qualifiers.csv")
    assert found.values == [*["<0.5"] * 4, ">0.5", *[REJECTED] * 3, *[0.5] * 4]
    assert found["flag"] == [3] * 5 + [4] * 3 + [3] * 4


@pytest.mark.parametrize(("code", "flag"), [("", 1), ("VVRR", 1), ("XYZ", 2), ("VVRR;XYZ", 2), ("RIN H2", 3)])
def test_an_unknown_code_is_never_a_pass(read, code, flag):
    found = read(f"{PORTAL}A,2020-01-15,Lead,0.5,ug/L,{code},Final,Actual\n")
    assert (found["flag"], "unknown meaning" in found.notes) == ([flag], flag == 2)


def test_wqx_limit_types(case):
    found = case("wqx-limit-types.csv")
    assert found.values == [*["<"] * 4, "above a limit that is not given", ">2419.6", 0.5, 0.5, 0.5]
    assert found["unit"][:4] == ["ug/L"] * 4
    assert "unknown meaning" not in found.notes


def test_wqx_over_range(case):
    found = case("wqx-over-range.csv")
    assert (found.values, found["flag"][2]) == ([">2419.6", ">1.4", 1.2], 3)


def test_an_estimated_concentration_was_measured_and_an_estimated_flow_was_not(read):
    found = read(f"{PORTAL}A,2020-01-15,Lead,0.5,ug/L,,Final,Estimated\nA,2020-01-15,Flow,40,ft3/s,,Final,Estimated\n")
    assert (found.values, found["flag"]) == ([0.5, ESTIMATE], [3, 9])


def test_a_laboratorys_estimate_beside_its_limit_is_a_detection(read):
    rows = ("Lead,0.3,E,0.5", "Flow,40,E,", "Zinc,2,interpolated,0.5")
    found = read("Station,Date,Parameter,Value,Flag,Reporting limit\n" + "".join(f"A,2020-01-15,{r}\n" for r in rows))
    assert (found.values, found["flag"][0]) == ([0.3, ESTIMATE, ESTIMATE], 3)


def test_quality_control_samples(case):
    found = case("qc-samples.csv")
    assert (found.values, found["flag"]) == ([30, CONTROL, 32, CONTROL], [2, None, 2, None])


def test_ices_flags(case):
    assert case("ices-flags.csv").values == [0.05, "<0.01", "<0.02", "<0.01"]


def test_ices_keeps_fractions_matrices_and_countries_apart(read):
    found = read(
        "country,statn,date,latitude,longitude,param,matrx,metpt,basis,value,munit,qflag,vflag\n"
        "Utopia,1,2020-01-06,55,12,CD,WT,NF~UV,W,0.5,ug/l,,A\nUtopia,1,2020-01-06,55,12,CD,WT,FM-PC,W,0.1,ug/l,<~Q,\n"
        "Erewhon,1,2020-01-06,56,13,CD,SPM,,D,90,ug/kg,,S\nUtopia,,2020-01-06,57,14,CD,WT,,W,0.4,ug/l,,\n"
    )
    assert found["station", "parameter", "flag"] == [
        ("1 (Utopia)", "CD, unfiltered", 1),
        ("1 (Utopia)", "CD, filtered", 2),
        ("1 (Erewhon)", "CD, SPM, dry weight", 3),
        ("57 14", "CD", 2),
    ]
    assert found.values == [0.5, "<0.1", 90, 0.4]


def test_nerrs_remarks_before_2007(case):
    assert case("nerrs-before-2007.csv").values == ["<0.001", 0.03, "<0.001", 0.04, "<0.001", ">0.5"]


def test_the_environment_agencys_two_exports_feed_the_same_series(case):
    readings = case("ea-old.csv").readings.vstack(case("ea-new.csv").readings)
    series = apply_series(readings, InputSettings())[0].group_by("station", "parameter", "unit").agg("value")
    assert sorted(series.select("unit", "value").rows()) == [
        ("%", [95, 96]),
        ("mg/l", [0.03, 0.05]),
        ("no/100ml", [200, 210]),
    ]


def test_usgs_water_data(case):
    found = case("usgs-water-data.csv")
    assert found["parameter"][:4] == [
        *(f"Temperature, water ({statistic})" for statistic in ("Maximum", "Minimum", "Mean")),
        "Discharge (Mean)",
    ]
    assert (found.values, found["unit"][-1]) == ([26, 14, 18, ESTIMATE, ESTIMATE, "<0.3"], "FNU")


def test_usgs_water_data_continues_the_series_of_rdb(read):
    old = read(
        "#  7  99133  00003  Nitrate plus nitrite, water, in situ, milligrams per liter as nitrogen (Mean)\n"
        "agency_cd\tsite_no\tdatetime\t7_99133_00003\t7_99133_00003_cd\nUSGS\t01\t2024-06-30\t1.5\tA\n"
    )
    new = read(
        "monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure\n"
        "USGS-01,99133,3,2024-07-01,1.6,mg/l\n"
    )
    settings = InputSettings.model_validate({"aliases": {"stations": {"01": "USGS-01"}}})
    readings = apply_series(old.readings.vstack(new.readings), settings)[0]
    assert readings.select("station", "parameter", "unit").n_unique() == 1


def test_acid_water_is_possible(case):
    found, limits = case("acid-water.csv"), Catalogue(InputSettings()).limits("pH", None)
    assert found.values == [-0.7, 0.5]
    assert limits.low < -0.7 < limits.floor  # ordinary water is not estimated below 0


def test_a_release_gives_only_its_measurements_and_limits(read):
    found = read(
        "station,depth,parameter,unit,time,value,lower,upper,origin,limit,readings,gap,flag\n"
        "A,0-1 m,Lead,ug/L,2024-01-01,2,2,2,measured,,1,0,3\n"
        "A,0-1 m,Lead,ug/L,2024-02-01,0.2,0,1,below_limit,0.5,1,0,1\n"
        "A,0-1 m,Lead,ug/L,2024-03-01,1.4,1,3,imputed,,0,1,4\n"
        "A,0-1 m,Lead,ug/L,2024-04-01,12,9,20,above_limit,9,1,0,2\n"
    )
    assert (found.values, found["flag"]) == ([2, "<0.5", ESTIMATE, ">9"], [3, 1, 9, 2])
    assert set(found["station", "depth", "parameter", "unit"]) == {("A", "0-1 m", "Lead", "ug/L")}


def test_a_release_without_its_limits_gives_no_estimate_as_a_limit(read):
    found = read(
        "station,parameter,time,value,origin\nA,Lead,2024-01-01,2,measured\nA,Lead,2024-02-01,0.2,below_limit\n"
    )
    assert found.values == [2, "<"]


@pytest.mark.parametrize(("code", "flag"), [("", 1), ("NA", 1), ("['REGULATED']", 2), ("x", 2), ("7", 2), ("ICE", 3)])
def test_an_unknown_usgs_qualifier_is_never_a_pass(read, code, flag):
    found = read(
        "monitoring_location_id,parameter_code,time,time_of_day,value,approval_status,qualifier\n"
        f"USGS-01,00010,2024-07-01,17:00:00+00:00,16,Approved,{code}\n",
        timezone="-05:00",
    )
    assert (found["flag"], found.times) == ([flag], ["2024-07-01 17:00"])


@pytest.mark.parametrize(("code", "flag"), [("A", 1), ("A:[91]", 1), ("A:#", 2), ("A:zz", 2)])
def test_an_unknown_rdb_code_is_never_a_pass(read, code, flag):
    found = read(f"agency_cd\tsite_no\tdatetime\t7_00010\t7_00010_cd\nUSGS\t01\t2024-06-30\t1.5\t{code}\n")
    assert found["flag"] == [flag]


def test_the_portals_depth_in_words_wins_over_half_a_range(read):
    rows = ("Surface,0-2,9", "Bottom,,9", "Surface,0,2", ",,9")
    found = read(
        "MonitoringLocationIdentifier,ActivityStartDate,CharacteristicName,ResultMeasureValue,ActivityRelativeDepthName,"
        "ActivityTopDepthHeightMeasure/MeasureValue,ActivityBottomDepthHeightMeasure/MeasureValue\n"
        + "".join(f"A,2020-01-15,Phosphorus,5,{row}\n" for row in rows)
    )
    assert found["depth"] == ["Surface", "Bottom", "1.0 m", "9.0 m"]
