import random

import polars as pl

from aquafill.expectations import runner, screen


def test_the_screen_finds_what_great_expectations_finds():
    draw = random.Random(0)
    choices = {
        "station": ["A", None],
        "parameter": ["pH", None],
        "value": [-1.0, 0.0, 14.0, 15.0, 1e31, float("inf"), None],
        "year": [1849, 1850, None],
        "days_ahead": [-5.0, 2.0, 2.5, None],
        "low": [0.0, None],
        "high": [14.0, None],
    }
    probe = pl.DataFrame({name: draw.choices(own, k=200) for name, own in choices.items()})
    found, expected = (
        [(failure.meta["reason"], failure.rows) for failure in check("readings", probe)]
        for check in (screen.check, runner.check)
    )
    assert found == expected
    assert len(found) >= 8
