import numpy as np
import polars as pl
import pytest
from made_series import DAY, HOUR, series, showers, wander

from aquafill.catalogue.kinds import wholes_of
from aquafill.tasks.refit import bridges
from aquafill.tasks.refit.darkness import surely_dark
from clr_core import Estimate

COUNT = 480
RAIN = showers(COUNT)
NORTH = wander(COUNT, 0, 30) % 360
SUN = (800 * np.sin(np.arange(COUNT) * np.pi / 12)).clip(0)
WAVER = np.random.default_rng(0).normal(0, 0.03, COUNT)

KINDS = [
    ("WindDir_Avg", "", NORTH, "direction"),
    ("Windrichtung", "°", NORTH, "direction"),
    ("Current", "degrees true", NORTH, "direction"),
    ("Wave angle", "deg", NORTH, "direction"),
    ("Tilt", "deg", wander(COUNT), "ordinary"),
    ("Wind direction SD", "deg", wander(COUNT), "ordinary"),
    ("Precip", "in", RAIN / 25, "amount"),
    ("Niederschlagshöhe", "mm", RAIN, "amount"),
    ("Rain 15 min", "mm", RAIN, "amount"),
    ("Rain accumulation", "mm", RAIN, "amount"),
    ("Evaporation", "mm", wander(COUNT, 3, 0.3), "amount"),
    ("PPT", "mm", RAIN, "amount"),
    ("PFOS ppt", "", RAIN, "intermittent"),
    ("Sulphate in rain", "", wander(COUNT), "ordinary"),
    ("Rain garden level", "m", wander(COUNT), "ordinary"),
    ("Rain rate", "mm/h", RAIN, "intermittent"),
    ("Rain gauge", "mm", RAIN.cumsum(), "running_total"),
    ("Rain today", "mm", RAIN.reshape(-1, 24).cumsum(axis=1).ravel(), "running_total"),
    ("Precipitation in bucket", "mm", 200 + RAIN.cumsum() + WAVER, "running_total"),
    ("Abstraction", "m3", wander(COUNT).cumsum(), "running_total"),
    ("Delivery", "m3", wander(COUNT), "ordinary"),
    ("Groundwater level", "m", wander(COUNT, -12), "negative"),
    ("Tracer", "‰", wander(COUNT, -40), "negative"),
    ("Velocity", "m/s", wander(COUNT, 0), "signed"),
    ("Globalstrahlung", "W/m2", SUN, "intermittent"),
    ("Solar radiation", "W/m2", np.where(SUN > 0, SUN, -1.5), "intermittent"),
    ("Oxygen", "mg/L", wander(COUNT), "ordinary"),
]


def test_name_unit_and_content_give_the_kind(planned):
    made = planned(*(series(values, HOUR, name, unit) for name, unit, values, _ in KINDS))
    assert made.each("kind") == {name: kind for name, _, _, kind in KINDS}


def test_a_setting_overrides_the_kind(planned):
    made = planned(
        series([1, 2, 3, 6], HOUR, "Catch", "kg"),
        series([1, 2, 3, 6], HOUR, "Rain", "mm"),
        series([1, 2, 3, 6], HOUR, "Dial", "kg"),
        series([350, 10, 340, 20], HOUR, "Vane", "x"),
        settings='slot = "1d"\n[kinds]\ncatch = "amount"\nRain = "ordinary"\nDial = "running_total"\n'
        'Vane = "direction"\nTypo = "signed"',
    )
    assert dict(made.cells["parameter", "value"].rows()) == {"Catch": 12, "Rain": 3, "Dial": 6, "Vane": 0}
    assert '`[kinds]` names "Typo"' in made.plan.notes[-1]


def test_a_percentage_that_never_passed_100_stays_within_it(planned):
    made = planned(
        series(wander(COUNT, 90, 9).clip(max=100), HOUR, "Relative humidity", "%"),
        series(wander(COUNT, 90, 9), HOUR, "Recovery", "%"),
        series(wander(COUNT, 80, 2), HOUR, "Stage", "cm"),
    )
    ceilings = made.each("ceiling")
    assert ceilings.pop("Relative humidity") == 100
    assert min(ceilings.values()) > 1000


