import numpy as np
import polars as pl
import pytest
from made_series import wander

from aquafill.tasks.tensor.checks import Trace
from aquafill.tasks.tensor.faults import Fault, find_faults
from aquafill.tasks.tensor.sensor_checks import air_temperatures

COUNT, A_DAY = 96 * 40, 96
SPELL = slice(1500, 1500 + 2 * A_DAY)
CYCLE = np.sin(np.arange(COUNT) * 2 * np.pi / A_DAY)
UNITS = {"Water temperature": "°C", "EC": "mS/cm", "DO": "mg/L", "Turbidity": "NTU"}


@pytest.fixture
def sonde():
    return {
        "Water temperature": wander(COUNT, 14, 0.2) + CYCLE,
        "EC": wander(COUNT, 0.6, 0.01, seed=1),
        "DO": wander(COUNT, 7, 0.1, seed=2) + 0.5 * CYCLE,
        "Turbidity": np.exp(wander(COUNT, 2, 0.2, seed=3)),
    }


def faults(sonde, units=UNITS):
    """The first and last reading of each sensor's faults."""
    series = pl.DataFrame({"parameter": list(sonde), "unit": [units[name] for name in sonde]}).with_row_index("series")
    series = series.with_columns(station=pl.lit("A"), depth=None, kind=pl.lit("ordinary"))
    number, slot = np.indices((len(sonde), COUNT)).reshape(2, -1)
    cells = pl.DataFrame({"series": number, "slot": slot, "value": np.r_[*sonde.values()].round(3), "censoring": 0})
    codes = find_faults(series, cells, 900).reshape(-1, COUNT)
    return {
        (name, Fault(code).name.lower()): tuple(np.flatnonzero(own == code)[[0, -1]].tolist())
        for name, own in zip(sonde, codes, strict=True)
        for code in set(own) - {0}
    }


def test_days_out_of_the_water_condemn_the_whole_sonde(sonde):
    sonde["EC"][SPELL] = 0.001
    assert faults(sonde) == {(name, "out_of_water"): (1500, 1691) for name in sonde}


def test_a_brief_dropout_of_conductivity_condemns_the_others_only_if_they_notice(sonde):
    sonde["EC"][1500:1506] = 0
    assert faults(sonde) == {("EC", "out_of_water"): (1500, 1505)}
    sonde["Water temperature"][1500:1506] += 3
    assert len(faults(sonde)) == 4


def test_a_cell_that_flickers_condemns_the_others_only_if_they_jump_with_it(sonde):
    dry = np.zeros(COUNT, bool)
    dry[1500:1610] = dry[1620:1650] = dry[1700:1820] = dry[1830:1840] = True
    sonde["EC"][dry] = 0
    assert faults(sonde) == {("EC", "out_of_water"): (1500, 1839)}
    sonde["Water temperature"][1500:1840] += 3
    assert len(faults(sonde)) == 4


def test_a_lone_thermometer_in_the_air_is_found(sonde):
    sonde["Water temperature"][SPELL] += 6 + 7 * CYCLE[SPELL] ** 2
    lone = {"Water temperature": sonde["Water temperature"]}
    assert faults(lone) == {("Water temperature", "out_of_water"): (1500, 1691)}


def test_the_days_between_two_dropouts_of_a_thermometer_are_no_fault(sonde):
    sonde["Water temperature"][[1000, 2000]] = 0
    assert set(faults({"Water temperature": sonde["Water temperature"]})) == {("Water temperature", "spike")}


def test_a_thermometer_is_on_land_before_and_after_its_deployment_and_not_during_it(sonde):
    on_land = (np.arange(COUNT) < 30) | (np.arange(COUNT) >= 2000)
    trace = Trace(np.arange(2050), np.where(on_land, 22, sonde["Water temperature"])[:2050], np.ones(2050, bool), 900)
    assert air_temperatures(trace, 1).tolist() == on_land[:2050].tolist()


def test_a_step_is_found_after_a_drift(sonde):
    sonde["EC"][:2000] -= np.linspace(0, 0.15, 2000)
    assert faults(sonde) == {("EC", "step"): (2000, 2000)}


@pytest.mark.parametrize(("unit", "wrong"), [("°C", (2500, COUNT - 1)), ("°F", (0, 2499)), (None, (2500, COUNT - 1))])
def test_a_switch_of_scale_is_found(sonde, unit, wrong):
    sonde["Water temperature"][2500:] = sonde["Water temperature"][2500:] * 1.8 + 32
    assert faults(sonde, UNITS | {"Water temperature": unit})["Water temperature", "wrong_scale"] == wrong


def test_a_storm_is_no_fault(sonde):
    hours = np.arange(COUNT - 1500) / 4
    wave = hours / 2 * np.exp(1 - hours / 2)
    sonde["EC"][1500:] *= 1 - 0.95 * wave
    sonde["Turbidity"][1500:] += 900 * wave
    sonde["Water temperature"][1500:] -= 4 * wave
    assert faults(sonde) == {}


def test_a_spill_that_arrives_at_once_and_fades_is_no_fault(sonde):
    fading = np.exp(-np.arange(COUNT - 1500) / A_DAY)
    sonde["EC"][1500:] += 3 * fading
    sonde["DO"][1500:] *= 1 - 0.9 * fading
    assert faults(sonde) == {}


@pytest.mark.parametrize(("unit", "ice"), [("°C", 0.1), ("°C", -1.8), ("°F", 32.1)])
def test_ice_is_no_fault(sonde, unit, ice):
    temperature = np.maximum(np.abs(np.linspace(-8, 8, COUNT)) - 3 + 0.3 * CYCLE, 0) + ice
    temperature[2000] -= 0.05  # so that the ice is not merely the lowest value
    assert faults({"Water temperature": temperature}, {"Water temperature": unit}) == {}


def test_calm_water_read_to_one_decimal_is_no_flat_line(sonde):
    sonde["DO"] = (7 + np.r_[2 * CYCLE[:3000], 0.06 * CYCLE[:200], np.zeros(440), 0.06 * CYCLE[:200]] + 0.02).round(1)
    sonde["DO"] += np.r_[np.random.default_rng(0).integers(-3, 4, 2400) / 10, np.zeros(1440)]
    assert faults(sonde) == {}
