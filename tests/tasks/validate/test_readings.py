from datetime import UTC, datetime

import polars as pl

from aquafill.catalogue.parameters import Catalogue
from aquafill.readers.parsed import READINGS
from aquafill.settings.file import Settings
from aquafill.tasks.validate.readings import check_readings

GOOD = {"station": "A", "parameter": "pH", "time": datetime(2020, 1, 1, tzinfo=UTC), "value": 7.0, "flag": 2}
CASES = [
    ({}, 1, None),
    ({"flag": 3}, 3, None),
    ({"parameter": "Unheard of", "value": -1e6}, 2, None),
    ({"value": 71.0}, 4, "above the possible range of the parameter"),
    ({"value": -7.0}, 4, "below the possible range of the parameter"),
    ({"value": 71.0, "censoring": "<"}, 1, None),
    ({"value": float("nan")}, 4, "too large to be a measurement"),
    ({"value": None, "censoring": "<"}, 1, None),
    ({"station": None}, None, "no station"),
    ({"time": None}, None, "no date"),
    ({"time": datetime(2204, 1, 1, tzinfo=UTC), "value": 71.0}, None, "a date in the future"),
    ({"time": datetime(204, 1, 1, tzinfo=UTC)}, None, "a date before 1850"),
    ({"value": 71.0, "reason": "an estimate", "flag": 9}, 9, "an estimate"),
]


def test_each_reading_gets_its_flag_and_reason(monkeypatch):
    monkeypatch.setattr("aquafill.expectations.runner.BATCH_ROWS", 5)
    readings = pl.DataFrame([GOOD | change for change, _, _ in CASES], schema=READINGS)
    checked = check_readings(readings, Catalogue(Settings()))
    assert checked.select("flag", "reason").rows() == [(flag, reason) for _, flag, reason in CASES]