def test_a_sum_that_lacks_readings_is_suspect(planned):
    rain = series(showers(96), HOUR, "Rain", "mm").filter(~pl.int_range(96).is_between(30, 40))
    assert planned(rain, settings='slot = "1d"').faults["fault", "cells"].rows() == [("incomplete_sum", 1)]


@pytest.mark.parametrize(
    ("part", "others", "whole"),
    [
        ("Copper, Dissolved", ["Zinc, Total", "Copper, Total Recoverable"], "Copper, Total Recoverable"),
        ("Dissolved organic carbon", ["Total organic carbon"], "Total organic carbon"),
        ("Phosphor gelöst", ["Phosphor gesamt"], "Phosphor gesamt"),
        ("SRP", ["TP", "TN"], "TP"),
        ("Orthophosphate", ["Total phosphorus", "Dissolved phosphorus"], "Dissolved phosphorus"),
        ("Volatile suspended solids", ["Total suspended solids"], "Total suspended solids"),
        ("Dissolved oxygen", ["Total nitrogen"], None),
    ],
)
def test_names_point_to_a_whole(part, others, whole):
    assert next((offer.parameter for offer in wholes_of(part, others)), None) == whole


def test_a_pair_holds_if_it_is_certain_borne_out_or_given(planned):
    made = planned(
        *(
            series(wander(30, level, level / 50), 30 * DAY, name, unit)
            for name, unit, level in (
                ("Zinc, Dissolved", "ug/L", 30),
                ("Zinc, Total", "mg/L", 0.04),
                ("Phosphate", "mg/L", 0.3),  # weighed as PO4
                ("Total phosphorus", "mg/L", 0.2),
                ("Nitrate", "mg/L", 1),
                ("Total nitrogen", "mg/L", 2),
                ("Fines", "mg/L", 5),
                ("Sediment", "mg/L", 9),
            )
        ),
        settings='[parts]\nFines = "Sediment"',
    )
    pairs = {part: whole for part, whole in made.each("whole").items() if whole}
    assert pairs == {"Zinc, Dissolved": "Zinc, Total", "Nitrate": "Total nitrogen", "Fines": "Sediment"}


def test_the_intervals_of_directions_cover_and_widen_into_a_gap():
    angles, slots = wander(4000, 0, 40) % 360, np.arange(4000)
    hidden = slots % 40 >= 28
    value, lower, upper = bridges.directions(slots[~hidden], angles[~hidden], slots[hidden], 0)
    half = (upper - lower) / 2
    assert 0.85 <= np.mean(np.abs((angles[hidden] - value + 180) % 360 - 180) <= half) <= 0.97
    assert half[5] > half[0]


def test_darkness_follows_the_lengthening_days_and_is_not_read_into_a_dry_spell():
    slots = np.arange(48 * 200)
    light = (slots / len(slots) - 0.5 - np.cos(slots * np.pi / 24)).clip(0)
    hidden = slots % 480 < 70
    dark = surely_dark(slots[~hidden], light[~hidden], slots[hidden], 48)
    assert light[hidden][dark].max() < 0.02
    assert dark[light[hidden] == 0].mean() > 0.97
    flow = 1.0 * (slots > 900)
    assert not surely_dark(slots[~hidden], flow[~hidden], slots[hidden], 48).any()


def test_a_counter_that_was_reset_in_a_gap_may_be_anywhere_down_to_zero():
    rises = Estimate(*np.outer([1, 0, 2], np.ones(7)))
    value, lower, upper = bridges.running_totals(np.array([0, 3, 6]), np.array([10.0, 16, 1]), np.arange(7), rises)
    assert value[:6].tolist() == pytest.approx([10, 12, 14, 16, 17, 18])
    assert (lower[4], upper[4]) == (0, 18)
