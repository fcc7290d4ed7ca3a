from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from aquafill.slots import Slots
from aquafill.tasks.tensor.cells import bound_unlimited, combine
from aquafill.tasks.tensor.rhythm import pooled_slot, steps_by_series

START = datetime(2020, 1, 1, tzinfo=UTC)
USUAL = {
    "series": 0,
    "source": 0,
    "time": START,
    "value": 1.0,
    "censoring": 0,
    "flag": 1,
    "repeat": 0,
    "accepted": True,
}
TYPES = {"value": pl.Float64, "censoring": pl.Int8, "flag": pl.UInt8}


def readings(*changes):
    return pl.DataFrame([USUAL | change for change in changes], schema_overrides=TYPES)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([{"value": 0.1 + 0.2}], (0.1 + 0.2, 0, None, 1, 1)),
        ([{"value": 1.2}, {"value": 1.2, "source": 1}, {"value": 1.4}], (1.3, 0, None, 2, 1)),
        ([{"value": 1.2}, {"value": 1.2, "repeat": 1, "flag": 3}], (1.2, 0, None, 2, 3)),
        ([{"value": 5.0, "censoring": -1}, {"value": 2.0, "censoring": -1}], (2.0, -1, 2.0, 2, 1)),
        ([{"value": 5.0, "censoring": 1}, {"value": 9.0, "censoring": 1}], (9.0, 1, 9.0, 2, 1)),
        ([{"value": 0.5, "censoring": -1}, {"value": 2.0}], (2.0, 0, None, 2, 1)),
        ([{"value": 99.0, "accepted": False, "flag": 4}, {"value": 2.0}], (2.0, 0, None, 1, 1)),
        ([{"value": 99.0, "accepted": False, "flag": 4}], (None, 0, None, 0, 4)),
        ([{"accepted": False, "flag": 4}, {"value": None, "accepted": False, "flag": 9}], (None, 0, None, 0, 4)),
    ],
)
def test_the_readings_of_a_slot_become_one_cell(given, expected):
    cells = combine(readings(*given), Slots("1mo"))
    assert cells.select("value", "censoring", "limit", "readings", "flag").rows() == [expected]


def test_a_non_detect_with_no_limit_borrows_a_bound():
    def day(number, series, value, censoring=-1):
        return {"time": START + timedelta(number), "series": series, "value": value, "censoring": censoring}

    series = pl.DataFrame({"series": range(4), "parameter": ["N", "N", "P", "Q"], "unit": "mg/L"})
    given = readings(
        *(day(0, 0, 0.5), day(8, 0, None), day(9, 0, 0.1)),
        day(0, 1, None),
        *(day(0, 2, 0.0, 0), day(1, 2, 0.7, 0), day(2, 2, None)),
        day(0, 3, None),
    )
    cells = bound_unlimited(combine(given, Slots("1d")), series)
    assert cells["value"].to_list() == [0.5, 0.1, 0.1, pytest.approx(0.3), 0.0, 0.7, 0.7, None]
    assert cells["limit"].drop_nulls().to_list() == [0.5, 0.1]


@pytest.mark.parametrize(
    ("minutes", "expected"),
    [
        ([30 * step for step in range(50)], "30m"),
        ([15 * step for step in (*range(40), *range(900, 940))], "15m"),
        ([1440 * 28 * step + 60 * (step % 3) for step in range(20)], "1mo"),
        ([1440 * 7 * step for step in range(20)], "1w"),
        ([1440 * 91 * step for step in range(20)], "3mo"),
        ([1440 * 30 * visit + minute for visit in range(20) for minute in range(5)], "1mo"),
        ([1440 * 28 * visit + 125 * sample for visit in range(12) for sample in range(12)], "1mo"),
        ([1440 * 365 * year + 60 * hour for year in range(3) for hour in range(600)], "1h"),
        ([0, 0], None),
    ],
)
def test_the_slot_follows_the_sampling_rhythm(minutes, expected):
    given = readings(*({"time": START + timedelta(minutes=minute)} for minute in minutes))
    assert pooled_slot(steps_by_series(given).values()) == expected
