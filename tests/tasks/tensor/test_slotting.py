from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from made_series import DAY, HOUR, MINUTE, START, series, wander

from aquafill.tasks.tensor.slotting import Earlier, Rhythms


def slot_of(seconds):
    return Rhythms({0: np.diff(np.array(seconds, np.int64))}, {0: "A"}).slots()[0]


@pytest.mark.parametrize("slot", ["20s", "90s", "7m", "10m", "25m", "45m", "90m", "5h", "1d", "2d"])
@pytest.mark.parametrize(("jitter", "lost"), [(0, 0), (1, 0), (1, 0.6)])
def test_a_loggers_step_is_its_slot(slot, jitter, lost):
    rng, step = np.random.default_rng(0), int(slot[:-1]) * {"s": 1, "m": 60, "h": 3600, "d": 86400}[slot[-1]]
    seconds = np.arange(300) * step + rng.integers(-jitter, jitter + 1, 300) * min(step // 60, 4)
    assert slot_of(seconds[rng.random(300) >= lost * (step <= 86400)]) == slot


def test_second_casts_on_the_day_of_a_visit_do_not_shorten_the_slot():
    days = np.cumsum(np.tile([14, 30, 0.01, 31, 0.01, 29, 14], 10))
    assert slot_of(days * 86400) == "1mo"


def test_a_slot_is_kept_once_a_series_has_shown_its_rhythm():
    rhythms = Rhythms({0: np.full(99, 900)}, {0: "A"})
    assert rhythms.slots({0: Earlier("1h", 50)}) == {0: "1h"}
    assert rhythms.slots({0: Earlier("1mo", 2)}) == {0: "15m"}


def test_each_rhythm_gets_its_own_slot(planned):
    made = planned(
        series(wander(600), 20 * MINUTE, station="Sonde"),
        series(wander(400), DAY, "Level", "m", station="Gauge"),
        series(wander(40), 7 * DAY, station="Beach"),
        series(wander(30), 30 * DAY, station="Well"),
        series(wander(30), 30 * DAY, "Nitrate", station="Sonde").with_columns(station=pl.lit("Spring")),
        series([8.0], station="Once"),
    )
    expected = {"Sonde": "20m", "Gauge": "1d", "Beach": "1w", "Well": "1mo", "Spring": "1mo", "Once": "1mo"}
    assert made.each("slot", by="station") == expected


@pytest.mark.parametrize(("step", "slot"), [(6 * MINUTE, "6m"), (3 * HOUR, "3h"), (DAY, "1d")])
def test_stamps_a_few_seconds_off_stay_in_their_slots(planned, step, slot):
    offsets = np.random.default_rng(0).integers(-5, 6, 100).tolist()
    made = planned(series(wander(100), [START + at * step + timedelta(seconds=off) for at, off in enumerate(offsets)]))
    assert made.series.select("slot", "rows").rows() == [(slot, 100)]
    assert set(made.cells["readings"]) == {1}


def test_a_days_last_second_stays_in_that_day(planned):
    cells = planned(series(wander(30), DAY, start=START + timedelta(seconds=86399))).cells
    assert cells["slot"][0] == (START.date() - START.date().replace(1970, 1, 1)).days


def depths(made):
    return set(made.series["depth"])


def casts(metres):
    """A profile every two weeks, at the depths that `metres` gives for each visit."""
    return [
        series([20 - depth], parameter="Temperature", unit="°C", start=START + 14 * visit * DAY, depth=round(depth, 2))
        for visit in range(12)
        for depth in metres(visit)
    ]


def test_the_depths_of_a_programme_are_kept(planned):
    made = planned(*casts(lambda _: [0.0, 0.25, 0.5, 0.75, 3.0, 4.0, 4.5, 11.0, 12.0]))
    assert depths(made) == {f"{depth} m" for depth in (0, 0.25, 0.5, 0.75, 3, 4, 4.5, 11, 12)}
    assert set(made.cells["readings"]) == {1}


def test_extra_depths_that_follow_the_thermocline_are_not_averaged(planned):
    made = planned(*casts(lambda visit: [0.0, 2.0, 4.0, 6.0, 2.25 + visit // 2 * 0.5]))
    assert {"2.25 m", "4.75 m"} < depths(made)
    assert set(made.cells["readings"]) == {1}


def test_where_the_probe_hung_is_taken_to_the_depth_that_was_aimed_at(planned):
    rng = np.random.default_rng(0)
    assert depths(planned(*casts(lambda _: rng.uniform(-0.12, 0.12, 3) + np.array([1, 2, 5])))) == {"1 m", "2 m", "5 m"}
